"""Alarm events paired into spans."""

from collections.abc import Iterable
from typing import NamedTuple

from cardiolet.timeline import Event


class Alarm(NamedTuple):
    name: str
    priority: str
    reason: str
    start: float
    stop: float | None
    """None if it was still on when the input ended."""


def alarm_spans(events: Iterable[Event]) -> list[Alarm]:
    alarms: list[Alarm] = []
    sounding: dict[str, int] = {}
    for event in (event for event in events if event["type"] == "alarm"):
        name = event["name"]
        if event["state"] == "on" and name not in sounding:
            sounding[name] = len(alarms)
            alarms.append(Alarm(name, event["priority"], event["reason"], event["t"], None))
        elif event["state"] == "off" and name in sounding:
            at = sounding.pop(name)
            alarms[at] = alarms[at]._replace(stop=event["t"])
    return alarms

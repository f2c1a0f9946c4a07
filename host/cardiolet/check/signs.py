"""What the events show of the patient, found afresh and without the firmware's rules."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from cardiolet.check.event_log import Beats, EventLog
from cardiolet.timeline import Event


class Sign(NamedTuple):
    """Something that was complete at `t` or later, and that the monitor had reported by `known`."""

    t: float
    known: float
    words: str


Signs = Callable[[EventLog], Iterator[Sign]]
Test = Callable[[Beats, EventLog], bool]


def either(*kinds: Signs) -> Signs:
    return lambda log: (sign for kind in kinds for sign in kind(log))


def beats(pattern: str, *tests: Test) -> Signs:
    """Beats in a row whose labels match a regular expression, and that pass every test.

    The name of a setting in the pattern stands for its value.
    """

    def find(log: EventLog) -> Iterator[Sign]:
        every = Beats(log.of("beat"))
        filled = re.sub(r"[a-z_]+", lambda name: str(log.settings[name[0]]), pattern)
        for match in re.finditer(f"(?=({filled}))", every.labels):
            row = Beats(every.events[match.start(1) : match.end(1)])
            if all(test(row, log) for test in tests):
                last = row.events[-1]
                yield Sign(last["t"], last["reported"], f"beats {match[1]} at {row.bpm:.0f} bpm")

    return find


def faster(limit: str | float, by: float = 0) -> Test:
    """The mean rate is over a number or a setting, by so many bpm."""
    return lambda row, log: row.bpm > log.value(limit) + by


def slower(limit: str | float, by: float = 0) -> Test:
    return lambda row, log: row.bpm < log.value(limit) - by


def each_interval(test: Test) -> Test:
    return lambda row, log: all(
        test(Beats(row.events[at : at + 2]), log) for at in range(len(row.events) - 1)
    )


def regular(tolerance: float) -> Test:
    return lambda row, _: max(row.intervals) <= (1 + tolerance) * min(row.intervals)


def unbroken(row: Beats, log: EventLog) -> bool:
    """No lead came off among these beats, and the heart neither stopped nor fibrillated."""
    lost = log.is_on(["lead_off", "vfib"], row.events[0]["t"], row.events[-1]["reported"])
    return not lost and 1000 * max(row.intervals) < log.settings["asystole_ms"]


def silence(setting_ms: str, more_s: float = 0) -> Signs:
    """No beat for as long as a setting says. The sign comes again each second that it lasts."""

    def find(log: EventLog) -> Iterator[Sign]:
        last = 0.0
        for following in (*(beat["t"] for beat in log.of("beat")), log.end):
            t = last + log.settings[setting_ms] / 1000 + more_s
            while t <= following:
                yield Sign(t, t, f"no beat for {t - last:.1f} s")
                t += 1
            last = following

    return find


def lasting(
    kind: str, seconds: float, words: str, test: Callable[[Event, EventLog], bool]
) -> Signs:
    """Events of a kind, and of one lead, that have all passed a test for so long."""

    def find(log: EventLog) -> Iterator[Sign]:
        since: dict[int | None, float] = {}
        for event in log.of(kind):
            lead, t = event.get("lead"), event["t"]
            if not test(event, log):
                since.pop(lead, None)
            elif t - since.setdefault(lead, t) >= seconds - 0.1:
                yield Sign(t, t, f"{words} for {seconds:g} s")

    return find


def window(
    kind: str, seconds: float, words: str, test: Callable[[list[Event], EventLog], bool]
) -> Signs:
    """The events of a kind from the last so many seconds pass a test, which is tried every 5 s."""

    def find(log: EventLog) -> Iterator[Sign]:
        for t in range(5, int(log.end) + 6, 5):
            if test(log.between(kind, t - seconds, t + 0.1), log):
                yield Sign(t - 5, t, f"{words} in {seconds:g} s")

    return find


def withheld(*names: str) -> Signs:
    """One of these conditions is withheld. The sign comes again each second."""

    def find(log: EventLog) -> Iterator[Sign]:
        for name in names:
            for t, end in log.episodes(name, withheld=True):
                while t < min(end, log.end + 1):
                    yield Sign(t, t, f"{name} was withheld")
                    t += 1

    return find

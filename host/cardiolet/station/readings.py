"""The numbers on a bed's tile. None is ever shown that the monitor no longer stands by."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from cardiolet.spec import CONDITIONS
from cardiolet.station.conditions import RATE_LIMITS
from cardiolet.timeline import Event

_FRESH_SECONDS = {"vitals": 4, "waves": 10, "st": 15, "quality": 15}
_INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")
_WITHOUT_NORMAL_BEATS = ("asystole", "vfib", "vtach")


class Readings:
    def __init__(self) -> None:
        self._latest: dict[tuple[str, int], tuple[float, Event]] = {}

    def add(self, event: Event, now: float) -> None:
        kind = event["type"]
        if kind == "waves" and event.get("qt_ms") is None:
            return  # An ectopic or noisy beat leaves the intervals as they were.
        if kind in _FRESH_SECONDS:
            self._latest[kind, event["lead"] if kind in ("st", "quality") else 0] = now, event
        no_rate = kind == "vitals" and not event["hr"]
        lethal = (
            kind == "alarm" and event["state"] == "on" and event["name"] in _WITHOUT_NORMAL_BEATS
        )
        if no_rate or lethal:
            self._latest = {k: v for k, v in self._latest.items() if k[0] not in ("waves", "st")}

    def current(self, lead_count: int, now: float, fibrillating: bool = False) -> dict[str, Any]:
        """In fibrillation there is no rate, whatever an older firmware makes of the waves."""
        latest = partial(self._fresh, now)
        vitals = latest("vitals")
        rate = None if fibrillating else vitals.get("hr")
        beating = rate or not vitals
        levels = [latest("st", lead) if beating else {} for lead in range(lead_count)]
        qualities = [latest("quality", lead).get("sqi_db") for lead in range(lead_count)]
        return {
            "hr": rate,
            "pvc_rate": None if rate is None else vitals.get("pvc_rate"),
            "st_uv": [level["uv"] if level.get("valid") else None for level in levels],
            "sqi_db": max((db for db in qualities if db is not None), default=None),
            **{name: latest("waves").get(name) if beating else None for name in _INTERVALS},
        }

    def measure(
        self, alarm_name: str, settings: Mapping[str, Any], lead_count: int, now: float
    ) -> dict[str, Any]:
        """The `value` that a limit alarm watches, and those of its limits that can be set."""
        numbers = self.current(lead_count, now)
        match CONDITIONS[alarm_name].hl7.split() if alarm_name in CONDITIONS else []:
            case [_, "hr"]:
                for low, high in RATE_LIMITS:
                    if alarm_name in (low, high) and alarm_name in settings:
                        return {
                            "value": numbers["hr"],
                            "low": settings[low],
                            "high": settings[high],
                        }
            case [side, "st"] if "st_limit_uv" in settings:  # It counts from the lead's baseline.
                levels = [self._fresh(now, "st", lead) for lead in range(lead_count)]
                pairs = [(st["uv"], st.get("baseline_uv") or 0) for st in levels if st.get("valid")]
                furthest, limit = max if side == "high" else min, settings["st_limit_uv"]
                uv, base = furthest(pairs, key=lambda p: p[0] - p[1]) if pairs else (None, 0)
                return {"value": uv, "low": base - limit, "high": base + limit}
            case [_, "qtc"]:
                return {"value": numbers["qtc_ms"]}
            case [_, name]:
                return {"value": numbers.get(name)}
        return {}

    def _fresh(self, now: float, kind: str, lead: int = 0) -> Event:
        time, event = self._latest.get((kind, lead), (now, {}))
        return event if now - time <= _FRESH_SECONDS[kind] else {}

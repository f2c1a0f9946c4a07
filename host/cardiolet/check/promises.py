"""What each alarm promises in docs/alarms.md, checked from the events and the settings alone.

A promise goes both ways. The alarm must come when its signs are beyond doubt, and it may neither
begin nor go on without some grounds. Between the two the firmware's rules are free, so nothing
here copies them, and a wrong rule is caught by what it does.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from cardiolet.check.event_log import Beats, EventLog
from cardiolet.check.signs import (
    Sign,
    Signs,
    Test,
    beats,
    each_interval,
    either,
    faster,
    lasting,
    regular,
    silence,
    slower,
    unbroken,
    window,
    withheld,
)
from cardiolet.spec import CONDITIONS
from cardiolet.timeline import Event

_LETHAL = ("asystole", "vfib", "vtach")
_HIGH = (*_LETHAL, "extreme_brady", "extreme_tachy")
_CANNOT_ANALYSE = ("poor_signal", "no_ecg")
_PVC_STATES = ("pvc", "trigeminy", "bigeminy", "couplet", "slow_run", "salvo", "idioventricular")
_KNOWN_WITHIN_S = 5  # No sign takes longer to be reported.
_SEARCH_BACK_S = 0.25  # A small beat that ends a silence may be found only after the alarm.


class Broken(NamedTuple):
    """A promise that was not kept: the condition or event that made it, when, and how."""

    name: str
    t: float
    how: str


@dataclass(frozen=True)
class Promise:
    name: str
    due: Signs | None = None
    """After these it is on, or withheld, within `delay_s`; or else one of `instead` is."""
    grounds: Signs | None = None
    """It begins only within `delay_s` of these, and ends within `linger_s` of the last of them"""
    upheld: Signs | None = None
    """or of these, and of the `linger_s` that it is declared with."""
    barred: Signs | None = None
    """It does not begin within `delay_s` of these."""
    instead: tuple[str, ...] = ()
    delay_s: float = 1.0
    linger_s: float = 10.0


def _pvc_state(name: str, due: Signs, grounds: Signs) -> Promise:
    """These states give way to the greater ones, and fibrillation has no beats to count."""
    greater = _PVC_STATES[_PVC_STATES.index(name) + 1 :]
    return Promise(name, due, grounds, instead=(*greater, "vtach", "vfib"))


def _pvc_rate(name: str, least: int, due_at: int) -> Promise:
    """A minute's count is placed every 15 s."""

    def pvcs(labels: str, count: int, seconds: float, sure: bool = False) -> Signs:
        def test(events: list[Event], log: EventLog) -> bool:
            times = [beat["t"] for beat in events if beat["label"] in labels]
            return len(times) >= count and (
                not sure or not log.is_on(["vfib"], times[0], times[-1] + 2)
            )

        return window("beat", seconds, f"{count} PVCs", test)

    instead = ("pvc_rate_very_high", "pvc_rate_high")
    due, grounds = pvcs("V", due_at, 40, sure=True), pvcs("VF", least, 68)
    return Promise(name, due, grounds, instead=(*instead, "vfib"), delay_s=18, linger_s=25)


def _rate_range(name: str, low: int, high: int, alone: range) -> Promise:
    """The ranges overlap, and `alone` is the part that is in no other."""

    def touched(events: list[Event], _: EventLog) -> bool:
        rates = [each["hr"] for each in events if each["hr"]]
        return bool(rates) and min(rates) <= high and max(rates) >= low

    due = lasting("vitals", 30, "a rate in its range", lambda vitals, _: vitals["hr"] in alone)
    return Promise(name, due, window("vitals", 16, "", touched), linger_s=20)


def _rate_limit(name: str, sign: int) -> Promise:
    def beyond(vitals: Event, log: EventLog) -> bool:
        return bool(vitals["hr"]) and sign * (vitals["hr"] - log.settings[name]) > 0

    def close(vitals: Event, log: EventLog) -> bool:
        return bool(vitals["hr"]) and sign * (vitals["hr"] - log.settings[name]) > -5

    due, grounds = (lasting("vitals", s, "a rate beyond its limit", beyond) for s in (4, 2))
    return Promise(name, due, grounds, upheld=lasting("vitals", 0, "", close))


def _paused(more_s: float) -> Test:
    return lambda row, log: row.intervals[0] >= log.settings["pause_ms"] / 1000 + more_s


def _long_interval(name: str, field: str, limit_ms: int, sure_ms: int) -> Promise:
    """Sure signs are a minute of narrow, regular, measured beats in a clear signal."""

    def many(events: list[Event], _: EventLog) -> bool:
        return sum((event[field] or 0) > limit_ms for event in events) >= 20

    def every(events: list[Event], log: EventLog) -> bool:
        if len(events) < 40 or not all(event["pr_ms"] and event[field] for event in events):
            return False
        span = events[0]["t"], events[-1]["t"]
        row = Beats(log.between("beat", *span))
        clear = all((each["sqi_db"] or 0) >= 6 for each in log.between("quality", *span))
        plain = set(row.labels) == {"N"} and regular(0.1)(row, log) and 50 < row.bpm < 90
        long = all(event[field] > sure_ms and event["qrs_ms"] <= 120 for event in events)
        return clear and plain and long

    due = window("waves", 60, f"{field} over {sure_ms}", every)
    grounds = window("waves", 180, "", many)
    return Promise(name, due, grounds, instead=("afib",), delay_s=5, linger_s=300)


def _st(sign: int, limits: float, seconds: float) -> Signs:
    """The level is so many times its limit from the baseline, which is 0 in absolute mode."""

    def beyond(event: Event, log: EventLog) -> bool:
        least_uv = limits * log.settings["st_limit_uv"]
        return event["valid"] and sign * (event["uv"] - event["baseline_uv"]) >= least_uv

    return lasting("st", seconds, f"ST at {sign * limits:+g} times its limit", beyond)


def _st_episode(name: str, sign: int, absolute: Signs) -> Promise:
    def due(log: EventLog) -> Iterator[Sign]:
        return (absolute if log.settings["st_mode"] == "absolute" else _st(sign, 2, 30))(log)

    unknown = lasting("st", 0, "", lambda event, _: not event["valid"])
    upheld = either(_st(sign, 0.45, 0), _st(-sign, 0.7, 0), unknown)
    return Promise(name, due, _st(sign, 0.7, 0), upheld, linger_s=90)


def _far_baseline(limits: float) -> Signs:
    """In the first minutes after a lead's baseline appears."""

    def find(log: EventLog) -> Iterator[Sign]:
        reports: Counter[int] = Counter()
        for event in log.of("st"):
            lead, uv = event["lead"], event["baseline_uv"]
            reports[lead] = 0 if uv is None else reports[lead] + event["valid"]
            if abs(uv or 0) >= limits * log.settings["st_limit_uv"] and reports[lead] <= 60:
                yield Sign(event["t"], event["t"], f"an ST baseline of {uv} uV")

    return find


def _gate_closed(reports: int) -> Signs:
    def test(events: list[Event], log: EventLog) -> bool:
        rated = [each for each in events if each["sqi_db"] is not None]
        poor = all(each["sqi_db"] < log.settings["quality_gate_db"] for each in rated)
        return poor and len({each["t"] for each in rated}) == reports

    return window("quality", 5 * reports - 4, "no lead above the quality gate", test)


def _stopped(row: Beats, log: EventLog) -> bool:
    return row.intervals[0] >= log.settings["asystole_ms"] / 1000 - _SEARCH_BACK_S


def _last_is_long(row: Beats, log: EventLog) -> bool:
    steady = regular(0.1)(Beats(row.events[:-1]), log)
    return steady and row.intervals[-1] > 1.7 * max(row.intervals[:-1])


def _last_is_longer(row: Beats, _: EventLog) -> bool:
    return row.intervals[-1] > 1.3 * min(row.intervals)


def _two_shapes_twice(events: list[Event], _: EventLog) -> bool:
    shapes = Counter(beat["cluster"] for beat in events if beat["label"] == "V")
    return sum(count >= 2 for count in shapes.values()) >= 2


def _runs(lengths: range, *tests: Test) -> Signs:
    return either(*(beats(f"[VF]{{{length}}}", *tests) for length in lengths))


_FIRST_BEATS = lasting("vitals", 0, "", lambda vitals, _: vitals["t"] < 20)
_CALM = beats("N{12}", regular(0.1), slower("vtach_rate", by=10), slower(100))
_POOR_SIGNAL = either(_gate_closed(3), withheld(*_HIGH))

PROMISES = (
    Promise(
        "asystole",
        due=silence("asystole_ms", more_s=0.5),
        grounds=either(silence("asystole_ms", more_s=-_SEARCH_BACK_S), beats("..", _stopped)),
        instead=("vfib", "vtach", *_CANNOT_ANALYSE),
    ),
    Promise("vfib", barred=_CALM),
    Promise(
        "vtach",
        due=beats("V{vtach_beats}", faster("vtach_rate", by=1), unbroken),
        barred=_CALM,
        instead=("vfib",),
    ),
    Promise(
        "extreme_brady",
        due=beats(".{6}", each_interval(slower("extreme_brady")), unbroken),
        grounds=beats("...", slower("extreme_brady", by=-1)),
        upheld=beats("...", slower("extreme_brady", by=-11)),
        instead=_LETHAL,
        linger_s=70,
    ),
    Promise(
        "extreme_tachy",
        due=beats(".{11}", faster("extreme_tachy", by=1), unbroken),
        grounds=beats(".{11}", faster("extreme_tachy", by=-1)),
        upheld=beats(".{11}", faster("extreme_tachy", by=-31)),
        instead=_LETHAL,
        linger_s=70,
    ),
    _rate_limit("hr_high", 1),
    _rate_limit("hr_low", -1),
    Promise(
        "pause", beats("..", _paused(0.02), unbroken), beats("..", _paused(-0.02)), instead=_HIGH
    ),
    Promise(
        "poor_signal",
        either(_gate_closed(9), withheld(*_HIGH)),
        _POOR_SIGNAL,
        instead=("vfib", "vtach"),
        delay_s=5,
    ),
    Promise("artifact", _gate_closed(1), _gate_closed(1)),
    _pvc_state(
        "idioventricular",
        due=beats("V{8}", slower("vtach_rate", by=1), unbroken),
        grounds=beats("[VF]{8}", slower("vtach_rate", by=-1)),
    ),
    _pvc_state(
        "salvo",
        due=beats("(?<![VF])VVV", faster("vtach_rate", by=1), unbroken),
        grounds=_runs(range(3, 9), faster("vtach_rate", by=-1)),
    ),
    _pvc_state(
        "slow_run",
        due=beats("(?<![VF])VVV", unbroken),
        grounds=_runs(range(3, 8), slower("vtach_rate", by=-1)),
    ),
    _pvc_state("couplet", beats("NVVN", unbroken), beats("V[VF][^VF]")),
    _pvc_state("bigeminy", beats("(NV){4}N", unbroken), beats("(V[^V]){4}")),
    _pvc_state("trigeminy", beats("(NVN){3}", unbroken), beats("(V[^V][^V]){2}V[^V]")),
    _pvc_state("pvc", beats("NVN", unbroken), beats("V[^VF]")),
    Promise("r_on_t", grounds=beats(".V", faster(60 / 0.48))),
    Promise("multiform", grounds=window("beat", 120, "", _two_shapes_twice), delay_s=5),
    Promise(
        "svt",
        due=beats(".SSSS", faster(101), unbroken),
        grounds=beats(".[SN]{4}", faster(99)),
        instead=("afib", "vfib"),
    ),
    Promise(
        "missed_beat",
        due=beats("N{14}", _last_is_long, unbroken),
        grounds=either(beats(".{16}", _last_is_longer), _FIRST_BEATS),
        instead=("afib", "vfib"),
    ),
    Promise("afib", barred=beats("N{40}", regular(0.03))),
    _pvc_rate("pvc_rate_very_high", least=21, due_at=25),
    _pvc_rate("pvc_rate_high", least=10, due_at=13),
    _pvc_rate("pvc_rate_moderate", least=4, due_at=7),
    _rate_range("moderate_brady", 0, 55, alone=range(1, 50)),
    _rate_range("mild_brady", 50, 65, alone=range(56, 60)),
    _rate_range("rate_normal", 60, 120, alone=range(66, 110)),
    _rate_range("mild_tachy", 110, 150, alone=range(121, 140)),
    _rate_range("moderate_tachy", 140, 999, alone=range(151, 999)),
    _st_episode("st_elevation", 1, absolute=either(_st(1, 2, 60), _st(1, 1, 600))),
    _st_episode("st_depression", -1, absolute=_st(-1, 1, 60)),
    Promise("abnormal_st", grounds=_far_baseline(2), linger_s=125),
    _long_interval("long_pr", "pr_ms", limit_ms=200, sure_ms=210),
    _long_interval("long_qtc", "qtc_ms", limit_ms=450, sure_ms=540),
)


def broken(events: Iterable[Event], settings: Mapping[str, Any]) -> list[Broken]:
    """Every promise that a run broke, earliest first. `settings` holds every setting's value."""
    log = EventLog(events, settings)
    found = [*_late_reports(log), *_unmeasured_beats(log), *_wrong_rates(log)]
    for promise in PROMISES:
        found += _missing(promise, log)
        if log.episodes(promise.name):
            found += _barred(promise, log)
            found += _groundless(promise, log)
    return sorted(found, key=lambda each: each.t)


def _missing(promise: Promise, log: EventLog) -> Iterator[Broken]:
    names = promise.name, *promise.instead
    for sign in promise.due(log) if promise.due else ():
        start, end = sign.t, sign.known + promise.delay_s
        answered = log.is_on(names, start, end) or log.is_on(names, start, end, withheld=True)
        if end < log.end and not answered:
            yield Broken(promise.name, end, f"had not come on after {sign.words}")


def _barred(promise: Promise, log: EventLog) -> Iterator[Broken]:
    signs = sorted(promise.barred(log)) if promise.barred else []
    for start, _ in log.episodes(promise.name):
        for sign in _between(signs, start - promise.delay_s, start)[:1]:
            yield Broken(promise.name, start, f"came on after {sign.words}")


def _groundless(promise: Promise, log: EventLog) -> Iterator[Broken]:
    if not promise.grounds:
        return
    name, delay_s = promise.name, promise.delay_s
    linger_s = promise.linger_s + CONDITIONS[name].linger_s
    grounds = sorted(promise.grounds(log))
    upheld = sorted([*grounds, *(promise.upheld(log) if promise.upheld else ())])
    for start, end in log.episodes(name):
        near = _between(grounds, start - delay_s - _KNOWN_WITHIN_S, start)
        released = log.is_on([name], start, start, withheld=True)
        if not released and not any(start <= sign.known + delay_s for sign in near):
            yield Broken(name, start, "came on without grounds")
            continue
        times = [start, *(min(sign.known, end) for sign in _between(upheld, start, end))]
        for last, following in pairwise([*times, min(end, log.end)]):
            if following - last > linger_s:
                how = f"was still on {linger_s:g} s after its last grounds"
                yield Broken(name, last + linger_s, how)


def _between(signs: list[Sign], start: float, end: float) -> list[Sign]:
    first = bisect_left(signs, start, key=lambda sign: sign.t)
    return signs[first : bisect_right(signs, end, key=lambda sign: sign.t)]


def _late_reports(log: EventLog) -> Iterator[Broken]:
    for kind, period_s in (("vitals", 1), ("quality", 5), ("st", 5), ("ischemia", 5)):
        times = [0.0, *(event["t"] for event in log.of(kind)), log.end]
        for last, following in pairwise(times):
            if following - last > period_s + 0.2:
                yield Broken(kind, last + period_s, f"had not been reported for {period_s} s")


def _unmeasured_beats(log: EventLog) -> Iterator[Broken]:
    counts = Counter(event["t"] for event in log.of("waves"))
    for beat in log.of("beat"):
        if (count := counts.pop(beat["t"], 0)) != 1:
            yield Broken("waves", beat["t"], f"came {count} times for one beat")
    yield from (Broken("waves", t, "came without a beat") for t in counts)


def _wrong_rates(log: EventLog) -> Iterator[Broken]:
    """After 15 s of a regular rhythm, the rate is within the standard's 10 % or 5 bpm."""
    for vitals in log.of("vitals"):
        t, shown = vitals["t"], vitals["hr"]
        row = Beats(log.between("beat", t - 15, t))
        if len(row.events) < 8 or sum(row.intervals) < 12 or not regular(0.1)(row, log):
            continue
        excused = shown is None and log.is_on((*_LETHAL, *_CANNOT_ANALYSE), t - 15, t + 2)
        if not excused and abs((shown or 0) - row.bpm) > max(5, row.bpm / 10):
            yield Broken("vitals", t, f"gave a rate of {shown} for beats at {row.bpm:.0f} bpm")

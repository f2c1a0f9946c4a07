"""True and false intensive-care alarms: the monitor is not told which alarm is in question."""

from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from cardiolet.errors import InputError
from cardiolet.evaluate.alarms import alarm_episodes, first_on, sides
from cardiolet.evaluate.counts import percent
from cardiolet.evaluate.figures import Figures, count, share
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.rhythms import alarm_answer
from cardiolet.evaluate.tables import print_table

_SETTINGS = {"extreme_brady": 40, "extreme_tachy": 140, "vtach_beats": 5}
_WINDOW_SECONDS = (284, 300)
_MISS_WEIGHT = 5
_STANDS_FOR = {
    "Asystole": ("asystole",),
    "Bradycardia": ("extreme_brady", "asystole"),
    "Tachycardia": ("extreme_tachy", "vtach", "vfib"),
    "Ventricular_Tachycardia": ("vtach", "vfib"),
    "Ventricular_Flutter_Fib": ("vtach", "vfib"),
}


class _Verdict(NamedTuple):
    alarm: str
    true: bool
    raised: bool
    technical: bool
    """Whether poor_signal or lead_off was on in the window."""


def evaluate(request: Request) -> dict[str, Any]:
    verdicts = request.map(partial(_judge, request), request.records)
    rows = dict(zip(request.records, verdicts, strict=True))
    groups = {alarm: [v for v in verdicts if v.alarm == alarm] for alarm in _STANDS_FOR}
    groups |= dict(sides(request.folder, rows))
    totals = {name: _total(group) for name, group in groups.items() if group}
    print_table(
        ["", "tp", "fn", "tn", "fp", "kept %", "rejected %", "score", "missed in silence"],
        [[name, *total.values()] for name, total in totals.items()],
    )
    print("Missed:", *(name for name, v in rows.items() if v.true and not v.raised))
    print("False:", *(name for name, v in rows.items() if v.raised and not v.true))
    return {"records": {name: verdict._asdict() for name, verdict in rows.items()}} | totals


def figures(results: dict[str, Any]) -> Figures:
    kept, rejected, score, silent = {}, {}, {}, {}
    for name, row in results["records"].items():
        true, raised = row["true"], row["raised"]
        kept[name] = true and raised, true
        rejected[name] = not true and not raised, not true
        score[name] = true == raised, _MISS_WEIGHT if true and not raised else 1
        silent[name] = true and not raised and not row["technical"]
    shares = {"kept": share(kept), "rejected": share(rejected), "score": share(score)}
    return shares | {"missed_in_silence": count(silent, "alarms")}


def _total(verdicts: list[_Verdict]) -> dict[str, float | None]:
    tp, fn, tn, fp = (
        sum((v.true, v.raised) == case for v in verdicts)
        for case in ((True, True), (True, False), (False, False), (False, True))
    )
    return {
        "tp": tp,
        "fn": fn,
        "tn": tn,
        "fp": fp,
        "kept_percent": percent(tp, tp + fn),
        "rejected_percent": percent(tn, tn + fp),
        "score": (tp + tn) / (tp + tn + fp + _MISS_WEIGHT * fn),
        "missed_in_silence": sum(v.true and not v.raised and not v.technical for v in verdicts),
    }


def _judge(request: Request, record: str) -> _Verdict:
    alarm, true = alarm_answer(Path(request.folder, record))
    if alarm not in _STANDS_FOR:
        raise InputError(f"{record}: unknown type of alarm {alarm!r}")
    events = request.run(request.open(record), _SETTINGS | dict(request.settings), record=record)
    found = alarm_episodes(takewhile(lambda event: event["t"] <= _WINDOW_SECONDS[1] + 2, events))
    raised, technical = (
        first_on(found, names, *_WINDOW_SECONDS) is not None
        for names in (_STANDS_FOR[alarm], ("poor_signal", "lead_off"))
    )
    return _Verdict(alarm, true, raised, technical)

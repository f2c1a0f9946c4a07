"""Intervals from marks, and the evidence for conduction faults."""

from math import isqrt
from typing import Any

from cardiolet.sim.taps import TappedBeat

Fields = dict[str, Any]


def qtc_grade(qtc_ms: int, sex: str) -> int:
    normal, borderline = (430, 450) if sex == "male" else (450, 470)
    return 0 if qtc_ms <= normal else 1 if qtc_ms <= borderline else 2


def intervals(marks: Fields, interval: int, sex: str) -> Fields:
    def span_ms(start: str, end: str) -> int | None:
        if marks[start] is None or marks[end] is None:
            return None
        return round((marks[end] - marks[start]) / 0.36)

    qt_ms = None if marks["rejected"] else span_ms("qrs_on", "t_off")
    pr_ms = None if marks["rejected"] else span_ms("p_on", "qrs_on")
    fields = {"pr_ms": pr_ms, "qrs_ms": span_ms("qrs_on", "qrs_off")}
    fields |= {"qt_ms": qt_ms, "qtc_ms": None, "qtc_fridericia_ms": None, "qtc": None}
    if not qt_ms or not 0 < interval <= 1440:
        return fields
    bazett = 1024 * qt_ms // isqrt(2913 * interval)
    return fields | {
        "qtc_ms": bazett,
        "qtc_fridericia_ms": 512 * qt_ms // int((372827 * interval + 0.5) ** (1 / 3)),
        "qtc": ("normal", "borderline", "prolonged")[qtc_grade(bazett, sex)],
    }


class Conduction:
    """`holding` names the findings; `points` is what QT and QTc add to the ischemia index."""

    def __init__(self, sex: str) -> None:
        self._sex = sex
        self._evidence = dict.fromkeys(["long_pr", "long_qtc", "av_block"], 0)
        self._last_pr_ms: int | None = None
        self.holding: set[str] = set()
        self.points = 0

    def note(self, fields: Fields, beat: TappedBeat) -> None:
        self._last_pr_ms = fields["pr_ms"]
        over_half = 0 < 25 * beat.interval < 18 * (fields["qt_ms"] or 0)
        self.points = 3 * over_half + (0, 1, 3)[qtc_grade(fields["qtc_ms"] or 0, self._sex)]

    def judge_lengths(self, fields: Fields, trust_qt: bool) -> None:
        self._weigh("long_pr", 1 if (fields["pr_ms"] or 0) > 200 else -1)
        qtc_ms = min(fields["qtc_ms"] or 0, fields["qtc_fridericia_ms"] or 0)
        prolonged = qtc_grade(qtc_ms - max(0, fields["qrs_ms"] - 120), self._sex) == 2
        self._weigh("long_qtc", 1 if prolonged and trust_qt else -1)

    def judge_block(
        self,
        pr_ms: int | None,
        beat: TappedBeat,
        usual: int,
        blocked: bool,
        flat: bool,
        atrial: bool,
    ) -> None:
        last_ms = self._last_pr_ms
        drifts = pr_ms and last_ms and abs(pr_ms - last_ms) > 60 and beat.label != "S"
        lacks_p = atrial and not pr_ms and 12 * abs(beat.interval - usual) < usual
        if blocked:
            self._weigh("av_block", 6)
        elif drifts or (lacks_p and (flat or usual > 432)):
            self._weigh("av_block", 2)
        elif not (lacks_p and "av_block" in self.holding):
            self._weigh("av_block", -1)

    def _weigh(self, name: str, weight: int) -> None:
        self._evidence[name] = min(max(self._evidence[name] + weight, 0), 16)
        if self._evidence[name] >= 12:
            self.holding.add(name)
        elif self._evidence[name] == 0:
            self.holding.discard(name)

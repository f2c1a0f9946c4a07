"""A beat's intervals, and the conduction faults that a run of them shows."""

import micropython
from micropython import const

from monitor.clock import elapsed
from monitor.settings import Settings
from monitor.signals import Beat

LONGEST_PR_MS = const(200)
_NARROW_MS = const(120)
_LONGEST_INTERVAL = const(1440)
_SLOW_INTERVAL = const(432)  # 50 bpm
_DRIFT_MS = const(60)
_SURE = const(12)  # A finding begins when its evidence reaches this, and ends when none is left.
_MOST_EVIDENCE = const(16)


@micropython.viper
def root(value: int, degree: int) -> int:
    """The whole part of the square or cube root of a value under 2**30."""
    found = 0
    bit = 16384 if degree == 2 else 512
    while bit:
        trial = found + bit
        if trial * trial * (1 if degree == 2 else trial) <= value:
            found = trial
        bit >>= 1
    return found


def _span_ms(start: "int | None", end: "int | None") -> "int | None":
    return None if start is None or end is None else (elapsed(end, start) * 25 + 4) // 9


class Intervals:
    """The latest measured beat's values are attributes; `qtc_grade` is 0 to 2, for prolonged."""

    def __init__(self, settings: Settings, findings: dict) -> None:
        self._settings, self._findings = settings, findings
        self._evidence = {"long_pr": 0, "long_qtc": 0, "av_block": 0}
        self.clear()

    def clear(self) -> None:
        self.pr_ms = self.qrs_ms = self.qt_ms = self.qtc_ms = None
        self.qtc_grade = 0
        self.qt_over_half = False
        for name in self._evidence:
            self._weigh(name, -_MOST_EVIDENCE, "")

    def add_to(self, fields: dict, interval: int) -> None:
        """Complete a `waves` event from its marks."""
        pr_ms = qt_ms = None
        if not fields["rejected"]:
            pr_ms = _span_ms(fields["p_on"], fields["qrs_on"])
            qt_ms = _span_ms(fields["qrs_on"], fields["t_off"])
        fields["pr_ms"], fields["qt_ms"] = pr_ms, qt_ms
        fields["qrs_ms"] = _span_ms(fields["qrs_on"], fields["qrs_off"])
        bazett = fridericia = grade = None
        if qt_ms and 0 < interval <= _LONGEST_INTERVAL:
            bazett = (qt_ms << 10) // root(2913 * interval, 2)  # 2**20 / 360
            fridericia = (qt_ms << 9) // root(372827 * interval, 3)  # 2**27 / 360
            grade = ("normal", "borderline", "prolonged")[self._grade(bazett)]
        fields["qtc_ms"], fields["qtc_fridericia_ms"], fields["qtc"] = bazett, fridericia, grade

    def _grade(self, qtc_ms: int) -> int:
        limit_ms = 450 if self._settings.sex == "male" else 470
        return (qtc_ms > limit_ms) + (qtc_ms > limit_ms - 20)

    def note(self, fields: dict, beat: Beat) -> None:
        """Take a measured beat as the latest."""
        self.pr_ms, self.qrs_ms = fields["pr_ms"], fields["qrs_ms"]
        self.qt_ms, self.qtc_ms = fields["qt_ms"], fields["qtc_ms"]
        self.qtc_grade = self._grade(self.qtc_ms or 0)
        self.qt_over_half = 0 < 25 * beat.interval < 18 * (self.qt_ms or 0)

    def judge_lengths(self, fields: dict, trust_qt: bool) -> None:
        pr_ms, bazett = fields["pr_ms"], fields["qtc_ms"]
        self._weigh("long_pr", 1 if (pr_ms or 0) > LONGEST_PR_MS else -1, "PR %d ms", pr_ms)
        # Bazett overstates at fast rates, and a wide complex lengthens QT without harm.
        qtc_ms = min(bazett or 0, fields["qtc_fridericia_ms"] or 0)
        long = self._grade(qtc_ms - max(0, fields["qrs_ms"] - _NARROW_MS)) == 2
        self._weigh("long_qtc", 1 if long and trust_qt else -1, "QTc %d ms", bazett)

    def judge_block(self, pr_ms: "int | None", beat: Beat, usual: int, p_wave: str) -> None:
        """Call before `note`. `p_wave` is "blocked", "flat", "fibrillating" or empty."""
        weight, reason = -1, "no P wave before regular beats"
        regular = 12 * abs(beat.interval - usual) < usual
        if p_wave == "blocked":
            weight, reason = 6, "P waves without a QRS complex"
        elif pr_ms and self.pr_ms and abs(pr_ms - self.pr_ms) > _DRIFT_MS and beat.label != "S":
            weight, reason = 2, "P waves drift against the QRS complex"
        elif regular and not pr_ms and p_wave != "fibrillating":
            if p_wave == "flat" or usual > _SLOW_INTERVAL:
                weight = 2
            elif "av_block" in self._findings:
                weight = 0  # By now the average has lost its P wave too.
        self._weigh("av_block", weight, reason)

    def _weigh(self, name: str, weight: int, reason: str, value: "int | None" = None) -> None:
        self._evidence[name] = evidence = max(0, min(_MOST_EVIDENCE, self._evidence[name] + weight))
        if not evidence:
            self._findings.pop(name, None)
        elif evidence >= _SURE and name not in self._findings:
            self._findings[name] = reason if value is None else reason % value

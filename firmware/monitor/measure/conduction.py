"""The conduction faults that a run of beats shows: long PR, long QTc and AV block."""

from micropython import const

from monitor.fixed import clip
from monitor.measure.average import AverageBeat
from monitor.measure.intervals import qtc_grade, qtc_limit_ms
from monitor.settings import Settings
from monitor.signals import Beat

_LONGEST_PR_MS = const(200)
_PR_MARGIN_MS = const(10)  # A length must pass its limit by about its error of measurement.
_QTC_MARGIN_MS = const(30)
_NARROW_MS = const(120)
_SLOW_INTERVAL = const(432)  # 50 bpm
_ESCAPE_INTERVAL = const(540)  # 40 bpm
_DRIFT_MS = const(60)

# A finding begins when its evidence reaches the first number, and ends when none is left.
_BEAT = const(4)  # The evidence of one measured beat. One that was not measured takes 1 away.
_EVIDENCE = {"long_pr": (96, 240), "long_qtc": (96, 240), "av_block": (12, 16)}  # And the most.


class Conduction:
    """Judges the `waves` events of beats of the usual shape. Set `latest` after each."""

    def __init__(self, settings: Settings, findings: dict) -> None:
        self._settings, self._findings = settings, findings
        self._evidence = {name: 0 for name in _EVIDENCE}
        self.had_p_wave = False  # A plain one, since admission.
        self.clear()

    def clear(self) -> None:
        self.latest: dict | None = None
        self.latest_interval = 0
        for name in self._evidence:
            self._evidence[name] = 0
            self._findings.pop(name, None)

    def points(self) -> int:
        """What QT, QTc and the P wave add to the ischemia index."""
        points = 3 if "av_block" in self._findings else 1 if "long_pr" in self._findings else 0
        if self.latest:
            if 0 < 25 * self.latest_interval < 18 * (self.latest["qt_ms"] or 0):
                points += 3  # QT is over half the interval.
            points += (0, 1, 3)[qtc_grade(self.latest["qtc_ms"] or 0, self._settings.sex)]
        return points

    def judge_pr(self, pr_ms: "int | None") -> None:
        self._judge_length("long_pr", pr_ms, _LONGEST_PR_MS, _PR_MARGIN_MS, "PR %d ms", pr_ms)

    def judge_qt(self, fields: dict, trusted: bool) -> None:
        """Bazett overstates at fast rates, and a wide complex lengthens QT without harm."""
        bazett_ms = qtc_ms = fields["qtc_ms"] if trusted else None
        if qtc_ms:
            qtc_ms = min(qtc_ms, fields["qtc_fridericia_ms"])
            qtc_ms -= max(0, fields["qrs_ms"] - _NARROW_MS)
        limit_ms = qtc_limit_ms(self._settings.sex)
        self._judge_length("long_qtc", qtc_ms, limit_ms, _QTC_MARGIN_MS, "QTc %d ms", bazett_ms)

    def _judge_length(
        self, name: str, ms: "int | None", limit_ms: int, margin_ms: int, reason: str, shown: object
    ) -> None:
        """Within the margin a length keeps its alarm on, but does not raise it."""
        if not ms:
            self._deny(name)
        elif ms > limit_ms + margin_ms:
            self._affirm(name, _BEAT, reason % shown)
        elif ms <= limit_ms or name not in self._findings:
            self._deny(name, _BEAT)

    def judge_p_wave(self, pr_ms: int, beat: Beat, blocked: bool, plain: bool) -> None:
        """`blocked` says that another lies halfway from the last beat's. Noise is not `plain`."""
        last_ms = self.latest["pr_ms"] if self.latest and plain else None
        if blocked:
            self._affirm("av_block", 6, "P waves without a QRS complex")
        elif last_ms and not -_DRIFT_MS <= pr_ms - last_ms <= _DRIFT_MS and beat.label != "S":
            self._affirm("av_block", 2, "P waves drift against the QRS complex")
        else:
            self._deny("av_block")

    def judge_no_p_wave(
        self, beat: Beat, usual: AverageBeat, flat: bool, fibrillating: bool
    ) -> None:
        """`flat` says that the average has a P wave and this beat has none.

        Some leads never show P waves, so a slow heart without them must once have had some,
        or be as slow as an escape rhythm.
        """
        interval = usual.before
        slow = interval > (_SLOW_INTERVAL if self.had_p_wave else _ESCAPE_INTERVAL)
        if usual.outdated:
            return
        if fibrillating or not -interval < 12 * (beat.interval - interval) < interval:
            self._deny("av_block")
        elif flat or (slow and not (usual.p_wave and usual.p_odds > 0)):
            self._affirm("av_block", 2, "no P wave before regular beats")
        elif "av_block" not in self._findings:  # If it is, the average has lost its P wave too.
            self._deny("av_block")

    def _affirm(self, name: str, weight: int, reason: str) -> None:
        enough, most = _EVIDENCE[name]
        self._evidence[name] = clip(self._evidence[name] + weight, 0, most)
        if self._evidence[name] >= enough:
            self._findings.setdefault(name, reason)

    def _deny(self, name: str, weight: int = 1) -> None:
        if self._evidence[name]:
            self._evidence[name] = max(0, self._evidence[name] - weight)
            if not self._evidence[name]:
                self._findings.pop(name, None)

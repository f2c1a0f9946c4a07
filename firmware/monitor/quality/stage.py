"""Signal quality: each beat's signal-to-noise ratio against its lead's ensemble average."""

import micropython
from micropython import const

from monitor.clock import CLOCK_MASK
from monitor.quality.ensemble import SAMPLES_AFTER, Ensemble, Similarity
from monitor.quality.ratios import Ratios
from monitor.signals import filled, started

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from monitor.settings import Settings
    from monitor.signals import Beat, Block, Steps, Trace

_BLOCK_SAMPLES = const(27)
_REPORT_SAMPLES = const(1800)  # 5 s
_OLDEST_SAMPLES = const(900)  # An older beat has partly left the trace.
_LEAD_OFF_BLOCKS = const(14)  # 1 s
_SETTLING_BLOCKS = const(20)  # After a lead comes back, beats whose window it spoilt are skipped.
_PINNED_UV = const(2000)
_POOR_REPORTS = const(3)  # The gate has then been closed for 10 s.


@micropython.viper
def _still(wide: ptr16, now: int) -> bool:
    for t in range(now - 54, now):
        bend = wide[t & 1023] - 2 * wide[(t - 2) & 1023] + wide[(t - 4) & 1023]
        if bend > 4 or bend < -4:
            return False
    return True


@micropython.viper
def _pinned(wides: object, now: int, already: int) -> int:
    """Bit n: lead n has jumped far and has lain dead still since, as at an amplifier's rail."""
    pinned = 0
    bit = 1
    for wide in wides:  # pyright: ignore[reportGeneralTypeIssues]
        level = ptr16(wide)[(now - 1) & 1023] - 32768
        if (already & bit or level >= _PINNED_UV or level <= -_PINNED_UV) and _still(wide, now):
            pinned |= bit
        bit <<= 1
    return pinned


@micropython.viper
def _take_similarity(best: ptr32) -> object:
    """What `Ensemble.compare` has gathered, which then starts afresh."""
    similarity = Similarity(best[0], best[1], best[2], best[3], best[4], best[5])
    for field in range(6):
        best[field] = 0
    return similarity


class _Lead:
    def __init__(self, trace: "Trace") -> None:
        self.smooth, self.wide = trace.smooth, trace.wide
        self.ensemble = Ensemble()
        self.off_blocks = 0
        self.settling_blocks = 0
        self.forget()

    def forget(self) -> None:
        self.ensemble.count = 0
        self.usual = Ratios()  # Against the average,
        self.ventricular = Ratios()  # and of one such beat against the last.


class Quality:
    """`sqi_db_x10[lead]` is the gate's value: the 25th percentile over 30 s, None without beats."""

    def __init__(self, settings: "Settings", traces: "list[Trace]", emit: "Callable") -> None:
        self.findings: dict[str, str] = {}
        self.sqi_db_x10: list[int | None] = [None] * len(traces)
        self.lost = 0  # Bit n: lead n is off or saturated.
        self.gate_closed = False  # No lead reaches `quality_gate_db`.
        self.gate_reason = ""
        self.similarities: list[Similarity] = []  # One for each of the latest block's beats.
        self._settings, self._emit = settings, emit
        self._leads = [_Lead(trace) for trace in traces]
        self._best = filled("i", 6)
        self._closed_reports = self._off = 0
        self._after_ventricular = False
        self.step = started(self._steps())

    def relearn(self) -> None:
        for lead in self._leads:
            lead.forget()

    def _steps(self) -> "Steps":
        wides = [lead.wide for lead in self._leads]
        pinned = settling = 0
        until_report = _REPORT_SAMPLES
        while True:
            block = yield
            pinned = _pinned(wides, block.now, pinned)
            lost = pinned | block.lost
            if lost or settling:
                settling = self._follow_contact(lost)
            if block.beats:
                self._compare(block)
            until_report -= _BLOCK_SAMPLES
            if until_report <= 0:
                until_report += _REPORT_SAMPLES
                self._report(block.now)

    def _follow_contact(self, lost: int) -> int:
        """A lead is off after 1 s without signal, however broken up, and on after 1.5 s with it.

        Returns the leads that are not yet on.
        """
        self.lost = lost
        settling = off = 0
        for number in range(len(self._leads)):
            lead = self._leads[number]
            if lost >> number & 1:
                lead.off_blocks = min(lead.off_blocks + 1, _LEAD_OFF_BLOCKS)
                lead.settling_blocks = _SETTLING_BLOCKS
            elif lead.settling_blocks:
                lead.settling_blocks -= 1
            if lead.settling_blocks:
                settling |= 1 << number
            else:
                lead.off_blocks = 0
            if lead.off_blocks == _LEAD_OFF_BLOCKS:
                off |= 1 << number
        if off != self._off:
            self._name_loose_leads(off)
        return settling

    def _name_loose_leads(self, off: int) -> None:
        self._off, findings, count = off, self.findings, len(self._leads)
        names = [self._settings.lead_name(lead) for lead in range(count) if off >> lead & 1]
        findings.pop("lead_off", None)
        findings.pop("no_ecg", None)
        if names:
            findings["lead_off"] = "no signal from lead " + " and ".join(names)
        if len(names) == count:
            findings["no_ecg"] = "every lead is off, and nothing is monitored"

    def _compare(self, block: "Block") -> None:
        self.similarities = []
        for beat in block.beats:
            if SAMPLES_AFTER <= block.now - beat.centre & CLOCK_MASK <= _OLDEST_SAMPLES:
                self._measure(beat)
            self.similarities.append(_take_similarity(self._best))  # pyright: ignore[reportArgumentType]

    def _measure(self, beat: "Beat") -> None:
        ventricular = beat.label in "VF"
        for lead in self._leads:
            if lead.settling_blocks:
                continue
            lead.ensemble.compare(lead.smooth, beat.centre, self._best)
            if not ventricular:
                lead.usual.add(lead.ensemble.learn())
            elif self._after_ventricular:
                lead.ventricular.add(lead.ensemble.snr_against_previous_half_db())
        self._after_ventricular = ventricular

    def _report(self, now: int) -> None:
        best, recovered = None, False
        for number, lead in enumerate(self._leads):
            if self.gate_closed and lead.usual.lately_above(self._settings.quality_gate_db):
                recovered = True
            usual, ventricular = lead.usual.take_db_x10(), lead.ventricular.take_db_x10()
            summary = lead.off_blocks < _LEAD_OFF_BLOCKS and (usual or ventricular)
            mean, sqi = summary or (None, None)
            if sqi is not None and (best is None or sqi > best):
                best = sqi
            self.sqi_db_x10[number] = sqi
            self._emit("quality", now, {"lead": number, "snr_db_x10": mean, "sqi_db_x10": sqi})
        self._set_gate(best, recovered)

    def _set_gate(self, best_db_x10: "int | None", recovered: bool) -> None:
        """The gate stays closed for up to 30 s after a burst of noise. That is worth no alarm."""
        gate_db = self._settings.quality_gate_db
        if best_db_x10 is None or best_db_x10 >= 10 * gate_db:
            self.gate_closed, self._closed_reports = False, 0
            self.findings.pop("artifact", None)
            self.findings.pop("poor_signal", None)
            return
        self.gate_closed = True
        self.gate_reason = "signal quality %d dB, under %d" % (best_db_x10 // 10, gate_db)
        self._closed_reports += 1
        self.findings.setdefault("artifact", self.gate_reason)
        if self._closed_reports >= _POOR_REPORTS and not recovered:
            self.findings.setdefault("poor_signal", self.gate_reason + ", for 10 s")

    def tap(self) -> tuple:
        """The state that `cardiolet check` compares."""
        similarities = [list(each) for each in self.similarities]
        return self.lost, self.gate_closed, self.findings.copy(), similarities

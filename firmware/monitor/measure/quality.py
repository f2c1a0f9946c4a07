"""Signal quality: each beat's signal-to-noise ratio against its lead's ensemble average."""

import micropython
from micropython import const

from monitor.clock import elapsed
from monitor.measure.ensemble import LATE_P_WAVE, P_WAVE, QRS, QRS_AND_ST, SAMPLES_AFTER, Ensemble

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from monitor.settings import Settings
    from monitor.signals import Beat, Block, Trace

UNLIKE = const(70)

_REPORT_SAMPLES = const(1800)  # 5 s
_WINDOW_REPORTS = const(6)
_FEWEST_BEATS = const(4)
_OLDEST_SAMPLES = const(900)  # An older beat has partly left the trace.
_LEAD_OFF_BLOCKS = const(14)  # 1 s
_SETTLING_BLOCKS = const(20)  # After a lead comes back, beats whose window it spoilt are skipped.
_PINNED_UV = const(2000)
_POOR_REPORTS = const(3)  # The gate has then been closed for 10 s.
_OFFSET = const(128)  # Ratios are kept as bytes: half decibels plus this.
_LEAD_SETS = ("", "0", "1", "0 and 1", "2", "0 and 2", "1 and 2", "0 and 1 and 2")


@micropython.viper
def _pinned(wide: ptr16, now: int, already: int) -> int:
    """1 if the lead has jumped far and has lain dead still since, as at an amplifier's rail."""
    level = wide[(now - 1) & 1023] - 32768
    if not already and level < _PINNED_UV and level > 0 - _PINNED_UV:
        return 0
    for t in range(now - 54, now):
        bend = wide[t & 1023] - 2 * wide[(t - 2) & 1023] + wide[(t - 4) & 1023]
        if bend > 4 or bend < -4:
            return 0
    return 1


class Likeness:
    """What one beat resembles, from 0 to 100, in the lead where the resemblance is greatest."""

    def __init__(self) -> None:
        self.normal = 0  # Its QRS complex and the average one.
        self.repeat = 0  # Its QRS complex and ST segment and those of the beat before.
        self.novel = 0  # As `repeat`, among the leads in which it is unlike the average.
        self.p_wave = 0  # What precedes it and what precedes the average beat,
        self.late_p_wave = 0  # and the last 180 ms of that, which no T wave reaches.
        self.p_wave_uv = 0  # The height of the average beat's P wave.


class _Lead:
    def __init__(self, trace: "Trace") -> None:
        self.trace = trace
        self.ensemble = Ensemble()
        self.off_blocks = 0
        self.settling_blocks = 0
        self.pinned = 0
        self.forget()

    def forget(self) -> None:
        self.ensemble.count = 0
        self.usual = [b""] * _WINDOW_REPORTS  # The ratios of each 5 s, oldest first,
        self.ventricular = [b""] * _WINDOW_REPORTS  # and those of one such beat against the last.


class Quality:
    """`sqi_db_x10[lead]` is the gate's value: the 25th percentile over 30 s, None without beats."""

    def __init__(self, settings: "Settings", traces: "list[Trace]", emit: "Callable") -> None:
        self.findings: dict[str, str] = {}
        self.sqi_db_x10: list[int | None] = [None] * len(traces)
        self.lost = 0  # Bit n: lead n is off or saturated now,
        self.unsettled = 0  # or has been in the last 1.5 s.
        self.gate_closed = False  # No lead reaches `quality_gate_db`.
        self.gate_reason = ""
        self.likenesses: list[Likeness] = []  # One for each of the latest block's beats.
        self._settings, self._emit = settings, emit
        self._leads = [_Lead(trace) for trace in traces]
        self._until_report = _REPORT_SAMPLES
        self._closed_reports = 0
        self._after_ventricular = False

    def relearn(self) -> None:
        for lead in self._leads:
            lead.forget()

    def step(self, block: "Block") -> None:
        lost, bit = block.lost, 1
        for lead in self._leads:
            lead.pinned = _pinned(lead.trace.wide, block.now, lead.pinned)
            if lead.pinned:
                lost |= bit
            bit <<= 1
        if lost or self.unsettled:
            self._follow_contact(lost)
        if block.beats:
            self.likenesses = []
            for beat in block.beats:  # A comprehension would allocate a cell in every block.
                self.likenesses.append(self._measure(beat, block.now))
        self._until_report -= 27
        if self._until_report <= 0:
            self._until_report += _REPORT_SAMPLES
            self._report(block.now)

    def _follow_contact(self, lost: int) -> None:
        """A lead is off after 1 s without signal, however broken up, and on after 1.5 s with it."""
        self.lost = lost
        self.unsettled = off = 0
        for number in range(len(self._leads)):
            lead = self._leads[number]
            if lost >> number & 1:
                lead.off_blocks = min(lead.off_blocks + 1, _LEAD_OFF_BLOCKS)
                lead.settling_blocks = _SETTLING_BLOCKS
            elif lead.settling_blocks:
                lead.settling_blocks -= 1
            if lead.settling_blocks:
                self.unsettled |= 1 << number
            else:
                lead.off_blocks = 0
            if lead.off_blocks == _LEAD_OFF_BLOCKS:
                off |= 1 << number
        if not off:
            self.findings.pop("lead_off", None)
        elif "lead_off" not in self.findings:
            self.findings["lead_off"] = "no signal from lead %s for 1 s" % _LEAD_SETS[off]

    def _measure(self, beat: "Beat", now: int) -> Likeness:
        likeness = Likeness()
        if not SAMPLES_AFTER <= elapsed(now, beat.centre) <= _OLDEST_SAMPLES:
            return likeness
        ventricular = beat.label in "VF"
        for lead in self._leads:
            if lead.settling_blocks:
                continue
            ensemble = lead.ensemble
            ensemble.cut(lead.trace.smooth, beat.centre)
            repeat = ensemble.like_previous(QRS_AND_ST)
            likeness.repeat = max(likeness.repeat, repeat)
            if ensemble.count >= _FEWEST_BEATS:
                normal = ensemble.like_average(QRS)
                likeness.normal = max(likeness.normal, normal)
                if normal < UNLIKE:
                    likeness.novel = max(likeness.novel, repeat, 1)
                likeness.p_wave = max(likeness.p_wave, ensemble.like_average(P_WAVE))
                likeness.late_p_wave = max(likeness.late_p_wave, ensemble.like_average(LATE_P_WAVE))
                likeness.p_wave_uv = max(likeness.p_wave_uv, ensemble.p_wave_uv())
                if not ventricular:
                    lead.usual[-1] += bytes((ensemble.snr_half_db(False) + _OFFSET,))
            if not ventricular:
                ensemble.learn()
            elif self._after_ventricular:
                lead.ventricular[-1] += bytes((ensemble.snr_half_db(True) + _OFFSET,))
        self._after_ventricular = ventricular
        return likeness

    def _report(self, now: int) -> None:
        best = None
        for number, lead in enumerate(self._leads):
            ratios = b"".join(lead.usual)
            if len(ratios) < _FEWEST_BEATS:
                ratios = b"".join(lead.ventricular)
            mean = sqi = None
            if len(ratios) >= _FEWEST_BEATS and lead.off_blocks < _LEAD_OFF_BLOCKS:
                mean = 5 * sum(ratios) // len(ratios) - 5 * _OFFSET
                sqi = 5 * (sorted(ratios)[len(ratios) // 4] - _OFFSET)
                best = sqi if best is None else max(best, sqi)
            self.sqi_db_x10[number] = sqi
            self._emit("quality", now, {"lead": number, "snr_db_x10": mean, "sqi_db_x10": sqi})
            lead.usual = lead.usual[1:] + [b""]
            lead.ventricular = lead.ventricular[1:] + [b""]
        self._set_gate(best)

    def _set_gate(self, best_db_x10: "int | None") -> None:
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
        if self._closed_reports == _POOR_REPORTS:
            self.findings["poor_signal"] = self.gate_reason + ", for 10 s"

    def tap(self) -> tuple:
        """The state that `cardiolet check` compares."""
        likenesses = [each.__dict__ for each in self.likenesses]
        return self.lost, self.gate_closed, self.findings.copy(), likenesses

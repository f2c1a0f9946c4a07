"""Rhythm: the heart rate, and every condition that the beats and the waveform show."""

from micropython import const

from monitor.clock import CLOCK_MASK
from monitor.fixed import clip
from monitor.rhythm.asystole import Asystole
from monitor.rhythm.atrial import Atrial
from monitor.rhythm.conditions import TICK_BLOCKS, Conditions
from monitor.rhythm.ectopy import Ectopy
from monitor.rhythm.gaps import Gaps
from monitor.rhythm.lead_fusion import LeadFusion
from monitor.rhythm.limits import Limits
from monitor.rhythm.pacing import Pacing
from monitor.rhythm.pulse import Pulse
from monitor.rhythm.rate import HEART_RANGES, PVC_RANGES, move_range
from monitor.rhythm.rate_limits import RateLimits
from monitor.rhythm.ventricular import Ventricular
from monitor.signals import started

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from monitor.quality.stage import Quality
    from monitor.settings import Settings
    from monitor.signals import Beat, Block, Steps, Trace

_TREND_SECONDS = const(15)
_FLUTTER_BPM = const(250)  # Faster complexes raise `vfib`, but have a rate
_ALIKE = const(90)  # if they are this similar
_DISTINCT_SAMPLES = const(45)  # and narrower than this.
_OLDEST_NAME = const(43200)  # No rhythm is dated back by more than these 2 min.

# The first finding that holds names the rhythm, with MIT-BIH's names.
_NAMES = (
    ("asystole", "ASYS"),
    ("vfib", "VF"),
    ("vtach", "VT"),
    ("idioventricular", "IVR"),
    ("afib", "AFIB"),
    ("svt", "SVTA"),
    ("bigeminy", "B"),
    ("trigeminy", "T"),
)
_OVER_AF = ("ASYS", "VF", "VT", "IVR")


class Rhythm:
    """`findings` and `withheld` map alarm names to reasons, for the alarm machine."""

    def __init__(
        self, settings: "Settings", traces: "list[Trace]", quality: "Quality", emit: "Callable"
    ) -> None:
        self._active, self._withheld = active, withheld = Conditions(), Conditions(lingering=False)
        self.findings, self.withheld = active.reasons, withheld.reasons
        self.name = "N"
        self._name_age = 0  # Samples since it was announced, counted by the second.
        self.heart_rate: int | None = None  # 0 in asystole, None when unknown.
        self.pvc_rate = 0  # In the last minute.
        self.atrial_fibrillation = False
        self.atrial = Atrial()
        self._quality, self._emit = quality, emit
        self._pulse, self._fusion = pulse, fusion = Pulse(), LeadFusion(traces)
        self._ectopy = Ectopy(settings, active)
        self._ventricular = Ventricular(settings, fusion, pulse, active, withheld)
        self._rate_limits = RateLimits(settings, active)
        self._asystole = asystole = Asystole(settings, fusion, pulse, active, withheld)
        self._limits = Limits(settings, fusion, pulse, asystole, active, withheld)
        self._gaps, self._pacing = Gaps(), Pacing(settings, active)
        self._labelled = self._width = 0  # The time and width of the last beat,
        self._unbroken = False  # and whether there has been signal since it was detected.
        self._all_leads = (1 << len(traces)) - 1
        self._waveform_due = self._beating = False
        self._seconds = 0
        self._rates: list[int] = []
        self._pvc_counts = [0, 0, 0, 0]
        self._heart_range, self._pvc_range = 2, 0
        self.step = started(self._steps())

    def add_limits(self, name: str, fields: dict) -> None:
        """To the event of a heart rate alarm: the rate that raised it, and the limits."""
        self._rate_limits.describe(name, fields)

    def relearn(self) -> None:
        self._ectopy.clear()
        self.atrial.clear()

    def _steps(self) -> "Steps":
        quality, all_leads, active = self._quality, self._all_leads, self._active
        asystole = self._asystole
        until_tick, until_second, has_pulse = TICK_BLOCKS, 360, False
        while True:
            block = yield
            if has_pulse or block.pulse is not None:
                has_pulse = True
                self._pulse.step(block.pulse)
            if block.beats:
                self._take_beats(block.beats)
                block.fibrillating = self.atrial_fibrillation
            if (latest_qrs := block.latest_qrs) is not None:
                self._on_qrs(latest_qrs, block)
            if block.faint:
                self._asystole.on_faint()
            if block.spikes:
                self._pacing.on_pulse(block.spike_time, False)
            if block.pacer_pulse is not None:
                self._pacing.on_pulse(block.pacer_pulse, True)
                self._asystole.on_pacer_pulse()
            if quality.lost == all_leads:
                self._on_signal_lost(block.now)
            until_tick -= 1
            if not until_tick:
                until_tick = TICK_BLOCKS
                if len(block.undecided) > 1:  # The detector is at a loss: watch the waveform.
                    self._beating = False
                self._tick(block.now)
            if asystole.imminent and asystole.expire(block):
                self.heart_rate = self._rate_to_show()
            until_second -= 27
            if until_second <= 0:
                until_second += 360
                self._report(block.now)
            if active.changed:
                self._rename(block.now)

    def _on_qrs(self, time: int, block: "Block") -> None:
        self._asystole.on_qrs(time)
        self._limits.on_qrs(time, self._unbroken)
        self._ventricular.run.on_qrs(time, block.undecided)
        self._pacing.on_qrs(time)
        self._beating = self._unbroken = True

    def _on_signal_lost(self, now: int) -> None:
        gaps, self._unbroken = self._gaps, False
        gaps.note(now)
        self._asystole.on_signal_lost(gaps.long)
        self._pacing.on_signal_lost()
        if gaps.long:
            self._limits.rate.clear()

    def _take_beats(self, beats: "list[Beat]") -> None:
        atrial, index = self.atrial, 0
        for beat in beats:
            similarity = self._quality.similarities[index]
            index += 1
            interval = beat.interval
            if not interval:
                self._ectopy.clear()
                usual = self._limits.rate.usual_interval()
                interval = self._gaps.bridge(self._labelled, beat.time, usual)
            self._labelled, self._width = beat.time, beat.width
            atrial.add(beat, similarity)
            self._ventricular.add(beat, interval, similarity)
            self._asystole.add(beat, interval, similarity)
            self._limits.add(beat.time, interval)
            self._rate_limits.add(beat.interval)
            if self._active.is_evident("vfib"):
                self._ectopy.clear()
            else:
                self._ectopy.add(beat, atrial.fibrillating)
        if atrial.fibrillating or self.atrial_fibrillation:
            self._judge_atria()

    def _judge_atria(self) -> None:
        atrial = self.atrial
        self.atrial_fibrillation = atrial.fibrillating
        if not atrial.fibrillating:
            self._active.drop("afib")
            self._withheld.drop("afib")
        elif "afib" not in self.findings:
            reason = "intervals change by %d %% a beat; P waves %d %% alike"
            evidence = atrial.irregularity_percent(), atrial.p_wave_similarity()
            if self._quality.gate_closed:
                self._withheld.hold("afib", 0, reason + "; but the signal is poor", *evidence)
            else:
                self._withheld.drop("afib")
                self._active.hold("afib", 0, reason, *evidence)

    def _tick(self, now: int) -> None:
        self._active.tick()
        self._withheld.tick()
        self._waveform_due = not self._waveform_due
        if self._waveform_due:
            self._judge_waveform(now)
        if self._pacing.pulses:
            self._pacing.tick(now)
        self._asystole.tick(now)
        self.heart_rate = self._rate_to_show()
        if self.heart_rate == 0 and self.atrial.count:
            self.atrial.clear()
            self._judge_atria()

    def _judge_waveform(self, now: int) -> None:
        """A brief gap leaves enough of the window to judge."""
        lost = self._quality.lost
        if lost == self._all_leads and not self._gaps.long:
            lost = 0
        arrested = self._asystole.silent and self.name not in ("VF", "VT")
        self._fusion.take(now, lost, self._beating, arrested)
        self._beating = False
        self._ventricular.consider(now, lost == self._all_leads, arrested)

    def _rate_to_show(self) -> "int | None":
        """Fibrillation and noise have no rate, however many of their waves are counted."""
        asystole, rate = self._asystole, self._limits.rate
        if asystole.silent:
            rate.restart()
        if "asystole" in self.findings:
            return 0
        if self._active.is_evident("vfib"):
            distinct = asystole.similarity >= _ALIKE and self._width < _DISTINCT_SAMPLES
            return rate.bpm if distinct and (rate.bpm or 0) > _FLUTTER_BPM else None
        return None if asystole.noisy else rate.bpm

    def _report(self, now: int) -> None:
        self._rate_limits.each_second(self.heart_rate)
        if self.heart_rate:
            self._rates.append(self.heart_rate)
        self._name_age = min(self._name_age + 360, _OLDEST_NAME)
        self._seconds += 1
        if self._seconds == _TREND_SECONDS:
            self._seconds = 0
            self._place_heart_rate()
            self._place_pvc_rate()
        self._emit("vitals", now, {"hr": self.heart_rate, "pvc_rate": self.pvc_rate})

    def _place_heart_rate(self) -> None:
        rates, self._rates = self._rates, []
        name = ""
        if rates:
            mean = sum(rates) // len(rates)
            self._heart_range = move_range(HEART_RANGES, self._heart_range, mean)
            name = HEART_RANGES[self._heart_range][0]
            self._active.hold(name, 0, "%d bpm over 15 s", mean)
        self._active.drop_all([row[0] for row in HEART_RANGES], name)

    def _place_pvc_rate(self) -> None:
        self._pvc_counts = self._pvc_counts[1:] + [self._ectopy.pvc_count]
        self._ectopy.pvc_count = 0
        self.pvc_rate = sum(self._pvc_counts)
        self._pvc_range = move_range(PVC_RANGES, self._pvc_range, self.pvc_rate)
        name = PVC_RANGES[self._pvc_range][0]
        self._active.drop_all([row[0] for row in PVC_RANGES], name)
        self._active.hold(name, 0, "%d PVCs in a minute", self.pvc_rate)
        if not self.pvc_rate:
            self._active.hold("no_pvcs", 0, "none in a minute")

    def _rename(self, now: int) -> None:
        self._active.changed = False
        name = "N"
        for finding, label in _NAMES:
            if self._active.is_evident(finding):
                name = label
                break
        if name == self.name:
            return
        delay = 0  # AF is known only some beats after it began or ended.
        if (name if self.atrial_fibrillation else self.name) == "AFIB" and not (
            name in _OVER_AF or self.name in _OVER_AF
        ):
            delay = clip(self._name_age - 360, 0, self.atrial.delay)
        self.name, self._name_age = name, 0
        self._emit("rhythm", (now - delay) & CLOCK_MASK, {"name": name, "reported": now})

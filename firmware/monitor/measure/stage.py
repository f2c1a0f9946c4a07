"""The measuring stage: waves and intervals for each beat; ST level and identity every 5 s."""

from micropython import const

from monitor.clock import CLOCK_MASK
from monitor.measure.average import SETTLED_BEATS, AverageBeat, Fit
from monitor.measure.conduction import Conduction
from monitor.measure.identity import Identity
from monitor.measure.intervals import add_intervals
from monitor.measure.ischemia import Ischemia
from monitor.measure.leads import ALL_OFF, ALL_RETURNED, Leads
from monitor.measure.shapes import Shapes
from monitor.measure.waves import Waves
from monitor.signals import started

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from monitor.quality.stage import Quality
    from monitor.rhythm.stage import Rhythm
    from monitor.settings import Settings
    from monitor.signals import Beat, Block, Steps, Trace

_BLOCK_SAMPLES = const(27)
_REPORT_SAMPLES = const(1800)  # 5 s, in step with the reports of signal quality.
_RIPE_SAMPLES = const(300)  # By this age all of a beat is in the traces,
_STALE_SAMPLES = const(790)  # and after this its start has left them.
_STALE_REPORTS = const(12)  # After a minute without a clear beat, the intervals' alarms end.
_NO_NORMAL_BEATS = ("VT", "VF", "ASYS")  # Rhythms that have no PR, QT or ST.

# Copying a dictionary costs a fraction of building one.
_UNMEASURED: dict = dict.fromkeys(
    ("p_on", "p_peak", "p_off", "qrs_on", "qrs_peak", "qrs_off", "t_on", "t_peak", "t_off")
    + ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "qtc_fridericia_ms", "qtc", "rejected")
)


class Measure:
    """Does one job in a block at the most, and leaves the time to a beat that is being labelled."""

    def __init__(
        self,
        settings: "Settings",
        traces: "list[Trace]",
        quality: "Quality",
        rhythm: "Rhythm",
        emit: "Callable",
    ) -> None:
        self.findings: dict[str, str] = {}
        self._settings, self._rhythm, self._emit = settings, rhythm, emit
        self._leads = Leads(quality.sqi_db_x10)
        self._fit = Fit(traces)
        self._shapes = Shapes(traces, self._fit)
        self._survey = self._shapes.survey
        self._waves = Waves(self._fit)
        self._conduction = Conduction(settings, self.findings)
        self._ischemia = Ischemia(settings, traces, self._leads, self.findings)
        self._identity = Identity(len(traces), self.findings)
        self._pending: list[Beat] = []
        self._founding = False  # The oldest of them waits for the first survey of its shape.
        self._idle_reports = 0
        self.step = started(self._steps())

    def relearn(self) -> None:
        self._founding = False
        self._shapes.forget()
        self._conduction.clear()
        self._conduction.had_p_wave = False
        self._ischemia.clear()
        self._identity.clear()
        self.findings.clear()

    def flush(self, block: "Block") -> None:
        """The input has ended: measure as much of the last beats as it held."""
        self._pending += block.beats
        while self._pending:
            while self._survey.steps_left:
                self._survey.step()
            self._take(block.now)

    def _steps(self) -> "Steps":
        pending, survey, identity = self._pending, self._survey, self._identity
        until_report = _REPORT_SAMPLES
        while True:
            block = yield
            if block.lost:
                self._leads.note_loss(block.lost, block.now)
            if beats := block.beats:
                pending += beats
            until_report -= _BLOCK_SAMPLES
            if until_report <= 0:
                until_report += _REPORT_SAMPLES
                self._report(block.now)
            elif beats:
                continue
            elif pending and block.now - pending[0].centre & CLOCK_MASK >= _RIPE_SAMPLES:
                if self._founding and survey.steps_left:
                    survey.step()
                else:
                    self._take(block.now)
            elif survey.steps_left:
                survey.step()
            elif identity.unchecked and identity.check_one(self._shapes.usual):
                self._ischemia.meet_stranger()

    def _take(self, now: int) -> None:
        beat = self._pending[0]
        age = now - beat.centre & CLOCK_MASK
        rejected = "no signal" if age > _STALE_SAMPLES else None
        if not (rejected or self._founding):
            rejected = self._admit(beat, age)
        average = None if rejected else self._shapes.average
        self._founding = average is not None and not average.qrs
        if not self._founding:
            del self._pending[0]
            self._publish(beat, average, rejected, now)

    def _admit(self, beat: "Beat", age: int) -> "str | None":
        leads, shapes = self._leads, self._shapes
        change = leads.disturbed and leads.follow(beat.centre)
        if change == ALL_OFF:
            return "no signal"
        if change:
            shapes.forget()
            self._identity.doubt |= change == ALL_RETURNED
        self._fit.leads = leads.usable
        rejected = shapes.admit(beat)
        if rejected:
            return rejected
        if age >= _RIPE_SAMPLES:
            shapes.learn(beat, leads.connected)
        elif shapes.average and not shapes.average.qrs:  # The input ended in a new shape.
            return "unfamiliar"
        return None

    def _publish(
        self, beat: "Beat", average: "AverageBeat | None", rejected: "str | None", now: int
    ) -> None:
        fields, shapes, label = _UNMEASURED.copy(), self._shapes, beat.label
        usual = average is shapes.usual
        lethal = self._rhythm.name in _NO_NORMAL_BEATS
        ventricular = (label == "V" and not usual) or (lethal and self._rhythm.name != "ASYS")
        noisy = "noisy" if self._leads.noisy else None
        fields["rejected"] = "ventricular" if ventricular else rejected or noisy
        if average:
            fibrillating = self._rhythm.atrial_fibrillation
            self._waves.mark_qrs(fields, average, shapes.origin)
            self._waves.mark_t(fields, average, shapes.origin, now)
            if not ventricular:
                self._waves.mark_p(fields, average, shapes.origin, fibrillating)
            add_intervals(fields, beat.interval, self._settings.sex)
            if usual:
                if label != "/" and self._leads.clear and not ventricular:
                    self._judge(beat, fields, fibrillating, now)
                self._conduction.latest, self._conduction.latest_interval = fields, beat.interval
        # In a sustained tachycardia, supraventricular beats are the normal ones.
        normal = label == "N" or (label == "S" and 8 * beat.interval > 7 * shapes.usual.before)
        if normal and rejected != "no signal" and not lethal:
            self._ischemia.add(beat.time, fields["qrs_on"] if usual else None, shapes.usual)
        self._emit("waves", beat.time, fields)

    def _judge(self, beat: "Beat", fields: dict, fibrillating: bool, now: int) -> None:
        conduction, usual, pr_ms = self._conduction, self._shapes.usual, fields["pr_ms"]
        self._idle_reports = 0
        if pr_ms:
            blocked = self._waves.blocked_p(usual, self._shapes.origin, beat.interval, now)
            conduction.had_p_wave |= self._waves.p_plain
            conduction.judge_p_wave(pr_ms, beat, blocked, self._waves.p_plain)
        else:
            conduction.judge_no_p_wave(beat, usual, self._waves.p_flat, fibrillating)
        # QT lags behind a change of rate, and waves of flutter hide the end of the T wave.
        steady = -usual.surveyed < 6 * (beat.interval - usual.surveyed) < usual.surveyed
        normal = beat.label == "N" and not fibrillating
        conduction.judge_pr(pr_ms if normal else None)
        conduction.judge_qt(fields, normal and steady and (bool(pr_ms) or self._waves.p_faint))

    def _report(self, now: int) -> None:
        leads, usual, pvc_rate = self._leads, self._shapes.usual, self._rhythm.pvc_rate
        if self._idle_reports < _STALE_REPORTS:
            self._idle_reports += 1
        else:
            self._conduction.clear()
        leads.grade()
        pvc_points = (pvc_rate >= 1) + (pvc_rate >= 6) + (pvc_rate >= 12)
        beating = None if self._rhythm.name in _NO_NORMAL_BEATS else usual
        self._ischemia.report(now, beating, self._conduction.points() + pvc_points, self._emit)
        settled = usual.beats >= SETTLED_BEATS and not leads.off_blocks
        self._identity.report(leads.clear if settled else [], usual)

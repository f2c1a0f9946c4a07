"""The measuring stage: waves and intervals for each beat; ST level and identity every 5 s."""

from micropython import const

from monitor.clock import SAMPLES_PER_BLOCK, elapsed
from monitor.measure.identity import Identity
from monitor.measure.intervals import LONGEST_PR_MS, Intervals
from monitor.measure.ischemia import GRADES, grade, summarise
from monitor.measure.st import StLead
from monitor.measure.waves import NAMES, SETTLED_BEATS, Waves

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from monitor.measure.quality import Quality
    from monitor.rhythm import Rhythm
    from monitor.settings import Settings
    from monitor.signals import Beat, Block, Trace

_REPORT_SAMPLES = const(1800)  # 5 s
_RIPE_SAMPLES = const(300)  # By this age all of a beat is in the traces,
_STALE_SAMPLES = const(790)  # and after this its start has left them.
_WINDOW_SAMPLES = const(220)  # A lead must have had signal since this long before a beat.
_SWAP_BLOCKS = const(14)  # With every lead off for 1 s, the patient may have changed.
_CLEAR_DB_X10 = const(60)
_STALE_REPORTS = const(3)


class Measure:
    """For a screen: `st_uv[lead]`, None unless valid, and `intervals.pr_ms` and its fellows."""

    def __init__(
        self,
        settings: "Settings",
        traces: "list[Trace]",
        quality: "Quality",
        rhythm: "Rhythm",
        emit: "Callable",
    ) -> None:
        self.findings: dict[str, str] = {}
        self.intervals = Intervals(settings, self.findings)
        self._settings, self._quality, self._rhythm, self._emit = settings, quality, rhythm, emit
        self._waves = Waves(traces)
        self._survey = self._waves.survey
        self._st = [StLead(settings, trace) for trace in traces]
        self._identity = Identity(len(traces), self.findings)
        self._pending: list[Beat] = []
        self._lost_at: list[int | None] = [None] * len(traces)
        self._connected: list[int] = []
        self._until_report = _REPORT_SAMPLES
        self._now = self._off_blocks = self._idle_reports = 0
        self.relearn()

    def relearn(self) -> None:
        self.st_uv: list[int | None] = [None] * len(self._st)
        self.st_out_of_range = [False] * len(self._st)
        self.pr_out_of_range = False
        self._waves.forget()
        self.intervals.clear()
        self._identity.clear()
        for lead in self._st:
            lead.clear()
        self.findings.clear()

    def tap(self) -> tuple:
        """What the stage reads that is in no event, and what it finds."""
        return self._rhythm.atrial_fibrillation, self._rhythm.pvc_rate, sorted(self.findings)

    def step(self, block: "Block") -> None:
        self._now = block.now
        if block.lost:
            self._note_loss(block.lost)
        if block.beats:
            self._pending += block.beats
        if self._ripe():
            self._take()
        elif self._survey.steps_left:
            self._survey.step()
        self._until_report -= SAMPLES_PER_BLOCK
        if self._until_report <= 0:
            self._until_report += _REPORT_SAMPLES
            self._report()

    def flush(self, block: "Block") -> None:
        """The input has ended: measure as much of the last beats as it held."""
        self._pending += block.beats
        while self._pending:
            while self._survey.steps_left:
                self._survey.step()
            self._take()

    def _note_loss(self, lost: int) -> None:
        for lead in range(len(self._lost_at)):
            if lost >> lead & 1:
                self._lost_at[lead] = self._now
        if lost + 1 == 1 << len(self._lost_at):
            self._off_blocks = min(self._off_blocks + 1, _SWAP_BLOCKS)

    def _ripe(self) -> bool:
        """Whether the oldest beat is complete, and need not wait for the first survey."""
        if not self._pending or elapsed(self._now, self._pending[0].centre) < _RIPE_SAMPLES:
            return False
        return not self._survey.steps_left or self._survey.average.marks is not None

    def _take(self) -> None:
        beat, waves = self._pending[0], self._waves
        age = elapsed(self._now, beat.centre)
        connected = self._follow_leads(beat) if age <= _STALE_SAMPLES else []
        leads = self._clearest(connected)
        rejected = waves.admit(beat, leads) if leads else "no signal"
        if not rejected and age >= _RIPE_SAMPLES:
            waves.learn(beat, connected, leads)
        if not rejected and not waves.average.marks:
            if self._survey.steps_left:
                return  # It has founded a new average, and is taken again after the survey.
            rejected = "unfamiliar"
        self._pending.pop(0)
        fibrillating = self._rhythm.atrial_fibrillation
        usual = not rejected and waves.average is waves.usual
        ectopic = beat.label == "V" and not usual  # Marked, but of no use for PR or QT.
        times = [None] * 9 if rejected else waves.mark(leads, self._now, fibrillating)
        fields: dict = dict(zip(NAMES, times))
        fields["rejected"] = "ventricular" if ectopic else rejected
        self.intervals.add_to(fields, beat.interval)
        if usual:
            self._judge(beat, fields, leads, fibrillating)
        # In a sustained tachycardia, supraventricular beats are the normal ones.
        if beat.label == "N" or (beat.label == "S" and 8 * beat.interval > 7 * waves.usual.before):
            for lead in connected:
                self._st[lead].add_unaided(beat.time)
                if usual:
                    self._st[lead].add(fields["qrs_on"], fields["qrs_off"])
        self._emit("waves", beat.time, fields)

    def _follow_leads(self, beat: "Beat") -> "list[int]":
        """The leads that had signal throughout a beat. When one returns, the average restarts."""
        connected = []
        for lead, lost_at in enumerate(self._lost_at):
            if lost_at is None or elapsed(beat.centre, lost_at) > _WINDOW_SAMPLES:
                self._lost_at[lead] = None
                connected.append(lead)
                if lead not in self._connected:
                    self._waves.forget()
        if connected:
            if self._off_blocks == _SWAP_BLOCKS:
                self._identity.doubt = True
                self._waves.forget()
            self._connected, self._off_blocks = connected, 0
        return connected

    def _clearest(self, leads: "list[int]") -> "list[int]":
        """Leave out any lead with more noise than signal, if another is clear."""
        if len(leads) < 2 or not self._at_least(_CLEAR_DB_X10, leads):
            return leads
        return self._at_least(0, leads)

    def _at_least(self, db_x10: int, leads: "list[int]") -> "list[int]":
        ratios = self._quality.sqi_db_x10
        return [lead for lead in leads if (sqi := ratios[lead]) is not None and sqi >= db_x10]

    def _judge(self, beat: "Beat", fields: dict, leads: "list[int]", fibrillating: bool) -> None:
        intervals, waves, pr_ms = self.intervals, self._waves, fields["pr_ms"]
        if beat.label != "/" and self._at_least(_CLEAR_DB_X10, leads):
            self._idle_reports = 0
            p_wave = "fibrillating" if fibrillating else "flat" if waves.p_flat else ""
            if pr_ms and waves.blocked_p(beat, leads, self._now):
                p_wave = "blocked"
            intervals.judge_block(pr_ms, beat, waves.usual.before, p_wave)
            if beat.label == "N":
                # QT lags behind a change of rate, and waves of flutter hide the end of the T wave.
                steady = 6 * abs(beat.interval - waves.usual.surveyed) < waves.usual.surveyed
                intervals.judge_lengths(fields, steady and bool(pr_ms) and not fibrillating)
        intervals.note(fields, beat)
        self.pr_out_of_range = pr_ms is not None and not 120 <= pr_ms <= LONGEST_PR_MS

    def _report(self) -> None:
        self._idle_reports = min(self._idle_reports + 1, _STALE_REPORTS + 1)
        if self._idle_reports > _STALE_REPORTS:
            self.intervals.clear()
            self.pr_out_of_range = False
        for number in range(len(self._st)):
            self._report_lead(number)
        for name in "st_elevation", "st_depression":
            self._keep_finding(name)
        settings = self._settings
        fields = summarise(self.st_uv, settings.lead_i, settings.lead_ii, self._other_points())
        self._emit("ischemia", self._now, fields)
        settled = self._waves.usual.beats >= SETTLED_BEATS and not self._off_blocks
        good = self._at_least(_CLEAR_DB_X10, self._connected) if settled else []
        self._identity.report(good, self._waves.usual)

    def _report_lead(self, number: int) -> None:
        lead, lost_at = self._st[number], self._lost_at[number]
        connected = lost_at is None or elapsed(self._now, lost_at) > SAMPLES_PER_BLOCK
        lead.report(self._quality.sqi_db_x10[number], connected)
        uv = lead.uv
        self.st_uv[number] = valid_uv = None if lead.closed else uv
        self.st_out_of_range[number] = abs(valid_uv or 0) >= self._settings.st_limit_uv
        fields = {"lead": number, "uv": uv, "valid": valid_uv is not None, "gate": lead.closed}
        fields["grade"] = None if valid_uv is None else GRADES[grade(valid_uv)]
        fields["second_uv"] = lead.second_uv
        self._emit("st", self._now, fields)

    def _keep_finding(self, name: str) -> None:
        for number, lead in enumerate(self._st):
            if lead.episode.name == name:
                if name not in self.findings:
                    self.findings[name] = "lead %d at %s" % (number, lead.episode.reason)
                return
        self.findings.pop(name, None)

    def _other_points(self) -> int:
        """The rows of the index that are not ST levels."""
        intervals, pvc_rate = self.intervals, self._rhythm.pvc_rate
        points = 3 * intervals.qt_over_half + (0, 1, 3)[intervals.qtc_grade]
        points += (pvc_rate >= 1) + (pvc_rate >= 6) + (pvc_rate >= 12)
        return points + (3 if "av_block" in self.findings else "long_pr" in self.findings)

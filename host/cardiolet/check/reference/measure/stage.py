"""Replay the measuring stage over a history, block by block."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from cardiolet.check.reference.measure.average import Signals
from cardiolet.check.reference.measure.identity import Template, Watch
from cardiolet.check.reference.measure.intervals import Conduction, Fields, intervals
from cardiolet.check.reference.measure.st import StLead, ischemia
from cardiolet.check.reference.measure.waves import NAMES, Admitted, Waves
from cardiolet.sim.taps import Block, History, TappedBeat

Event = tuple[str, int, dict[str, Any]]

_CLEAR_DB_X10 = 60


class Stage:
    """Set `sqi_db_x10`, `fibrillating` and `pvc_rate` as they stand before each `step`."""

    def __init__(self, history: History) -> None:
        count = len(history.wide)
        wide, smooth = Signals(history.wide), Signals(history.smooth)
        self.sqi_db_x10: list[int | None] = [None] * count
        self.fibrillating, self.pvc_rate = False, 0
        self._settings = history.settings
        self._waves = Waves(wide, smooth, count)
        self._st = [StLead(lead, wide, smooth, history.settings) for lead in range(count)]
        self._conduction = Conduction(history.settings["sex"])
        self._watch = Watch()
        self._pending: deque[TappedBeat] = deque()
        self._lost_at = [-1000] * count
        self._connected: list[int] = []
        self._fitted: list[int] = []
        self._founder: Admitted | None = None
        self._now = self._off_blocks = self._idle_reports = 0

    def findings(self) -> set[str]:
        names = {lead.episodes.name for lead in self._st if lead.episodes.name}
        notice = {"check_patient"} if self._watch.notice_reports else set()
        return names | notice | self._conduction.holding

    def step(self, block: Block) -> Iterator[Event]:
        self._now = now = block.now
        lost = [lead for lead in range(len(self._st)) if block.lost >> lead & 1]
        for lead in lost:
            self._lost_at[lead] = now
        self._off_blocks += len(lost) == len(self._st)
        self._pending += block.beats
        if now % 1800 < 27:
            yield from self._report()
        elif not block.beats:
            yield from self._work()

    def _work(self) -> Iterator[Event]:
        """One job. The first beat of a shape waits for its survey, and so do those after it."""
        ripe = self._pending and self._now - self._pending[0].centre >= 300
        if ripe and not (self._founder and self._waves.surveying):
            yield from self._take(self._pending[0])
        elif self._waves.surveying:
            self._waves.continue_survey()
        elif self._watch.unchecked:
            self._watch.check_one(self._template)

    def _template(self, lead: int) -> Template:
        return Template(self._waves.usual.points[lead].copy(), self._waves.usual.before)

    def _take(self, beat: TappedBeat) -> Iterator[Event]:
        waves = self._waves
        founder, self._founder = self._founder, None
        connected = []
        if self._now - beat.centre <= 790:
            connected = self._connected if founder else self._connect(beat)
        if not founder:
            clear = self._reaching(_CLEAR_DB_X10, connected)
            self._fitted = self._reaching(0, connected) if clear else connected
        leads = self._fitted
        admitted = (founder or waves.admit(beat, leads)) if connected else "no signal"
        fields: Fields = dict.fromkeys(NAMES)
        usual = isinstance(admitted, Admitted) and admitted.average is waves.usual
        ectopic = beat.label == "V" and not usual
        rejected = "ventricular" if ectopic else admitted if isinstance(admitted, str) else None
        flat = False
        if isinstance(admitted, Admitted):
            if not founder:
                waves.learn(beat, admitted, connected, leads)
            if not admitted.average.marks:
                self._founder = admitted
                return
            fields, flat = waves.mark(admitted, leads, self._now, self.fibrillating)
        self._pending.popleft()
        fields["rejected"] = rejected
        fields |= intervals(fields, beat.interval, self._settings["sex"])
        if isinstance(admitted, Admitted) and usual:
            self._judge(beat, admitted, fields, leads, flat)
        if beat.label == "N" or (beat.label == "S" and 8 * beat.interval > 7 * waves.usual.before):
            for lead in connected:
                self._st[lead].add_unaided(beat.time)
                if usual:
                    onset = fields["qrs_on"]
                    self._st[lead].add(onset, onset + (waves.usual.j_point_q3 + 4) // 8)
        yield "waves", beat.time, fields

    def _connect(self, beat: TappedBeat) -> list[int]:
        connected = [lead for lead, at in enumerate(self._lost_at) if beat.centre - at > 220]
        if connected:
            swapped = self._off_blocks >= 14
            if swapped or set(connected) - set(self._connected):
                self._waves.forget()
            self._watch.doubt |= swapped
            self._connected, self._off_blocks = connected, 0
        return connected

    def _reaching(self, db_x10: int, leads: list[int]) -> list[int]:
        ratios = self.sqi_db_x10
        return [lead for lead in leads if (sqi := ratios[lead]) is not None and sqi >= db_x10]

    def _judge(
        self, beat: TappedBeat, admitted: Admitted, fields: Fields, leads: list[int], flat: bool
    ) -> None:
        conduction, pr_ms = self._conduction, fields["pr_ms"]
        if beat.label != "/" and self._reaching(_CLEAR_DB_X10, self._connected):
            self._idle_reports = 0
            blocked = bool(pr_ms) and self._waves.blocked_p(beat, admitted, leads, self._now)
            usual = admitted.average.before
            conduction.judge_block(pr_ms, beat, usual, blocked, flat, not self.fibrillating)
            if beat.label == "N":
                surveyed = admitted.average.surveyed
                steady = 6 * abs(beat.interval - surveyed) < surveyed
                conduction.judge_lengths(fields, steady and bool(pr_ms) and not self.fibrillating)
        conduction.note(fields, beat)

    def _report(self) -> Iterator[Event]:
        settings, usual = self._settings, self._waves.usual
        self._idle_reports += 1
        if self._idle_reports > 3:
            self._conduction = Conduction(settings["sex"])
        levels = {}
        for number, lead in enumerate(self._st):
            fields = lead.report(self.sqi_db_x10[number], self._now - self._lost_at[number] > 27)
            if fields["valid"]:
                levels[number] = fields["uv"]
            yield "st", self._now, fields
        holding = self._conduction.holding
        others = self._conduction.points + sum(self.pvc_rate >= rate for rate in (1, 6, 12))
        others += 3 if "av_block" in holding else "long_pr" in holding
        fields = ischemia(levels, settings["lead_i"], settings["lead_ii"], others)
        yield "ischemia", self._now, fields
        settled = usual.beats >= 12 and not self._off_blocks
        good = self._reaching(_CLEAR_DB_X10, self._connected) if settled else []
        self._watch.report({lead: self._template(lead) for lead in good})

"""Decide which candidates are beats: a strict pass, then a search back in order of score."""

from micropython import const

from monitor.clock import FIRST_INTERVAL, LONGEST_INTERVAL, elapsed
from monitor.detect.lead_detector import LeadCandidate, LeadDetector
from monitor.detect.mimics import DOUBTFUL, P_WAVE, PACER_PULSE, QRS
from monitor.fixed import clip, push, ranked, ratio
from monitor.network import Network, store
from monitor.signals import Block, filled

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.signals import Steps

_SAME_BEAT = const(30)  # Samples between two leads' sightings of one complex.
_REFRACTORY = const(62)  # 172 ms, so 300 bpm passes with room for jitter.
_RIVALRY = const(100)
_T_WAVE_REACH = const(150)
_UNSEEN = const(-72)  # The score of a complex in a lead that does not show it.
_STRICT = const(80)
_ACCEPTED = const(-6)  # Slightly under even odds: a missed beat is worse than an extra one.
_HOPELESS = const(-72)
_STRICT_AGE = const(130)  # By then any rival has been proposed, and its T wave has come.
_OVERDUE_AGE = const(340)  # No strict beat has closed the search: decide with what there is,
_SETTLED_AGE = const(280)  # for every candidate this old.
_HORIZON_AGE = const(90)
_KEPT = const(7)
_FEATURES = const(28)


class Candidate:
    """A possible beat, with each lead's sighting of it or None."""

    def __init__(self, lead_candidate: LeadCandidate, lead: int, lead_count: int) -> None:
        self.lead_candidates: list[LeadCandidate | None] = [None] * lead_count
        self.lead_candidates[lead] = self.best = lead_candidate
        self.lead = lead  # That of the best sighting.
        self.time = lead_candidate.time
        self.score = lead_candidate.score
        self.accepted = False


def _rivals(one: Candidate, other: Candidate) -> bool:
    return -_RIVALRY < elapsed(one.time, other.time) < _RIVALRY


class Search:
    """`beats` collects the accepted candidates in order; the caller empties it."""

    def __init__(self, leads: "list[LeadDetector]", network: Network) -> None:
        self.beats: list[Candidate] = []
        self._leads, self._network = leads, network
        self._features = bytearray(b"\x80" * _FEATURES)
        self._pending: list[Candidate] = []
        self._last: Candidate | None = None
        self._sure_time: int | None = None  # Of the last beat that was no doubtful one.
        self._block = Block(0)  # The latest.
        self._ended = False
        self._intervals = filled("H", _KEPT, FIRST_INTERVAL)  # Newest first.
        self._usual_interval = FIRST_INTERVAL
        self._irregularity = 64
        self._usual_score = _STRICT

    def steps(self) -> "Steps":
        """Take in each block's candidates, and decide those that are old enough."""
        pending = self._pending
        all_morphs = [detector.morphs for detector in self._leads]
        while True:
            block = yield
            now, self._block, block.undecided = block.now, block, pending
            block.latest_qrs, block.pacer_pulse, block.faint = None, None, False
            for morphs in all_morphs:
                if morphs.count:
                    self.propose(now)
                    break
            if pending:
                if elapsed(now, pending[0].time) >= _STRICT_AGE:
                    self._decide(now)
            elif self._last and elapsed(now, self._last.time) > LONGEST_INTERVAL:
                self._last = self._sure_time = None

    def propose(self, now: int) -> None:
        """Have each lead score its new candidates."""
        lead = 0
        for detector in self._leads:
            morphs = detector.morphs
            for index in range(morphs.count):
                if lead_candidate := detector.examine(morphs.candidates[index], now):
                    self._add(lead_candidate, lead)
            if detector.faint:
                self._block.faint, detector.faint = True, False
            lead += 1

    def flush(self, now: int) -> None:
        self._ended = True
        self._search_back(self._pending, now)
        self._settle(now - _STRICT_AGE)

    def likely_next(self) -> int | None:
        """The time of the first undecided candidate that is more likely a beat than not."""
        for candidate in self._pending:
            if candidate.score > 0:
                return candidate.time
        return None

    def _add(self, lead_candidate: LeadCandidate, lead: int) -> None:
        if self._last and elapsed(lead_candidate.time, self._last.time) < _REFRACTORY:
            return
        pending = self._pending
        place = 0
        for candidate in pending:
            offset = elapsed(lead_candidate.time, candidate.time)
            if -_SAME_BEAT <= offset <= _SAME_BEAT and candidate.lead_candidates[lead] is None:
                candidate.lead_candidates[lead] = lead_candidate
                self._weigh(candidate)
                return
            place += offset >= 0
        lead_count = len(self._leads)
        candidate = Candidate(lead_candidate, lead, lead_count)
        if lead_count > 1:
            self._weigh(candidate)
        pending.insert(place, candidate)

    def _decide(self, now: int) -> None:
        pending = self._pending
        strict = self._strict_pass(now)
        while strict:
            strict.accepted = True
            if strict is not pending[0]:
                self._search_back(pending[: pending.index(strict) + 1], now)
            self._settle(strict.time)
            strict = self._strict_pass(now)
        if pending and elapsed(now, pending[0].time) >= _OVERDUE_AGE:
            self._search_back(pending, now)
            self._settle(now - _SETTLED_AGE)

    def _weigh(self, candidate: Candidate) -> None:
        """Average the leads' scores by their weights, and go by the most telling sighting."""
        total = weights = 0
        telling = None
        for lead in range(len(self._leads)):
            lead_candidate, weight = candidate.lead_candidates[lead], self._leads[lead].weight()
            if lead_candidate is None:
                total += weight * _UNSEEN
            else:
                weight = weight or 1
                total += weight * lead_candidate.score
                say = weight * (lead_candidate.score - _HOPELESS)
                if telling is None or say > telling:
                    telling = say
                    candidate.best, candidate.lead = lead_candidate, lead
            weights += weight
        candidate.score = total // weights

    def _strict_pass(self, now: int) -> Candidate | None:
        """The first candidate that is a beat whatever the rhythm."""
        for candidate in self._pending:
            if candidate.score >= _STRICT:
                if (
                    min(elapsed(now, candidate.time), elapsed(now, candidate.best.time))
                    < _STRICT_AGE
                ):
                    break
                if not self._may_be_t_wave(candidate) and not self._outdone(candidate):
                    return candidate
        return None

    def _may_be_t_wave(self, candidate: Candidate) -> bool:
        """Very close to the last beat, or within reach of its T wave and much less steep."""
        last = self._last
        if last is None:
            return False
        delay = elapsed(candidate.time, last.time)
        gentler = candidate.best.slope < last.best.slope - 8
        return delay < _T_WAVE_REACH * 2 // 3 or (delay < _T_WAVE_REACH and gentler)

    def _outdone(self, candidate: Candidate) -> bool:
        for rival in self._pending:
            if rival.score > candidate.score and _rivals(rival, candidate):
                return True
        return False

    def _search_back(self, region: "list[Candidate]", now: int) -> None:
        """Judge the candidates from the best down, each between the beats accepted so far."""
        order = [(-each.score, place) for place, each in enumerate(region) if not each.accepted]
        order.sort()
        for negated_score, place in order:
            if -negated_score < _HOPELESS:
                break
            candidate = region[place]
            before, after = self._last, None
            rival = _HOPELESS
            for other_place, other in enumerate(region):
                if other.accepted and other_place < place:
                    before = other
                elif other.accepted:
                    after = other
                    break
                elif other_place != place and _rivals(other, candidate):
                    rival = max(rival, other.score)
            candidate.accepted = self._judge(candidate, before, after, rival, now)

    def _judge(
        self,
        candidate: Candidate,
        before: Candidate | None,
        after: Candidate | None,
        rival: int,
        now: int,
    ) -> bool:
        since = elapsed(candidate.time, before.time) if before else LONGEST_INTERVAL
        until = elapsed(after.time if after else now - _HORIZON_AGE, candidate.time)
        if since < _REFRACTORY or (after and until < _REFRACTORY):
            return False
        until = max(until, 0)
        own, usual = candidate.best, self._usual_interval
        detector = self._leads[candidate.lead]
        earlier, later = before or candidate, after or candidate
        values = (
            candidate.score,
            rival,
            earlier.score >> 1,
            later.score >> 1,
            self._usual_score >> 1,
            64 if after else -64,
            since - 190,
            until - 190,
            (since >> 2) - 128,
            ratio(since, usual),
            ratio(until, usual),
            ratio(since + until, usual) - 64,
            ratio(self._intervals[0], usual),
            ratio(usual, FIRST_INTERVAL),
            (self._irregularity << 1) - 64,
            own.height << 1,
            own.slope << 1,
            (own.height - earlier.best.height) << 1,
            (own.slope - earlier.best.slope) << 1,
            (own.height - later.best.height) << 1,
            (own.slope - later.best.slope) << 1,
            own.similarity - 128,
            (own.width - 40) << 1,
            detector.clarity() << 1,
            (detector.drift() + 64) << 1,
            detector.familiarity - 64,
            own.odd_similarity - 128,
            (earlier.best.similarity + later.best.similarity >> 1) - 128,
        )
        store(self._features, 0, values)
        return self._network.run(self._features) >= _ACCEPTED

    def _settle(self, until: int) -> None:
        """Keep the accepted candidates up to a time, drop the others, and reopen the rest."""
        pending = self._pending
        while pending and elapsed(pending[0].time, until) <= 0:
            candidate = pending.pop(0)
            if candidate.accepted and (verdict := self._unmask(candidate)) <= DOUBTFUL:
                self._accept(candidate, verdict == QRS)
        while pending and self._last and elapsed(pending[0].time, self._last.time) < _REFRACTORY:
            pending.pop(0)
        for candidate in pending:
            candidate.accepted = False

    def _unmask(self, candidate: Candidate) -> int:
        """The verdict of `mimics`. Nothing is learnt from a candidate that it refuses."""
        own, detector, sure_time = candidate.best, self._leads[candidate.lead], self._sure_time
        since = LONGEST_INTERVAL if sure_time is None else elapsed(own.time, sure_time)
        until = LONGEST_INTERVAL
        for later in self._pending:
            if later.lead_candidates[candidate.lead] and elapsed(later.time, own.time) > _SAME_BEAT:
                until = elapsed(later.time, own.time)
                break
        cut, known = self._ended or not detector.weight(), detector.mimics.known
        verdict = detector.mimics.judge(own, since, until, cut)
        if verdict == QRS or (verdict == DOUBTFUL and known and not cut):
            self._block.latest_qrs = own.time
        elif verdict == DOUBTFUL or (verdict == P_WAVE and not known):
            self._block.faint = True
        elif verdict == PACER_PULSE:
            self._block.pacer_pulse = own.time
        return verdict

    def _accept(self, candidate: Candidate, sure: bool) -> None:
        if sure:
            self._sure_time = candidate.best.time
        if self._last:
            interval = elapsed(candidate.time, self._last.time)
            push(self._intervals, _KEPT, interval)
            surprise = clip(abs(ratio(interval, self._usual_interval)), 0, 96)
            self._irregularity += (surprise - self._irregularity + 4) >> 3
            self._usual_interval = ranked(self._intervals, _KEPT, _KEPT // 2)
        self._usual_score += (candidate.score - self._usual_score) >> 2
        for lead in range(len(self._leads)):
            self._leads[lead].learn(candidate.lead_candidates[lead], sure)
        self._last = candidate
        self.beats.append(candidate)

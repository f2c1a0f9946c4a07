"""Reference for the strict pass, the T-wave tests and the ordered search back."""

from dataclasses import dataclass
from itertools import takewhile
from statistics import median_low

from cardiolet.check.reference.lead_detector import LeadCandidate, LeadDetector
from cardiolet.check.reference.mimics import Mimics, Verdict
from cardiolet.check.reference.network import Network, ratio

_REFRACTORY = 62
_RIVALRY = 100
_HOPELESS = -72
_FORGOTTEN = 21600


@dataclass(eq=False)
class Candidate:
    time: int
    lead_candidates: dict[int, LeadCandidate]
    """By lead."""
    lead: int
    score: int = 0

    @property
    def best(self) -> LeadCandidate:
        return self.lead_candidates[self.lead]


class Search:
    def __init__(self, leads: list[LeadDetector], network: Network, paced: bool) -> None:
        self._mimics = [Mimics(lead.wide, paced) for lead in leads]
        self._sure_time: int | None = None
        self._leads, self._network = leads, network
        self._pending: list[Candidate] = []
        self._last: Candidate | None = None
        self._intervals = [288] * 7
        self._irregularity, self._usual_score = 64, 80

    @property
    def likely_next(self) -> int | None:
        return next((each.time for each in self._pending if each.score > 0), None)

    def add(self, lead_candidate: LeadCandidate, lead: int) -> None:
        if self._last and lead_candidate.time - self._last.time < _REFRACTORY:
            return
        for candidate in self._pending:
            if (
                abs(lead_candidate.time - candidate.time) <= 30
                and lead not in candidate.lead_candidates
            ):
                break
        else:
            candidate = Candidate(lead_candidate.time, {}, lead)
            self._pending = sorted([*self._pending, candidate], key=lambda each: each.time)
        candidate.lead_candidates[lead] = lead_candidate
        seen = {index: each.score for index, each in sorted(candidate.lead_candidates.items())}
        weights = [max(each.weight, index in seen) for index, each in enumerate(self._leads)]
        scores = (weight * seen.get(index, -72) for index, weight in enumerate(weights))
        candidate.score = sum(scores) // sum(weights)
        candidate.lead = max(seen, key=lambda index: weights[index] * (seen[index] - _HOPELESS))

    def step(self, now: int) -> list[Candidate]:
        """The beats that can be settled by now."""
        if not self._pending and self._last and now - self._last.time > _FORGOTTEN:
            self._last = self._sure_time = None
        beats = []
        while strict := self._first_strict(now):
            region = self._pending[: self._pending.index(strict) + 1]
            beats += self._settle(self._search_back(region, {strict}, now), strict.time)
        if self._pending and now - self._pending[0].time >= 340:
            beats += self._settle(self._search_back(self._pending, set(), now), now - 280)
        return beats

    def _first_strict(self, now: int) -> Candidate | None:
        sure = (each for each in self._pending if each.score >= 80)
        ripe = takewhile(lambda each: now - max(each.time, each.best.time) >= 130, sure)
        return next(filter(self._is_strict, ripe), None)

    def _is_strict(self, candidate: Candidate) -> bool:
        if self._last:
            gentler = candidate.best.slope < self._last.best.slope - 8
            if candidate.time - self._last.time < (150 if gentler else 100):
                return False
        return not any(
            rival.score > candidate.score and abs(rival.time - candidate.time) < _RIVALRY
            for rival in self._pending
        )

    def _search_back(
        self, region: list[Candidate], accepted: set[Candidate], now: int
    ) -> set[Candidate]:
        for candidate in sorted(region, key=lambda each: -each.score):
            if candidate in accepted or candidate.score < _HOPELESS:
                continue
            place = region.index(candidate)
            earlier = [each for each in region[:place] if each in accepted]
            after = next((each for each in region[place:] if each in accepted), None)
            rivals = [
                each.score
                for each in region[: region.index(after) if after else None]
                if each not in accepted
                and each is not candidate
                and abs(each.time - candidate.time) < _RIVALRY
            ]
            before = earlier[-1] if earlier else self._last
            if self._judge(candidate, before, after, max([_HOPELESS, *rivals]), now):
                accepted.add(candidate)
        return accepted

    def _judge(
        self,
        candidate: Candidate,
        before: Candidate | None,
        after: Candidate | None,
        rival: int,
        now: int,
    ) -> bool:
        since = candidate.time - before.time if before else _FORGOTTEN
        until = max((after.time if after else now - 90) - candidate.time, 0)
        if since < _REFRACTORY or (after and until < _REFRACTORY):
            return False
        own, lead, usual = candidate.best, self._leads[candidate.lead], median_low(self._intervals)
        neighbours = before or candidate, after or candidate
        features = [
            *(candidate.score, rival, *(each.score // 2 for each in neighbours)),
            *(self._usual_score // 2, 64 if after else -64),
            *(since - 190, until - 190, since // 4 - 128),
            *(ratio(since, usual), ratio(until, usual), ratio(since + until, usual) - 64),
            *(ratio(self._intervals[-1], usual), ratio(usual, 288), 2 * self._irregularity - 64),
            *(2 * own.height, 2 * own.slope),
        ]
        for each in neighbours:
            features += [2 * (own.height - each.best.height), 2 * (own.slope - each.best.slope)]
        features += [
            *(own.similarity - 128, 2 * (own.width - 40)),
            *(2 * lead.clarity, 2 * (lead.drift + 64), lead.familiarity - 64),
            own.odd_similarity - 128,
            sum(each.best.similarity for each in neighbours) // 2 - 128,
        ]
        return self._network(features)[0] >= -6

    def _unmask(self, beat: Candidate) -> Verdict:
        time, later = beat.best.time, self._pending[self._pending.index(beat) + 1 :]
        since = _FORGOTTEN if self._sure_time is None else time - self._sure_time
        later = [each for each in later if beat.lead in each.lead_candidates]
        until = next((each.time - time for each in later if each.time - time > 30), _FORGOTTEN)
        cut = not self._leads[beat.lead].weight
        return self._mimics[beat.lead].judge(beat.best, since, until, cut)

    def _settle(self, accepted: set[Candidate], until: int) -> list[Candidate]:
        beats = []
        for beat in [each for each in self._pending if each in accepted and each.time <= until]:
            verdict = self._unmask(beat)
            if verdict is Verdict.MIMIC:
                continue
            beats.append(beat)
            if verdict is Verdict.QRS:
                self._sure_time = beat.best.time
            if self._last:
                interval = beat.time - self._last.time
                surprise = min(abs(ratio(interval, median_low(self._intervals))), 96)
                self._irregularity += (surprise - self._irregularity + 4) // 8
                self._intervals = [*self._intervals[1:], interval]
            self._usual_score += (beat.score - self._usual_score) // 4
            for index, lead in enumerate(self._leads):
                if lead.learn(beat.lead_candidates.get(index)) and verdict is Verdict.QRS:
                    self._mimics[index].learn(beat.lead_candidates[index])
            self._last = beat
        if self._last:
            until = max(until, self._last.time + _REFRACTORY - 1)
        self._pending = [each for each in self._pending if each.time > until]
        return beats

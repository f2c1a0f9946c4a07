"""The beat-by-beat comparison of ANSI/AAMI EC57. Its counts equal those of WFDB's bxb."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from cardiolet.evaluate.counts import Counts
from cardiolet.evaluate.timeline import (
    LEARNING_SECONDS,
    NEVER,
    AnnotatedBeat,
    Timeline,
    match_window,
    read_timeline,
    within,
)
from cardiolet.formats.annotations import Annotation

BEATS = "NSVFQ"
NO_BEAT = "OX"  # X: during a shutdown.


class _Step(Enum):
    MATCH = auto()
    MISSED = auto()
    EXTRA = auto()


class Pair(NamedTuple):
    """A reference beat and the test beat that matches it. Either may be absent: O or X."""

    reference: str
    test: str
    reference_sample: int | None
    test_sample: int | None

    @property
    def sample(self) -> int:
        return (self.test_sample or 0) if self.reference_sample is None else self.reference_sample


@dataclass(frozen=True)
class BeatComparison:
    pairs: list[Pair]
    shutdown_seconds: float
    rr_error_ms: float | None
    """The root mean square difference between the two files' intervals, at every pair."""

    @cached_property
    def matrix(self) -> Counter[tuple[str, str]]:
        """Pairs counted by (reference class, test class)."""
        return Counter((pair.reference, pair.test) for pair in self.pairs)

    def count(self, reference: str, test: str) -> int:
        return sum(self.matrix[row, column] for row in reference for column in test)

    @property
    def qrs(self) -> Counts:
        return Counts(
            self.count(BEATS, BEATS), self.count(BEATS, NO_BEAT), self.count(NO_BEAT, BEATS)
        )

    @property
    def v(self) -> Counts:
        """A V on a fusion or unknown beat counts neither way."""
        return Counts(self.count("V", "V"), self.count("V", "NSFQOX"), self.count("NSOX", "V"))

    @property
    def s(self) -> Counts:
        return Counts(self.count("S", "S"), self.count("S", "NVFQOX"), self.count("NVFOX", "S"))


def compare_beats(
    reference: Sequence[Annotation],
    test: Sequence[Annotation],
    fs: float,
    length: int | None = None,
    start_seconds: float = LEARNING_SECONDS,
) -> BeatComparison:
    """Compare from `start_seconds` to sample `length`, or to the end of both files."""
    truth, found = read_timeline(reference, fs), read_timeline(test, fs)
    start = round(start_seconds * fs)
    last_mark = max((marks[-1].sample for marks in (reference, test) if marks), default=0)
    end = last_mark if length is None else length
    pairs, rr_errors = [], []
    for i, j, step in _match(truth.beats, found.beats, start, end, match_window(fs)):
        if step is _Step.MATCH:
            real, seen = truth.beats[i], found.beats[j]
            pairs.append(Pair(real.label, seen.label, real.sample, seen.sample))
        elif step is _Step.MISSED:
            sample, label = truth.beats[i]
            pairs.append(Pair(label, _absence(found, sample), sample, None))
        elif not within(truth.fibrillation, found.beats[j].sample):
            sample, label = found.beats[j]
            pairs.append(Pair(_absence(truth, sample), label, None, sample))
        if (real_rr := _interval(truth, i)) and (seen_rr := _interval(found, j)):
            rr_errors.append((seen_rr - real_rr) / fs * 1000)
    shutdown = sum(max(0, min(stop, end) - max(begin, start)) for begin, stop in found.shutdowns)
    rr_error_ms = math.hypot(*rr_errors) / math.sqrt(len(rr_errors)) if rr_errors else None
    return BeatComparison(pairs, shutdown / fs, rr_error_ms)


def _match(
    reference: list[AnnotatedBeat], test: list[AnnotatedBeat], start: int, end: int, window: int
) -> Iterator[tuple[int, int, _Step]]:
    """Walk through both files, giving the index of the next beat in each and what became of it."""
    real = [beat.sample for beat in reference] + [NEVER] * 3
    seen = [beat.sample for beat in test] + [NEVER] * 3
    i, j = bisect_left(real, start), bisect_left(seen, start)

    # A pair may straddle the end of the learning period, either way round.
    lead = real[i] - seen[j - 1] if j else NEVER
    if lead <= window and lead < abs(real[i] - seen[j]) and real[i] <= end:
        yield i, j - 1, _Step.MATCH
        i += 1
    elif (
        start and seen[j] - start <= window and abs(real[i] - seen[j + 1]) < abs(real[i] - seen[j])
    ):
        j += 1

    while min(real[i], seen[j]) <= end:
        if seen[j] < real[i]:
            matched = _belong_together(seen[j], seen[j + 1], real[i], real[i + 1], window)
        else:
            matched = _belong_together(real[i], real[i + 1], seen[j], seen[j + 1], window)
        if matched:
            yield i, j, _Step.MATCH
            i, j = i + 1, j + 1
        elif seen[j] < real[i]:
            yield i, j, _Step.EXTRA
            j += 1
        else:
            yield i, j, _Step.MISSED
            i += 1


def _belong_together(early: int, rival: int, late: int, after_late: int, window: int) -> bool:
    """A near beat is the match, unless the next in its file is nearer and has no better partner."""
    distance, rival_distance = late - early, abs(late - rival)
    return distance <= window and (
        distance < rival_distance or abs(after_late - rival) < rival_distance
    )


def _absence(timeline: Timeline, sample: int) -> str:
    return "X" if within(timeline.shutdowns, sample) else "O"


def _interval(timeline: Timeline, index: int) -> int | None:
    """Samples since the beat before, unless fibrillation or a shutdown came between."""
    if not 0 < index < len(timeline.beats):
        return None
    before, now = timeline.beats[index - 1].sample, timeline.beats[index].sample
    breaks = timeline.fibrillation + timeline.shutdowns
    return None if any(before <= start < now for start, _ in breaks) else now - before

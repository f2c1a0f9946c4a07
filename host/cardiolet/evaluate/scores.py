"""All the EC57 figures for one record, or summed over many."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from cardiolet.evaluate.beats import BEATS, NO_BEAT, BeatComparison, compare_beats
from cardiolet.evaluate.counts import Counts, Overlaps, percent
from cardiolet.evaluate.episodes import compare_episodes
from cardiolet.evaluate.runs import RUN_LENGTHS, compare_runs
from cardiolet.evaluate.timeline import LEARNING_SECONDS
from cardiolet.formats.annotations import Annotation

BEAT_KINDS = ("qrs", "v", "s")


@dataclass(frozen=True)
class Scores:
    beats: dict[str, Counts] = field(default_factory=lambda: dict.fromkeys(BEAT_KINDS, Counts()))
    runs: dict[str, Overlaps] = field(default_factory=dict)
    episodes: dict[str, Overlaps] = field(default_factory=dict)
    matrix: Counter[tuple[str, str]] = field(default_factory=Counter)
    shutdown_seconds: float = 0.0

    def __add__(self, other: "Scores") -> "Scores":
        return Scores(
            {kind: self.beats[kind] + other.beats[kind] for kind in BEAT_KINDS},
            _added(self.runs, other.runs),
            _added(self.episodes, other.episodes),
            self.matrix + other.matrix,
            self.shutdown_seconds + other.shutdown_seconds,
        )

    @property
    def missed_in_shutdown(self) -> dict[str, float | None]:
        """Percent of the reference's beats, of all classes and of each."""

        def share(classes: str) -> float | None:
            missed = sum(self.matrix[row, "X"] for row in classes)
            return percent(missed, sum(n for (row, _), n in self.matrix.items() if row in classes))

        return {"all": share(BEATS)} | {label: share(label) for label in "NSVF"}

    def as_json(self) -> dict[str, Any]:
        classes = BEATS + NO_BEAT
        return {kind: counts.as_json() for kind, counts in self.beats.items()} | {
            "runs": {name: counts.as_json() for name, counts in self.runs.items()},
            "episodes": {name: counts.as_json() for name, counts in self.episodes.items()},
            "shutdown": {
                "seconds": self.shutdown_seconds,
                "missed_percent": self.missed_in_shutdown,
            },
            "matrix": {
                row: {col.lower(): self.matrix[row, col] for col in classes} for row in classes
            },
        }


def total(scores: Iterable[Scores]) -> Scores:
    """The gross figures: every beat counts alike, whichever record it is in."""
    return sum(scores, Scores())


def score(
    reference: Sequence[Annotation],
    test: Sequence[Annotation],
    fs: float,
    length: int,
    start_seconds: float = LEARNING_SECONDS,
) -> tuple[Scores, BeatComparison]:
    beats = compare_beats(reference, test, fs, length, start_seconds)
    runs, episodes = {}, {}
    for kind in ("V", "S"):
        compared = compare_runs(reference, test, fs, length, kind, start_seconds)
        runs |= {
            f"{kind.lower()}_{category}": compared.counts(category) for category in RUN_LENGTHS
        }
    for rhythm in ("AF", "VF"):
        found = compare_episodes(reference, test, fs, length, rhythm, start_seconds)
        episodes[f"{rhythm.lower()}_episodes"] = found.episodes
        episodes[f"{rhythm.lower()}_seconds"] = found.seconds
    counts = {"qrs": beats.qrs, "v": beats.v, "s": beats.s}
    return Scores(counts, runs, episodes, beats.matrix, beats.shutdown_seconds), beats


def _added(first: dict[str, Overlaps], second: dict[str, Overlaps]) -> dict[str, Overlaps]:
    return {
        name: first.get(name, Overlaps()) + second.get(name, Overlaps()) for name in first | second
    }

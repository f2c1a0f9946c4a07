"""Episodes of atrial and ventricular fibrillation, scored by count and duration as in EC57."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from cardiolet.evaluate.counts import Overlaps
from cardiolet.evaluate.timeline import LEARNING_SECONDS, NEVER, Span, read_timeline
from cardiolet.formats.annotations import Annotation

Kind = Literal["AF", "VF"]


@dataclass(frozen=True)
class EpisodeComparison:
    episodes: Overlaps
    """Any overlap is a match."""
    seconds: Overlaps


def compare_episodes(
    reference: Sequence[Annotation],
    test: Sequence[Annotation],
    fs: float,
    length: int,
    kind: Kind,
    start_seconds: float = LEARNING_SECONDS,
) -> EpisodeComparison:
    """AF reported during the reference's atrial flutter is neither right nor wrong."""
    scored = [(round(start_seconds * fs), length)]
    real = [part for span in find_episodes(reference, kind) for part in _common(span, scored)]
    seen = [part for span in find_episodes(test, kind) for part in _common(span, scored)]
    flutter = list(_rhythm_spans(reference, ("(AFL",))) if kind == "AF" else []
    found = [_overlap(span, seen) for span in real]
    confirmed = [_overlap(span, real) for span in seen]
    judged = [stop - start - _overlap((start, stop), flutter) for start, stop in seen]
    lasting = [stop - start for start, stop in real]
    columns = found, lasting, confirmed, judged
    return EpisodeComparison(
        Overlaps(*(sum(samples > 0 for samples in column) for column in columns)),
        Overlaps(*(sum(column) / fs for column in columns)),
    )


def find_episodes(annotations: Sequence[Annotation], kind: Kind) -> list[Span]:
    """First and last sample of each episode; the last is NEVER if it outlasts the file."""
    if kind == "AF":
        return list(_rhythm_spans(annotations, ("(AFIB", "(AF")))
    bracketed = read_timeline(annotations, fs=1).fibrillation
    return bracketed or list(_rhythm_spans(annotations, ("(VF", "(VFIB", "(VFL")))


def _rhythm_spans(annotations: Sequence[Annotation], names: tuple[str, ...]) -> Iterator[Span]:
    onset = None
    for mark in annotations:
        name = mark.note.strip()
        if mark.symbol not in "+[" or name == "(NOISE":  # In vfdb the rhythm goes on under noise.
            continue
        if name in names:
            onset = mark.sample if onset is None else onset
        elif onset is not None:
            yield onset, mark.sample
            onset = None
    if onset is not None:
        yield onset, NEVER


def _common(span: Span, others: list[Span]) -> list[Span]:
    parts = ((max(span[0], start), min(span[1], stop)) for start, stop in others)
    return [(start, stop) for start, stop in parts if start < stop]


def _overlap(span: Span, others: list[Span]) -> int:
    return sum(stop - start for start, stop in _common(span, others))

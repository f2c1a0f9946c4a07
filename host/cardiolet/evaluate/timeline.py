"""An annotation file as ANSI/AAMI EC57 sees it: beats of five classes, and spans without them."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cardiolet.formats.annotations import Annotation

LEARNING_SECONDS = 300.0
MATCH_SECONDS = 0.15
NEVER = sys.maxsize // 4

BEAT_CLASS = {
    symbol: beat_class
    for beat_class, symbols in {
        "N": "NLRB",
        "S": "AaJSjen",
        "V": "VrE",
        "F": "F",
        "Q": "Q/f?",
    }.items()
    for symbol in symbols
}

Span = tuple[int, int]


class AnnotatedBeat(NamedTuple):
    sample: int
    label: str


@dataclass(frozen=True)
class Timeline:
    beats: list[AnnotatedBeat]
    """Those outside fibrillation."""
    fibrillation: list[Span]
    shutdowns: list[Span]


def match_window(fs: float) -> int:
    return int(MATCH_SECONDS * fs + 0.5)


def within(spans: Iterable[Span], sample: int) -> bool:
    return any(start <= sample <= stop for start, stop in spans)


def starts_shutdown(mark: Annotation) -> bool:
    """A noise mark whose subtype says that both of the first two signals are unreadable."""
    return mark.symbol == "~" and mark.subtype & 0x30 == 0x30


def read_timeline(annotations: Sequence[Annotation], fs: float) -> Timeline:
    timeline = Timeline([], [], [])
    window = match_window(fs)
    last_activity = 0
    marks = iter(enumerate(annotations))
    for index, mark in marks:
        if mark.symbol in BEAT_CLASS:
            timeline.beats.append(AnnotatedBeat(mark.sample, BEAT_CLASS[mark.symbol]))
            last_activity = mark.sample
        elif mark.symbol == "[":
            last_activity = next((end.sample for _, end in marks if end.symbol == "]"), NEVER)
            timeline.fibrillation.append((mark.sample, last_activity))
        elif starts_shutdown(mark):
            after = annotations[index + 1] if index + 1 < len(annotations) else None
            if after is None:
                timeline.shutdowns.append((mark.sample, NEVER))
            elif after.symbol == "~" and not starts_shutdown(after):
                timeline.shutdowns.append((mark.sample, after.sample))
            else:  # A lone mark stands for the whole silence around it.
                stop = after.sample - window
                timeline.shutdowns.append((min(last_activity + window, stop), stop))
    return timeline

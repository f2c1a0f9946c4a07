"""The rhythm labels of the reference annotations, and the answers of the two challenges."""

import csv
from pathlib import Path
from typing import NamedTuple

from cardiolet.errors import InputError
from cardiolet.formats.annotations import Annotation

FIBRILLATION = ("VF", "VFIB", "VFL")


class RhythmEpisode(NamedTuple):
    name: str
    start: float
    stop: float


def spells(marks: list[Annotation], fs: float, seconds: float) -> list[RhythmEpisode]:
    """The record cut into rhythms, in seconds. Flutter and fibrillation are all called VF."""
    changes, underlying, bracketed = [(0.0, "N")], "N", False
    for mark in marks:
        if mark.symbol in ("[", "]"):
            bracketed = mark.symbol == "["
            underlying = "N" if underlying == "VF" else underlying
        elif mark.symbol == "+" and mark.note.startswith("("):
            underlying = mark.note[1:].strip("\0 ")
            underlying = "VF" if underlying in FIBRILLATION else underlying
        name = "VF" if bracketed else underlying
        if name != changes[-1][1]:
            changes.append((mark.sample / fs, name))
    stops = [start for start, _ in changes[1:]] + [seconds]
    return [
        RhythmEpisode(name, start, stop)
        for (start, name), stop in zip(changes, stops, strict=True)
        if stop > start
    ]


def alarm_answer(record: Path) -> tuple[str, bool]:
    """The type of a challenge2015 alarm and whether it was true, from the record's header."""
    lines = Path(f"{record}.hea").read_text("latin-1").splitlines()
    notes = [line.lstrip("# ").strip() for line in lines if line.startswith("#")]
    if len(notes) < 2 or notes[1] not in ("True alarm", "False alarm"):
        raise InputError(f"{record}.hea does not name an alarm and say whether it was true")
    return notes[0], notes[1] == "True alarm"


def short_record_answers(folder: Path) -> dict[str, str]:
    """The class of each challenge2017 record: N, A, O or ~."""
    try:
        with (folder / "REFERENCE.csv").open(newline="", encoding="utf-8-sig") as file:
            return {Path(row[0]).name: row[1].strip() for row in csv.reader(file) if len(row) > 1}
    except FileNotFoundError:
        raise InputError(f"{folder} has no REFERENCE.csv") from None

"""All that is said of a run: its verdicts, and the tables that show where it changed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from cardiolet.evaluate.compare.baseline import Results
from cardiolet.evaluate.compare.gate import Verdict
from cardiolet.evaluate.compare.marks import Difference, in_words
from cardiolet.evaluate.tables import Cell

LISTED_RECORDS = 8


class Table(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[Cell]]


@dataclass(frozen=True)
class Outcome:
    results: Results
    verdicts: list[Verdict]
    earlier: Results | None = None
    patients: int = 0
    differences: Mapping[str, list[Difference]] = field(default_factory=dict)
    sheets: Mapping[str, Path] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return f"{self.results['task']} on {Path(self.results['database']).name or 'this folder'}"

    @property
    def faults(self) -> list[str]:
        return [f"{each.name} {fault}" for each in self.verdicts for fault in each.faults]

    @property
    def errors(self) -> Mapping[str, str]:
        """Why each record that could not be scored was not."""
        return self.results.get("failed") or {}

    @property
    def word(self) -> str:
        return "INCOMPLETE" if self.errors else "FAILED" if self.faults else "passed"

    def as_json(self) -> dict[str, Any]:
        return {
            "passed": not (self.faults or self.errors),
            "earlier_firmware_hash": self.earlier and self.earlier.get("firmware_hash"),
            "figures": {verdict.name: verdict.as_json() for verdict in self.verdicts},
            "changed_marks": {name: len(found) for name, found in self.differences.items()},
        }

    def circumstances(self) -> str:
        records = f"{len(self.results['record_names'])} records of {self.patients} patients"
        now = _monitor(self.results)
        if self.earlier is None:
            return f"{records}; {now}."
        return f"{records}. Before: {_monitor(self.earlier)}. After: {now}."

    def tables(self) -> Iterator[Table]:
        tables = self._figures(), self._moves(), self._marks()
        return (table for table in tables if table.rows)

    def _figures(self) -> Table:
        if self.earlier is None:
            rows = [[v.name, v.figure.value, v.figure.unit, v.word] for v in self.verdicts]
            return Table("Figures", ["figure", "value", "unit", "verdict"], rows)
        rows: list[list[Cell]] = [
            [
                *(each.name, each.figure.unit, moved.before, moved.after),
                _signed(moved.difference),
                moved.interval and " to ".join(map(_signed, moved.interval)),
                each.word if each.is_held else f"({each.word})",
            ]
            for each in self.verdicts
            if (moved := each.change)
            and (each.faults or moved.moves or (each.is_held and moved.after is not None))
        ]
        headings = ["figure", "unit", "before", "after", "change", "95 % interval", "verdict"]
        return Table("Figures, with intervals over patients", headings, rows)

    def _moves(self) -> Table:
        held = [each for each in self.verdicts if each.is_held]
        rows: list[list[Cell]] = [
            [each.name, move.record, move.before, move.after, _signed(move.effect)]
            for each in sorted(held, key=lambda each: not each.faults)
            for move in (each.change.moves if each.change else [])
        ]
        headings = ["figure", "record", "before", "after", "effect on the whole"]
        return Table("Records that moved most", headings, rows)

    def _marks(self) -> Table:
        rows: list[list[Cell]] = []
        for name, found in list(self.differences.items())[:LISTED_RECORDS]:
            beats = sum(each.is_beat for each in found)
            rows.append([name, beats, len(found) - beats, in_words(found)])
        title = f"Beats and alarms that changed, in {len(self.differences)} records"
        return Table(title, ["record", "beats", "alarms", "how"], rows)


def _monitor(results: Results) -> str:
    settings = results.get("settings")
    changed = ", ".join(f"{k}={v}" for k, v in settings.items()) if type(settings) is dict else ""
    firmware = f"firmware {results.get('firmware_hash', 'not named')}"
    return f"{firmware} with {changed}" if changed else firmware


def _signed(value: float | None) -> str:
    return "-" if value is None else f"{value:+.2f}" if round(value, 2) else "0.00"

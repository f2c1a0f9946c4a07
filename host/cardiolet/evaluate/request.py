"""What `cardiolet evaluate` hands to a task."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from cardiolet.evaluate import batch
from cardiolet.formats import open_recording
from cardiolet.recording import Recording

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Request:
    folder: Path
    records: list[str]
    leads: str | None = None
    settings: Mapping[str, int | str] = field(default_factory=dict)
    jobs: int | None = None

    def open(self, record: str) -> Recording:
        """One of the records, with the leads that were asked for."""
        return open_recording(self.folder / record, leads=self.leads)

    def map(self, function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        """Apply a picklable function to each item on all cores, and keep their order."""
        items = list(items)
        done = dict(batch.as_finished(function, items, self.jobs, self.folder.name))
        return [done[index] for index in range(len(items))]

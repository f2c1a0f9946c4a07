"""What `cardiolet evaluate` hands to a task."""

import hashlib
import pickle
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from cardiolet.errors import InputError
from cardiolet.evaluate import batch, run_log
from cardiolet.formats.output import whole_file
from cardiolet.inputs import open_recording
from cardiolet.paths import FIRMWARE, cache_folder
from cardiolet.provenance import firmware_hash
from cardiolet.recording import Recording
from cardiolet.sim.runner import Probe, run_firmware
from cardiolet.timeline import Event

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Request:
    folder: Path
    records: list[str]
    leads: str | None = None
    settings: Mapping[str, int | str] = field(default_factory=dict)
    jobs: int | None = None
    scheduler: str | None = None
    gain: float = 1.0
    errors: Path | None = None
    """Where to draw the mistakes."""
    firmware: Path = FIRMWARE

    def open(self, record: str) -> Recording:
        """One of the records, with the leads and the gain that were asked for."""
        recording = open_recording(self.folder / record, leads=self.leads)
        if recording.shortfall:
            raise InputError(f"{self.folder / record}: {recording.shortfall}")
        if self.gain != 1:
            recording = replace(recording, capture=None)
        run_log.current().note_input(record, recording, self.folder / f"{record}.atr")
        return replace(recording, read=lambda start, stop: recording.read(start, stop) * self.gain)

    def run(
        self,
        recording: Recording,
        settings: Mapping[str, int | str] | None = None,
        *,
        record: str | None = None,
        probe: Probe | None = None,
    ) -> Iterator[Event]:
        """The events of the firmware on trial. `settings` overrule the user's.

        Name the `record` if the recording begins as it does, and `--compare` draws what changed.
        """
        settings = {**self.settings, **(settings or {})}
        events = run_firmware(recording, settings, probe=probe, firmware=self.firmware)
        return run_log.current().note_events(record, events) if record else events

    def map(self, function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        """Apply a picklable function to each item on all cores, and keep their order.

        Results are kept on disk until the last is in, so the same call resumes if interrupted.
        """
        items = list(items)
        checkpoint = _Checkpoint(self._identify(function, items))
        done = checkpoint.load()
        left = [index for index in range(len(items)) if index not in done]
        work = [items[index] for index in left]
        for at, result in batch.as_finished(
            partial(_logged, function), work, self.jobs, self.folder.name, self.scheduler
        ):
            done[left[at]] = result
            checkpoint.save(left[at], result)
        checkpoint.clear()
        outcomes = [done[index] for index in range(len(items))]
        for _, log in outcomes:
            run_log.current().update(log)
        return [result for result, _ in outcomes]

    def _identify(self, function: Callable[..., Any], items: list[Any]) -> str:
        files = sorted(path for path in self.folder.rglob("*") if path.is_file())
        data = [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in files]
        return hashlib.sha256(
            pickle.dumps(
                (function, items, data, batch.code_version(), firmware_hash(self.firmware))
            )
        ).hexdigest()


def _logged(function: Callable[[_Item], _Result], item: _Item) -> tuple[_Result, run_log.RunLog]:
    """A worker's log travels back with its result."""
    with run_log.opened() as log:
        return function(item), log


class _Checkpoint:
    """Only ever a saving of time, so a cache that cannot be used is passed over."""

    def __init__(self, name: str) -> None:
        self._folder = cache_folder("unfinished") / name

    def load(self) -> dict[int, Any]:
        done = {}
        for path in self._folder.glob("[0-9]*"):
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                done[int(path.name)] = pickle.loads(path.read_bytes())
        return done

    def save(self, index: int, result: Any) -> None:
        with suppress(OSError), whole_file(self._folder / str(index)) as draft:
            draft.write_bytes(pickle.dumps(result))

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

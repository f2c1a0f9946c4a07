"""Write a capture, and open it again."""

import json
import math
import re
import secrets
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from cardiolet.errors import InputError
from cardiolet.formats.capture import blocks
from cardiolet.formats.capture.blocks import FRAMES, RATE_HZ, Heading, Layout
from cardiolet.formats.capture.edf import EdfLayout
from cardiolet.formats.capture.wfdb import WfdbLayout
from cardiolet.formats.edf import start_of
from cardiolet.formats.wfdb_header import read_header
from cardiolet.recording import Capture, Recording, Signal
from cardiolet.timeline import Event

VERSION = 1


def log_path(path: Path) -> Path:
    return path.with_suffix(".capture.jsonl")


def files_of(path: Path) -> list[Path]:
    """What a capture at `path` consists of. Raises InputError for a name that cannot be one."""
    if path.suffix.lower() == ".edf":
        return [path, log_path(path)]
    if path.suffix != ".hea" or not re.fullmatch(r"[A-Za-z0-9_-]+", path.stem):
        raise InputError(
            f"{path}: name a capture NAME.edf, or NAME.hea with letters, digits, _ and -"
        )
    return [path, path.with_suffix(".dat"), log_path(path)]


class CaptureWriter:
    """Every block is on disk at once, so a capture that is cut off can still be read."""

    def __init__(self, path: Path, lead_names: Sequence[str], settings: Mapping[str, Any]) -> None:
        self.block_count = 0
        names = tuple(re.sub(r"[^A-Za-z0-9+-]", "_", name)[:11] or "ECG" for name in lead_names)
        heading = Heading(secrets.token_hex(8), names, datetime.now())
        self._layout = _layout(path, heading)
        path.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            self._log = stack.enter_context(log_path(path).open("w", encoding="utf-8", buffering=1))
            self._data = stack.enter_context(self._layout.data_path.open("wb"))
            self._layout.write_header(self._data, None)
            facts = {"id": heading.identity, "leads": names, "settings": dict(settings)}
            self.log({"type": "capture", "t": 0.0, "version": VERSION} | facts)
            self._files = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._files:
            self._layout.write_header(self._data, self.block_count)

    def log(self, event: Event) -> None:
        self._log.write(json.dumps(event) + "\n")

    def add(self, frames: bytes, flags: int, pulse: Sequence[int] | None) -> None:
        block = blocks.from_frames(frames, flags, pulse)
        self._data.write(self._layout.encode(block, self.block_count))
        self._data.flush()
        self.block_count += 1


def open_capture(path: Path, to_seconds: float | None = None) -> Recording | None:
    """None unless this is a capture with its own log beside it."""
    if path.suffix.lower() not in (".hea", ".edf") or not (facts := _read_facts(log_path(path))):
        return None
    names = tuple(facts["leads"])
    layout = _layout(path, Heading(facts["id"], names, datetime.min))
    with path.open("rb") as file:
        if facts["id"].encode() not in (header := file.read(4096)):
            return None
    count = (layout.data_path.stat().st_size - layout.header_bytes) // layout.block_bytes
    claimed = layout.claimed_blocks()
    short = f"the file is short: it holds {count} of the {claimed} blocks that its header claims"
    if count <= 0:
        raise InputError("the capture is empty")
    length = math.ceil(round(min(count * FRAMES, (to_seconds or math.inf) * RATE_HZ), 6))

    def read_blocks(first: int, wanted: int) -> np.ndarray:
        """The last block is repeated beyond the end."""
        numbers = np.minimum(np.arange(first, first + max(wanted, 1)), count - 1)
        size, offset = layout.block_bytes, layout.header_bytes + numbers[0] * layout.block_bytes
        data = np.fromfile(layout.data_path, np.uint8, (np.ptp(numbers) + 1) * size, offset=offset)
        return layout.decode(data.reshape(-1, size))[numbers - numbers[0]][:wanted]

    def read(start: int, stop: int) -> Signal:
        first, skipped = divmod(start, FRAMES)
        mv = blocks.millivolts(read_blocks(first, math.ceil(stop / FRAMES) - first))
        return mv[skipped : skipped + stop - start, : len(names)]

    def read_pulse(start: int, stop: int) -> Signal:
        first, skipped = divmod(start, FRAMES)
        held = blocks.held_pulse(read_blocks(first, math.ceil(stop / FRAMES) - first))
        return np.where(held, held, np.nan).ravel()[skipped : skipped + stop - start]

    has_pulse = any(read_blocks(at, 800)["pulse"].any() for at in range(0, count, 800))
    return Recording(
        path.stem,
        RATE_HZ,
        length,
        names,
        read,
        read_pulse if has_pulse else None,
        shortfall=short if count < claimed and length == count * FRAMES else None,
        capture=Capture(facts["settings"], read_blocks),
        start=read_header(path).start if path.suffix.lower() == ".hea" else start_of(header),
    )


def _layout(path: Path, heading: Heading) -> Layout:
    return (EdfLayout if path.suffix.lower() == ".edf" else WfdbLayout)(path, heading)


def _read_facts(path: Path) -> dict[str, Any] | None:
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            facts = json.loads(file.readline(1 << 16))
    except ValueError:
        facts = None
    match facts:
        case {"version": int(version)} if version != VERSION:
            raise InputError(f"{path.name} is of version {version}; this Cardiolet reads {VERSION}")
        case {"id": str(), "leads": [*leads], "settings": dict()} if 1 <= len(leads) <= 3:
            return facts | {"leads": [str(name) for name in leads]}
    raise InputError(f"{path.name} is damaged; without it the signals can still be read")

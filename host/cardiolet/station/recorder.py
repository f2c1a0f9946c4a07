"""Captures what a running monitor is given, and what it makes of it."""

import itertools
import math
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import Any

from cardiolet.errors import TargetError
from cardiolet.formats.capture.blocks import GAP
from cardiolet.formats.capture.files import CaptureWriter
from cardiolet.link import Connection, Frames, Lost
from cardiolet.timeline import CLOCK_MASK, SAMPLE_HZ, SAMPLES_PER_BLOCK, Event, shifted

STREAMS = ("events", "frames")
BLOCK_SECONDS = SAMPLES_PER_BLOCK / SAMPLE_HZ

_LONGEST_GAP_BLOCKS = 800
_RESTART_MESSAGES = 1000
_INTERVENTIONS = {
    "setting": "a setting was changed",
    "relearn": "the monitor was told to relearn",
    "restart": "the analysis restarted",
}


def record(
    board: Connection,
    path: Path,
    lead_names: Sequence[str],
    warn: Callable[[str], None],
    seconds: float | None = None,
    restart: bool = True,
) -> Generator[float]:
    """Yields the seconds captured after each block. The files are finished however it ends.

    A replay starts with nothing learnt, so with `restart` the monitor does too.
    """
    settings = _restart(board) if restart else board.info["settings"]
    wanted = math.inf if seconds is None else math.ceil(round(seconds / BLOCK_SECONDS, 6))
    start: int | None = None
    events: list[Event] = []  # They come just before their block.
    with CaptureWriter(path, lead_names, settings) as writer:
        for message in board:
            now = f"{writer.block_count * BLOCK_SECONDS:.1f} s"
            if isinstance(message, Lost):
                warn(f"the link lost {message.packets} packets at {now}")
            elif isinstance(message, dict):
                events.append(message)
                if cause := _INTERVENTIONS.get(message["type"]):
                    warn(f"{cause} at {now}, so a replay will differ from there")
            elif isinstance(message, Frames):
                start = message.time - SAMPLES_PER_BLOCK if start is None else start
                expected = start + (writer.block_count + 1) * SAMPLES_PER_BLOCK
                missing = ((message.time - expected) & CLOCK_MASK) // SAMPLES_PER_BLOCK
                if missing > _LONGEST_GAP_BLOCKS:
                    raise TargetError(f"the board was reset at {now}")
                for _ in range(missing):
                    writer.add(bytes(len(message.frames)), GAP, None)
                writer.add(message.frames, message.flags, message.pulse)
                for event in events:
                    writer.log(shifted(event, -start))
                events.clear()
                yield writer.block_count * BLOCK_SECONDS
                if writer.block_count >= wanted:
                    return


def _restart(board: Connection) -> dict[str, Any]:
    """Pass over everything before the restart, and return the settings then in force."""
    settings = dict(board.info["settings"])
    board.command("restart")
    for message in itertools.islice(board, _RESTART_MESSAGES):
        match message:
            case {"type": "setting", "key": key, "value": value}:
                settings[key] = value
            case {"type": "restart", "cause": "host"}:
                return settings
    raise TargetError("the monitor did not restart")

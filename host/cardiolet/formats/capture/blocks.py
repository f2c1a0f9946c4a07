"""The 75 ms blocks of a capture, and what a file format has to do with them."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from cardiolet.recording import Signal

FRAMES = 40
RATE_HZ = 1600 / 3
ZERO_CODE = 0x798000
CODES_PER_MV = 11612.16
GAP = 0x100

BLOCK = np.dtype(
    [
        ("status", np.int32, FRAMES),  # The chip's own byte.
        ("codes", np.int32, (FRAMES, 3)),
        ("flags", np.int32),  # As in firmware/monitor/signals.py.
        ("pulse", np.int32, 3),  # All zero when there is none.
    ]
)
PULSE_OF_FRAME = np.arange(FRAMES) * 3 // FRAMES

_SHIFTS = np.array([16, 8, 0])


class Heading(NamedTuple):
    identity: str
    lead_names: tuple[str, ...]
    start: datetime


class Layout:
    """Blocks of one size, one after another."""

    data_path: Path
    header_bytes: int
    block_bytes: int

    def write_header(self, data: BinaryIO, block_count: int | None) -> None:
        """Called before the first block with None, and again after the last."""
        raise NotImplementedError

    def claimed_blocks(self) -> int:
        """0 or less if the header was never finished."""
        raise NotImplementedError

    def encode(self, block: np.ndarray, number: int) -> bytes:
        raise NotImplementedError

    def decode(self, rows: np.ndarray) -> np.ndarray:
        """From a row of bytes for each block."""
        raise NotImplementedError


def empty(count: int) -> np.ndarray:
    made = np.zeros(count, BLOCK)
    made["codes"] = ZERO_CODE
    return made


def from_frames(frames: bytes, flags: int, pulse: Sequence[int] | None) -> np.ndarray:
    wire = np.frombuffer(frames, np.uint8).reshape(FRAMES, 10)
    codes = (wire[:, 1:].reshape(FRAMES, 3, 3).astype(np.int32) << _SHIFTS).sum(axis=2)
    return np.array((wire[:, 0], codes, flags, pulse or (0, 0, 0)), BLOCK)


def to_frames(blocks: np.ndarray) -> np.ndarray:
    """A row of ten bytes a conversion. Those of a gap are zero, as from a dead bus."""
    channels = (blocks["codes"][..., np.newaxis] >> _SHIFTS).reshape(-1, FRAMES, 9)
    wire = np.concatenate((blocks["status"][..., np.newaxis], channels), axis=2).astype(np.uint8)
    wire[blocks["flags"] & GAP > 0] = 0
    return wire.reshape(-1, 10)


def millivolts(blocks: np.ndarray) -> Signal:
    lost = blocks["flags"][:, np.newaxis, np.newaxis] & (GAP | 1 << np.arange(3))
    return np.where(lost, np.nan, (blocks["codes"] - ZERO_CODE) / CODES_PER_MV).reshape(-1, 3)


def held_pulse(blocks: np.ndarray) -> np.ndarray:
    return blocks["pulse"][..., PULSE_OF_FRAME]

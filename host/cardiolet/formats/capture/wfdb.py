"""A capture as a WFDB record in format 24: the leads, PLETH, and STATUS."""

import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cardiolet.formats.capture import blocks
from cardiolet.formats.capture.blocks import (
    CODES_PER_MV,
    FRAMES,
    RATE_HZ,
    ZERO_CODE,
    Heading,
    Layout,
)
from cardiolet.formats.output import whole_file

_HALF = 1 << 23  # Format 24 is signed, and its lowest value means "missing".
_SHIFTS = np.array([0, 8, 16])
_PULSE_FRAMES = [0, 14, 27]


class WfdbLayout(Layout):
    def __init__(self, path: Path, heading: Heading) -> None:
        self._path, self._heading, self._leads = path, heading, len(heading.lead_names)
        self.data_path, self.header_bytes = path.with_suffix(".dat"), 0
        self.block_bytes = 3 * FRAMES * (self._leads + 2)
        self._firsts, self._sums = np.zeros((2, self._leads + 2), np.int64)

    def write_header(self, data: BinaryIO, block_count: int | None) -> None:
        names = (*self._heading.lead_names, "PLETH", "STATUS")
        lead = f"{CODES_PER_MV}({ZERO_CODE - _HALF})/mV"
        gains = [lead] * self._leads + [f"1({-_HALF})/NU", "1(0)/NU"]
        lines = [f"{self._path.stem} {len(names)} {RATE_HZ:.10f}"]
        if block_count:
            lines[0] += f" {block_count * FRAMES} {self._heading.start:%H:%M:%S %d/%m/%Y}"
        checksums = self._sums.astype(np.int16)
        for name, gain, first, checksum in zip(names, gains, self._firsts, checksums, strict=True):
            lines.append(f"{self.data_path.name} 24 {gain} 24 0 {first} {checksum} 0 {name}")
        lines.append(f"# Cardiolet capture {self._heading.identity}")
        with whole_file(self._path) as draft:
            draft.write_text("\n".join(lines) + "\n", encoding="ascii")

    def claimed_blocks(self) -> int:
        length = re.match(rb"\S+ \S+ \S+ (\d{1,15})", self._path.read_bytes())
        return int(length[1]) // FRAMES if length else 0

    def encode(self, block: np.ndarray, number: int) -> bytes:
        unsigned = np.column_stack((block["codes"][:, : self._leads], blocks.held_pulse(block)))
        values = np.column_stack((unsigned - _HALF, block["flags"] << 8 | block["status"]))
        if number == 0:
            self._firsts = values[0]
        self._sums += values.sum(axis=0)
        return (values[..., np.newaxis] >> _SHIFTS).astype(np.uint8).tobytes()

    def decode(self, rows: np.ndarray) -> np.ndarray:
        values = (rows.reshape(len(rows), FRAMES, -1, 3).astype(np.int32) << _SHIFTS).sum(axis=3)
        made = blocks.empty(len(rows))
        made["codes"][..., : self._leads] = values[..., :-2] ^ _HALF
        made["pulse"] = values[:, _PULSE_FRAMES, -2] ^ _HALF
        made["status"], made["flags"] = values[..., -1] & 0xFF, values[:, 0, -1] >> 8
        return made

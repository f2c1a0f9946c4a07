"""A capture as EDF+, whose samples have 16 bits where the chip's have 24.

A lead's signal holds bits 4 to 19, which is 1.4 µV a step and wraps round every 90 mV, so any
viewer shows the ECG whatever the electrodes' offset. A "Status bits" signal holds the other eight.
"""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from cardiolet.formats.capture import blocks
from cardiolet.formats.capture.blocks import CODES_PER_MV, FRAMES, ZERO_CODE, Heading, Layout
from cardiolet.formats.edf_header import ANNOTATIONS, BLOCK_BYTES, SignalHeading, encode_header

_CLOCK_BYTES = 20
_COUNT_FIELD = slice(236, 244)


class EdfLayout(Layout):
    def __init__(self, path: Path, heading: Heading) -> None:
        self._heading, self._leads = heading, len(heading.lead_names)
        limits = [f"{16 * steps / CODES_PER_MV:.4f}" for steps in (-32768, 32767)]
        self._signals = [
            *(SignalHeading(f"ECG {name}", FRAMES, "mV", *limits) for name in heading.lead_names),
            *(SignalHeading(f"Status bits {lead + 1}", FRAMES) for lead in range(self._leads)),
            SignalHeading("Status", FRAMES),
            SignalHeading("Status flags", 1),
            SignalHeading("Pleth", 3, "", "0", "65535"),
            SignalHeading(ANNOTATIONS, _CLOCK_BYTES // 2),
        ]
        self.data_path, self.header_bytes = path, BLOCK_BYTES * (len(self._signals) + 1)
        self.block_bytes = 2 * sum(signal.samples for signal in self._signals)

    def write_header(self, data: BinaryIO, block_count: int | None) -> None:
        start, identity = self._heading.start, self._heading.identity
        data.seek(0)
        data.write(encode_header(self._signals, start, block_count, "0.075", identity))

    def claimed_blocks(self) -> int:
        with self.data_path.open("rb") as file:
            count = file.read(256)[_COUNT_FIELD].strip()
        return int(count) if count.isdigit() else 0

    def encode(self, block: np.ndarray, number: int) -> bytes:
        codes = (block["codes"][:, : self._leads].T - ZERO_CODE) & 0xFFFFFF
        rest = codes >> 20 << 4 | codes & 15
        parts = codes >> 4, rest, block["status"], block["flags"], block["pulse"] - 32768
        samples = np.concatenate([np.ravel(part) for part in parts]).astype("<u2").tobytes()
        onset = f"+{number * 75 // 1000}.{number * 75 % 1000:03}\x14\x14"
        return samples + onset.encode().ljust(_CLOCK_BYTES, b"\0")

    def decode(self, rows: np.ndarray) -> np.ndarray:
        values = rows.view("<u2").astype(np.int32)
        edges = np.cumsum([self._leads * FRAMES, self._leads * FRAMES, FRAMES, 1, 3])
        middle, rest, status, flags, pulse, _ = np.split(values, edges, axis=1)
        codes = ((rest >> 4 << 20 | middle << 4 | rest & 15) + ZERO_CODE) & 0xFFFFFF
        made = blocks.empty(len(rows))
        made["codes"][..., : self._leads] = codes.reshape(len(rows), -1, FRAMES).transpose(0, 2, 1)
        made["status"], made["flags"], made["pulse"] = status, flags[:, 0], pulse ^ 32768
        return made

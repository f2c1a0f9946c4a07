"""A capture as EDF+, whose samples have 16 bits where the chip's have 24.

A lead's signal holds bits 4 to 19, which is 1.4 µV a step and wraps round every 90 mV, so any
viewer shows the ECG whatever the electrodes' offset. A "Status bits" signal holds the other eight.
"""

from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from cardiolet.formats.capture import blocks
from cardiolet.formats.capture.blocks import CODES_PER_MV, FRAMES, ZERO_CODE, Heading, Layout

_CLOCK_BYTES = 20
_COUNT_FIELD = slice(236, 244)
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"


class _Signal(NamedTuple):
    label: str
    samples: int
    unit: str = ""
    low: str = "-32768"
    high: str = "32767"


class EdfLayout(Layout):
    def __init__(self, path: Path, heading: Heading) -> None:
        self._heading, self._leads = heading, len(heading.lead_names)
        limits = [f"{16 * steps / CODES_PER_MV:.4f}" for steps in (-32768, 32767)]
        self._signals = [
            *(_Signal(f"ECG {name}", FRAMES, "mV", *limits) for name in heading.lead_names),
            *(_Signal(f"Status bits {lead + 1}", FRAMES) for lead in range(self._leads)),
            _Signal("Status", FRAMES),
            _Signal("Status flags", 1),
            _Signal("Pleth", 3, "", "0", "65535"),
            _Signal("EDF Annotations", _CLOCK_BYTES // 2),
        ]
        self.data_path, self.header_bytes = path, 256 * (len(self._signals) + 1)
        self.block_bytes = 2 * sum(signal.samples for signal in self._signals)

    def write_header(self, data: BinaryIO, block_count: int | None) -> None:
        start, signals = self._heading.start, self._signals
        date = f"{start:%d}-{_MONTHS.split()[start.month - 1]}-{start:%Y}"
        fields = [
            (8, ["0"]),
            (80, ["X X X X", f"Startdate {date} {self._heading.identity} X Cardiolet"]),
            (8, [f"{start:%d.%m.%y}", f"{start:%H.%M.%S}", self.header_bytes]),
            (44, ["EDF+C"]),
            (8, [-1 if block_count is None else block_count, "0.075"]),
            (4, [len(signals)]),
            (16, [signal.label for signal in signals]),
            (80, [""] * len(signals)),
            (8, [getattr(signal, name) for name in ("unit", "low", "high") for signal in signals]),
            (8, [limit for limit in (-32768, 32767) for _ in signals]),
            (80, [""] * len(signals)),
            (8, [signal.samples for signal in signals]),
            (32, [""] * len(signals)),
        ]
        data.seek(0)
        data.write("".join(f"{v:<{width}}" for width, values in fields for v in values).encode())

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

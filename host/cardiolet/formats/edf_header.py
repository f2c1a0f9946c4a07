"""The header of an EDF+ file that Cardiolet writes."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

BLOCK_BYTES = 256  # The header has one such block, and one more for each signal.
ANNOTATIONS = "EDF Annotations"
DIGITAL_RANGE = (-32768, 32767)

_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
_YEARS = range(1985, 2085)


class SignalHeading(NamedTuple):
    label: str
    samples: int
    """In each data record."""
    unit: str = ""
    low: str = str(DIGITAL_RANGE[0])
    high: str = str(DIGITAL_RANGE[1])


def encode_header(
    signals: Sequence[SignalHeading],
    start: datetime | None,
    record_count: int | None,
    record_seconds: str,
    study: str = "X",
) -> bytes:
    """Of a continuous recording. It names no patient."""
    date, short_date = "X", "01.01.85"
    if start and start.year in _YEARS:
        date = f"{start:%d}-{_MONTHS.split()[start.month - 1]}-{start:%Y}"
        short_date = f"{start:%d.%m.%y}"
    fields = [
        (8, ["0"]),
        (80, ["X X X X", f"Startdate {date} {study} X Cardiolet"]),
        (8, [short_date, f"{start or datetime.min:%H.%M.%S}", BLOCK_BYTES * (len(signals) + 1)]),
        (44, ["EDF+C"]),
        (8, [-1 if record_count is None else record_count, record_seconds]),
        (4, [len(signals)]),
        (16, [signal.label for signal in signals]),
        (80, [""] * len(signals)),
        (8, [getattr(signal, name) for name in ("unit", "low", "high") for signal in signals]),
        (8, [limit for limit in DIGITAL_RANGE for _ in signals]),
        (80, [""] * len(signals)),
        (8, [signal.samples for signal in signals]),
        (32, [""] * len(signals)),
    ]
    text = "".join(f"{value:<{width}}"[:width] for width, values in fields for value in values)
    return "".join(letter if " " <= letter <= "~" else "_" for letter in text).encode()

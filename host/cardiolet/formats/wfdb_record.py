"""WFDB records."""

from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from cardiolet.errors import InputError
from cardiolet.formats.source import Channel, Source
from cardiolet.recording import Signal

_PAGE = 1 << 17


def read_source(header_path: Path) -> Source:
    base = str(header_path.absolute().with_suffix(""))
    try:
        header: Any = wfdb.rdheader(base)
    except Exception as error:
        raise InputError(f"{header_path} is not a WFDB header: {error}") from None

    @lru_cache(2)
    def page(number: int) -> list[Signal]:
        stop = min((number + 1) * _PAGE, header.sig_len)
        record: Any = wfdb.rdrecord(base, number * _PAGE, stop, smooth_frames=False)
        return record.e_p_signal

    def read(index: int, start: int, stop: int) -> Signal:
        size = _PAGE * header.samps_per_frame[index]
        parts = [
            page(number)[index][max(start - number * size, 0) : stop - number * size]
            for number in range(start // size, -(-stop // size))
        ]
        return np.concatenate(parts) if parts else np.empty(0)

    return Source(
        [
            Channel(
                name or "", unit, header.fs * count, header.sig_len * count, partial(read, index)
            )
            for index, (name, unit, count) in enumerate(
                zip(header.sig_name, header.units, header.samps_per_frame, strict=True)
            )
        ]
    )

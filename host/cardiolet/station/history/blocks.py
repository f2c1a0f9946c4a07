"""A few seconds of a bed's leads and events, packed without loss into one row."""

import json
import zlib
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from cardiolet.station.recent import Samples
from cardiolet.timeline import SAMPLE_HZ, Event

LONGEST_SAMPLES = 12 * SAMPLE_HZ
LABEL_DELAY_SAMPLES = 4 * SAMPLE_HZ
"""A beat is in the block during which it was labelled, at most so much later."""

_MISSING = -32768


class Origin(IntEnum):
    """Where blocks overlap, the first of these that has a sample gives it."""

    LIVE = 0
    BOARD_STRIP = 1
    BOARD_DISCLOSURE = 2


def block_row(
    first: int,
    time: float,
    lead_names: Sequence[str],
    uv: Samples,
    events: Sequence[Event],
    origin: Origin = Origin.LIVE,
) -> dict[str, Any]:
    """The events' times are seconds on the bed's count of samples."""
    return {
        "first": first,
        "origin": int(origin),
        "stop": first + uv.shape[1],
        "time": time,
        "leads": json.dumps(lead_names),
        "trace": pack_trace(uv),
        "events": zlib.compress(json.dumps(events, separators=(",", ":")).encode()),
    }


def pack_trace(uv: Samples) -> bytes:
    """16-bit differences, folded to be positive: all the low bytes, then all the high ones."""
    whole = np.nan_to_num(np.rint(uv).clip(-32767, 32767), nan=_MISSING).astype(np.int16)
    steps = np.diff(whole, prepend=np.int16(0))
    folded = (steps << 1 ^ steps >> 15).astype("<u2")
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return packer.compress(folded.reshape(-1, 1).view(np.uint8).T.tobytes()) + packer.flush()


def unpack_trace(packed: bytes, lead_count: int) -> Samples:
    low, high = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(2, lead_count, -1)
    folded = high.astype(np.int32) << 8 | low
    whole = np.cumsum(folded >> 1 ^ -(folded & 1), axis=1).astype(np.int16)
    return np.where(whole == _MISSING, np.nan, whole).astype(np.float32)


def unpack_events(packed: bytes) -> list[Event]:
    return json.loads(zlib.decompress(packed))

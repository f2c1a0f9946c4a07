"""What a monitor sends, besides events."""

import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cardiolet.timeline import SAMPLES_PER_BLOCK, Timeline

_HEADER = struct.Struct("<I4H")
_TRACE_ZERO = 32768


@dataclass(frozen=True)
class Traces:
    """75 ms of filtered ECG at 360 Hz, from time `t` on the events' clock."""

    t: float
    uv: NDArray[np.int32]
    """Microvolts shaped (27, leads)."""
    lost: int
    """Bit n: lead n had no signal, and must not be drawn as a flat line."""
    pulse: tuple[int, ...] | None
    smooth: bool


@dataclass(frozen=True)
class Frames:
    """One block exactly as the monitor was given it."""

    time: int
    """The sample counter after it, which rises by 27 a block and wraps at 2**29."""
    frames: bytes
    flags: int
    pulse: tuple[int, ...] | None


@dataclass(frozen=True)
class Lost:
    """Packets are missing here: the board dropped them, or they came damaged."""

    packets: int


def read_traces(payload: bytes, timeline: Timeline, smooth: bool) -> Traces:
    time, lost, *pulse = _HEADER.unpack_from(payload)
    samples = np.frombuffer(payload, "<u2", offset=_HEADER.size).reshape(-1, SAMPLES_PER_BLOCK)
    t = timeline.seconds(time - SAMPLES_PER_BLOCK)
    return Traces(t, samples.T.astype(np.int32) - _TRACE_ZERO, lost, _pulse(pulse), smooth)


def read_frames(payload: bytes) -> Frames:
    time, flags, *pulse = _HEADER.unpack_from(payload)
    return Frames(time, payload[_HEADER.size :], flags, _pulse(pulse))


def _pulse(samples: list[int]) -> tuple[int, ...] | None:
    return tuple(samples) if any(samples) else None

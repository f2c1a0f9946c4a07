"""What is stored, once it has been read."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

SAMPLE_HZ = 360


class Stamp(NamedTuple):
    seconds: int
    """On the board's count of seconds of monitoring, which only grows."""
    local: datetime | None
    """If the board's clock was set."""

    def shifted(self, seconds: int) -> "Stamp":
        return Stamp(self.seconds + seconds, self.local and self.local + timedelta(seconds=seconds))


class LogEntry(NamedTuple):
    stamp: Stamp
    kind: str
    fields: dict[str, Any]


class Hour(NamedTuple):
    """From `stamp` on. Rates are in beats a minute, and None if there was none to measure."""

    stamp: Stamp
    seconds: int
    clean_seconds: int
    beats: int
    lowest_hr: int | None
    mean_hr: int | None
    highest_hr: int | None
    lowest_pvc_rate: int | None
    highest_pvc_rate: int
    pvcs: int
    isolated_pvcs: int
    couplets: int
    runs: int
    longest_run: int
    svpbs: int


class Epoch(NamedTuple):
    """Five seconds, from `stamp` on."""

    stamp: Stamp
    hr: int | None
    svpbs: int
    pvcs: int
    fast_run: int
    slow_run: int
    artifact_ms: int
    st_0_uv: int | None
    st_1_uv: int | None
    st_2_uv: int | None


@dataclass(frozen=True)
class Strip:
    """Samples at 360 Hz, exactly as the monitor had them. NaN is a lead without signal."""

    number: int
    stamp: Stamp
    patient: str
    lead_names: tuple[str, ...]
    start: int
    """Of the first sample, on the board's sample counter."""
    uv: NDArray[np.float64]
    """[sample, lead]"""
    beats: list[tuple[int, str]]
    """Each one's index in `uv`, and its label."""
    alarms: list[tuple[int, str, str]]
    """When each was raised as an index in `uv`, its name and its reason. The first is the cause."""


@dataclass(frozen=True)
class Stretch:
    """A few seconds of full disclosure: straight lines between vertices."""

    stamp: Stamp
    """Of its end."""
    lead: int
    lost: bool
    times: NDArray[np.int64]
    """On the board's sample counter, not wrapped within a stretch."""
    uv: NDArray[np.int64]
    beats: list[tuple[int, str]]

    def samples(self) -> NDArray[np.float64]:
        """From the first vertex to just before the last, where the next stretch begins."""
        line = np.interp(np.arange(self.times[0], self.times[-1]), self.times, self.uv)
        return line * np.nan if self.lost else line

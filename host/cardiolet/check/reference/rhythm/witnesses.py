"""The two witnesses that do not depend on beats: the waveform of all leads, and the pulse."""

from dataclasses import dataclass

import numpy as np

from cardiolet.check.reference.network import Network
from cardiolet.check.reference.rhythm import waveform
from cardiolet.sim.taps import SAMPLES, History

_LONG_AGO = 4000


@dataclass(frozen=True)
class Survey:
    ventricular: int = -256
    fibrillation: int = -256
    noise: int = -256
    size_uv: int = 0
    drift_uv: int = 0


def surveys(history: History, lost: list[int]) -> dict[int, Survey]:
    """By block index: every tenth block has one."""
    indices = np.arange(4, len(history.blocks), 10)
    ends = SAMPLES * (indices + 1)
    network = Network("waveform")
    rows: list[list[tuple[int, ...]]] = [[] for _ in indices]
    for lead, (smooth, wide) in enumerate(zip(history.smooth, history.wide, strict=True)):
        uv = waveform.windows(smooth, ends)
        drifts = np.abs(wide[ends - 1] - np.pad(wide, (960, 0))[ends]).tolist()
        sizes = waveform.centre(uv)[1][:, 0].tolist()
        for row, features in enumerate(waveform.features(uv)):
            if not lost[indices[row]] >> lead & 1:
                tachycardia, fibrillation, noise = network(features - 128)
                either = max(tachycardia, fibrillation)
                odds = either - max(0, noise), fibrillation - tachycardia, noise - max(0, either)
                rows[row].append((sizes[row], drifts[row], *odds))
    taken, latest, rested = {}, Survey(), False
    for index, leads in zip(indices.tolist(), rows, strict=True):
        since = history.blocks[max(0, index - 9) : index + 1]
        beating = any(block.latest_qrs is not None for block in since)
        rested = beating and not rested and latest.ventricular <= -128
        taken[index] = latest = latest if rested else _fuse(leads)
    return taken


def _fuse(leads: list[tuple[int, ...]]) -> Survey:
    alive = [lead for lead in leads if lead[0] > 3]
    size_uv, drift_uv = (min((lead[column] for lead in alive), default=0) for column in (0, 1))
    if not (active := [lead[2:] for lead in leads if lead[0] >= 25]):
        return Survey(size_uv=size_uv, drift_uv=drift_uv)
    ventricular, fibrillation, noise = zip(*active, strict=True)
    means = sum(ventricular) // len(active), sum(fibrillation) // len(active)
    return Survey(*means, min(noise), size_uv, drift_uv)


class Pulse:
    """Upstrokes, and among them the pulses that count. Times are in its own samples, at 40 Hz."""

    def __init__(self) -> None:
        self._heard = 0
        self._climb = [65535]
        self._level = self._last_upstroke = self._regular = 0
        self._previous = self._usual = (0, 0, 0)
        self._intervals, self._since = [_LONG_AGO] * 4, _LONG_AGO

    def step(self, samples: list[int] | None) -> None:
        self._since += 3 if self._since < _LONG_AGO else 0
        upstrokes = [self._listen(sample) for sample in samples or ()]
        for upstroke in filter(None, upstrokes):
            self._judge(*upstroke)

    @property
    def bpm(self) -> int:
        mean = sum(self._intervals) / 4
        return 0 if self._since > 1.5 * mean + 4 else 9600 // sum(self._intervals)

    @property
    def longest_gap_ms(self) -> int:
        return 25 * max(self._since, *self._intervals)

    @property
    def steady_bpm(self) -> int:
        return self.bpm if self._regular >= 4 else 0

    def _listen(self, sample: int) -> tuple[int, int, int] | None:
        """The height, rise and interval of an upstroke that this sample ends."""
        self._heard += 1
        self._level -= self._level // 128
        if sample > self._climb[-1]:
            self._climb.append(sample)
            return None
        climb, self._climb = self._climb, [sample]
        height, interval = climb[-1] - climb[0], self._heard - self._last_upstroke
        if height < 150 or 3 * height <= self._level or interval < 8:
            return None
        self._last_upstroke = self._heard
        self._level += height if height < 3 * self._level else 3 * self._level + 150
        self._level //= 2
        return height, len(climb) - 1, min(interval, _LONG_AGO)

    def _judge(self, height: int, rise: int, interval: int) -> None:
        last_height, last_rise, last_interval = self._previous
        self._previous = height, rise, interval
        regular = (
            rise >= 3
            and 12 <= interval <= 100
            and 3 * max(height, last_height) < 5 * min(height, last_height)
            and abs(rise - last_rise) <= 3
            and abs(interval - last_interval) <= interval / 5 + 1
        )
        self._regular = self._regular + 1 if regular else 0
        if self._regular >= 4:
            self._usual = self._previous
        if self._usual[0] / 3 < height < 3 * self._usual[0] and abs(rise - self._usual[1]) <= 4:
            late = self._heard - self._last_upstroke
            self._intervals = [max(1, self._since - late), *self._intervals[:3]]
            self._since = late

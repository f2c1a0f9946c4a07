"""The rhythm stage's kernels. Its rules have no copy: `check.promises` holds them to account."""

from typing import Any

import numpy as np

from cardiolet.check.reference.difference import Difference
from cardiolet.check.reference.kernels import Outputs, compare_calls
from cardiolet.check.reference.quality import Similarity
from cardiolet.check.reference.rhythm import waveform
from cardiolet.check.reference.rhythm.atrial import Intervals
from cardiolet.check.reference.rhythm.pulse import Pulse
from cardiolet.sim.taps import History, TappedBeat


def check(history: History) -> Difference | None:
    return compare_calls("rhythm", history, _Kernels(history))


class _Kernels:
    def __init__(self, history: History) -> None:
        self._smooth = history.smooth
        self._intervals, self._pulse = Intervals(), Pulse()

    def waveform(self, lead: int, now: int) -> Outputs:
        uv = waveform.windows(self._smooth[lead], np.array([now]))
        sizes = {"size_uv": waveform.centre(uv)[1].item(), "ripple_uv": waveform.ripple_uv(uv)}
        return sizes | {"features": waveform.features(uv)[0].tolist()}

    def atrial(self, beat: dict[str, Any], similarity: list[int]) -> Outputs:
        intervals = self._intervals
        intervals.add(TappedBeat(**beat), Similarity(*similarity))
        verdicts = {"by_markov": intervals.by_markov, "by_prediction": intervals.by_prediction}
        return {"features": intervals.features} | verdicts

    def atrial_clear(self) -> Outputs:
        self._intervals.clear()
        return {}

    def pulse(self, samples: list[int] | None) -> Outputs:
        pulse = self._pulse
        pulse.step(samples)
        rates = {"bpm": pulse.bpm, "steady_bpm": pulse.steady_bpm}
        return rates | {"longest_gap_ms": pulse.longest_gap_ms}

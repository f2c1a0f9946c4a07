"""The measuring kernels, each from the inputs that the firmware gave it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from cardiolet.check.reference.difference import Difference, in_fields
from cardiolet.check.reference.kernels import Outputs, compare_calls
from cardiolet.check.reference.measure import average, identity, st
from cardiolet.check.reference.measure.delineate import POINTS, Delineation
from cardiolet.check.reference.measure.intervals import intervals
from cardiolet.check.reference.network import Network
from cardiolet.sim.taps import History


def check(history: History) -> Difference | None:
    kernels = compare_calls("measure", history, _Kernels(history))
    return kernels or next(filter(None, _interval_differences(history)), None)


def _interval_differences(history: History) -> Iterator[Difference | None]:
    """A beat's intervals follow from its marks, which are in the same event."""
    cycles = {beat.time: beat.interval for block in history.blocks for beat in block.beats}
    for _, kind, time, fields in history.events:
        if kind == "waves":
            expected = fields | intervals(fields, cycles[time], history.settings["sex"])
            yield in_fields("measure", time, {kind: expected}, {kind: fields})


class _Kernels:
    def __init__(self, history: History) -> None:
        self._wide, self._smooth = average.Signals(history.wide), average.Signals(history.smooth)
        self._averages = defaultdict(lambda: np.zeros((len(history.wide), POINTS), np.int64))
        networks = [Network(f"{wave}_wave", history.firmware) for wave in ("qrs", "t", "p")]
        self._delineation = Delineation(networks)
        self._found: Outputs = {}

    def travel(self, lead: int, centre: int) -> Outputs:
        return {"travel": average.travel(self._smooth, lead, centre)}

    def learn(self, shape: int, beats: int, origin: int, leads: list[int]) -> Outputs:
        points = self._averages[shape]
        average.learn(points, beats, self._wide, origin, leads)
        return {"points": (points[leads] + average.ZERO).tolist()}

    def fit(self, shape: int, origin: int, end: int, reach: int, leads: list[int]) -> Outputs:
        return average.fit(self._averages[shape], self._wide, origin, end, reach, leads)._asdict()

    def region(self, shape: int, wave: int, leads: list[int], before: int, after: int) -> Outputs:
        """The firmware takes its view of the average here, and gives the marks a block later."""
        places, self._found = self._delineation.find(
            wave, self._averages[shape][leads], before, after
        )
        return {"places": places}

    def delineate(self) -> Outputs:
        return self._found

    def identity(self, known: list[Any], met: list[Any]) -> Outputs:
        a, b = (identity.Template(np.array(points), cycle) for points, cycle in (known, met))
        return {"distance": identity.distance(a, b)}

    def st_level(self, lead: int, zero: int, point: int) -> Outputs:
        return {"level_q3": st.level_q3(self._wide, lead, zero, point)}

    def second_st_level(self, lead: int, peak: int, delay: int) -> Outputs:
        zero, j = st.landmarks(self._smooth, lead, peak)
        return {"level_q3": st.level_q3(self._wide, lead, zero, j + delay)}

    def st_trend(self, first: list[int], second: list[int]) -> Outputs:
        return {"percent": st.correlation_percent(first, second)}

    def ischemia(self, levels_uv: list[Any], lead_i: int, lead_ii: int, others: int) -> Outputs:
        levels = {lead: uv for lead, uv in enumerate(levels_uv) if uv is not None}
        return st.ischemia(levels, lead_i, lead_ii, others)

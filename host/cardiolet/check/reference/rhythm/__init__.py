"""The rhythm stage, from the beats, the traces and the reference's own signal quality."""

from typing import Any

from cardiolet.check.reference import quality
from cardiolet.check.reference.changes import Event, compare
from cardiolet.check.reference.difference import Difference
from cardiolet.check.reference.network import Network
from cardiolet.check.reference.rhythm.atrial import FEWEST, Intervals
from cardiolet.check.reference.rhythm.ectopy import Ectopy
from cardiolet.check.reference.rhythm.limits import Limits
from cardiolet.check.reference.rhythm.state import State
from cardiolet.check.reference.rhythm.ventricular import Ventricular
from cardiolet.check.reference.rhythm.witnesses import surveys
from cardiolet.sim.taps import SAMPLES, Block, History

_NAMES = {
    "asystole": "ASYS",
    "vfib": "VF",
    "vtach": "VT",
    "idioventricular": "IVR",
    "afib": "AFIB",
    "svt": "SVTA",
    "bigeminy": "B",
    "trigeminy": "T",
}
_HEART_RANGES = {
    "moderate_brady": range(56),
    "mild_brady": range(50, 66),
    "rate_normal": range(60, 121),
    "mild_tachy": range(110, 151),
    "moderate_tachy": range(140, 1000),
}
_PVC_RANGES = {
    "pvc_rate_low": range(7),
    "pvc_rate_moderate": range(4, 13),
    "pvc_rate_high": range(10, 25),
    "pvc_rate_very_high": range(21, 1000),
}


def check(history: History) -> Difference | None:
    stage = _Stage(history)
    states = [stage.step(index, block) for index, block in enumerate(history.blocks)]
    return compare("rhythm", history, ("vitals", "rhythm"), stage.events, states)


class _Stage:
    def __init__(self, history: History) -> None:
        self.events: list[Event] = []
        self._quality = quality.assess(history)
        self._surveys = surveys(history, self._quality.lost)
        self._all_leads = 2 ** len(history.wide) - 1
        self._state = state = State(history.settings)
        self._ectopy, self._limits = Ectopy(state), Limits(state)
        self._ventricular = Ventricular(state)
        self._intervals, self._network, self._af = Intervals(), Network("atrial"), False
        self._features = self._intervals.features
        self._name, self._heart_range, self._pvc_range = "N", "rate_normal", "pvc_rate_low"
        self._rates: list[int] = []
        self._pvc_counts: list[int] = []

    def step(self, index: int, block: Block) -> tuple[Any, ...]:
        state, blind = self._state, self._quality.lost[index] == self._all_leads
        state.pulse.step(block.pulse)
        if block.beats:
            self._take_beats(index, block)
        if block.latest_qrs is not None:
            self._limits.hear(block.latest_qrs)
            self._ventricular.hear(block.latest_qrs)
        if blind:
            self._limits.heard, self._limits.intervals = block.now, []
        if index % 5 == 4:
            self._tick(index, block.now, blind)
        if block.now % 360 < SAMPLES:
            self._report(index, block.now)
        name = next((label for found, label in _NAMES.items() if found in state.found), "N")
        if name != self._name:
            self._name = name
            self.events.append((index, "rhythm", block.now, {"name": name}))
        survey, intervals = state.survey, self._intervals
        return (
            state.found.reasons,
            state.doubted.reasons,
            [survey.ventricular, survey.fibrillation, survey.noise, survey.size_uv],
            [intervals.by_markov, intervals.by_prediction, self._features],
            state.pulse.bpm,
        )

    def _take_beats(self, index: int, block: Block) -> None:
        intervals = self._intervals
        for beat, similarity in zip(block.beats, self._quality.similarities[index], strict=True):
            if not beat.interval:
                self._ectopy.clear()
            taken = intervals.add(beat, similarity)
            self._features = intervals.features
            if intervals.count < FEWEST:
                self._af = False
            elif taken:
                (odds,) = self._network(value - 128 for value in self._features)
                self._af = odds > (-24 if self._af else 20)
            self._ventricular.add(beat, similarity)
            self._limits.add(beat, similarity)
            if "vfib" not in self._state.found:
                self._ectopy.add(beat, self._af)
        self._announce_af(self._quality.gate_closed[index])

    def _announce_af(self, gate_closed: bool) -> None:
        found, doubted = self._state.found, self._state.doubted
        change, similarity = self._features[3] * 100 // 512, self._features[23] // 2
        reason = f"intervals change by {change} % a beat; P waves {similarity} % alike"
        if not self._af:
            found.drop("afib")
            doubted.drop("afib")
        elif gate_closed and "afib" not in found:
            doubted.hold("afib", f"{reason}; but the signal is poor")
        else:
            found.hold("afib", reason)
            doubted.drop("afib")

    def _tick(self, index: int, now: int, blind: bool) -> None:
        self._state.found.tick()
        self._state.doubted.tick()
        if index in self._surveys:
            self._state.survey = self._surveys[index]
            self._ventricular.consider(now, blind)
        self._limits.tick(now)
        if self._limits.heart_rate == 0 and self._intervals.count:
            self._intervals.clear()
            self._af = False
            self._announce_af(False)

    def _report(self, index: int, now: int) -> None:
        if self._limits.heart_rate:
            self._rates.append(self._limits.heart_rate)
        if now // 360 % 15 == 0:
            self._place_rates()
        fields = {"hr": self._limits.heart_rate, "pvc_rate": sum(self._pvc_counts[-4:])}
        self.events.append((index, "vitals", now, fields))

    def _place_rates(self) -> None:
        found, rates, self._rates = self._state.found, self._rates, []
        if rates:
            mean = sum(rates) // len(rates)
            self._heart_range = self._move(_HEART_RANGES, self._heart_range, mean, "bpm over 15 s")
        else:
            found.drop(*_HEART_RANGES)
        self._pvc_counts.append(self._ectopy.pvc_count)
        self._ectopy.pvc_count, pvcs = 0, sum(self._pvc_counts[-4:])
        self._pvc_range = self._move(_PVC_RANGES, self._pvc_range, pvcs, "PVCs in a minute")
        if not pvcs:
            found.hold("no_pvcs", "none in a minute")

    def _move(self, ranges: dict[str, range], present: str, value: int, unit: str) -> str:
        """Go to the nearest range that holds the value."""
        names = list(ranges)
        holding = [name for name in names if value in ranges[name]]
        chosen = min(holding, key=lambda name: abs(names.index(name) - names.index(present)))
        self._state.found.drop(*(name for name in names if name != chosen))
        self._state.found.hold(chosen, f"{value} {unit}")
        return chosen

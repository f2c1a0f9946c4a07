"""ST alarms with and without their gates: an hour of each record, with episodes and noise added."""

from functools import partial
from typing import Any

import numpy as np

from cardiolet.evaluate import motion
from cardiolet.evaluate.counts import Counts
from cardiolet.evaluate.figures import Figures, detection, only_shown
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.st_episodes import Episode, alarms, false_alarms
from cardiolet.evaluate.st_shifts import Excerpt, st_levels
from cardiolet.evaluate.tables import print_table
from cardiolet.recording import Signal

_GATES = {
    "none": {"st_quality_gate": -20, "st_trend_gate": 0},
    "quality": {"st_trend_gate": 0},
    "both": {},
}
_SECONDS = 3600
_RAMP_SECONDS = 30
_RESTING_SECONDS = 150
# For each of the three criteria, the range of levels in microvolts and of lengths in minutes.
_KINDS = (((-300, -150), (4, 10)), ((250, 400), (4, 10)), ((140, 180), (13, 18)))
_GAP_MINUTES = (4, 9)
_QUIET_MINUTES = 10
_BURST_MINUTES = (1, 2, 4)


def evaluate(request: Request) -> dict[str, Any]:
    counts = request.map(partial(_experiment, request), request.records)
    gross = {gate: sum((record[gate] for record in counts), Counts()) for gate in _GATES}
    print_table(
        ["gates", "found", "missed", "false", "precision %", "recall %"],
        [[gate, c.tp, c.fn, c.fp, c.pp, c.se] for gate, c in gross.items()],
    )
    print("The episodes are synthetic: these figures do not compare with those on real ischemia.")
    return {
        "gross": {gate: c.as_json() for gate, c in gross.items()},
        "records": {
            name: {gate: c.as_json() for gate, c in record.items()}
            for name, record in zip(request.records, counts, strict=True)
        },
    }


def figures(results: dict[str, Any]) -> Figures:
    found: Figures = {}
    for gate, settings in _GATES.items():
        own = detection(gate, {name: row[gate] for name, row in results["records"].items()})
        found |= only_shown(own) if settings else own
    return found


def _experiment(request: Request, record: str) -> dict[str, Counts]:
    rng = np.random.default_rng(list(record.encode()))
    excerpt = Excerpt.of(request, record, _SECONDS)
    events = request.run(excerpt.recording(), _GATES["none"])
    times, own_uv = st_levels(events, excerpt.mv.shape[1])
    truth, added_uv = _schedule(times, rng)
    mv = excerpt.shifted(times, added_uv[:, np.newaxis] - _resting(times, own_uv))
    _add_bursts(mv, excerpt.fs, rng)
    counts = {}
    for gate, settings in _GATES.items():
        events = request.run(excerpt.recording(mv), settings)
        raised = alarms(events, _SECONDS)
        found = sum(any(map(episode.meets, raised)) for episode in truth)
        counts[gate] = Counts(found, len(truth) - found, false_alarms(truth, raised))
    return counts


def _resting(times: Signal, uv: Signal) -> Signal:
    """The record's own level, a median over five minutes. Taking it away leaves a known truth."""
    known = np.ma.masked_invalid(uv)
    nearby = [known[abs(times - time) <= _RESTING_SECONDS] for time in times]
    medians = np.ma.array([np.ma.median(each, axis=0) for each in nearby])
    return medians.filled(np.ma.median(known, axis=0).filled(0))


def _schedule(times: Signal, rng: np.random.Generator) -> tuple[list[Episode], Signal]:
    episodes, uv, end = [], np.zeros(len(times)), 0.0
    while True:
        levels, minutes = _KINDS[rng.integers(len(_KINDS))]
        start = end + 60 * rng.uniform(*_GAP_MINUTES)
        end, level = start + 60 * rng.uniform(*minutes), rng.uniform(*levels)
        if end > _SECONDS:
            return episodes, uv
        episodes.append(Episode(start, end, int(np.sign(level))))
        uv += level * np.clip(np.minimum(times - start, end - times) / _RAMP_SECONDS, 0, 1)


def _add_bursts(mv: Signal, fs: float, rng: np.random.Generator) -> None:
    """After ten quiet minutes, one every 15 minutes give or take 5, whatever the ST level."""
    minute = _QUIET_MINUTES + rng.uniform(0, 5)
    while (start := round(60 * minute * fs)) < len(mv):
        stretch = mv[start : start + round(60 * rng.choice(_BURST_MINUTES) * fs)]
        stretch += motion.burst(len(stretch), mv.shape[1], fs, rng)
        minute += max(rng.normal(15, 5), max(_BURST_MINUTES))

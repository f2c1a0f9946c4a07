"""Comparing the later stages, whose output is events and a state that changes now and then."""

from collections.abc import Iterable
from typing import Any

from cardiolet.check.reference.difference import Difference, in_sequence
from cardiolet.sim.taps import SAMPLES, History

Event = tuple[int, str, int, dict[str, Any]]


def compare(
    stage: str,
    history: History,
    kinds: tuple[str, ...],
    events: list[Event],
    states: Iterable[tuple[Any, ...]],
) -> Difference | None:
    """The first difference in the events of these kinds, or in the state after each block."""
    changes: list[tuple[int, tuple[Any, ...]]] = []
    for index, state in enumerate(states):
        if not changes or changes[-1][1] != state:
            changes.append((index, state))
    emitted = [event for event in history.events if event[1] in kinds]
    differences = (
        in_sequence(stage, changes, history.states.get(stage, []), _block_end),
        in_sequence(stage, events, emitted, _block_end),
    )
    return min(filter(None, differences), key=lambda found: found.sample, default=None)


def _block_end(item: tuple[Any, ...]) -> int:
    return SAMPLES * (item[0] + 1)

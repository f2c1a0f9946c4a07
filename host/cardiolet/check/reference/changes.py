"""Comparing the later stages, whose output is events and a state that changes now and then."""

from collections.abc import Iterable, Sequence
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
    names: Sequence[str] = (),
) -> Difference | None:
    """The first difference in the events of these kinds, or in the state after each block.

    `names` are those of the state's parts.
    """
    changes: list[tuple[int, tuple[Any, ...]]] = []
    for index, state in enumerate(states):
        if not changes or changes[-1][1] != state:
            changes.append((index, state))
    emitted = [event for event in history.events if event[1] in kinds]
    expected, got = (
        [(index, dict(zip(names, state, strict=True)) if names else state) for index, state in side]
        for side in (changes, history.states.get(stage, []))
    )
    differences = (
        in_sequence(stage, expected, got, _block_end, ("block", "state")),
        in_sequence(stage, events, emitted, _block_end, ("block", "type", "time", "event")),
    )
    return min(filter(None, differences), key=lambda found: found.sample, default=None)


def _block_end(item: tuple[Any, ...]) -> int:
    return SAMPLES * (item[0] + 1)

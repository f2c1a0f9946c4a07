"""Days of an eventful patient through the whole firmware, watching its heap and its clocks."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from cardiolet.paths import BOARDS
from cardiolet.sim.live import simulated_board
from cardiolet.sim.patient import simulate

ROUND_SECONDS = 600
GROWTH_LIMIT_BYTES = 1024

_SCENARIO = (
    "sinus:120,fs=360+pvc:60+bigeminy:40+sinus:30+vt:20+sinus:40+af:120+sinus:40,muscle=100"
    "+asystole:10+sinus:30+lead_off:10+vf:20+sinus:60"
)
_TICKS_WRAP_MS = 1 << 30
_SETTLING_ROUNDS = 12
_FAULT_ALARMS = {"restarted", "overload", "samples_lost", "front_end", "self_test", "storage"}


@dataclass
class Soak:
    heap_bytes: list[int] = field(default_factory=list)
    """In use at the end of each round."""
    word_bits: int = 0
    events: Counter[str] = field(default_factory=Counter)
    problems: list[str] = field(default_factory=list)


def soak(rounds: int, on_round: Callable[[], object] = lambda: None) -> Soak:
    """Both the sample counter and the tick clock wrap in the first round."""
    once = simulate(_SCENARIO).recording
    ecg = once.read(0, round(ROUND_SECONDS * once.fs))
    recording = replace(
        once,
        length=rounds * len(ecg) + round(once.fs),
        read=lambda start, stop: ecg[np.arange(start, stop) % len(ecg)],
    )
    result, previous = Soak(), None
    prelude, offset_ms = BOARDS / "sim" / "heap_watch.py", _TICKS_WRAP_MS - 200_000
    with simulated_board(
        recording, speed=None, ticks_offset_ms=offset_ms, prelude=prelude
    ) as board:
        for event in board:
            if not isinstance(event, dict):
                result.problems.append("the link lost packets")
                continue
            result.events[event["type"]] += 1
            if event["type"] == "vitals":
                if previous is not None and not 0.9 < event["t"] - previous < 1.1:
                    result.problems.append(f"vitals came {event['t'] - previous:.1f} s apart")
                previous = event["t"]
            elif event["type"] == "alarm" and event["name"] in _FAULT_ALARMS:
                result.problems.append(f"{event['name']}: {event['reason']}")
            elif event["type"] == "heap":
                result.heap_bytes.append(event["bytes"])
                result.word_bits = event["word_bits"]
                on_round()
    heap = result.heap_bytes
    if len(heap) < rounds:
        result.problems.append(f"the board stopped after {len(heap)} of {rounds} rounds")
    elif (growth := heap[-1] - max(heap[:_SETTLING_ROUNDS])) > GROWTH_LIMIT_BYTES:
        result.problems.append(f"the heap grew by {growth} bytes")
    return result

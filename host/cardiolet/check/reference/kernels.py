"""Compare each tapped call of a kernel with its reference."""

from typing import Any

from cardiolet.check.reference.difference import Difference, in_fields
from cardiolet.sim.taps import SAMPLES, History

Outputs = dict[str, Any]


def compare_calls(stage: str, history: History, references: object) -> Difference | None:
    """`references` has a method for each kernel of the stage, from its inputs to its outputs."""
    for block, kernel, inputs, outputs in history.calls:
        if reference := getattr(references, kernel, None):
            expected, now = {kernel: reference(**inputs)}, SAMPLES * (block + 1)
            if difference := in_fields(stage, now, expected, {kernel: outputs}):
                return difference
    return None

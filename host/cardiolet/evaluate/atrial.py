"""Run the firmware and keep what its AF detectors made of each beat."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from cardiolet.paths import BOARDS
from cardiolet.recording import Recording
from cardiolet.sim.runner import Probe, run_firmware
from cardiolet.timeline import Event


class Reading(NamedTuple):
    t: float
    markov: bool
    predictive: bool
    intervals: int
    features: bytes


def listen(
    recording: Recording, run: Callable[..., Iterator[Event]] = run_firmware, **options: Any
) -> tuple[list[Event], list[Reading]]:
    """The rhythm events, and the readings. `options` are for `run`."""
    with TemporaryDirectory() as folder:
        probe = Probe(BOARDS / "sim" / "atrial.py", Path(folder, "readings"))
        events = run(recording, probe=probe, **options)
        rhythms = [event for event in events if event["type"] == "rhythm"]
        rows = map(json.loads, probe.output.read_text().splitlines())
    return rhythms, [
        Reading(now / 360, a, b, count, bytes.fromhex(x)) for now, a, b, count, x in rows
    ]

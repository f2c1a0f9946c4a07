"""Run the firmware and keep what its AF detectors made of each beat."""

import json
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from cardiolet.paths import BOARDS, FIRMWARE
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
    recording: Recording, settings: Mapping[str, int | str] | None = None, firmware: Path = FIRMWARE
) -> tuple[list[Event], list[Reading]]:
    """The rhythm events, and the readings."""
    with TemporaryDirectory() as folder:
        probe = Probe(BOARDS / "sim" / "atrial.py", Path(folder, "readings"))
        events = run_firmware(recording, settings, probe=probe, firmware=firmware)
        rhythms = [event for event in events if event["type"] == "rhythm"]
        rows = map(json.loads, probe.output.read_text().splitlines())
    return rhythms, [
        Reading(now / 360, a, b, count, bytes.fromhex(x)) for now, a, b, count, x in rows
    ]

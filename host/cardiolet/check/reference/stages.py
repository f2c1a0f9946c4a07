"""Compare the firmware with its references, stage by stage."""

from collections.abc import Mapping
from pathlib import Path

from cardiolet.check.reference import (
    acquire,
    alarm,
    beats,
    compress,
    condition,
    measure,
    morphs,
    quality,
    rhythm,
)
from cardiolet.check.reference.difference import Difference
from cardiolet.paths import FIRMWARE
from cardiolet.recording import Recording
from cardiolet.sim import taps


def first_difference(
    recording: Recording,
    settings: Mapping[str, int | str] | None = None,
    firmware: Path = FIRMWARE,
) -> Difference | None:
    return compare(taps.record(recording, settings, firmware))


def compare(history: taps.History) -> Difference | None:
    """Each reference starts from what the firmware's stage was given, so a fault is placed."""
    if not history.blocks:
        return None
    acquired = [acquire.acquire(history, lead) for lead in range(len(history.codes))]
    return (
        acquire.check(history, acquired)
        or condition.check(history)
        or compress.check(history)
        or morphs.check(history)
        or beats.check(history, acquired, history.firmware)
        or quality.check(history)
        or rhythm.check(history)
        or measure.check(history)
        or alarm.check(history)
    )

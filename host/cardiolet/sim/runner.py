"""Run the real firmware on a recording."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from cardiolet.errors import InputError, TargetError
from cardiolet.paths import FIRMWARE
from cardiolet.recording import Recording
from cardiolet.sim import unix
from cardiolet.timeline import CLOCK_MASK, Event, Timeline, latency_samples


@dataclass(frozen=True)
class Probe:
    """A MicroPython script whose `attach(monitor, file)` is called before the first block.

    `file` is `output`, open for binary writing until the monitor has been flushed.
    """

    script: Path
    output: Path


def run_firmware(
    recording: Recording,
    settings: Mapping[str, int | str] | None = None,
    target: str = "unix",
    probe: Probe | None = None,
    start: int = 0,
    firmware: Path = FIRMWARE,
) -> Iterator[Event]:
    """Stream the monitor's events, with times in seconds on the recording's clock.

    `target` is "unix", "rp2040" or a serial port, `start` the first value of the sample counter
    and `firmware` the folder to run.
    """
    lead_count = len(recording.lead_names)
    if not 1 <= lead_count <= 3:
        raise InputError(f"the monitor takes one to three leads, not {lead_count}")
    start &= CLOCK_MASK
    job = {"settings": dict(settings or {}), "leads": lead_count, "start": start}
    if target != "unix":
        raise TargetError(f"unknown target {target!r}")
    if probe:
        job["probe"] = [str(probe.script.resolve()), str(probe.output.resolve())]
    timeline = Timeline(start, latency_samples(firmware))
    for kind, time, fields in unix.run(recording, job, firmware.resolve()):
        yield timeline.event(kind, time, fields)

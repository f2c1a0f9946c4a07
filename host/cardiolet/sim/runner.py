"""Run the real firmware on a recording."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cardiolet.errors import InputError
from cardiolet.paths import FIRMWARE
from cardiolet.recording import Recording
from cardiolet.sim import unix
from cardiolet.sim.blocks import stream_blocks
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
    blocks: unix.BlockSource = stream_blocks,
    eager: bool = False,
    native: bool = True,
) -> Iterator[Event]:
    """Stream the monitor's events, with times in seconds on the recording's clock.

    `target` is "unix", "rp2040", "rp2040-stock" or a serial port, `start` the first value of the
    sample counter and `firmware` the folder to run. On unix, `blocks` may be another source of
    blocks, and `eager` has each block's events sent at once and not in batches. Without
    `native`, plain Python stays bytecode however long the recording.
    """
    timeline = Timeline(start, latency_samples(firmware), recording.from_seconds)
    job = make_job(recording, settings, start)
    if target == "unix":
        if probe:
            job["probe"] = [str(probe.script.resolve()), str(probe.output.resolve())]
        native = native and not probe and blocks is stream_blocks  # It may have to be run twice.
        events = unix.run(recording, job | {"eager": eager}, firmware.resolve(), blocks, native)
    elif probe or blocks is not stream_blocks:
        raise InputError("probes and streamed input need the unix target")
    else:
        from cardiolet.sim.replay import replay

        messages = replay(recording, job, target, firmware)
        events = (body for topic, body in messages if topic == "event")
    with closing(events):
        for kind, time, fields in events:
            yield timeline.event(kind, time, fields)


def make_job(
    recording: Recording, settings: Mapping[str, int | str] | None = None, start: int = 0
) -> dict[str, Any]:
    """What the firmware's side of any runner needs to be told."""
    lead_count = len(recording.lead_names)
    if not 1 <= lead_count <= 3:
        raise InputError(f"the monitor takes one to three leads, not {lead_count}")
    if recording.capture:
        settings = {**recording.capture.settings, **(settings or {})}
    settings = {**limb_leads(recording), **(settings or {})}
    return {"settings": settings, "leads": lead_count, "start": start & CLOCK_MASK}


def limb_leads(recording: Recording) -> dict[str, int]:
    """Which channels are leads I and II, going by their names."""
    names = [name.upper().removeprefix("ECG").strip(" _-") for name in recording.lead_names]
    return {
        key: next((at for at, name in enumerate(names) if name in spellings), -1)
        for key, spellings in (("lead_i", ("I", "MLI", "D1")), ("lead_ii", ("II", "MLII", "D2")))
    }

"""Profile a replay: on the image by the emulator's tracer, elsewhere by the firmware's timers."""

import tempfile
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.device.image import build_image
from cardiolet.errors import InputError
from cardiolet.paths import FIRMWARE
from cardiolet.profiling import headroom, timers
from cardiolet.profiling.readings import COLLECTION, MISS_CYCLES, SPARE, Column, Readings
from cardiolet.profiling.tracer import Span, Tracer
from cardiolet.provenance import provenance
from cardiolet.recording import Recording
from cardiolet.sim.blocks import BLOCK_SECONDS, count_blocks
from cardiolet.sim.builds import can_build_images
from cardiolet.sim.replay import EMULATED, replay
from cardiolet.sim.runner import make_job
from cardiolet.timeline import Event, Timeline, latency_samples

VERSION = 1

_WORST_BLOCK_FUNCTIONS = 40


@dataclass(frozen=True)
class Profile:
    summary: dict[str, Any]
    """What `cardiolet profile --json` stores."""
    cycles: dict[str, Column]
    """For each stage, its cycles in each block."""
    pause_ms: NDArray[np.float64]
    """After each block, the time taken by any forced collection and flash write."""
    events: list[Event]
    worst_block: list[Span] = field(default_factory=list)
    """Every call in it. This and the rest are empty unless the image was emulated."""
    calls: list[Span] = field(default_factory=list)
    stalls_by_symbol: Counter[str] = field(default_factory=Counter)


def profile_firmware(
    recording: Recording,
    settings: Mapping[str, int | str] | None = None,
    target: str = "rp2040",
    stress: bool = False,
    parts: bool = False,
    marker: bool = False,
    firmware: Path = FIRMWARE,
    on_progress: Callable[[float], object] = lambda seconds: None,
    from_seconds: float = 0,
    mhz: int | None = None,
    flash_cache: bool = True,
    every_call: bool = False,
) -> Profile:
    """The blocks before `from_seconds` are analysed, but not counted."""
    skipped = _check(recording, target, from_seconds, flash_cache)
    job = make_job(recording, settings)
    job |= {"stress": stress, "parts": parts, "marker": marker, "mhz": mhz}
    with tempfile.TemporaryDirectory() as scratch:
        tracer = None
        if target == "rp2040" and can_build_images():
            pico = known_boards()["pico"]
            image = build_image(pico, build_bundle(pico, firmware))
            tracer = Tracer(image, Path(scratch), skipped, parts, every_call)
        elif every_call:
            raise InputError("only the emulated image can be traced: use --target rp2040")

        timeline = Timeline(0, latency_samples(firmware))
        facts: dict[str, Any] = {}
        rows, events = bytearray(), []
        job["profile"] = not tracer
        for topic, body in replay(
            recording, job, target, firmware, flash_cache, tracer and tracer.job
        ):
            if topic == "row":
                rows += body
            elif topic == "event":
                events.append(timeline.event(*body))
                on_progress(events[-1]["t"])
            else:
                facts |= body

        readings = tracer.finish(facts) if tracer else timers.read_rows(rows, facts, skipped, parts)
        summary = {"version": VERSION, "input": recording.name, "target": target}
        summary |= provenance(firmware, settings, [recording.name])
        summary |= {"leads": job["leads"], "from_seconds": from_seconds, "flash_cache": flash_cache}
        summary |= _summarise(readings, skipped, parts)
        summary["overrun"] = _overrun(summary, events, target in EMULATED)
        measured = (summary, readings.cycles, readings.pause_us / 1000, events)
        if not tracer:
            return Profile(*measured)
        summary |= tracer.by_function(summary["seconds"], _collections_per_second(readings))
        worst_block = tracer.worst_block()
        summary["worst_block"]["functions"] = _own_cycles(worst_block)
        calls = tracer.every_call() if every_call else []
        return Profile(*measured, worst_block, calls, tracer.stalls_by_symbol())


def _check(recording: Recording, target: str, from_seconds: float, flash_cache: bool) -> int:
    """Returns how many blocks are not to be counted."""
    if target == "unix":
        raise InputError("the unix port has no cycles to count: profile rp2040 or a serial port")
    if not (flash_cache or target in EMULATED):
        raise InputError("only the emulator can do without its flash cache")
    if not recording.length:
        raise InputError("the recording is empty")
    skipped = int(from_seconds / BLOCK_SECONDS)
    if skipped >= count_blocks(recording):
        raise InputError(
            f"nothing to count from {from_seconds:g} s: the input ends at {recording.seconds:g} s"
        )
    return skipped


def _collections_per_second(readings: Readings) -> float:
    """A short run sees few, so their rate comes from how fast the heap fills."""
    allocated = sum(int(column.sum()) for column in readings.allocated_bytes.values())
    seconds = len(readings.pause_us) * BLOCK_SECONDS
    return max(0, allocated) / seconds / readings.facts["free_bytes"]


def _summarise(readings: Readings, skipped: int, parts: bool) -> dict[str, Any]:
    cycles, facts, hz = readings.cycles, readings.facts, readings.facts["hz"]
    due = np.sum([column for name, column in cycles.items() if name != SPARE], axis=0)
    seconds, worst = len(due) * BLOCK_SECONDS, int(due.argmax())
    stages = {name: round(int(column.sum()) / seconds) for name, column in cycles.items()}
    stages[COLLECTION] = round(readings.collection_cycles * _collections_per_second(readings))
    allocated = {
        name: round(max(0, int(column.sum())) / seconds, 1)
        for name, column in readings.allocated_bytes.items()
    }
    total = sum(stages.values())
    collection_ms = round(1000 * readings.collection_cycles / hz, 2)
    return {
        "seconds": round(seconds, 3),
        "cpu_hz": hz,
        "cycles_per_second": total,
        "cpu_percent": round(100 * total / hz, 3),
        **_flash_figures(readings, seconds),
        "worst_block_ms": round(1000 * int(due[worst]) / hz, 2),
        "collection_ms": collection_ms,
        "longest_pause_ms": round(max(int(readings.pause_us.max()) / 1000, collection_ms), 2),
        "longest_backlog_blocks": int(readings.backlog_blocks.max()),
        "lowest_mhz": headroom.lowest_mhz(due, total),
        "estimated_current": headroom.estimate_current(hz / 1e6, 100 * total / hz, parts),
        "heap_bytes": facts["heap_bytes"],
        "final_heap_bytes": facts["final_heap_bytes"],
        "heap_size_bytes": facts["heap_size"],
        "allocated_bytes_per_second": round(sum(allocated.values()), 1),
        "dropped_samples": facts["dropped_frames"],
        "left_out": facts["left_out"],
        "stages": stages,
        "worst_cycles": {name: int(column.max()) for name, column in cycles.items()}
        | {COLLECTION: max(readings.collection_cycles, int(cycles[COLLECTION].max()))},
        "stage_bytes_per_second": allocated,
        "worst_block": {
            "t": round((skipped + worst) * BLOCK_SECONDS, 3),
            "stages": {name: int(c[worst]) for name, c in cycles.items() if name != SPARE},
            "functions": {},
        },
        "functions": {},
    }


def _flash_figures(readings: Readings, seconds: float) -> dict[str, float | None]:
    if readings.flash_misses is None:
        return {"flash_stall_percent": None}
    misses = int(readings.flash_misses.sum())
    per_second = misses / seconds + readings.collection_misses * _collections_per_second(readings)
    figures: dict[str, float | None] = {
        "flash_stall_percent": round(100 * per_second * MISS_CYCLES / readings.facts["hz"], 3),
        "flash_misses_per_second": round(per_second),
    }
    if readings.flash_accesses is not None and (accesses := int(readings.flash_accesses.sum())):
        figures["flash_hit_percent"] = round(100 - 100 * misses / accesses, 3)
    return figures


def _overrun(summary: dict[str, Any], events: list[Event], in_real_time: bool) -> str | None:
    """Why the board did not keep up. A serial one is fed at its own pace, so that is worked out."""
    reasons = []
    if summary["dropped_samples"]:
        reasons.append(f"{summary['dropped_samples']} samples were dropped")
    if shed := [e["t"] for e in events if e["type"] == "alarm" and e["name"] == "overload"]:
        reasons.append(f"load was shed at {shed[0]:.1f} s")
    if not in_real_time and summary["lowest_mhz"] > summary["cpu_hz"] / 1e6:
        reasons.append(f"it would take {summary['lowest_mhz']} MHz to keep up")
    return " and ".join(reasons) or None


def _own_cycles(spans: list[Span]) -> dict[str, int]:
    cycles: Counter[str] = Counter()
    for span in spans:
        if span.stage != SPARE:
            cycles[span.function] += span.own_cycles
    return dict(cycles.most_common(_WORST_BLOCK_FUNCTIONS))

"""Run the firmware and keep what passed between its stages."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiolet.errors import InputError
from cardiolet.paths import BOARDS, FIRMWARE
from cardiolet.recording import Recording
from cardiolet.sim.runner import Probe, run_firmware
from cardiolet.timeline import Event

Integers = NDArray[np.int64]

FRAMES, SAMPLES = 40, 27
"""In a block."""
GAP = 0x100

_FRAME_BYTES = 10
_TRACE_ZERO, _TRACE_SAMPLES = 32768, 1024


@dataclass
class TappedBeat:
    """See the firmware's `signals.Beat`."""

    time: int
    interval: int
    predicted: int = 0
    label: str = "Q"
    cluster: int = 0
    lead: int = 0
    centre: int = 0
    width: int = 0
    height_uv: int = 0
    certainty: int = 0
    ventricular: int = 0
    p_wave: int = 0


@dataclass(slots=True)
class Block:
    """See the firmware's `signals.Block`."""

    now: int
    flags: int
    lost: int
    spikes: int
    pulse: list[int] | None
    flutter: bool
    latest_qrs: int | None
    beats: list[TappedBeat]
    fibrillating: bool

    @property
    def gap(self) -> bool:
        return bool(self.flags & GAP)


class Morph(NamedTuple):
    peak: int
    upright: int
    span_before: int
    height_before: int
    span_after: int
    height_after: int
    quality: int


@dataclass
class History:
    """Times count samples from 0. Signals are microvolts, indexed by lead and then by sample."""

    settings: dict[str, Any]
    codes: Integers
    """What the chip sent, by lead and frame."""
    acquired: Integers
    wide: Integers
    smooth: Integers
    blocks: list[Block] = field(default_factory=list)
    found_vertices: list[list[tuple[int, int]]] = field(default_factory=list)
    """For each lead, each vertex as (block index, time)."""
    found_morphs: list[list[tuple[int, Morph]]] = field(default_factory=list)
    lead_candidates: list[tuple[int, int, int, int]] = field(default_factory=list)
    """(block index, lead, time, score)"""
    detections: list[tuple[int, int, int, int]] = field(default_factory=list)
    """(block index, time, score, lead)"""
    events: list[tuple[int, str, int, dict[str, Any]]] = field(default_factory=list)
    """(block index, kind, time, fields), without those of the final flush."""
    states: dict[str, list[tuple[int, tuple[Any, ...]]]] = field(default_factory=dict)
    """What each later stage's `tap()` gave, whenever that changed."""
    calls: list[tuple[int, str, dict[str, Any], dict[str, Any]]] = field(default_factory=list)
    """(block index, kernel, inputs, outputs) for the rhythm and measuring kernels."""
    reported: list[Event] = field(default_factory=list)
    """Every event as users see it."""
    firmware: Path = FIRMWARE

    @property
    def vertices(self) -> list[Integers]:
        """For each lead, the times at which segments meet."""
        return [np.array([time for _, time in found], np.int64) for found in self.found_vertices]

    @property
    def morphs(self) -> list[Integers]:
        """For each lead, rows of onset, peak, end and quality."""
        return [
            np.array(
                [(m.peak - m.span_before, m.peak, m.peak + m.span_after, m.quality) for _, m in of],
                np.int64,
            ).reshape(-1, 4)
            for of in self.found_morphs
        ]


def record(
    recording: Recording,
    settings: Mapping[str, int | str] | None = None,
    firmware: Path = FIRMWARE,
) -> History:
    if not (firmware / "bedside").is_dir():
        raise InputError(f"{firmware} is from an earlier release, whose stages have other taps")
    with TemporaryDirectory() as folder:
        probe = Probe(BOARDS / "sim" / "taps.py", Path(folder) / "taps")
        reported = list(run_firmware(recording, settings, probe=probe, firmware=firmware))
        with probe.output.open("rb") as file:
            history = _read(file, len(recording.lead_names))
    return replace(history, reported=reported, firmware=firmware)


def _read(file: BinaryIO, leads: int) -> History:
    settings = json.loads(file.readline())
    frames, samples, lines = bytearray(), bytearray(), []
    while chunk := file.read(FRAMES * _FRAME_BYTES):
        frames += chunk
        samples += file.read(leads * 3 * SAMPLES * 2)
        lines.append(json.loads(file.readline()))
    octets = np.frombuffer(frames, np.uint8).reshape(-1, _FRAME_BYTES)[:, 1 : 1 + 3 * leads]
    codes = (octets.reshape(-1, leads, 3).astype(np.int64) @ [1 << 16, 1 << 8, 1]).T
    signals = np.frombuffer(samples, "<u2").reshape(-1, leads, 3, SAMPLES).astype(np.int64)
    signals = signals.transpose(2, 1, 0, 3).reshape(3, leads, len(lines) * SAMPLES) - _TRACE_ZERO
    history = History(settings, codes, acquired=signals[0], wide=signals[1], smooth=signals[2])
    history.found_vertices = [[] for _ in range(leads)]
    history.found_morphs = [[] for _ in range(leads)]
    for index, (facts, notes) in enumerate(lines):
        _add_block(history, index, facts, notes)
    return history


def _add_block(history: History, index: int, facts: list[Any], notes: dict[str, Any]) -> None:
    now = SAMPLES * (index + 1)

    def time_of(trace_index: int) -> int:
        return now - (now - trace_index) % _TRACE_SAMPLES

    flags, lost, spikes, pulse, flutter, latest_qrs, fibrillating = facts
    beats = [TappedBeat(**fields) for fields in notes.get("beats", ())]
    block = Block(now, flags, lost, spikes, pulse, flutter, latest_qrs, beats, fibrillating)
    history.blocks.append(block)
    for lead, vertex in notes.get("vertices", ()):
        history.found_vertices[lead].append((index, time_of(vertex)))
    for lead, peak, *rest in notes.get("morphs", ()):
        history.found_morphs[lead].append((index, Morph(time_of(peak), *rest)))
    history.lead_candidates += [(index, *each) for each in notes.get("lead_candidates", ())]
    history.detections += [(index, *each) for each in notes.get("detections", ())]
    history.events += [(index, *each) for each in notes.get("events", ())]
    history.calls += [(index, *each) for each in notes.get("calls", ())]
    for name, state in notes.get("states", ()):
        history.states.setdefault(name, []).append((index, tuple(state)))

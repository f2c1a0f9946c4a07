"""A probe that records what passes between the stages, for `cardiolet check` and for plots.

For each block it writes the frames, each lead's acquired, wide and smooth samples, and a line of
JSON with the rest. `cardiolet.sim.taps` reads it.
"""

import json
from array import array

import kernel_taps
from micropython import const
from probing import after

from monitor.clock import SAMPLES_PER_BLOCK
from monitor.detect.lead_detector import LeadCandidate, LeadDetector
from monitor.pipeline import Lead, Monitor
from monitor.signals import TRACE_MASK, TRACE_SAMPLES, Block

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import BinaryIO

_WATCHED = ("quality", "alarms")


class _Recorder:
    def __init__(self, monitor: Monitor, file: "BinaryIO") -> None:
        self._monitor, self._file = monitor, file
        self._heads = [(lead.compressor.head, lead.morphs.next_row) for lead in monitor.leads]
        self._states: dict[str, tuple] = {}
        self._notes: dict[str, list] = {}

    def note(self, key: str, value: object) -> None:
        self._notes.setdefault(key, []).append(value)

    def note_detections(self, _: Block) -> None:
        for candidate in self._monitor.search.beats:
            self.note("detections", (candidate.time, candidate.score, candidate.lead))

    def write_block(self, block: Block) -> None:
        monitor, file = self._monitor, self._file
        file.write(block.frames)
        start = (block.now - SAMPLES_PER_BLOCK) & TRACE_MASK
        for lead in monitor.leads:
            file.write(lead.acquirer.samples)
            self._write_ring(lead.trace.wide, start)
            self._write_ring(lead.trace.smooth, start)
            self._note_shapes(lead)
        for beat in block.beats:
            self.note("beats", beat.__dict__)
        for name in _WATCHED:
            stage = getattr(monitor, name, None)
            if stage and hasattr(stage, "tap") and stage.tap() != self._states.get(name):
                self._states[name] = stage.tap()
                self.note("states", (name, stage.tap()))
        pulse = block.pulse and list(block.pulse)
        facts = (block.flags, block.lost, block.spikes, pulse, block.flutter, block.latest_qrs)
        facts += (block.fibrillating,)
        file.write(json.dumps((facts, self._notes)).encode() + b"\n")
        self._notes = {}

    def _write_ring(self, ring: array, start: int) -> None:
        end = start + SAMPLES_PER_BLOCK
        self._file.write(memoryview(ring)[start:end])
        if end > TRACE_SAMPLES:
            self._file.write(memoryview(ring)[: end - TRACE_SAMPLES])

    def _note_shapes(self, lead: Lead) -> None:
        head, row = self._heads[lead.index]
        vertices, rows = lead.compressor.vertices, lead.morphs.rows
        while head != lead.compressor.head:
            self.note("vertices", (lead.index, vertices[head]))
            head = (head + 1) % len(vertices)
        while row != lead.morphs.next_row:
            self.note("morphs", [lead.index] + list(rows[row : row + 7]))
            row = (row + 8) % len(rows)
        self._heads[lead.index] = head, row


def attach(monitor: Monitor, file: "BinaryIO") -> None:
    recorder = _Recorder(monitor, file)
    file.write(json.dumps(monitor.settings.values()).encode() + b"\n")
    listener, examine = monitor._listener, LeadDetector.examine
    detector = [lead.detector for lead in monitor.leads]

    def listen(kind: str, time: int, fields: dict) -> None:
        recorder.note("events", json.loads(json.dumps((kind, time, fields))))
        listener(kind, time, fields)

    def examine_aloud(self: LeadDetector, row: int, now: int) -> LeadCandidate | None:
        lead_candidate = examine(self, row, now)
        if lead_candidate:
            recorder.note(
                "lead_candidates", (detector.index(self), lead_candidate.time, lead_candidate.score)
            )
        return lead_candidate

    kernel_taps.attach(monitor.traces, recorder.note)
    monitor._listener = listen
    LeadDetector.examine = examine_aloud
    monitor.stages.insert(after(monitor, "detect"), ("tap", recorder.note_detections))
    monitor.stages.append(("tap", recorder.write_block))

"""The record in flash: log, hourly summaries, trends, alarm strips and full disclosure."""

import json
import sys

from micropython import const
from runtime.parts import Part

from monitor.alarm.table import RANKS, TABLE
from monitor.clock import LATENCY_SAMPLES, SAMPLE_HZ, SAMPLES_PER_BLOCK
from monitor.record.disclosure import Disclosure
from monitor.record.history import CHUNK_SAMPLES, LAG_CHUNKS, History
from monitor.record.store import Store
from monitor.record.strips import Strips
from monitor.record.tally import EPOCH_S, EPOCHS, Tally
from monitor.record.timebase import Timebase

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from runtime.loop import Loop

LONGEST_ID = const(16)
YEAR_2020 = 1577836800

_BATCH_S = const(300)
_LOGGED = ("alarm", "status", "withheld", "setting", "relearn", "restart", "patient", "operator")
_LONGEST_ENTRY = const(400)
_ERASE_MS = const(50)


class Recorder(Part):
    def __init__(self, loop: "Loop") -> None:
        from monitor.record.opening import open_store

        self._loop = loop
        self.timebase = Timebase()
        self.store = Store(lambda reason: loop.notify("storage", reason, 60))
        self.patient = open_store(self.store, self.timebase)
        del sys.modules["monitor.record.opening"], globals()["opening"]
        self.tally = Tally()
        self._history, self._disclosure = History(), Disclosure()
        self._strips = Strips(self.store.strips, self._history, self.timebase)
        self._samples = 0
        self._rested = False
        self._follow()
        self._log("start", {"board": loop.board.NAME, "patient": self.patient})

    def event(self, kind: str, time: int, fields: dict) -> None:
        if kind == "st":
            self.tally.st_uv[fields["lead"]] = fields["uv"] if fields["valid"] else None
        elif kind == "strip":
            name = fields["name"]
            reason = self._loop.monitor.alarms.active.get(name, "")
            self.take_strip(name, reason, fields["seconds"], TABLE[RANKS[name]][1])
        elif kind in _LOGGED:
            self._log(kind, fields)
            if kind == "restart":
                self._follow()

    def step(self, spare_ms: int) -> None:
        block = self._block
        self._lost |= block.lost
        self._rested = True
        if block.beats:
            self._note_beats()
        if block.lost == self._all_leads or "poor_signal" in self._active:
            self.tally.artifact_blocks += 1
        self._blocks += 1
        if self._blocks == 4:
            self._end_chunk()
        self._samples += SAMPLES_PER_BLOCK
        if self._samples >= SAMPLE_HZ:
            self._end_second()

    def work(self, spare_ms: int) -> bool:
        """An erase stops the processor, so a write starts only when a block has just been done."""
        rested, self._rested = self._rested, False
        return (rested or spare_ms >= _ERASE_MS) and self.store.work(self._strips)

    def release(self) -> None:
        self._drain()
        self._traces = []
        self._history.reset([])
        self._disclosure = Disclosure()

    def stop(self) -> None:
        self._end_records()
        self._log("stop", {})
        self._drain()

    def take_strip(self, name: str, reason: str, seconds: int, priority: int) -> None:
        title = {"name": name, "reason": reason, "priority": priority, "patient": self.patient}
        title.update(sample=self._block.now, latency=LATENCY_SAMPLES, leads=len(self._traces))
        self._strips.request(title, seconds, priority)

    def admit(self, patient: str = "") -> None:
        """Begin with a new patient. What is stored of the last one stays until it is crowded out."""
        if len(patient) > LONGEST_ID or not all(" " <= letter <= "~" for letter in patient):
            raise ValueError("a patient's ID is up to %d printable ASCII characters" % LONGEST_ID)
        timebase = self.timebase
        self._end_records()
        self._loop.restart("new_patient")
        skipped_s = _BATCH_S - timebase.now % _BATCH_S
        timebase.now = timebase.admitted = timebase.now + skipped_s
        timebase.wall_offset = timebase.wall_offset and timebase.wall_offset - skipped_s
        self.patient, self.tally = patient, Tally()
        self.store.put(None, timebase.stamp("P", patient.encode()))
        self._loop.emit("patient", self._block.now, {"id": patient})

    def set_clock(self, local_s: int) -> None:
        """Seconds since 1970 on the local clock."""
        if type(local_s) is not int or not 86400 <= local_s - YEAR_2020 < 1 << 31:
            raise ValueError("the time must be whole seconds since 1970, in 2020 to 2087")
        timebase = self.timebase
        before, timebase.wall_offset = timebase.wall_offset, local_s - YEAR_2020 - timebase.now
        if abs(timebase.wall_offset - before) > 5:
            self._log("clock", {})

    def _follow(self) -> None:
        """Take up the loop's monitor, which is new."""
        monitor = self._loop.monitor
        self._block, self._traces = monitor.block, monitor.traces
        self._active = monitor.alarms.active
        self._all_leads = (1 << len(monitor.traces)) - 1
        self._blocks = self._lost = 0
        self._history.reset(monitor.traces)
        self._disclosure.reset(monitor.leads, monitor.block.now)

    def _log(self, kind: str, fields: dict) -> None:
        payload = json.dumps((kind, fields)).encode()
        if len(payload) > _LONGEST_ENTRY:
            payload = json.dumps((kind, {k: str(v)[:40] for k, v in fields.items()})).encode()
        self.store.put(self.store.log, self.timebase.stamp("L", payload))

    def _note_beats(self) -> None:
        for beat in self._block.beats:
            self.tally.note(beat)
            self._history.note(beat)
            self._disclosure.note(beat)

    def _end_chunk(self) -> None:
        self._history.advance(self._block.now, self._lost)
        self._disclose(self._disclosure.advance(self._block.now, self._lost))
        self._blocks = self._lost = 0
        self.store.rest_blocks = max(self.store.rest_blocks - 4, 0)

    def _disclose(self, payload: "bytearray | None") -> None:
        if payload and self.store.disclosure.most_bytes:
            self.store.put(self.store.disclosure, self.timebase.stamp("Z", payload))

    def _end_second(self) -> None:
        timebase = self.timebase
        self._samples -= SAMPLE_HZ
        timebase.now += 1
        if timebase.now % EPOCH_S == 0:
            epoch = (timebase.now // EPOCH_S - 1) % EPOCHS
            self.tally.end_epoch(epoch, self._loop.monitor.rhythm.heart_rate)
            if epoch == EPOCHS - 1:
                self._end_batch(_BATCH_S)
            if timebase.local() % 3600 < EPOCH_S or self.tally.hour[0] >= 3600:
                self._end_hour()

    def _end_batch(self, seconds: int) -> None:
        self.store.put(self.store.trends, self.timebase.stamp("T", self.tally.batch, seconds))
        self.tally.begin_batch()

    def _end_hour(self) -> None:
        hour = self.tally.hour
        self.store.put(self.store.hours, self.timebase.stamp("H", bytes(hour), hour[0]))
        self.tally.begin_hour()

    def _end_records(self) -> None:
        if self.timebase.now % _BATCH_S >= EPOCH_S:
            self._end_batch(self.timebase.now % _BATCH_S)
        if self.tally.hour[0]:
            self._end_hour()

    def _drain(self) -> None:
        """The traces end here: store what is still in them, and everything that is queued."""
        now = self._block.now - self._blocks * SAMPLES_PER_BLOCK
        self._disclose(self._disclosure.payload)
        for chunk in range(1, LAG_CHUNKS + 1):
            self._history.advance(now + chunk * CHUNK_SAMPLES, 0)
        self.store.finish(self._strips)
        self._strips.cancel()


def _logged(loop: "Loop", action: str) -> "Callable":
    command = loop.commands[action]

    def run(*arguments: object) -> None:
        command(*arguments)
        loop.emit("operator", loop.monitor.block.now, {"action": action, "with": list(arguments)})

    return run


def _stored(recorder: Recorder, arguments: tuple) -> "list | str":
    from monitor.record.transfer import stored

    return stored(recorder, *arguments)


def attach(loop: "Loop") -> None:
    recorder = Recorder(loop)
    loop.parts.append(recorder)
    for action in ("acknowledge", "pause_audio"):
        loop.commands[action] = _logged(loop, action)
    loop.commands.update(
        new_patient=recorder.admit,
        patient=lambda: recorder.patient,
        set_clock=recorder.set_clock,
        stored=lambda *arguments: _stored(recorder, arguments),
    )

"""The record in flash: log, hourly summaries, trends, alarm strips and full disclosure."""

import json
import sys

from micropython import const

from bedside.record.disclosure import Disclosure
from bedside.record.entries import Timebase
from bedside.record.history import History
from bedside.record.statistics import Statistics
from bedside.record.store import LogFolder, Store, helper
from bedside.record.strips import Strips
from monitor.alarm.table import FLAGS, HIGH, MEDIUM, PRIORITY, RANKS, TECHNICAL
from runtime.parts import Part

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from runtime.loop import Loop

_EPOCH_S = const(5)
_BATCH_S = const(300)
_LOGGED = ("setting", "relearn", "restart", "patient", "acknowledge", "pause_audio")
_LONGEST_TEXT = const(120)
_ERASE_MS = const(50)


class Recorder(Part):
    def __init__(self, loop: "Loop") -> None:
        self.loop, self.history, self.timebase = loop, History(), Timebase()
        self.store = Store(lambda reason: loop.notify("storage", reason, 60))
        self.patient = helper("reading opening").open_store(self.store, self.timebase)
        self.statistics, self.disclosure = Statistics(), Disclosure()
        self.strips = Strips(self.store.strips, self.history, self.timebase)
        self._samples = 0
        self._rested = False
        self._follow()
        self.log("start", {"board": loop.board.NAME, "patient": self.patient})

    def event(self, kind: str, time: int, fields: dict) -> None:
        if kind == "st":
            self.statistics.st_uv[fields["lead"]] = fields["uv"] if fields["valid"] else None
        elif kind == "strip":
            name = fields["name"]
            reason = self._active.get(name, "")
            self.take_strip(name, reason, fields["seconds"], PRIORITY[RANKS[name]])
        elif kind in ("alarm", "status", "withheld"):
            self._log_condition(kind, fields)
        elif kind in _LOGGED:
            self.log(kind, fields)
            if kind == "restart":
                self._follow()

    def step(self, spare_ms: int) -> None:
        block = self.block
        self._lost |= block.lost
        self._rested = True
        if block.beats:
            self._note_beats()
        if block.lost == self._all_leads or "poor_signal" in self._active:
            self.statistics.artifact_blocks += 1
        self._blocks += 1
        if self._blocks == 4:
            self.history.advance(self._lost)
            self.disclose(self.disclosure.advance(block.now, self._lost))
            self._blocks = self._lost = 0
        self._samples += 27
        if self._samples >= 360:
            self._end_second()

    def work(self, spare_ms: int) -> bool:
        """An erase stops the processor, so a write starts only when a block has just been done."""
        rested, self._rested = self._rested, False
        return (rested or spare_ms >= _ERASE_MS) and self.store.work(self.strips)

    def release(self) -> None:
        helper("commands").drain(self, False)

    def stop(self) -> None:
        helper("commands").drain(self, True)

    def log(self, kind: str, fields: dict) -> None:
        short = {k: v[:_LONGEST_TEXT] if type(v) is str else v for k, v in fields.items()}
        self.store.put(self.store.log, self.timebase.stamp("L", json.dumps((kind, short)).encode()))

    def take_strip(self, name: str, reason: str, seconds: int, priority: int) -> None:
        config = self.loop.config
        title = {"name": name, "reason": reason[:_LONGEST_TEXT], "priority": priority}
        title.update(patient=self.patient, sample=self.block.now, leads=config.leads)
        title.update(lead_i=config.settings.lead_i, lead_ii=config.settings.lead_ii)
        self.strips.request(json.dumps(title).encode(), seconds, priority)

    def disclose(self, payload: "bytearray | None") -> None:
        if payload and self.store.disclosure.most_bytes:
            self.store.put(self.store.disclosure, self.timebase.stamp("Z", payload))

    def end_batch(self, seconds: int) -> None:
        self.store.put(self.store.trends, self.timebase.stamp("T", self.statistics.batch, seconds))
        self.statistics.begin_batch()

    def end_hour(self) -> None:
        hour = self.statistics.hour
        self.store.put(self.store.hours, self.timebase.stamp("H", bytes(hour), hour[0]))
        self.statistics.begin_hour()

    def _follow(self) -> None:
        """Take up the loop's monitor, which is new."""
        monitor = self.loop.monitor
        self.block, self._active = monitor.block, monitor.alarms.active
        self._all_leads = (1 << len(monitor.traces)) - 1
        self._blocks = self._lost = 0
        self._conditions: dict[int, tuple] = {}
        self.history.reset(monitor.traces, monitor.block.now)
        self.disclosure.reset(monitor)

    def _log_condition(self, kind: str, fields: dict) -> None:
        """One that keeps coming back is only counted for a while, to spare the flash."""
        name, now = fields["name"], self.timebase.now
        priority, flags = PRIORITY[RANKS[name]], FLAGS[RANKS[name]]
        key = RANKS[name] << 1 | (kind == "withheld")
        quiet_until, repeats, showing = self._conditions.get(key, (0, 0, False))
        if fields["state"] == "off":
            logged, showing = showing, False
        elif logged := now >= quiet_until:
            fields = dict(fields, repeats=repeats) if repeats else fields
            quiet_s = 60 if priority >= MEDIUM or flags & TECHNICAL else 600
            quiet_until = now if priority == HIGH and kind == "alarm" else now + quiet_s
            repeats, showing = 0, True
        else:
            repeats += 1
        self._conditions[key] = (quiet_until, repeats, showing)
        if logged:
            self.log(kind, fields)

    def _note_beats(self) -> None:
        for beat in self.block.beats:
            self.statistics.note(beat)
            self.history.note(beat)
            self.disclosure.note(beat)

    def _end_second(self) -> None:
        timebase = self.timebase
        self._samples -= 360
        timebase.now += 1
        if self.store.rest_s:
            self.store.rest_s -= 1
        if timebase.now % _EPOCH_S == 0:
            epoch = (timebase.now - 1) % _BATCH_S // _EPOCH_S
            self.statistics.end_epoch(epoch, self.loop.monitor.rhythm.heart_rate)
            if timebase.now % _BATCH_S == 0:
                self.end_batch(_BATCH_S)
            if timebase.local() % 3600 < _EPOCH_S or self.statistics.hour[0] >= 3600:
                self.end_hour()


def _command(recorder: Recorder, module: str, name: str) -> "Callable":
    return lambda *arguments: getattr(helper(module), name)(recorder, *arguments)


def attach(loop: "Loop") -> None:
    for name in ("array", "binascii", "json", "os", "struct"):
        sys.modules[name] = __import__(name)  # Or each later import looks in the flash for 7 ms.
    recorder = Recorder(loop)
    loop.parts.append(recorder)
    loop.commands["patient"] = lambda: recorder.patient
    for name in ("new_patient", "set_clock"):
        loop.commands[name] = _command(recorder, "commands", name)
    for name in ("stored", "moment"):
        loop.commands[name] = _command(recorder, "transfer", name)
    # These will not run again, and their bytecode takes heap.
    del Recorder.__init__, History.__init__, LogFolder.__init__, Store.__init__, Strips.__init__
    del globals()["attach"], globals()["_command"]

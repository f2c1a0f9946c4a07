"""The record in flash: log, hourly summaries, trends, alarm strips and full disclosure."""

import json
import sys

from micropython import const

from bedside.overlays import COMMANDS, OPENING, TRANSFER, load_overlay
from bedside.record.disclosure import Disclosure
from bedside.record.entries import Timebase
from bedside.record.history import History
from bedside.record.statistics import Statistics
from bedside.record.store import Store
from bedside.record.strips import Strips
from monitor.alarm.table import FLAGS, HIGH, MEDIUM, PRIORITY, PRIORITY_NAMES, RANKS, TECHNICAL
from runtime.parts import Part

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from runtime.loop import Loop

_EPOCH_S = const(5)
_BATCH_S = const(300)
_LOGGED = ("setting", "relearn", "restart", "patient", "acknowledge", "pause_audio", "demo")
_LONGEST_TEXT = const(120)
_REPEATS_WAIT_S = const(60)
_ERASE_MS = const(50)


class Recorder(Part):
    """It is `paused` for the demo, of which only the beginning and the end are logged."""

    def __init__(self, loop: "Loop") -> None:
        self.loop, self.history, self.timebase = loop, History(), Timebase()
        self.store = Store(lambda reason: loop.notify("storage", reason, 60))
        self.patient = load_overlay(OPENING).open_store(self.store, self.timebase)
        self.statistics, self.disclosure = Statistics(), Disclosure()
        self.strips = Strips(self.store.strips, self.history, self.timebase)
        self._samples = 0
        self._rested = False
        self._rate: int | None = None
        self._follow()
        self.log("start", {"board": loop.board.NAME, "patient": self.patient})

    def event(self, kind: str, time: int, fields: dict) -> None:
        if self.paused:
            if kind == "restart":
                self._follow()
            if kind == "setting" or not self.paused:
                self.log(kind, fields)
        elif kind == "vitals":
            self._rate = fields["hr"]
        elif kind == "st":
            self.statistics.st_uv[fields["lead"]] = fields["uv"] if fields["valid"] else None
        elif kind == "strip":
            name = fields["name"]
            priority = PRIORITY[RANKS[name]]
            title = self.strip_title(name, self._active.get(name, ""), priority)
            self.strips.request(title, fields["seconds"], priority)
        elif kind in ("alarm", "status", "withheld"):
            self._log_condition(kind, fields)
        elif kind in _LOGGED:
            self.log(kind, fields)
            if kind == "restart":
                self._follow()

    def step(self, spare_ms: int) -> None:
        block = self.block
        self._rested = True
        if not self.paused:
            self._lost |= block.lost
            if block.beats:
                self._note_beats()
            if block.lost == self._all_leads or "poor_signal" in self._active:
                self.statistics.artifact_blocks += 1
            self._blocks += 1
            if self._blocks == 4:
                self.pack_history(self._lost)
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
        load_overlay(COMMANDS).drain(self, False)

    def stop(self) -> None:
        load_overlay(COMMANDS).drain(self, True)

    def log(self, kind: str, fields: dict) -> None:
        for key in fields:
            if type(text := fields[key]) is str and len(text) > _LONGEST_TEXT:
                fields = dict(fields, **{key: text[:_LONGEST_TEXT]})
        entry = self.timebase.stamp("L", json.dumps((kind, fields)).encode())
        self.store.put(self.store.log, entry)

    def strip_title(self, name: str, reason: str, priority: int) -> bytes:
        config = self.loop.config
        title = {"name": name, "reason": reason[:_LONGEST_TEXT], "priority": priority}
        title.update(patient=self.patient, sample=self.block.now, leads=config.leads)
        title.update(lead_i=config.settings.lead_i, lead_ii=config.settings.lead_ii)
        return json.dumps(title).encode()

    def pack_history(self, lost: int) -> None:
        self.history.advance(lost)
        for strip in self.strips.frozen:
            strip.collect()

    def unlogged_repeats(self) -> "list[dict]":
        """The alarms that have come back since their last entry, as fields of `repeated`."""
        return [
            {"name": name, "priority": PRIORITY_NAMES[PRIORITY[RANKS[name]]], "repeats": repeats}
            for (kind, name), (_, repeats, _) in self._conditions.items()
            if repeats and kind == "alarm"
        ]

    def log_repeats(self, at_once: bool = False) -> None:
        """A count goes into the alarm's next entry or, if none comes, into one of its own."""
        for fields in self.unlogged_repeats():
            key = "alarm", fields["name"]
            quiet_until, _, showing = self._conditions[key]
            if at_once or self.timebase.now >= quiet_until + _REPEATS_WAIT_S:
                self._conditions[key] = quiet_until, 0, showing
                self.log("repeated", fields)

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
        self._conditions: dict[tuple[str, str], tuple] = {}
        self.statistics.st_uv = [None] * 3
        self.paused = self.loop.demo
        if not self.paused:
            self.history.reset(monitor.traces, monitor.block.now)
            self.disclosure.reset(monitor)

    def _log_condition(self, kind: str, fields: dict) -> None:
        """One that keeps coming back is only counted for a while, to spare the flash."""
        name, now = fields["name"], self.timebase.now
        priority, flags = PRIORITY[RANKS[name]], FLAGS[RANKS[name]]
        key = kind, name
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
            if self.paused:
                self.statistics.skip_epoch()
            else:
                self.statistics.end_epoch(epoch, self._rate)
            if timebase.now % _REPEATS_WAIT_S == 0:
                self.log_repeats()
            if timebase.now % _BATCH_S == 0:
                self.end_batch(_BATCH_S)
            if timebase.local() % 3600 < _EPOCH_S or self.statistics.hour[0] >= 3600:
                self.end_hour()


def _command(recorder: Recorder, overlay: tuple, name: str) -> "Callable":
    return lambda *arguments: getattr(load_overlay(overlay), name)(recorder, *arguments)


def attach(loop: "Loop") -> None:
    for name in ("array", "binascii", "json", "os", "struct"):
        sys.modules[name] = __import__(name)  # Or each later import looks in the flash for 7 ms.
    recorder = Recorder(loop)
    loop.parts.append(recorder)
    loop.commands["patient"] = lambda: recorder.patient
    for name in ("new_patient", "set_clock"):
        loop.commands[name] = _command(recorder, COMMANDS, name)
    for name in ("stored", "moment"):
        loop.commands[name] = _command(recorder, TRANSFER, name)

"""The main loop: a block through the monitor, then the link, then the parts, then sleep."""

import gc
from time import sleep_ms, ticks_diff, ticks_ms

from micropython import const

from monitor.fixed import clip
from monitor.pipeline import Monitor
from monitor.signals import GAP
from runtime import memory
from runtime.capture import BLOCK_MS
from runtime.collector import Collector
from runtime.link import Link
from runtime.remote import Remote
from runtime.store import load_alarms, log_crash, save_alarms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from drivers.console import Console
    from runtime.front_end import FrontEnd
    from runtime.parts import Part
    from runtime.store import Config

_SHED_BACKLOG = const(7)  # More than the slowest flash erase (400 ms) leaves behind.
_CRASHES_BEFORE_RESET = const(3)
_LINK_WAIT_MS = const(6)
_SLICE_MS = const(10)
_BUILD_GARBAGE_BYTES = const(8192)  # Between collections, so that what stays lies close together.


class Loop:
    def __init__(
        self,
        board: "Any",
        config: "Config",
        front_end: "FrontEnd",
        port: "Console",
        watchdog: "Any",
        start: int = 0,
    ) -> None:
        self.board, self.config, self.front_end = board, config, front_end
        self.parts: list[Part] = []
        self.commands: dict[str, Callable] = {
            "set": self.set,
            "acknowledge": self._acknowledge,
            "pause_audio": self._pause_audio,
            "relearn": self._relearn,
            "restart": lambda: self.restart("host"),
            "key": self._press,
            "new_patient": lambda: self.restart("new_patient"),
        }
        self.link = Link(port)
        self.remote = Remote(self, self.link)
        self.collector: Collector = getattr(board, "collector", Collector)()
        self._port, self._watchdog = port, watchdog
        self._marker = board.marker() if config.marker else None
        self._findings: dict[str, str] = {}
        self._blocks_left: dict[str, int] = {}
        self._dropped = self._crashes = self._noted = 0
        self.left_out: list[str] = []
        self.demo = False  # The signal is made up: see bedside/demo.py.
        name, needed_bytes = memory.MEASURE
        needed_bytes += memory.CONTROLS_BYTES + memory.MONITOR_BYTES
        self._measuring = self.has_room(name, needed_bytes + memory.LEAD_BYTES * config.leads)
        self._build(start)
        self.monitor.alarms.resume(load_alarms(), start)
        if watchdog.tripped:
            log_crash(RuntimeError("the watchdog reset the board"))
            self.notify("restarted", "the board was reset after a fault; see crash.log", 60)
        if config.source in ("missing", "damaged"):
            self.notify("storage", "settings file %s: using the defaults" % config.source, 60)

    def run(self) -> None:
        """Until the host asks for the REPL."""
        front_end, link, remote, collector = self.front_end, self.link, self.remote, self.collector
        feed, marker, take, step = self._watchdog.feed, self._marker, front_end.take, remote.step
        alarms_held = self._blocks_left
        self._port.open()
        try:
            feed()
            front_end.start()
            collector.start()
            remote.serve()
            while not link.leaving:
                feed()
                flags = take()
                if flags >= 0:
                    if alarms_held or front_end.backlog or flags & GAP:
                        self._review()
                    if marker:
                        marker(1)
                    try:
                        self.monitor.process(front_end.frames, flags, front_end.pulse)
                    except Exception as error:
                        self._recover(error)
                    if marker:
                        marker(0)
                    if collector.due:
                        collector.tend(ticks_diff(front_end.due_ms, ticks_ms()))
                    step(flags)
                    if self.parts:
                        self._step_parts()
                        link.flush()
                        self._work()
                        if not self.monitor.block.now & 3:
                            collector.note((flags,))  # The parts fill the heap between events too.
                    if self.monitor.alarms.changed:
                        self._save_alarms()
                wait_ms = _LINK_WAIT_MS if link.queued_bytes and link.flush() else BLOCK_MS
                sleep_ms(clip(ticks_diff(front_end.due_ms, ticks_ms()), 0, wait_ms))
            remote.send_deferred(len(remote.deferred))
        finally:
            front_end.stop()
            self._port.close()
            for part in self.parts:
                _stop(part)

    def emit(self, kind: str, time: int, fields: dict) -> None:
        """Pass an event to the host and to every part."""
        if time != self._noted:  # Reports come in crowds.
            self._noted = time
            self.collector.note((time,))
        self.remote.event(kind, time, fields)
        for part in self.parts:
            try:
                part.event(kind, time, fields)
            except Exception as error:
                self._detach(part, error)

    def set(self, key: str, value: object) -> None:
        """Change a setting at once, and keep it if the file system allows."""
        self.config.settings.set(key, value)
        fields = {"key": key, "value": getattr(self.config.settings, key)}
        self.emit("setting", self.monitor.block.now, fields)
        self.monitor.alarms.review()
        try:
            self.config.save()
        except OSError as error:
            self.notify("storage", "settings not saved: %s" % error, 60)

    def notify(self, name: str, reason: str, seconds: int) -> None:
        """Raise a technical alarm, or prolong it."""
        self._findings[name] = reason
        self._blocks_left[name] = seconds * 40 // 3

    def has_room(self, name: str, needed_bytes: int) -> bool:
        """Ask before loading something optional. A refusal is announced, never silent."""
        self._watchdog.feed()
        gc.collect()
        reserve_bytes = memory.WORKING_BYTES + memory.LEARNING_BYTES * self.config.leads
        if gc.mem_free() >= needed_bytes + reserve_bytes:
            return True
        self.left_out.append(name)
        self.notify("low_memory", "no memory for " + ", ".join(self.left_out), 60)
        return False

    def report_failure(self, name: str, error: Exception) -> None:
        log_crash(error)
        self.notify("restarted", "%s failed and is off: %r" % (name, error), 600)

    def _step_parts(self) -> None:
        for part in self.parts:
            spare_ms = 0 if self.monitor.shedding else ticks_diff(self.front_end.due_ms, ticks_ms())
            try:
                part.step(spare_ms if spare_ms > 0 else 0)
            except Exception as error:
                self._detach(part, error)

    def _work(self) -> None:
        """Give the link and the parts what time is left, and stop well before the next block."""
        while self.remote.deferred and ticks_diff(self.front_end.due_ms, ticks_ms()) >= _SLICE_MS:
            self.send_in_spare_time()
        for part in self.parts:
            try:
                while (spare_ms := ticks_diff(self.front_end.due_ms, ticks_ms())) >= _SLICE_MS:
                    if not part.work(spare_ms):
                        break
            except Exception as error:
                self._detach(part, error)

    def send_in_spare_time(self) -> None:
        self.remote.send_deferred(1)
        self.link.flush()

    def _review(self) -> None:
        """Keep the loop's own alarms current. Load is shed for as long as `overload` lasts."""
        front_end = self.front_end
        if front_end.dropped != self._dropped:
            self._dropped = front_end.dropped
            self.notify("samples_lost", "conversions were lost, and the gap is marked", 5)
        if front_end.backlog >= _SHED_BACKLOG:
            self.notify("overload", "analysis is behind the signal", 5)
        for name in list(self._blocks_left):
            self._blocks_left[name] -= 1
            if self._blocks_left[name] <= 0:
                del self._blocks_left[name], self._findings[name]
        self.monitor.shedding = "overload" in self._findings

    def _build(self, start: int) -> None:
        self.monitor = Monitor(
            self.config.settings, self.config.leads, self.emit, start, self._measuring
        )
        self.monitor.alarms.watch(self._findings)
        self.monitor.alarms.watch(self.front_end.findings)
        # For `dismantle`, where `__dict__`, which is a copy, would itself keep everything.
        self._held = [(each, list(each.__dict__)) for each in (self.monitor.alarms, self.monitor)]

    def restart(self, cause: str, error: "Exception | None" = None) -> None:
        """Forget all that was learnt. The sample counter goes on, and so do a patient's alarms."""
        if self.demo and cause == "new_patient":
            self.commands["demo"](False)
        now = self.monitor.block.now
        alarms = self.monitor.alarms.state() if cause in ("host", "crash") else {}
        for part in self.parts:
            try:
                part.release()
            except Exception as failure:
                self._detach(part, failure)
        self.dismantle()
        if error:
            log_crash(error)
        gc.threshold(_BUILD_GARBAGE_BYTES)
        self._build(now)
        self.collector.start()
        continuing = sorted(name for name in alarms if alarms[name][0] is not None)
        fields = {"cause": cause, "detail": repr(error) if error else "", "continuing": continuing}
        self.emit("restart", now, fields)
        self.monitor.alarms.resume(alarms, now)
        self._save_alarms()

    def _save_alarms(self) -> None:
        self.monitor.alarms.changed = False
        try:
            save_alarms({} if self.demo else self.monitor.alarms.state())
        except OSError as error:
            self.notify("storage", "alarms not saved: %s" % error, 60)

    def dismantle(self) -> None:
        """Free the monitor's memory, as a stock board has no room for two.

        Not with `del`, after which MicroPython's collector still sees the value. And `run` leaves
        stale pointers to the monitor and its alarms in its frame, which would keep every stage.
        """
        self.monitor.stages.clear()
        for holder, names in self._held:
            for name in names:
                setattr(holder, name, None)
        gc.collect()

    def _recover(self, error: Exception) -> None:
        self._crashes = self._crashes + 1 if "restarted" in self._findings else 1
        if self._crashes == _CRASHES_BEFORE_RESET:
            raise error
        self.restart("crash", error)
        self.notify("restarted", "analysis restarted after %r" % error, 60)

    def _acknowledge(self) -> None:
        self.monitor.alarms.acknowledge()
        self.emit("acknowledge", self.monitor.block.now, {})

    def _pause_audio(self, paused: bool = True) -> None:
        self.monitor.alarms.pause_audio(paused)
        self.emit("pause_audio", self.monitor.block.now, {"paused": bool(paused)})

    def _relearn(self) -> None:
        self.monitor.relearn()
        self.emit("relearn", self.monitor.block.now, {})

    def _press(self, name: str) -> None:
        for part in self.parts:
            part.key(name)

    def _detach(self, part: "Part", error: Exception) -> None:
        self.parts = [other for other in self.parts if other is not part]
        _stop(part)
        self.report_failure(type(part).__name__, error)


def _stop(part: "Part") -> None:
    try:
        part.stop()
    except Exception as error:
        log_crash(error)

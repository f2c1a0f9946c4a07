"""What the link carries: commands in; events, traces and raw frames out, while a host listens."""

import gc
import json
import struct
import sys

import micropython
from micropython import const

from monitor.clock import LATENCY_SAMPLES, SAMPLES_PER_BLOCK
from monitor.signals import TRACE_MASK
from runtime import memory, store

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from runtime.link import Link
    from runtime.loop import Loop

EVENTS = const(1)
_RAW = const(2)
_WIDE = const(4)
_SMOOTH = const(8)
_ATTENTIVE_BLOCKS = const(32)  # So long after a packet, look for one only every fourth block.
_PROMPT_EVENTS = const(1)  # In a block. Every 5 s there are a dozen, which take 15 ms to send.
_CATCH_UP_BLOCKS = const(13)  # After a slow command, the next waits up to 1 s for the analysis.
_TRACE_BYTES = const(54)
_HEADER_BYTES = const(12)
LONGEST_ID = const(64)  # Of a patient, in characters.
_NEVER_REFUSED = ("listen", "acknowledge", "pause_audio", "key", "hold", "restart")


@micropython.viper
def _copy_trace(packet: ptr16, at: int, trace: ptr16, now: int):
    count, mask = int(SAMPLES_PER_BLOCK), int(TRACE_MASK)
    for index in range(count):
        packet[at + index] = trace[(now - count + index) & mask]


class Remote:
    def __init__(self, loop: "Loop", link: "Link") -> None:
        self.streams = 0
        self.deferred: list[tuple] = []  # Events that wait for spare time, or for the next block.
        self._loop, self._link = loop, link
        self._lease_blocks = self._idle_blocks = self._events = self._overdue = 0
        loop.commands.update(hello=self._hello, listen=self._listen, crash_log=store.crash_log_end)
        loop.commands["heap"] = lambda: loop.collector.free_bytes()

    def event(self, kind: str, time: int, fields: dict) -> None:
        """A board that is short of memory, or has no parts to hold up, sends each at once.

        So does one that is being captured, where events come just before their block.
        """
        if self.streams & EVENTS:
            self._events += 1
            crowded = self._events > _PROMPT_EVENTS and self._loop.parts and not self._loop.left_out
            try:
                if (crowded and not self.streams & _RAW) or self.deferred:
                    self.deferred.append((kind, time, fields.copy()))
                else:
                    self._link.send(0x45, json.dumps((kind, time, fields)).encode())  # E
            except MemoryError:
                self._link.drop()

    def send_deferred(self, count: int) -> None:
        self._overdue = max(0, self._overdue - count)
        for _ in range(count):
            try:
                self._link.send(0x45, json.dumps(self.deferred.pop(0)).encode())
            except MemoryError:
                self._link.drop()

    def step(self, flags: int) -> None:
        """After each block."""
        self._events = 0
        if self.deferred:
            self.send_deferred(self._overdue)
            self._overdue = len(self.deferred)
        if self._lease_blocks:
            self._lease_blocks -= 1
            if not self._lease_blocks:
                self.streams = 0
                self._link.discard()
        self._idle_blocks += 1
        try:
            if self.streams > EVENTS:
                self._send_signals(flags)
            if self._idle_blocks < _CATCH_UP_BLOCKS and self._loop.front_end.backlog:
                return
            if self._idle_blocks < _ATTENTIVE_BLOCKS or not self._idle_blocks & 3:
                self.serve()
        except MemoryError:  # The link gives way to the analysis.
            self._link.drop()

    def serve(self) -> None:
        """Obey a command, if one has arrived."""
        packet = self._link.receive()
        self._idle_blocks = 0 if packet else min(self._idle_blocks, _ATTENTIVE_BLOCKS)
        if packet and packet[0] == 0x43:  # C
            self._obey(packet[1:])

    def _send_signals(self, flags: int) -> None:
        monitor, front_end = self._loop.monitor, self._loop.front_end
        block = monitor.block
        pulse = front_end.pulse or (0, 0, 0)
        if self.streams & _RAW:
            header = struct.pack("<I4H", block.now, flags, *pulse)
            self._link.send(0x46, header + front_end.frames, True)  # F
        for stream, kind, name in ((_WIDE, 0x57, "wide"), (_SMOOTH, 0x53, "smooth")):  # W, S
            if self.streams & stream and not monitor.shedding:
                packet = bytearray(_HEADER_BYTES + _TRACE_BYTES * len(monitor.traces))
                struct.pack_into("<I4H", packet, 0, block.now, block.lost, *pulse)
                for lead, trace in enumerate(monitor.traces):
                    at = (_HEADER_BYTES + lead * _TRACE_BYTES) // 2
                    _copy_trace(packet, at, getattr(trace, name), block.now)
                self._link.send(kind, packet, True)

    def _obey(self, request: bytes) -> None:
        number = None
        try:
            number, name, arguments = json.loads(request)
            self._check(name)
            self._answer(number, True, self._loop.commands[name](*arguments))
        except MemoryError:
            self._answer(number, False, "the board has too little memory for that just now")
        except Exception as error:  # Nothing that a host sends may stop the monitor.
            self._answer(number, False, str(error))

    def _check(self, name: str) -> None:
        """Refuse a command before it starts, so that it cannot fail half done."""
        left_out = self._loop.left_out
        if name not in self._loop.commands:
            why = left_out and "; this board has no memory for " + ", ".join(left_out)
            raise ValueError("unknown command %r%s" % (name, why or ""))
        least = memory.COMMAND_BYTES
        if (
            name not in _NEVER_REFUSED
            and gc.mem_free() < least
            and self._loop.collector.free_bytes() < least
        ):
            raise MemoryError

    def _answer(self, *answer: object) -> None:
        self.send_deferred(len(self.deferred))
        self._link.send(0x52, json.dumps(answer).encode())  # R

    def _hello(self) -> dict:
        loop, image = self._loop, sys.modules.get("cardiolet_image")
        return {
            "board": loop.board.NAME,
            "commit": image and image.commit(),  # pyright: ignore[reportAttributeAccessIssue]
            "demo": loop.demo,
            "leads": loop.config.leads,
            "longest_id": LONGEST_ID,
            "left_out": loop.left_out,
            "latency": LATENCY_SAMPLES,
            "time": loop.monitor.block.now,
            "settings": loop.config.settings.values(),
            "settings_source": loop.config.source,
        }

    def _listen(self, streams: int, seconds: int = 5) -> dict:
        """Send these streams for so long, or for good if 0. Returns the state of the alarms."""
        self.streams, self._lease_blocks = streams & 0x0F, int(seconds) * 40 // 3
        loop = self._loop
        alarms = loop.monitor.alarms
        return {
            "active": alarms.active,
            "shown": alarms.shown(),
            "messages": alarms.messages(),
            "alarms_off": alarms.switched_off(),
            "lamp": alarms.lamp,
            "tone": alarms.tone,
            "audio_pause_s": alarms.pause_left_s(),
            "crashes": store.crashes,
            "demo": loop.demo,
            "shedding": loop.monitor.shedding,
            "dropped_frames": loop.front_end.dropped,
            "dropped_packets": self._link.dropped,
        }

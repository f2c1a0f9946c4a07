"""Commands to a running monitor, and what it sends back."""

import itertools
import json
import logging
import queue
import random
import struct
import textwrap
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from typing import Any, Protocol

from cardiolet.errors import CardioletError, InputError, TargetError
from cardiolet.link.codec import Decoder, Packet, encode
from cardiolet.link.messages import Frames, Lost, Traces, read_frames, read_traces
from cardiolet.timeline import Event, Timeline

Message = Event | Traces | Frames | Lost

STREAMS = {"events": 1, "frames": 2, "wide": 4, "smooth": 8}

_LEASE_SECONDS = 5
_HELLO_SECONDS = 3
_LONGEST_COMMAND_BYTES = 300
_LONGEST_COMMAND_BYTES_OF_OLD = 184  # For a board whose `hello` has no `longest_id`.
_BURST_BYTES, _BURST_SECONDS = 258, 0.4  # What an ESP32's UART holds, and how soon it is read.
_QUEUE_PACKETS = 20_000
_NONSENSE = (
    ValueError,
    TypeError,
    AttributeError,
    LookupError,
    OverflowError,
    RecursionError,
    struct.error,
)

_log = logging.getLogger("cardiolet.link")


class Port(Protocol):
    def send(self, data: bytes) -> None: ...

    def receive(self) -> bytes:
        """May be empty after a wait. Raises EOFError at a proper end, else CardioletError."""
        ...


class Connection:
    """Any thread may send commands, while one receives. `connect` makes one of these.

    A leased connection renews its streams every second, and the board stops them when it ceases to.
    """

    def __init__(self, port: Port, streams: Iterable[str], leased: bool, timeout: float) -> None:
        self.info: dict[str, Any] = {}
        """The answer to `hello`."""
        self.status: dict[str, Any] = {}
        """The latest answer to `listen`, at most about a second old."""
        self.crash_log = ""
        """The end of the board's crash log, if it has restarted. It is logged as a warning too."""
        self._crashes = 0
        self._port, self._timeout = port, timeout
        self._lease_seconds = _LEASE_SECONDS if leased else 0
        self._mask = _mask(streams)
        self._numbers = itertools.count(random.randrange(1 << 20))  # Unlike an earlier host's.
        self._replies: dict[int, Future] = {}
        self._packets: queue.Queue[Packet | Lost | None] = queue.Queue(_QUEUE_PACKETS)
        self._sending = threading.Lock()
        self._closed = threading.Event()
        self._failure: Exception | None = None
        self._heard = time.monotonic()
        self._timeline = Timeline()
        self._reader = threading.Thread(target=self._read, daemon=True)

    def open(self) -> None:
        self._reader.start()
        self._renew()
        self.info = self._greet(self._request("hello"))
        self._timeline = Timeline(0, self.info["latency"])
        self._timeline.seek(self.info["time"])
        if not self.status:
            self.status = self.command("listen", self._mask, self._lease_seconds)
        self._follow_crashes()
        threading.Thread(target=self._keep_alive, daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        if self._lease_seconds:  # A serial port stays locked for as long as a read is under way.
            self._reader.join(5)

    def command(self, name: str, *arguments: Any) -> Any:
        """Returns the board's answer. Raises InputError with its reason if it refuses."""
        try:
            return self._request(name, *arguments).result(self._timeout)
        except TimeoutError:
            raise TargetError(f"the monitor did not answer the command {name}") from None

    def listen(self, streams: Iterable[str]) -> None:
        """Choose anew from STREAMS."""
        self._mask = _mask(streams)
        self.status = self.command("listen", self._mask, self._lease_seconds)

    def receive(self, timeout: float | None = None) -> Message | None:
        """The next message, or None in `timeout`. Raises EOFError when a simulation has ended."""
        while True:
            try:
                ended = self._closed.is_set() and self._packets.empty()
                packet = None if ended else self._packets.get(timeout=timeout)
            except queue.Empty:
                return None
            if packet is None:
                raise self._failure or EOFError
            if message := packet if isinstance(packet, Lost) else self._interpret(packet):
                return message

    def __iter__(self) -> Iterator[Message]:
        with suppress(EOFError):
            while message := self.receive():
                yield message

    def _greet(self, reply: Future) -> dict[str, Any]:
        """Opening the port restarts some boards, which then miss what is first said to them.

        A slow board is prompted with `listen`: several of hello's long answers would fill its heap.
        """
        deadline, unanswered = time.monotonic() + self._timeout, 0
        while time.monotonic() < deadline:
            try:
                return reply.result(1)
            except TimeoutError:
                pass
            except InputError:  # It is short of memory, and makes room within a second.
                if time.monotonic() + 1 > deadline:
                    raise
                time.sleep(1)
                reply = self._request("hello")
                continue
            if not self._lease_seconds:
                continue  # A simulated board misses nothing.
            if not self.status:
                self._renew()
            elif (unanswered := unanswered + 1) % _HELLO_SECONDS == 0:
                self._request("hello", reply=reply)
        raise TargetError("no Cardiolet monitor answers: reset the board, or run `cardiolet flash`")

    def _request(self, name: str, *arguments: Any, reply: Future | None = None) -> Future:
        number, reply = next(self._numbers), reply or Future()
        text = json.dumps([number, name, arguments], separators=(",", ":"), ensure_ascii=False)
        payload = text.encode(errors="replace")
        old = "longest_id" not in self.info
        if len(payload) > (
            most := _LONGEST_COMMAND_BYTES_OF_OLD if old else _LONGEST_COMMAND_BYTES
        ):
            raise InputError(f"a command is at most {most} bytes of JSON")
        self._replies[number] = reply
        with self._sending, suppress(OSError, ValueError):  # The reader will say why.
            line = encode(Packet(b"C", number & 0xFFFF, payload))
            if len(line) > _BURST_BYTES:
                self._port.send(line[:_BURST_BYTES])
                line = line[_BURST_BYTES:]
                time.sleep(_BURST_SECONDS)
            self._port.send(line)
        if self._closed.is_set():
            self._fail_replies()
        return reply

    def _renew(self) -> None:
        def note(reply: Future) -> None:
            if not reply.exception():
                self.status = reply.result()

        self._request("listen", self._mask, self._lease_seconds).add_done_callback(note)

    def _keep_alive(self) -> None:
        with suppress(CardioletError):
            while not self._closed.wait(1):
                self._renew()
                self._follow_crashes()

    def _follow_crashes(self) -> None:
        crashes = self.status.get("crashes", 0)
        if crashes and crashes != self._crashes:
            try:
                self._show_crash(str(self.command("crash_log")))
            except CardioletError:
                return  # It is asked again in a second.
        self._crashes = crashes

    def _show_crash(self, text: str) -> None:
        lines = [line for line in text.splitlines() if line.strip()] or ["(it could not be kept)"]
        text = "\n".join("".join(filter(str.isprintable, line)) for line in lines)
        if text != self.crash_log:
            self.crash_log = text
            indented = textwrap.indent(text, "    ")
            _log.warning("The board has restarted after a fault. Its crash.log ends:\n%s", indented)

    def _read(self) -> None:
        decoder, expected = Decoder(), None
        try:
            while not self._closed.is_set():
                for packet in decoder.feed(self._port.receive()):
                    if packet.kind == b"X":  # From a board that is about to be reset.
                        self._show_crash(packet.payload.decode(errors="replace"))
                        continue
                    if expected not in (None, packet.number):
                        self._pass_on(Lost((packet.number - (expected or 0)) & 0xFFFF))
                    expected = (packet.number + 1) & 0xFFFF
                    if packet.kind == b"R":
                        self._settle(packet.payload)
                    else:
                        self._pass_on(packet)
                    self._heard = time.monotonic()
                if self.info and time.monotonic() - self._heard > self._timeout:
                    raise TargetError("the monitor has stopped answering")
        except EOFError:
            pass
        except Exception as error:
            self._failure = None if self._closed.is_set() else error
        self._closed.set()
        self._fail_replies()
        with suppress(queue.Full):
            self._packets.put_nowait(None)  # Only to wake a receiver.

    def _pass_on(self, packet: Packet | Lost) -> None:
        while not self._closed.is_set():
            with suppress(queue.Full):
                return self._packets.put(packet, timeout=0.5)

    def _settle(self, payload: bytes) -> None:
        with suppress(*_NONSENSE, InvalidStateError):
            number, obeyed, answer = _parse(payload)
            reply = self._replies.pop(number)
            if obeyed:
                reply.set_result(answer)
            else:
                reply.set_exception(InputError(answer))

    def _fail_replies(self) -> None:
        for number in list(self._replies):
            with suppress(KeyError, InvalidStateError):
                error = self._failure or TargetError("the monitor has ended")
                self._replies.pop(number).set_exception(error)

    def _interpret(self, packet: Packet) -> Message | None:
        try:
            if packet.kind == b"E":
                return self._timeline.event(*_parse(packet.payload))
            if packet.kind in (b"W", b"S"):
                return read_traces(packet.payload, self._timeline, packet.kind == b"S")
            return read_frames(packet.payload) if packet.kind == b"F" else None
        except _NONSENSE:
            return Lost(1)


def _mask(streams: Iterable[str]) -> int:
    names = set(streams)
    if unknown := names - set(STREAMS):
        raise InputError(f"unknown stream {min(unknown)!r}; there are {', '.join(STREAMS)}")
    return sum(STREAMS[name] for name in names)


def _parse(payload: bytes) -> Any:
    return json.loads(payload.decode(errors="replace"), strict=False)

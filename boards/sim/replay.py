"""Set up the host's chip model, then monitor what it streams until the input ends."""

import json
import sys
from array import array
from io import BytesIO

import uctypes
from micropython import const

from bench.bus import Bus
from drivers.ads1293 import ADS1293, FRAME_BYTES, REGISTER_BYTES, decode_flags
from monitor.clock import FRAMES_PER_BLOCK
from monitor.pipeline import Monitor
from monitor.settings import Settings
from monitor.signals import GAP

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_EVENTS_PER_MESSAGE = const(32)

_source: "Any" = sys.stdin.buffer
_sink: "Any" = sys.stdout.buffer


def _tell(topic: str, body: object = None) -> None:
    """One line, marked so that the host can tell it from a stray print()."""
    sys.stdout.write("\x1e" + json.dumps((topic, body)) + "\n")


def _transfer(sent: bytes) -> bytes:
    _tell("spi", list(sent))
    return _source.read(len(sent))


class _Outbox:
    """Events go straight into a buffer: MicroPython compares each new str with every known name."""

    def __init__(self) -> None:
        self.count = 0
        self._buffer: Any = BytesIO()

    def emit(self, kind: str, time: int, fields: dict) -> None:
        self._buffer.write(b"," if self.count else b'\x1e["events",[')
        json.dump((kind, time, fields), self._buffer)  # At once: a stage may reuse `fields`.
        self.count += 1
        if self.count >= _EVENTS_PER_MESSAGE:
            self.send()

    def send(self) -> None:
        if self.count:
            self._buffer.write(b"]]\n")
            _sink.write(self._buffer.getvalue())
            self.count, self._buffer = 0, BytesIO()


def _attach(script: str, monitor: Monitor, output: object) -> None:
    sys.path.append(script.rsplit("/", 1)[0])
    names: dict = {"__name__": "probe", "__file__": script}
    with open(script) as text:
        exec(compile(text.read(), script, "exec"), names)
    names["attach"](monitor, output)


def _stream(monitor: Monitor, lead_count: int, outbox: "_Outbox | None") -> None:
    """One read fills all of a block's parts. With an outbox, its events are sent at once."""
    frame_bytes = FRAMES_PER_BLOCK * FRAME_BYTES
    pulse_at = (frame_bytes + REGISTER_BYTES) // 2
    block = array("H", range(pulse_at + 3))
    frames = uctypes.bytearray_at(uctypes.addressof(block), frame_bytes)
    registers = uctypes.bytearray_at(uctypes.addressof(block) + frame_bytes, REGISTER_BYTES)
    read, process = _source.readinto, monitor.process
    _tell("stream")
    while read(block):
        flags = decode_flags(registers, lead_count) if frames[1] else GAP  # A capture's gap is 0.
        process(frames, flags, block[pulse_at:] if block[pulse_at] else None)
        if outbox:
            outbox.send()
    monitor.flush()


def main() -> None:
    job = json.loads(_source.readline())
    try:
        settings = Settings(job["settings"])
    except ValueError as error:
        _tell("refused", str(error))
        return
    bus: Any = Bus(_transfer)
    chip = ADS1293(bus, bus)
    chip.identify()
    chip.configure(job["leads"])
    chip.start()
    outbox = _Outbox()
    eager = outbox if job["eager"] else None
    monitor = Monitor(settings, job["leads"], outbox.emit, job["start"])
    try:
        if "probe" in job:
            script, path = job["probe"]
            with open(path, "wb") as output:
                _attach(script, monitor, output)
                _stream(monitor, job["leads"], eager)
        else:
            _stream(monitor, job["leads"], eager)
    finally:
        outbox.send()
    _tell("done")


try:
    main()
except Exception as failure:  # Some builds would print it on standard output.
    sys.print_exception(failure, sys.stderr)  # pyright: ignore[reportAttributeAccessIssue]
    sys.exit(1)

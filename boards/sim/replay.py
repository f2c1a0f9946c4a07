"""Set up the host's chip model, then monitor what it streams until the input ends."""

import json
import sys
from array import array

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
_pending: list[str] = []


def _tell(topic: str, body: object = None) -> None:
    """One line, marked so that the host can tell it from a stray print()."""
    sys.stdout.write("\x1e" + json.dumps((topic, body)) + "\n")


def _transfer(sent: bytes) -> bytes:
    _tell("spi", list(sent))
    return _source.read(len(sent))


def _emit(kind: str, time: int, fields: dict) -> None:
    _pending.append(json.dumps((kind, time, fields)))  # At once: a stage may reuse `fields`.
    if len(_pending) >= _EVENTS_PER_MESSAGE:
        _send_events()


def _send_events() -> None:
    sys.stdout.write('\x1e["events",[' + ",".join(_pending) + "]]\n")
    _pending.clear()


def _attach(script: str, monitor: Monitor, output: object) -> None:
    sys.path.append(script.rsplit("/", 1)[0])
    names: dict = {"__name__": "probe", "__file__": script}
    with open(script) as text:
        exec(compile(text.read(), script, "exec"), names)
    names["attach"](monitor, output)


def _stream(monitor: Monitor, lead_count: int, eager: bool) -> None:
    frames = bytearray(FRAMES_PER_BLOCK * FRAME_BYTES)
    registers = bytearray(REGISTER_BYTES)
    pulse = array("H", (0, 0, 0))
    read = _source.readinto
    _tell("stream")
    while read(frames) and read(registers) and read(pulse):
        flags = decode_flags(registers, lead_count) if frames[1] else GAP  # A capture's gap is 0.
        monitor.process(frames, flags, pulse if pulse[0] else None)
        if eager and _pending:
            _send_events()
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
    monitor = Monitor(settings, job["leads"], _emit, job["start"])
    try:
        if "probe" in job:
            script, path = job["probe"]
            with open(path, "wb") as output:
                _attach(script, monitor, output)
                _stream(monitor, job["leads"], job["eager"])
        else:
            _stream(monitor, job["leads"], job["eager"])
    finally:
        _send_events()
    _tell("done")


try:
    main()
except Exception as failure:  # Some builds would print it on standard output.
    sys.print_exception(failure, sys.stderr)  # pyright: ignore[reportAttributeAccessIssue]
    sys.exit(1)

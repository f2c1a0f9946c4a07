"""Set up the host's chip model, then monitor what it streams until the input ends."""

import json
import sys
from array import array

from micropython import const
from pipe import Bus, source, tell

from drivers.ads1293 import ADS1293, FRAME_BYTES, REGISTER_BYTES, decode_flags
from monitor.clock import FRAMES_PER_BLOCK
from monitor.pipeline import Monitor
from monitor.settings import Settings

_EVENTS_PER_MESSAGE = const(32)

_pending: list[str] = []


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


def _stream(monitor: Monitor, lead_count: int) -> None:
    frames = bytearray(FRAMES_PER_BLOCK * FRAME_BYTES)
    registers = bytearray(REGISTER_BYTES)
    pulse = array("H", (0, 0, 0))
    read = source.readinto
    tell("stream")
    while read(frames) and read(registers) and read(pulse):
        monitor.process(frames, decode_flags(registers, lead_count), pulse if pulse[0] else None)
    monitor.flush()


def main() -> None:
    job = json.loads(source.readline())
    try:
        settings = Settings(job["settings"])
    except ValueError as error:
        tell("refused", str(error))
        return
    bus = Bus()
    chip = ADS1293(bus, bus)  # pyright: ignore[reportArgumentType]
    chip.identify()
    chip.configure(job["leads"])
    chip.start()
    monitor = Monitor(settings, job["leads"], _emit, job["start"])
    try:
        if "probe" in job:
            script, path = job["probe"]
            with open(path, "wb") as output:
                _attach(script, monitor, output)
                _stream(monitor, job["leads"])
        else:
            _stream(monitor, job["leads"])
    finally:
        _send_events()
    tell("done")


main()

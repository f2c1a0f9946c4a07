"""A recording through the real main loop, on the emulated RP2040 or a board on a serial port.

firmware/bench/ is the other end.
"""

import json
import struct
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import STAMP, build_bundle
from cardiolet.device.repl import stopped_board, with_firmware
from cardiolet.errors import InputError, TargetError
from cardiolet.link.codec import Decoder, Packet, encode
from cardiolet.link.connection import Port
from cardiolet.link.ports import timeout_seconds
from cardiolet.paths import BOARDS
from cardiolet.recording import Recording
from cardiolet.sim.ads1293 import Ads1293
from cardiolet.sim.blocks import PulseSensor, chunk_blocks, count_blocks, stream_blocks
from cardiolet.sim.emulator import emulate
from cardiolet.sim.rig import Rig

EMULATED = ("rp2040", "rp2040-stock")

_PROMPTS = (b"\x04>", b">>> ")
_PLAIN = "import bench\nbench.replay(job)"
_TRACED = """
import bench, runtime.start
before = bench.heap_in_use()
import stage_marks
stage_marks.replay(job, before)
"""
_SET_CLOCK = """
import board, machine, sys
try:
    machine.freq(*[job["mhz"] * 1000000] * (2 if sys.platform == "rp2" else 1))
except ValueError:
    from bench.host import PatientConsole, tell
    from runtime.link import Link
    link = Link(PatientConsole(board.console()))
    tell(link, "refused", "the chip cannot make a clock of %d MHz" % job["mhz"])
    raise
"""


def replay(
    recording: Recording,
    job: dict[str, Any],
    target: str,
    firmware: Path,
    flash_cache: bool = True,
    tracer: Mapping[str, Any] | None = None,
) -> Iterator[tuple[str, Any]]:
    """Yields ("event", raw event), ("profile", facts), ("row", bytes) and last ("done", facts).

    `tracer` is the job of the emulator's profiler.
    """
    job = job | {
        "blocks": count_blocks(recording),
        "emulated": target in EMULATED,
        "traced": bool(tracer),
    }
    if not job["blocks"]:
        return
    model = _ModelAnswers(recording)
    if job["emulated"]:
        options = {"stock": target != "rp2040", "flash_cache": flash_cache, "profile": tracer}
        board = _start_emulator(recording, job, firmware, options)
    else:
        board = _start_board(job, target, firmware)
    with board as port:
        for packet in _packets(port):
            if packet.kind == b"P":
                yield "row", packet.payload
                continue
            message = json.loads(packet.payload.decode(errors="replace"), strict=False)
            topic, body = ("event", message) if packet.kind == b"E" else message
            if topic in ("spi", "block"):
                port.send(model.answer(topic, *body))
            elif topic == "refused":
                raise InputError(body)
            elif topic == "event" and body[0] == "restart":
                raise TargetError(f"the firmware crashed: {body[2]['detail']}")
            else:
                yield topic, body
                if topic == "done":
                    return


def _program(job: dict[str, Any]) -> str:
    program = f"import json\njob = json.loads({json.dumps(job)!a})\n"
    return program + _SET_CLOCK * bool(job.get("mhz")) + (_TRACED if job["traced"] else _PLAIN)


@contextmanager
def _start_emulator(
    recording: Recording, job: dict[str, Any], firmware: Path, options: Mapping[str, Any]
) -> Iterator[Port]:
    files = build_bundle(known_boards()["pico"], firmware, stock=options["stock"])
    if recording.read_pulse:
        sensor, total, step = PulseSensor(recording), job["blocks"], chunk_blocks(recording)
        chunks = (sensor.sample(at, min(step, total - at)) for at in range(0, total, step))
        files["pulse.bin"] = b"".join(chunk.astype("<u2").tobytes() for chunk in chunks)
    program = _program(job | {"pulse": recording.read_pulse is not None})
    rig = Rig(recording)
    files["main.py"] = with_firmware(program).encode()
    if job["traced"]:
        files["stage_marks.py"] = (BOARDS / "emulator" / "stage_marks.py").read_bytes()
    with emulate(rig, files, **options) as child:
        try:
            yield child
        except EOFError:
            raise rig.error or child.failure() from None


@contextmanager
def _start_board(job: dict[str, Any], port: str, firmware: Path) -> Iterator[Port]:
    with stopped_board(port) as repl:
        if repl.installed_stamp() != build_bundle(repl.identify(), firmware)[STAMP]:
            raise TargetError(f"the board on {port} has other firmware: run `cardiolet flash`")
        yield repl.launch(_program(job))


def _packets(port: Port) -> Iterator[Packet]:
    """Every packet in order, or an error."""
    decoder, expected, tail = Decoder(), 0, b""
    while True:
        deadline = time.monotonic() + timeout_seconds()
        while not (data := port.receive()):
            if time.monotonic() > deadline:
                raise TargetError("the board has stopped answering")
        for packet in decoder.feed(data):
            if packet.number != expected:
                raise TargetError("the board was reset, or data from it was lost")
            expected = (expected + 1) & 0xFFFF
            yield packet
        tail = (tail + data)[-4:]
        if tail.endswith(_PROMPTS):
            said = [line for line in decoder.text if not line.startswith(("MicroPython", "Type "))]
            raise TargetError(f"the firmware stopped: {' <- '.join(reversed(said[-4:]))}")


class _ModelAnswers:
    """The chip model, for a real board whose own chip plays no part."""

    def __init__(self, recording: Recording) -> None:
        self._chip = Ads1293(recording)
        self._blocks = (
            row.tobytes() for rows in stream_blocks(self._chip, recording) for row in rows
        )
        self._tag, self._line = 0, b""

    def answer(self, topic: str, tag: int, sent: list[int]) -> bytes:
        if tag != self._tag:
            data = self._chip.transfer(bytes(sent)) if topic == "spi" else next(self._blocks)
            packet = Packet(b"B", tag & 0xFFFF, struct.pack("<I", tag) + data)
            self._tag, self._line = tag, encode(packet)
        return self._line

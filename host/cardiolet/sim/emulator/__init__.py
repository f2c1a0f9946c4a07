"""Real RP2040 MicroPython under rp2040js, with the chip model on its SPI pins."""

import json
import os
import shutil
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path, PurePosixPath

from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import STAMP
from cardiolet.device.freeze import split_bundle
from cardiolet.errors import InputError, TargetError
from cardiolet.sim.builds import freeze_for_rp2040
from cardiolet.sim.cache import cache_folder
from cardiolet.sim.interpreter import Child
from cardiolet.sim.panel import Panel
from cardiolet.sim.rig import Rig

_SIGNALS = ("miso", "mosi", "sck", "cs", "drdy")


@contextmanager
def emulate(
    rig: Rig,
    files: Mapping[str, bytes],
    real_time: bool = False,
    wires: Mapping[str, int | None] | None = None,
    panel: Panel | None = None,
    stock: bool = False,
) -> Iterator[Child]:
    """Power on a Pico that holds these files. The child's input and output are its REPL.

    A bundle among the files is frozen into MicroPython, unless `stock` or that came from a UF2.
    `wires` moves the chip's miso, mosi, sck, cs or drdy to another GPIO, or with None cuts it.
    """
    folder = cache_folder("rp2040")
    if not (folder / "firmware.bin").exists():
        raise TargetError("the emulated RP2040 is not set up: run `cardiolet setup rp2040`")
    if not (node := shutil.which("node")):
        raise TargetError("the emulated RP2040 needs Node.js 18 or later")
    micropython = None if stock or STAMP not in files else freeze_for_rp2040(files)
    if micropython:
        files = split_bundle(files)[1]
    wiring = known_boards()["pico"].wiring
    with (
        tempfile.NamedTemporaryFile(suffix=".img") as image,
        rig,
        panel.cable() if panel else nullcontext() as cable,
    ):
        image.write(_file_system(files))
        image.flush()
        job = {
            "folder": str(folder),
            "micropython": str(micropython or folder / "firmware.bin"),
            "image": image.name,
            "rig": rig.board_end.fileno(),
            "wires": {name: wiring[f"ECG_{name.upper()}"] for name in _SIGNALS} | dict(wires or {}),
            "realTime": real_time,
            "display": {"cable": cable}
            | {name: wiring[f"DISPLAY_{name.upper()}"] for name in ("spi", "dc", "cs")},
        }
        passed = [job["rig"], cable] if panel else [job["rig"]]
        command = [node, Path(__file__).with_name("pico.mjs"), json.dumps(job)]
        with Child("the emulated RP2040", command, pass_fds=passed) as child:
            yield child


@contextmanager
def serial_port(board: Child) -> Iterator[str]:
    """The name of a pseudo-terminal that behaves as the board's serial port."""
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)

    def to_board() -> None:
        with suppress(OSError, ValueError), open(ours, "rb", buffering=0) as port:
            while data := port.read(4096):
                board.send(data)

    def from_board(copy: int) -> None:
        with suppress(OSError, ValueError, EOFError, TargetError), open(copy, "wb") as port:
            while True:
                port.write(board.receive())
                port.flush()

    threading.Thread(target=from_board, args=(os.dup(ours),), daemon=True).start()
    threading.Thread(target=to_board, daemon=True).start()
    try:
        yield os.ttyname(theirs)
    finally:
        os.close(theirs)


def _file_system(files: Mapping[str, bytes]) -> bytes:
    from littlefs import LittleFS, LittleFSError

    system = LittleFS(block_size=4096, block_count=352, prog_size=256, read_size=32)
    try:
        for name, content in files.items():
            if "/" in name:
                system.makedirs(str(PurePosixPath(name).parent), exist_ok=True)
            with system.open(name, "wb") as file:
                file.write(content)
    except LittleFSError as error:
        raise InputError(f"the files do not fit the emulated flash ({error})") from error
    return bytes(system.context.buffer)

"""Start pico.mjs."""

import json
import shutil
import socket
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import FOLDER, STAMP
from cardiolet.device.freeze import EDITS
from cardiolet.device.image import build_image
from cardiolet.device.image.uf2 import Chip, unpack
from cardiolet.errors import InputError, TargetError
from cardiolet.paths import FIRMWARE
from cardiolet.sim import builds
from cardiolet.sim.interpreter import Child
from cardiolet.sim.panel import Panel
from cardiolet.sim.rig import Rig

_SIGNALS = ("miso", "mosi", "sck", "cs", "drdy")
_BLOCK_BYTES = 4096
_USB = {
    "suspend": {"awake": False},
    "resume": {"awake": True},
    "unplug": {"plugged": False},
    "plug": {"plugged": True},
    "close": {"portOpen": False},
    "open": {"portOpen": True},
}


class EmulatedPico(Child):
    """Its input and output are its serial port, which is open from the start."""

    def __init__(
        self, command: Sequence[str | Path], passed: list[int], control: socket.socket
    ) -> None:
        super().__init__("the emulated Pico", command, pass_fds=passed)
        self._control = control

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def usb(self, action: str) -> None:
        """The computer may `suspend` and `resume`, `unplug` and `plug`, `close` and `open`."""
        self._order(usb=_USB[action])

    def hold(self, gpio: int, low: bool) -> None:
        """Tie a pin to ground, as a key does, or let it go."""
        self._order(pin=gpio, low=low)

    def _order(self, **order: object) -> None:
        with suppress(OSError):  # It has ended, and `receive` will say why.
            self._control.sendall(json.dumps(order).encode() + b"\n")


@contextmanager
def emulate(
    rig: Rig,
    files: Mapping[str, bytes],
    real_time: bool = False,
    wires: Mapping[str, int | None] | None = None,
    panel: Panel | None = None,
    stock: bool = False,
    uf2: bytes | None = None,
    bootloader: bool = False,
    drive: Path | None = None,
    flash_cache: bool = True,
    profile: Mapping[str, Any] | None = None,
) -> Iterator[EmulatedPico]:
    """Power on a Pico, or a Pico 2 if `uf2` is for one, whose file system holds these files.

    Without `uf2` or `stock`, a bundle among the files is made into an image. It then runs the
    main.py among the files, or with none waits at the REPL.

    `wires` moves the chip's miso, mosi, sck, cs or drdy to another GPIO, or with None cuts it.
    In its bootloader, the board is the folder `drive`. `profile` is for tracer.mjs.
    """
    if uf2 is None and not stock and STAMP in files and builds.can_build_images():
        uf2, files = build_image(known_boards()["pico"], files).content, beside_image(files)
    code, chip = unpack(builds.stock_uf2() if uf2 is None else uf2)
    folder = builds.emulator_folder(chip)
    if not (node := shutil.which("node")):
        raise TargetError("the emulated Pico needs Node.js 18 or later")
    wiring = known_boards()["pico"].wiring
    with ExitStack() as stack:
        flash = stack.enter_context(tempfile.NamedTemporaryFile(suffix=".img"))
        flash.write(_whole_flash(code, files, chip))
        flash.flush()
        control, board_end = map(stack.enter_context, socket.socketpair())
        passed = [stack.enter_context(rig).board_end.fileno(), board_end.fileno()]
        passed += [stack.enter_context(panel.cable())] if panel else []
        job = {
            "chip": chip.name,
            "family": chip.family,
            "folder": str(folder),
            "flash": flash.name,
            "rig": passed[0],
            "control": passed[1],
            "wires": {name: wiring[f"ECG_{name.upper()}"] for name in _SIGNALS} | dict(wires or {}),
            "display": {"cable": passed[2] if panel else None}
            | {name: wiring[f"DISPLAY_{name.upper()}"] for name in ("spi", "dc", "cs")},
            "realTime": real_time,
            "bootloader": bootloader,
            "drive": drive and str(drive),
            "flashCache": flash_cache,
            "profile": profile,
        }
        command = [node, Path(__file__).with_suffix(".mjs"), json.dumps(job)]
        if drive:
            stack.callback(_eject, drive)
        yield stack.enter_context(EmulatedPico(command, passed, control))


def beside_image(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The files that go with the image of the bundle among them. None at all, for a bare bundle."""
    kept = {name: files[name] for name in files if not name.startswith(f"{FOLDER}/")}
    if f"{FOLDER}/runtime/assets.mpy" not in files:  # An early firmware opens its data as files.
        kept = {name: files[name] for name in files if not name.endswith(".mpy")}
    elif kept.get("main.py") == (FIRMWARE / "main.py").read_bytes():
        del kept["main.py"]
        return kept
    return {"main.py": b"", STAMP: files[STAMP], EDITS: files[STAMP]} | kept


def _eject(drive: Path) -> None:
    with suppress(OSError):
        (drive / "INFO_UF2.TXT").unlink()
        drive.rmdir()


def _whole_flash(code: bytes, files: Mapping[str, bytes], chip: Chip) -> bytes:
    """With no files, the rest of the flash is blank, as a new board's is."""
    flash = bytearray(code.ljust(chip.flash_bytes, b"\xff"))
    if files:
        blocks = (chip.flash_bytes - chip.file_system_offset) // _BLOCK_BYTES
        flash[chip.file_system_offset :] = _file_system(files, blocks)
    return bytes(flash)


def _file_system(files: Mapping[str, bytes], blocks: int) -> bytes:
    from littlefs import LittleFS, LittleFSError

    system = LittleFS(block_size=_BLOCK_BYTES, block_count=blocks, prog_size=256, read_size=32)
    try:
        for name, content in files.items():
            if "/" in name:
                system.makedirs(str(PurePosixPath(name).parent), exist_ok=True)
            with system.open(name, "wb") as file:
                file.write(content)
    except LittleFSError as error:
        raise InputError(f"the files do not fit the emulated flash ({error})") from error
    return bytes(system.context.buffer)

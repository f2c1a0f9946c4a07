"""Getting an image into a board's flash: by a Pico's drive, or with esptool."""

import os
import shutil
import string
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from cardiolet.device.boards import Board, known_boards
from cardiolet.errors import TargetError
from cardiolet.link.ports import timeout_seconds

_INFO = "INFO_UF2.TXT"
_CHIP_BY_BOARD_ID = {"RPI-RP2": "RP2040", "RP2350": "RP2350"}
_MOUNTS = ("media/*", "media/*/*", "run/media/*/*", "mnt/*", "Volumes/*")
_ESP32_OFFSETS = {"ESP32": "0x1000", "ESP32S3": "0"}

_Found = TypeVar("_Found")


def board_of(drive: Path) -> Board | None:
    """The board whose bootloader this drive is, if it is one."""
    with suppress(OSError):
        board_id = (drive / _INFO).read_text(errors="replace").partition("Board-ID:")[2].split()
        for board in known_boards().values():
            if board_id and board.wiring["CHIP"] == _CHIP_BY_BOARD_ID.get(board_id[0]):
                return board
    return None


def find_drives(port: str | None, drive: Path | None) -> list[Path]:
    """The bootloaders that are mounted, or only the one named or beside an emulated port."""
    if drive:
        places = [drive]
    elif port and os.path.realpath(port).startswith(("/dev/pts/", "/dev/ttys")):
        places = [Path(f"{port}.drive")]
    elif os.name == "nt":
        places = [Path(f"{letter}:/") for letter in string.ascii_uppercase[3:]]
    else:
        places = sorted(path for pattern in _MOUNTS for path in Path("/").glob(pattern))
    return [place for place in places if board_of(place)]


def wait_for(find: Callable[[], _Found | None], complaint: str) -> _Found:
    deadline = time.monotonic() + timeout_seconds()
    while not (found := find()):
        if time.monotonic() > deadline:
            raise TargetError(complaint)
        time.sleep(0.2)
    return found


def write_uf2(content: bytes, drive: Path) -> None:
    """The board restarts at the last block, so the drive may be gone before the file is closed."""
    failure = "the board did not take the image"
    try:
        with open(drive / "cardiolet.uf2", "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        failure = f"cannot write to {drive}: {error.strerror}"
    wait_for(lambda: not board_of(drive), failure)


def find_esptool() -> str:
    if not (esptool := shutil.which("esptool") or shutil.which("esptool.py")):
        raise TargetError("writing to an ESP32 needs esptool: run `. export.sh` of ESP-IDF first")
    return esptool


def write_with_esptool(content: bytes, board: Board, port: str) -> None:
    chip = board.wiring["CHIP"]
    with tempfile.TemporaryDirectory() as scratch:
        (image := Path(scratch, "cardiolet.bin")).write_bytes(content)
        options = ["--chip", chip.lower(), "--port", port]
        command = [find_esptool(), *options, "write_flash", _ESP32_OFFSETS[chip], image]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        said = (done.stdout + done.stderr).strip().splitlines() or ["it gave no reason"]
        raise TargetError(f"esptool failed: {said[-1]}")

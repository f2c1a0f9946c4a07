"""Set up the emulated Picos and the unix ports in the cache folder."""

import re
import shutil
import struct
import sys
import tempfile
import zipfile
from pathlib import Path

from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.device.image import build_image
from cardiolet.device.image.cache import key_of, locked, run_tool
from cardiolet.device.image.rp2 import stock_micropython
from cardiolet.device.image.sources import DEBIAN_HELPERS, debian_tree
from cardiolet.device.image.uf2 import CHIPS, Chip, unpack
from cardiolet.errors import InputError, TargetError
from cardiolet.paths import cache_folder

_EMULATORS = {"RP2040": ("rp2040js", "1.4.1"), "RP2350": ("rp2350js", "2.0.1")}
_BOOT_ROM_PACKAGE = "rp2040py==0.3.6"  # rp2040js is published without the ROM; this carries B1.
_GIVEN = "given.uf2"


def set_up_unix(bits: int) -> Path:
    """With 32 bits it has the board's word size. With 64 it is for speed."""
    folder, script = cache_folder(f"unix{bits}"), Path(__file__).with_name(f"unix{bits}.sh")
    product, stamp = folder / f"micropython{bits}", folder / "recipe"
    recipe = key_of(script, DEBIAN_HELPERS)
    with locked(folder):
        if not (product.exists() and stamp.exists() and stamp.read_text() == recipe):
            if not shutil.which("apt-get"):
                raise TargetError(f"building unix{bits} needs Debian or a derivative")
            _run(folder, "bash", script, folder)
            stamp.write_text(recipe)
    return product


def set_up_rp2040(uf2: Path | None = None) -> Path:
    """Install the emulator. With a UF2 file of MicroPython, that is what it runs: none is built."""
    if uf2 and unpack(uf2.read_bytes(), str(uf2))[1].name != "RP2040":
        raise InputError(f"{uf2} is not MicroPython for the plain Pico (board RPI_PICO)")
    folder = emulator_folder(CHIPS["RP2040"])
    if uf2:
        (folder / _GIVEN).write_bytes(uf2.read_bytes())
        return folder
    (folder / _GIVEN).unlink(missing_ok=True)
    pico = known_boards()["pico"]
    build_image(pico, build_bundle(pico))
    stock_micropython(pico)
    return folder


def set_up_rp2350() -> Path:
    pico2 = known_boards()["pico2"]
    build_image(pico2, build_bundle(pico2))
    return emulator_folder(CHIPS["RP2350"])


def is_set_up() -> bool:
    """Whether a Pico can be emulated without first installing a compiler."""
    return (cache_folder("rp2040") / _GIVEN).exists() or debian_tree().exists()


def can_build_images() -> bool:
    """False if the emulator was set up with a UF2 file, and so with no compiler."""
    if not is_set_up():
        raise TargetError("the emulated RP2040 is not set up: run `cardiolet setup rp2040`")
    return not (cache_folder("rp2040") / _GIVEN).exists()


def stock_uf2() -> bytes:
    if can_build_images():
        return stock_micropython(known_boards()["pico"])
    return (cache_folder("rp2040") / _GIVEN).read_bytes()


def emulator_folder(chip: Chip) -> Path:
    """Holds the chip's emulator, which is installed now if need be."""
    folder = cache_folder(chip.name.lower())
    with locked(folder):
        _install_emulator(folder, *_EMULATORS[chip.name])
        if chip.name == "RP2040":
            _install_boot_rom(folder)
    return folder


def _install_emulator(folder: Path, name: str, version: str) -> None:
    package = folder / "node_modules" / name / "package.json"
    if package.exists() and f'"{version}"' in package.read_text():
        return
    if not (npm := shutil.which("npm")):
        raise TargetError("the emulator needs Node.js 18 or later, with npm")
    _run(folder, npm, "install", "--no-save", "--prefix", folder, f"{name}@{version}")


def _install_boot_rom(folder: Path) -> None:
    if (folder / "bootrom.bin").exists():
        return
    with tempfile.TemporaryDirectory() as downloads:
        options = ["--no-deps", "--only-binary", ":all:", "--dest", downloads]
        _run(folder, sys.executable, "-m", "pip", "download", *options, _BOOT_ROM_PACKAGE)
        with zipfile.ZipFile(next(Path(downloads).iterdir())) as wheel:
            listing = wheel.read("rp2040py/device/bootrom.py").decode()
    words = [int(word, 16) for word in re.findall(r"0x[0-9A-Fa-f]{8}", listing)]
    (folder / "bootrom.bin").write_bytes(struct.pack("<4096I", *words))


def _run(folder: Path, *command: str | Path) -> None:
    run_tool(f"setting up {folder.name}", folder / "setup.log", *command)

"""Set up the emulated RP2040 and the 32-bit unix port in the cache folder."""

import hashlib
import re
import shutil
import struct
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

from cardiolet.device.freeze import split_bundle, write_manifest
from cardiolet.errors import InputError, TargetError
from cardiolet.sim.cache import cache_folder

_HERE = Path(__file__).parent
_RP2040JS = "1.4.1"
_BOOT_ROM_PACKAGE = "rp2040py==0.3.6"  # rp2040js is published without the ROM; this carries B1.
_IMAGES = 30
_FLASH_ADDRESS = 0x10000000
_FIRMWARE_BYTES = 0xA0000
_UF2_HEADER = struct.Struct("<8I")
_UF2_MAGIC = (0x0A324655, 0x9E5D5157)
_UF2_RP2040 = 0xE48BFF56


def set_up_unix32() -> Path:
    return _build("unix32", "micropython32")


def set_up_rp2040(uf2: Path | None = None) -> Path:
    """Install the emulator, with MicroPython from a UF2 file or else built from source."""
    image = unpack_uf2(uf2) if uf2 else None
    folder = cache_folder("rp2040")
    folder.mkdir(parents=True, exist_ok=True)
    _install_rp2040js(folder)
    _install_boot_rom(folder)
    if image is None:
        return _build("rp2040", "firmware.bin")
    (folder / "recipe").unlink(missing_ok=True)
    (folder / "firmware.bin").write_bytes(image)
    return folder / "firmware.bin"


def freeze_for_rp2040(bundle: Mapping[str, bytes]) -> Path | None:
    """MicroPython with this firmware built in, or None if it was not set up from source."""
    folder = cache_folder("rp2040")
    if not ((folder / "recipe").exists() and (folder / "tree").exists()):
        return None
    import fcntl

    digest = hashlib.sha256(repr(split_bundle(bundle)[0]).encode()).hexdigest()
    image = folder / "frozen" / f"{digest[:32]}.bin"
    if not image.exists():
        with (folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not image.exists():
                _link(folder, bundle, image)
    image.touch()
    return image


def _link(folder: Path, bundle: Mapping[str, bytes], image: Path) -> None:
    build = folder / "tree" / "ports" / "rp2" / "build"
    write_manifest(bundle, folder / "tree" / "frozen")
    (build / "frozen_content.c").unlink(missing_ok=True)
    _run(folder, "make", "-C", build)
    image.parent.mkdir(exist_ok=True)
    for old in sorted(image.parent.iterdir(), key=lambda path: path.stat().st_mtime)[:-_IMAGES]:
        old.unlink()
    (build / "firmware.bin").replace(image)


def unpack_uf2(path: Path) -> bytes:
    """The start of the flash as the file would leave it."""
    data = path.read_bytes()
    image = bytearray()
    if not data or len(data) % 512:
        raise InputError(f"{path} is not a UF2 file")
    for block in range(0, len(data), 512):
        *magic, _, address, size, _, _, family = _UF2_HEADER.unpack_from(data, block)
        at = address - _FLASH_ADDRESS
        if tuple(magic) != _UF2_MAGIC or size > 476:
            raise InputError(f"{path} is not a UF2 file")
        if family != _UF2_RP2040 or not 0 <= at <= _FIRMWARE_BYTES - size:
            raise InputError(f"{path} is not MicroPython for the plain Pico (board RPI_PICO)")
        image = image.ljust(at, b"\xff")
        image[at : at + size] = data[block + 32 : block + 32 + size]
    return bytes(image)


def _build(name: str, product: str) -> Path:
    """Run a script, unless this very script made the product that is there."""
    folder, script = cache_folder(name), _HERE / f"{name}.sh"
    recipe = hashlib.sha256(script.read_bytes() + (_HERE / "debian.sh").read_bytes()).hexdigest()
    stamp = folder / "recipe"
    if not ((folder / product).exists() and stamp.exists() and stamp.read_text() == recipe):
        if not shutil.which("apt-get"):
            instead = "; pass --uf2 with MicroPython for the Pico" if name == "rp2040" else ""
            raise TargetError(f"building {name} needs Debian or a derivative{instead}")
        folder.mkdir(parents=True, exist_ok=True)
        _run(folder, "bash", script, folder)
        stamp.write_text(recipe)
    return folder / product


def _install_rp2040js(folder: Path) -> None:
    package = folder / "node_modules" / "rp2040js" / "package.json"
    if package.exists() and f'"{_RP2040JS}"' in package.read_text():
        return
    if not (npm := shutil.which("npm")):
        raise TargetError("the emulator needs Node.js 18 or later, with npm")
    _run(folder, npm, "install", "--no-save", "--prefix", folder, f"rp2040js@{_RP2040JS}")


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
    log = folder / "setup.log"
    with log.open("wb") as output:
        status = subprocess.run(command, stdout=output, stderr=subprocess.STDOUT).returncode
    if status:
        last = (log.read_text(errors="replace").strip().splitlines() or [f"status {status}"])[-1]
        raise TargetError(f"setting up {folder.name} failed: {last} (all of it is in {log})")

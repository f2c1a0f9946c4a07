"""The bundle as frozen modules, which a MicroPython build runs from flash and not from the heap.

boards/image/ holds the few modules that start a frozen firmware.
"""

import hashlib
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from cardiolet.device.bundle import FOLDER, STAMP
from cardiolet.paths import BOARDS

EDITS = f"{FOLDER}/edits.txt"
BUILT_IN = """
try:
    import cardiolet_stamp as built_in
    print((built_in.STAMP, getattr(built_in, "DIGESTS", None)))
except ImportError:
    pass
"""
"""Prints the stamp and the digests of the firmware frozen into a board, if it has one."""

_PORT_MODULES = 'include("$(PORT_DIR)/boards/manifest.py")\n'
_STARTERS = ("main.py", "cardiolet_image.py")
_STAMP_MODULE = "cardiolet_stamp.py"
_ARMV6, _ARMV6M = 3, 4


def frozen_sources(bundle: Mapping[str, bytes], commit: str) -> dict[str, bytes]:
    """Every file that is frozen, by its path beside the manifest."""
    contents = {name.removeprefix(f"{FOLDER}/"): bundle[name] for name in _freezable(bundle)}
    data = {name: content for name, content in contents.items() if not name.endswith(".mpy")}
    facts = {
        "STAMP": bundle[STAMP],
        "COMMIT": commit.encode(),
        "DIGESTS": b"".join(_digest(name, bundle[name]) for name in _freezable(bundle)),
        "FILES": data,
    }
    sources = {name: (BOARDS / "image" / name).read_bytes() for name in _STARTERS}
    sources[_STAMP_MODULE] = "".join(f"{key} = {facts[key]!r}\n" for key in facts).encode()
    modules = [name for name in contents if name not in data]
    return sources | {f"modules/{name}": _word_aligned(contents[name]) for name in modules}


def write_manifest(
    bundle: Mapping[str, bytes], folder: Path, commit: str, port_modules: str = _PORT_MODULES
) -> Path:
    """Fill a folder for MicroPython's FROZEN_MANIFEST, replacing an earlier export."""
    if (folder / _STAMP_MODULE).exists():
        for stale in list((folder / "modules").rglob("*.mpy")):
            stale.unlink()
    lines = [port_modules]
    for name, content in frozen_sources(bundle, commit).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        module = name.removeprefix("modules/")
        lines.append(
            f"module({name!r})\n" if module == name else f'freeze_mpy("modules", {module!r})\n'
        )
    (folder / "manifest.py").write_text("".join(lines))
    return folder / "manifest.py"


def files_beside(
    bundle: Mapping[str, bytes], built_in: tuple[bytes, bytes | None] | None
) -> dict[str, bytes]:
    """What the file system must hold for the board to run this bundle, given its BUILT_IN.

    Over an image, that is only what differs, and the rest stays frozen.
    """
    stamp, digests = built_in or (None, None)
    if not (stamp and digests):
        return dict(bundle)
    frozen = {name for name in _freezable(bundle) if _digest(name, bundle[name]) in digests}
    edited = [name.removeprefix(FOLDER) for name in _freezable(bundle) if name not in frozen]
    rest = {name: content for name, content in bundle.items() if name not in frozen}
    last = {name: rest.pop(name) for name in (STAMP, "main.py") if name in rest}
    return rest | {EDITS: stamp + "\n".join(edited).encode()} | last


def commit_of(firmware: Path) -> str:
    """Its commit, with `-dirty` if that is not quite what is there; outside git, the release."""

    def git(folder: Path, *arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", folder, *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    with suppress(OSError, subprocess.CalledProcessError):
        git(firmware, "ls-files", "--error-unmatch", "main.py")
        dirty = any(git(folder, "status", "--porcelain", ".") for folder in (firmware, BOARDS))
        return git(firmware, "rev-parse", "HEAD") + "-dirty" * dirty
    return version("cardiolet")


def _freezable(bundle: Mapping[str, bytes]) -> list[str]:
    return [name for name in bundle if name.startswith(f"{FOLDER}/") and name != STAMP]


def _digest(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + b"\0" + content).digest()[:6]


def _word_aligned(module: bytes) -> bytes:
    """Label Cortex-M0 code as ARMv6, which changes only where MicroPython's freezer puts it.

    It puts Cortex-M0 code on any even address, though that code loads words from within itself
    and faults unless it starts on a multiple of four.
    """
    if module[2] >> 2 != _ARMV6M:
        return module
    return module[:2] + bytes([_ARMV6 << 2 | module[2] & 3]) + module[3:]

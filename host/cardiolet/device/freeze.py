"""The bundle as frozen modules, which a MicroPython build runs from flash and not from the heap."""

from collections.abc import Mapping
from pathlib import Path

from cardiolet.device.bundle import FOLDER, STAMP

_MANIFEST = """\
include("$(PORT_DIR)/boards/manifest.py")
module("cardiolet_stamp.py")
freeze_mpy("modules")
"""
_ARMV6, _ARMV6M = 3, 4


def split_bundle(bundle: Mapping[str, bytes]) -> tuple[dict[str, bytes], dict[str, bytes]]:
    """What is frozen, and what still goes in the file system."""
    code = {name: content for name, content in bundle.items() if name.endswith(".mpy")}
    return code, {name: content for name, content in bundle.items() if name not in code}


def write_manifest(bundle: Mapping[str, bytes], folder: Path) -> Path:
    """Fill a folder for MicroPython's FROZEN_MANIFEST, replacing an earlier export."""
    modules = folder / "modules"
    if (folder / "cardiolet_stamp.py").exists():
        for stale in list(modules.rglob("*.mpy")):
            stale.unlink()
    for name, content in split_bundle(bundle)[0].items():
        path = modules / name.removeprefix(f"{FOLDER}/")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(_word_aligned(content))
    (folder / "cardiolet_stamp.py").write_text(f"STAMP = {bundle[STAMP]!r}\n")
    (folder / "manifest.py").write_text(_MANIFEST)
    return folder / "manifest.py"


def _word_aligned(module: bytes) -> bytes:
    """Label Cortex-M0 code as ARMv6, which changes only where MicroPython's freezer puts it.

    It puts Cortex-M0 code on any even address, though that code loads words from within itself
    and faults unless it starts on a multiple of four.
    """
    if module[2] >> 2 != _ARMV6M:
        return module
    return module[:2] + bytes([_ARMV6 << 2 | module[2] & 3]) + module[3:]

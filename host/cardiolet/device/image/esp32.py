"""The image for an ESP32, made by the user's ESP-IDF in the user's checkout of MicroPython."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from cardiolet.device.boards import Board
from cardiolet.device.freeze import write_manifest
from cardiolet.device.image.cache import key_of, locked, run_tool
from cardiolet.device.image.sources import checked_tree
from cardiolet.errors import InputError, TargetError
from cardiolet.paths import cache_folder


def build_with_idf(
    board: Board, bundle: Mapping[str, bytes], commit: str, checkout: Path | None
) -> bytes:
    """For esptool. ESP-IDF itself fails if the code outgrows its partition."""
    if not checkout:
        raise InputError(
            f"building for {board.name} needs a checkout of MicroPython: name it with --micropython"
        )
    tree = checked_tree(checkout)
    if not (os.environ.get("IDF_PATH") and shutil.which("idf.py")):
        raise TargetError(
            f"building for {board.name} needs ESP-IDF, in the version that {checkout}/ports/esp32/"
            "README.md names: install it, and run `. export.sh` from its folder in this shell"
        )
    port, choice = board.wiring["BUILD"].split()
    folder = cache_folder("esp32") / f"{board.name}-{key_of(str(tree))}"
    with locked(folder):
        manifest = write_manifest(bundle, folder / "frozen", commit)
        options = [choice, f"BUILD={folder / 'build'}", f"FROZEN_MANIFEST={manifest}"]
        (folder / "build" / "frozen_content.c").unlink(missing_ok=True)
        for arguments in ([tree / "mpy-cross"], [tree / port, *options, "submodules", "all"]):
            run_tool("building with ESP-IDF", folder / "log", "make", "-C", *arguments)
        return (folder / "build" / "firmware.bin").read_bytes()

"""MicroPython for an RP2040 or RP2350, compiled once. Each firmware is then only linked to it."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from cardiolet.device.image.cache import key_of, locked, prune, run_tool
from cardiolet.device.image.sources import checked_tree, fetch_debian_tree
from cardiolet.errors import InputError, TargetError
from cardiolet.paths import BOARDS, cache_folder

PORT_MODULES = 'freeze("$(PORT_DIR)/modules", ("_boot.py", "rp2.py"))\n'

_HEADER, _CMAKE = BOARDS / "image" / "rp2.h", BOARDS / "image" / "rp2.cmake"
_SUBMODULES = ("pico-sdk/src", "tinyusb/src", "micropython-lib/README.md")
_BUILD_DATE = "1744675200"  # 2025-04-15, when MicroPython 1.25 came out.
_KEPT = 8


@dataclass(frozen=True)
class Runtime:
    tree: Path
    """MicroPython's sources."""
    build: Path
    """CMake's folder, with every object file and firmware.bin."""


@contextmanager
def compiled_runtime(
    micropython_board: str, checkout: Path | None = None, stock: bool = False
) -> Iterator[Runtime]:
    """With `stock`, configured as MicroPython's own releases are, and not as the image is."""
    tree = _checked_for_rp2(checkout) if checkout else fetch_debian_tree()
    inputs = [str(tree), _compiler_version(), *([] if stock else [_HEADER, _CMAKE, PORT_MODULES])]
    folder = cache_folder("runtimes") / f"{micropython_board}-{key_of(*inputs)}"
    runtime, done = Runtime(tree, folder / "build"), folder / "done"
    with locked(folder):
        if not done.exists():
            prune(folder.parent, _KEPT)
            _configure(runtime, micropython_board, stock)
        if checkout or not done.exists():
            jobs = f"-j{os.cpu_count() or 1}"
            _run(runtime, "make", "-s", jobs, "-C", runtime.build)
            done.touch()
        if checkout:  # It may be edited and compiled anew, so nobody else may come in meanwhile.
            yield runtime
            return
    yield runtime


def tool_environment(tree: Path) -> dict[str, str]:
    """Leaves nothing to the date or the machine, so that two builds give the same bytes."""
    import mpy_cross

    return {
        "MICROPY_MPYCROSS": str(mpy_cross.mpy_cross),
        "SOURCE_DATE_EPOCH": _BUILD_DATE,
        "GIT_CEILING_DIRECTORIES": str(tree.parent),
        "PYTHONHASHSEED": "0",
    }


def _checked_for_rp2(checkout: Path) -> Path:
    tree = checked_tree(checkout)
    if missing := [name for name in _SUBMODULES if not (tree / "lib" / name).exists()]:
        raise InputError(
            f"{checkout} lacks lib/{missing[0]}: run `make -C ports/rp2 submodules` there"
        )
    return tree


def _compiler_version() -> bytes:
    if not shutil.which("arm-none-eabi-gcc"):
        raise TargetError("building for a Pico needs arm-none-eabi-gcc, with newlib, and CMake")
    return subprocess.run(["arm-none-eabi-gcc", "--version"], capture_output=True).stdout


def _configure(runtime: Runtime, micropython_board: str, stock: bool) -> None:
    """The image's settings go in a copy of the board's folder, so the sources stay untouched."""
    port, board = runtime.tree / "ports" / "rp2", runtime.build.with_name(micropython_board)
    for folder in (runtime.build, board):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(port / "boards" / micropython_board, board)
    options = {
        "MICROPY_BOARD": micropython_board,
        "MICROPY_BOARD_DIR": board,
        "PICO_NO_PICOTOOL": 1,
        "PICO_BUILD_DOCS": 0,
        "CMAKE_EXPORT_COMPILE_COMMANDS": 1,
        "Python3_EXECUTABLE": sys.executable,
    }
    if not stock:
        shutil.copy(_HEADER, board)
        with (board / "mpconfigboard.cmake").open("a") as cmake:
            cmake.write("\n" + _CMAKE.read_text())
        (board / "manifest.py").write_text(PORT_MODULES)
        options["MICROPY_FROZEN_MANIFEST"] = board / "manifest.py"
    definitions = [f"-D{name}={value}" for name, value in options.items()]
    _run(runtime, "cmake", "-G", "Unix Makefiles", "-S", port, "-B", runtime.build, *definitions)


def _run(runtime: Runtime, *command: str | Path) -> None:
    log = runtime.build.with_name("log")
    run_tool("compiling MicroPython", log, *command, env=tool_environment(runtime.tree))

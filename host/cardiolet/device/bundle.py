"""The files that go on a board, real or emulated."""

import hashlib
import os
import subprocess
import tempfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from cardiolet.device import demo
from cardiolet.device.boards import Board
from cardiolet.device.compact import compact
from cardiolet.errors import TargetError
from cardiolet.paths import FIRMWARE

FOLDER = "cardiolet"
STAMP = f"{FOLDER}/bundle.txt"
MPY_VERSION = (6, 3)


def build_bundle(
    board: Board, firmware: Path = FIRMWARE, stock: bool = False, lines: bool = False
) -> dict[str, bytes]:
    """Contents by path on the board. The stamp, which identifies the rest, and main.py are last.

    For `stock` MicroPython, which holds all code in its heap, the same code is made compact. It
    then has line numbers for its tracebacks only with `lines`, as they take 7 KB.
    """
    sources, architecture = read_sources(board, firmware), board.wiring["ARCHITECTURE"]
    data = {
        f"{FOLDER}/{path.relative_to(firmware).as_posix()}": path.read_bytes()
        for path in sorted(firmware.glob("*/**/*.bin"))
    }
    digest = hashlib.sha256(repr((sources, data, version("mpy-cross"))).encode()).hexdigest()
    label = module_name if stock else str  # In tracebacks. The heap has a module's name anyway.
    options = [f"-march={architecture}", *["-O3"] * (stock and not lines)]
    if stock:
        with suppress(SyntaxError):  # The compiler will say where.
            sources = compact(sources)
    with tempfile.TemporaryDirectory() as scratch:
        code = {
            compiled_path(name): _compile(source, label(name), options, Path(scratch))
            for name, source in sources.items()
        }
    last = {STAMP: f"1 {digest}\n".encode(), "main.py": (firmware / "main.py").read_bytes()}
    return code | data | last


def read_sources(board: Board, firmware: Path = FIRMWARE) -> dict[str, str]:
    """Every module's text, by its path in the board's folder."""
    paths = {p.relative_to(firmware).as_posix(): p for p in sorted(firmware.glob("*/**/*.py"))}
    texts = {name: path.read_text("utf-8") for name, path in (paths | board.sources).items()}
    return texts | {demo.FILE_NAME: demo.source()}


def module_name(source_name: str) -> str:
    return source_name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def compiled_path(source_name: str) -> str:
    return f"{FOLDER}/{source_name.removesuffix('.py')}.mpy"


def _compile(source: str, name: str, options: list[str], scratch: Path) -> bytes:
    import mpy_cross

    text, output = scratch / "module.py", scratch / "module.mpy"
    text.write_text(source, "utf-8")
    arguments = [*options, "-s", name, "-o", str(output), str(text)]
    compiler = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    said = os.fsdecode(compiler.communicate()[0])
    if compiler.returncode:
        reason = " ".join(said.split("\n")[1:]).strip()
        raise TargetError(f"{name} does not compile ({options[0]}): {reason}")
    return output.read_bytes()

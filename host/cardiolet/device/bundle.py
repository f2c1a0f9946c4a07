"""The files that go on a board, real or emulated."""

import hashlib
import os
import subprocess
import tempfile
from pathlib import Path

from cardiolet.device.boards import Board
from cardiolet.errors import TargetError
from cardiolet.paths import FIRMWARE

FOLDER = "cardiolet"
STAMP = f"{FOLDER}/bundle.txt"
MPY_VERSION = (6, 3)


def build_bundle(board: Board, firmware: Path = FIRMWARE) -> dict[str, bytes]:
    """Contents by path on the board. The stamp, which identifies the rest, and main.py are last."""
    sources = {p.relative_to(firmware).as_posix(): p for p in sorted(firmware.glob("*/**/*.py"))}
    files = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name, source in (sources | board.sources).items():
            compiled = _compile(source, name, board.wiring["ARCHITECTURE"], Path(scratch))
            files[f"{FOLDER}/{name.removesuffix('.py')}.mpy"] = compiled
    for path in sorted(firmware.glob("*/**/*.bin")):
        files[f"{FOLDER}/{path.relative_to(firmware).as_posix()}"] = path.read_bytes()
    digest = hashlib.sha256(repr(files).encode()).hexdigest()
    return files | {STAMP: f"1 {digest}\n".encode(), "main.py": (firmware / "main.py").read_bytes()}


def _compile(source: Path, name: str, architecture: str, scratch: Path) -> bytes:
    import mpy_cross

    output = scratch / "module.mpy"
    options = [f"-march={architecture}", "-s", name, "-o", str(output), str(source)]
    compiler = mpy_cross.run(*options, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    said = os.fsdecode(compiler.communicate()[0])
    if compiler.returncode:
        reason = " ".join(said.split("\n")[1:]).strip()
        raise TargetError(f"{name} does not compile for {architecture}: {reason}")
    return output.read_bytes()

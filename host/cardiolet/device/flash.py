"""Put the firmware on a board, and see it start."""

import hashlib
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from cardiolet.device.bundle import FOLDER, MPY_VERSION, STAMP, build_bundle
from cardiolet.device.config import SETTINGS_FILE
from cardiolet.device.freeze import BUILT_IN, EDITS, files_beside
from cardiolet.device.repl import Repl, stopped_board, with_firmware
from cardiolet.errors import InputError, TargetError
from cardiolet.link import connect
from cardiolet.paths import FIRMWARE

_OLDEST = (1, 25)
_RECOMMENDED = (1, 28)
_SPARE_BLOCKS = 8
_CHUNK_BYTES = 1024

_HELPERS = """
import binascii, hashlib, os
def digests(path):
    try:
        folder = os.stat(path)[0] & 0x4000
    except OSError:
        return {}
    found = {}
    if folder:
        for name in os.listdir(path):
            found.update(digests(path + "/" + name))
    else:
        digest = hashlib.sha256()
        with open(path, "rb") as file:
            while data := file.read(512):
                digest.update(data)
        found[path] = binascii.hexlify(digest.digest()).decode()
    return found
"""


@dataclass
class Flashed:
    title: str
    micropython: str
    files: int = 0
    copied: int = 0
    notes: list[str] = field(default_factory=list)
    alarms: dict[str, str] = field(default_factory=dict)
    """The alarms that were on once it had started, with their reasons."""


def flash_board(
    port: str,
    wiring: Mapping[str, Any] | None = None,
    settings: Mapping[str, int | str] | None = None,
    firmware: Path = FIRMWARE,
    on_progress: Callable[[int, int], object] = lambda done, total: None,
) -> Flashed:
    """`wiring` (leads, pulse, marker) and `settings` change what the board had; the rest stays."""
    with stopped_board(port) as repl:
        board = repl.identify()
        result = Flashed(board.wiring["TITLE"], "")
        _check_micropython(repl, result)
        built_in = repl.run(BUILT_IN)
        bundle = build_bundle(board, firmware, stock=not (built_in and built_in[1]))
        files = files_beside(bundle, built_in)
        if built_in and EDITS not in files:
            result.notes.append("The code built into this MicroPython is older, and is not used.")
        elif built_in and built_in[0] == bundle[STAMP]:
            result.notes.append("This MicroPython has the code built in.")
        elif built_in:
            result.notes.append("The files that differ are used in place of the built-in code.")
        _install(repl, files, result, on_progress)
        _configure(repl, wiring or {}, settings or {}, result)
    with connect(port) as monitor:
        for event in monitor:  # Long enough for a loose electrode to show.
            if isinstance(event, dict) and event["type"] == "vitals" and event["t"] > 1.5:
                break
        monitor.listen([])
        if left_out := monitor.info["left_out"]:
            result.notes.append(
                f"Left out for lack of memory: {', '.join(left_out)}. For the whole monitor, "
                "put the image on the board: see `cardiolet build --help`."
            )
        result.alarms = monitor.status["active"]
    return result


def check_version(version: tuple[int, ...], mpy: int) -> str | None:
    """Raises TargetError if the firmware cannot run on this MicroPython. Returns any advice."""
    name = ".".join(map(str, version[:3]))
    if version[:2] < _OLDEST:
        raise TargetError(f"the board has MicroPython {name}: install 1.28 or later")
    if (mpy & 0xFF, mpy >> 8 & 3) != MPY_VERSION or not mpy >> 10:
        wanted = ".".join(map(str, MPY_VERSION))
        raise TargetError(
            f"this MicroPython {name} cannot load native .mpy files of version {wanted}"
        )
    if version[:2] < _RECOMMENDED:
        return f"MicroPython {name} works; 1.28 and later stop DMA more safely at a soft reset."
    return None


def _check_micropython(repl: Repl, result: Flashed) -> None:
    code = "import sys; i = sys.implementation; print((i.version[:3], getattr(i, '_mpy', 0)))"
    version, mpy = repl.run(code)
    result.micropython = ".".join(map(str, version))
    if advice := check_version(version, mpy):
        result.notes.append(advice)


def _install(
    repl: Repl, files: dict[str, bytes], result: Flashed, on_progress: Callable[[int, int], object]
) -> None:
    """The stamp is absent while files change, so an interrupted copy is known for what it is."""
    transport = repl.transport
    repl.run(_HELPERS)
    wanted = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    present = _digests(repl)
    changed = [name for name in files if present.get(name) != wanted[name]]
    stale = [name for name in present if name not in files]
    if changed and STAMP not in changed:
        changed.append(STAMP)
    result.files, result.copied = len(files), len(changed)

    block_bytes, _, _, free_blocks, *_ = repl.run("print(os.statvfs('/'))")
    needed = sum(len(files[name]) // block_bytes + 1 for name in changed if name not in present)
    if changed and needed + _SPARE_BLOCKS > free_blocks:
        short_kb = (needed + _SPARE_BLOCKS - free_blocks) * block_bytes // 1024
        raise TargetError(f"the board's file system is too full: free {short_kb} KB more")
    if "main.py" in changed and "main.py" in present and STAMP not in present:
        taken = repl.run("print(os.listdir())")
        backup = next(
            name for n in range(1, len(taken) + 2) if (name := f"main.{n}.py") not in taken
        )
        repl.run(f"os.rename('main.py', {backup!r})")
        result.notes.append(f"The board's own main.py is kept as {backup}.")
    for name in stale + [STAMP] * (bool(changed) and STAMP in present):
        transport.fs_rmfile(name)
    folders = {str(folder) for name in changed for folder in PurePosixPath(name).parents[:-1]}
    for folder in sorted(folders):
        with suppress(FileExistsError):
            transport.fs_mkdir(folder)

    done, total = 0, sum(len(files[name]) for name in changed)
    for name in changed:
        transport.fs_writefile(name, files[name], _CHUNK_BYTES)
        done += len(files[name])
        on_progress(done, total)
    found = _digests(repl) if changed or stale else present
    if wrong := [name for name in files if found.get(name) != wanted[name]]:
        transport.fs_rmfile(STAMP)
        raise TargetError(f"{wrong[0]} reads back wrongly: flash again, or try another cable")


def _digests(repl: Repl) -> dict[str, str]:
    return repl.run(f"print(dict(digests({FOLDER!r}), **digests('main.py')))")


def _configure(
    repl: Repl, wiring: Mapping[str, Any], settings: Mapping[str, int | str], result: Flashed
) -> None:
    """Through the firmware's own code, which alone knows what it accepts."""
    changes = json.dumps([dict(wiring), dict(settings)])
    code = f"""
import json
from runtime import store
config = store.load()
source = config.source
wiring, settings = json.loads({changes!a})
try:
    for key in settings:
        config.settings.set(key, settings[key])
except ValueError as error:
    print((source, str(error)))
else:
    for key in wiring:
        setattr(config, key, wiring[key])
    if wiring or settings or source != "file":
        config.save()
    print((source, None))
"""
    source, refusal = repl.run(with_firmware(code))
    if refusal:
        raise InputError(f"{refusal}; the firmware is installed, with its settings as they were")
    if source == "damaged":
        result.notes.append(f"{SETTINGS_FILE} was damaged, and is kept as {SETTINGS_FILE}.bad.")

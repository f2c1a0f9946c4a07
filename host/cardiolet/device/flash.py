"""Copy the firmware's files to a board that has MicroPython, and see it start."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cardiolet.device.boards import Board
from cardiolet.device.bundle import FOLDER, MPY_VERSION, STAMP, build_bundle
from cardiolet.device.config import SETTINGS_FILE, change_config
from cardiolet.device.files import Files, Progress, digest
from cardiolet.device.freeze import BUILT_IN, EDITS, files_beside
from cardiolet.device.heap import plan_heap
from cardiolet.device.repl import Repl, stopped_board
from cardiolet.errors import InputError, TargetError
from cardiolet.link import connect
from cardiolet.paths import FIRMWARE

_OLDEST = (1, 25)
_RECOMMENDED = (1, 28)
_SPARE_BLOCKS = 8
_LINE_NUMBERS_BYTES = 9000
_VERSIONS = "import sys; i = sys.implementation; print((i.version[:3], getattr(i, '_mpy', 0)))"


@dataclass(frozen=True)
class Request:
    """`wiring` (leads, pulse, marker) and `settings` change what the board had; the rest stays."""

    wiring: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, int | str] = field(default_factory=dict)
    demo: bool = False
    firmware: Path = FIRMWARE
    confirm: Callable[[str], bool] = lambda question: False
    tell: Callable[[str], object] = print
    """Takes what is about to happen."""
    on_progress: Progress = lambda done, total: None


@dataclass
class Flashed:
    title: str
    micropython: str
    port: str
    files: int = 0
    copied: int = 0
    notes: list[str] = field(default_factory=list)
    alarms: dict[str, str] = field(default_factory=dict)
    """The alarms that were on once it had started, with their reasons."""


def flash_board(port: str, request: Request) -> Flashed:
    with stopped_board(port) as repl:
        board, built_in = repl.identify(), repl.run(BUILT_IN)
        result = Flashed(board.wiring["TITLE"], micropython_version(repl), port)
        if advice := check_version(*repl.run(_VERSIONS)):
            result.notes.append(advice)
        files = Files(repl)
        if built_in and built_in[1]:
            bundle, expected = build_bundle(board, request.firmware), []
        else:
            bundle, expected = _fit(repl, files, board, request)
        wanted = files_beside(bundle, built_in)
        if built_in and EDITS not in wanted:
            result.notes.append("The code built into this MicroPython is older, and is not used.")
        elif built_in and built_in[0] == bundle[STAMP]:
            result.notes.append("This MicroPython has the code built in.")
        elif built_in:
            result.notes.append("The files that differ are used in place of the built-in code.")
        _install(files, wanted, result, request.on_progress)
        configure(repl, request, result)
    see_it_start(request, result, expected)
    return result


def configure(repl: Repl, request: Request, result: Flashed) -> None:
    try:
        source = change_config(repl, request.wiring, request.settings)
    except InputError as refusal:
        raise InputError(
            f"{refusal}; the firmware is installed, with its settings as they were"
        ) from None
    if source == "damaged":
        result.notes.append(f"{SETTINGS_FILE} was damaged, and is kept as {SETTINGS_FILE}.bad.")


def see_it_start(request: Request, result: Flashed, expected: Sequence[str] = ()) -> None:
    """`expected` is what the user has been told will be left out."""
    with connect(result.port) as monitor:
        for event in monitor:  # Long enough for a loose electrode to show.
            if isinstance(event, dict) and event["type"] == "vitals" and event["t"] > 1.5:
                break
        monitor.listen([])
        if (left_out := monitor.info["left_out"]) != list(expected):
            result.notes.append(_lacking(left_out) if left_out else "Everything fits after all.")
        result.alarms = monitor.status["active"]
        if request.demo:
            monitor.command("demo", True)


def micropython_version(repl: Repl) -> str:
    return ".".join(map(str, repl.run(_VERSIONS)[0]))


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


def _fit(
    repl: Repl, files: Files, board: Board, request: Request
) -> tuple[dict[str, bytes], list[str]]:
    """The bundle for stock MicroPython, and the parts that this board's heap has no room for."""
    heap_bytes = repl.run("import gc; print(gc.mem_alloc() + gc.mem_free())")
    leads = request.wiring.get("leads") or _stored_leads(files)
    bundle = build_bundle(board, request.firmware, stock=True)
    plan = plan_heap(heap_bytes, leads, board, bundle, request.firmware)
    lacking = list(plan.left_out)
    if plan.spare_bytes >= _LINE_NUMBERS_BYTES:
        bundle = build_bundle(board, request.firmware, stock=True, lines=True)
    else:
        lacking.append("line numbers in crash.log")
    if lacking:
        request.tell(f"The heap is {heap_bytes // 1000} KB. {_lacking(lacking)}")
    return bundle, plan.left_out


def _lacking(left_out: Sequence[str]) -> str:
    return (
        f"Left out for lack of memory: {', '.join(left_out)}. "
        "`cardiolet flash --image` has the whole monitor."
    )


def _stored_leads(files: Files) -> int:
    with suppress(OSError, ValueError, LookupError, TypeError):
        if (leads := json.loads(files.read(SETTINGS_FILE))["leads"]) in (1, 2):
            return leads
    return 3


def _install(
    files: Files, wanted: dict[str, bytes], result: Flashed, on_progress: Progress
) -> None:
    """The stamp is absent while files change, so an interrupted copy is known for what it is."""
    present = files.digests(FOLDER, "main.py")
    changed = [name for name in wanted if present.get(name) != digest(wanted[name])]
    stale = [name for name in present if name not in wanted]
    if changed and STAMP not in changed:
        changed.append(STAMP)
    result.files, result.copied = len(wanted), len(changed)

    block_bytes, _, free_blocks = files.room()
    needed = sum(len(wanted[name]) // block_bytes + 1 for name in changed if name not in present)
    if changed and needed + _SPARE_BLOCKS > free_blocks + len(stale):
        short_kb = (needed + _SPARE_BLOCKS - free_blocks - len(stale)) * block_bytes // 1024
        raise TargetError(f"the board's file system is too full: free {short_kb} KB more")
    if "main.py" in changed and "main.py" in present and STAMP not in present:
        taken = files.names()
        backup = next(
            name for n in range(1, len(taken) + 2) if (name := f"main.{n}.py") not in taken
        )
        files.rename("main.py", backup)
        result.notes.append(f"The board's own main.py is kept as {backup}.")
    files.remove(stale + [STAMP] * (bool(changed) and STAMP in present))
    files.write({name: wanted[name] for name in changed}, on_progress)
    found = files.digests(FOLDER, "main.py") if changed or stale else present
    if wrong := [name for name in wanted if found.get(name) != digest(wanted[name])]:
        files.remove([STAMP])
        raise TargetError(f"{wrong[0]} reads back wrongly: flash again, or try another cable")

"""The image for an RP2040 or RP2350."""

import json
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from cardiolet.device.boards import Board
from cardiolet.device.freeze import frozen_sources, write_manifest
from cardiolet.device.image import frozen_c, link, uf2
from cardiolet.device.image.cache import key_of, locked, prune
from cardiolet.device.image.link import Symbol
from cardiolet.device.image.runtime import PORT_MODULES, compiled_runtime
from cardiolet.errors import InputError
from cardiolet.paths import BOARDS, cache_folder

# The commit is written over this after linking, so a commit that changes no code needs no new link.
_UNKNOWN_COMMIT = "commit-" * 12
_KEPT = 30


@dataclass(frozen=True)
class Linked:
    flash: bytes
    symbols: list[Symbol]


def link_firmware(
    board: Board, bundle: Mapping[str, bytes], commit: str, checkout: Path | None = None
) -> Linked:
    in_ram = names_in_ram(board)
    with compiled_runtime(micropython_board(board), checkout) as runtime:
        sources = frozen_sources(bundle, _UNKNOWN_COMMIT)
        tools = Path(link.__file__), Path(frozen_c.__file__)
        key = key_of(runtime.build / "firmware.bin", sources, sorted(in_ram), *tools)
        folder = cache_folder("images") / key
        flash, table, scratch = folder / "firmware.bin", folder / "symbols.json", folder / "scratch"
        with locked(folder):
            if not flash.exists():
                prune(folder.parent, _KEPT)
                shutil.rmtree(scratch, ignore_errors=True)
                manifest = write_manifest(bundle, scratch, _UNKNOWN_COMMIT, PORT_MODULES)
                table.write_text(json.dumps(link.link(runtime, manifest, in_ram, scratch)))
                (scratch / "firmware.elf").replace(folder / "firmware.elf")
                (scratch / "firmware.bin").replace(flash)
                shutil.rmtree(scratch)
            content, symbols = flash.read_bytes(), json.loads(table.read_bytes())
    room_bytes = uf2.CHIPS[board.wiring["CHIP"]].file_system_offset
    if len(content) > room_bytes:
        raise InputError(
            f"the code would grow {len(content) - room_bytes:,} bytes into the file system, where "
            f"the settings and the record are: it takes {len(content):,} bytes of {room_bytes:,}"
        )
    stamped = commit.encode().ljust(len(_UNKNOWN_COMMIT))[: len(_UNKNOWN_COMMIT)]
    return Linked(content.replace(_UNKNOWN_COMMIT.encode(), stamped), [Symbol(*s) for s in symbols])


def stock_micropython(board: Board) -> bytes:
    """A UF2 of MicroPython alone, configured as its own releases are."""
    with compiled_runtime(micropython_board(board), stock=True) as runtime:
        flash = (runtime.build / "firmware.bin").read_bytes()
    return uf2.pack(flash, uf2.CHIPS[board.wiring["CHIP"]])


def names_in_ram(board: Board) -> set[str]:
    """From the board's ram.txt, which host/tools/place_in_ram.py writes."""
    path = BOARDS / board.name / "ram.txt"
    lines = path.read_text().splitlines() if path.exists() else []
    return {line for line in lines if line and not line.startswith("#")}


def micropython_board(board: Board) -> str:
    return board.wiring["BUILD"].rpartition("BOARD=")[2]

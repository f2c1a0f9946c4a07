"""Freeze a firmware and link it to a compiled MicroPython, with its busiest parts in RAM.

Everything is written to a folder of the caller's, so many firmwares can be linked at once.
"""

import json
import shlex
import subprocess
import sys
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from cardiolet.device.image import frozen_c
from cardiolet.device.image.cache import run_tool
from cardiolet.device.image.runtime import Runtime, tool_environment

_RAM_ADDRESS = 0x20000000
_TOGETHER = {"nlr_push", "nlr_push_tail"}  # One reaches the other by a short branch.
_RAM_SECTION = ".time_critical"  # The Pico SDK's start-up code copies these out of flash.


class Symbol(NamedTuple):
    address: int
    size: int
    name: str
    kind: str
    """C, data, or a kind of Python function: bytecode, native, viper or assembly."""
    file: str
    stored_at: int = 0
    """Its place in the flash, which for what runs from RAM is another."""


def link(runtime: Runtime, manifest: Path, in_ram: Collection[str], folder: Path) -> list[Symbol]:
    """Make firmware.bin and firmware.elf in `folder`. `in_ram` holds the names of Symbols."""
    source = _freeze(runtime, manifest, folder)
    frozen = frozen_c.describe(source.read_text())
    stand_in, frozen_object = _compile(runtime, source)
    recipe = (runtime.build / "CMakeFiles" / "firmware.dir" / "link.txt").read_text()
    command = [str(frozen_object) if word == stand_in else word for word in shlex.split(recipe)]
    command = [word for word in command if not word.startswith("-Wl,-Map=")]

    in_ram = {*in_ram, *(_TOGETHER if _TOGETHER & {*in_ram} else ())}
    objects = [word for word in command if word.endswith((".o", ".obj"))]
    for number, (path, sections) in enumerate(_sections(runtime, objects, frozen, in_ram).items()):
        moved = folder / f"{number}-{Path(path).name}"
        renames = [f"--rename-section={name}={_RAM_SECTION}{name}" for name in sorted(sections)]
        _run(runtime, folder, "arm-none-eabi-objcopy", *renames, path, moved)
        command[command.index(path)] = str(moved)

    elf = folder / "firmware.elf"
    command[command.index("-o") + 1] = str(elf)
    _run(runtime, folder, *command, "-Wl,--strip-debug")
    _run(runtime, folder, "arm-none-eabi-objcopy", "-Obinary", elf, elf.with_suffix(".bin"))
    return sorted(_symbols(elf, frozen))


def _freeze(runtime: Runtime, manifest: Path, folder: Path) -> Path:
    source = folder / "frozen_content.c"
    (folder / "genhdr").symlink_to(runtime.build / "genhdr")
    tool, options = runtime.tree / "tools" / "makemanifest.py", ["-o", source, "-b", folder]
    for name, path in {"MPY": "", "PORT": "ports/rp2", "MPY_LIB": "lib/micropython-lib"}.items():
        options += ["-v", f"{name}_DIR={runtime.tree / path}"]
    _run(runtime, folder, sys.executable, tool, *options, manifest)
    source.write_text(frozen_c.make_movable(source.read_text()))
    return source


def _compile(runtime: Runtime, source: Path) -> tuple[str, Path]:
    """As the runtime's own frozen modules were. Returns their object file, and ours."""
    commands = json.loads((runtime.build / "compile_commands.json").read_bytes())
    command = next(shlex.split(c["command"]) for c in commands if c["file"].endswith(source.name))
    output = command.index("-o") + 1
    theirs, command[output] = command[output], str(source.with_suffix(".o"))
    command[command.index("-c") + 1] = str(source)
    _run(runtime, source.parent, *command, "-g0")
    return theirs, source.with_suffix(".o")


def _sections(
    runtime: Runtime,
    objects: list[str],
    frozen: Mapping[str, frozen_c.Frozen],
    names: Collection[str],
) -> dict[str, set[str]]:
    """For each object file, its sections in flash that hold any of these names."""
    sections, path = defaultdict(set), ""
    for line in _listing("arm-none-eabi-objdump", "-t", *objects, cwd=runtime.build):
        if "file format" in line:
            path = line.rpartition(":")[0]
        elif "\t" in line:
            section, symbol = line.partition("\t")[0].split()[-1], line.split()[-1]
            name = frozen[symbol].name if symbol in frozen else symbol.partition(".")[0]
            if name in names and section.startswith((".text", ".rodata")):
                sections[path].add(section)
    return sections


def _symbols(elf: Path, frozen: Mapping[str, frozen_c.Frozen]) -> Iterator[Symbol]:
    """Assembly routines have no size, so theirs is the distance to whatever comes next."""
    sections = map(str.split, _listing("arm-none-eabi-objdump", "-h", elf))
    copied_from = next(int(s[4], 16) - int(s[3], 16) for s in sections if s[1:2] == [".data"])
    rows = []
    for line in _listing("arm-none-eabi-readelf", "--syms", "--wide", elf):
        if len(words := line.split()) == 8 and words[3] in ("FUNC", "OBJECT"):
            is_code = words[3] == "FUNC"
            rows.append((int(words[1], 16) & ~is_code, -int(words[2], 0), words[7], is_code))
    by_address = {row[0]: row for row in sorted(rows, reverse=True)}
    starts = sorted(by_address)
    for start, following in zip(starts, [*starts[1:], starts[-1]], strict=True):
        _, size, symbol, is_code = by_address[start]
        size = -size or min(following - start, 1024)
        stored_at = start + copied_from * (start >= _RAM_ADDRESS)
        if python := frozen.get(symbol):
            yield Symbol(start, size, python.name, python.kind, python.file, stored_at)
        else:
            kind = "C" if is_code else "data"
            yield Symbol(start, size, symbol.partition(".")[0], kind, "", stored_at)


def _listing(*command: str | Path, cwd: Path | None = None) -> list[str]:
    said = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=True)
    return said.stdout.splitlines()


def _run(runtime: Runtime, folder: Path, *command: str | Path) -> None:
    env = tool_environment(runtime.tree)
    run_tool("linking the image", folder / "log", *command, cwd=runtime.build, env=env)

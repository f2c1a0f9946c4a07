"""What will fit a board that loads the code from files, told before any of it is copied."""

import ast
import runpy
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from cardiolet.device.boards import Board
from cardiolet.device.bundle import compiled_path, module_name, read_sources
from cardiolet.errors import TargetError
from cardiolet.paths import FIRMWARE

# Measured on an emulated Pico. Native code lies outside an ESP32's heap, so that needs a bit less.
_HEAP_PER_CODE_BYTE = 1.30
_SHARED_BYTES = 10_300  # The capture ring, the link, and MicroPython's own.
_ALWAYS = ("runtime.start", "bedside.controls", "drivers.controls", "runtime.relief")


@dataclass(frozen=True)
class Plan:
    used_bytes: int
    """By what always runs, once it has started."""
    left_out: list[str]
    spare_bytes: int
    """Beyond the parts that fit, and the reserve."""


def plan_heap(
    heap_bytes: int,
    leads: int,
    board: Board,
    bundle: Mapping[str, bytes],
    firmware: Path = FIRMWARE,
) -> Plan:
    """Raises TargetError if not even beats, rhythm and alarms would fit."""
    needs = runpy.run_path(str(FIRMWARE / "runtime" / "memory.py"))
    code_bytes = sum(len(bundle[compiled_path(name)]) for name in _core(board, firmware))
    fixed_bytes = round(code_bytes * _HEAP_PER_CODE_BYTE) + _SHARED_BYTES + needs["MONITOR_BYTES"]

    def least_bytes(leads: int) -> int:
        per_lead = needs["LEAD_BYTES"] + needs["LEARNING_BYTES"]
        return fixed_bytes + leads * per_lead + needs["WORKING_BYTES"]

    if heap_bytes < least_bytes(leads):
        fewer = [count for count in range(1, leads) if heap_bytes >= least_bytes(count)]
        raise TargetError(
            f"this board is too small: its heap is {heap_bytes // 1000} KB, and from files the "
            f"monitor needs {least_bytes(leads) // 1000} KB for {leads} of 3 leads. "
            f"Use `cardiolet flash --image`{f' or --leads {fewer[-1]}' if fewer else ''}"
        )
    spare_bytes, left_out = heap_bytes - least_bytes(leads), []
    for name, needed_bytes in (needs["MEASURE"], needs["RECORD"], needs["SCREEN"]):
        if spare_bytes >= needed_bytes and needs["RECORD"][0] not in left_out:
            spare_bytes -= needed_bytes
        else:
            left_out.append(name)
    return Plan(fixed_bytes + leads * needs["LEAD_BYTES"], left_out, spare_bytes)


def _core(board: Board, firmware: Path) -> set[str]:
    """The source files that every board imports."""
    sources = read_sources(board, firmware)
    files = {module_name(name): name for name in sources}
    found, waiting = set(), list(_ALWAYS)
    while waiting:
        if (name := files.get(waiting.pop())) and name not in found:
            found.add(name)
            for node in ast.parse(sources[name]).body:
                if isinstance(node, ast.Import):
                    waiting += [alias.name for alias in node.names]
                elif isinstance(node, ast.ImportFrom) and node.module:
                    waiting += [node.module, *(f"{node.module}.{a.name}" for a in node.names)]
    return found

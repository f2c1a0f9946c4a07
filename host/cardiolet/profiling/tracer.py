"""What sim/emulator/tracer.mjs saw, with names for its addresses."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cardiolet.device.image import Image
from cardiolet.device.image.uf2 import FLASH_ADDRESS, unpack
from cardiolet.profiling.code_map import CodeMap, source_line
from cardiolet.profiling.readings import COLLECTION, MISS_CYCLES, Readings, in_order

_LINES_KEPT = 100
_PART_OF = {"streaming": "link", "trial": ""}


class Span(NamedTuple):
    """One call, or as much of it as lies in one block."""

    function: str
    stage: str
    depth: int
    began_us: float
    ended_us: float
    own_cycles: int


class Tracer:
    """Give `job` to the emulator. After the replay, `finish` with what the firmware said."""

    def __init__(
        self, image: Image, folder: Path, skipped_blocks: int, parts: bool, every_call: bool
    ) -> None:
        self._image, self._parts, self._code = image, parts, CodeMap(image.symbols)
        self._output, self._spans = folder / "counts.json", folder / "spans.bin"
        self._counts: dict[str, Any] = {}
        self._stages: list[str] = []
        (folder / "symbols.json").write_text(json.dumps(image.symbols))
        self.job = {
            "symbols": str(folder / "symbols.json"),
            "output": str(self._output),
            "spans": str(self._spans) if every_call else None,
            "skipped": skipped_blocks,
            "streaming": parts,
        }

    def finish(self, facts: dict[str, Any]) -> Readings:
        self._counts = json.loads(self._output.read_bytes())
        self._stages = [_PART_OF.get(name, str(name)) for name in facts["names"]]
        blocks, trial = self._counts["blocks"], np.array(self._counts["collection"]["functions"])

        def by_stage(key: str) -> dict[str, Any]:
            columns = {
                name: np.zeros(len(blocks), int) for name in in_order(self._stages, self._parts)
            }
            for index, block in enumerate(blocks):
                for name, amount in zip(self._stages, block[key], strict=False):
                    if name and amount:
                        columns[name][index] += amount
            return columns

        allocated, misses = by_stage("bytes"), by_stage("misses")
        del allocated[COLLECTION], misses[COLLECTION]
        return Readings(
            cycles=by_stage("cycles"),
            allocated_bytes=allocated,
            flash_misses=np.sum(list(misses.values()), axis=0),
            pause_us=np.array([block["pauseUs"] for block in blocks]),
            backlog_blocks=np.array([block["backlog"] for block in blocks]),
            collection_cycles=int(trial[:, 2].sum()),
            collection_misses=int(trial[:, 3].sum()),
            facts=facts,
        )

    def by_function(self, seconds: float, collections_per_second: float) -> dict[str, Any]:
        """The summary's keys that only the tracer can fill. Every figure is for a second."""
        rates = {"run": 1 / seconds, "collection": collections_per_second}
        own: dict[str, Any] = defaultdict(lambda: np.zeros(4))
        kinds = {}
        for ledger, rate in rates.items():
            for address, *counts in self._counts[ledger]["functions"]:
                symbol = self._code.symbol_at(address)
                own[symbol.name] += np.array(counts) * (1, 1, MISS_CYCLES, ledger == "run") * rate
                kinds[symbol.name] = symbol.kind
        names = sorted((name for name in own if round(own[name][1])), key=lambda n: -own[n][1])
        details = {
            name: {
                "kind": kinds[name],
                "calls": round(own[name][0], 2),
                "stall_cycles": round(own[name][2]),
                "bytes": round(own[name][3], 1),
            }
            for name in names
        }
        return {
            "functions": {name: int(own[name][1]) for name in names},
            "function_details": details,
            "lines": self._lines("opcodes", seconds),
            "line_bytes": self._lines("allocations", seconds),
            "runtime_functions": self._runtime_functions(rates),
        }

    def stalls_by_symbol(self) -> Counter[str]:
        """The stall cycles of the whole run, by the code or data that had to be fetched."""
        stalls: Counter[str] = Counter()
        for address, misses in self._counts["run"]["misses"]:
            stalls[self._code.symbol_at(address + 4).name] += misses * MISS_CYCLES
        return stalls

    def worst_block(self) -> list[Span]:
        return list(self._named(self._counts["worst"]["spans"]))

    def every_call(self) -> list[Span]:
        """Those that took 20 µs or more."""
        return list(self._named(np.fromfile(self._spans).reshape(-1, 6).tolist()))

    def _named(self, rows: list[list[float]]) -> Iterator[Span]:
        for address, stage, depth, began_ns, ended_ns, cycles in rows:
            function, name = self._code.symbol_at(int(address)).name, self._stages[int(stage)]
            yield Span(function, name, int(depth), began_ns / 1000, ended_ns / 1000, int(cycles))

    def _lines(self, key: str, seconds: float) -> dict[str, int]:
        """Only bytecode has lines. Each counts the built-in functions that it calls."""
        flash = unpack(self._image.content)[0]
        totals: Counter[str] = Counter()
        for address, count in self._counts["run"][key]:
            symbol = self._code.symbol_at(address)
            if symbol.kind == "bytecode":
                start = symbol.stored_at - FLASH_ADDRESS
                line = source_line(flash[start : start + symbol.size], address - symbol.address)
                totals[f"{symbol.file}:{line}"] += count
        return {line: round(count / seconds) for line, count in totals.most_common(_LINES_KEPT)}

    def _runtime_functions(self, rates: dict[str, float]) -> dict[str, dict[str, float]]:
        """The same cycles once more, by the C function that the core was in."""
        cycles: dict[str, float] = defaultdict(float)
        calls: dict[str, float] = defaultdict(float)
        for ledger, rate in rates.items():
            for address, count in self._counts[ledger]["cycles"]:
                if (symbol := self._code.symbol_at(address)).kind == "C":
                    cycles[symbol.name] += count * rate
            for address, count in self._counts[ledger]["calls"]:
                if (symbol := self._code.symbol_at(address)).address == address:
                    calls[symbol.name] += count * rate
        return {
            name: {"cycles": round(cycles[name]), "calls": round(calls[name], 2)}
            for name in sorted(cycles, key=lambda name: -cycles[name])
            if round(cycles[name])
        }

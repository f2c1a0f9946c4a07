"""A profile as a table, and beside an earlier one."""

import json
import linecache
import math
from pathlib import Path
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from cardiolet.device.boards import known_boards
from cardiolet.errors import InputError
from cardiolet.profiling.measure import VERSION
from cardiolet.sim.blocks import BLOCK_SECONDS

Summary = dict[str, Any]

_FIGURES = {
    "cpu_percent": "Share of one core, %",
    "flash_stall_percent": "  of which flash stalls, % of the core",
    "flash_hit_percent": "Flash cache hits, %",
    "lowest_mhz": "Lowest clock that keeps up, MHz",
    "worst_block_ms": "Worst block, ms of 75",
    "collection_ms": "One collection, ms",
    "longest_pause_ms": "Longest pause, ms",
    "heap_bytes": "Heap in use at the start, bytes",
    "final_heap_bytes": "Heap in use at the end, bytes",
    "allocated_bytes_per_second": "Allocated, bytes/s",
    "dropped_samples": "Dropped samples",
}
_BUDGETED = ("cycles_per_second", "worst_block_ms", "allocated_bytes_per_second", "heap_bytes")
_NOT_ALWAYS_THERE = ("flash_stall_percent", "flash_hit_percent", "lowest_mhz")
_ALIKE = (
    "input",
    "target",
    "leads",
    "seconds",
    "from_seconds",
    "cpu_hz",
    "flash_cache",
    "settings",
)


def budget_percent(summary: Summary) -> int:
    return 14 if "parts" in summary["stages"] else (5, 9, 12)[summary["leads"] - 1]


def load_summary(path: Path) -> Summary:
    try:
        summary = json.loads(path.read_bytes())
        numbers = [*summary["stages"].values(), *summary.get("functions", {}).values()]
        numbers += [summary[key] for key in _FIGURES if key not in _NOT_ALWAYS_THERE]
        numbers += [summary.get(key) or 0 for key in _NOT_ALWAYS_THERE]
        usable = all(math.isfinite(number) for number in [*numbers, summary["cycles_per_second"]])
        if summary["version"] == VERSION and usable:
            return summary
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise InputError(f"{path} was not written by this version of `cardiolet profile --json`")


def stage_table(summary: Summary, earlier: Summary | None = None) -> Table:
    budget = budget_percent(summary)
    headings = ["Mean cycles\na block", "Worst\nblock", "% of\ncore", f"% of {budget} %\nbudget"]
    table = _table("Stage", *headings, "Bytes\na second", *["Change"] * bool(earlier))

    def add(name: str, rate: int, worst: float, allocated: float, before: int | None) -> None:
        percent = 100 * rate / summary["cpu_hz"]
        cells = [f"{rate * BLOCK_SECONDS:,.0f}", f"{worst:,.0f}", f"{percent:.2f}"]
        cells += [f"{100 * percent / budget:.0f}", f"{allocated:,.0f}"]
        table.add_row(Text(name), *cells, *([_change(rate, before)] if earlier else []))

    before = earlier["stages"] if earlier else {}
    for name in summary["stages"] | before:
        worst, allocated = summary["worst_cycles"], summary["stage_bytes_per_second"]
        rate = summary["stages"].get(name, 0)
        add(name, rate, worst.get(name, 0), allocated.get(name, 0), before.get(name))
    table.add_section()
    add(
        "total",
        summary["cycles_per_second"],
        summary["worst_block_ms"] * summary["cpu_hz"] / 1000,
        summary["allocated_bytes_per_second"],
        earlier["cycles_per_second"] if earlier else None,
    )
    return table


def figure_table(summary: Summary, earlier: Summary | None = None) -> Table:
    table = Table(box=None, show_header=False, pad_edge=False)
    table.add_column()
    table.add_column(justify="right")
    for key, label in _FIGURES.items():
        now, before = summary.get(key), (earlier or {}).get(key)
        if now is not None:
            was = [] if before is None else [f"was {before:,g}", _change(now, before)]
            table.add_row(label, f"{now:,g}", *was)
    current = summary["estimated_current"]
    table.add_row("Current at 5 V, an estimate, mA", f"{current['total_ma']:.0f}")
    table.add_row("Life of three AA cells, an estimate, h", f"{current['battery_hours']}")
    return table


def function_table(summary: Summary, count: int, earlier: Summary | None = None) -> Table:
    """Beside an earlier profile, the functions that moved most; otherwise the costliest."""
    now, before = summary["functions"], (earlier or {}).get("functions")
    moved = (
        {name: abs(now.get(name, 0) - before.get(name, 0)) for name in now | before}
        if before
        else {}
    )
    rank = moved if any(moved.values()) else now
    headings = ["% of\ncore", "Stalls\n% of it", "Calls\na second", "Bytes\na second"]
    table = _table("Function, by itself", "Kind", *headings, *["Change"] * bool(before))
    for name in sorted(rank, key=lambda name: -rank[name])[:count]:
        cells = ["gone", "", "", "", ""]
        if detail := summary["function_details"].get(name):
            cells = [detail["kind"], _percent(now[name], summary)]
            cells += [f"{100 * detail['stall_cycles'] / max(1, now[name]):.0f}"]
            cells += [f"{detail['calls']:,.1f}", f"{detail['bytes']:,.0f}"]
        change = [_change(now.get(name, 0), before.get(name))] if before else []
        table.add_row(_short(name), *cells, *change)
    return table


def line_table(summary: Summary, count: int, firmware: Path, by_bytes: bool = False) -> Table:
    table = _table("Line of bytecode", "Bytes\na second" if by_bytes else "% of\ncore")
    table.add_column("", overflow="ellipsis", no_wrap=True, ratio=1)
    table.expand, board_files = True, known_boards()["pico"].sources
    for place, amount in list(summary["line_bytes" if by_bytes else "lines"].items())[:count]:
        file, _, line = place.rpartition(":")
        text = linecache.getline(str(board_files.get(file, firmware / file)), int(line)).strip()
        figure = f"{amount:,}" if by_bytes else _percent(amount, summary)
        table.add_row(Text(place), figure, Text(text))
    return table


def runtime_table(summary: Summary, count: int) -> Table:
    table = _table("MicroPython's C function", "% of\ncore", "Calls\na second")
    for name, own in list(summary["runtime_functions"].items())[:count]:
        table.add_row(Text(name), _percent(own["cycles"], summary), f"{own['calls']:,.0f}")
    return table


def worst_block_table(summary: Summary, count: int) -> Table:
    block = summary["worst_block"]
    table = _table(f"The worst block, at {block['t']:g} s", "ms")
    stages = {name: cycles for name, cycles in block["stages"].items() if cycles}
    for section in (stages, dict(list(block["functions"].items())[:count])):
        for name, cycles in section.items():
            table.add_row(_short(name), f"{1000 * cycles / summary['cpu_hz']:.2f}")
        table.add_section()
    return table


def unlike(summary: Summary, earlier: Summary) -> list[str]:
    """In what, other than the firmware, the two runs differ."""
    keys = [key for key in _ALIKE if key in earlier and earlier[key] != summary[key]]
    return keys + ["parts"] * (("parts" in summary["stages"]) != ("parts" in earlier["stages"]))


def past_budget(summary: Summary, earlier: Summary, growth_percent: float) -> list[str]:
    return [
        f"{key} went from {earlier[key]:,} to {summary[key]:,}"
        for key in _BUDGETED
        if summary[key] > earlier[key] * (1 + growth_percent / 100)
    ]


def _table(first: str, *others: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column(first, overflow="fold")
    for heading in others:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _short(name: str) -> Text:
    """With only its class or its module."""
    return Text(".".join(name.split(".")[-2:]))


def _percent(cycles_per_second: float, summary: Summary) -> str:
    return f"{100 * cycles_per_second / summary['cpu_hz']:.3f}"


def _change(now: float, before: float | None) -> str:
    if not before:
        return "new" if now else ""
    return f"{100 * (now - before) / before:+.1f} %"

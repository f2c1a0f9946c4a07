"""The emulator's flash cache against a real one: the same replay, measured the same way on both."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich import box
from rich.table import Table

from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.errors import TargetError
from cardiolet.profiling.readings import COLLECTION, MISS_CYCLES
from cardiolet.recording import Recording
from cardiolet.sim.emulator import emulate, serial_port
from cardiolet.sim.rig import Rig

Summary = dict[str, Any]


def check_model(board: Summary, firmware: Path, profile_on: Callable[[str], Summary]) -> Summary:
    """`board` is the profile of a Pico that runs the image; `profile_on(port)` makes its like."""
    if "flash_hit_percent" not in board:
        raise TargetError("the model is of the RP2040's flash cache, and this board has another")
    files = build_bundle(known_boards()["pico"], firmware)
    del files["main.py"]
    no_patient = Rig(Recording.from_array([0.0], 360))
    with emulate(no_patient, files, real_time=True) as pico, serial_port(pico) as port:
        model = profile_on(port)
    sides = {
        name: {
            "cycles_per_second": summary["cycles_per_second"] - summary["stages"][COLLECTION],
            "flash_misses_per_second": summary["flash_misses_per_second"],
            "flash_hit_percent": summary["flash_hit_percent"],
        }
        for name, summary in (("board", board), ("model", model))
    }
    unstalled = sides["model"]["cycles_per_second"] - MISS_CYCLES * model["flash_misses_per_second"]
    for side in sides.values():
        stalled = side["cycles_per_second"] - unstalled
        side["cycles_per_miss"] = round(stalled / max(1, side["flash_misses_per_second"]), 1)
    return sides


def model_table(sides: Summary) -> Table:
    table = Table("Flash cache", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in ("This board", "The model"):
        table.add_column(heading, justify="right")
    for key, label in {
        "cycles_per_second": "Cycles a second",
        "flash_misses_per_second": "Misses a second",
        "flash_hit_percent": "Hits, %",
        "cycles_per_miss": "Cycles a miss, if all else is as modelled",
    }.items():
        table.add_row(label, *(f"{sides[side][key]:,}" for side in ("board", "model")))
    return table

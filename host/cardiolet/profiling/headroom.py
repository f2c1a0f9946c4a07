"""What follows from a profile: the slowest clock that would do, and the current."""

import math

from cardiolet.profiling.readings import Column
from cardiolet.sim.blocks import BLOCK_SECONDS

_SHED_BLOCKS = 7  # runtime/loop.py sheds load when it is this far behind.

# At 5 V. docs/performance.md says which are from data sheets, and which are allowances.
_IDLE_PICO_MA, _OF_WHICH_FIXED_MA, _AT_MHZ = 19.0, 7.0, 125
_BUSY_MA_PER_MHZ = 0.08
_FRONT_END_MA = 5.0
_DISPLAY_MA = 40.0
_BATTERY_MWH = 3 * 1.2 * 2000  # Three NiMH AA cells.


def lowest_mhz(due_cycles: Column, cycles_per_second: float) -> int:
    """At which all the work fits, and what is due in each block never falls far enough behind."""
    mhz = max(1, math.ceil(cycles_per_second / 1e6))
    while _longest_backlog(due_cycles, mhz) >= _SHED_BLOCKS:
        mhz += 1
    return mhz


def estimate_current(mhz: float, cpu_percent: float, display: bool) -> dict[str, float]:
    """Nothing here was measured on a board."""
    clocked_ma = (_IDLE_PICO_MA - _OF_WHICH_FIXED_MA) * mhz / _AT_MHZ
    busy_ma = _BUSY_MA_PER_MHZ * mhz * min(cpu_percent, 100) / 100
    pico_ma = round(_OF_WHICH_FIXED_MA + clocked_ma + busy_ma, 1)
    parts = {"pico_ma": pico_ma, "front_end_ma": _FRONT_END_MA, "display_ma": _DISPLAY_MA * display}
    total_ma = round(sum(parts.values()), 1)
    return parts | {"total_ma": total_ma, "battery_hours": round(_BATTERY_MWH / (5 * total_ma))}


def _longest_backlog(due_cycles: Column, mhz: int) -> float:
    longest = behind = 0.0
    for blocks_of_work in due_cycles / (mhz * 1e6 * BLOCK_SECONDS):
        behind = max(0.0, behind + blocks_of_work - 1)
        longest = max(longest, behind)
    return longest

"""Running counts of processor cycles and of heap bytes in use."""

import gc
import sys
from time import ticks_us

import machine
import micropython
from machine import mem32
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

# Two registers that only the emulator has. The first counts cycles while the core is awake, modulo
# 2**30 like the ticks. Given the heap's size, the second reads as gc.mem_alloc(), without the wait.
_PAGE = const(0x4007)
_HEAP = (_PAGE << 16) + 4


@micropython.viper
def _cycles() -> int:
    return ptr32(int(_PAGE) << 16)[0]


@micropython.viper
def _heap_bytes() -> int:
    return ptr32(int(_PAGE) << 16)[1]


def cycle_counter(emulated: bool) -> "tuple[Callable, int]":
    """A function that counts, and the cycles in one count."""
    if emulated:
        return _cycles, 1
    return ticks_us, int(machine.freq()) // 1_000_000  # pyright: ignore[reportArgumentType]


def flash_cache_page() -> int:
    """The address of an RP2040's XIP_CTRL in units of 64 KB, or 0 on another chip."""
    return 0x1400 if "RP2040" in sys.implementation._machine else 0


def heap_counter(emulated: bool) -> "Callable[[], int]":
    if emulated:
        mem32[_HEAP] = gc.mem_alloc() + gc.mem_free()
        if mem32[_HEAP] == gc.mem_alloc():
            return _heap_bytes
    return gc.mem_alloc

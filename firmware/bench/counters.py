"""Running counts of processor cycles and of heap bytes in use."""

import gc
from time import ticks_us

import machine
from machine import mem32
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

# Registers that only the emulator has.
_CYCLES = 0x40070000  # While the core is awake, modulo 2**30 like the ticks.
_HEAP = 0x40070004  # Write the heap's size; it then reads as gc.mem_alloc(), without the wait.


def cycle_counter(emulated: bool) -> "tuple[Callable, int]":
    """A function that counts, and the cycles in one count."""
    if emulated:
        return lambda: mem32[_CYCLES], 1
    return ticks_us, int(machine.freq()) // 1_000_000  # pyright: ignore[reportArgumentType]


def heap_counter(emulated: bool) -> "Callable[[], int]":
    if emulated:
        mem32[_HEAP] = gc.mem_alloc() + gc.mem_free()
        if mem32[_HEAP] == gc.mem_alloc():
            return lambda: mem32[_HEAP]
    return gc.mem_alloc

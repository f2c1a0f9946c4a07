"""Stands in for `time`. Only sleeping moves it, and its ticks wrap at 2**30 as a board's do."""

import sys

_PERIOD = 1 << 30

now_us = 0
ticks_offset_us = 0
on_sleep = None  # Called with the time to be reached, by whatever has things to do meanwhile.


def install() -> None:
    sys.modules["time"] = sys.modules[__name__]


def ticks_us() -> int:
    return (now_us + ticks_offset_us) % _PERIOD


def ticks_ms() -> int:
    return (now_us + ticks_offset_us) // 1000 % _PERIOD


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) % _PERIOD


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


def sleep_ms(duration_ms: int) -> None:
    global now_us
    end_us = now_us + 1000 * duration_ms
    if on_sleep:
        on_sleep(end_us)
    now_us = max(now_us, end_us)

"""Measurements of the front end's wiring, for `cardiolet doctor`, which draws the conclusions."""

from time import sleep_ms, ticks_diff, ticks_ms

from machine import Pin, SoftSPI
from micropython import const

import board
from drivers import ads1293
from runtime.self_test import self_test

_REVID = const(0x40)
_DATA_STATUS = const(0x30)
_NEW_DATA = const(0x20)
_WATCH_MS = const(100)


def _connect(sck: int, mosi: int, miso: int, cs: int, pull: int = Pin.PULL_UP) -> ads1293.ADS1293:
    spi = SoftSPI(100_000, sck=Pin(sck), mosi=Pin(mosi), miso=Pin(miso))
    Pin(miso, Pin.IN, pull)
    return ads1293.ADS1293(spi, Pin(cs, Pin.OUT, value=1))


def revisions(*pins: int) -> list:
    """Every value that REVID reads with MISO pulled up, and then with it pulled down."""
    found = []
    for pull in (Pin.PULL_UP, Pin.PULL_DOWN):
        chip = _connect(*pins, pull=pull)
        found.append(sorted({chip.read(_REVID) for _ in range(16)}))
    for pin in pins:
        Pin(pin, Pin.IN)
    return found


def conversions(data_ready: int, *pins: int) -> dict:
    """Whether the chip takes its set-up and converts, and what the data-ready pin does then."""
    chip = _connect(*pins)
    try:
        chip.configure(3)
    except ads1293.ChipError as error:
        return {"refused": str(error)}
    chip.read_into(ads1293.READ_FRAME, bytearray(ads1293.FRAME_BYTES))
    chip.start()
    edges, levels = [], []
    for pull in (Pin.PULL_DOWN, Pin.PULL_UP):
        pin = Pin(data_ready, Pin.IN, pull)
        sleep_ms(1)
        levels.append(pin())
    pin = Pin(data_ready)
    pin.irq(lambda _: edges.append(0), Pin.IRQ_FALLING)
    began_ms = ticks_ms()
    while ticks_diff(ticks_ms(), began_ms) < _WATCH_MS:
        sleep_ms(2)
    pin.irq(None)
    converting = bool(chip.read(_DATA_STATUS) & _NEW_DATA)
    chip.stop()
    chip.read_into(ads1293.READ_FRAME, bytearray(ads1293.FRAME_BYTES))
    cleared = not chip.read(_DATA_STATUS) & _NEW_DATA
    return {"converting": converting, "cleared": cleared, "edges": len(edges), "levels": levels}


def signals(lead_count: int) -> dict:
    """The self-test, and then the error registers, through the board's own capture."""
    capture = board.front_end()
    try:
        self_test(capture)
        capture.chip.configure(lead_count)
        capture.start()
        for _ in range(3):  # The first blocks hold the flags of settling.
            sleep_ms(80)
            capture.take()
        return {"registers": list(capture.registers)}
    except ads1293.ChipError as error:
        return {"failed": str(error)}
    finally:
        capture.stop()

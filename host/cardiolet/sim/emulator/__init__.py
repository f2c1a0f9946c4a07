"""A real image on an emulated Pico, with the chip model on its SPI pins and its REPL on USB."""

from cardiolet.sim.emulator.pico import EmulatedPico, emulate
from cardiolet.sim.emulator.terminal import serial_port

__all__ = ["EmulatedPico", "emulate", "serial_port"]

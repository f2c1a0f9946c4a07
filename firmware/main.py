"""MicroPython runs this at power-on. `cardiolet flash` puts everything else in /cardiolet."""

import sys

sys.path.insert(0, "/cardiolet")

from runtime.start import start

start()

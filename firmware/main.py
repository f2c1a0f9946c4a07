"""MicroPython runs this at power-on. `cardiolet flash` puts everything else in /cardiolet."""

import os
import sys

sys.path.insert(0, "/cardiolet")
if "board.mpy" not in os.listdir("/cardiolet"):
    sys.path.insert(0, ".frozen")  # This MicroPython has the code built in.

from runtime.start import start

start()

"""MicroPython runs this at power-on. `cardiolet flash` puts everything else in /cardiolet."""

import sys

try:
    __import__("cardiolet_image")  # An image has the code built in.
except ImportError:
    sys.path.insert(0, "/cardiolet")

from runtime.start import start

start()

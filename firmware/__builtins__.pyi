"""Viper's types, which the MicroPython compiler knows without an import."""

from typing import Any

ptr8: Any
ptr16: Any
ptr32: Any
uint = int

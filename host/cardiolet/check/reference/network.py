"""Reference for the perceptrons and the fixed-point helpers. Weights are read as data."""

import ast
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

import numpy as np

from cardiolet.paths import FIRMWARE

_Whole = TypeVar("_Whole", int, np.ndarray)


def log16(value: int) -> int:
    """16 times the exponent, plus the first four bits after the leading one."""
    exponent = int(value).bit_length() - 1
    return 16 * exponent + (int(value) << 4 >> exponent) - 16 if value > 1 else 0


def ratio(value: int, unit: int) -> int:
    return 256 * (value - unit) // (value + unit + 1)


def nearest(value: _Whole, divisor: int) -> _Whole:
    """The quotient, rounded to the nearest whole number, with halves away from zero."""
    return (2 * value + divisor - (value < 0)) // (2 * divisor)


def clip(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


class Network:
    def __init__(self, name: str, firmware: Path = FIRMWARE) -> None:
        source = (firmware / "monitor" / "models" / f"{name}.py").read_text()
        self._layers = []
        for inputs, packed in ast.literal_eval(source.partition("LAYERS = ")[2]):
            table = np.frombuffer(packed, np.uint8).reshape(-1, inputs + 4).astype(np.int64)
            bias = table[:, 1:4] @ [1 << 16, 1 << 8, 1] - (1 << 23)
            self._layers.append((table[:, 4:] - 128, bias, table[:, 0]))

    def __call__(self, features: Iterable[int]) -> list[int]:
        """Signed features in, which are clipped to a byte; log odds times 16 out."""
        values = np.fromiter(features, np.int64).clip(-128, 127) + 128
        for weights, bias, shift in self._layers:
            values = (weights @ values + bias >> shift).clip(0, 255)
        return (2 * (values - 128)).tolist()

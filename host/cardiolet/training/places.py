"""Fit a perceptron that picks one place among many, or none."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiolet.training.perceptron import Bytes, Floats, Layer

NOWHERE = -99.0
"""A target for a wave that is absent. NaN is for a mark that is unknown."""

_INPUT_UNIT = 48
_BATCH = 64
_RATE = 6e-3
_ANCHORING = 0.004  # Keeps the scores within the range of a byte.


class FiducialExamples(NamedTuple):
    features: Bytes
    """By example, place and feature."""
    counts: NDArray[np.integer]
    """How many places each example has; the rest are padding."""
    targets: Floats
    """By example and mark, in places."""


def fit(
    lesson: FiducialExamples,
    hidden: Sequence[int],
    epochs: int,
    seed: int = 0,
    decay: float = 0.05,
    blur: float = 0.6,
) -> list[Layer]:
    """Softmax over the places and a fixed score of 0 for none, by Adam with a cosine schedule.

    A mark is taught as a bell that is `blur` places wide.
    """
    rng = np.random.default_rng(seed)
    sizes = [lesson.features.shape[2], *hidden, lesson.targets.shape[1]]
    values = []
    for inputs, outputs in pairwise(sizes):
        values += [rng.normal(0, inputs**-0.5, (inputs, outputs)), np.full(outputs, 0.1)]
    values = [value.astype(np.float32) for value in values]
    moments = [(np.zeros_like(value), np.zeros_like(value)) for value in values]
    steps = epochs * len(lesson.counts) // _BATCH
    for step in range(1, steps + 1):
        chosen = rng.integers(len(lesson.counts), size=_BATCH)
        gradients = _gradients(
            values, FiducialExamples._make(part[chosen] for part in lesson), blur
        )
        rate = _RATE * min(1, step / 100) * (1 + float(np.cos(np.pi * step / steps))) / 2
        for value, gradient, (mean, power) in zip(values, gradients, moments, strict=True):
            mean += 0.1 * (gradient - mean)
            power += 0.01 * (gradient**2 - power)
            value -= rate * (mean / (np.sqrt(power) + 1e-6) + decay * value)
    return [
        (w.astype(float), b.astype(float)) for w, b in zip(values[::2], values[1::2], strict=True)
    ]


def _gradients(values: list[Floats], batch: FiducialExamples, blur: float) -> list[Floats]:
    places = np.arange(batch.features.shape[1], dtype=np.float32)
    real = places < batch.counts[:, np.newaxis]
    layers = [(batch.features[real].astype(np.float32) - 128) / _INPUT_UNIT]
    for matrix, bias in zip(values[:-2:2], values[1:-2:2], strict=True):
        layers.append(np.maximum(layers[-1] @ matrix + bias, 0))
    targets = batch.targets.T[..., np.newaxis].astype(np.float32)
    odds = np.zeros((len(targets), *real.shape), np.float32)
    odds[:, real] = np.exp(np.clip(layers[-1] @ values[-2] + values[-1], -30, 30)).T
    total = odds.sum(axis=2, keepdims=True) + 1
    bells = np.exp(-np.minimum(((places - targets) / blur) ** 2 / 2, 50)) * real
    wanted = bells / (bells.sum(axis=2, keepdims=True) + 1e-6)
    errors = odds / total * (1 + _ANCHORING * np.log(total)) - wanted
    error = np.nan_to_num(errors)[:, real].T / len(real)
    gradients = []
    for matrix, layer in zip(values[-2::-2], layers[::-1], strict=True):
        gradients += [error.sum(axis=0), layer.T @ error]
        if layer is not layers[0]:
            error = (error @ matrix.T) * (layer > 0)
    return gradients[::-1]

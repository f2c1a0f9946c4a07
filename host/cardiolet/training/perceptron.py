"""Fit a small perceptron, and pack it for the firmware's `monitor.network`."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Bytes = NDArray[np.uint8]
Layer = tuple[Floats, Floats]
"""Weights shaped (inputs, neurons), and biases."""
Model = list[tuple[int, bytes]]

_INPUT_UNIT = 48  # A feature is fitted as (byte - 128) / 48.
_OUTPUT_UNIT = 8
_BATCH = 256
_RATE = 6e-3
_WARMING_STEPS = 100
_NOISE_ROWS = 8192


def fit(
    features: Bytes,
    classes: NDArray[np.integer],
    weights: Floats,
    hidden: Sequence[int],
    decay: float,
    epochs: float = 24,
    seed: int = 0,
    blur: float = 0,
    attention: Floats | None = None,
    class_count: int | None = None,
) -> list[Layer]:
    """Layers whose outputs are the log odds of each class from 1 on against class 0.

    This is AdamW on examples drawn by weight, as many as `epochs` times their number. Every draw
    gets fresh noise of `blur` on each feature. An example with more `attention` is drawn that
    much more often, and counts that much less each time.
    """
    random = np.random.default_rng(seed)
    steps = max(round(epochs * len(classes) / _BATCH), _WARMING_STEPS)
    attention = np.ones(len(classes)) if attention is None else attention
    shares = np.cumsum(weights * attention, dtype=float)
    batches = np.searchsorted(shares, np.linspace(0, shares[-1], steps * _BATCH + 1)[1:])
    batches = random.permutation(batches).reshape(steps, _BATCH)
    counts = (1 / attention).astype(np.float32)[:, np.newaxis]
    centre = features[batches[:40].ravel()].mean(axis=0)
    offsets = random.normal(-centre, blur, (_NOISE_ROWS, len(centre))).astype(np.float32)

    sizes = [len(centre), *hidden, class_count or int(classes.max()) + 1]
    length = sum((inputs + 1) * outputs for inputs, outputs in pairwise(sizes))
    values, gradient, mean, power, decays = np.zeros((5, length), np.float32)
    layers, gradients = _as_layers(values, sizes), _as_layers(gradient, sizes)
    for (matrix, _), (own_decays, _) in zip(layers, _as_layers(decays, sizes), strict=True):
        matrix[:], own_decays[:] = random.normal(0, len(matrix) ** -0.5, matrix.shape), decay
    for step, batch in enumerate(batches):
        inputs = features[batch] + offsets[random.integers(_NOISE_ROWS - _BATCH) :][:_BATCH]
        _backpropagate(layers, inputs / _INPUT_UNIT, classes[batch], counts[batch], gradients)
        gradient += 1e-12  # Or a dead neuron's means sink into subnormal numbers, which are slow.
        mean += 0.1 * (gradient - mean)
        power += max(0.01, 1 / (step + 1)) * (gradient * gradient - power)
        rate = _RATE * min(1, (step + 1) / _WARMING_STEPS) * (1 - step / steps)
        values -= rate * (mean / (np.sqrt(power) + 1e-6) + decays * values)

    layers = [(matrix.astype(float), bias.astype(float)) for matrix, bias in layers]
    matrix, bias = layers[0]
    layers[0] = matrix, bias + (128 - centre) / _INPUT_UNIT @ matrix
    matrix, bias = layers[-1]
    return [*layers[:-1], (matrix[:, 1:] - matrix[:, :1], bias[1:] - bias[0])]


def _as_layers(flat: Floats, sizes: Sequence[int]) -> list[Layer]:
    """Views into one array, so that the optimiser takes a single step for all."""
    layers = []
    for inputs, outputs in pairwise(sizes):
        matrix, bias, flat = np.split(flat, [inputs * outputs, (inputs + 1) * outputs])
        layers.append((matrix.reshape(inputs, outputs), bias))
    return layers


def _backpropagate(
    layers: Sequence[Layer],
    inputs: Floats,
    classes: NDArray[np.integer],
    counts: Floats,
    gradients: Sequence[Layer],
) -> None:
    """Fill in the gradients of the cross entropy."""
    activations = [inputs]
    for matrix, bias in layers[:-1]:
        activations.append(np.maximum(activations[-1] @ matrix + bias, 0))
    scores = activations[-1] @ layers[-1][0] + layers[-1][1]
    errors = np.exp(np.clip(scores - scores[:, :1], -20, 20))
    errors /= errors.sum(axis=1, keepdims=True)
    errors[np.arange(len(classes)), classes] -= 1
    errors *= counts
    for depth in reversed(range(len(layers))):
        gradients[depth][0][:] = activations[depth].T @ errors
        gradients[depth][1][:] = errors.sum(axis=0)
        if depth:
            errors = errors @ layers[depth][0].T * (activations[depth] > 0)


def quantise(layers: Sequence[Layer], features: Bytes) -> Model:
    """Scale each hidden neuron so that its activations on `features` fill a byte."""
    values = features[:: max(1, len(features) // 50_000)].astype(float)
    units = np.full(values.shape[1], float(_INPUT_UNIT))
    model = []
    for depth, (matrix, bias) in enumerate(layers):
        matrix = matrix / units[:, np.newaxis]
        if depth == 0:
            bias = bias - 128 * matrix.sum(axis=0)
        values = np.maximum(values @ matrix + bias, 0)
        if depth == len(layers) - 1:
            units, bias = np.full(len(bias), float(_OUTPUT_UNIT)), bias + 128 / _OUTPUT_UNIT
        else:
            units = 255 / np.maximum(np.percentile(values, 99.98, axis=0), 0.05)
        values = np.minimum(values * units, 255)
        centre = 0 if depth else 128
        neurons = zip((matrix * units).T, bias * units, strict=True)
        model.append((len(matrix), b"".join(_neuron(*neuron, centre) for neuron in neurons)))
    return model


def _neuron(weights: Floats, bias: float, centre: int) -> bytes:
    """Round so as to be exact where every input is at `centre`."""
    shift = int(np.clip(np.floor(np.log2(127 / max(np.abs(weights).max(), 1e-9))), 0, 13))
    whole = np.clip(np.round(weights * 2**shift), -127, 127)
    offset = (bias + 0.5) * 2**shift + centre * (weights * 2**shift - whole).sum()
    stored = int(np.clip(round(offset) + 2**23, 0, 2**24 - 1))
    return bytes([shift]) + stored.to_bytes(3, "big") + (whole + 128).astype(np.uint8).tobytes()

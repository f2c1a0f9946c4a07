"""Fit a small perceptron, and pack it for the firmware's `monitor.network`."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Bytes = NDArray[np.uint8]
Layer = tuple[Floats, Floats]
"""Weights shaped (inputs, neurons), and biases."""
Model = list[tuple[int, bytes]]

_INPUT_UNIT = 48  # A feature is fitted as (byte - 128) / 48.
_OUTPUT_UNIT = 8
_LEARNING_RATES = (3e-3, 1e-3, 3e-4, 1e-4)


def fit(
    features: Bytes,
    classes: NDArray[np.integer],
    weights: Floats,
    hidden: Sequence[int],
    decay: float,
    epochs: int = 24,
    seed: int = 0,
) -> list[Layer]:
    """Layers whose outputs are the log odds of each class from 1 on against class 0."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    network = MLPClassifier(tuple(hidden), alpha=decay, random_state=seed)
    network.set_params(batch_size=512)
    network.set_params(warm_start=True, max_iter=epochs // len(_LEARNING_RATES), tol=0)
    inputs = (features.astype(np.float32) - 128) / _INPUT_UNIT
    weights = (weights / weights.mean()).astype(np.float32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for rate in _LEARNING_RATES:
            network.set_params(learning_rate_init=rate).fit(inputs, classes, weights)
    layers = [
        (np.asarray(matrix, float), np.asarray(bias, float))
        for matrix, bias in zip(network.coefs_, network.intercepts_, strict=True)
    ]
    matrix, bias = layers[-1]
    if len(bias) > 1:
        layers[-1] = matrix[:, 1:] - matrix[:, :1], bias[1:] - bias[0]
    return layers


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

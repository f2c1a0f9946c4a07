"""Fit the model that tells organised rhythms, tachycardia, fibrillation and noise apart."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cardiolet.evaluate.split import for_fitting
from cardiolet.training import model_files, perceptron
from cardiolet.training.waveform_examples import (
    FIBRILLATION,
    TACHYCARDIA,
    Examples,
    collect,
)

_PERIOD = model_files.feature_names("waveform").index("period")  # 8 for every 2 points beyond 4.
_SLOWEST_FLUTTER = 80  # 24 points, or 225 bpm.
_WEIGHTS = {"challenge2015": 3.0, "sim": 2.0}


def train(firmware: Path, jobs: int | None) -> None:
    kept = [e for e in collect() if e.database == "sim" or for_fitting(e.database, e.record)]
    records = [(example.database, example.record) for example in kept]
    path = model_files.model_path(firmware, "waveform")
    model_files.write(path, fit(kept), "Rhythm classes from the waveform.", records)


def fit(kept: Sequence[Examples]) -> perceptron.Model:
    counts = [len(example.features) for example in kept]
    features = np.vstack([example.features for example in kept])
    kinds = np.repeat([example.kind for example in kept], counts)
    weights = np.repeat([_WEIGHTS.get(example.database, 1.0) for example in kept], counts)
    # vfdb calls much of its flutter tachycardia; the monitor goes by the rate.
    loose = np.repeat([example.database == "vfdb" for example in kept], counts)
    kinds[loose & (kinds == TACHYCARDIA) & (features[:, _PERIOD] <= _SLOWEST_FLUTTER)] = (
        FIBRILLATION
    )
    layers = perceptron.fit(features, kinds, weights, hidden=(24, 12), decay=0.02, epochs=32)
    return perceptron.quantise(layers, features)

"""Fit the model that labels beats."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from cardiolet.training import model_files, perceptron
from cardiolet.training.cases import TrainingCase, label_cases
from cardiolet.training.examples import Collection, gather, gather_cached
from cardiolet.training.labelled_signal import NORMAL, PACED, SUPRAVENTRICULAR

_PURPOSE = "The odds of V, S, F and paced against N. `classify` makes the features."
_HIDDEN = (48, 16)
_DECAY, _EPOCHS = 0.25, 14
_BLUR = 10  # Keeps the model from learning patients by heart.
_NORMAL_SHARE = 1 / 3  # Normal beats are drawn less often; the odds are corrected afterwards.
_CAUTION = np.array([0.15, -0.25, 0.0, 1.5])  # Off the log odds of each label; by cross-validation.
_KIND_WEIGHTS = {"first": 2, "retimed": 0.4, "tachycardia": 0.5, "ectopy": 1}
_MADE_UP = ("retimed", "tachycardia", "ectopy")
_FIRST_ROUND_STEP = 17


def train(firmware: Path, jobs: int | None) -> None:
    """Labels steer the choice of the normal cluster, so a rough model comes first."""
    cases, count = label_cases(), len(model_files.feature_names("label"))
    all_normal = [(np.zeros((count, PACED)), np.full(PACED, -1.0))]
    model = perceptron.quantise(all_normal, np.zeros((1, count), np.uint8))
    model_files.write(model_files.model_path(firmware, "label"), model, _PURPOSE, [])
    refit(firmware, gather(cases[::_FIRST_ROUND_STEP], firmware, jobs), epochs=20)
    refit(firmware, gather_cached(cases, firmware, jobs))


def refit(firmware: Path, collection: Collection, epochs: float = _EPOCHS) -> None:
    features = np.concatenate([found["label"].features for found in collection.values()])
    classes = np.concatenate([found["label"].classes for found in collection.values()])
    weights = _weights(collection) * np.where(classes == NORMAL, _NORMAL_SHARE, 1)
    weights[(classes == SUPRAVENTRICULAR) & _is_wide_and_fast(features)] /= 20
    *hidden, (matrix, bias) = perceptron.fit(
        features, classes, weights, _HIDDEN, _DECAY, epochs, blur=_BLUR, class_count=PACED + 1
    )
    layers = [*hidden, (matrix, bias + np.log(_NORMAL_SHARE) - _CAUTION)]
    records = [record for case in collection for record in case.records()]
    path = model_files.model_path(firmware, "label")
    model_files.write(path, perceptron.quantise(layers, features), _PURPOSE, records)


def _is_wide_and_fast(features: perceptron.Bytes) -> np.ndarray:
    """Such a run must be called ventricular, whatever it later proved to be."""
    interval, predicted, spread = (
        features[:, model_files.feature_index("label", name)].astype(int) - 128
        for name in ("interval", "predicted", "spread")
    )
    return (interval < -60) & (predicted < -45) & (spread > 15)


def _weights(collection: Collection) -> perceptron.Floats:
    """A thousand beats of one kind from one patient teach less than a hundred from each of ten."""

    def patient(case: TrainingCase) -> tuple[str, bool]:
        return "" if case.database == "sim" else case.record, case.kind in _MADE_UP

    counts = defaultdict(lambda: np.full(PACED + 1, 300.0))
    for case, found in collection.items():
        own = np.bincount(found["label"].classes, minlength=PACED + 1)
        counts[patient(case)] += own * _KIND_WEIGHTS.get(case.kind, 1)
    return np.concatenate(
        [
            _KIND_WEIGHTS.get(case.kind, 1) * counts[patient(case)][found["label"].classes] ** -0.3
            for case, found in collection.items()
        ]
    )

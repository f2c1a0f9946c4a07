"""Fit the detector's two models.

Their features depend on the detector's own past decisions, so they are fitted in rounds: each runs
the firmware with the models of the round before, starting from a plain slope threshold.
"""

from pathlib import Path

import numpy as np

from cardiolet.training import model_files, perceptron
from cardiolet.training.cases import detector_cases
from cardiolet.training.examples import Collection, gather

_PURPOSES = {
    "shape": "Is this morph a QRS complex? `detect.lead_detector` makes the features.",
    "context": "Is this a beat, given its neighbours? `detect.search` makes the features.",
}
_HIDDEN = {"shape": (32, 16), "context": (16, 8)}
_DECAY = 0.02
_EPOCHS = 12
_EASY_SCORE = 88  # Examples that the last round found this easy need little attention.
_EASY_ATTENTION = 1 / 8


def train(firmware: Path, jobs: int | None) -> None:
    cases = detector_cases()
    _seed(firmware)
    for step in (17, 7, 1):
        collection = gather(cases[::step], firmware, jobs)
        _refit(firmware, collection, "shape")
        _refit(firmware, collection, "context")
    with_search = [case for case in cases if case.kind not in ("first", "second", "varied")]
    collection |= gather(with_search, firmware, jobs)  # Where most of the doubtful candidates are.
    _refit(firmware, collection, "context")


def _seed(firmware: Path) -> None:
    """Install models that take any morph at least half as steep as the usual beat for a beat."""
    for name, feature, weight, bias in (
        ("shape", "slope_vs_usual", 6, 4),
        ("context", "score", 3, 0),
    ):
        weights = np.array(
            [[weight * (each == feature)] for each in model_files.feature_names(name)]
        )
        layer = weights.astype(float), np.array([float(bias)])
        model = perceptron.quantise([layer], np.zeros((1, len(weights)), np.uint8))
        model_files.write(model_files.model_path(firmware, name), model, _PURPOSES[name], [])


def _refit(firmware: Path, collection: Collection, name: str) -> None:
    examples = [found[name] for found in collection.values()]
    features = np.concatenate([each.features for each in examples])
    classes = np.concatenate([each.classes for each in examples])
    margins = np.concatenate([each.outputs for each in examples]) * (2 * classes - 1)
    attention = np.where(margins >= _EASY_SCORE, _EASY_ATTENTION, 1)
    layers = perceptron.fit(
        features,
        classes,
        np.ones(len(classes)),
        _HIDDEN[name],
        _DECAY,
        _EPOCHS,
        attention=attention,
    )
    records = [record for case in collection for record in case.records()]
    path = model_files.model_path(firmware, name)
    model_files.write(path, perceptron.quantise(layers, features), _PURPOSES[name], records)

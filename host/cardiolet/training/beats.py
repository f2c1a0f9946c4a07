"""Fit the three beat models.

The detector's features depend on its own past decisions, so it is fitted in rounds: each runs
the firmware with the models of the round before, starting from a plain slope threshold.
"""

from collections import Counter
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from cardiolet.evaluate import batch
from cardiolet.training import model_files, perceptron
from cardiolet.training.cases import TrainingCase, plan
from cardiolet.training.examples import FEATURE_COUNTS, Examples, collect
from cardiolet.training.labelled_signal import SUPRAVENTRICULAR, Classes

Collection = dict[TrainingCase, dict[str, Examples]]

_PURPOSES = {
    "shape": "Is this morph a QRS complex? `detect.evidence` makes the features.",
    "context": "Is this a beat, given its neighbours? `detect.search` makes the features.",
    "label": "The odds of V, S, F and paced against N. `classify` makes the features.",
}
# The hidden layers, and the weight decay.
_SIZES = {"shape": ((32, 16), 0.003), "context": ((16, 8), 0.01), "label": ((48, 16), 0.2)}
_BLUR = 10
_CAUTION = np.array([0.45, 0.3, 0.0, 1.5])  # Off the log odds of each label; by cross-validation.
_SPREAD, _INTERVAL, _PREDICTED = 11, 56, 57  # Features of the label model.
_RELATIVE_SLOPE = 40  # The feature that the first round goes by.
_EASY_SCORE = 88  # One in eight of the examples that are this easy stands for them all.
_EASY_STEP = 8


def train(firmware: Path, jobs: int | None) -> None:
    cases = plan()
    _seed(firmware)
    for step in (9, 4, 1):
        refit(firmware, gather(cases[::step], firmware, jobs))
    refit(firmware, gather(cases, firmware, jobs), ("context", "label"))


def _seed(firmware: Path) -> None:
    """Install models that take any morph at least half as steep as the usual beat for normal."""
    layers = {name: np.zeros((count, 1)) for name, count in FEATURE_COUNTS.items()}
    layers["shape"][_RELATIVE_SLOPE] = 6
    layers["context"][0] = 3
    layers["label"] = np.zeros((FEATURE_COUNTS["label"], 4))
    for name, bias in (("shape", 4), ("context", 0), ("label", -1)):
        layer = layers[name], np.full(layers[name].shape[1], float(bias))
        _install(firmware, name, [layer], np.zeros((1, len(layers[name])), np.uint8), [])


def gather(cases: list[TrainingCase], firmware: Path, jobs: int | None) -> Collection:
    done = dict(batch.as_finished(partial(collect, firmware=firmware), cases, jobs, "lessons"))
    return {case: done[index] for index, case in enumerate(cases)}


def refit(firmware: Path, collection: Collection, names: Iterable[str] = _PURPOSES) -> None:
    for name in names:
        examples = {case: found[name] for case, found in collection.items()}
        features = np.concatenate([each.features for each in examples.values()])
        classes = np.concatenate([each.classes for each in examples.values()])
        if name == "label":
            layers = _fit_labels(features, classes, _label_weights(examples))
        else:
            weights = _thinned(examples.values())
            kept = weights > 0
            layers = perceptron.fit(features[kept], classes[kept], weights[kept], *_SIZES[name])
        _install(firmware, name, layers, features, examples)


def _fit_labels(
    features: perceptron.Bytes, classes: Classes, weights: perceptron.Floats
) -> list[perceptron.Layer]:
    """Blurring the features keeps the model from learning patients by heart.

    A fast run of wide beats must be called ventricular, whatever it later proved to be.
    """
    fast = (features[:, _INTERVAL] < 128 - 60) & (features[:, _PREDICTED] < 128 - 45)
    wide = features[:, _SPREAD] > 128 + 15
    weights = np.where(fast & wide & (classes == SUPRAVENTRICULAR), weights / 20, weights)
    blur = np.random.default_rng(0).standard_normal(features.shape, np.float32) * _BLUR
    blurred = np.clip(features + blur + 0.5, 0, 255).astype(np.uint8)
    *hidden, (matrix, bias) = perceptron.fit(blurred, classes, weights, *_SIZES["label"])
    return [*hidden, (matrix, bias - _CAUTION)]


def _install(
    firmware: Path,
    name: str,
    layers: list[perceptron.Layer],
    features: perceptron.Bytes,
    cases: Iterable[TrainingCase],
) -> None:
    path = firmware / "monitor" / "models" / f"{name}.py"
    records = [(case.database, case.record) for case in cases]
    model_files.write(path, perceptron.quantise(layers, features), _PURPOSES[name], records)


def _thinned(examples: Iterable[Examples]) -> perceptron.Floats:
    margins = np.concatenate([each.outputs * (2 * each.classes - 1) for each in examples])
    chosen = np.arange(len(margins)) % _EASY_STEP == 0
    return np.where(margins >= _EASY_SCORE, chosen * float(_EASY_STEP), 1.0)


def _label_weights(examples: dict[TrainingCase, Examples]) -> perceptron.Floats:
    """A thousand beats of one kind from one patient teach less than a hundred from each of ten."""
    counts: Counter[tuple[str, int]] = Counter()
    keys = []
    for case, each in examples.items():
        patient = "sim" if case.database == "sim" else case.record
        patient += " respaced" * (case.kind == "respaced")
        keys += [(patient, kind) for kind in each.classes.tolist()]
    counts.update(keys)
    return np.array([(counts[key] + 300) ** -0.3 for key in keys])

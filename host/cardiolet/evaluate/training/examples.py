"""Run the firmware on a lesson, and pair the features that it computes with the right answers."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

from cardiolet.evaluate.training.lessons import NORMAL, UNCLASSIFIED, Lesson, Material, prepare
from cardiolet.paths import BOARDS
from cardiolet.sim.runner import Probe, run_firmware
from cardiolet.timeline import latency_samples

FEATURE_COUNTS = {"shape": 56, "context": 24, "label": 64}

_ROW = np.dtype(
    [("model", "u1"), ("output", "<i2"), ("times", "<i4", 3), ("features", "u1", 64)]
)  # As boards/sim/features.py writes it. The times are its own, then its neighbours'.
_NEAR_SECONDS = 0.09
_MATCH_SECONDS = 0.15


@dataclass(frozen=True)
class Examples:
    features: NDArray[np.uint8]
    classes: NDArray[np.int64]
    outputs: NDArray[np.int16]
    """What the model in use made of each, in log odds times 16."""


def collect(lesson: Lesson, firmware: Path) -> dict[str, Examples]:
    """The examples for each model, by its name."""
    material = prepare(lesson)
    with TemporaryDirectory() as folder:
        probe = Probe(BOARDS / "sim" / "features.py", Path(folder) / "rows")
        for _ in run_firmware(material.recording, probe=probe, firmware=firmware):
            pass
        rows = np.fromfile(probe.output, _ROW)
    examples = {}
    teachers = (_teach_shape, _teach_context, _teach_label)
    for index, (name, count) in enumerate(FEATURE_COUNTS.items()):
        own = rows[rows["model"] == index]
        times = (own["times"] - latency_samples(firmware)) / 360
        classes = teachers[index](material, times)
        for start, stop in material.unscored:
            classes[(times[:, 0] > start - 0.3) & (times[:, 0] < stop + 0.3)] = -1
        kept = own[classes >= 0]
        examples[name] = Examples(
            kept["features"][:, :count], classes[classes >= 0], kept["output"]
        )
    return examples


def _nearest(material: Material, times: NDArray) -> tuple[NDArray, NDArray]:
    """The true beat nearest to each time, and how far off it is."""
    truth = np.concatenate([[-1e9], material.times, [1e9]])
    after = np.searchsorted(truth, times)
    nearest = after - (times - truth[after - 1] < truth[after] - times)
    return nearest - 1, np.abs(truth[nearest] - times)


def _teach_shape(material: Material, times: NDArray) -> NDArray[np.int64]:
    """The candidate nearest to a beat is that beat. Others as close may be its other waves."""
    beat, miss = _nearest(material, times[:, 0])
    classes = np.where(miss <= _MATCH_SECONDS, -1, 0)
    order = np.argsort(miss, kind="stable")
    nearest = order[np.unique(beat[order], return_index=True)[1]]
    classes[nearest[miss[nearest] <= _NEAR_SECONDS]] = 1
    return classes


def _teach_context(material: Material, times: NDArray) -> NDArray[np.int64]:
    """Accept a candidate at a beat that neither of its accepted neighbours stands for."""
    beat, miss = _nearest(material, times[:, 0])
    classes = np.where(miss <= _NEAR_SECONDS, 1, np.where(miss <= _MATCH_SECONDS, -1, 0))
    for side in (1, 2):
        other, other_miss = _nearest(material, times[:, side])
        classes[(other == beat) & (other_miss <= _MATCH_SECONDS)] = 0
    return classes


def _teach_label(material: Material, times: NDArray) -> NDArray[np.int64]:
    """A false detection does least harm when it is called normal."""
    beat, miss = _nearest(material, times[:, 0])
    classes = np.where(miss <= _MATCH_SECONDS, np.append(material.classes, NORMAL)[beat], NORMAL)
    return np.where(classes == UNCLASSIFIED, -1, classes)

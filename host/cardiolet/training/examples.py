"""Run the firmware on a case, and pair the features that it computes with the right answers."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

from cardiolet.paths import BOARDS
from cardiolet.sim.runner import Probe, run_firmware
from cardiolet.timeline import latency_samples
from cardiolet.training.cases import TrainingCase, prepare
from cardiolet.training.labelled_signal import NORMAL, UNCLASSIFIED, LabelledSignal

FEATURE_COUNTS = {"shape": 60, "context": 28, "label": 80}

_ROW = np.dtype(
    [("model", "u1"), ("output", "<i2"), ("facts", "<i4", 3), ("features", "u1", 80)]
)  # As boards/sim/features.py writes it. The first fact is a time; each teacher names the others.
_NEAR_SECONDS = 0.08
_MATCH_SECONDS = 0.15


@dataclass(frozen=True)
class Examples:
    features: NDArray[np.uint8]
    classes: NDArray[np.int64]
    outputs: NDArray[np.int16]
    """What the model in use made of each, in log odds times 16."""
    facts: NDArray[np.int32]


def collect(case: TrainingCase, firmware: Path) -> dict[str, Examples]:
    """The examples for each model, by its name."""
    material = prepare(case)
    with TemporaryDirectory() as folder:
        probe = Probe(BOARDS / "sim" / "features.py", Path(folder) / "rows")
        for _ in run_firmware(material.recording, probe=probe, firmware=firmware):
            pass
        rows = np.fromfile(probe.output, _ROW)
    examples = {}
    teachers = (_teach_shape, _teach_context, _teach_label)
    for index, (name, count) in enumerate(FEATURE_COUNTS.items()):
        own = rows[rows["model"] == index]
        times = (own["facts"] - latency_samples(firmware)) / 360
        classes = teachers[index](material, times, own["facts"][:, 1])
        for start, stop in material.unscored:
            classes[(times[:, 0] > start - 0.3) & (times[:, 0] < stop + 0.3)] = -1
        kept = own[classes >= 0]
        examples[name] = Examples(
            kept["features"][:, :count], classes[classes >= 0], kept["output"], kept["facts"]
        )
    return examples


def _nearest(material: LabelledSignal, times: NDArray) -> tuple[NDArray, NDArray]:
    """The true beat nearest to each time, and how far off it is."""
    truth = np.concatenate([[-1e9], material.times, [1e9]])
    after = np.searchsorted(truth, times)
    nearest = after - (times - truth[after - 1] < truth[after] - times)
    return nearest - 1, np.abs(truth[nearest] - times)


def _teach_shape(material: LabelledSignal, times: NDArray, quality: NDArray) -> NDArray[np.int64]:
    """The morph nearest a beat's main peak is that beat. Its other large waves teach nothing."""
    beat, miss = _nearest(material, times[:, 0])
    order = np.argsort(miss, kind="stable")
    main = order[np.unique(beat[order], return_index=True)[1]]
    main = main[miss[main] <= _NEAR_SECONDS]
    main_quality = np.zeros(len(material.times) + 1)
    main_quality[beat[main]] = quality[main]
    classes = np.where((miss <= _MATCH_SECONDS) & (2 * quality > main_quality[beat]), -1, 0)
    classes[main] = 1
    return classes


def _teach_context(material: LabelledSignal, times: NDArray, _: NDArray) -> NDArray[np.int64]:
    """Accept a candidate at a beat for which neither neighbour (the other two times) stands."""
    beat, miss = _nearest(material, times[:, 0])
    classes = np.where(miss <= _NEAR_SECONDS, 1, np.where(miss <= _MATCH_SECONDS, -1, 0))
    for side in (1, 2):
        other, other_miss = _nearest(material, times[:, side])
        classes[(other == beat) & (other_miss <= _MATCH_SECONDS)] = 0
    return classes


def _teach_label(material: LabelledSignal, times: NDArray, _: NDArray) -> NDArray[np.int64]:
    """A false detection does least harm when it is called normal."""
    beat, miss = _nearest(material, times[:, 0])
    classes = np.where(miss <= _MATCH_SECONDS, np.append(material.classes, NORMAL)[beat], NORMAL)
    return np.where(classes == UNCLASSIFIED, -1, classes)

"""Run the firmware on a case, and pair what its models are shown with the right answers."""

import hashlib
import pickle
import shutil
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

from cardiolet.evaluate import batch, databases
from cardiolet.paths import BOARDS, cache_folder
from cardiolet.sim.runner import Probe, run_firmware
from cardiolet.timeline import SAMPLE_HZ, latency_samples
from cardiolet.training.cases import TrainingCase, prepare
from cardiolet.training.labelled_signal import NORMAL, UNCLASSIFIED, LabelledSignal
from cardiolet.training.long_term import FIBRILLATION, SINUS
from cardiolet.training.model_files import feature_names

UNKNOWN = -1
ATRIAL_INPUTS = 7  # The beat's P wave similarity plus 128, and a `Similarity`.

_PROBE = BOARDS / "sim" / "features.py"
_UPSTREAM = (
    "*.py",
    "detect/*.py",
    "classify/*.py",
    "quality/*.py",
    "models/shape.py",
    "models/context.py",
)
_MAKERS = (
    "cases",
    "examples",
    "labelled_signal",
    "long_term",
    "retiming",
    "simulations",
    "variations",
)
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


Collection = dict[TrainingCase, dict[str, Examples]]
"""For each case, the examples for each model, by its name."""


def gather(cases: Sequence[TrainingCase], firmware: Path, jobs: int | None) -> Collection:
    done = dict(batch.as_finished(partial(collect, firmware=firmware), cases, jobs, "cases"))
    return {case: done[index] for index, case in enumerate(cases)}


def gather_cached(cases: Sequence[TrainingCase], firmware: Path, jobs: int | None) -> Collection:
    """The examples for the label and AF models, kept until the code that makes them changes.

    The label model's own weights hardly steer them, so a refit keeps the cache.
    """
    root = cache_folder("training")
    folder = root / _code_version(firmware)
    if not folder.is_dir():
        shutil.rmtree(root, ignore_errors=True)  # Older code's examples, of 100 MB.
        folder.mkdir(parents=True)
    fetch = partial(_collect_cached, firmware=firmware, folder=folder)
    done = dict(batch.as_finished(fetch, cases, jobs, "cases"))
    return {case: done[index] for index, case in enumerate(cases)}


def _code_version(firmware: Path) -> str:
    paths = [path for pattern in _UPSTREAM for path in sorted(firmware.glob(f"monitor/{pattern}"))]
    paths += [_PROBE, *(Path(__file__).with_name(f"{name}.py") for name in _MAKERS)]
    sources = b"".join(path.read_bytes() for path in paths)
    return hashlib.sha256(sources + bytes(databases.data_folder())).hexdigest()[:16]


def _collect_cached(case: TrainingCase, firmware: Path, folder: Path) -> dict[str, Examples]:
    path = folder / hashlib.sha256(repr(astuple(case)).encode()).hexdigest()[:16]
    if not path.is_file():
        examples = collect(case, firmware)
        draft = path.with_suffix(".part")
        draft.write_bytes(pickle.dumps({name: examples[name] for name in ("label", "atrial")}))
        draft.replace(path)
    return pickle.loads(path.read_bytes())


def collect(case: TrainingCase, firmware: Path) -> dict[str, Examples]:
    """The AF model's examples are the inputs of its measures, for every beat in turn."""
    signal = prepare(case)
    with TemporaryDirectory() as folder:
        probe = Probe(_PROBE, Path(folder) / "rows")
        for _ in run_firmware(signal.recording, probe=probe, firmware=firmware):
            pass
        rows = np.fromfile(probe.output, _ROW)
    examples, latency = {}, latency_samples(firmware)
    teachers = {"shape": _teach_shape, "context": _teach_context, "label": _teach_label}
    for index, (name, teacher) in enumerate(teachers.items()):
        own = rows[rows["model"] == index]
        times = (own["facts"] - latency) / SAMPLE_HZ
        classes = teacher(signal, times, own["facts"][:, 1])
        for start, stop in signal.unscored:
            classes[(times[:, 0] > start - 0.3) & (times[:, 0] < stop + 0.3)] = UNKNOWN
        known = classes != UNKNOWN
        examples[name] = _examples(own[known], len(feature_names(name)), classes[known])
    own = rows[rows["model"] == len(teachers)]
    rhythms = _teach_atrial(signal, (own["facts"][:, 0] - latency) / SAMPLE_HZ)
    return examples | {"atrial": _examples(own, ATRIAL_INPUTS, rhythms)}


def _examples(rows: NDArray, count: int, classes: NDArray[np.int64]) -> Examples:
    features = rows["features"][:, :count].copy()
    return Examples(features, classes, rows["output"].copy(), rows["facts"].copy())


def _nearest(signal: LabelledSignal, times: NDArray) -> tuple[NDArray, NDArray]:
    """The true beat nearest to each time, and how far off it is."""
    truth = np.concatenate([[-1e9], signal.times, [1e9]])
    after = np.searchsorted(truth, times)
    nearest = after - (times - truth[after - 1] < truth[after] - times)
    return nearest - 1, np.abs(truth[nearest] - times)


def _teach_shape(signal: LabelledSignal, times: NDArray, quality: NDArray) -> NDArray[np.int64]:
    """The morph nearest a beat's main peak is that beat. Its other large waves teach nothing."""
    beat, miss = _nearest(signal, times[:, 0])
    order = np.argsort(miss, kind="stable")
    main = order[np.unique(beat[order], return_index=True)[1]]
    main = main[miss[main] <= _NEAR_SECONDS]
    main_quality = np.zeros(len(signal.times) + 1)
    main_quality[beat[main]] = quality[main]
    classes = np.where((miss <= _MATCH_SECONDS) & (2 * quality > main_quality[beat]), UNKNOWN, 0)
    classes[main] = 1
    return classes


def _teach_context(signal: LabelledSignal, times: NDArray, _: NDArray) -> NDArray[np.int64]:
    """Accept a candidate at a beat for which neither neighbour (the other two times) stands."""
    beat, miss = _nearest(signal, times[:, 0])
    classes = np.where(miss <= _NEAR_SECONDS, 1, np.where(miss <= _MATCH_SECONDS, UNKNOWN, 0))
    for side in (1, 2):
        other, other_miss = _nearest(signal, times[:, side])
        classes[(other == beat) & (other_miss <= _MATCH_SECONDS)] = 0
    return classes


def _teach_label(signal: LabelledSignal, times: NDArray, _: NDArray) -> NDArray[np.int64]:
    """A false detection does least harm when it is called normal."""
    beat, miss = _nearest(signal, times[:, 0])
    classes = np.where(miss <= _MATCH_SECONDS, np.append(signal.classes, NORMAL)[beat], NORMAL)
    return np.where(classes == UNCLASSIFIED, UNKNOWN, classes)


def _teach_atrial(signal: LabelledSignal, times: NDArray) -> NDArray[np.int64]:
    """Flutter counts neither for AF nor against it."""
    rhythms = np.full(len(times), UNKNOWN)
    for name, start, stop in signal.rhythms:
        if name not in ("AFL", "VF"):
            rhythms[(times >= start) & (times < stop)] = FIBRILLATION if name == "AFIB" else SINUS
    return rhythms

"""Fit the model that recognises atrial fibrillation from intervals and P waves.

It learns from signals, and from far more intervals that have none: the marks of ltafdb. Those
borrow their P wave measures from a signal in the same rhythm.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from cardiolet.evaluate import databases
from cardiolet.paths import BOARDS
from cardiolet.sim.interpreter import start_micropython
from cardiolet.timeline import SAMPLE_HZ
from cardiolet.training import long_term, model_files, perceptron
from cardiolet.training.cases import atrial_cases
from cardiolet.training.examples import ATRIAL_INPUTS, UNKNOWN, Collection, gather_cached
from cardiolet.training.labelled_signal import NORMAL, VENTRICULAR
from cardiolet.training.long_term import FIBRILLATION, FLUTTER, SINUS
from cardiolet.training.model_files import Record

_BEAT = np.dtype([("interval", "<u2"), ("label", "S1"), ("inputs", "u1", ATRIAL_INPUTS)])
_P_HEIGHT = 6  # Among the inputs.
_FEWEST_INTERVALS = 12
_FEWEST_LENT = 20
_EXCERPTS, _EXCERPT_SECONDS = 24, 400  # From each record's marks.
_MISSED_PVCS = 0.1
_FAINT_P_WAVES = 0.15  # The share of excerpts in which P waves tell nothing.
_HIDDEN, _DECAY, _BLUR, _EPOCHS = (20,), 0.1, 4, 1.5
_SHARES = {
    "marks": 0.43,
    "retimed": 0.12,
    "ectopy": 0.05,
    "first": 0.1,
    "second": 0.08,
    "short": 0.2,
    "atrial": 0.02,
}
_OTHER_RHYTHMS = 1.3  # Their weight against AF, which is commoner here than on a ward.


class Stream(NamedTuple):
    """One patient's beats in turn, and the true rhythm at each."""

    kind: str
    records: list[Record]
    beats: NDArray[np.void]
    rhythms: NDArray[np.int64]


class Examples(NamedTuple):
    stream: Stream
    features: NDArray[np.uint8]
    rhythms: NDArray[np.int64]


def train(firmware: Path, jobs: int | None) -> None:
    refit(firmware, collect(firmware, jobs))


def collect(firmware: Path, jobs: int | None) -> list[Examples]:
    streams = list(from_signals(gather_cached(atrial_cases(), firmware, jobs)))
    lenders = _Lenders(streams)
    for record in databases.records(long_term.folder("ltafdb")):
        streams += _from_marks(("ltafdb", record), lenders)
    return replay(firmware, streams)


def refit(firmware: Path, examples: Sequence[Examples]) -> None:
    features = np.vstack([each.features for each in examples])
    rhythms = np.concatenate([each.rhythms for each in examples])
    kinds = np.array([list(_SHARES).index(each.stream.kind) for each in examples])
    kinds = np.repeat(kinds, [len(each.rhythms) for each in examples])
    weights = np.array(list(_SHARES.values()))[kinds] / np.bincount(kinds)[kinds]
    weights[rhythms == SINUS] *= _OTHER_RHYTHMS
    layers = perceptron.fit(features, rhythms, weights, _HIDDEN, _DECAY, _EPOCHS, blur=_BLUR)
    records = [record for each in examples for record in each.stream.records]
    purpose = "The odds of atrial fibrillation. `rhythm.atrial` makes the features."
    path = model_files.model_path(firmware, "atrial")
    model_files.write(path, perceptron.quantise(layers, features), purpose, records)


def from_signals(collection: Collection) -> Iterator[Stream]:
    for case, found in collection.items():
        examples = found["atrial"]
        beats = np.zeros(len(examples.classes), _BEAT)
        beats["interval"] = examples.facts[:, 1].clip(0, 65535)
        beats["label"] = examples.facts[:, 2].astype(np.uint8).view("S1")
        beats["inputs"] = examples.features
        if np.any(examples.classes != UNKNOWN):
            yield Stream(case.kind, case.records(), beats, examples.classes)


class _Lenders:
    """The P wave measures of each signal's beats: in AF, in sinus rhythm, and of its S beats."""

    def __init__(self, streams: Sequence[Stream]) -> None:
        def pools(rhythm: int, label: bytes) -> list[NDArray[np.uint8]]:
            found = [
                each.beats["inputs"][(each.rhythms == rhythm) & (each.beats["label"] == label)]
                for each in streams
            ]
            return [pool for pool in found if len(pool) >= _FEWEST_LENT]

        self._pools = pools(FIBRILLATION, b"N"), pools(SINUS, b"N"), pools(SINUS, b"S")

    def lend(self, random: np.random.Generator, marks: long_term.Marks) -> NDArray[np.uint8]:
        turns = random.integers(10**6) + np.arange(len(marks.times))
        fibrillation, sinus, early = (
            np.take(pools[random.integers(len(pools))], turns, axis=0, mode="wrap")
            for pools in self._pools
        )
        early[:, _P_HEIGHT] = sinus[:, _P_HEIGHT]  # It is that of the average beat.
        if random.random() < _FAINT_P_WAVES:
            return fibrillation
        own = np.where((marks.classes == NORMAL)[:, np.newaxis], sinus, early)
        return np.where((marks.rhythms == SINUS)[:, np.newaxis], own, fibrillation)


def _from_marks(record: Record, lenders: _Lenders) -> Iterator[Stream]:
    random, whole = np.random.default_rng(crc32(record[1].encode())), long_term.read_marks(*record)
    for index in range(_EXCERPTS):
        sought = long_term.SOUGHT[index % len(long_term.SOUGHT)]
        marks = long_term.excerpt(random, whole, _EXCERPT_SECONDS, sought)
        beats = np.zeros(len(marks.times), _BEAT)
        beats["interval"][1:] = np.round(np.diff(marks.times) * SAMPLE_HZ).clip(0, 65535)
        pvcs = (marks.classes == VENTRICULAR) & (random.random(len(beats)) > _MISSED_PVCS)
        beats["label"], beats["inputs"] = np.where(pvcs, b"V", b"N"), lenders.lend(random, marks)
        rhythms = np.where(marks.rhythms == FLUTTER, UNKNOWN, marks.rhythms)
        yield Stream("marks", [record], beats, rhythms)


def replay(firmware: Path, streams: Sequence[Stream]) -> list[Examples]:
    """Have the firmware make the features."""
    new_patient = np.zeros(1, _BEAT)
    with TemporaryDirectory() as folder:
        source, output = Path(folder, "beats"), Path(folder, "features")
        source.write_bytes(b"".join(new_patient.tobytes() + s.beats.tobytes() for s in streams))
        script = BOARDS / "sim" / "atrial_replay.py"
        child = start_micropython(script, [firmware], str(source), str(output))
        with child, suppress(EOFError):
            while True:
                child.receive()
        rows = np.fromfile(output, np.uint8).reshape(
            -1, 1 + len(model_files.feature_names("atrial"))
        )
    ends = np.cumsum([1 + len(stream.beats) for stream in streams])
    examples = []
    for stream, own in zip(streams, np.split(rows, ends[:-1]), strict=True):
        kept = (own[1:, 0] >= _FEWEST_INTERVALS) & (stream.rhythms != UNKNOWN)
        examples.append(Examples(stream, own[1:][kept, 1:], stream.rhythms[kept]))
    return examples

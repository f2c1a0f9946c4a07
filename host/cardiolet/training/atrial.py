"""Fit the model that recognises atrial fibrillation from intervals and P waves."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiolet.evaluate import batch, databases
from cardiolet.evaluate.atrial import listen
from cardiolet.evaluate.rhythms import short_record_answers, spells
from cardiolet.evaluate.split import for_fitting
from cardiolet.formats.annotations import read_annotations
from cardiolet.inputs import open_recording
from cardiolet.recording import Recording
from cardiolet.sim.patient import simulate
from cardiolet.training import cases, model_files, perceptron
from cardiolet.training.variations import RESPACED_AF_SECONDS

_FEWEST_INTERVALS = 12
_SETTLING_SECONDS = 6  # After a change of rhythm, the features still describe the one before.
_RATE = slice(18, 20)
_HIDDEN, _DECAY, _DRAWS = (24,), 0.05, 120_000
_OTHER_RHYTHMS = 1.3  # Their weight against AF, which is commoner here than on a ward.
_WITH_AF = ("201", "203")
_SHARES = {"challenge2017": 0.4, "mitdb": 0.2, "svdb": 0.2, "respaced": 0.17, "sim": 0.03}


class Source(NamedTuple):
    database: str
    record: str
    leads: str = "0"


class Examples(NamedTuple):
    source: Source
    features: NDArray[np.uint8]
    fibrillating: NDArray[np.bool_]


def train(firmware: Path, jobs: int | None) -> None:
    path = firmware / "monitor" / "models" / "atrial.py"
    examples = collect(firmware, jobs)
    records = [each.source[:2] for each in examples]
    model_files.write(path, fit(examples), "Atrial fibrillation.", records)


def collect(firmware: Path, jobs: int | None) -> list[Examples]:
    sources = list(_sources())
    done = dict(batch.as_finished(partial(_examples, firmware), sources, jobs, "atrial"))
    return [done[index] for index in range(len(sources)) if len(done[index].features)]


def fit(examples: Sequence[Examples]) -> perceptron.Model:
    features = np.vstack([each.features for each in examples])
    labels = np.concatenate([each.fibrillating for each in examples]).astype(int)
    origins = np.concatenate([[each.source.database] * len(each.features) for each in examples])
    weights = np.zeros(len(labels))
    for database, share in _SHARES.items():
        weights[origins == database] = share / max(1, np.sum(origins == database))
    weights[labels == 0] *= _OTHER_RHYTHMS
    rng = np.random.default_rng(0)
    drawn = rng.choice(len(labels), _DRAWS, p=weights / weights.sum())
    features, labels = features[drawn], labels[drawn]
    # Slow AF is rare in these records, so half of the examples have another one's rate.
    features[::2, _RATE] = rng.permutation(features[::2, _RATE])
    layers = perceptron.fit(features, labels, np.ones(_DRAWS), _HIDDEN, _DECAY, epochs=16)
    return perceptron.quantise(layers, features)


def _sources() -> Iterator[Source]:
    for database in ("challenge2017", "mitdb", "svdb"):
        folder = databases.find(database)
        for record in databases.records(folder):
            if database == "svdb":  # No figure for AF comes from it.
                usable = not _may_hide_af(folder / record)
            else:
                usable = for_fitting(database, record) and record not in databases.PACED
            if usable:
                yield Source(database, record)
                if database == "mitdb":
                    yield Source(database, record, "1")
    yield from (Source("mitdb", record, "0,1") for record in _WITH_AF)
    for case in cases.plan():
        if case.kind == "respaced":
            yield Source("respaced", f"{case.database}/{case.record}")
    rng = np.random.default_rng(0)
    for seed in range(8):
        for episode in (
            f"af,rate={rng.integers(50, 170)}",
            f"sinus,variability={rng.integers(5, 16)},rate={rng.integers(45, 100)}",
            f"svpb,pattern={''.join(rng.choice(list('NNS'), 23))}",
            f"av_block2,pattern={''.join(rng.choice(list('NNNP'), 11))}N",
        ):
            yield Source("sim", f"{episode},seed={seed},lead_in=0,leads={1 + seed % 3}")


def _may_hide_af(record: Path) -> bool:
    """svdb has no rhythm labels, so a record whose normal beats are irregular is not used."""
    beats = [mark for mark in read_annotations(Path(f"{record}.atr")) if mark.symbol in "NSV"]
    changes = [
        abs((c.sample - b.sample) / (b.sample - a.sample) - 1)
        for a, b, c in zip(beats, beats[1:], beats[2:], strict=False)
        if a.symbol == b.symbol == c.symbol == "N"
    ]
    return float(np.percentile(changes, 75)) > 0.08


def _examples(firmware: Path, source: Source) -> Examples:
    recording, labelled = _open(source)
    _, readings = listen(recording, firmware=firmware)
    kept = [
        (list(reading.features), name == "AFIB")
        for name, start, stop in labelled
        for reading in readings
        if start + _SETTLING_SECONDS <= reading.t < stop
        and reading.intervals >= _FEWEST_INTERVALS
        and name not in ("AFL", "VF")
    ]
    features = np.array([features for features, _ in kept], np.uint8)
    return Examples(source, features, np.array([label for _, label in kept], bool))


def _open(source: Source) -> tuple[Recording, Sequence[tuple[str, float, float]]]:
    """The recording, and its rhythms as (name, start, stop)."""
    if source.database == "sim":
        name = "AFIB" if source.record.startswith("af,") else "N"
        return simulate(source.record).recording, [(name, 0, np.inf)]
    if source.database == "respaced":
        database, record = source.record.split("/")
        recording = cases.prepare(cases.TrainingCase(database, record, "respaced")).recording
        settled = RESPACED_AF_SECONDS + _SETTLING_SECONDS
        return recording, [("AFIB", 0, RESPACED_AF_SECONDS), ("N", settled, np.inf)]
    folder = databases.find(source.database)
    if source.database == "challenge2017":
        once = open_recording(folder / source.record)
        twice = Recording.from_array(np.tile(once.read(0, once.length), (2, 1)), once.fs)
        answer = short_record_answers(folder)[Path(source.record).name]
        return twice, [("AFIB" if answer == "A" else "N", once.seconds / 2, np.inf)]
    seconds = None if source.record in _WITH_AF or source.leads == "0" else 600
    recording = open_recording(folder / source.record, leads=source.leads, to_seconds=seconds)
    marks = read_annotations(folder / f"{source.record}.atr", recording.fs)
    return recording, spells(marks, recording.fs, recording.seconds)

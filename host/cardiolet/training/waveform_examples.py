"""Labelled windows of one lead, for the model that recognises fibrillation and noise."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from scipy.signal.windows import tukey

from cardiolet.check.reference.rhythm import waveform
from cardiolet.evaluate import databases
from cardiolet.evaluate.rhythms import alarm_answer, short_record_answers, spells
from cardiolet.evaluate.timeline import BEAT_CLASS
from cardiolet.formats.annotations import read_annotations
from cardiolet.inputs import open_recording
from cardiolet.recording import Recording, Signal
from cardiolet.sim.patient import simulate

ORGANISED, TACHYCARDIA, FIBRILLATION, NOISE = range(4)
_UNKNOWN = -1
_HZ = 360
_WINDOW = waveform.POINTS * waveform.STRIDE
_KINDS = {"VF": FIBRILLATION, "VT": TACHYCARDIA, "NOISE": NOISE, "ASYS": _UNKNOWN, "HGEA": _UNKNOWN}

_Kinds = NDArray[np.int8]


class Examples(NamedTuple):
    """Windows of one kind from one record."""

    database: str
    record: str
    kind: int
    features: NDArray[np.uint8]


def collect() -> Iterator[Examples]:
    """Examples from every record but those of MIT-BIH DS2."""
    rng = np.random.default_rng(0)
    noises = [_traces(open_recording(databases.find("nstdb") / name)) for name in ("em", "ma")]
    noise = np.hstack([lead[: len(lead) // 2] for leads in noises for lead in leads])
    for database in ("cudb", "vfdb", "mitdb", "svdb"):
        folder = databases.find(database)
        for record in databases.records(folder):
            if record not in databases.DS2:
                yield from _annotated(database, folder / record, noise, rng)
    yield from _alarms(rng)
    yield from _short_records(rng)
    yield from _simulated(rng)
    for _ in range(8):
        uv = noise[:: rng.integers(1, 3)] * rng.uniform(0.2, 2)
        yield from _draw("nstdb", "em", uv, np.full(len(uv), NOISE, np.int8), 500, rng)
    yield from onsets()


def onsets() -> Iterator[Examples]:
    """Tachycardias as they begin, in many shapes: real PVCs repeated after the real rhythm."""
    rng = np.random.default_rng(1)
    for database in ("mitdb", "svdb"):
        folder = databases.find(database)
        for record in databases.records(folder):
            if record in databases.DS2:
                continue
            recording = open_recording(folder / record)
            marks = read_annotations(folder / f"{record}.atr", recording.fs)
            times = np.array([m.sample for m in marks if m.symbol == "V"]) * _HZ // recording.fs
            times = times[(times > 2 * _WINDOW) & (times < recording.seconds * _HZ - 2 * _WINDOW)]
            for uv in _traces(recording) if len(times) else ():
                runs = [_run(uv, int(time), rng) for time in rng.choice(times, 40)]
                for kind in (ORGANISED, TACHYCARDIA):
                    windows = np.vstack([run[kind] for run in runs]).astype(np.int64)
                    features = waveform.features(windows).astype(np.uint8)
                    yield Examples(database, record, kind, features)


def _run(uv: Signal, time: int, rng: np.random.Generator) -> dict[int, waveform.Integers]:
    """Windows with three copies at most of the PVC at `time`, and with five or more."""
    interval, first = int(rng.integers(98, 160)), _WINDOW
    stretch = rng.uniform(0.9, 1.3)
    offsets = np.arange(-55, interval + 25)
    squeezed = np.where(
        offsets < 35, offsets / stretch, 35 / stretch + (offsets - 35) * 130 / interval
    )
    shape = np.interp(
        time + squeezed, np.arange(time - 200, time + 300), uv[time - 200 : time + 300]
    )
    shape *= tukey(len(shape), 0.45)
    shape -= shape.mean()
    trace = np.zeros(3 * _WINDOW)
    trace[: first - 55] = uv[time - first : time - 55]
    at = first
    while at + offsets[-1] < len(trace):
        trace[at + offsets] += shape * rng.uniform(0.8, 1.2)
        at += interval + int(rng.integers(-8, 9))
    trace += rng.normal(0, rng.uniform(2, 20), len(trace))
    short, long = rng.uniform(0.5, 2.5, 1), rng.uniform(4.4, (6, 7, 10))
    return {
        kind: waveform.windows(
            np.rint(trace).astype(np.int64), (first + beats * interval).astype(int)
        )
        for kind, beats in ((ORGANISED, short), (TACHYCARDIA, long))
    }


def _annotated(
    database: str, record: Path, noise: Signal, rng: np.random.Generator
) -> Iterator[Examples]:
    recording = open_recording(record)
    marks = read_annotations(Path(f"{record}.atr"), recording.fs)
    traces = _traces(recording)
    kinds = np.full(traces.shape[1], ORGANISED, np.int8)
    for spell in spells(marks, recording.fs, recording.seconds):
        start, stop = int(spell.start * _HZ), int(spell.stop * _HZ)
        kinds[start:stop] = _KINDS.get(spell.name, ORGANISED)
        if database == "cudb" and spell.name == "VF":  # Unmarked tachycardia leads up to it.
            before = kinds[max(0, start - 30 * _HZ) : start]
            before[before == ORGANISED] = _UNKNOWN
    if database == "cudb":  # And shocks and chest compressions follow it.
        beats = [
            mark.sample * _HZ // int(recording.fs) for mark in marks if mark.symbol in BEAT_CLASS
        ]
        for start, stop in zip(beats, [*beats[1:], len(kinds)], strict=True):
            if stop - start > 2 * _HZ:
                kinds[start:stop][kinds[start:stop] == ORGANISED] = _UNKNOWN
    count = 60 if database == "svdb" else 150
    for uv in traces:
        yield from _draw(database, record.name, uv, kinds, 2 * count, rng)
        for speed in (0.85, 1.2, 1.5):
            at = np.arange(0, len(uv) - 1, speed)
            paced = kinds[at.astype(int)]
            if speed > 1.3:
                paced[paced != ORGANISED] = _UNKNOWN
            faster = np.interp(at, np.arange(len(uv)), uv) * rng.uniform(0.5, 1.5)
            yield from _draw(database, record.name, faster, paced, count, rng)
        added = np.resize(np.roll(noise, rng.integers(len(noise))), len(uv))
        added *= np.median(np.abs(uv)) / np.median(np.abs(added))
        yield from _draw(database, record.name, uv + 0.4 * added, kinds, count, rng)
        drowned = np.where(kinds == ORGANISED, NOISE, _UNKNOWN).astype(np.int8)
        yield from _draw(database, record.name, uv + rng.uniform(3, 7) * added, drowned, count, rng)
        if database in ("mitdb", "svdb"):
            organised = np.where(kinds == ORGANISED, ORGANISED, _UNKNOWN).astype(np.int8)
            yield from _draw(database, record.name, uv + _shaking(uv, rng), organised, count, rng)


def _shaking(uv: Signal, rng: np.random.Generator) -> Signal:
    """Tremor or atrial flutter, anew every 10 s, which the QRS complexes still stand out of."""
    t, pieces = np.arange(10 * _HZ) / _HZ, []
    for start in range(0, len(uv), len(t)):
        phase = 2 * np.pi * rng.uniform(3.5, 8) * t + rng.uniform(0, 2) * np.sin(2 * t)
        cycle = rng.uniform(4, 5.8) * t % 1
        flutter = np.interp(cycle, (0, rng.uniform(0.15, 0.85), 1), (-1, 1, -1))
        wave = flutter if rng.random() < 0.4 else np.sin(phase) * (1 + 0.25 * np.sin(3 * t))
        pieces.append(wave * rng.uniform(0.08, 0.33) * np.ptp(uv[start : start + len(t)]))
    return np.concatenate(pieces)[: len(uv)]


def _alarms(rng: np.random.Generator) -> Iterator[Examples]:
    """Intensive care: what set off a false ventricular alarm was not ventricular."""
    folder = databases.find("challenge2015")
    for record in databases.records(folder):
        alarm, true = alarm_answer(folder / record)
        if true and alarm.startswith(("Ventricular", "Tachy")):
            continue
        for uv in _traces(open_recording(folder / record)):
            kinds = np.full(len(uv), _UNKNOWN, np.int8)
            kinds[: 280 * _HZ] = ORGANISED
            yield from _draw("challenge2015", record, uv, kinds, 60, rng)
            if not true:
                yield from _draw("challenge2015", record, *_last_seconds(uv), 60, rng)


def _last_seconds(uv: Signal) -> tuple[Signal, _Kinds]:
    """Those before a false alarm: noise where the trace is much larger than it used to be."""
    size = np.convolve(np.abs(uv[282 * _HZ : 300 * _HZ]), np.ones(2 * _HZ) / (2 * _HZ), "same")
    usual = np.median(np.abs(uv[: 280 * _HZ]).reshape(-1, 2 * _HZ).mean(axis=1))
    kinds = np.where(size > 1.8 * usual, NOISE, ORGANISED).astype(np.int8)
    return uv[282 * _HZ : 300 * _HZ], kinds


def _short_records(rng: np.random.Generator) -> Iterator[Examples]:
    folder = databases.find("challenge2017")
    answers = short_record_answers(folder)
    for record in databases.records(folder):
        uv = _traces(open_recording(folder / record))[0]
        noisy = answers[Path(record).name] == "~"
        kinds = np.full(len(uv), NOISE if noisy else ORGANISED, np.int8)
        yield from _draw("challenge2017", record, uv, kinds, 25 if noisy else 10, rng)


def _simulated(rng: np.random.Generator) -> Iterator[Examples]:
    """Rates and pacing that the databases are short of."""
    for seed in range(30):
        for episode, kind in (
            (f"sinus,rate={rng.integers(20, 260)}", ORGANISED),
            (f"svt,rate={rng.integers(150, 280)}", ORGANISED),
            (f"bbb,rate={rng.integers(50, 125)}", ORGANISED),
            (f"flutter,rate={rng.integers(40, 160)}", ORGANISED),
            (f"p_asystole,p_rate={rng.integers(50, 130)}", ORGANISED),
            (f"vt,rate={rng.integers(130, 215)}", TACHYCARDIA),
            (f"vflutter,rate={rng.integers(230, 330)}", FIBRILLATION),
            (f"vf,rate={rng.integers(240, 480)},size={rng.uniform(0.3, 2)}", FIBRILLATION),
            (f"sinus,motion={rng.integers(700, 2000)}", NOISE),
            (f"asystole,muscle={rng.integers(30, 500)}", NOISE),
        ):
            patient = simulate(f"{episode},seconds=14,lead_in=0,leads=2,fs=360,seed={seed}")
            for uv in _traces(patient.recording):
                yield from _draw("sim", str(seed), uv, np.full(len(uv), kind, np.int8), 8, rng)


def _traces(recording: Recording) -> Signal:
    """Microvolts [lead, sample] through the ideal form of the firmware's filters."""
    uv = 1000 * np.nan_to_num(recording.read(0, recording.length)).T
    ratio = Fraction(_HZ / recording.fs).limit_denominator(100)
    uv = signal.resample_poly(uv - uv[:, :1], ratio.numerator, ratio.denominator, axis=1)
    uv = signal.lfilter(*signal.iirnotch(60, 33, _HZ), uv)
    uv = signal.lfilter(np.array([1, 2, 3, 4, 3, 2, 1]) / 16, 1, uv)
    return np.asarray(signal.lfilter([63 / 64, -63 / 64], [1, -63 / 64], uv))


def _draw(
    database: str, record: str, uv: Signal, kinds: _Kinds, count: int, rng: np.random.Generator
) -> Iterator[Examples]:
    """Up to `count` windows of each kind that it fills nine tenths of."""
    ends = np.arange(_WINDOW, len(uv), 45)
    whole_uv = np.rint(np.clip(uv, -16000, 16000)).astype(np.int64)
    for kind in (ORGANISED, TACHYCARDIA, FIBRILLATION, NOISE):
        covered = np.cumsum(kinds == kind)
        fitting = ends[covered[ends] - covered[ends - _WINDOW] > 0.9 * _WINDOW]
        if len(fitting):
            chosen = rng.permutation(fitting)[:count]
            features = waveform.features(waveform.windows(whole_uv, chosen))
            yield Examples(database, record, kind, features.astype(np.uint8))

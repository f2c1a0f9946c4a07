"""Marked heart cycles from qtdb and ludb, and endless variations on them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import lfilter, resample_poly

from cardiolet.check.reference.measure.delineate import ANCHOR, POINTS, Integers
from cardiolet.evaluate.timeline import BEAT_CLASS
from cardiolet.evaluate.wave_marks import (
    P_OFF,
    P_ON,
    QRS_OFF,
    QRS_ON,
    QRS_PEAK,
    T_OFF,
    T_ON,
    combine,
    read_marks,
)
from cardiolet.formats.annotations import read_annotations
from cardiolet.inputs import open_recording
from cardiolet.recording import Signal

_HZ = 360
_RUN_UP_SAMPLES = 300  # For a high-pass filter to settle.
_LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
_LUDB_SHARES = np.array([2, 5, 1, 1, 1, 1, 2, 1, 1, 1, 2, 1]) / 19  # Bedside leads count for more.


@dataclass(frozen=True)
class Patient:
    """Times are samples at 360 Hz."""

    name: str
    uv: Signal
    """By lead and sample."""
    marks: list[Signal]
    """A table for each lead, or one for all."""
    beats: Signal
    """Every beat, marked or not."""


@dataclass(frozen=True)
class Example:
    """An average beat as the firmware would hold it. Times are samples from its start."""

    average: Integers
    marks: Signal
    interval: int


def read_qtdb(record: Path) -> Patient:
    recording = open_recording(record, "0,1")
    fs = recording.fs
    marks = read_marks(Path(f"{record}.q1c"), fs) * _HZ
    beats = [m.sample for m in read_annotations(f"{record}.pu", fs) if m.symbol in BEAT_CLASS]
    uv = _microvolts(recording.read(0, recording.length), fs)
    return Patient(record.name, uv, [marks], np.array(beats) * _HZ / fs)


def read_ludb(record: Path) -> Patient:
    parts = [open_recording(record, ",".join(_LUDB_LEADS[at : at + 3])) for at in (0, 3, 6, 9)]
    fs = parts[0].fs
    uv = _microvolts(np.hstack([part.read(0, part.length) for part in parts]), fs)
    marks = [read_marks(Path(f"{record}.{lead}"), fs) * _HZ for lead in _LUDB_LEADS]
    return Patient(record.name, uv, marks, marks[1][:, QRS_PEAK])


def _microvolts(mv: Signal, fs: float) -> Signal:
    return 1000 * resample_poly(np.nan_to_num(mv), _HZ, round(fs), padtype="line").T


def example(patient: Patient, rng: np.random.Generator) -> Example | None:
    """Average a few beats in a few leads, then change their timing, their waves and the noise."""
    mixing, table = _choose(patient, rng)
    found = _mean_cycle(patient, table)
    if found is None:
        return None
    cycle, marks = mixing @ found[0], found[1]
    interval = float(cycle.shape[1])
    if rng.random() < 0.7:
        cycle, marks, interval = _retime(cycle, marks, rng)
    _reshape(cycle, marks, rng)
    if marks[QRS_OFF] - marks[QRS_ON] > 47 and rng.random() < 0.35:
        _add_pacer_pulse(cycle, marks[QRS_ON], rng)
    centre = _centre(cycle[rng.integers(len(cycle))], marks)
    centre += rng.normal(0, max(2, (marks[QRS_OFF] - marks[QRS_ON] - 30) / 4))
    run_up = _RUN_UP_SAMPLES if rng.random() < 0.2 else 0
    times = centre + np.arange(-1 - run_up, 2 * POINTS) - 2 * ANCHOR
    own = np.arange(cycle.shape[1])
    repeats = times + interval * np.arange(-3, 7 if run_up else 4)[:, np.newaxis]
    beat = np.array([np.interp(repeats, own, lead, 0, 0).sum(axis=0) for lead in cycle])
    if run_up:
        beat, times = _high_pass(beat, rng)[:, run_up:], times[run_up:]
    if np.isnan(marks[P_ON]) and rng.random() < 0.75:
        beat += _atrial_waves(beat.shape, rng)
    beat += rng.normal(0, rng.exponential(5), beat.shape)
    beat += rng.laplace(0, 25, (len(beat), 1)) * np.linspace(-1, 1, len(times))
    average = beat[:, :-1:2] + 2 * beat[:, 1::2] + beat[:, 2::2]
    return Example(np.round(average).astype(np.int64), marks - times[1], round(interval))


def _choose(patient: Patient, rng: np.random.Generator) -> tuple[Signal, Signal]:
    """A matrix that makes new leads of the patient's, and the marks of a few beats."""
    if len(patient.marks) == 1:
        count = rng.choice([1, 2, 3], p=[0.2, 0.7, 0.1])
        mixing = np.eye(2)[rng.permutation(3) % 2 if count == 3 else rng.permutation(2)[:count]]
        mixing = mixing + rng.normal(0, rng.choice([0, 0.4]), mixing.shape)
        table = patient.marks[0]
    else:
        count = rng.choice([1, 2, 3], p=[0.3, 0.5, 0.2])
        leads = rng.choice(len(_LUDB_LEADS), count, replace=False, p=_LUDB_SHARES)
        mixing = np.eye(len(_LUDB_LEADS))[leads]
        table = combine([patient.marks[lead] / _HZ for lead in leads]) * _HZ
    first = rng.integers(max(1, len(table) - 3))
    table = table[first : first + rng.choice([2, 4, 8, 12])]
    return mixing * rng.lognormal(0, 0.3, (count, 1)) * rng.lognormal(0, 0.25), table


def _mean_cycle(patient: Patient, table: Signal) -> tuple[Signal, Signal] | None:
    """One cycle, from just before a P wave to the next, level at both ends; and its marks."""
    peaks = table[:, QRS_PEAK]
    following = np.searchsorted(patient.beats, peaks + 60)
    usable = (following < len(patient.beats)) & ~np.isnan(table[:, [QRS_ON, QRS_OFF, T_OFF]]).any(1)
    if not usable.any():
        return None
    usable &= np.isnan(table[:, P_ON]) == np.isnan(table[usable][0, P_ON])
    table, peaks = table[usable], peaks[usable]
    length = int(min(patient.beats[following[usable]] - peaks))
    slopes = [np.diff(patient.uv[:, peak - 30 : peak + 31 : 2]) for peak in peaks.astype(int)]
    model = slopes[0][:, 4:-4]
    fits = np.array([np.sum(list(map(np.correlate, slope, model)), axis=0) for slope in slopes])
    powers = np.array([(slope**2).sum() + (model**2).sum() for slope in slopes])
    alike = 2 * fits.max(axis=1) >= min(0.8, 2 * fits[0].max() / powers[0]) * powers - 1e-6
    anchors, table = (peaks.astype(int) + 2 * (fits.argmax(axis=1) - 4))[alike], table[alike]
    relative = np.ma.masked_invalid(table - anchors[:, np.newaxis])
    marks = relative.mean(axis=0).filled(np.nan)
    start = int(max(np.fmin(marks[P_ON] - 10, marks[QRS_ON] - 60), marks[T_OFF] + 4 - length))
    if start > np.fmin(marks[P_ON], marks[QRS_ON] - 10) or anchors[0] + start < 0:
        return None
    cycle = np.mean([patient.uv[:, at + start : at + start + length + 1] for at in anchors], axis=0)
    cycle -= np.linspace(cycle[:, 0], cycle[:, -1], length + 1).T
    return cycle[:, :-1], marks - start


def _retime(cycle: Signal, marks: Signal, rng: np.random.Generator) -> tuple[Signal, Signal, float]:
    """Stretch each wave and segment on its own, for a new heart rate."""
    length = cycle.shape[1]
    interval = float(np.clip(length * rng.lognormal(-0.1, 0.3), 115, 620))
    p_off = np.fmin(np.fmax(marks[P_OFF], 1), marks[QRS_ON] - 2)
    middle = marks[QRS_OFF] + 0.3 * (marks[T_OFF] - marks[QRS_OFF])
    old = np.array([0, p_off, marks[QRS_ON], marks[QRS_OFF], middle, marks[T_OFF], length])
    spans = np.maximum(np.diff(old), 0.5) * rng.lognormal(0, [0.12, 0.3, 0.15, 0.3, 0.12, 0])
    spans[[1, 3, 4]] *= (interval / length) ** 0.55
    if rng.random() < 0.2 and interval > 250:
        spans[1] += rng.uniform(0, 65)
    if rng.random() < 0.2 and spans[2] < 48:
        spans[2] = rng.uniform(48, 72)
    spans[5] = min(spans[5], max(interval - spans[:5].sum(), 12))
    new = np.concatenate([[0], np.cumsum(spans)])
    source = np.interp(np.arange(int(new[-1]) + 1), new, old)
    stretched = np.array([np.interp(source, np.arange(length), lead) for lead in cycle])
    marks = np.interp(marks, old, new)
    return stretched, marks, max(interval, marks[T_OFF] - marks[QRS_ON] + 20)


def _reshape(cycle: Signal, marks: Signal, rng: np.random.Generator) -> None:
    """Resize or remove the P wave, resize the T wave, add a U wave and shift ST, in place."""
    times = np.arange(cycle.shape[1])
    end = int(marks[QRS_ON])
    if not np.isnan(marks[P_ON]):
        line = np.linspace(cycle[:, 0], cycle[:, end], end + 1).T
        size = rng.lognormal(0, 0.3)
        if rng.random() < 0.25:
            size, marks[:QRS_ON] = rng.uniform(0, 0.03), np.nan
        cycle[:, : end + 1] = line + size * (cycle[:, : end + 1] - line)
    cycle *= np.interp(times, marks[QRS_OFF] + [0, 25], [1, rng.lognormal(0, 0.3)])
    if rng.random() < 0.25:
        tallest = cycle[:, int(marks[QRS_OFF] + marks[T_OFF]) // 2 : int(marks[T_OFF]) + 1]
        t_uv = np.take_along_axis(tallest, abs(tallest).argmax(axis=1, keepdims=True), axis=1)
        width = rng.uniform(12, 24)
        bump = np.exp(-(((times - marks[T_OFF] - rng.uniform(1.5, 2.5) * width) / width) ** 2))
        cycle += rng.uniform(0.05, 0.5) * t_uv.clip(-300, 300) * bump
    if rng.random() < 0.35:
        knots = [marks[QRS_PEAK], marks[QRS_OFF], (marks[QRS_OFF] + marks[T_OFF]) / 2, marks[T_OFF]]
        cycle += rng.normal(0, 170, (len(cycle), 1)) * np.interp(times, knots, [0, 1, 1, 0])
        marks[T_ON] = np.nan


def _high_pass(beat: Signal, rng: np.random.Generator) -> Signal:
    """A wearable's filter, which leaves a slow climb from each T wave to the next P wave."""
    pole = np.exp(-2 * np.pi * rng.uniform(0.4, 1.2) / _HZ)
    return np.asarray(lfilter([1, -1], [1, -pole], beat - beat.mean(axis=1, keepdims=True)))


def _add_pacer_pulse(cycle: Signal, onset: float, rng: np.random.Generator) -> None:
    """One that a recorder has smeared too wide for the firmware to blank."""
    width = rng.uniform(1.5, 3.5)
    pulse = np.exp(-(((np.arange(cycle.shape[1]) - onset - 2 * width) / width) ** 2))
    cycle += rng.normal(0, 1, (len(cycle), 1)) * np.ptp(cycle) * pulse


def _centre(lead: Signal, marks: Signal) -> float:
    times = np.arange(max(2, int(marks[QRS_ON])), int(marks[QRS_OFF]))
    energy = (lead[times + 2] - lead[times - 2]) ** 2 + 1e-9
    return float(np.average(times, weights=energy))


def _atrial_waves(shape: tuple[int, ...], rng: np.random.Generator) -> Signal:
    """Flutter, which keeps step with the beats; or what averaging leaves of fibrillation."""
    flutter = rng.random() < 0.65
    turns = np.arange(shape[1]) / _HZ * (rng.uniform(4, 5.8) if flutter else rng.uniform(5, 8))
    turns = turns + rng.random() + (0 if flutter else np.cumsum(rng.normal(0, 0.015, shape[1])))
    waves = sum(
        np.sin(2 * np.pi * n * turns + rng.normal(0, 0.4, (shape[0], 1))) / n ** rng.uniform(1, 2.5)
        for n in (1, 2, 3)
    )
    return waves * rng.normal(0, 90 if flutter else 20, (shape[0], 1))

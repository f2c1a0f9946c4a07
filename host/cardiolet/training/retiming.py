"""One patient's real beats, set to another rhythm."""

import numpy as np
from scipy.signal import lfilter

from cardiolet.recording import Signal
from cardiolet.timeline import SAMPLE_HZ
from cardiolet.training.labelled_signal import (
    NORMAL,
    SUPRAVENTRICULAR,
    UNCLASSIFIED,
    VENTRICULAR,
    Ecg,
    levelled,
    main_peaks,
)
from cardiolet.training.long_term import SINUS, Marks
from cardiolet.training.variations import noise_excerpt

_QRS_REACH = round(0.07 * SAMPLE_HZ)  # The P wave lies before this, and the T wave after.
_FEWEST_PVCS = 3


def retime(random: np.random.Generator, donor: Ecg, marks: Marks) -> Ecg:
    """The donor's beats in turn, each with the P wave and the QT interval that its place needs.

    If the donor has no PVCs, normal complexes stand for them and teach no label.
    """
    peaks = main_peaks(donor.mv, donor.times, SAMPLE_HZ)
    gaps, inner = np.diff(peaks), np.arange(2, len(peaks) - 2)
    before, own, after = (donor.classes[inner + offset] for offset in (-1, 0, 1))
    normals = inner[(own == NORMAL) & (before == NORMAL) & (after == NORMAL)]
    normals = normals if len(normals) >= 10 else inner[own == NORMAL]
    pvcs = inner[(own == VENTRICULAR) & (after != VENTRICULAR)]
    classes = np.where(marks.classes > SUPRAVENTRICULAR, UNCLASSIFIED, marks.classes)
    if len(pvcs) < _FEWEST_PVCS:
        classes[classes == VENTRICULAR] = UNCLASSIFIED
    turns = random.integers(len(peaks)) + np.arange(len(classes))
    intervals = np.diff(marks.times, prepend=marks.times[0] - 0.8)
    paces = np.asarray(lfilter([0.2], [1, -0.8], intervals - 0.8)) + 0.8
    p_gain, p_stretch = random.uniform(-1, 1.2), random.uniform(0.8, 1.3)  # Of the ectopic focus.
    mv = _baseline(random, marks) * donor.height_mv()
    for time, kind, rhythm, turn, pace in zip(
        marks.times * SAMPLE_HZ, classes, marks.rhythms, turns, paces, strict=True
    ):
        sources = pvcs if kind == VENTRICULAR else normals
        source = sources[turn % len(sources)]
        before_s, after_s = float(gaps[source - 1]), float(gaps[source])
        lead_s = 0.1 if kind == VENTRICULAR else min(max(before_s - 0.38, 0.12), 0.28)
        tail_s = min(max(after_s - 0.22, 0.22), 0.48)
        offsets = np.arange(-round(lead_s * SAMPLE_HZ), round(tail_s * SAMPLE_HZ))
        piece = levelled(donor.mv[round(float(peaks[source]) * SAMPLE_HZ) + offsets])
        p_end = -offsets[0] - _QRS_REACH
        ramp, early = np.arange(p_end) / p_end, 1.0
        if kind == UNCLASSIFIED or (kind != VENTRICULAR and rhythm != SINUS):
            piece[:p_end] = piece[p_end] * ramp**3
        elif kind == SUPRAVENTRICULAR:
            piece[:p_end] += (p_gain - 1) * (piece[:p_end] - piece[p_end] * ramp)
            early = p_stretch
        late = min(max((pace / max(before_s, 0.4)) ** 0.45, 0.55), 1.25)
        qrs = np.clip(offsets, -_QRS_REACH, _QRS_REACH)
        places = time + qrs + (offsets - qrs) * np.where(offsets < 0, early, late)
        at = np.arange(max(0, int(places[0])), int(places[-1]))
        mv[at] += np.interp(at, places, piece)
    return Ecg(mv, marks.times, classes)


def _baseline(random: np.random.Generator, marks: Marks) -> Signal:
    """Muscle noise, and f waves outside sinus rhythm, for a QRS height of 1."""
    seconds = np.arange(0, marks.times[-1] + 1.2, 1 / SAMPLE_HZ)
    hz = random.uniform(4, 8) + random.normal(0, 25, len(seconds))
    phase = np.cumsum(hz) * 2 * np.pi / SAMPLE_HZ
    sizes = random.lognormal(0, 0.4, len(marks.times)) * (marks.rhythms != SINUS)
    sizes *= np.exp(random.uniform(np.log(0.006), np.log(0.05)))
    waves = (np.sin(phase) + 0.3 * np.sin(2 * phase)) * np.interp(seconds, marks.times, sizes)
    return waves + noise_excerpt(random, "ma", len(seconds)) * random.uniform(0.004, 0.02)


def atrial_ectopy(random: np.random.Generator) -> Marks:
    """Five minutes of a sinus rhythm that may be slow, with early beats that may outnumber it."""
    sinus_s, coupling = random.uniform(0.65, 1.9), random.uniform(0.38, 0.85)
    chance, longest_run = random.uniform(0.05, 0.9), random.choice([1, 3, 6, 12])
    beats: list[tuple[float, int]] = []
    while sum(interval for interval, _ in beats) < 300:
        reset = 1.1 if beats and beats[-1][1] == SUPRAVENTRICULAR else 1
        beats.append((sinus_s * random.normal(reset, 0.04), NORMAL))
        for _ in range(random.integers(longest_run) + 1 if random.random() < chance else 0):
            beats.append((max(sinus_s * coupling, 0.36) * random.normal(1, 0.04), SUPRAVENTRICULAR))
    intervals, classes = np.array(beats).T
    return Marks(np.cumsum(intervals), classes.astype(np.int64), np.full(len(beats), SINUS))


def tachycardia(random: np.random.Generator) -> Marks:
    """Forty seconds of ventricular, atrial or sinus tachycardia, half the time from switch-on."""
    kind = random.choice([VENTRICULAR, NORMAL, SUPRAVENTRICULAR], p=[0.6, 0.2, 0.2])
    sinus_s, from_start = random.uniform(0.6, 1.1), random.random() < 0.5
    if from_start and kind == SUPRAVENTRICULAR:
        kind = NORMAL
    fast_s = 60 / (random.uniform(95, 140) if kind == NORMAL else random.uniform(102, 175))
    if kind == SUPRAVENTRICULAR:
        fast_s = min(fast_s, 0.7 * sinus_s)
    beats = [] if from_start else [(sinus_s, NORMAL)] * round(30 / sinus_s)
    if kind == NORMAL and not from_start:
        beats += [(interval, NORMAL) for interval in np.linspace(sinus_s, fast_s, 25)]
    beats += [(fast_s, kind)] * round(40 / fast_s)
    if kind != NORMAL:
        beats += [(1.2 * sinus_s, NORMAL)] + [(sinus_s, NORMAL)] * round(20 / sinus_s)
    intervals, classes = np.array(beats).T
    times = np.cumsum(intervals * random.normal(1, 0.02, len(beats)))
    return Marks(times, classes.astype(np.int64), np.full(len(beats), SINUS))

"""The estimated signal-to-noise ratio against the true one, with nstdb's electrode motion added."""

from fractions import Fraction
from functools import partial
from typing import Any
from zlib import crc32

import numpy as np
from scipy import signal

from cardiolet.errors import InputError
from cardiolet.evaluate import databases
from cardiolet.evaluate.alarms import sides
from cardiolet.evaluate.figures import Figure, Figures, moments, share, spread
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.tables import print_table
from cardiolet.inputs import open_recording
from cardiolet.recording import Recording, Signal

_LEVELS_DB = (-10, -5, 0, 5, 10)
_WINDOW_SECONDS = 30
_WINDOWS_PER_LEVEL = 2
_CORNER_HZ = 0.67  # Both powers are taken above this, as Quesnel and others do.


def evaluate(request: Request) -> dict[str, Any]:
    measured = request.map(partial(_measure, request), request.records)
    rows = dict(zip(request.records, measured, strict=True))
    totals = {side: _total(chosen) for side, chosen in sides(request.folder, rows)}
    print_table(
        [
            "",
            "windows",
            "unrated",
            "r, pooled",
            "r, median record",
            *(f"at {x}" for x in _LEVELS_DB),
        ],
        [[side, *total.values()] for side, total in totals.items()],
    )
    return {"records": rows} | totals


def figures(results: dict[str, Any]) -> Figures:
    rated, errors, products = {}, {}, {}
    for name, row in results["records"].items():
        x, y = np.array([pair for pair in row if pair[1] is not None], float).reshape(-1, 2).T
        rated[name], errors[name] = (len(x), len(row)), moments(y - x)
        products[name] = len(x), x.sum(), y.sum(), x @ x, y @ y, x @ y
    correlation = Figure(products, _correlation_percent, "%", lower_is_better=False)
    return {"rated": share(rated), "correlation": correlation, "error_sd": spread(errors, "dB")}


def _correlation_percent(
    n: Signal, x: Signal, y: Signal, xx: Signal, yy: Signal, xy: Signal
) -> Signal:
    return 100 * (n * xy - x * y) / np.sqrt((n * xx - x**2) * (n * yy - y**2))


def _total(rows: list[list[tuple[int, float | None]]]) -> dict[str, float]:
    rated = [np.array([pair for pair in row if pair[1] is not None]).reshape(-1, 2) for row in rows]
    true, estimated = np.vstack(rated).T
    if len(set(true)) < len(_LEVELS_DB):
        raise InputError("the monitor found too few beats to rate the signal at every level")
    windows = sum(map(len, rows))
    return {
        "windows": windows,
        "unrated": windows - len(true),
        "correlation": float(np.corrcoef(true, estimated)[0, 1]),
        "median_record": float(np.median([np.corrcoef(r.T)[0, 1] for r in rated if len(r) > 2])),
    } | {f"mean_at_{level}": float(estimated[true == level].mean()) for level in _LEVELS_DB}


def _measure(request: Request, record: str) -> list[tuple[int, float | None]]:
    """The first lead: a clean window, then one after another at each level, in random order."""
    recording = request.open(record)
    rng = np.random.default_rng(crc32(record.encode()))
    levels = rng.permutation(_LEVELS_DB * _WINDOWS_PER_LEVEL).tolist()
    width = round(_WINDOW_SECONDS * recording.fs)
    length = (len(levels) + 1) * width + round(recording.fs)
    if recording.length < length:
        raise InputError(f"{record} is shorter than the {length / recording.fs:.0f} s needed")
    ecg = np.nan_to_num(recording.read(0, length)[:, 0])
    noise = _electrode_motion(recording.fs)
    noise = np.resize(np.roll(noise, rng.integers(len(noise))), length)
    high_pass = signal.butter(3, _CORNER_HZ, "highpass", fs=recording.fs, output="sos")
    clean, noise = signal.sosfiltfilt(high_pass, [ecg, noise])
    for number, level in enumerate(levels, start=1):
        part = slice(number * width, (number + 1) * width)
        ecg[part] += noise[part] * clean[part].std() / noise[part].std() / 10 ** (level / 20)
    events = request.run(Recording.from_array(ecg, recording.fs))
    estimates = {round(e["t"]): e["snr_db"] for e in events if e["type"] == "quality"}
    return [(level, estimates[(n + 2) * _WINDOW_SECONDS]) for n, level in enumerate(levels)]


def _electrode_motion(fs: float) -> Signal:
    noise = open_recording(databases.find("nstdb") / "em")
    ratio = Fraction(fs / noise.fs).limit_denominator(100)
    mv = noise.read(0, noise.length)[:, 0]
    return signal.resample_poly(mv - mv.mean(), ratio.numerator, ratio.denominator)

"""Samples that a program hands over, checked as a file's would be."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cardiolet.errors import InputError
from cardiolet.formats.channels import MAX_LEADS
from cardiolet.formats.opening import check_rate
from cardiolet.formats.source import Channel, Label
from cardiolet.formats.units import find_scales, unit_size
from cardiolet.recording import Recording, Signal

_JUDGED_SECONDS = 8


def open_array(ecg: ArrayLike, fs: float, units: str, pulse: ArrayLike | None = None) -> Recording:
    check_rate(fs)
    leads = _as_leads(ecg)
    pulse_values = None if pulse is None else _as_leads(pulse)
    if pulse_values is not None and pulse_values.shape != (len(leads), 1):
        raise InputError(f"the pulse needs one value for each of the {len(leads)} samples")
    doubts = _doubts(leads, fs, units)
    recording = Recording.from_array(
        leads * unit_size(units),
        float(fs),
        pulse=None if pulse_values is None else pulse_values[:, 0],
    )
    return replace(recording, warnings=tuple(doubts))


def in_millivolts(chunks: Iterable[ArrayLike], fs: float, units: str) -> Iterator[Signal]:
    """Convert chunks one by one, and judge their scale once a few seconds have passed."""
    scale, lead_count = unit_size(units), 0
    start: list[Signal] | None = []
    seen = 0
    for leads in filter(len, map(_as_leads, chunks)):
        lead_count = lead_count or leads.shape[1]
        if leads.shape[1] != lead_count:
            raise InputError(f"a chunk has {leads.shape[1]} leads, but the first had {lead_count}")
        seen += len(leads)
        if start is not None:
            start.append(leads.copy())
            if seen >= _JUDGED_SECONDS * fs:
                for doubt in _doubts(np.concatenate(start), fs, units):
                    warnings.warn(doubt, stacklevel=2)
                start = None
        yield leads * scale


def _as_leads(samples: ArrayLike) -> Signal:
    try:
        leads = np.ma.filled(np.ma.asarray(samples, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"the samples are not an array of numbers: {error}") from None
    if leads.ndim < 2:
        return leads.reshape(-1, 1)
    if leads.ndim > 2 or not 1 <= leads.shape[1] <= MAX_LEADS:
        raise InputError(
            f"the samples are shaped {leads.shape}, not (samples,) or (samples, 1 to {MAX_LEADS})"
        )
    return leads


def _doubts(leads: Signal, fs: float, units: str) -> list[str]:
    def channel(at: int) -> Channel:
        return Channel(Label(f"lead {at}", units), fs, len(leads), lambda a, b: leads[a:b, at])

    try:
        _, doubts = find_scales([channel(at) for at in range(leads.shape[1])], units)
    except InputError as error:
        raise InputError(_for_programs(str(error))) from None
    return [_for_programs(doubt) for doubt in doubts]


def _for_programs(message: str) -> str:
    return message.replace("--units ", "units=").partition(", or --counts-per-mv")[0]

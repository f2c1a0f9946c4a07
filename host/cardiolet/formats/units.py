"""Units of voltage, and whether a signal can be an ECG in the unit it claims."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from cardiolet.errors import InputError
from cardiolet.formats.source import Channel

_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}
_PREFIXES = {"milli": "m", "micro": "u", "mikro": "u", "nano": "n", "μ": "u", "mc": "u"}
_PASS_UNITS = "pass --units mV, uV or V"

# Peak to peak. A QRS complex is 0.5 to 5 mV, so a unit that is 1000 times off lands far outside.
_USUAL_MV = (0.1, 20.0)
_POSSIBLE_MV = (0.01, 100.0)
_PROBES, _WINDOWS_PER_PROBE, _WINDOW_SECONDS = 5, 4, 2.0
_PEAKY_KURTOSIS = 4.0  # Noise has 3.
_FEW_LEVELS = 20  # A flat line that flickers by a few counts.


def millivolts_per(unit: str) -> float | None:
    """The size of a unit of voltage, however it is spelled; None for anything else."""
    unit = re.sub(r"volts?$", "v", unicodedata.normalize("NFKC", unit).replace(" ", "").lower())
    for prefix, letter in _PREFIXES.items():
        unit = unit.replace(prefix, letter)
    return _MILLIVOLTS.get(unit)


def unit_size(units: str) -> float:
    """Millivolts in a unit that the user named."""
    if size := millivolts_per(units):
        return size
    raise InputError(f"{units!r} is not a unit of voltage; {_PASS_UNITS}")


def find_scales(leads: list[Channel], units: str | None) -> tuple[list[float], list[str]]:
    """Millivolts per unit of each lead, and any doubts. `units` overrules the file."""
    if units is not None:
        unit_size(units)
    scales, warnings, impossible = [], [], []
    for lead in leads:
        name, unit = lead.label.name or "the signal", units or lead.label.unit
        scale = millivolts_per(unit or "mV")
        if scale is None:
            raise InputError(f"{name} is in {unit!r}, which is no known voltage; {_PASS_UNITS}")
        scales.append(scale)
        swing = _measure(lead)
        spans = f"{name} spans {swing.typical * scale:.3g} {'mV' if unit else 'with no unit'}"
        if swing.outside(_POSSIBLE_MV if unit else _USUAL_MV, scale):
            reading = f" when read as {unit}, which no ECG does" if unit else ""
            impossible.append(f"{spans}{reading}; {_PASS_UNITS}")
        elif not unit:
            warnings.append(f"the file gives no unit, so it is read as mV; if wrong, {_PASS_UNITS}")
        elif swing.outside(_USUAL_MV, scale):
            warnings.append(f"{spans}, which is unusual; if it is not in {unit}, {_PASS_UNITS}")
    if len(impossible) == len(leads):
        raise InputError(impossible[0])
    return scales, list(dict.fromkeys(impossible + warnings))


class _Swing(NamedTuple):
    typical: float
    largest: float
    has_beats: bool

    def outside(self, bounds_mv: tuple[float, float], scale: float) -> bool:
        """A small signal counts only if it has peaks: asystole is small too."""
        too_small = self.has_beats and self.largest * scale < bounds_mv[0]
        return too_small or self.typical * scale > bounds_mv[1]


def _measure(lead: Channel) -> _Swing:
    """Look at a few seconds here and there, leaving out what is flat or missing."""
    width = round(_WINDOW_SECONDS * lead.fs)
    span = min(width * _WINDOWS_PER_PROBE, lead.length)
    windows = []
    for start in np.unique(np.linspace(0, lead.length - span, _PROBES).astype(int)).tolist():
        probe = np.clip(lead.read(start, start + span), -1e30, 1e30)
        windows += np.array_split(probe[~np.isnan(probe)], max(1, span // width))
    windows = [window - window.mean() for window in windows if window.size and np.ptp(window)]
    if not windows:
        return _Swing(0.0, 0.0, False)
    swings = [float(np.ptp(window)) for window in windows]
    shapes = [window / swing for window, swing in zip(windows, swings, strict=True)]
    kurtosis = np.median([np.mean(shape**4) / np.mean(shape**2) ** 2 for shape in shapes])
    levels = np.median([len(np.unique(window)) for window in windows])
    has_beats = bool(kurtosis > _PEAKY_KURTOSIS and levels > _FEW_LEVELS)
    return _Swing(float(np.median(swings)), max(swings), has_beats)

"""Units of voltage, and whether a signal can be an ECG in the unit it claims."""

import re
import unicodedata
from typing import NamedTuple

from cardiolet.errors import InputError
from cardiolet.formats.glimpse import Glimpse, glimpse
from cardiolet.formats.source import Channel

_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}
_PREFIXES = {"milli": "m", "micro": "u", "mikro": "u", "nano": "n", "μ": "u", "mc": "u"}
_PASS_UNITS = "pass --units mV, uV or V"
_OR_COUNTS = ", or --counts-per-mv N for a converter's counts"

# Peak to peak. A QRS complex is 0.5 to 5 mV, so a unit that is 1000 times off lands far outside.
_USUAL_MV = (0.1, 20.0)
_POSSIBLE_MV = (0.01, 100.0)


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


class Scale(NamedTuple):
    """From a lead's own numbers to millivolts."""

    size_mv: float = 1.0
    zero: float = 0.0


def find_scales(
    leads: list[Channel], units: str | None, counts_per_mv: float | None = None
) -> tuple[list[Scale], list[str]]:
    """Each lead's scale, and any doubts. `units` and `counts_per_mv` overrule the file."""
    if units is not None:
        unit_size(units)
        if counts_per_mv:
            raise InputError("pass either --units or --counts-per-mv, not both")
    scales, warnings, impossible = [], [], []
    for lead in leads:
        name, unit = lead.label.name or "the signal", units or lead.label.unit
        seen = glimpse(lead.read, lead.length, lead.fs)
        if counts_per_mv:  # A converter's zero is anywhere, often in the middle of its range.
            scale = Scale(lead.counts_per_unit / counts_per_mv, seen.level)
            unit, remedy = f"{counts_per_mv:g} counts a mV", "correct --counts-per-mv"
        elif size := millivolts_per(unit or "mV"):
            scale, remedy = Scale(size), _PASS_UNITS + _OR_COUNTS
        else:
            raise InputError(
                f"{name} is in {unit!r}, which is no known voltage; {_PASS_UNITS}{_OR_COUNTS}"
            )
        scales.append(scale)
        size = abs(scale.size_mv)
        spans = f"{name} spans {seen.swing * size:.3g} {'mV' if unit else 'with no unit'}"
        if _is_outside(seen, _POSSIBLE_MV if unit else _USUAL_MV, size):
            reading = f" when read as {unit}, which no ECG does" if unit else ""
            impossible.append(f"{spans}{reading}; {remedy}")
        elif not unit and seen.is_whole and seen.swing > 2:
            impossible.append(f"{spans}, in whole numbers; {remedy}")
        elif not unit:
            warnings.append(f"the file gives no unit, so it is read as mV; if wrong, {_PASS_UNITS}")
        elif _is_outside(seen, _USUAL_MV, size):
            warnings.append(f"{spans}, which is unusual; if it is not in {unit}, {remedy}")
    if len(impossible) == len(leads):
        raise InputError(impossible[0])
    return scales, list(dict.fromkeys(impossible + warnings))


def _is_outside(seen: Glimpse, bounds_mv: tuple[float, float], size_mv: float) -> bool:
    """A small signal counts only if it has peaks: asystole is small too."""
    too_small = seen.has_peaks and seen.largest_swing * size_mv < bounds_mv[0]
    return too_small or seen.swing * size_mv > bounds_mv[1]

"""Python's natural types, turned into what the command line's options would give."""

import math
import os
from collections.abc import Iterable, Mapping
from datetime import timedelta
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from cardiolet.errors import InputError
from cardiolet.paths import FIRMWARE

Location = str | os.PathLike[str]
Seconds = float | timedelta
SignalName = int | str
Settings = Mapping[str, int | float | str]


def location(value: object, name: str) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {type(value).__name__}")
    return os.path.expanduser(os.fsdecode(value))


def firmware_folder(value: Location | None) -> Path:
    return Path(location(value, "firmware")).absolute() if value else FIRMWARE


def number(value: Any, name: str) -> float:
    try:
        if math.isfinite(found := float(value)):
            return found
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a number, not {value!r}")


def optional_number(value: Any, name: str) -> float | None:
    return None if value is None else number(value, name)


def seconds(value: Seconds | None, name: str) -> float | None:
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "s"))
    if isinstance(value, timedelta):
        return value.total_seconds()
    return optional_number(value, name)


def lead_list(value: SignalName | Iterable[SignalName] | None) -> str | None:
    """
    >>> lead_list([0, "V1"]), lead_list(1), lead_list("0,1")
    ('0,V1', '1', '0,1')
    """
    if value is None or isinstance(value, str):
        return value
    listed = np.ravel(value).tolist() if isinstance(value, np.ndarray) else value
    names = [
        _signal(each, "leads") for each in (listed if isinstance(listed, Iterable) else [listed])
    ]
    if not names:
        raise InputError("leads is empty; leave it out to use the first three ECG signals")
    return ",".join(names)


def pulse_name(value: SignalName | bool | None) -> str | None:
    if value is None or value is False:
        return None if value is None else "none"
    return _signal(value, "pulse")


def plain_settings(values: Settings | None) -> dict[str, int | str]:
    """Whole numbers of any type become integers. The firmware judges the values."""
    if values is not None and not isinstance(values, Mapping):
        raise InputError(f'settings must be a dictionary such as {{"mains": 50}}, not {values!r}')
    return {str(key): _setting(value) for key, value in (values or {}).items()}


def _signal(value: Any, name: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise InputError(f"{name} takes a signal's number or name, not {value!r}")
    return str(value)


def _setting(value: Any) -> int | str:
    is_whole = isinstance(value, Real | np.bool_) and float(value).is_integer()
    return int(float(value)) if is_whole else str(value)

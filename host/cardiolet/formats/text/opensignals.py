"""The header that OpenSignals writes for BITalino and biosignalsplux devices."""

import json
from typing import Any

from cardiolet.errors import InputError
from cardiolet.formats.source import Label
from cardiolet.formats.text.layout import Clock, Layout

_ECG_RANGE_MV = 3.0


def find_layout(head: list[str]) -> Layout | None:
    """None if the file is of another kind."""
    lines = [line for line in head[:50] if line.lstrip().startswith("#")]
    if not any("opensignals" in line.lower() for line in lines):
        return None
    try:
        text = next(line for line in lines if "{" in line)
        devices = json.JSONDecoder().raw_decode(text, text.index("{"))[0]
        return _layout(sorted(devices.values(), key=lambda device: device.get("position", 0)))
    except (
        StopIteration,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ):
        raise InputError(
            "its OpenSignals header lacks the sensors, columns, resolution or rate"
        ) from None


def _layout(devices: list[dict[str, Any]]) -> Layout:
    """Each device's columns follow those of the one before."""
    signals, calibrations, first = {}, {}, 0
    for device in devices:
        columns, sensors, bits = device["column"], device["sensor"], device["resolution"]
        for number, sensor in enumerate(sensors):
            at = len(columns) - len(sensors) + number
            if at < 0:
                raise ValueError
            is_ecg = "ECG" in sensor.upper()
            name = f"{sensor} {columns[at]}" if sensors.count(sensor) > 1 else sensor
            signals[first + at] = Label(name, "mV" if is_ecg else "counts")
            if is_ecg:
                resolution = bits[at if len(bits) == len(columns) else number]
                calibrations[first + at] = _ECG_RANGE_MV / 2.0**resolution, -_ECG_RANGE_MV / 2
        first += len(columns)
    columns = devices[0]["column"]
    clock = Clock(columns.index("nSeq"), is_counter=True) if "nSeq" in columns else None
    return Layout(signals, clock, float(devices[0]["sampling rate"]), calibrations)

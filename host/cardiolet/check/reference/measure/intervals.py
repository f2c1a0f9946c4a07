"""Intervals from marks."""

from math import isqrt
from typing import Any

Fields = dict[str, Any]


def qtc_grade(qtc_ms: int, sex: str) -> int:
    normal, borderline = (430, 450) if sex == "male" else (450, 470)
    return 0 if qtc_ms <= normal else 1 if qtc_ms <= borderline else 2


def intervals(marks: Fields, interval: int, sex: str) -> Fields:
    def span_ms(start: str, end: str) -> int | None:
        if marks[start] is None or marks[end] is None:
            return None
        return round((marks[end] - marks[start]) / 0.36)

    qt_ms = None if marks["rejected"] else span_ms("qrs_on", "t_off")
    pr_ms = None if marks["rejected"] else span_ms("p_on", "qrs_on")
    fields = {"pr_ms": pr_ms, "qrs_ms": span_ms("qrs_on", "qrs_off")}
    fields |= {"qt_ms": qt_ms, "qtc_ms": None, "qtc_fridericia_ms": None, "qtc": None}
    if not qt_ms or not 0 < interval <= 1440:
        return fields
    bazett = 1024 * qt_ms // isqrt(2913 * interval)
    return fields | {
        "qtc_ms": bazett,
        "qtc_fridericia_ms": 512 * qt_ms // int((372827 * interval + 0.5) ** (1 / 3)),
        "qtc": ("normal", "borderline", "prolonged")[qtc_grade(bazett, sex)],
    }

"""A beat's intervals, from its marks."""

import micropython
from micropython import const

from monitor.clock import CLOCK_MASK

_LONGEST_INTERVAL = const(1440)
_QTC_GRADES = ("normal", "borderline", "prolonged")


@micropython.viper
def root(value: int, degree: int) -> int:
    """The whole part of the square or cube root of a value under 2**30."""
    found = 0
    bit = 16384 if degree == 2 else 512
    while bit:
        trial = found + bit
        if trial * trial * (1 if degree == 2 else trial) <= value:
            found = trial
        bit >>= 1
    return found


@micropython.viper
def _span_ms(start: int, end: int) -> int:
    return (((end - start) & int(CLOCK_MASK)) * 25 + 4) // 9


def qtc_limit_ms(sex: str) -> int:
    return 450 if sex == "male" else 470


def qtc_grade(qtc_ms: int, sex: str) -> int:
    """From 0, for normal, to 2, for prolonged."""
    limit_ms = qtc_limit_ms(sex)
    return 2 if qtc_ms > limit_ms else 1 if qtc_ms > limit_ms - 20 else 0


def add_intervals(fields: dict, interval: int, sex: str) -> None:
    """Complete a `waves` event from its marks."""
    qrs_on = fields["qrs_on"]
    fields["qrs_ms"] = _span_ms(qrs_on, fields["qrs_off"])
    if fields["rejected"]:
        return
    if fields["p_on"] is not None:
        fields["pr_ms"] = _span_ms(fields["p_on"], qrs_on)
    if fields["t_off"] is not None:
        fields["qt_ms"] = _span_ms(qrs_on, fields["t_off"])
        if 0 < interval <= _LONGEST_INTERVAL:
            _correct_qt(fields, interval, sex)


def _correct_qt(fields: dict, interval: int, sex: str) -> None:
    qt_ms = fields["qt_ms"]
    fields["qtc_fridericia_ms"] = (qt_ms << 9) // root(372827 * interval, 3)  # 2**27 / 360
    fields["qtc_ms"] = qtc_ms = (qt_ms << 10) // root(2913 * interval, 2)  # 2**20 / 360
    fields["qtc"] = _QTC_GRADES[qtc_grade(qtc_ms, sex)]

"""What a firmware change must not break. Run: pytest examples/firmware_ci --firmware=DIR"""

from collections.abc import Callable

import numpy as np

from cardiolet import Analysis

Monitor = Callable[..., Analysis]


def test_sinus_rhythm_is_counted_right_and_raises_no_alarm(monitor: Monitor) -> None:
    result = monitor("sim:sinus:60,rate=80")
    assert abs(result.summary["mean_hr"] - 80) < 2
    assert result.alarms == []


def test_ventricular_tachycardia_alarms_within_ten_seconds(monitor: Monitor) -> None:
    result = monitor("sim:sinus:30+vt:20")
    alarm = next(alarm for alarm in result.alarms if alarm.name == "vtach")
    assert alarm.priority == "high"
    assert 30 < alarm.start < 40


def test_a_flat_line_is_asystole(monitor: Monitor) -> None:
    result = monitor(np.zeros(20 * 250), fs=250)
    assert result.beats == []
    assert "asystole" in [alarm.name for alarm in result.alarms]

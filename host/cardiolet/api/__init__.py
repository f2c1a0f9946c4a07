"""The monitor as a Python function: an array in, beats and alarms out. See docs/api.md."""

from cardiolet.api.analysis import Analysis, Beat
from cardiolet.api.monitoring import analyse, analyse_file, stream
from cardiolet.api.scoring import score
from cardiolet.formats.alarm_spans import Alarm, alarm_spans
from cardiolet.sim.stages import Stages

__all__ = [
    "Alarm", "Analysis", "Beat", "Stages", "alarm_spans", "analyse", "analyse_file", "score",
    "stream",
]  # fmt: skip

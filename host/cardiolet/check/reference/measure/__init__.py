"""Reference for wave marks, intervals, ST level and identity."""

from collections import defaultdict

from cardiolet.check.reference.difference import Difference, in_sequence
from cardiolet.check.reference.measure.stage import Event, Stage
from cardiolet.sim.taps import History

_KINDS = ("waves", "st", "ischemia")


def check(history: History) -> Difference | None:
    """Every event must come in the same block with the same fields, and every finding too."""
    events: dict[int, list[Event]] = defaultdict(list)
    for index, kind, time, fields in history.events:
        events[index].append((kind, time, fields))
    states = dict(history.states["measure"]) if history.blocks else {}
    stage, findings = Stage(history), []
    for index, block in enumerate(history.blocks):
        if index in states:
            stage.fibrillating, stage.pvc_rate, findings = states[index]
        for kind, _, fields in events[index]:
            if kind == "quality":
                stage.sqi_db_x10[fields["lead"]] = fields["sqi_db_x10"]
        got = [event for event in events[index] if event[0] in _KINDS]
        if difference := in_sequence("measure", list(stage.step(block)), got, lambda e: e[1]):
            return difference
        if stage.findings() != set(findings):
            return Difference("measure", block.now, sorted(stage.findings()), findings)
    return None

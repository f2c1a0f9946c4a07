"""A probe that records the thesis's two AF verdicts as [time, markov, predictive] on a change."""

import json

from micropython import const

from monitor.pipeline import Monitor

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import BinaryIO


def attach(monitor: Monitor, file: "BinaryIO") -> None:
    atrial, block = monitor.rhythm.atrial, monitor.block
    verdicts = [False, False]

    def record() -> None:
        if block.beats and verdicts != [atrial.by_markov, atrial.by_prediction]:
            verdicts[:] = [atrial.by_markov, atrial.by_prediction]
            file.write(json.dumps([block.now] + verdicts).encode() + b"\n")

    monitor.stages.append(("probe", record))

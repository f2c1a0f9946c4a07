"""A probe that records what the three beat models and the AF detector are shown, for training."""

import struct

from micropython import const
from probing import after

from monitor.detect.lead_detector import LeadDetector
from monitor.detect.search import Search
from monitor.morphs import QUALITY
from monitor.network import Network
from monitor.pipeline import Monitor

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any, BinaryIO

_ROW = "<Bh3i80s"  # The model, its output, three facts and the features.


def attach(monitor: Monitor, file: "BinaryIO") -> None:
    monitor.measure = None
    del monitor.stages[after(monitor, "quality") :]
    networks = (monitor.leads[0].detector._network, monitor.search._network)
    times = [0, -1, -1]
    run, describe, judge = Network.run, LeadDetector._describe, Search._judge

    def recorded_run(self: Network, features: bytearray) -> int:
        output = run(self, features)
        if self in networks:
            model = networks.index(self)
        else:
            waiting = monitor.labeller._waiting
            assert waiting
            model, times[:] = 2, [waiting.time, waiting.cluster, waiting.certainty]
        file.write(struct.pack(_ROW, model, output, times[0], times[1], times[2], features))
        return output

    def timed_describe(self: LeadDetector, *arguments: "Any") -> None:
        lead_candidate, row = arguments[:2]
        times[:2] = lead_candidate.time, self.morphs.rows[row + QUALITY]
        describe(self, *arguments)

    def timed_judge(self: Search, *arguments: "Any") -> bool:
        times[:] = [candidate.time if candidate else -1000 for candidate in arguments[:3]]
        return judge(self, *arguments)

    def record_beats(block: "Any") -> None:
        for index, beat in enumerate(block.beats):
            inputs = (beat.p_wave + 128,) + tuple(monitor.quality.similarities[index])
            facts = beat.time, beat.interval, ord(beat.label)
            file.write(struct.pack(_ROW, 3, 0, *facts, bytes(min(x, 255) for x in inputs)))

    monitor.stages.append(("probe", record_beats))
    for owner, name, method in (
        (Network, "run", recorded_run),
        (LeadDetector, "_describe", timed_describe),
        (Search, "_judge", timed_judge),
    ):
        setattr(owner, name, method)

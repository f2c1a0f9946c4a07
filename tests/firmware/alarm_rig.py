"""Quality, rhythm and alarms, fed with made-up beats instead of a signal.

Run as a script, it plays the JSON on standard input and prints what happened as JSON.
"""

import json
import random
import sys

from monitor.alarm.machine import Alarms
from monitor.clock import CLOCK_MASK, samples
from monitor.quality.stage import Quality
from monitor.rhythm.stage import Rhythm
from monitor.settings import Settings
from monitor.signals import TRACE_MASK, TRACE_ZERO, Beat, Block, Trace

BLOCKS_PER_MINUTE = 800
_DELAY = 135
_SHAPES = {"V": (-1500, 24), "W": (1800, 28)}  # Height in uV, half width in samples.


class Rig:
    def __init__(self, start=0, **values):
        self.settings = Settings(values)
        self.block = Block(start)
        self.trace = Trace()
        self.events = []
        self.raised = {}
        self.noise_uv = self.blocks = 0
        self.quality = Quality(self.settings, [self.trace], self._emit)
        self.rhythm = Rhythm(self.settings, [self.trace], self.quality, self._emit)
        self.alarms = Alarms(self.settings, self.quality, self.rhythm, self._emit)
        self.alarms.watch(self.raised)
        self._start, self._last, self._due, self._drawn = start, 0, [], []

    def _emit(self, kind, time, fields):
        self.events.append((self.blocks, kind, time, fields))

    def names(self, kind="alarm"):
        """Of those that came on, in order."""
        fields = [event[3] for event in self.events if event[1] == kind]
        return [each["name"] for each in fields if each.get("state", "on") == "on"]

    def beats(self, labels, interval_ms=800, predicted_ms=800):
        """W is a ventricular beat of a second cluster."""
        for label in labels:
            interval = max(samples(interval_ms), 27 * self.blocks + 30 - self._last)
            self._last += interval
            beat = Beat((self._start + self._last) & CLOCK_MASK, interval)
            beat.label = "V" if label == "W" else label
            beat.cluster, beat.predicted = ord(label), samples(predicted_ms)
            beat.ventricular = 80 if beat.label == "V" else -160
            self._due.append((self._last, beat))
            self._drawn = self._drawn[-2:] + [(self._last,) + _SHAPES.get(label, (1000, 10))]
            while 27 * self.blocks < self._last - 27:
                self.step()

    def wait(self, seconds):
        for _ in range(round(seconds * 40 / 3)):
            self.step()

    def step(self):
        block, first = self.block, 27 * self.blocks
        for t in range(first, first + 27):
            uv = random.randint(-self.noise_uv, self.noise_uv)
            for centre, height, half in self._drawn:
                uv += height * max(0, half - abs(t - centre)) // half
            self.trace.smooth[(self._start + t) & TRACE_MASK] = TRACE_ZERO + uv
        block.now = (block.now + 27) & CLOCK_MASK
        block.beats, block.latest_qrs = [], None
        while self._due and self._due[0][0] + _DELAY <= first + 27:
            block.beats.append(self._due.pop(0)[1])
            block.latest_qrs = block.beats[-1].time
        self.quality.step(block)
        self.rhythm.step(block)
        self.step_alarms()

    def step_alarms(self, blocks=1):
        """The alarm machine alone, for findings put in `raised`."""
        for _ in range(blocks):
            self.alarms.step(self.block)
            self.blocks += 1

    def flash(self, name, then_seconds=10):
        self.raised[name] = "test"
        self.step_alarms()
        del self.raised[name]
        self.step_alarms(round(then_seconds * 40 / 3))


def _play(rig, action, *values):
    if action in ("beats", "wait", "step_alarms"):
        getattr(rig, action)(*values)
    elif action in ("acknowledge", "pause_audio"):
        getattr(rig.alarms, action)()
    elif action == "set":
        rig.settings.set(*values)
        rig.alarms.review()
    elif action == "noise":
        rig.noise_uv = values[0]
    elif action == "lost":
        rig.block.lost = values[0]
    elif action == "find":
        rig.raised.clear()
        rig.raised.update(values[0])
        rig.rhythm.withheld.clear()
        rig.rhythm.withheld.update(values[1])
        rig.quality.gate_closed, rig.quality.gate_reason = values[2], "noise"


if __name__ == "__main__":
    random.seed(1)
    rig, states = Rig(), []
    for step in json.load(sys.stdin):
        _play(rig, *step)
        alarms = rig.alarms
        signals = alarms.lamp, alarms.flashing, alarms.tone
        states.append({"active": list(alarms.active), "shown": alarms.shown(), "signals": signals})
    print(json.dumps({"states": states, "events": rig.events, "settings": Settings().values()}))

"""Rhythm: heart rate, and every condition that can be read from the beats and the waveform."""

from monitor.clock import elapsed, samples
from monitor.rhythm.ectopy import Ectopy
from monitor.rhythm.findings import TICK_BLOCKS, Findings
from monitor.rhythm.rate import HeartRate


class Rhythm:
    def __init__(self, settings, traces, quality, emit) -> None:
        self._found = Findings()
        self.findings = self._found.reasons
        self.withheld = {}
        self.heart_rate = None
        self.pvc_rate = 0
        self.atrial_fibrillation = False
        self._settings, self._emit = settings, emit
        self._rate = HeartRate()
        self._ectopy = Ectopy(settings, self._found)
        self._all = (1 << len(traces)) - 1
        self._silence = 0
        self._tick = TICK_BLOCKS
        self._second = 360

    def relearn(self) -> None:
        self._ectopy.clear()

    def step(self, block) -> None:
        self._silence = min(self._silence + 27, 100000)
        if block.lost & self._all == self._all:
            self._silence = 0
            self._rate.clear()
            self._ectopy.clear()
        if block.latest_qrs is not None:
            self._silence = elapsed(block.now, block.latest_qrs)
        found, settings = self._found, self._settings
        for beat in block.beats:
            if beat.interval:
                self._rate.add(beat.interval)
            self._ectopy.add(beat, False)
            if self._ectopy._run_beats >= settings.vtach_beats and "salvo" in self.findings:
                found.hold("vtach", 8, "%d ventricular beats", settings.vtach_beats)
        self._tick -= 1
        if not self._tick:
            self._tick = TICK_BLOCKS
            found.tick()
            rate = self._rate.bpm
            if self._silence > samples(settings.asystole_ms + 500):
                self._rate.clear()
                rate = 0
                found.hold("asystole", 2, "no beat for %d ms", settings.asystole_ms)
            elif rate and rate < settings.extreme_brady:
                found.hold("extreme_brady", 8, "%d bpm", rate)
            elif rate and rate > settings.extreme_tachy:
                found.hold("extreme_tachy", 8, "%d bpm", rate)
            self.heart_rate = rate
        self._second -= 27
        if self._second <= 0:
            self._second += 360
            self._emit("vitals", block.now, {"hr": self.heart_rate, "pvc_rate": self.pvc_rate})

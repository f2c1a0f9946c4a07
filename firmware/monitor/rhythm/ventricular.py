"""Ventricular tachycardia and fibrillation."""


class Ventricular:
    def __init__(self, settings, survey, pulse, found, doubted) -> None:
        self._settings, self._survey, self._pulse = settings, survey, pulse
        self._found, self._doubted = found, doubted
        self._run = []
        self._score = 0

    def add(self, beat, likeness) -> None:
        self._run = self._run[-20:] + [beat.interval] if beat.label == "V" else []
        n = self._settings.vtach_beats
        if len(self._run) >= n and sum(self._run[1 - n :]) < 216 * (n - 1):
            self._found.hold("vtach", 8, "%d ventricular beats", n)

    def consider(self, blind: bool) -> None:
        self._score = max(0, min(200, self._score + max(-48, min(48, self._survey.ventricular))))
        if self._score >= 120:
            self._found.hold("vfib" if self._survey.fibrillation > 0 else "vtach", 8, "waveform")

"""Pacer pulses that no QRS complex follows."""

from micropython import const

from monitor.clock import elapsed

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.rhythm.conditions import Conditions
    from monitor.settings import Settings

_PAIRED = const(126)  # 350 ms: from an atrial pulse to the ventricular one.
_NEAR = const(150)  # A pulse this soon after a beat cannot capture, and one this far before it has.
_DECIDED = const(540)  # By this age the detector has reported any such beat.
_STEADY = const(3)  # Equal intervals in a row, which noise does not keep,
_TRUSTED_PULSES = const(16)  # vouch for this many pulses.
_HOLD_TICKS = const(27)  # 10 s


class Pacing:
    """Spikes count as pacing if `paced` is set, once they have come like clockwork, or once the
    detector has refused one.
    """

    def __init__(self, settings: "Settings", active: "Conditions") -> None:
        self.pulses: list[int] = []  # Times of those not yet judged, oldest first.
        self._settings, self._active = settings, active
        self._beats = [0, 0, 0, 0]  # The latest times.
        self._last = self._interval = self._steady = self._trusted = 0
        self._failures = 0  # A bit for each of the last four pulses.

    def on_pulse(self, time: int, sure: bool) -> None:
        """The blanker and the detector may both report one pulse. Of a pair, the later counts."""
        if sure:
            self._trusted = _TRUSTED_PULSES
        pulses = self.pulses
        for index, other in enumerate(pulses):
            if -_PAIRED < elapsed(time, other) < _PAIRED:
                if elapsed(time, other) > 0 and self._settings.paced | self._trusted:
                    pulses[index] = time
                return
        if not pulses or elapsed(time, pulses[-1]) > 0:
            pulses.append(time)

    def on_qrs(self, time: int) -> None:
        beats = self._beats
        beats[0], beats[1], beats[2], beats[3] = time, beats[0], beats[1], beats[2]

    def on_signal_lost(self) -> None:
        if self.pulses:
            self.pulses.clear()

    def tick(self, now: int) -> None:
        if elapsed(now, self.pulses[0]) < _DECIDED:
            return
        time = self.pulses.pop(0)
        interval, self._last = elapsed(time, self._last), time
        steady = abs(interval - self._interval) <= 3 and interval < 1080
        self._interval, self._steady = interval, self._steady + 1 if steady else 0
        if self._steady >= _STEADY:
            self._steady, self._trusted = _STEADY, _TRUSTED_PULSES
        elif self._trusted:
            self._trusted -= 1
        failed = elapsed(self._beats[3], time) < 0
        for beat in self._beats:
            if -_NEAR < elapsed(beat, time) < _NEAR:
                failed = False
        self._failures = (self._failures << 1 | failed) & 15
        if failed and self._failures > 1 and self._settings.paced | self._trusted:
            self._active.hold("no_capture", _HOLD_TICKS, "pacer pulses that no QRS complex follows")

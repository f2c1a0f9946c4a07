"""The ordinary limits of the heart rate on show, and pauses."""

from micropython import const

from monitor.settings import RATE_LIMITS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.rhythm.conditions import Conditions
    from monitor.settings import Settings

_DELAY_S = const(4)  # With the time that the average takes to cross a limit, under 10 s.
_MARGIN_BPM = const(5)  # An alarm goes on while the rate hovers this close to its limit,
_HOVER_S = const(60)  # but for no longer than this.
_PAUSE_TICKS = const(8)


class RateLimits:
    def __init__(self, settings: "Settings", active: "Conditions") -> None:
        self._settings, self._active = settings, active
        self._name = ""
        self._seconds = self._hover_s = 0

    def each_second(self, bpm: "int | None") -> None:
        """Asystole and an unknown rate have alarms of their own."""
        name, limit, settings = "", 0, self._settings
        if bpm and bpm > settings.hr_high:
            name, limit = "hr_high", settings.hr_high
        elif bpm and bpm < settings.hr_low:
            name, limit = "hr_low", settings.hr_low
        elif bpm and self._seconds == _DELAY_S and self._hover_s < _HOVER_S:
            self._hover_s += 1
            if abs(bpm - getattr(settings, self._name)) < _MARGIN_BPM:
                return
        self._hover_s = 0
        if name != self._name:
            self._active.drop(self._name)
            self._name, self._seconds = name, 0
        if name and self._seconds < _DELAY_S:
            self._seconds += 1
            if self._seconds == _DELAY_S:
                self._active.hold(name, 0, "%d bpm; the limit is %d", bpm, limit)

    def add(self, interval: int) -> None:
        """A pause is known when the beat that ends it comes, if no high alarm has it by then."""
        interval_ms, reasons = interval * 25 // 9, self._active.reasons
        if interval_ms >= self._settings.pause_ms and not (
            "asystole" in reasons or "extreme_brady" in reasons or "vfib" in reasons
        ):
            self._active.hold("pause", _PAUSE_TICKS, "no beat for %d ms", interval_ms)

    def describe(self, name: str, fields: dict) -> None:
        for pair in RATE_LIMITS:
            if name in pair:
                fields["low"], fields["high"] = (getattr(self._settings, key) for key in pair)
                fields["value"] = self._active.values.get(name)

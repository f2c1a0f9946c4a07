"""Keeps a condition that comes often from flooding the recorder and the nurse (Schluter 9.4)."""

import micropython
from micropython import const

from monitor.alarm.table import FLAGS, GROUPS
from monitor.settings import ALL_STRIPS
from monitor.signals import filled

_ONE = const(256)  # Running rates count in 256ths of an episode an hour.
_MOST = const(0xFF00)


@micropython.viper
def _age(rates: ptr16, minutes: ptr8, quiet: ptr8, count: int):
    for rank in range(count):
        rates[rank] -= (rates[rank] + 63) >> 6
        if minutes[rank]:
            minutes[rank] -= 1
        if quiet[rank]:
            quiet[rank] -= 1


class Inhibition:
    """A running rate for each alarm, and the minutes for which each is still inhibited."""

    def __init__(self) -> None:
        self.inhibited_minutes = bytearray(len(FLAGS))
        self.quiet_minutes = bytearray(len(FLAGS))  # It has sounded, and will not again so soon.
        self._rates = filled("H", len(FLAGS))

    def silences(self, rank: int) -> bool:
        return self.inhibited_minutes[rank] + self.quiet_minutes[rank] > 0

    def per_hour(self, rank: int) -> int:
        return (self._rates[rank] + _ONE // 2) // _ONE

    def count(self, rank: int) -> None:
        self._rates[rank] = min(self._rates[rank] + _ONE, _MOST)

    def spend(self, rank: int, wanted_per_hour: int) -> None:
        """A strip was made. If it was the last of the ration, inhibit it and its lesser kin."""
        if wanted_per_hour >= ALL_STRIPS or self._rates[rank] <= (wanted_per_hour - 1) * _ONE:
            return
        minutes = self.inhibited_minutes
        for other in range(rank + 1):
            if other == rank or FLAGS[other] & FLAGS[rank] & GROUPS:
                minutes[other] = max(minutes[other], 60 // wanted_per_hour)

    def pass_minute(self) -> None:
        _age(self._rates, self.inhibited_minutes, self.quiet_minutes, len(FLAGS))

"""Which leads can be measured."""

from micropython import const

from monitor.clock import SAMPLES_PER_BLOCK, elapsed

_WINDOW_SAMPLES = const(220)  # A lead must have had signal since this long before a beat.
_SWAP_BLOCKS = const(14)  # With every lead off for 1 s, the patient may have changed.
_CLEAR_DB_X10 = const(60)
_ANY_DB_X10 = const(-1000)

# What `follow` finds.
UNCHANGED = const(0)
ALL_OFF = const(1)
ONE_RETURNED = const(2)
ALL_RETURNED = const(3)


class Leads:
    """Lists of leads, which change only in `follow` and `grade`."""

    def __init__(self, sqi_db_x10: "list[int | None]") -> None:
        self.sqi_db_x10 = sqi_db_x10
        self.connected: list[int] = []  # They had signal throughout the last beat that had any.
        self.clear: list[int] = []  # Those of them that reach 6 dB.
        self.usable: list[int] = []  # If one does, those with more signal than noise; or else all.
        self.noisy = False  # Every one of them is known to have more noise than signal.
        self.disturbed = True  # The next beat needs `follow`.
        self.off_blocks = 0  # Blocks with no lead at all, since the last beat with one.
        self._lost_at: list[int | None] = [None] * len(sqi_db_x10)

    def note_loss(self, lost: int, now: int) -> None:
        self.disturbed = True
        for lead in range(len(self._lost_at)):
            if lost >> lead & 1:
                self._lost_at[lead] = now
        if lost + 1 == 1 << len(self._lost_at) and self.off_blocks < _SWAP_BLOCKS:
            self.off_blocks += 1

    def on(self, lead: int, now: int) -> bool:
        lost_at = self._lost_at[lead]
        return lost_at is None or elapsed(now, lost_at) > SAMPLES_PER_BLOCK

    def follow(self, centre: int) -> int:
        """Find the leads that had signal throughout a beat."""
        connected, change = [], UNCHANGED
        for lead, lost_at in enumerate(self._lost_at):
            if lost_at is None or elapsed(centre, lost_at) > _WINDOW_SAMPLES:
                self._lost_at[lead] = None
                connected.append(lead)
                if lead not in self.connected:
                    change = ONE_RETURNED
        if not connected:
            return ALL_OFF
        if self.off_blocks == _SWAP_BLOCKS:
            change = ALL_RETURNED
        self.connected, self.off_blocks = connected, 0
        self.disturbed = len(connected) < len(self._lost_at)
        self.grade()
        return change

    def grade(self) -> None:
        """Call when the signal quality has changed."""
        self.clear = self._reaching(_CLEAR_DB_X10)
        self.usable = self._reaching(0) if self.clear else self.connected
        self.noisy = not (self.clear or self._reaching(0)) and bool(self._reaching(_ANY_DB_X10))

    def _reaching(self, db_x10: int) -> "list[int]":
        ratios = self.sqi_db_x10
        return [n for n in self.connected if (sqi := ratios[n]) is not None and sqi >= db_x10]

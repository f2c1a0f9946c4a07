"""The time on stored entries. A board has no battery, so it may not know the time of day."""

from monitor.record import entries


class Timebase:
    """`now` counts seconds of monitoring, and only grows: after a power cut, from the last stored.

    The time of day is in seconds of local time since 2020, or 0 until someone sets it.
    """

    def __init__(self) -> None:
        self.now = 0
        self.powered_on = 0
        self.admitted = 0  # When this patient's monitoring began.
        self.wall_offset = 0

    def local(self) -> int:
        """What the screen's clock shows: the time of day, or else the time since admission."""
        return self.now + (self.wall_offset or -self.admitted)

    def stamp(self, kind: str, payload: "bytes | bytearray | memoryview", ago_s: int = 0) -> bytes:
        time_s = self.now - ago_s
        return entries.pack(kind, time_s, self.wall_offset and time_s + self.wall_offset, payload)

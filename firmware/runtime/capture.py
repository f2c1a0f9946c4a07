"""What a board's way of sampling has to offer."""

from micropython import const

from drivers.ads1293 import FRAME_BYTES, NO_ACCESS, REGISTER_BYTES
from monitor.clock import FRAMES_PER_BLOCK

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from drivers.ads1293 import ADS1293

BLOCK_MS = const(75)
FRAMES_BYTES = FRAMES_PER_BLOCK * FRAME_BYTES
SLOT_BYTES = FRAMES_BYTES + REGISTER_BYTES


class Capture:
    """A ring of slots, each 40 frames and then the registers as read after the last of them."""

    def __init__(self, chip: "ADS1293", slot_count: int) -> None:
        self.chip = chip  # Not to be used between start() and stop().
        self.ring = bytearray(slot_count * SLOT_BYTES)
        view = memoryview(self.ring)
        self.slots = [
            (view[at : at + FRAMES_BYTES], view[at + FRAMES_BYTES : at + SLOT_BYTES])
            for at in range(0, len(view), SLOT_BYTES)
        ]
        self.frames, self.registers = self.slots[0]  # Of the block last taken,
        self.lost = 0  # and how many of its conversions are missing.
        self.due_ms = 0  # The ticks_ms() at which to look for the next block.
        self.access = NO_ACCESS

    def start(self) -> None:
        """Start the chip, which is set up, and capture from its first conversion."""
        raise NotImplementedError

    def stop(self) -> None:
        """Stop capturing and stop the chip. Harmless if they are stopped."""
        raise NotImplementedError

    def take(self) -> int:
        """Move to the oldest waiting block, if any. Returns how many were waiting."""
        raise NotImplementedError

    def repeat(self, access: int) -> None:
        """From now on, make this 16-clock access once a block."""
        self.access = access

"""What the stages hand to one another."""

from array import array

from micropython import const

from monitor.clock import CLOCK_MASK, SAMPLES_PER_BLOCK

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from monitor.detect.search import Candidate

    Stage = Callable[["Block"], None]
    Steps = Generator[None, "Block", None]
    Emit = Callable[[str, int, dict], None]

TRACE_SAMPLES = const(1024)  # 2.84 s
TRACE_MASK = const(1023)
TRACE_ZERO = const(32768)  # Viper loads are unsigned, so traces store microvolts plus this.

# Flags that come with each block of frames. Bit n of a field stands for lead n.
LEAD_OFF_SHIFT = const(0)  # An electrode is off, or the amplifier is at a rail.
OUT_OF_RANGE_SHIFT = const(4)  # The input passed 400 mV, which the chip converts as 0 V.
GAP = const(0x100)  # The board lost conversions; the frames mean nothing.


def filled(typecode: str, length: int, value: int = 0) -> array:
    """A new array of one value, made without a temporary list."""
    made = array(typecode, range(length))
    for index in range(length):
        made[index] = value
    return made


def started(steps: "Steps") -> "Stage":
    """Make a stage of a generator that loops on `block = yield`.

    Its locals last from block to block, and a local costs a tenth of an attribute.
    """
    next(steps)
    return steps.send


class Trace:
    """The last 2.84 s of one lead. The sample at time t is at index `t & TRACE_MASK`."""

    def __init__(self) -> None:
        self.wide = filled("H", TRACE_SAMPLES, TRACE_ZERO)  # 0.04 to 100 Hz, without mains
        self.smooth = filled("H", TRACE_SAMPLES, TRACE_ZERO)  # 0.9 to 30 Hz, aligned with `wide`


class Beat:
    """A labelled heartbeat. Times and durations are in samples."""

    def __init__(self, time: int, interval: int) -> None:
        self.time = time  # The main peak of the QRS complex.
        self.interval = interval  # Since the beat before; 0 at the start and across lost signal.
        self.predicted = 0  # The interval that a normal beat would have had; 0 if unknown.
        self.label = "Q"  # N, S, V, F, / (paced) or Q (unknown)
        self.cluster = 0  # The number of its cluster of shapes.
        self.lead = 0  # The clearest lead at the time, to which the rest refers.
        self.centre = time  # The centre of the slope energy: steady, for aligning beats.
        self.width = 0  # Of the QRS complex.
        self.height_uv = 0  # Peak to peak.
        self.certainty = 0  # That it is a beat at all: log odds times 16.
        self.ventricular = 0  # That it is ventricular: log odds times 16.
        self.p_wave = 0  # Correlation of its P region with the normal beats', -100 to 100.


class Block:
    """What the stages know about the latest 75 ms. One instance is refilled for every block."""

    def __init__(self, now: int) -> None:
        self.frames = bytearray()
        self.flags = 0
        self.now = now  # One past the newest sample in the traces.
        self.lost = 0  # Bit n: lead n had no signal, and its trace only coasts.
        self.spikes = 0  # Pacer pulses found and blanked.
        self.spike_time = 0  # Of the last.
        self.pulse: array | None = None  # Three unsigned 16-bit samples at 40 Hz.
        self.flutter = False  # The morphs are a run of wide, even, alternating waves.
        self.fibrillating = False  # The atria are. The labeller reads this a block later.
        self.latest_qrs: int | None = None  # Time of a QRS complex detected in this block.
        self.undecided: list[Candidate] = []  # The detector's newest candidates, in order.
        self.pacer_pulse: int | None = None  # Time of one that the detector has just refused.
        self.faint = False  # It has met a complex that it can neither trust nor rule out.
        self.beats: list[Beat] = []  # Labelled in this block, up to 1.5 s after they happened.


def advance(now: int) -> "Steps":
    """Begin each block, whose frames and flags are in place."""
    step, mask = SAMPLES_PER_BLOCK, CLOCK_MASK
    while True:
        block = yield
        block.now = now = (now + step) & mask
        block.lost = block.spikes = 0
        block.flutter = False

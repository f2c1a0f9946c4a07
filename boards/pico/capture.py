"""Capture without the processor, so that neither a collection nor a flash write loses a frame.

One pair of DMA channels feeds PIO a list of SPI accesses, round and round. Another pair carries
what it reads into the ring. No interrupt is used.
"""

# PIO's assembler supplies its own names.
# ruff: noqa: F821
# pyright: reportUndefinedVariable=false, reportUnusedExpression=false

from array import array
from time import ticks_ms

import micropython
import rp2
from machine import Pin
from micropython import const
from uctypes import addressof

from drivers import ads1293
from monitor.clock import FRAMES_PER_BLOCK
from runtime.capture import BLOCK_MS, SLOT_BYTES, Capture

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_SLOTS = const(12)  # 0.9 s: twice the slowest flash erase, or a stuck USB write and a fast erase.
_PIO_HZ = const(8_000_000)  # Four cycles a bit.
_DMA_BASE = const(0x50000000)
_WRITE_ADDRESS_TRIGGER = const(0x2C)
_READ_ADDRESS_TRIGGER = const(0x3C)
_PIO0_TX0 = const(0)
_PIO0_RX0 = const(4)

_POLLED_MS = const(0)  # State slots.
_FILLING_SLOT = const(1)
_TAKEN_SLOT = const(2)
_WAITING = const(3)
_OVERWRITTEN = const(4)  # How many of those waiting.
_LOST = const(5)
_DUE_MS = const(6)


def _access(sent: int, sent_bits: int, read_bytes: int = 0, on_data_ready: bool = False) -> int:
    """From the top bit: wait (1), bits to send less one (4), bits to read (11), what to send."""
    return on_data_ready << 31 | sent_bits - 1 << 27 | read_bytes << 19 | sent << 16 - sent_bits


def _assemble(data_ready: int) -> "Any":
    low, high = rp2.PIO.OUT_LOW, rp2.PIO.OUT_HIGH

    @rp2.asm_pio(out_init=low, sideset_init=low, set_init=high, autopush=True)
    def make_access() -> None:
        pull()
        out(x, 1)
        jmp(not_x, "select")
        wait(1, gpio, data_ready)
        wait(0, gpio, data_ready)
        label("select")
        set(pins, 0)  # pyright: ignore[reportCallIssue]
        out(y, 4)
        out(x, 11)
        label("send")
        out(pins, 1).side(0)[1]
        jmp(y_dec, "send").side(1)[1]
        jmp("more").side(0)
        label("read")
        in_(pins, 1).side(1)[1]
        label("more")
        jmp(x_dec, "read").side(0)[1]
        set(pins, 1)  # pyright: ignore[reportCallIssue]

    return make_access


@micropython.viper
def _advance(state: ptr32, bytes_left: int, now_ms: int) -> int:
    """Follow the DMA, which has one more than `bytes_left` to go in the ring, and take a slot."""
    slot_bytes = int(SLOT_BYTES)
    block_ms = int(BLOCK_MS)
    ticks_mask = (int(1) << 30) - 1
    filling = (2 * _SLOTS - 1 - bytes_left // slot_bytes) % _SLOTS
    arrived = (filling + _SLOTS - state[_FILLING_SLOT]) % _SLOTS
    unseen_ms = ((now_ms - state[_POLLED_MS]) & ticks_mask) - arrived * block_ms
    state[_FILLING_SLOT] = filling
    state[_POLLED_MS] = now_ms
    waiting = state[_WAITING] + arrived
    while unseen_ms > _SLOTS // 2 * block_ms:  # The DMA has been right round, unobserved.
        unseen_ms -= _SLOTS * block_ms
        waiting += _SLOTS
    if waiting - state[_OVERWRITTEN] >= _SLOTS - 1:
        state[_OVERWRITTEN] = waiting
    if waiting <= 1:  # Ten bytes come every 1.875 ms, and the registers right after the last.
        now_ms += ((bytes_left + slot_bytes) % slot_bytes * 3 >> 4) - 7
    state[_DUE_MS] = now_ms & ticks_mask
    if waiting:
        state[_WAITING] = waiting - 1
        state[_TAKEN_SLOT] = (state[_TAKEN_SLOT] + 1) % _SLOTS
        state[_LOST] = 0
        if state[_OVERWRITTEN]:
            state[_OVERWRITTEN] -= 1
            state[_LOST] = int(FRAMES_PER_BLOCK)
    return waiting


class _Circuit:
    """A DMA channel that works through a buffer, and a second that sends it back to the start."""

    def __init__(self, buffer: "Any", words: int, trigger_offset: int, **transfer: "Any") -> None:
        channel: Any = rp2.DMA()
        rewind: Any = rp2.DMA()
        self.channel, self._rewind = channel, rewind
        self._start = array("I", (addressof(buffer),))
        trigger = _DMA_BASE + 0x40 * channel.channel + trigger_offset
        once = rewind.pack_ctrl(inc_read=False, inc_write=False)
        rewind.config(read=self._start, write=trigger, count=1, ctrl=once)
        read, write = transfer.pop("read", buffer), transfer.pop("write", buffer)
        control = channel.pack_ctrl(chain_to=rewind.channel, **transfer)
        channel.config(read=read, write=write, count=words, ctrl=control, trigger=True)

    def close(self) -> None:
        """Before MicroPython 1.27, neither close() nor a soft reset stops a channel."""
        for channel in (self._rewind, self.channel):
            channel.ctrl = channel.pack_ctrl(enable=False)
            channel.active(0)
            channel.close()


class PioCapture(Capture):
    def __init__(
        self, chip: ads1293.ADS1293, sck: Pin, mosi: Pin, miso: Pin, cs: Pin, data_ready: int
    ) -> None:
        super().__init__(chip, _SLOTS)
        self._pins = sck, mosi, miso, cs
        Pin(data_ready, Pin.IN)
        self._program = _assemble(data_ready)
        frame = _access(ads1293.READ_FRAME, 8, ads1293.FRAME_BYTES, True)
        registers = _access(ads1293.READ_REGISTERS, 8, ads1293.REGISTER_BYTES)
        self._accesses = array("I", [frame] * FRAMES_PER_BLOCK + [registers, 0])
        self.repeat(ads1293.NO_ACCESS)
        self._machine: Any = rp2.StateMachine(0)
        self._circuits: list[_Circuit] = []

    def start(self) -> None:
        sck, mosi, miso, cs = self._pins
        machine = self._machine
        machine.init(
            self._program, _PIO_HZ, in_base=miso, out_base=mosi, sideset_base=sck, set_base=cs
        )
        machine.put(_access(ads1293.START, 16))
        inward = {"read": machine, "inc_read": False, "bswap": True, "treq_sel": _PIO0_RX0}
        outward = {"write": machine, "inc_write": False, "treq_sel": _PIO0_TX0}
        self._circuits = [
            _Circuit(self.ring, len(self.ring) // 4, _WRITE_ADDRESS_TRIGGER, **inward),
            _Circuit(self._accesses, len(self._accesses), _READ_ADDRESS_TRIGGER, **outward),
        ]
        self._filler = self._circuits[0].channel
        now_ms: Any = ticks_ms()
        self._state = array("i", (now_ms, 0, _SLOTS - 1, 0, 0, 0, 0))
        machine.active(1)

    def stop(self) -> None:
        self._machine.active(0)
        while self._circuits:
            self._circuits.pop().close()
        sck, mosi, _, cs = self._pins
        for pin, level in ((cs, 1), (sck, 0), (mosi, 0)):
            pin.init(Pin.OUT, value=level)
        self.chip.stop()

    @micropython.native
    def take(self) -> int:
        state = self._state
        waiting = _advance(state, 4 * self._filler.count - 1, ticks_ms())  # pyright: ignore
        self.due_ms = state[_DUE_MS]
        if waiting:
            self.frames, self.registers = self.slots[state[_TAKEN_SLOT]]
            self.lost = state[_LOST]
        return waiting

    def repeat(self, access: int) -> None:
        self._accesses[-1] = _access(access, 16)

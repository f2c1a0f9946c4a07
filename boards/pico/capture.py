"""Capture without the processor, so that neither a collection nor a flash write loses a frame.

One pair of DMA channels feeds PIO a list of SPI accesses, round and round. Another pair carries
what it reads into the ring. No interrupt is used.
"""

from array import array
from time import ticks_add, ticks_diff, ticks_ms

import rp2
from machine import Pin
from micropython import const
from runtime.capture import BLOCK_MS, SLOT_BYTES, Capture
from uctypes import addressof

from drivers import ads1293
from monitor.clock import FRAMES_PER_BLOCK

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


def _access(sent: int, sent_bits: int, read_bytes: int = 0, on_data_ready: bool = False) -> int:
    """From the top bit: wait (1), bits to send less one (4), bits to read (11), what to send."""
    return on_data_ready << 31 | sent_bits - 1 << 27 | read_bytes << 19 | sent << 16 - sent_bits


def _assemble(data_ready: int) -> "Any":
    low, high = rp2.PIO.OUT_LOW, rp2.PIO.OUT_HIGH

    @rp2.asm_pio(out_init=low, sideset_init=low, set_init=high, autopush=True)
    def make_access() -> None:
        # ruff: noqa: F821
        # pyright: reportUndefinedVariable=false, reportUnusedExpression=false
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


class _Circuit:
    """A DMA channel that works through a buffer, and a second that sends it back to the start."""

    def __init__(self, buffer: "Any", words: int, trigger_offset: int, **transfer: "Any") -> None:
        self.channel = channel = rp2.DMA()
        self._rewind = rewind = rp2.DMA()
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
        Pin(data_ready, Pin.IN, Pin.PULL_UP)
        self._program = _assemble(data_ready)
        frame = _access(ads1293.READ_FRAME, 8, ads1293.FRAME_BYTES, True)
        registers = _access(ads1293.READ_REGISTERS, 8, ads1293.REGISTER_BYTES)
        self._accesses = array("I", [frame] * FRAMES_PER_BLOCK + [registers, 0])
        self.repeat(ads1293.NO_ACCESS)
        self._machine = rp2.StateMachine(0)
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
        self._next = self._filling = self._waiting = self._overwritten = 0
        self._polled_ms = ticks_ms()
        machine.active(1)

    def stop(self) -> None:
        self._machine.active(0)
        while self._circuits:
            self._circuits.pop().close()
        sck, mosi, _, cs = self._pins
        for pin, level in ((cs, 1), (sck, 0), (mosi, 0)):
            pin.init(Pin.OUT, value=level)
        self.chip.stop()

    def take(self) -> int:
        now_ms = ticks_ms()
        bytes_left = 4 * self._filler.count - 1
        filling = (_SLOTS - 1 - bytes_left // SLOT_BYTES) % _SLOTS
        arrived = (filling - self._filling) % _SLOTS
        unseen_ms = ticks_diff(now_ms, self._polled_ms) - arrived * BLOCK_MS
        self._filling, self._polled_ms = filling, now_ms
        waiting = self._waiting + arrived
        if unseen_ms > _SLOTS * BLOCK_MS // 2:  # The DMA has been right round, unobserved.
            waiting += (2 * unseen_ms // (_SLOTS * BLOCK_MS) + 1) // 2 * _SLOTS
        if waiting - self._overwritten >= _SLOTS - 1:
            self._overwritten = waiting
        # Ten bytes come every 1.875 ms, and the registers straight after the last frame.
        wait_ms = 0 if waiting > 1 else max(1, (bytes_left % SLOT_BYTES - 40) * 3 >> 4)
        self.due_ms = ticks_add(now_ms, wait_ms)
        if waiting:
            self.frames, self.registers = self.slots[self._next]
            self._next = (self._next + 1) % _SLOTS
            self._waiting = waiting - 1
            self.lost = 0
            if self._overwritten:
                self._overwritten -= 1
                self.lost = FRAMES_PER_BLOCK
        return waiting

    def repeat(self, access: int) -> None:
        self._accesses[-1] = _access(access, 16)

"""A `machine` with the ESP32 port's limits, in front of the host's chip model.

Importing it, as a prelude of the simulated board, puts boards/esp32 in that board's place. The file
esp32.json in the working folder gives the wiring's folder and the freezes: [period, length] in ms.
"""

import json
import random
import select
import sys

import rig
import virtual_time

with open("esp32.json") as _file:
    _CASE = json.load(_file)
_S3 = _CASE["board"] == "esp32s3"
_USABLE = (
    set(range(0, 19)) | {21} | set(range(38, 49))
    if _S3
    else {
        0,
        2,
        4,
        5,
        12,
        13,
        14,
        15,
        16,
        17,
        18,
        19,
        21,
        22,
        23,
        25,
        26,
        27,
        32,
        33,
        34,
        35,
        36,
        39,
    }
)
_QUEUE_DEPTH = 8
_claimed = set()


def _require(condition, message):
    if not condition:
        raise ValueError(message)


def freq(hz):
    _require(hz in (20_000_000, 40_000_000, 80_000_000, 160_000_000, 240_000_000), "frequency")


class Pin:
    IN, OUT, PULL_UP, IRQ_FALLING = 1, 3, 2, 2

    def __init__(self, number, mode=None, pull=None, *, value=None):
        _require(number in _USABLE, "invalid pin")
        _require(number not in _claimed, "pin %d is wired twice" % number)
        _claimed.add(number)
        self.number, self.level = number, 1 if value is None else value
        self.input_only = not _S3 and number >= 34
        _require(not self.input_only or (mode != Pin.OUT and pull is None), "pin can only be input")

    def __call__(self, level=None):
        if level is None:
            return self.level
        self.level = level
        if self.number == wiring.ECG_CS:
            _chip.select(level)

    value = __call__

    def irq(self, handler=None, trigger=3):  # No `hard`.
        if self.number == wiring.ECG_DRDY:
            _chip.handler = handler


class SPI:
    def __init__(self, number, baudrate, *, sck, mosi, miso):
        _require(number in (1, 2), "SPI(%d) doesn't exist" % number)
        _require(not sck.input_only and not mosi.input_only, "pin can only be input")
        if sck.number == wiring.ECG_SCK:
            _require(baudrate <= 20_000_000, "too fast for the ADS1293")
            self.write, self.readinto = _chip.bus.write, _chip.bus.readinto

    def write(self, data):
        pass


class PWM:
    def __init__(self, pin, *, freq, duty_u16):
        _require(not pin.input_only, "pin can only be input")

    def freq(self, hz):
        pass

    def duty_u16(self, duty):
        pass


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin, *, atten):
        _require(pin.number in (range(1, 11) if _S3 else range(32, 40)), "not on ADC1")

    def read_u16(self):
        return 30000 + virtual_time.now_us // 25000 % 7


class Timer:
    def __init__(self, number):
        _require(0 <= number <= 3, "this port has no virtual timers")

    def init(self, *, period, callback):
        _chip.timer = [virtual_time.now_us + 1000 * period, 1000 * period, callback]

    def deinit(self):
        _chip.timer = None


class RTC:
    _memory = b""

    def memory(self, data=None):
        if data is None:
            return RTC._memory
        RTC._memory = data


class WDT:
    """It can be given another timeout, but never stopped."""

    deadline_us = None

    def __init__(self, *, timeout):
        WDT.timeout_us = 1000 * timeout
        self.feed()

    def feed(self):
        WDT.deadline_us = virtual_time.now_us + WDT.timeout_us


class _Chip:
    """The converter has no FIFO. Callbacks are late, and wait in a short queue during a freeze."""

    def __init__(self):
        self.bus = Bus(self._transfer)
        self.select = self.bus
        self.handler = self.timer = self._edge_us = None
        self._batch, self._frames = bytearray(400), b""
        self._frame = bytearray(10)
        self._queued = 0

    def _transfer(self, sent):
        if sent[0] == 0xD0:
            reply = b"\0" + self._frame
            self._frame[0] = 0
            return reply
        reply = rig.transfer(sent)
        if not rig.period_us:
            self._edge_us = None
        elif self._edge_us is None:
            self._edge_us, self._frames = virtual_time.now_us + 6 * rig.period_us, b""
        return reply

    def run(self, until_us):
        assert WDT.deadline_us is None or until_us < WDT.deadline_us, "the watchdog has bitten"
        period_ms, length_ms = _CASE["freeze"]
        while self._edge_us is not None and self._edge_us <= until_us:
            edge_us = virtual_time.now_us = max(virtual_time.now_us, self._edge_us)
            self._convert()
            thaw_us = (edge_us // (1000 * period_ms) + 1) * 1000 * period_ms
            if thaw_us - edge_us <= 1000 * length_ms:
                until_us = max(until_us, thaw_us)
                if self._edge_us is not None and self._edge_us <= thaw_us:
                    continue
                virtual_time.now_us = thaw_us
            virtual_time.now_us += random.randint(20, 900)
            while self._queued:
                self._queued -= 1
                self.handler(None)
            while self.timer and self.timer[0] <= virtual_time.now_us:
                self.timer[0] += self.timer[1]
                self.timer[2](None)

    def _convert(self):
        if not self._frames:
            self._frames = rig.ask("frames", "0", self._batch)
        self._edge_us = self._edge_us + rig.period_us if rig.period_us else None
        if self._frames:
            self._frame[:], self._frames = self._frames[:10], self._frames[10:]
            self._queued = min(_QUEUE_DEPTH, self._queued + 1) if self.handler else 0


class _UartPoll:
    """The REPL's UART always says that it is writable."""

    def register(self, stream, event):
        real = select.poll()
        real.register(stream, event)
        self.ipoll = real.ipoll if event == select.POLLIN else lambda _: (True,)


class _Esp32:
    @staticmethod
    def idf_heap_info(capabilities):
        """Each area's size, free bytes, largest free block and least free ever."""
        return [(120_000, 70_000, 65_536, 60_000), (15_000, 15_000, 14_000, 15_000)]


class _Select:
    POLLIN, POLLOUT, poll = select.POLLIN, select.POLLOUT, _UartPoll


_boards = sys.path[0].rsplit("/", 1)[0]
sys.path[0:0] = [_boards + "/" + _CASE["board"], _boards + "/esp32"]
sys.modules["machine"] = sys.modules[__name__]
sys.modules["select"] = _Select
sys.modules["esp32"] = _Esp32

import wiring  # noqa: E402

from bench.bus import Bus  # noqa: E402

random.seed(1)
_chip = _Chip()
virtual_time.on_sleep = _chip.run

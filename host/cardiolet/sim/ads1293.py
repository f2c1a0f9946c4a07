"""A register-level model of the ADS1293 (TI SNAS602C) with a recording on its electrodes.

The right arm is IN1. The recording's leads are the left arm (IN2) and left leg (IN3) against it,
and the chest (IN5) against the mean of those three. Pace channels and noise are not modelled.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cardiolet.formats.capture import blocks as captured
from cardiolet.recording import Capture, Recording, Signal
from cardiolet.sim import modulator

Bytes = NDArray[np.uint8]

ERRORS = slice(0x18, 0x1F)

_CONFIG, _FLEX_CH1_CN, _LOD_CN, _LOD_EN, _LOD_CURRENT = 0x00, 0x01, 0x06, 0x07, 0x08
_WILSON_EN1, _WILSON_CN, _OSC_CN, _AFE_RES, _AFE_SHDN_CN = 0x0D, 0x10, 0x12, 0x13, 0x14
_R2_RATE, _R3_RATE_CH1, _R1_RATE, _DIS_EFILTER, _DRDYB_SRC = 0x21, 0x22, 0x25, 0x26, 0x27
_CH_CNFG, _DATA_STATUS, _DATA_CH1_ECG, _REVID, _LAST, _DATA_LOOP = 0x2F, 48, 0x37, 0x40, 0x4F, 0x50
_LOD, _STATUS, _RANGE1 = 0, 1, 2  # Columns of the error registers.

_RESET = {
    **{_CONFIG: 0x02, _LOD_CN: 0x08, 0x17: 0x01, 0x1F: 0x03, _R2_RATE: 0x08, 0x28: 0x40},
    **{0x22: 0x80, 0x23: 0x80, 0x24: 0x80, 0x2D: 0x09, 0x2E: 0x33, _REVID: 0x01},
}
_WRITABLE = {*range(0x00, 0x16), 0x17, 0x1F, *range(0x21, 0x30)}
_LOCKED_WHILE_CONVERTING = {*range(0x11, 0x14), *range(0x21, 0x2A)}
_R2 = {0x01: 4, 0x02: 5, 0x04: 6, 0x08: 8}
_R3 = {0x01: 4, 0x02: 6, 0x04: 8, 0x08: 12, 0x10: 16, 0x20: 32, 0x40: 64, 0x80: 128}
_DRDYB_CHANNELS = {0x08: 0, 0x10: 1, 0x20: 2}
_SOURCES = ((0x30, 1), (0x31, 2), (0x33, 2), (0x35, 2), (0x37, 3), (0x3A, 3), (0x3D, 3))
_TEST_MV = {1: 200.0, 2: -200.0, 3: 0.0}
_SPAN_MV = 2 * 2400 / 3.5
_LEAD_PINS = (0x02, 0x04, 0x10)


@dataclass(frozen=True)
class Conversions:
    """A row per conversion: what a streaming read returns, and the error bits that it set."""

    frames: Bytes
    errors: Bytes


class Ads1293:
    """Like the chip, it silently ignores what it refuses, so only a read-back can tell."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self.position = 0
        """Conversions made of the recording, which stands still under the test signal."""
        self.unplugged: set[int] = set()
        """Pins, 1 to 5, whose electrodes are off whatever the recording says."""
        self.reset()

    def reset(self) -> None:
        """As after power-on, a pulse on RSTB or a dip in the supply."""
        self.registers = bytearray(_RESET.get(address, 0) for address in range(_LAST + 1))
        self._announced = 0

    def transfer(self, sent: bytes) -> bytes:
        """One access: the bytes on SDO while CSB is low and `sent` is on SDI."""
        if not sent:
            return b""
        reply = b"\0" + self.preview(sent[0], len(sent) - 1)
        for address, value in zip(_addresses(sent[0], len(sent) - 1), sent[1:], strict=False):
            if not sent[0] & 0x80:
                self._write(address, value)
            elif ERRORS.start <= address < ERRORS.stop:
                self.registers[address] = 0
        if sent[0] == 0x80 | _DATA_LOOP:
            self.registers[_DATA_STATUS] = 0
        return reply

    def preview(self, command: int, count: int) -> bytes:
        """What would follow `command` on SDO, without the effects of reading it."""
        if command == 0x80 | _DATA_LOOP:
            addresses = self._streamed()[:count]
        else:
            addresses = _addresses(command, count) if command & 0x80 else []
        return bytes(self.registers[address] for address in addresses).ljust(count, b"\0")

    @property
    def rate_hz(self) -> float:
        """How often DRDYB falls: 0 unless the clock runs and its source is converting."""
        registers = self.registers
        channel = _DRDYB_CHANNELS.get(registers[_DRDYB_SRC])
        started = registers[_CONFIG] & 0x07 == 0x01 and registers[_OSC_CN] & 0x06 == 0x04
        if channel is None or not started or not self._powered(channel):
            return 0.0
        modulator_hz = 204_800 if registers[_AFE_RES] >> 3 + channel & 1 else 102_400
        r1 = 2 if registers[_R1_RATE] >> channel & 1 else 4
        return modulator_hz / (r1 * self._decimation(channel))

    @property
    def testing(self) -> bool:
        """Whether every channel is on the test signal, and none on the electrodes."""
        return all(flex >> 6 for flex in self.registers[_FLEX_CH1_CN : _FLEX_CH1_CN + 3])

    def convert(self, count: int) -> Conversions:
        """The next conversions, without latching their errors; none if the chip is stopped."""
        rate_hz = self.rate_hz
        if not rate_hz:
            count = 0
        if count and self._recording.capture and not self.testing:
            return self._replay(self._recording.capture, count)
        # A register's values lie side by side, since they are written a register at a time.
        data = np.zeros((count, _REVID - _DATA_STATUS), dtype=np.uint8, order="F")
        errors = np.zeros((count, ERRORS.stop - ERRORS.start), dtype=np.uint8, order="F")
        if count:
            leads = modulator.convert(self._recording, rate_hz, self.position, count)
            self.position += 0 if self.testing else count
            for channel in filter(self._powered, range(3)):
                mv, out_of_range = self._channel(channel, leads)
                at = _DATA_CH1_ECG - _DATA_STATUS + 3 * channel
                data[:, at : at + 3] = self._encode(channel, mv)
                data[:, 0] |= 0x20 << channel
                errors[:, _RANGE1 + channel] = out_of_range
                errors[:, _STATUS] |= errors[:, _RANGE1 + channel] << 4 + channel
            errors[:, _LOD] = self._loose_pins(leads)
            errors[:, _STATUS] |= (errors[:, _LOD] > 0).astype(np.uint8) << 3
            self._announce_once(errors[:, _STATUS])
            self.registers[_DATA_STATUS:_REVID] = data[-1].tobytes()
        return Conversions(data[:, np.array(self._streamed(), dtype=int) - _DATA_STATUS], errors)

    def latch(self, errors: Bytes) -> None:
        """Set the error bits of some conversions, which then stay until they are read."""
        held = np.frombuffer(self.registers[ERRORS], dtype=np.uint8)
        self.registers[ERRORS] = (held | np.bitwise_or.reduce(errors, axis=0)).tobytes()

    def _replay(self, capture: Capture, count: int) -> Conversions:
        """Captured frames, with the error bits that give the same flags."""
        first, skipped = divmod(self.position, captured.FRAMES)
        blocks = capture.read_blocks(first, -(-(skipped + count) // captured.FRAMES))
        flags = np.repeat(blocks["flags"], captured.FRAMES)[:, np.newaxis] >> np.arange(3)
        errors = np.zeros((len(flags), ERRORS.stop - ERRORS.start), dtype=np.uint8)
        errors[:, _RANGE1 : _RANGE1 + 3] = (flags & 1) << 1 | flags >> 4 & 1
        self.position += count
        wanted = slice(skipped, skipped + count)
        return Conversions(captured.to_frames(blocks)[wanted], errors[wanted])

    def _write(self, address: int, value: int) -> None:
        locked = self.registers[_CONFIG] & 0x01 and address in _LOCKED_WHILE_CONVERTING
        if locked or address not in _WRITABLE:
            return
        rates = _R2 if address == _R2_RATE else _R3
        if _R2_RATE <= address < _R1_RATE and value not in rates:
            value = _RESET[address]
        self.registers[address] = value

    def _streamed(self) -> list[int]:
        enabled = (row for bit, row in enumerate(_SOURCES) if self.registers[_CH_CNFG] >> bit & 1)
        return [first + offset for first, size in enabled for offset in range(size)]

    def _powered(self, channel: int) -> bool:
        off = self.registers[_AFE_SHDN_CN] & 0x09 << channel
        return not off and not self.registers[_DIS_EFILTER] >> channel & 1

    def _decimation(self, channel: int) -> int:
        return _R2[self.registers[_R2_RATE]] * _R3[self.registers[_R3_RATE_CH1 + channel]]

    def _channel(
        self, channel: int, leads: modulator.Converted
    ) -> tuple[Signal | float, NDArray[np.bool_] | bool]:
        """Millivolts, and whether they are out of range."""
        flex = self.registers[_FLEX_CH1_CN + channel]
        if flex >> 6:
            return _TEST_MV[flex >> 6], False
        positive, negative = self._potential(flex >> 3 & 7), self._potential(flex & 7)
        if positive is None or negative is None:
            return 0.0, True
        weights = (positive - negative)[: leads.mv.shape[1]]
        used = np.flatnonzero(weights)
        mv = sum((leads.mv[:, lead] * (weights[lead] / 3) for lead in used), start=0.0)
        return mv, np.asarray(leads.out_of_range[:, used].any(axis=1))

    def _potential(self, pin: int) -> NDArray[np.int64] | None:
        """A pin's voltage in thirds of each lead, or None if it floats."""
        electrodes = {1: (0, 0, 0), 2: (3, 0, 0), 3: (0, 3, 0), 4: (0, 0, 0), 5: (1, 1, 3)}
        if pin in self.unplugged:
            return None
        if pin in electrodes:
            return np.array(electrodes[pin])
        buffers = self.registers[_WILSON_EN1 : _WILSON_EN1 + 3]
        if pin == 6 and self.registers[_WILSON_CN] == 0x01 and set(buffers) <= set(electrodes):
            return np.sum([electrodes[source] for source in buffers], axis=0) // 3
        return None

    def _encode(self, channel: int, mv: Signal | float) -> Bytes:
        gain = self._decimation(channel) ** 5
        full_scale = (gain << 24) >> gain.bit_length()
        codes = np.rint(np.atleast_1d(mv) * (full_scale / _SPAN_MV) + full_scale / 2)
        return codes.astype(">u4").view(np.uint8).reshape(-1, 4)[:, 1:]

    def _loose_pins(self, leads: modulator.Converted) -> NDArray[np.integer] | int:
        if self.registers[_LOD_CN] & 0x08 or not self.registers[_LOD_CURRENT]:
            return 0
        pins = np.array(_LEAD_PINS[: leads.loose.shape[1]], dtype=np.uint8)
        # The test current returns through the right leg.
        loose = 0x3F if 4 in self.unplugged else sum(1 << pin - 1 for pin in self.unplugged)
        if leads.loose.any():
            loose = leads.loose @ pins | loose
        return loose & self.registers[_LOD_EN]

    def _announce_once(self, status: Bytes) -> None:
        before = np.concatenate((np.array([self._announced], dtype=np.uint8), status[:-1]))
        self._announced = int(status[-1])
        status &= ~before


def _addresses(command: int, count: int) -> list[int]:
    first = command & 0x7F
    return [] if first > _LAST else [min(first + step, _LAST) for step in range(count)]

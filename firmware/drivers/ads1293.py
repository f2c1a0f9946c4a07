"""The TI ADS1293 ECG front end at 533.33 Hz. Section numbers are those of data sheet SNAS602C.

Electrodes: IN1 right arm, IN2 left arm, IN3 left leg, IN4 right leg (driven), IN5 chest.
Channels: 1 is lead I, 2 is lead II, 3 is the chest against the Wilson terminal.
"""

import time

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import SPI, Pin

FRAME_BYTES = const(10)  # Status, then three unsigned 24-bit channels, high byte first.
REGISTER_BYTES = const(48)  # Addresses 0x00 to 0x2F: every setting and every error flag.
READ_FRAME = const(0xD0)
READ_REGISTERS = const(0x80)
START = const(0x0001)  # Whole 16-clock accesses, for a board that makes them without this driver.
NO_ACCESS = const(0xC000)

_READ = const(0x80)
_CONFIG = const(0x00)
_FLEX_CH1_CN = const(0x01)
_LOD_EN = const(0x07)
_CMDET_EN = const(0x0A)
_OSC_CN = const(0x12)
_ERROR_LOD = const(0x18)
_ERROR_RANGE1 = const(0x1A)
_REVID = const(0x40)

_START_CON = const(0x01)
_ROW_BYTES = const(5)
_LIMBS = const(0x07)
_START_CLOCK = const(0x04)
_CRYSTAL_START_MS = const(15)
_DIF_HIGH = const(0x01)
_AT_A_RAIL = const(0x5E)
_RIGHT_ARM = const(0x01)
_LEAD_ELECTRODES = const(0x100402)  # Byte n: the pin mask of lead n's positive electrode.

# Address; its value with one, two and three leads; its bits that are not reserved. Reset values
# are listed too: the chip has no reset command, and may hold an earlier program's set-up.
_SETUP = (
    b"\x01\x11\x11\x11\xff"  # FLEX_CH1_CN: IN2 - IN1
    b"\x02\x19\x19\x19\xff"  # FLEX_CH2_CN: IN3 - IN1
    b"\x03\x00\x00\x2e\xff"  # FLEX_CH3_CN: IN5 - IN6
    b"\x04\x00\x00\x00\xff"  # FLEX_PACE_CN
    b"\x05\x00\x00\x00\x07"  # FLEX_VBAT_CN
    b"\x06\x00\x00\x00\x1f"  # LOD_CN: DC lead-off detection
    b"\x07\x03\x07\x17\x3f"  # LOD_EN: every electrode in use but the driven one
    b"\x08\x04\x04\x04\xff"  # LOD_CURRENT: 32 nA
    b"\x0a\x03\x07\x07\x3f"  # CMDET_EN: the limbs
    b"\x0b\x00\x00\x00\x07"  # CMDET_CN
    b"\x0c\x04\x04\x04\x7f"  # RLD_CN: drive IN4
    b"\x0d\x00\x00\x01\x07"  # WILSON_EN1
    b"\x0e\x00\x00\x02\x07"  # WILSON_EN2
    b"\x0f\x00\x00\x03\x07"  # WILSON_EN3
    b"\x10\x00\x00\x01\x03"  # WILSON_CN: the terminal onto IN6
    b"\x11\x00\x00\x00\x03"  # REF_CN
    b"\x12\x04\x04\x04\x07"  # OSC_CN: the crystal
    b"\x13\x07\x07\x07\x3f"  # AFE_RES: high resolution
    b"\x14\x24\x24\x00\x3f"  # AFE_SHDN_CN: channel 3 only for the 5-lead cable
    b"\x15\x00\x00\x00\x07"  # AFE_FAULT_CN
    b"\x21\x04\x04\x04\x0f"  # R2_RATE: 6
    b"\x22\x04\x04\x04\xff"  # R3_RATE_CH1: 8, and 102.4 kHz / (4 * 6 * 8) = 533.33 Hz
    b"\x23\x04\x04\x04\xff"  # R3_RATE_CH2
    b"\x24\x04\x04\x04\xff"  # R3_RATE_CH3
    b"\x25\x00\x00\x00\x07"  # R1_RATE: 4
    b"\x26\x00\x00\x00\x07"  # DIS_EFILTER
    b"\x27\x08\x08\x08\x3f"  # DRDYB_SRC: channel 1
    b"\x28\x40\x40\x40\x7f"  # SYNCB_CN
    b"\x29\x00\x00\x00\x03"  # MASK_DRDYB
    b"\x2f\x71\x71\x71\x7f"  # CH_CNFG: always all three channels, so that frames have one size
)


class ChipError(Exception):
    """The front end cannot be used. The message gives the finding and the remedy."""


@micropython.viper
def decode_flags(registers: ptr8, lead_count: int) -> int:
    """Bit n: lead n has an electrode off or an amplifier at a rail. Bit 4 + n: it passed 400 mV."""
    flags = 0
    loose = registers[_ERROR_LOD]
    for lead in range(lead_count):
        errors = registers[_ERROR_RANGE1 + lead]
        if loose & (_RIGHT_ARM | ((_LEAD_ELECTRODES >> (8 * lead)) & 0xFF)) or errors & _AT_A_RAIL:
            flags |= 1 << lead
        if errors & _DIF_HIGH:
            flags |= 0x10 << lead
    return flags


@micropython.viper
def are_frames(frames: ptr8, length: int) -> bool:
    """False if channel 1 is ever well past 400 mV, which only a fault on the bus can give."""
    at = 1
    while at < length and uint(frames[at] - 0x30) <= uint(0x93):
        at += FRAME_BYTES
    return at >= length


@micropython.viper
def is_running(registers: ptr8, lead_count: int) -> bool:
    """Whether these are the registers of a converting chip with our set-up."""
    setup = ptr8(_SETUP)
    wrong = registers[_CONFIG] & 0x07 ^ _START_CON
    for row in range(0, int(len(_SETUP)), _ROW_BYTES):
        if setup[row] != _CMDET_EN:
            wrong |= registers[setup[row]] & setup[row + 4] ^ setup[row + lead_count]
    return wrong == 0


def common_mode_access(registers: "bytearray | memoryview") -> int:
    """The write that keeps loose limbs out of the common mode, where they would drag the others."""
    limbs = registers[_LOD_EN] & _LIMBS
    wanted = limbs & ~registers[_ERROR_LOD] or limbs
    return NO_ACCESS if registers[_CMDET_EN] & _LIMBS == wanted else _CMDET_EN << 8 | wanted


class ADS1293:
    """One or two leads use the 3-lead set-up and three the 5-lead one (section 9.2)."""

    def __init__(self, spi: "SPI", cs: "Pin") -> None:
        self._spi, self._cs = spi, cs
        self._command = bytearray(1)
        self._value = bytearray(1)
        self._pair = bytearray(2)

    def read_into(self, command: int, buffer: "bytearray | memoryview") -> None:
        """One access: READ_FRAME or READ_REGISTERS, which also clears the error flags."""
        self._command[0] = command
        self._cs(0)
        try:
            self._spi.write(self._command)
            self._spi.readinto(buffer)
        finally:
            self._cs(1)

    def read(self, address: int) -> int:
        self.read_into(_READ | address, self._value)
        return self._value[0]

    def write(self, address: int, value: int) -> None:
        self._pair[0], self._pair[1] = address, value
        self._cs(0)
        try:
            self._spi.write(self._pair)
        finally:
            self._cs(1)

    def identify(self) -> None:
        revision = self.read(_REVID)
        if revision != 0x01:
            raise ChipError("no ADS1293 answers (REVID reads 0x%02X, not 0x01)" % revision)

    def configure(self, lead_count: int) -> None:
        """Stop converting, write the whole set-up and read it back."""
        self.stop()
        if self.read(_OSC_CN) & 0x07 != _START_CLOCK:
            self.write(_OSC_CN, 0)
            time.sleep_ms(_CRYSTAL_START_MS)
        for row in range(0, len(_SETUP), _ROW_BYTES):
            self.write(_SETUP[row], _SETUP[row + lead_count])
        registers = bytearray(REGISTER_BYTES)
        self.read_into(READ_REGISTERS, registers)
        for row in range(0, len(_SETUP), _ROW_BYTES):
            address, wanted = _SETUP[row], _SETUP[row + lead_count]
            if registers[address] & _SETUP[row + 4] != wanted:
                raise ChipError(
                    "ADS1293 register 0x%02X reads 0x%02X after writing 0x%02X"
                    % (address, registers[address], wanted)
                )

    def select_test_signal(self, code: int) -> None:
        """Feed every channel +200 mV (1), -200 mV (2) or 0 V (3) until the next `configure`."""
        for channel in range(3):
            self.write(_FLEX_CH1_CN + channel, code << 6)

    def start(self) -> None:
        """The first frame is ready six periods (11 ms) later."""
        self.write(_CONFIG, _START_CON)

    def stop(self) -> None:
        self.write(_CONFIG, 0)

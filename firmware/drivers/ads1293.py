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

_READ = const(0x80)
_CONFIG = const(0x00)
_FLEX_CH1_CN = const(0x01)
_CMDET_EN = const(0x0A)
_OSC_CN = const(0x12)
_ERROR_LOD = const(0x18)
_ERROR_RANGE1 = const(0x1A)
_REVID = const(0x40)

_START_CON = const(0x01)
_START_CLOCK = const(0x04)
_CRYSTAL_START_MS = const(15)
_DIF_HIGH = const(0x01)
_AT_A_RAIL = const(0x5E)
_RIGHT_ARM = const(0x01)
_LEAD_ELECTRODES = const(0x100402)  # Byte n: the pin mask of lead n's positive electrode.

# Address, then its value with one, two and three leads. Registers that keep their reset value
# are listed too: the chip has no reset command, and may hold an earlier program's set-up.
_SETUP = (
    b"\x01\x11\x11\x11"  # FLEX_CH1_CN: IN2 - IN1
    b"\x02\x19\x19\x19"  # FLEX_CH2_CN: IN3 - IN1
    b"\x03\x00\x00\x2e"  # FLEX_CH3_CN: IN5 - IN6
    b"\x04\x00\x00\x00"  # FLEX_PACE_CN
    b"\x05\x00\x00\x00"  # FLEX_VBAT_CN
    b"\x06\x00\x00\x00"  # LOD_CN: DC lead-off detection
    b"\x07\x03\x07\x17"  # LOD_EN: every electrode in use but the driven one
    b"\x08\x04\x04\x04"  # LOD_CURRENT: 32 nA
    b"\x0a\x03\x07\x07"  # CMDET_EN: the limbs
    b"\x0b\x00\x00\x00"  # CMDET_CN
    b"\x0c\x04\x04\x04"  # RLD_CN: drive IN4
    b"\x0d\x00\x00\x01"  # WILSON_EN1
    b"\x0e\x00\x00\x02"  # WILSON_EN2
    b"\x0f\x00\x00\x03"  # WILSON_EN3
    b"\x10\x00\x00\x01"  # WILSON_CN: the terminal onto IN6
    b"\x11\x00\x00\x00"  # REF_CN
    b"\x12\x04\x04\x04"  # OSC_CN: the crystal
    b"\x13\x07\x07\x07"  # AFE_RES: high resolution
    b"\x14\x24\x24\x00"  # AFE_SHDN_CN: channel 3 only for the 5-lead cable
    b"\x15\x00\x00\x00"  # AFE_FAULT_CN
    b"\x21\x04\x04\x04"  # R2_RATE: 6
    b"\x22\x04\x04\x04"  # R3_RATE_CH1: 8, and 102.4 kHz / (4 * 6 * 8) = 533.33 Hz
    b"\x23\x04\x04\x04"  # R3_RATE_CH2
    b"\x24\x04\x04\x04"  # R3_RATE_CH3
    b"\x25\x00\x00\x00"  # R1_RATE: 4
    b"\x26\x00\x00\x00"  # DIS_EFILTER
    b"\x27\x08\x08\x08"  # DRDYB_SRC: channel 1
    b"\x28\x40\x40\x40"  # SYNCB_CN
    b"\x29\x00\x00\x00"  # MASK_DRDYB
    b"\x2f\x71\x71\x71"  # CH_CNFG: always all three channels, so that frames have one size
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
def _first_difference(registers: ptr8, setup: ptr8, length: int, lead_count: int) -> int:
    """The row of `setup` that `registers` contradicts, or -1."""
    row = 0
    while row < length:
        address = setup[row]
        if registers[address] != setup[row + lead_count] and address != _CMDET_EN:
            return row
        row += 4
    return -1


class ADS1293:
    """One or two leads use the 3-lead set-up and three the 5-lead one (section 9.2)."""

    def __init__(self, spi: "SPI", cs: "Pin") -> None:
        self._spi, self._cs = spi, cs
        self._command = bytearray(1)
        self._value = bytearray(1)
        self._pair = bytearray(2)
        self.lead_count = 0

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
        if self.read(_OSC_CN) != _START_CLOCK:
            self.write(_OSC_CN, 0)
            time.sleep_ms(_CRYSTAL_START_MS)
        for row in range(0, len(_SETUP), 4):
            self.write(_SETUP[row], _SETUP[row + lead_count])
        self.lead_count = lead_count
        registers = bytearray(REGISTER_BYTES)
        self.read_into(READ_REGISTERS, registers)
        for row in range(0, len(_SETUP), 4):
            address, wanted = _SETUP[row], _SETUP[row + lead_count]
            if registers[address] != wanted:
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

    def is_running(self, registers: "bytearray | memoryview") -> bool:
        """Whether registers just read are those of a converting chip with our set-up."""
        return (
            registers[_CONFIG] == _START_CON
            and _first_difference(registers, _SETUP, len(_SETUP), self.lead_count) < 0
        )

"""UF2 files, which a Pico's bootloader takes as a drive takes any file."""

import struct
from dataclasses import dataclass

from cardiolet.errors import InputError

FLASH_ADDRESS = 0x10000000

_HEADER = struct.Struct("<8I")
_START_MAGIC, _END_MAGIC = (0x0A324655, 0x9E5D5157), struct.pack("<I", 0x0AB16F30)
_HAS_FAMILY = 0x2000
_ABSOLUTE_FAMILY = 0xE48BFF57  # picotool's first block for an RP2350, which holds no code.
_BLOCK_BYTES, _DATA_BYTES, _PAGE_BYTES = 512, 476, 256


@dataclass(frozen=True)
class Chip:
    """A chip and its flash on the plain board, laid out as stock MicroPython has it."""

    name: str
    family: int
    flash_bytes: int
    file_system_offset: int


CHIPS = {
    "RP2040": Chip("RP2040", 0xE48BFF56, 2 << 20, 640 << 10),
    "RP2350": Chip("RP2350", 0xE48BFF59, 4 << 20, 1 << 20),
}


def pack(flash: bytes, chip: Chip) -> bytes:
    """A file that writes these bytes to the start of the flash, and leaves the rest as it is."""
    pages = range(0, len(flash), _PAGE_BYTES)
    blocks = []
    for number, at in enumerate(pages):
        place = (FLASH_ADDRESS + at, _PAGE_BYTES, number, len(pages))
        header = _HEADER.pack(*_START_MAGIC, _HAS_FAMILY, *place, chip.family)
        blocks.append(header + flash[at : at + _PAGE_BYTES].ljust(_DATA_BYTES, b"\0") + _END_MAGIC)
    return b"".join(blocks)


def unpack(content: bytes, name: str = "the file") -> tuple[bytes, Chip]:
    """The start of the flash as the file would leave it, and the chip that it is for."""
    if not content or len(content) % _BLOCK_BYTES:
        raise InputError(f"{name} is not a UF2 file, or is cut short")
    families = {chip.family: chip for chip in CHIPS.values()}
    flash, chips, numbers, count = bytearray(), set(), set(), 0
    for start in range(0, len(content), _BLOCK_BYTES):
        *magic, _, address, size, number, total, family = _HEADER.unpack_from(content, start)
        if tuple(magic) != _START_MAGIC or size > _DATA_BYTES:
            raise InputError(f"{name} is not a UF2 file")
        if family == _ABSOLUTE_FAMILY:
            continue
        if family not in families:
            raise InputError(f"{name} is not for a Pico or a Pico 2 (family 0x{family:08x})")
        at = address - FLASH_ADDRESS
        if not 0 <= at <= families[family].flash_bytes - size:
            raise InputError(f"{name} writes to 0x{address:08x}, which is outside the flash")
        flash += b"\xff" * (at - len(flash))
        flash[at : at + size] = content[start + _HEADER.size : start + _HEADER.size + size]
        chips.add(families[family])
        numbers.add(number)
        count = total
    if len(chips) != 1:
        raise InputError(f"{name} is not for one kind of chip")
    if len(numbers) < count:
        raise InputError(f"{name} is cut short: it has {len(numbers)} of its {count} blocks")
    return bytes(flash), chips.pop()

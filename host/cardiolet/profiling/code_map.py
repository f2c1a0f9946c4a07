"""From an address in an image to its function and its line."""

from bisect import bisect_right
from collections.abc import Sequence

from cardiolet.device.image.link import Symbol

_BOOT_ROM = Symbol(0, 0x4000, "<boot ROM>", "C", "")
_UNKNOWN = Symbol(0, 0, "<unnamed>", "C", "")


class CodeMap:
    def __init__(self, symbols: Sequence[Symbol]) -> None:
        self._symbols = [_BOOT_ROM, *symbols]
        self._starts = [symbol.address for symbol in self._symbols]

    def symbol_at(self, address: int) -> Symbol:
        symbol = self._symbols[bisect_right(self._starts, address) - 1]
        return symbol if address < symbol.address + symbol.size else _UNKNOWN


def source_line(bytecode: bytes, offset: int) -> int:
    """The line of the opcode at this offset in a function. py/bc.h has the layout."""
    signature, at = _group(bytecode, 0)
    sizes, at = _group(bytecode, at)
    positional = signature[0] & 3 | sum((byte & 4) << n for n, byte in enumerate(signature[1:]))
    keywords = sum((byte >> 3 & 1) << n for n, byte in enumerate(signature[1:]))
    end = at + sum((byte >> 1 & 63) << 6 * n for n, byte in enumerate(sizes))
    ahead = offset - end - sum((byte & 1) << n for n, byte in enumerate(sizes))
    for _ in range(1 + positional + keywords):  # The names of the function and its arguments.
        at = _group(bytecode, at)[1]
    line = 1
    while at < end:
        code = bytecode[at]
        if code & 0x80:
            opcodes, lines, at = code & 15, (code & 0x70) << 4 | bytecode[at + 1], at + 2
        else:
            opcodes, lines, at = code & 31, code >> 5, at + 1
        if ahead < opcodes:
            break
        ahead, line = ahead - opcodes, line + lines
    return line


def _group(data: bytes, start: int) -> tuple[bytes, int]:
    """The bytes up to and with the first whose top bit is clear, and the offset after them."""
    end = start
    while data[end] & 0x80:
        end += 1
    return data[start : end + 1], end + 1

"""The display's wires on the simulated board: they lead to the host's model of the panel."""

import struct

from drivers.display import Display

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _Wires:
    def __init__(self, file: "Any") -> None:
        self._file = file
        self._is_data = 0
        self._selected = False

    def dc(self, level: int) -> None:
        self._is_data = level

    def cs(self, level: int) -> None:
        self._selected = not level

    def write(self, data: bytes) -> None:
        if self._selected:
            self._file.write(struct.pack("<BH", self._is_data, len(data)) + data)


def wired_to(file: "Any") -> Display:
    """The real driver, with its traffic written to a file as cardiolet.sim.panel reads it."""
    wires: Any = _Wires(file)
    return Display(wires, wires.dc, wires.cs, None)

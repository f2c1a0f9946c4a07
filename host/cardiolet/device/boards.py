"""The folders in boards/ that have a wiring.py."""

import runpy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cardiolet.paths import BOARDS


@dataclass(frozen=True)
class Board:
    name: str
    wiring: dict[str, Any]
    """The constants of its wiring.py."""

    @property
    def sources(self) -> dict[str, Path]:
        """Its own files, over those of the folder that it is based on."""
        folders = [BOARDS / self.wiring.get("BASE", self.name), BOARDS / self.name]
        return {path.name: path for folder in folders for path in sorted(folder.glob("*.py"))}


def known_boards() -> dict[str, Board]:
    boards = {}
    for path in sorted(BOARDS.glob("*/wiring.py")):
        wiring = {key: value for key, value in runpy.run_path(str(path)).items() if key.isupper()}
        boards[path.parent.name] = Board(path.parent.name, wiring)
    return boards

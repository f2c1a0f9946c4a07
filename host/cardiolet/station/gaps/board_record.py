"""Reads the latest part of a board's record over the link, while it goes on monitoring."""

import base64
from collections.abc import Iterable

from cardiolet.errors import InputError
from cardiolet.formats.bedside import Store
from cardiolet.formats.bedside.entries import scan
from cardiolet.formats.bedside.store import read_file
from cardiolet.link import Connection
from cardiolet.link.pull import list_stored


class BoardRecord:
    """Files only grow, so a second reading fetches only what has been added."""

    def __init__(self, board: Connection) -> None:
        self.board = board
        self._files: dict[str, bytes] = {}

    def read(self, folders: Iterable[str], since: int) -> Store:
        """At least all that is stamped from those board seconds on."""
        paths, store = list_stored(self.board), Store()
        for folder in folders:
            wanted = []
            here = (path for path in paths if path.startswith(f"{folder}/"))
            for path in sorted(here, key=lambda path: path[-8:], reverse=True):
                wanted.append(path)
                entries = scan(self._fetch(path)).entries
                if entries and entries[0].time_s < since:
                    break
            for path in reversed(wanted):
                read_file(store, path, self._files[path])
        return store

    def _fetch(self, path: str) -> bytes:
        data = self._files.get(path, b"")
        try:
            while piece := self.board.command("stored", *path.split("/"), len(data)):
                data += base64.b64decode(piece)
        except InputError:
            if path in list_stored(self.board):  # Or else it has just been crowded out.
                raise
        finally:
            self._files[path] = data
        return data

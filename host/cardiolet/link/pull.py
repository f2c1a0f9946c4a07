"""Copy a board's record over the link, while it goes on monitoring."""

import base64
from datetime import datetime, timedelta
from pathlib import Path

from cardiolet.errors import InputError, TargetError
from cardiolet.formats.bedside import SHELVES, Stamp
from cardiolet.formats.bedside.export import Clock
from cardiolet.formats.bedside.store import FILE_NAME
from cardiolet.formats.output import whole_file
from cardiolet.link.connection import Connection


def list_stored(board: Connection) -> list[str]:
    """Paths within the record, such as log/0-00000000."""
    if "the record" in board.info.get("left_out", ()):
        raise TargetError(
            "this board keeps no record, for lack of memory: `cardiolet flash --image` has one"
        )
    paths = []
    for shelf in SHELVES:
        last = ""
        try:
            while names := board.command("stored", shelf, last):
                if not all(FILE_NAME.fullmatch(str(name)) for name in names) or names[-1] <= last:
                    raise TargetError("the board's list of files makes no sense")
                paths += [f"{shelf}/{name}" for name in names]
                last = names[-1]
        except InputError as error:
            raise TargetError(f"the board's record cannot be read: {error}") from error
    return paths


def copy_stored(board: Connection, path: str, root: Path) -> None:
    """Fetch what the copy under `root` lacks of a file. Files only grow, until they are dropped."""
    copy = root / path
    held = copy.read_bytes() if copy.exists() else b""
    data = _piece(board, path, 0)
    if held[: len(data)] != data[: len(held)]:
        raise InputError(f"{copy} is of another board or an erased one: pull to a new folder")
    data = max(data, held, key=len)
    while more := _piece(board, path, len(data)):
        data += more
    with whole_file(copy) as draft:
        draft.write_bytes(data)


def board_clock(board: Connection) -> Clock:
    """Dates the entries of the present run by this computer's clock, if the board's was not set."""
    moment, asked = board.command("moment"), datetime.now()

    def clock(stamp: Stamp) -> datetime | None:
        if stamp.local or stamp.seconds < moment["since"]:
            return stamp.local
        return asked - timedelta(seconds=moment["now"] - stamp.seconds)

    return clock


def _piece(board: Connection, path: str, offset: int) -> bytes:
    try:
        return base64.b64decode(board.command("stored", *path.split("/"), offset))
    except InputError as refusal:
        if path in list_stored(board):
            raise TargetError(f"the board cannot read {path}: {refusal}") from refusal
        return b""  # It has just been crowded out.

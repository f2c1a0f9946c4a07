"""From a board and its bundle to the file that goes on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from cardiolet.device.boards import Board
from cardiolet.device.freeze import commit_of
from cardiolet.device.image import esp32, rp2, uf2
from cardiolet.device.image.link import Symbol
from cardiolet.paths import FIRMWARE


@dataclass(frozen=True)
class Image:
    content: bytes
    """A UF2 file, or for an ESP32 what esptool writes."""
    commit: str
    code_bytes: int
    room_bytes: int | None = None
    """Where the file system starts. None if that is ESP-IDF's business."""
    symbols: Sequence[Symbol] = ()


def image_suffix(board: Board) -> str:
    return ".uf2" if board.wiring["CHIP"] in uf2.CHIPS else ".bin"


def build_image(
    board: Board,
    bundle: Mapping[str, bytes],
    micropython: Path | None = None,
    firmware: Path = FIRMWARE,
) -> Image:
    """`micropython` is a checkout to use in place of Debian's sources.

    `firmware` is the folder that the bundle was made from, whose commit the image will name.
    """
    commit = commit_of(firmware)
    if chip := uf2.CHIPS.get(board.wiring["CHIP"]):
        linked = rp2.link_firmware(board, bundle, commit, micropython)
        content = uf2.pack(linked.flash, chip)
        return Image(content, commit, len(linked.flash), chip.file_system_offset, linked.symbols)
    content = esp32.build_with_idf(board, bundle, commit, micropython)
    return Image(content, commit, len(content))

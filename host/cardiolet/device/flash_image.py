"""Put the image on a board, whatever is on it now, and keep its files."""

import os
from contextlib import suppress
from pathlib import Path

from cardiolet.device import bootloader
from cardiolet.device.boards import Board
from cardiolet.device.bundle import FOLDER, STAMP, build_bundle
from cardiolet.device.files import Files, back_up, put_back
from cardiolet.device.flash import Flashed, Request, configure, micropython_version, see_it_start
from cardiolet.device.freeze import BUILT_IN
from cardiolet.device.image import build_image
from cardiolet.device.image.uf2 import CHIPS
from cardiolet.device.repl import Repl, stopped_board
from cardiolet.errors import InputError, TargetError
from cardiolet.link.ports import board_ports, find_port, open_transport

_SPARE_BLOCKS = 16
_BLOCK_BYTES = 4096
_UNIQUE_ID = "import binascii, machine; print(binascii.hexlify(machine.unique_id()))"
_TO_BOOTLOADER = "import machine, time; time.sleep_ms(200); machine.bootloader()"
_OUR_MAIN = b"`cardiolet flash` puts everything else in /cardiolet"


def flash_image(
    port: str | None, request: Request, drive: Path | None = None, micropython: Path | None = None
) -> Flashed:
    """From a Pico's bootloader, or from any MicroPython. `micropython` is as for `build_image`."""
    drives = bootloader.find_drives(port, drive)
    if port and not drive and drives != [Path(f"{port}.drive")]:
        drives = []  # They are other boards'.
    if len(drives) > 1:
        names = ", ".join(map(str, drives))
        raise TargetError(f"several boards are in their bootloaders; choose with --drive: {names}")
    carried = None
    if drives:
        others = set() if port else set(board_ports())
        _from_bootloader(drives[0], request, micropython)
    else:
        port = port or _only_port(drive)
        others = set() if drive else set(board_ports()) - {os.path.realpath(port), port}
        carried = _from_micropython(port, request, drive, micropython)
    try:
        port = bootloader.wait_for(
            lambda: _returned(port, others), "the image is written, but no serial port has appeared"
        )
        with stopped_board(port) as repl:
            result = _settle_in(repl, port, request, carried)
    except TargetError as error:
        if carried and carried.exists():
            raise TargetError(f"{error}. {_kept_in(carried)}") from error
        raise
    see_it_start(request, result)
    return result


def _only_port(drive: Path | None) -> str:
    if not board_ports():
        raise TargetError(
            f"{drive} is no Pico's bootloader drive"
            if drive
            else "no board found: plug one in, holding BOOTSEL if it is a new Pico. If its drive "
            "is not mounted by itself, mount it and name it with --drive"
        )
    return find_port()


def _from_bootloader(drive: Path, request: Request, micropython: Path | None) -> None:
    board = bootloader.board_of(drive)
    assert board
    _ask(
        request,
        f"Replace whatever program is on the {board.wiring['TITLE']} at {drive}? Its MicroPython "
        "files stay, unless it is a W: to keep those, plug it in without BOOTSEL instead.",
    )
    bootloader.write_uf2(_build(board, request, micropython), drive)


def _from_micropython(
    port: str, request: Request, drive: Path | None, micropython: Path | None
) -> Path | None:
    """Returns the folder on this computer that holds the board's files, if they have to move."""
    with stopped_board(port) as repl:
        board, built_in = repl.identify(), repl.run(BUILT_IN)
        if built_in and built_in[1] and built_in[0] == build_bundle(board, request.firmware)[STAMP]:
            request.tell("The board has this image already.")
            return None
        machine = repl.run("import os; print(repr(os.uname().machine))")
        what = "the Cardiolet image" if built_in else f"MicroPython {micropython_version(repl)}"
        _ask(request, f"Replace {what} on the {machine} at {port}? Its files are kept.")
        if board.wiring["CHIP"] not in CHIPS:
            bootloader.find_esptool()
    content = _build(board, request, micropython)  # The board monitors meanwhile.
    with stopped_board(port) as repl:
        carried = _carry_off(repl, board, request)
        if board.wiring["CHIP"] in CHIPS:
            before = bootloader.find_drives(port, drive)
            repl.transport.exec_raw_no_follow(_TO_BOOTLOADER)
            drives = bootloader.wait_for(
                lambda: [
                    path for path in bootloader.find_drives(port, drive) if path not in before
                ],
                "the board is in its bootloader, but its drive has not appeared: mount it, and "
                f"flash again with --drive. {_kept_in(carried) if carried else ''}".strip(),
            )
    if board.wiring["CHIP"] in CHIPS:
        bootloader.write_uf2(content, drives[0])  # pyright: ignore[reportPossiblyUnboundVariable]
    else:
        bootloader.write_with_esptool(content, board, port)
    return carried


def _carry_off(repl: Repl, board: Board, request: Request) -> Path | None:
    """The files need no copy if the image has its file system where this MicroPython has."""
    files, chip, folder = Files(repl), CHIPS.get(board.wiring["CHIP"]), _folder_for(repl)
    block_bytes, blocks, _ = files.room()
    room_bytes = chip and chip.flash_bytes - chip.file_system_offset
    if room_bytes == block_bytes * blocks:
        return None
    if folder.exists():
        raise InputError(f"{folder} is left from an earlier try: move it away, and flash again")
    paths = [name for name in files.names() if name != FOLDER]
    sizes = files.sizes(*paths).values()
    needed_bytes = (sum(size // _BLOCK_BYTES + 1 for size in sizes) + _SPARE_BLOCKS) * _BLOCK_BYTES
    if room_bytes and needed_bytes > room_bytes:
        raise TargetError(
            f"the board's files take {needed_bytes // 1024} KB, and the image has room for "
            f"{room_bytes // 1024} KB: remove some first. Nothing is changed"
        )
    request.tell(f"Copying the board's {len(sizes)} files to {folder} for the moment.")
    back_up(files, paths, folder, request.on_progress)
    return folder


def _settle_in(repl: Repl, port: str, request: Request, carried: Path | None) -> Flashed:
    """Bring the files back, remove the code that the image replaces, and configure it."""
    board, files, folder = repl.identify(), Files(repl), _folder_for(repl)
    built_in = repl.run(BUILT_IN)
    if not built_in or built_in[0] != build_bundle(board, request.firmware)[STAMP]:
        raise TargetError(f"the board on {port} does not run the new image: flash again")
    result = Flashed(board.wiring["TITLE"], micropython_version(repl), port)
    question = f"{folder} holds this board's files from an earlier try. Put them back?"
    if carried or (folder.exists() and request.confirm(question)):
        count = put_back(files, carried or folder, request.on_progress)
        result.notes.append(f"The board's {count} files are carried over.")
    names = files.names()
    if "main.py" in names and _OUR_MAIN in files.read("main.py"):
        files.remove(["main.py"])
    elif "main.py" in names:
        result.notes.append("The board's own main.py is kept, but the image does not run it.")
    files.remove({FOLDER} & set(names))
    configure(repl, request, result)
    return result


def _returned(port: str | None, others: set[str]) -> str | None:
    """The board's port once it can be opened. It may come back under another name."""
    for name in [port] if port and os.path.exists(port) else sorted(set(board_ports()) - others):
        with suppress(TargetError), open_transport(name):
            return name
    return None


def _ask(request: Request, question: str) -> None:
    if not request.confirm(question):
        raise InputError("nothing is changed")


def _build(board: Board, request: Request, micropython: Path | None) -> bytes:
    request.tell("Building the image. The first time, this takes a few minutes.")
    bundle = build_bundle(board, request.firmware)
    return build_image(board, bundle, micropython, request.firmware).content


def _folder_for(repl: Repl) -> Path:
    return Path(f"cardiolet-files-{repl.run(_UNIQUE_ID).decode()}").absolute()


def _kept_in(folder: Path) -> str:
    return f"The board's files are in {folder}, and `flash --image` from here puts them back"

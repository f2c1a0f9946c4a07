"""`flash --image`, from each state that a Pico may be in, on the emulator."""

import io
import os
from contextlib import contextmanager

import pytest

from cardiolet.cli import main
from cardiolet.device import bootloader
from cardiolet.device.boards import known_boards
from cardiolet.device.config import settings_file
from cardiolet.device.files import Files, digest
from cardiolet.device.repl import stopped_board
from cardiolet.errors import TargetError
from cardiolet.link import connect
from cardiolet.paths import FIRMWARE
from cardiolet.sim.emulator import emulate, serial_port
from cardiolet.sim.patient import simulate
from cardiolet.sim.rig import Rig

PASSED = "The self-test has passed, and the monitor is running.\n"
SETTINGS = settings_file(2, False, {"mains": 50})

# A Pico W's MicroPython has its file system in the last 848 KB. The image never looks there.
AS_A_PICO_W = f"""
import os, rp2, vfs
try:
    import cardiolet_stamp
    os.remove("boot.py")
except ImportError:
    flash = rp2.Flash(start=560 << 10, len=848 << 10)
    vfs.umount("/")
    try:
        vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/")
    except OSError:
        vfs.VfsLfs2.mkfs(flash, progsize=256)
        vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/")
        os.mkdir("lib")
        files = {{"settings.json": {SETTINGS!r}, "lib/wifi.py": bytes(range(256)) * 20}}
        for name, data in files.items():
            with open(name, "wb") as file:
                file.write(data)
"""


@pytest.fixture
def flash(emulator, capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("CARDIOLET_TIMEOUT", "400")
    monkeypatch.chdir(tmp_path)

    def run(port, *arguments, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        with pytest.raises(SystemExit) as ended:
            main(["flash", "--port", port, *arguments])
        return ended.value.code, "".join(capsys.readouterr())

    return run


@contextmanager
def pico(folder, files, **options):
    """As `cardiolet emulate --port pico` has it."""
    rig, link = Rig(simulate("sinus:600,leads=3").recording), folder / "pico"
    options |= {"stock": True, "drive": folder / "pico.drive", "flash_cache": False}
    with emulate(rig, files, True, **options) as board, serial_port(board) as terminal:
        link.symlink_to(terminal)
        yield str(link)


def files_on(port):
    with stopped_board(port) as repl:
        files = Files(repl)
        return files.digests(*set(files.names()) - {"record"})


def test_a_new_board_with_no_chip_goes_from_its_bootloader_to_the_demo(flash, tmp_path):
    with pico(tmp_path, {}, bootloader=True, wires={"miso": None}) as port:
        bootloader.wait_for(lambda: bootloader.find_drives(port, None), "no drive")
        assert "use `cardiolet flash --image`" in flash(port)[1]
        status, said = flash(port, "--image")
        assert (status, "pass --yes. Nothing is changed" in said) == (2, True), said
        status, said = flash(port, "--image", "--demo", typed="y\n")
        assert (status, "The DEMO is playing" in said) == (0, True), said
        with connect(port) as monitor:
            assert (monitor.info["demo"], monitor.info["left_out"]) == (True, [])
            assert next(event for event in monitor if event["type"] == "beat")


def test_an_older_cardiolet_is_replaced_only_when_told_and_keeps_its_files(flash, tmp_path):
    kept = {"settings.json": SETTINGS, "notes/mine.txt": b"mine"}
    old = {"cardiolet/monitor/ui/x.mpy": b"old", "main.py": (FIRMWARE / "main.py").read_bytes()}
    with pico(tmp_path, kept | old) as port:
        status, said = flash(port, "--image", typed="n\n")
        assert (status, "Replace MicroPython 1." in said, "nothing is" in said) == (2, True, True)
        assert set(files_on(port)) == {*kept, *old}
        status, said = flash(port, "--image", "--yes")
        assert (status, said.endswith(PASSED), "Copying" in said) == (0, True, False), said
        assert files_on(port) == {name: digest(content) for name, content in kept.items()}
        status, said = flash(port, "--image", "--set", "hr_low=150", "--set", "hr_high=200")
        assert (status, "has this image already" in said) == (0, True), said


def test_a_pico_w_s_files_are_carried_over(flash, tmp_path):
    with pico(tmp_path, {"boot.py": AS_A_PICO_W.encode()}) as port:
        before = files_on(port)
        status, said = flash(port, "--image", "--yes")
        assert (status, "2 files are carried over" in said) == (0, True), said
        with connect(port) as monitor:
            assert (monitor.info["leads"], monitor.info["settings"]["mains"]) == (2, 50)
        assert files_on(port) == before
    assert not list(tmp_path.glob("cardiolet-files-*"))


def test_an_esp32_is_written_by_esptool_at_its_chip_s_offset(tmp_path, monkeypatch):
    """With a stand-in for esptool: no ESP32 has been flashed."""
    tool = tmp_path / "esptool"
    tool.write_text(f'#!/bin/sh\necho "$@" > {tmp_path}/said\n[ "$2" = esp32 ] || ! echo no chip\n')
    tool.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    bootloader.write_with_esptool(b"image", known_boards()["esp32"], "PORT")
    assert (tmp_path / "said").read_text().startswith("--chip esp32 --port PORT write_flash 0x1000")
    with pytest.raises(TargetError, match="esptool failed: no chip"):
        bootloader.write_with_esptool(b"image", known_boards()["esp32s3"], "PORT")

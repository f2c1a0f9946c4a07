"""The file that users flash: how it is built, and what it does on an emulated board."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from cardiolet.cli import main
from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.device.config import settings_file
from cardiolet.device.flash import Request, flash_board
from cardiolet.device.freeze import commit_of
from cardiolet.device.image import build_image, rp2, uf2
from cardiolet.device.image.sources import debian_tree
from cardiolet.device.repl import stopped_board
from cardiolet.errors import InputError
from cardiolet.formats.bedside import read_store
from cardiolet.inputs import open_recording
from cardiolet.link import connect, converse, pull
from cardiolet.paths import FIRMWARE
from cardiolet.sim.emulator import emulate, serial_port
from cardiolet.sim.panel import Panel
from cardiolet.sim.patient import simulate
from cardiolet.sim.rig import Rig
from cardiolet.sim.runner import make_job, run_firmware

pytestmark = pytest.mark.usefixtures("emulator")

PICO = known_boards()["pico"]
RELEASED_BOARD = Path(__file__).parents[1] / "compatibility" / "released" / "board"


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    monkeypatch.setenv("CARDIOLET_TIMEOUT", "600")


@pytest.fixture(scope="module")
def bundle():
    return build_bundle(PICO)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    path = tmp_path_factory.mktemp("image") / "pico.uf2"
    with pytest.raises(SystemExit, match="0"):
        main(["build", "pico", "--out", str(path)])
    return path


def wait_for(condition):
    while not condition():
        time.sleep(0.05)


def events_until(monitor, seconds):
    """Up to and with the first vitals past that time."""
    events = []
    while not (events and events[-1]["type"] == "vitals" and events[-1]["t"] > seconds):
        if isinstance(message := monitor.receive(), dict):
            events.append(message)
    return events


def green_columns(panel):
    pixels = panel.pixels()[38:204, 26:230].astype(int)
    return (pixels[..., 1] - pixels[..., 0] > 100).any(axis=0).sum()


@pytest.mark.timeout(1200)
def test_the_uf2_alone_monitors_record_208_is_pulled_and_outlasts_a_sleeping_host(
    built, data, tmp_path
):
    recording = open_recording(str(data / "mitdb" / "208"), leads="0,1", to_seconds=240)
    expected = list(run_firmware(recording))
    rig, panel = Rig(recording), Panel()
    with (
        emulate(rig, {}, real_time=True, panel=panel, uf2=built.read_bytes()) as pico,
        serial_port(pico) as port,
    ):
        with connect(port) as monitor:
            info = monitor.info
            assert (info["leads"], info["left_out"]) == (3, [])
            assert (info["commit"], monitor.status["active"]) == (commit_of(FIRMWARE), {})
        with stopped_board(port) as repl:
            two_leads = settings_file(2, False, make_job(recording)["settings"])
            repl.transport.fs_writefile("settings.json", two_leads)
            rig.rewind()

        with connect(port) as monitor:
            events = events_until(monitor, 120)
            assert events == expected[: len(events)]
            assert {"beat", "waves", "st", "alarm"} <= {event["type"] for event in events}
            assert green_columns(panel) >= 150

            for leave, come_back in (("suspend", "resume"), ("unplug", "plug")):
                monitor.listen(["events", "frames", "wide"])
                pico.usb(leave)
                back_at, drawn = rig.seconds + 6, panel.version  # The watchdog allows 4 s.
                wait_for(lambda: rig.seconds > back_at)  # noqa: B023
                assert panel.version > drawn + 50
                pico.usb(come_back)
            monitor.listen(["events"])
            resumed = events_until(monitor, monitor.command("hello")["time"] / 360 + 1)[-1]
            later = events_until(monitor, resumed["t"] + 3)
            assert later == expected[expected.index(resumed) + 1 :][: len(later)]

            for path in pull.list_stored(monitor):
                pull.copy_stored(monitor, path, tmp_path)
            monitor.listen(["events"])
            assert monitor.status["dropped_frames"] == 0
            assert not {"restarted", "samples_lost", "overload"} & set(monitor.status["active"])

    store = read_store(tmp_path)
    assert not store.problems and not panel.faults
    assert store.strips and store.disclosure
    sounded = {e["name"] for e in events if e["type"] == "alarm" and e["priority"] != "low"}
    assert sounded <= {entry.fields.get("name") for entry in store.log}


def test_an_image_keeps_the_last_release_s_settings_and_record_but_not_its_code(built, tmp_path):
    stored = {
        path.relative_to(RELEASED_BOARD).as_posix(): path.read_bytes()
        for path in RELEASED_BOARD.rglob("*")
        if path.is_file()
    }
    old_code = {
        "main.py": b"1 / 0",
        "cardiolet/board.mpy": b"old",
        "cardiolet/bundle.txt": b"1 x\n",
    }
    files = stored | old_code | {"settings.json": settings_file(2, False, {"mains": 50})}
    rig, drive = Rig(simulate("sinus:60,leads=2").recording), tmp_path / "RPI-RP2"
    with emulate(rig, files, stock=True, bootloader=True, drive=drive) as pico:
        wait_for((drive / "INFO_UF2.TXT").exists)
        shutil.copy(built, drive)
        wait_for(lambda: not drive.exists())
        with converse(pico, [], False, 600) as monitor:
            assert (monitor.info["leads"], monitor.info["settings"]["mains"]) == (2, 50)
            for path in pull.list_stored(monitor):
                pull.copy_stored(monitor, path, tmp_path)
    before, after = read_store(RELEASED_BOARD), read_store(tmp_path)
    assert before.log and after.log[: len(before.log)] == before.log
    assert [strip.number for strip in after.strips] == [strip.number for strip in before.strips]


@contextmanager
def emulate_command(port, *arguments):
    command = [sys.executable, "-m", "cardiolet", "emulate", *arguments, "--port", port]
    with subprocess.Popen(command) as process:
        try:
            wait_for(lambda: port.exists() or process.poll() is not None)
            yield str(port)
        finally:
            process.terminate()
    assert (process.returncode, port.is_symlink()) == (0, False)


def test_emulate_serves_an_image_over_which_flash_copies_only_an_edit(built, tmp_path):
    edited = tmp_path / "firmware"
    shutil.copytree(FIRMWARE, edited)
    remote = edited / "runtime" / "remote.py"
    remote.write_text(remote.read_text().replace('"board":', '"edited": True, "board":'))
    screen = tmp_path / "screen.png"
    options = ("--patient", "sim:sinus:2,leads=3", "--screen", screen)
    with emulate_command(tmp_path / "pico", built, *options) as port:
        flashed = flash_board(port, Request(firmware=edited))
        assert (flashed.copied, flashed.alarms) == (4, {})  # With main.py, the stamp and the list.
        with connect(port) as monitor:
            assert (monitor.info["edited"], monitor.info["left_out"]) == (True, [])
            assert monitor.info["commit"] == commit_of(FIRMWARE) + "+edits"
            assert any(event["type"] == "beat" for event in events_until(monitor, 5))
    assert screen.read_bytes().startswith(b"\x89PNG")


def test_the_pico_2_s_image_gives_the_unix_events_and_lights_the_screen():
    pico2 = known_boards()["pico2"]
    image, panel = build_image(pico2, build_bundle(pico2)), Panel()
    recording = simulate("pvc:20,leads=3").recording
    with (
        emulate(Rig(recording), {}, panel=panel, uf2=image.content) as pico,
        converse(pico, ["events"], False, 600) as monitor,
    ):
        assert (monitor.info["board"], monitor.info["left_out"]) == ("pico2", [])
        events = events_until(monitor, 6)
    assert events == list(run_firmware(recording))[: len(events)]
    assert sum(event["type"] == "beat" for event in events) >= 4
    assert green_columns(panel) >= 100


def test_linking_again_elsewhere_gives_the_same_bytes_with_no_path_in_them(
    built, bundle, tmp_path, monkeypatch
):
    monkeypatch.setattr(rp2, "cache_folder", lambda name: tmp_path / name)
    assert build_image(PICO, bundle).content == built.read_bytes()
    flash = uf2.unpack(built.read_bytes())[0]
    assert os.fsencode(debian_tree().parents[2]) not in flash
    assert os.fsencode(FIRMWARE) not in flash


def test_what_ram_txt_names_is_in_ram(bundle):
    wanted = rp2.names_in_ram(PICO)
    named = [symbol for symbol in build_image(PICO, bundle).symbols if symbol.name in wanted]
    assert {symbol.address >> 28 for symbol in named} == {2}
    assert {"C", "bytecode", "viper"} <= {symbol.kind for symbol in named}


def test_code_that_would_grow_into_the_file_system_is_refused(bundle):
    spare_bytes = 655_360 - build_image(PICO, bundle).code_bytes
    with pytest.raises(InputError, match=r"would grow \d+ bytes into the file system"):
        build_image(PICO, bundle | {"cardiolet/ballast.bin": b"x" * (spare_bytes + 100)})

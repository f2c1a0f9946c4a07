import json
import os
import subprocess
import sys
import threading
import tty
from contextlib import ExitStack, contextmanager, suppress

import pytest

from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.device.config import SETTINGS_FILE, settings_file
from cardiolet.errors import TargetError
from cardiolet.formats.capture.files import log_path
from cardiolet.inputs import open_recording
from cardiolet.link import Frames, Lost
from cardiolet.sim.emulator import emulate
from cardiolet.sim.live import simulated_board
from cardiolet.sim.rig import Fault, Rig
from cardiolet.sim.runner import run_firmware
from cardiolet.station import recorder
from cardiolet.station.simulator import Simulator
from cardiolet.station.sources import Board

SCENARIO = "sinus:15,leads=3,pulse=1,hum=200,hum_hz=50+pvc:10,off=1+paced:5,spike_mv=600+vt:10"


def live_events(path):
    return [json.loads(line) for line in log_path(path).read_text().splitlines()[1:]]


def assert_replays(path, target="unix", ignoring=()):
    """A replay also flushes the beats that were pending when the capture ended."""
    live, replayed = (
        [event for event in events if event.get("name") not in ignoring]
        for events in (live_events(path), run_firmware(open_recording(path), target=target))
    )
    assert replayed[: len(live)] == live
    assert {event["type"] for event in replayed[len(live) :]} <= {"beat", "waves"}
    return live


def capture(board, path, seconds=None, **options):
    warnings = []
    names = ["II", "V1", "I"][: board.info["leads"]]
    list(recorder.record(board, path, names, warnings.append, seconds, **options))
    return warnings


@pytest.mark.parametrize("name", ["c.hea", "c.edf"])
def test_a_replay_gives_the_boards_events(tmp_path, name):
    patient, settings = Simulator(SCENARIO).recording(), {"mains": 50, "vtach_beats": 5}
    with simulated_board(patient, settings, streams=recorder.STREAMS, speed=20) as board:
        assert capture(board, tmp_path / name, 38) == []
    live = assert_replays(tmp_path / name)
    assert {"lead_off", "vtach"} <= {event["name"] for event in live if event["type"] == "alarm"}


def test_a_gap_replays_as_a_gap(tmp_path):
    patient, fault = open_recording("sim:sinus:30"), Fault("reset", 20, 0.5)
    with simulated_board(patient, streams=recorder.STREAMS, speed=20, faults=[fault]) as board:
        capture(board, tmp_path / "c.hea")
    live = assert_replays(tmp_path / "c.hea", ignoring=("samples_lost", "front_end"))
    assert sum(event["type"] == "beat" for event in live) > 10


class Script(list):
    info = {"leads": 1, "settings": {}}  # noqa: RUF012


def test_lost_packets_keep_the_time_and_a_reset_keeps_the_capture(tmp_path):
    def block(number):
        return Frames((2**29 - 54 + 27 * number) % 2**29, b"\0\x79\x80\0" * 100, 0, None)

    setting = {"type": "setting", "t": 0.0, "key": "mains", "value": 50}
    script = Script([block(0), Lost(2), setting, block(3), block(4)])
    lost, changed = capture(script, tmp_path / "c.edf", restart=False)
    assert ("lost 2 packets" in lost, "replay will differ" in changed) == (True, True)
    flags = open_recording(tmp_path / "c.edf").capture.read_blocks(0, 5)["flags"]
    assert flags.tolist() == [0, 0x100, 0x100, 0, 0]

    with pytest.raises(TargetError, match="reset"):
        capture(Script([block(5), block(6), block(0)]), tmp_path / "c.hea", restart=False)
    assert open_recording(tmp_path / "c.hea").length == 80


class Cable:
    """A USB cable to an emulated board: the port is there only while it is plugged in."""

    def __init__(self, board, path):
        self._board, self._path, self._ours = board, path, None
        threading.Thread(target=self._from_board, daemon=True).start()

    @contextmanager
    def plugged(self):
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self._path.symlink_to(os.ttyname(theirs))
        self._ours, pulled = ours, threading.Event()
        carrier = threading.Thread(target=self._to_board, args=(ours, pulled))
        carrier.start()
        try:
            yield
        finally:
            self._ours = None
            pulled.set()
            carrier.join()
            self._path.unlink()
            os.close(ours)
            os.close(theirs)

    def _to_board(self, ours, pulled):
        while not pulled.wait(0.02):
            with suppress(OSError):
                self._board.send(os.read(ours, 4096))

    def _from_board(self):
        with suppress(OSError, ValueError, EOFError, TargetError):
            while True:
                data = self._board.receive()
                with suppress(OSError, TypeError):
                    os.write(self._ours, data)


def test_a_board_on_a_serial_port_is_recorded_watched_and_replugged(serve, emulator, tmp_path):
    files = build_bundle(known_boards()["pico"])
    files[SETTINGS_FILE] = settings_file(1, False, {"display": "none"})
    rig, port = Rig(Simulator("sinus,leads=1,pulse=0").recording(), speed=1), tmp_path / "port"
    with emulate(rig, files) as board, ExitStack() as watching:
        cable = Cable(board, port)
        with cable.plugged():
            command = [sys.executable, "-m", "cardiolet", "record", port, "--out", tmp_path / "c"]
            subprocess.run([*command, "--seconds", "4"], check=True)
            again = subprocess.run(command, capture_output=True, text=True)
            assert (again.returncode, "--force" in again.stderr) == (2, True)

            (bed,) = (station := serve(Board(str(port)), stack=watching)).beds
            station.until(lambda: bed.numbers()["hr"])
        station.until(lambda: bed.state == "silent")
        with cable.plugged():
            station.until(lambda: bed.numbers()["hr"])
            assert "bed_silent" not in bed.alarms.open
    assert sum(event["type"] == "beat" for event in assert_replays(tmp_path / "c.hea")) >= 3

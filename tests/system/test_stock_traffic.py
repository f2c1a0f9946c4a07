"""Stock MicroPython on the emulated Pico, with three leads, under everything that a host does.

`python tests/system/test_stock_traffic.py MINUTES` runs it for so long, in the board's time.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.device.config import SETTINGS_FILE, settings_file
from cardiolet.device.heap import plan_heap
from cardiolet.errors import InputError
from cardiolet.link import connect
from cardiolet.sim.emulator import emulate, serial_port, serving
from cardiolet.sim.patient import simulate
from cardiolet.sim.rig import Rig

PATIENT = (
    "multiform:100,leads=3,muscle=30+vt:15+af:60+bigeminy:30+vf:10+asystole:8+lead_off:6"
    "+sinus:60,muscle=200,motion=500"  # Noise makes a new cluster of nearly every beat.
)
STATION_COMMANDS = (
    ("set_clock", 1773144000),
    ("patient",),
    ("acknowledge",),
    ("set", "hr_high", 120),
    ("hold", "3"),
    ("pause_audio",),
    ("hello",),
    ("set", "no_such_setting", 1),
    ("set", "hr_high", 130),
)


def cardiolet(*arguments):
    command = [sys.executable, "-m", "cardiolet", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def finish(process, statuses=(0,)):
    said = process.communicate()[0]
    assert process.returncode in statuses and "crash.log" not in said, said
    return said


def endure(folder, seconds, turn_seconds, with_page, leads=3):
    """Returns the free heap at the start, and after each round of the three kinds of traffic."""
    pico = known_boards()["pico"]
    bundle = build_bundle(pico, stock=True)
    rig = Rig(serving.repeated(simulate(PATIENT).recording))
    files = bundle | {SETTINGS_FILE: settings_file(leads, False, {})}

    def played_s():
        return rig.chip.position * 3 / 1600

    def station_turn():
        with connect(port, ["events", "wide"]) as board:
            free_bytes.append(board.command("heap"))
            until_s = played_s() + turn_seconds
            for command in STATION_COMMANDS:
                with suppress(InputError):
                    board.command(*command)
            while played_s() < until_s:
                message = board.receive()
                assert not (isinstance(message, dict) and message["type"] == "restart"), message
            board.listen([])
            assert (board.status["crashes"], board.status["dropped_frames"]) == (0, 0)
            assert board.command("crash_log") == ""
            return board.info

    free_bytes = []
    with (
        emulate(rig, files, real_time=True, stock=True, flash_cache=False) as emulated,
        serial_port(emulated) as port,
    ):
        info = station_turn()
        plan = plan_heap(246_144, leads, pico, bundle)
        assert info["left_out"] == plan.left_out
        if "the record" in plan.left_out:
            assert abs(246_144 - free_bytes[0] - plan.used_bytes) < 8000
        while played_s() < seconds or len(free_bytes) < 2:
            # `record` restarts the analysis only every eighth round, so that the heap fills.
            again = ["--no-restart"] if len(free_bytes) % 8 != 1 else []
            out = ["--out", folder / "capture.hea", "--force", *again]
            finish(cardiolet("record", port, "--seconds", turn_seconds, *out))
            said = finish(cardiolet("pull", port, "--out", folder / "pulled"), (0, 2))
            assert ("keeps no record" in said) == ("the record" in info["left_out"]), said
            if with_page:
                page = cardiolet("monitor", port, "--no-browser", "--port", 0)
                until_s = played_s() + 2 * turn_seconds
                while played_s() < until_s and page.poll() is None:
                    time.sleep(0.5)
                page.terminate()
                finish(page, (0, -15))
            station_turn()
            print(f"{played_s():4.0f} s: no restart, {free_bytes[-1]:,} bytes free", flush=True)
    return free_bytes


def test_three_leads_take_all_traffic_with_no_restart(emulator, tmp_path, monkeypatch):
    monkeypatch.setenv("CARDIOLET_TIMEOUT", "400")
    assert len(endure(tmp_path, 6, 2, with_page=False)) >= 2


def test_one_lead_does_so_with_a_record_to_pull(emulator, tmp_path, monkeypatch):
    monkeypatch.setenv("CARDIOLET_TIMEOUT", "400")
    endure(tmp_path, 6, 2, with_page=False, leads=1)
    assert "restart" in (tmp_path / "pulled" / "log.csv").read_text()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(CARDIOLET_TIMEOUT="400", CARDIOLET_HISTORY=f"{scratch}/history")
        endure(Path(scratch), 60 * float(sys.argv[1]), 15, with_page=True)

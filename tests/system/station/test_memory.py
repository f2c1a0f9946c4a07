import json
import resource
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import ExitStack
from datetime import datetime
from functools import partial

import numpy as np
import psutil
import pytest

from cardiolet.errors import InputError
from cardiolet.link import Connection
from cardiolet.sim.live import simulated_board
from cardiolet.station import sources
from cardiolet.station.outlets.mllp import Hl7Outlet

LONG_ID = "Müller-Żółć 心电图 محمد 😀".ljust(64, "й")
FAILING_RELEARN = """
from monitor.pipeline import Monitor
Monitor.relearn = lambda monitor: monitor.stages.append(("fault", lambda _: 1 // 0))
"""


def alarms(messages, name):
    return [m for m in messages if m["MSH.F9.R1.C2"] == "R40" and m["OBX1.F5.R1.C4"] == name]


def phases(messages, name):
    return [message["OBX3.F5"] for message in alarms(messages, name)]


def entries(station, name):
    return [entry for entry in station.get("beds/1/log?show=all") if entry["name"] == name]


def test_all_is_there_after_a_restart(serve, tmp_path):
    with ExitStack() as first:
        station = serve("sinus,leads=2,pulse=0", stack=first, data=tmp_path)
        (bed,) = station.beds
        station.until(lambda: bed.state == "live")
        assert station.request("beds/1/commands/new_patient", [LONG_ID]) == (204, b"")
        assert station.request("beds/1/limits", {"extreme_tachy": 150}) == (204, b"")
        station.until(lambda: bed.patient_id == LONG_ID and bed.numbers()["hr"])
        station.wait_seconds(10)
        station.until(lambda: any(station.get("beds/1/trends?seconds=900")["hr"]))
        station.turn(rhythm="asystole")
        station.until(lambda: "asystole" in bed.alarms.open)
        (strip,) = (s for s in station.get("beds/1/strips") if s["title"] == "Asystole")
        before = station.get(f"beds/1/strips/{strip['number']}")

    station = serve("sinus,leads=2,pulse=0", data=tmp_path)
    (bed,) = station.beds
    station.until(lambda: bed.numbers()["hr"] and "asystole" not in bed.alarms.open)
    assert (bed.patient_id, bed.settings["extreme_tachy"]) == (LONG_ID, 150)
    assert ("asystole", 3, "latched") in [row[:3] for row in bed.alarms.shown()]
    assert len(entries(station, "asystole")) == len(entries(station, "patient")) == 1
    after = station.get(f"beds/1/strips/{strip['number']}")
    assert (
        after["leads"][1][: strip["seconds"] * 180] == before["leads"][1][: strip["seconds"] * 180]
    )
    assert any(station.get("beds/1/trends?seconds=900")["hr"])


def test_a_vt_behind_a_pulled_cable_is_filled_in_and_sent(serve, hl7_receiver, monkeypatch):
    command, refused = Connection.command, set()

    def short_of_memory_once(board, name, *arguments):
        if (name == "moment" or len(arguments) == 3) and name not in refused:
            refused.add(name)
            raise InputError("the board has too little memory for that just now")
        return command(board, name, *arguments)

    monkeypatch.setattr(Connection, "command", short_of_memory_once)
    listener = socket.create_server(("127.0.0.1", 0))
    outlet = Hl7Outlet(*listener.getsockname(), period_seconds=1000)
    with hl7_receiver(listener) as messages:
        station = serve("sinus,leads=2,pulse=0", outlets=[outlet], speed=20)
        (bed,) = station.beds
        station.until(lambda: bed.stay.anchor and bed.recent.stop > 20 * 360)
        station.turn(plugged=False)
        for rhythm, seconds in [("sinus", 15), ("vt", 15), ("sinus", 20)]:
            station.turn(rhythm=rhythm)
            station.wait_seconds(seconds)
        assert not entries(station, "vtach")
        plugged = time.time()
        station.turn(plugged=True)
        ((_, gap),) = station.until(lambda: bed.gaps[:])
        station.until(lambda: not bed.gaps and phases(messages, "vtach") == ["start", "end"])

    (vt,) = entries(station, "vtach")
    assert (vt["recovered"], refused) == (1, {"moment", "stored"})
    assert gap.first + 15 * 360 < vt["sample"] < vt["stop_sample"] < gap.stop
    start, end = alarms(messages, "vtach")
    assert start["OBX1.F5.R1.C9"].startswith("From the board's record: ")
    assert datetime.strptime(start["OBR.F7"], "%Y%m%d%H%M%S%z").timestamp() < plugged
    assert end["OBR.F29.R1.C2.S1"] == start["OBR.F3.R1.C1"]

    (strip,) = (s for s in station.get("beds/1/strips") if s["title"] == "Ventricular tachycardia")
    strip = station.get(f"beds/1/strips/{strip['number']}")
    assert None not in [lead[strip["alarm_at"]] for lead in strip["leads"]]
    assert sum(label == "V" for _, label in strip["beats"]) > 25
    for edge in (gap.first, gap.stop):  # The rhythm carries on across both joins.
        trace = station.get(f"beds/1/trace?sample={edge}&before=5&seconds=10")
        assert np.diff([at for at, _ in trace["beats"]]) == pytest.approx(300, abs=45)
        assert trace["from_board"]
        assert np.isnan(np.array(trace["leads"], float)).all(axis=0).sum() == 0


def test_a_board_that_dies_in_an_arrest_ends_nothing(serve, hl7_receiver):
    listener = socket.create_server(("127.0.0.1", 0))
    outlet, before = Hl7Outlet(*listener.getsockname(), 1000), psutil.Process().children()
    with hl7_receiver(listener) as messages:
        station = serve("sinus:12,leads=1,pulse=0+asystole", outlets=[outlet], speed=10)
        (bed,) = station.beds
        station.until(lambda: bed.alarms.tone == 3)
        (board,) = (child for child in psutil.Process().children() if child not in before)
        board.kill()
        station.until(lambda: phases(messages, "bed_silent") == ["start", "end"])
        station.wait_seconds(45)
        assert phases(messages, "asystole") == ["start"]
        assert bed.alarms.shown()[0][:3] == ("asystole", 3, "active")
        station.turn(rhythm="sinus")
        station.until(lambda: phases(messages, "asystole") == ["start", "end"])


def test_the_station_keeps_the_id_for_a_board_without_a_record(serve, monkeypatch, tmp_path):
    (tmp_path / "prelude.py").write_text("from runtime import parts\nparts.MODULES = ()\n")
    without_parts = partial(simulated_board, prelude=tmp_path / "prelude.py")
    monkeypatch.setattr(sources, "simulated_board", without_parts)
    station = serve("sinus,leads=1,pulse=0")
    (bed,), (feed,) = station.beds, station.ward.feeds
    station.until(lambda: bed.numbers()["hr"])
    assert station.request("beds/1/commands/new_patient", [LONG_ID]) == (204, b"")
    feed.plugged = False
    station.wait_seconds(5)
    feed.plugged = True
    station.wait_seconds(10)
    assert [stay["patient"] for stay in station.get("stays")] == [LONG_ID, ""]
    assert (bed.stay.anchor, bed.gaps) == (None, [])


def test_a_crash_is_shown_with_the_end_of_its_log(serve, monkeypatch, tmp_path, caplog):
    (tmp_path / "prelude.py").write_text(FAILING_RELEARN)
    with_fault = partial(simulated_board, prelude=tmp_path / "prelude.py")
    monkeypatch.setattr(sources, "simulated_board", with_fault)
    station = serve("sinus,leads=1,pulse=0")
    station.until(lambda: station.request("beds/1/commands/relearn", [])[0] == 204)
    (entry,) = station.until(lambda: entries(station, "crash"))
    assert entry["reason"].endswith("ZeroDivisionError: divide by zero")
    assert "ZeroDivisionError" in caplog.text
    assert entries(station, "restart")


def test_the_command_keeps_its_log_through_a_kill_and_a_disk_that_refuses(tmp_path, until):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    command = [sys.executable, "-m", "cardiolet", "monitor", "sim:lead_off,leads=1,pulse=0"]
    command += ["--port", "0", "--data", tmp_path]

    def alarm_starts(process):
        url = process.stdout.readline().split()[-1]

        def get():
            with direct.open(f"{url}beds/1/log?text=lead_off") as response:
                return {entry["start"] for entry in json.load(response)}

        return get

    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            first = until(alarm_starts(process))
        finally:
            process.kill()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            get = alarm_starts(process)
            assert get() >= first
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (4096, 4096))
            assert any("The history is not being saved" in line for line in process.stderr)
            assert get() >= first
        finally:
            process.terminate()
    assert process.returncode == 0

import json
import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest

from cardiolet.errors import InputError
from cardiolet.inputs import open_recording
from cardiolet.link.codec import Decoder
from cardiolet.sim.interpreter import Child
from cardiolet.station.simulator import Simulator
from cardiolet.station.sources import Simulated
from cardiolet.station.web.access import Access

TOKEN = "a-token-for-this-test"
UPGRADE = {
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def monitor(*arguments):
    command = [sys.executable, "-m", "cardiolet", "monitor", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "", "192.0.2.1", "ward.example"])
def test_any_other_address_needs_a_token(address):
    with pytest.raises(InputError, match="--token"):
        Access(address)
    assert Access(address, TOKEN).url(80).endswith(f":80/?token={TOKEN}")


@pytest.mark.parametrize("token", ["", "short", "sixteen letters with spaces"])
def test_a_weak_token_is_refused(token):
    with pytest.raises(InputError, match="16 or more"):
        Access(token=token)


def test_host_and_origin(serve):
    station = serve(access=Access(names=["Ward.example"]))
    assert station.url.startswith("http://127.0.0.1:")
    for host in ("localhost:1", "127.0.0.1", "[::1]:2", "ward.example"):
        assert station.request("", Host=host)[0] == 200
    for host in ("other.example", "localhost.other.example", "192.0.2.1", "[", ""):
        assert station.request("", Host=host)[0] in (400, 403)
    assert station.request("", Origin=station.url.rstrip("/"))[0] == 200
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert station.request("socket", Origin=origin, **UPGRADE)[0] == 403
        assert station.request("beds/1/commands/acknowledge", [], Origin=origin)[0] == 403


def test_the_token_guards_every_path(serve):
    station = serve(access=Access(token=TOKEN))
    for path in ("", "?token=wrong", "?token=%C3%A9", "static/station.js", "socket", "beds/1/log"):
        assert station.request(path)[0] == 401
    assert station.request("", Authorization=f"Bearer {TOKEN}x")[0] == 401
    assert station.request("", Authorization=f"Bearer {TOKEN}")[0] == 200


def test_bad_requests_are_explained_and_harm_nothing(serve):
    station = serve("sinus,leads=1,pulse=0")
    station.until(lambda: station.beds[0].state == "live")
    for path, body, status, said in [
        ("beds/2/log", None, 404, "no such bed"),
        ("beds/1/strips/9", None, 404, "no such strip"),
        ("beds/1/trends?seconds=7", None, 400, "900"),
        ("beds/1/commands/restart", [], 404, "no such command"),
        ("beds/1/commands/set", {}, 400, "JSON array"),
        ("beds/1/commands/set", ["mains"], 400, "arguments"),
        ("beds/1/commands/set", ["mains", 55], 400, "50 or 60"),
        ("beds/1/commands/key", ["k" * 300], 400, "too long"),
        ("beds/1/simulator", {"rhythm": "polka"}, 400, "unknown scenario"),
        ("beds/1/simulator", {"rate": "nan"}, 400, "rate must be"),
        ("beds/1/simulator", {"volume": 1}, 400, "no knob"),
    ]:
        answer = station.request(path, body)
        assert (answer[0], said in answer[1].decode()) == (status, True), path
    form = {"Content-Type": "text/plain"}
    assert station.request("beds/1/commands/acknowledge", [], **form)[0] == 400
    assert station.until(lambda: station.beds[0].numbers()["hr"]) == pytest.approx(72, abs=6)


def test_a_recording_ends_without_an_alarm(serve):
    recording = open_recording("sim:sinus:10")
    (bed,) = (station := serve(Simulated("r", recording, screen=False, speed=None))).beds
    station.until(lambda: bed.state == "ended")
    assert (bed.alarms.shown(), bed.numbers()["hr"], bed.lost_samples) == ([], None, 0)
    assert len(bed.recent.beats) >= 10
    assert station.request("beds/1/commands/relearn", [])[0] == 503


def test_a_board_that_hangs_and_dies_comes_back(serve):
    before = psutil.Process().children()
    (bed,) = (station := serve("sinus,leads=1,pulse=0", watchful=True)).beds
    station.until(lambda: station.request("beds/1/commands/set", ["mains", 50])[0] == 204)
    (board,) = (child for child in psutil.Process().children() if child not in before)
    board.suspend()
    station.until(lambda: bed.state == "silent" and bed.alarms.tone == 2)
    assert station.request("beds/1/commands/acknowledge", [])[0] == 204
    assert bed.alarms.tone == 0
    board.kill()
    station.until(lambda: bed.numbers()["hr"])
    assert bed.settings["mains"] == 50
    log = json.loads(station.request("beds/1/log")[1])
    assert all(alarm["stop"] for alarm in log if alarm["name"] == "bed_silent")


def test_a_lost_command_holds_up_no_other(serve, monkeypatch):
    send, sent = Child.send, []

    def lossy(child, data):
        names = [json.loads(packet.payload)[1] for packet in Decoder().feed(data)]
        sent.extend(names)
        if names != ["set_clock"] or sent.count("set_clock") > 1:
            send(child, data)

    monkeypatch.setattr(Child, "send", lossy)
    station = serve("sinus,leads=1,pulse=0")
    station.until(lambda: "set_clock" in sent and station.beds[0].state == "live")
    assert station.request("beds/1/commands/acknowledge", [])[0] == 204
    station.until(lambda: "patient" in sent)


def test_the_emulated_rp2040(serve, emulator):
    patient = Simulator("sinus:4,leads=2,pulse=0+lead_off")
    source = Simulated("pico", patient, target="rp2040", speed=None)
    (bed,) = (station := serve(source)).beds
    station.until(lambda: ("lead_off", 2, "active") in [row[:3] for row in bed.alarms.shown()])
    assert station.request("beds/1/commands/key", ["1"]) == (204, b"")
    station.until(lambda: bed.alarms.open["lead_off"].acknowledged)
    assert len(bed.recent.beats) >= 3
    assert station.request("beds/1/screen")[1].startswith(b"\x89PNG")
    assert source.panel.pixels().any()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_the_command_serves_until_it_is_stopped(stop):
    with monitor("sim:sinus", "--port", "0") as process:
        assert process.stdout.readline().startswith("The station is at http://127.0.0.1:")
        os.kill(process.pid, stop)
        assert (process.stderr.read(), process.wait()) == ("", 0)


def test_the_command_names_what_is_wrong():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, said in [
            (["no-such-file"], "no such file"),
            (["sim:sinus", "--set", "mains=1"], "50 or 60"),
            (["sim:sinus", "--port", str(taken.getsockname()[1])], "already in use"),
        ]:
            with monitor(*arguments) as process:
                (line,) = process.stderr.read().splitlines()
                assert (said in line, process.wait()) == (True, 2)


def test_the_demo_offers_the_station_at_a_terminal(tmp_path):
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "cardiolet", "demo", "--out", tmp_path]
    headless = {k: v for k, v in os.environ.items() if not k.endswith("DISPLAY")}
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, env=headless) as process:
        os.close(theirs)
        with open(ours, "r+b", buffering=0) as terminal:
            terminal.write(b"y\n")
            assert any(b"The station is at http://127.0.0.1:" in line for line in terminal)
            process.send_signal(signal.SIGINT)
            assert process.wait() == 0

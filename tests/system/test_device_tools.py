"""flash, doctor, mpremote and the link, against the emulated Pico over a pseudo-terminal."""

import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from cardiolet.cli import main
from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.device.fittings import examine_fittings
from cardiolet.device.repl import stopped_board
from cardiolet.link import Traces, connect
from cardiolet.sim.emulator import emulate, serial_port
from cardiolet.sim.panel import Panel
from cardiolet.sim.patient import simulate
from cardiolet.sim.rig import Fault, Rig
from cardiolet.sim.runner import run_firmware

pytestmark = pytest.mark.usefixtures("emulator")


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    monkeypatch.setenv("CARDIOLET_TIMEOUT", "400")


@pytest.fixture(scope="module")
def bundle():
    return build_bundle(known_boards()["pico"])


@pytest.fixture(scope="module")
def installed(bundle):
    """Flashed, but waiting at the REPL."""
    return {name: content for name, content in bundle.items() if name != "main.py"}


@contextmanager
def pico(files, rig=None, **options):
    rig = rig or Rig(simulate("sinus:600,leads=3").recording)
    with emulate(rig, files, real_time=True, **options) as board, serial_port(board) as port:
        yield port


@pytest.fixture
def cardiolet(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(arguments)
        return ended.value.code, "".join(capsys.readouterr())

    return run


def mpremote(port, *arguments):
    command = [sys.executable, "-m", "mpremote", "connect", port, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout


def test_a_new_board_is_flashed_and_monitors_and_mpremote_still_gets_in(cardiolet, bundle):
    with pico({"main.py": b"mine = 1", "cardiolet/stale.py": b""}) as port:
        assert cardiolet("doctor", "--port", port) == (
            2,
            "cardiolet: Cardiolet is not on this board: run `cardiolet flash` first\n",
        )
        status, said = cardiolet("flash", "--port", port, "--leads", "2", "--set", "mains=50")
        assert status == 0, said
        assert f"{len(bundle)} of {len(bundle)} files copied" in said
        assert "kept as main.1.py" in said
        assert said.startswith("The heap is 246 KB. Left out for lack of memory: waves and ST")
        assert said.count("Left out") == 1  # It was as foretold.
        assert "The self-test has passed, and the monitor is running.\n" in said

        with connect(port, ["events", "wide"]) as monitor:
            assert (monitor.info["board"], monitor.info["settings"]["mains"]) == ("pico", 50)
            traces = next(message for message in monitor if isinstance(message, Traces))
            assert (traces.uv.shape, traces.lost) == ((27, 2), 0)

        # Longer than the watchdog would allow, had the monitor left it running.
        look = "print(open('main.1.py').read(), os.listdir('cardiolet'))"
        listing = mpremote(port, "exec", f"import os, time; time.sleep(5); {look}")
        assert listing.startswith("mine = 1")
        assert "stale.py" not in listing


def test_flash_mends_only_what_differs_and_reports_a_missing_chip(cardiolet, bundle):
    stock = build_bundle(known_boards()["pico"], stock=True)
    with pico(
        stock | {"cardiolet/board.mpy": b"damaged"}, wires={"miso": None}, stock=True
    ) as port:
        status, said = cardiolet("flash", "--port", port)
    assert status == 0, said
    assert f"2 of {len(bundle)} files copied" in said
    assert "no ADS1293 answers" in said
    assert "cardiolet doctor" in said


def test_flash_copies_no_code_to_a_micropython_that_has_it_built_in(cardiolet, installed):
    with pico(installed) as port:
        status, said = cardiolet("flash", "--port", port)
    assert (status, "has the code built in" in said, "Left out" in said) == (0, True, False), said
    assert "2 of 3 files copied" in said
    assert "the monitor is running" in said


def test_flash_refuses_a_full_board_and_leaves_it_alone(cardiolet):
    with pico({"main.py": b"mine = 1", "big": bytes(1_300_000)}) as port:
        status, said = cardiolet("flash", "--port", port)
        assert (status, "too full" in said) == (2, True)
        assert mpremote(port, "exec", "import os; print(os.listdir())") == "['big', 'main.py']\n"


@pytest.mark.parametrize(
    ("wires", "diagnosis"),
    [
        ({"miso": None}, "Nothing drives MISO (GPIO 16)"),
        ({"cs": None}, "That wire or CS (GPIO 17) is open"),
        ({"mosi": None}, "MOSI (GPIO 19) or SCK (GPIO 18) is open"),
        ({"miso": 19, "mosi": 16}, "MOSI (GPIO 19) and MISO (GPIO 16) are swapped"),
        ({"drdy": None}, "nothing drives DRDY (GPIO 20)"),
    ],
)
def test_doctor_names_the_wire(cardiolet, installed, wires, diagnosis):
    with pico(installed, wires=wires) as port:
        status, said = cardiolet("doctor", "--port", port)
    assert status == 1
    assert diagnosis in said.splitlines()[-1]


def test_doctor_names_the_fault_in_the_chip_or_the_cable(cardiolet, installed):
    rig = Rig(simulate("sinus:600,leads=3").recording)
    with pico(installed, rig) as port:
        for fault, diagnosis in {
            "miso_high": "MISO (GPIO 16) is stuck high",
            "no_clock": "does not convert",
            "stuck_data_ready": "DRDY (GPIO 20) stays high",
            "dead_channel": "channel 2 reads 0 mV for a test signal of 200 mV",
            "ll_off": "Off: left leg (LL, IN3).",
            "rl_off": "the right leg (RL, IN4) is off",
        }.items():
            rig.faults = [Fault(fault)]
            status, said = cardiolet("doctor", "--port", port)
            assert (status, diagnosis in said) == (1, True), said
        rig.faults = []
        status, said = cardiolet("doctor", "--port", port)
        assert (status, said.count("ok  ")) == (0, 5), said


def test_a_recording_replayed_into_a_serial_board_gives_the_unix_events(installed):
    recording = simulate("sinus:5,leads=2,pulse=1").recording
    with pico(installed) as port:
        events = list(run_firmware(recording, {"mains": 50}, port))
    assert events == list(run_firmware(recording, {"mains": 50}))
    assert sum(event["type"] == "beat" for event in events) >= 4


@pytest.mark.parametrize("command", ["flash", "doctor"])
def test_a_missing_port_gets_one_line(cardiolet, command, tmp_path):
    status, said = cardiolet(command, "--port", str(tmp_path / "ttyACM9"))
    assert (status, said.count("\n"), "cannot open the serial port" in said) == (2, 1, True)


class Watcher:
    """Answers `doctor` from the pixels and the pins, for a module that is wrong in every way."""

    def __init__(self, board, repl, panel, keys):
        self._board, self._repl, self._panel, self._keys = board, repl, panel, keys

    def seen(self):
        return 255 - self._panel.pixels()[::-1, :, ::-1]

    def choose(self, question, answers):
        if "card" in question:
            while not self._panel.pixels().any():  # The cable is read by another thread.
                time.sleep(0.05)
        seen = self.seen()
        if "ground" in question:
            return "white" if seen[60, 160].all() else "black"
        if "corner" in question:
            places = zip(answers, ((30, 30), (30, 289), (209, 30), (209, 289)), strict=True)
            return next(name for name, at in places if seen[at][1] != seen[60, 160][1])
        if "RED" in question:
            colours = {(1, 0, 0): "red", (0, 0, 1): "blue", (0, 1, 1): "cyan", (1, 1, 0): "yellow"}
            return colours[tuple(seen[120, 60] > 127)]
        if "colour is the lamp" in question:
            levels = self._repl.run("import machine; print(machine.mem32[0xD0000010])")  # GPIO_OUT
            return answers[{1: 0, 2: 1, 4: 2}[levels >> 13 & 7]]
        return "no" if "tone" in question else "yes"

    def tell(self, text):
        if text.startswith("Press key"):
            gpio = self._keys[int(text[10]) - 1]
            self._board.hold(gpio, True)
            run = self._repl.run

            def run_then_let_go(code):
                self._repl.run, answer = run, run(code)
                self._board.hold(gpio, False)
                return answer

            self._repl.run = run_then_let_go


def test_doctor_sets_the_display_right_and_finds_crossed_keys_and_a_dead_buzzer(installed):
    panel, rig = Panel(), Rig(simulate("sinus:600,leads=3").recording)
    with (
        emulate(rig, installed, real_time=True, panel=panel) as board,
        serial_port(board) as port,
        stopped_board(port) as repl,
    ):
        watcher = Watcher(board, repl, panel, keys=(2, 3, 5, 4, 7))
        display, keys, lamp, buzzer = examine_fittings(repl, watcher)
        assert display.text.endswith(
            "display_rotation=180, display_mirror=1, display_swap_colours=1, display_invert=1"
        )
        assert watcher.seen()[120, 60].tolist() == [255, 0, 0]
        assert repl.run("print(store.load().settings.display_invert)") == 1
        assert "Pressing key 3 (GPIO 4) closed key 4 (GPIO 5)" in keys.text
        assert [each.passed for each in (display, keys, lamp, buzzer)] == [True, False, True, False]
        board.hold(7, True)
        assert "normally closed: key 5 (GPIO 7)" in list(examine_fittings(repl, None))[1].text

"""The real RP2040 build of MicroPython, entered through its SPI pins."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest

from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.device.repl import with_firmware
from cardiolet.inputs import open_recording
from cardiolet.paths import FIRMWARE
from cardiolet.profiling.measure import profile_firmware
from cardiolet.recording import Recording
from cardiolet.sim import replay
from cardiolet.sim.emulator import emulate
from cardiolet.sim.patient import simulate
from cardiolet.sim.rig import Fault, Rig
from cardiolet.sim.runner import make_job, run_firmware
from cardiolet.timeline import CLOCK_MASK

pytestmark = pytest.mark.usefixtures("emulator")

RAMP = Recording.from_array([-300 + n / 20 for n in range(12_000)], 1600 / 3)


@pytest.fixture(scope="module")
def bundle():
    return build_bundle(known_boards()["pico"])


def result_of(bundle, program, rig=None):
    """What a main.py prints after `=`."""
    with emulate(rig or Rig(RAMP), bundle | {"main.py": with_firmware(program).encode()}) as board:
        said = b""
        while not said.endswith(b">>> "):
            said += board.receive()
    assert b"Traceback" not in said, said.decode()
    return ast.literal_eval(said.partition(b"=")[2].splitlines()[0].decode().strip())


def test_two_minutes_of_record_105_give_the_unix_events(data):
    recording = open_recording(str(data / "mitdb" / "105"), leads="0", to_seconds=120)
    events = list(run_firmware(recording, target="rp2040"))
    assert events == list(run_firmware(recording))
    assert sum(event["type"] == "beat" for event in events) > 150


def test_two_minutes_of_record_208_do_so_through_collections_and_flash_writes(data):
    recording = open_recording(str(data / "mitdb" / "208"), leads="0", to_seconds=120)
    profile = profile_firmware(recording, stress=True)
    assert profile.events == list(run_firmware(recording))
    assert (profile.pause_ms > 60).sum() == 40
    assert profile.summary["dropped_samples"] == 0


def test_three_leads_a_pulse_a_loose_lead_and_the_counter_s_wrap_give_the_unix_events():
    whole = simulate("sinus:8,leads=3,pulse=1").recording
    ecg = whole.read(0, whole.length).copy()
    ecg[1000:2200, 1] = float("nan")
    recording = replace(whole, read=lambda start, stop: ecg[start:stop])
    options = {"settings": {"mains": 50}, "start": CLOCK_MASK - 1500}
    events = list(run_firmware(recording, target="rp2040", **options))
    assert events == list(run_firmware(recording, **options))
    assert "lead_off" in [event.get("name") for event in events]


def test_each_thumb_kernel_equals_its_viper_twin(bundle):
    results = result_of(bundle, (Path(__file__).parent / "thumb_trials.py").read_text())
    assert set(results) == {
        node.name
        for name, path in known_boards()["pico"].sources.items()
        if name.endswith("_kernels.py")
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.FunctionDef)
    }
    for name, (thumb, viper) in results.items():
        assert thumb == viper, name
        assert len(set(viper)) > 3, name


def test_the_ring_outlasts_a_stall_and_owns_up_to_a_longer_one(bundle):
    program = """
import board, machine, time
capture = board.front_end()
capture.chip.configure(1)
capture.start()
blocks = []
for stall_ms in (160, 700, 900, 2000, 160):
    time.sleep_ms(stall_ms)
    while capture.take():
        frames = capture.frames
        blocks.append(None if capture.lost else int.from_bytes(frames[-9:-6], "big"))
capture.stop()
busy = [machine.mem32[0x5000000C + 0x40 * channel] >> 24 & 1 for channel in range(12)]
print("=", (blocks, any(busy)))
"""
    blocks, dma_still_running = result_of(bundle, program)
    assert "".join("." if code else "x" for code in blocks) == "." * 11 + "x" * 39 + "." * 2
    for index, code in enumerate(blocks):  # Each is the end of the very block that it should be.
        expected_mv = -300 + (40 * index + 39 - 2.5) / 20
        assert code is None or (code - 0x798000) / 11612.16 == pytest.approx(expected_mv, abs=0.01)
    assert not dma_still_running


def test_capture_starts_again_after_the_chip_is_reset(bundle):
    program = """
import board, time
from runtime.front_end import FrontEnd
front_end = FrontEnd(board.front_end(), 1)
front_end.start()
began, flags = time.ticks_ms(), ""
while time.ticks_diff(time.ticks_ms(), began) < 4000:
    taken = front_end.take()
    flags += "" if taken < 0 else "x" if taken else "."
    time.sleep_ms(5)
print("=", (flags, front_end.findings))
"""
    flags, findings = result_of(bundle, program, Rig(RAMP, [Fault("reset", 3, 0)]))
    assert flags.strip(".") in ("xxx", "xxxx", "xxxxx")
    assert (len(flags) in (52, 53), findings) == (True, {})


def test_the_watchdog_resets_a_hung_board_which_then_knows_why(bundle):
    program = """
import board, time
watchdog = board.Watchdog()
while not watchdog.tripped:
    time.sleep_ms(100)
watchdog.stop()
time.sleep_ms(5000)
print("=", board.Watchdog().tripped)
"""
    assert result_of(bundle, program) is False  # It got here by tripping, and was then cleared.


def test_the_fast_lane_counts_cycles_as_rp2040js_does(bundle, monkeypatch):
    program = """
import binascii, json, machine
from drivers import ads1293
from monitor import network
began = machine.mem32[0x40070000]
text = json.dumps([(-7) ** n // 3 >> 2 for n in range(60)] + sorted(str(n * n) for n in range(99)))
flags = [ads1293.decode_flags(bytes(range(n, n + 48)), 3) for n in range(50)]
print("=", (binascii.crc32(text.encode()), flags, machine.mem32[0x40070000] - began))
"""
    fast = result_of(bundle, program)
    monkeypatch.setenv("CARDIOLET_PLAIN_RP2040JS", "1")
    assert result_of(bundle, program) == fast


def test_everything_keeps_up_at_300_bpm_in_noise():
    recording = simulate("sinus:6,leads=3+vt:12,rate=300,muscle=200,motion=500").recording
    job = make_job(recording, None) | {"parts": True}
    *said, (_, facts) = replay.replay(recording, job, "rp2040", FIRMWARE)
    assert facts == {"left_out": [], "dropped_frames": 0}
    alarms = {fields["name"] for _, (kind, _, fields) in said if kind == "alarm"}
    assert alarms & {"vtach", "vfib"}
    assert not alarms & {"overload", "restarted"}

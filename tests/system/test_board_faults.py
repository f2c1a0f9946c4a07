"""Whatever goes wrong on a board, the monitor carries on or raises a technical alarm."""

import json
import shutil
from itertools import pairwise

import numpy as np
import pytest

from cardiolet.errors import InputError, TargetError
from cardiolet.link import Frames, Traces
from cardiolet.paths import FIRMWARE
from cardiolet.recording import Recording
from cardiolet.sim.live import simulated_board
from cardiolet.sim.patient import simulate
from cardiolet.sim.rig import Fault
from cardiolet.sim.runner import run_firmware
from cardiolet.sim.soak import soak

TECHNICAL = {"front_end", "self_test", "samples_lost", "lead_off", "no_ecg", "poor_signal"}


@pytest.fixture(scope="module")
def patient():
    return simulate("sinus:40,rate=75,leads=2")


@pytest.fixture
def run(patient, tmp_path):
    def run(prelude=None, **options):
        if prelude:
            options["prelude"] = tmp_path / "prelude.py"
            options["prelude"].write_text(prelude)
        with simulated_board(patient.recording, speed=None, folder=tmp_path, **options) as board:
            return list(board)

    return run


def of_type(messages, kind):
    return [event for event in messages if isinstance(event, dict) and event["type"] == kind]


def alarms(events):
    """Name to its changes."""
    found = {}
    for event in of_type(events, "alarm"):
        found.setdefault(event["name"], []).append(event)
    return found


def assert_on_time(events, patient, after):
    """Beats resume where the patient has them, so the sample counter kept up through the fault."""
    late = [beat["t"] for beat in of_type(events, "beat") if beat["t"] > after]
    truth = [beat.t for beat in patient.truth.beats if after < beat.t < 38]
    assert all(min(abs(t - beat) for beat in late) < 0.15 for t in truth[1:])


def part(body):
    """A prelude that attaches a part, whose `step` has `self.blocks` and `loop`."""
    return f"""
import virtual_time
from runtime import parts
class Trouble(parts.Part):
    blocks = 0
    def step(self, spare_ms):
        self.blocks += 1
        {body}
def attach(given):
    global loop
    loop = given
    loop.parts.append(Trouble())
parts.MODULES += (__name__,)
"""


def test_a_healthy_board_gives_the_replay_s_events_across_the_tick_wrap(run, patient):
    events = of_type(run(ticks_offset_ms=2**30 - 20_000), "beat")
    assert events[:45] == of_type(run_firmware(patient.recording), "beat")[:45]


@pytest.mark.parametrize(
    ("kind", "seconds"),
    [
        ("reset", 0),
        ("reset", 8),
        ("stuck_data_ready", 8),
        ("no_clock", 8),
        ("miso_low", 8),
        ("miso_high", 8),
        ("bit_errors", 8),
    ],
)
def test_a_failing_chip_raises_a_technical_alarm_and_is_set_up_again(run, patient, kind, seconds):
    events = run(faults=[Fault(kind, 15, seconds)], ticks_offset_ms=2**30 - 18_000)
    found = alarms(events)
    on, off = found["front_end"]
    assert 14.4 < on["t"] < 15.5
    assert 14.4 + seconds < off["t"] < 18 + seconds
    assert set(found) <= TECHNICAL
    assert all(changes[-1]["state"] == "off" for changes in found.values())
    assert_on_time(events, patient, 20 + seconds)
    vitals = of_type(events, "vitals")
    assert all(later["t"] - earlier["t"] < 1.1 for earlier, later in pairwise(vitals))
    assert 0 not in [event["hr"] for event in vitals]


def test_one_corrupt_block_is_a_gap_and_no_more(run, patient):
    events = run(faults=[Fault("miso_high", 15, 0.01)])
    assert set(alarms(events)) == {"samples_lost"}
    assert_on_time(events, patient, 17)


@pytest.mark.parametrize(
    ("kind", "alarm", "reason"),
    [
        ("dead_channel", "self_test", "channel 2 reads 0 mV for a test signal of 200 mV"),
        ("slow_clock", "self_test", "converts at 320 Hz, not 533 Hz"),
        ("stuck_data_ready", "front_end", "data-ready line is silent"),
        ("miso_high", "front_end", "REVID reads 0xFF"),
    ],
)
def test_a_fault_at_power_on_is_named_and_retried_until_it_is_mended(run, kind, alarm, reason):
    events = run(faults=[Fault(kind, 0, 10)])
    on, off = alarms(events)[alarm]
    assert (reason in on["reason"], on["t"] < 0.2, 9 < off["t"] < 13) == (True, True, True)
    assert 9 < of_type(events, "beat")[0]["t"] < 14


def test_with_the_leads_off_the_rate_is_unknown_and_not_zero(run):
    events = run(faults=[Fault("ra_off", 15, 15)])
    assert set(alarms(events)) == {"lead_off", "no_ecg"}
    assert {event["hr"] for event in of_type(events, "vitals") if 20 < event["t"] < 29} == {None}


def test_one_loose_limb_leaves_the_other_lead_monitoring(run, patient):
    messages = run(faults=[Fault("la_off", 15, 15)], streams=["events", "wide"])
    assert {m.lost for m in messages if isinstance(m, Traces) and 16 < m.t < 29} == {0b01}
    assert_on_time(messages, patient, 20)


@pytest.mark.parametrize("offset_mv", [-390, 390])
def test_a_large_electrode_offset_keeps_its_sign(patient, offset_mv):
    ecg = patient.recording.read(0, 10_000)[:, 0]
    recording = Recording.from_array(ecg + offset_mv, patient.recording.fs)
    with simulated_board(recording, speed=None, streams=["wide", "events"]) as board:
        messages = list(board)
    trace = np.concatenate([m.uv[:, 0] for m in messages if isinstance(m, Traces) and m.t > 10])
    assert trace.max() - np.median(trace) == pytest.approx(
        1000 * (ecg[5000:].max() - np.median(ecg[5000:])), rel=0.15
    )
    assert alarms(messages) == {}


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\xff\x00\x93" * 2000,
        b'{"version": 1, "leads": 2, "settings": {"mains": 5',
        b'{"version": 1, "leads": 9}',
        b'{"version": 1, "settings": {"mains": 55}}',
        b'{"version": 2}',
        b"[" * 4000,
    ],
    ids=range(7),
)
def test_a_damaged_settings_file_gives_the_defaults_and_says_so(run, tmp_path, content):
    (tmp_path / "settings.json").write_bytes(content)
    events = run()
    assert alarms(events)["storage"][0]["reason"] == "settings file damaged: using the defaults"
    assert len(of_type(events, "beat")) > 45
    assert (tmp_path / "settings.json").read_bytes() == content


def test_a_formatted_file_system_gives_the_defaults_and_says_so(run):
    events = run("import os; os.remove('settings.json')")
    assert alarms(events)["storage"][0]["reason"] == "settings file missing: using the defaults"


def test_with_the_file_system_full_a_setting_still_acts(run):
    fill = """
import os, vfs
class Flash:
    data = bytearray(16 * 512)
    def readblocks(self, block, buffer, at=0):
        for index in range(len(buffer)):
            buffer[index] = self.data[block * 512 + at + index]
    def writeblocks(self, block, data, at=0):
        for index in range(len(data)):
            self.data[block * 512 + at + index] = data[index]
    def ioctl(self, request, _):
        return 16 if request == 4 else 512 if request == 5 else 0
vfs.VfsLfs2.mkfs(Flash())
vfs.mount(vfs.VfsLfs2(Flash()), "/flash")
os.chdir("/flash")
open("settings.json", "w").write('{"version": 1, "leads": 2}')
try:
    for number in range(999):
        with open("filler%d" % number, "w") as file:
            file.write("x" * 600 if number < 5 else "x")
except OSError:
    pass
"""
    events = run(part("if self.blocks == 200: loop.set('extreme_brady', 90)") + fill)
    found = alarms(events)
    assert set(found) == {"storage", "extreme_brady"}
    assert found["extreme_brady"][0]["t"] > 15


def test_a_crash_in_a_stage_is_logged_and_monitoring_restarts(run, patient, tmp_path):
    events = run(part("if self.blocks == 200: loop.monitor.stages.append(('x', lambda _: 1 // 0))"))
    (restart,) = of_type(events, "restart")
    assert (restart["cause"], "ZeroDivisionError" in restart["detail"]) == ("crash", True)
    assert set(alarms(events)) == {"restarted"}
    assert "ZeroDivisionError" in (tmp_path / "crash.log").read_text()
    assert_on_time(events, patient, 20)


def test_crash_after_crash_is_left_to_the_watchdog(run):
    with pytest.raises(TargetError, match="ZeroDivisionError"):
        run(part("if self.blocks > 50: loop.monitor.stages.append(('x', lambda _: 1 // 0))"))


def test_the_host_shows_the_crash_log_after_a_restart_and_before_a_reset(tmp_path, caplog):
    prelude, stage = tmp_path / "prelude.py", "('x', lambda _: 1 // 0)"
    prelude.write_text(part(f"if self.blocks == 20: loop.monitor.stages.append({stage})"))
    recording = simulate("sinus:3000").recording
    with simulated_board(recording, speed=20, prelude=prelude) as board:
        next(event for event in board if "crash.log ends" in caplog.text)
        assert board.crash_log.endswith("ZeroDivisionError: divide by zero")
        assert 'File "' in caplog.text

    prelude.write_text(part("if self.blocks == 200: loop.remote.serve = lambda: [][0]"))
    with simulated_board(recording, speed=None, prelude=prelude) as board:
        with pytest.raises(TargetError):
            list(board)
        assert board.crash_log.endswith("IndexError: list index out of range")


def test_short_of_memory_a_command_is_refused_and_alarms_can_still_be_answered(tmp_path):
    prelude = tmp_path / "prelude.py"
    squeeze = "loop.commands['squeeze'] = lambda: setattr(parts.memory, 'COMMAND_BYTES', 1 << 29)"
    prelude.write_text(part(f"{squeeze}; loop.commands['greed'] = lambda: bytes(1 << 29)"))
    with simulated_board(simulate("sinus:3000").recording, speed=30, prelude=prelude) as board:
        next(event for event in board if event["type"] == "vitals" and event["t"] > 1)
        with pytest.raises(InputError, match="too little memory"):
            board.command("greed")
        board.command("squeeze")
        with pytest.raises(InputError, match="too little memory"):
            board.command("set", "mains", 50)
        for command in ("acknowledge", "pause_audio", "restart"):
            board.command(command)
        assert next(event for event in board if event["type"] == "restart")["cause"] == "host"
        assert board.status["crashes"] == 0


def test_short_of_heap_the_rarer_clusters_give_way_and_that_is_said(tmp_path):
    prelude = tmp_path / "prelude.py"
    count = "max(len(e.clusters.members) for e in loop.monitor.labeller.extractors)"
    report = part(f"if self.blocks % 13 == 12: loop.emit('clusters', 0, {{'count': {count}}})")
    recording, most = simulate("multiform:60,muscle=150,motion=400").recording, []
    for squeeze in ("", "parts.memory.WORKING_BYTES = 1 << 29"):
        prelude.write_text(report + squeeze)
        with simulated_board(recording, speed=None, prelude=prelude) as board:
            events = list(board)
        most.append(max(event["count"] for event in of_type(events, "clusters")))
    assert most[0] > 8 > most[1]
    assert "low_memory" in alarms(events) and "restarted" not in alarms(events)


def test_a_failing_part_is_detached_and_analysis_is_untouched(run, patient):
    events = run(part("assert self.blocks < 200"))
    assert "Trouble failed and is off" in alarms(events)["restarted"][0]["reason"]
    assert of_type(events, "beat")[:45] == of_type(run_firmware(patient.recording), "beat")[:45]


def test_overload_sheds_the_parts_and_loses_no_beat(run, patient):
    slow_stage = "lambda _: virtual_time.sleep_ms(100 if 200 < self.blocks < 225 else 0)"
    events = run(
        part(f"""if self.blocks == 1: loop.monitor.stages.append(('x', {slow_stage}))
        loop.emit('spare', loop.monitor.block.now, {{'ms': spare_ms}})""")
    )
    on, off = alarms(events)["overload"]
    spare = {event["t"]: event["ms"] for event in of_type(events, "spare")}
    assert {ms for t, ms in spare.items() if on["t"] <= t < off["t"]} == {0}
    assert min(ms for t, ms in spare.items() if t < 15 or t > off["t"]) > 70
    assert_on_time(events, patient, 5)


def test_commands_act_and_settings_are_kept(tmp_path):
    recording = simulate("sinus:3000,rate=70,leads=2").recording

    def await_event(board, kind, **wanted):
        return next(e for e in board if e["type"] == kind and wanted.items() <= e.items())

    with simulated_board(recording, speed=30, folder=tmp_path) as board:
        with pytest.raises(InputError, match="mains must be 50 or 60"):
            board.command("set", "mains", 55)
        for refused in (["explode"], ["set"], ["listen", "x"], ["key", 1, 2]):
            with pytest.raises(InputError):
                board.command(*refused)
        board.command("set", "extreme_brady", 90)
        await_event(board, "alarm", name="extreme_brady", state="on")
        board.command("pause_audio")
        board.listen(["events"])
        assert (board.status["tone"], board.status["audio_pause_s"] > 0) == (0, True)
        board.command("acknowledge")
        board.listen(["events"])
        assert board.status["shown"][0] == ["extreme_brady", 3, "acknowledged"]
        board.command("key", "1")
        board.command("relearn")
        await_event(board, "relearn")
        board.command("new_patient")
        await_event(board, "restart", cause="new_patient")
    assert json.loads((tmp_path / "settings.json").read_text())["settings"]["extreme_brady"] == 90
    with simulated_board(recording, speed=30, folder=tmp_path) as board:
        assert board.info["settings"]["extreme_brady"] == 90


def test_raw_frames_come_whole_and_in_order(run):
    blocks = run(streams=["frames"], faults=[Fault("ll_off", 10, 1)])
    assert all(isinstance(block, Frames) and len(block.frames) == 400 for block in blocks)
    assert [block.time for block in blocks] == [27 * n for n in range(1, 535)]
    assert {block.flags for block in blocks} == {0x00, 0x22}


def test_a_short_soak_at_32_bits_crosses_both_wraps(micropython32, monkeypatch):
    monkeypatch.setenv("CARDIOLET_MICROPYTHON", str(micropython32))
    result = soak(rounds=2)
    assert (result.problems, result.word_bits, len(result.heap_bytes)) == ([], 32, 2)
    assert result.events["vitals"] in range(1199, 1203)


def test_firmware_that_raises_is_reported_with_its_place(tmp_path, patient):
    firmware = shutil.copytree(FIRMWARE, tmp_path / "firmware")
    with (firmware / "monitor" / "pipeline.py").open("a") as source:
        source.write("\nMonitor.flush = lambda self: [][1]\n")
    with pytest.raises(TargetError, match=r"IndexError.*pipeline\.py"):
        list(run_firmware(patient.recording, firmware=firmware))

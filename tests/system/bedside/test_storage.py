import ast
import csv
import os
import subprocess
from datetime import datetime, timedelta

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner
from flash_log import framed
from hypothesis import given, settings
from hypothesis import strategies as st
from stage import HERE, presses, rehearse

from cardiolet.cli.pull import command as pull_command
from cardiolet.errors import InputError
from cardiolet.formats.bedside import Store, payloads, read_store
from cardiolet.formats.bedside.entries import Entry, scan
from cardiolet.formats.bedside.store import read_file
from cardiolet.inputs import open_recording
from cardiolet.link import Traces, pull
from cardiolet.paths import FIRMWARE
from cardiolet.sim.interpreter import find_micropython
from cardiolet.sim.live import simulated_board

NOON = 1773144000
PATIENT = '=HYPERLINK("x")'


def in_firmware(job, data, folder=None, interpreter=None):
    done = subprocess.run(
        [interpreter or find_micropython(), "-X", "heapsize=4M", HERE / "jobs.py", job],
        input=repr(data).encode(),
        env=os.environ | {"MICROPYPATH": str(FIRMWARE)},
        cwd=folder,
        capture_output=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return ast.literal_eval(done.stdout.decode())


logs = st.lists(st.binary(max_size=300) | st.just(b"\xf5\x01L\x00\x00" * 9), min_size=1, max_size=8)


@settings(max_examples=30)
@given(logs, logs, st.data())
def test_a_log_cut_at_any_byte_loses_at_most_that_entry(tmp_path_factory, before, after, data):
    folder = tmp_path_factory.mktemp("flash")
    in_firmware("log", before, folder)
    path = folder / "record/log/0-00000000"
    whole = path.read_bytes()
    ends = np.cumsum([len(payload) + 17 for payload in before])
    for cut in range(len(whole) + 1):
        assert [entry.payload for entry in scan(whole[:cut]).entries] == before[: sum(ends <= cut)]

    cut = data.draw(st.integers(0, len(whole)))
    path.write_bytes(whole[:cut])
    complaints = in_firmware("log", after, folder)
    assert bool(complaints) == (cut not in (0, *ends))
    files = sorted(path.parent.iterdir())
    entries = [entry for file in files for entry in scan(file.read_bytes()).entries]
    assert [entry.payload for entry in entries] == before[: sum(ends <= cut)] + after
    assert np.all(np.diff([entry.time_s for entry in entries]) > 0)


@settings(max_examples=15)
@given(logs, st.integers(1, 255))
def test_a_damaged_byte_loses_only_its_entry(tmp_path_factory, written, flip):
    folder = tmp_path_factory.mktemp("flash")
    in_firmware("log", written, folder)
    whole = (folder / "record/log/0-00000000").read_bytes()
    owners = [number for number, payload in enumerate(written) for _ in range(len(payload) + 17)]
    for at, owner in enumerate(owners):
        found = scan(whole[:at] + bytes([whole[at] ^ flip]) + whole[at + 1 :])
        assert [entry.payload for entry in found.entries] == written[:owner] + written[owner + 1 :]
        assert found.damaged_bytes == len(written[owner]) + 17


@pytest.mark.parametrize("port", ["micropython", "micropython32"])
def test_the_history_is_lossless_from_silence_to_rail_to_rail(port, request):
    random = np.random.default_rng(0)
    sizes = random.choice([0, 1, 5, 40, 900, 16000], 60).repeat(108)
    uv = np.clip(random.normal(size=(3, len(sizes))) * sizes, -16000, 16000).astype(int)
    uv[:, 1080:1404] = 16000 * (-1) ** np.arange(324)
    chunks = in_firmware("history", uv.tolist(), None, request.getfixturevalue(port))
    assert len(chunks) == 52
    for number, (payload, unpacked) in enumerate(chunks):
        expected = uv[:, 108 * number : 108 * (number + 1)]
        assert np.array_equal(payloads.chunk(Entry("W", 0, 0, payload), 3).uv.T, expected)
        assert unpacked == expected.tolist()


@given(st.sampled_from("LHTZAW"), st.binary(max_size=600) | st.binary(min_size=540, max_size=540))
def test_nonsense_with_a_good_checksum_is_read_or_reported(kind, payload):
    store = Store()
    read_file(store, "strips/0-00000000", framed(kind.encode(), payload))
    assert store != Store() or payload[300:360] == b"\xff" * 60  # Which is an empty batch.


def test_a_later_format_is_named():
    store = Store()
    read_file(store, "log/0-00000000", framed(b"L", b'["start", {}]', version=2))
    assert (store.log, store.problems) == (
        [],
        ["log/0-00000000: format 2, but this reads format 1"],
    )


@pytest.fixture(scope="module")
def arrest(tmp_path_factory):
    script = [[0.5, "new_patient", PATIENT], [1, "set_clock", NOON]]
    source = "sim:sinus:30,leads=3+asystole:12+sinus:18,off=1"
    streams = ("events", "wide", "smooth")
    return rehearse(tmp_path_factory.mktemp("arrest"), source, script, streams=streams, panel=None)


def streamed(run, smooth):
    blocks = [m for m in run.messages if isinstance(m, Traces) and m.smooth == smooth]
    return round(blocks[0].t * 360) + 12, np.concatenate([block.uv for block in blocks])


def test_a_strip_is_the_trace_from_before_its_alarm(arrest):
    store = read_store(arrest.flash)
    assert not store.problems
    (strip,) = [strip for strip in store.strips if strip.alarms[0][1] == "asystole"]
    first, wide = streamed(arrest, False)
    known = ~np.isnan(strip.uv)
    assert np.array_equal(strip.uv[known], wide[strip.start - first :][: len(strip.uv)][known])
    assert known[:, [0, 2]].all() and known[:3600, 1].all() and not known[-1, 1]
    assert len(strip.uv) == 30 * 360
    assert strip.alarms[0][0] > 7 * 360
    alarm = arrest.events("alarm", name="asystole")[0]
    assert strip.start + strip.alarms[0][0] == round(alarm["t"] * 360) + 12
    beats = [
        (round(beat["t"] * 360) + 12 - strip.start, beat["label"]) for beat in arrest.events("beat")
    ]
    assert strip.beats == [beat for beat in beats if 0 <= beat[0] < len(strip.uv)]
    assert strip.beats[1][0] < strip.alarms[0][0]
    assert (strip.patient, strip.lead_names) == (PATIENT, ("II", "ECG1", "I"))


def test_full_disclosure_follows_the_smooth_trace_without_a_break(arrest):
    stretches = read_store(arrest.flash).disclosure[1:]
    first, smooth = streamed(arrest, True)
    # The admission made a new analysis. Its first line starts from 0 uV, one sample before its
    # trace does, where the stream still has the last sample of the analysis before.
    start = round(arrest.events("restart")[0]["t"] * 360) + 12
    assert (stretches[0].times[0], stretches[0].uv[0]) == (start - 1, 0)
    smooth[start - 1 - first] = 0
    for stretch in stretches:
        assert np.abs(stretch.uv - smooth[stretch.times - first, 0]).max() <= 8
    line = np.concatenate([stretch.samples() for stretch in stretches])
    assert len(line) > 58 * 360
    assert np.std(line - smooth[stretches[0].times[0] - first :][: len(line), 0]) < 25


def test_pull_from_a_folder(arrest, tmp_path):
    result = CliRunner().invoke(pull_command, [str(arrest.flash), "--out", str(tmp_path)])
    assert result.exit_code == 0, result.output
    with open(tmp_path / "strips.csv") as file:
        (row,) = [row for row in csv.DictReader(file) if row["alarm"] == "asystole"]
    assert row["patient"] == "'" + PATIENT
    assert row["local_time"].startswith("2026-03-10 12:00:3")
    strip = next(s for s in read_store(arrest.flash).strips if s.alarms[0][1] == "asystole")
    record = wfdb.rdrecord(tmp_path / row["record"])
    np.testing.assert_allclose(record.p_signal * 1000, strip.uv, atol=1e-6)
    assert "asystole" in wfdb.rdann(str(tmp_path / row["record"]), "mon").aux_note
    with open(tmp_path / "log.csv") as file:
        rows = [(row["name"], row["state"]) for row in csv.DictReader(file)]
    assert rows.index(("asystole", "on")) < rows.index(("asystole", "off"))
    with pytest.raises(InputError, match="not a board's record"):
        read_store(tmp_path / "strips.csv")


def test_pull_over_the_link_while_monitoring(tmp_path):
    flash = rehearse(tmp_path, "sim:sinus:12", presses(2, "34"), panel=None).flash
    rehearse(tmp_path, "sim:sinus:12", presses(2, "34"))
    out = tmp_path / "out"
    with simulated_board(open_recording("sim:sinus:1h"), speed=20, folder=flash) as board:
        paths = pull.list_stored(board)
        for path in paths + paths:
            pull.copy_stored(board, path, out)
        clock = pull.board_clock(board)
        (out / paths[0]).write_bytes(b"another board's")
        with pytest.raises(InputError, match="another board"):
            pull.copy_stored(board, paths[0], out)
        assert (out / paths[0]).read_bytes() == b"another board's"
        (out / paths[0]).unlink()
        pull.copy_stored(board, paths[0], out)
        for refused in (
            ("stored", "log", "../../settings.json", 0),
            ("new_patient", "a\nb"),
            ("set_clock", 5),
        ):
            with pytest.raises(InputError):
                board.command(*refused)
    store = read_store(out)
    assert not store.problems
    assert [strip.alarms[0][1] for strip in store.strips] == ["manual"]
    starts = [clock(entry.stamp) for entry in store.log if entry.kind == "start"]
    assert starts[:2] == [None, None]
    assert timedelta(0) <= datetime.now() - starts[2] < timedelta(hours=2)


def test_the_patient_and_the_settings_outlive_a_power_cut(tmp_path):
    script = [[1, "new_patient", "A-1"], [2, "set", "extreme_brady", 55]]
    flash = rehearse(tmp_path, "sim:sinus:4", script, panel=None).flash
    with simulated_board(open_recording("sim:sinus:1h"), folder=flash) as board:
        assert (board.command("patient"), board.info["settings"]["extreme_brady"]) == ("A-1", 55)


@pytest.mark.parametrize(
    ("path", "reason"),
    [
        ("record/log/0-00000000", "is damaged"),
        ("record/patient", "ID is damaged"),
        ("settings.json", "settings file damaged"),
        ("record/strips", "flash"),
        ("record", "flash"),
    ],
)
def test_damaged_storage_alarms_and_monitoring_goes_on(tmp_path, path, reason):
    (tmp_path / "flash" / path).parent.mkdir(parents=True)
    (tmp_path / "flash" / path).write_bytes(b"\xf5\x01 rubbish " * 9)
    script = presses(1, "5452" + "3452")  # The pages that read the log and the strips.
    run = rehearse(tmp_path, "sim:sinus:12+asystole:8", script)
    assert reason in run.events("alarm", name="storage", state="on")[0]["reason"]
    assert run.events("alarm", name="asystole", state="on")


def test_a_recurring_alarm_is_counted_and_not_logged_each_time(tmp_path):
    script = []
    for count in range(9):
        for name in ("st_elevation", "vtach"):
            script += [
                [1 + 8 * count, "condition", name, "x"],
                [3 + 8 * count, "condition", name, None],
            ]
    source = "sim:asystole:70,lead_in=0,fs=360"
    run = rehearse(tmp_path, source, script, parts=("puppet", "rehearsal"), panel=None)
    log = [entry.fields for entry in read_store(run.flash).log if entry.kind == "alarm"]
    logged = [
        (fields["state"], fields.get("repeats"))
        for fields in log
        if fields["name"] == "st_elevation"
    ]
    assert logged == [("on", None), ("off", None), ("on", 7), ("off", None)]
    assert sum(fields["name"] == "vtach" for fields in log) == 18

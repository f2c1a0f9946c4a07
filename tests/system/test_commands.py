"""`run`, `score`, `evaluate`, `benchmark` and `demo`, down to the real firmware."""

import json
import os
import subprocess
import sys
import tracemalloc

import edfio
import numpy as np
import pytest
import wfdb
from matplotlib.image import imread

from cardiolet import jobs
from cardiolet.cli import main
from cardiolet.errors import TargetError
from cardiolet.evaluate import benchmark
from cardiolet.evaluate.request import Request
from cardiolet.formats.annotations import Annotation, write_annotations
from cardiolet.formats.results import read_events
from cardiolet.inputs import open_recording
from cardiolet.sim.patient import simulate


@pytest.fixture
def cardiolet(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and gives its status, output and error lines."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CARDIOLET_CACHE", str(tmp_path / "cache"))

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        printed = capsys.readouterr()
        return stopped.value.code, printed.out, printed.err.splitlines()

    return run


def save_record(path, scenario):
    """A WFDB record with the simulator's truth as its reference."""
    patient = simulate(f"{scenario},fs=250")
    counts = np.rint(patient.recording.read(0, patient.recording.length) * 200).astype(int)
    path.parent.mkdir(exist_ok=True)
    wfdb.wrsamp(
        path.name,
        250,
        ["mV"],
        ["II"],
        d_signal=counts,
        fmt=["212"],
        adc_gain=[200],
        baseline=[0],
        write_dir=str(path.parent),
    )
    marks = [Annotation(round(beat.t * 250), beat.label) for beat in patient.truth.beats]
    with path.with_suffix(".atr").open("wb") as file:
        write_annotations(file, marks, 250)
    return counts[:, 0] / 200, marks


def load(path):
    return json.loads(path.read_text())


def test_run_writes_what_the_contract_names(cardiolet, tmp_path):
    _, truth = save_record(tmp_path / "r", "pvc:40,lead_in=20")
    assert cardiolet("run r.hea --out out --set mains=50")[::2] == (0, [])
    assert sorted(os.listdir("out")) == ["r.events.jsonl", "r.mon", "r.summary.json"]
    summary, marks = load(tmp_path / "out/r.summary.json"), wfdb.rdann("out/r", "mon")
    beats = [e for e in read_events(tmp_path / "out/r.events.jsonl") if e["type"] == "beat"]
    assert (summary["version"], summary["seconds"], summary["settings"]) == (1, 60, {"mains": 50})
    assert summary["mean_hr"] == pytest.approx(len(truth), abs=2)
    assert sum(summary["beats"].values()) == len(beats)
    annotated = [
        (s, label) for s, label in zip(marks.sample, marks.symbol, strict=True) if label != "+"
    ]
    assert annotated == [(round(beat["t"] * 250), beat["label"]) for beat in beats]

    assert cardiolet("score r.atr out/r.mon --from 20 --to 59 --json s.json")[0] == 0
    scored = [mark.symbol for mark in truth if 20 * 250 <= mark.sample <= 59 * 250]
    scores = load(tmp_path / "s.json")
    assert [scores["qrs"][count] for count in ("tp", "fn", "fp")] == [len(scored), 0, 0]
    assert scores["v"]["tp"] == scored.count("V") > 3
    assert "try --from 0" in cardiolet("score r.atr out/r.mon")[2][0]


def test_every_format_gives_the_same_beats(cardiolet, tmp_path):
    mv, _ = save_record(tmp_path / "a", "pvc:20,lead_in=10")
    signal = edfio.EdfSignal(
        mv, 250, label="II", physical_dimension="mV", physical_range=(-163.84, 163.835)
    )
    edfio.Edf([signal]).write(tmp_path / "b.edf")
    rows = "".join(f"{at / 250};{value}\r\n".replace(".", ",") for at, value in enumerate(mv))
    (tmp_path / "c.csv").write_text("Zeit;EKG (mV)\r\n" + rows, encoding="utf-16", newline="")
    assert cardiolet("run a b.edf c.csv --out out --jobs 2")[::2] == (0, [])
    assert len({(tmp_path / "out" / f"{name}.mon").read_bytes() for name in "abc"}) == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run missing --out out", "no such file"),
        ("run empty.csv --out out", "empty"),
        ("run . --out out", "folder"),
        ("run sim:sinus --leads V9 --out out", "no lead 'V9'"),
        ("run sim:wobble --out out", "wobble"),
        ("run sim:sinus sim:vt --jobs 1 --set mains=55 --out out", "mains"),
        ("run sim:sinus --set mains --out out", "KEY=VALUE"),
        ("run sim:sinus --to nan --out out", "positive"),
        ("run sim:sinus:1 --out empty.csv/out", "Not a directory"),
        ("run sim:sinus", "--out"),
        ("walk", "No such command"),
        ("score a.atr b.mon", "no such annotation file"),
        ("evaluate no/where", "no such folder"),
    ],
)
def test_unusable_input_gets_one_line_and_no_outputs(cardiolet, tmp_path, line, message):
    (tmp_path / "empty.csv").touch()
    status, _, (error,) = cardiolet(line)
    assert status == 2
    assert message in error
    assert list(tmp_path.glob("out/*")) == []


def test_a_short_file_is_monitored_as_far_as_it_goes_and_still_fails(cardiolet, tmp_path):
    save_record(tmp_path / "r", "sinus:20")
    os.truncate(tmp_path / "r.dat", 3750)
    status, _, (error,) = cardiolet("run r --out out")
    assert status == 2
    assert "2500 of the 5000 samples" in error
    assert load(tmp_path / "out/r.summary.json")["seconds"] == 10


def test_raw_counts_in_and_a_table_and_edf_out(cardiolet, tmp_path):
    mv, _ = save_record(tmp_path / "r", "sinus:20")
    np.savetxt(tmp_path / "adc.txt", 512 + 200 * mv, "%d")
    assert cardiolet("run adc.txt --out o --fs 250 --counts-per-mv 200 --csv --edf")[::2] == (0, [])
    beats = [e["t"] for e in read_events(tmp_path / "o/adc.events.jsonl") if e["type"] == "beat"]
    table = np.loadtxt(tmp_path / "o/adc.beats.csv", delimiter=",", skiprows=1, usecols=0)
    marks = edfio.read_edf(tmp_path / "o/adc.annotated.edf").annotations
    assert len(beats) > 15
    np.testing.assert_array_equal(table, beats)
    np.testing.assert_allclose([m.onset for m in marks if m.text == "N"], beats, atol=1e-4)

    status, _, said = cardiolet("run adc.txt --out o --fs 250 --counts-per-mv 6000")
    assert (status, "no beat was found" in said[-1], "too small" in said[-1]) == (0, True, True)


def test_a_file_name_cannot_steer_the_terminal(cardiolet):
    assert cardiolet("run a\x1b[2Jb --out out")[2][0].endswith(
        r"a\x1b[2Jb: no such file or WFDB record"
    )


def test_a_failure_midway_leaves_the_earlier_outputs_whole(cardiolet, tmp_path, monkeypatch):
    def failing(*_, **__):
        yield {"type": "beat", "t": 1.0, "label": "N"}
        raise TargetError("the board went away")

    cardiolet("run sim:sinus:5 --out out")
    before = {path: path.read_bytes() for path in tmp_path.glob("out/*")}
    monkeypatch.setattr(jobs, "run_firmware", failing)
    assert cardiolet("run sim:sinus:5 --out out")[::2] == (2, ["cardiolet: the board went away"])
    assert {path: path.read_bytes() for path in tmp_path.glob("out/*")} == before


def test_inputs_with_one_name_never_overwrite_each_other(cardiolet, tmp_path):
    for path, seconds in (("a/r", 3), ("b/R", 4), ("c/r-2", 5), ("d/r", 6)):
        save_record(tmp_path / path, f"sinus:{seconds}")
    status, _, (error,) = cardiolet("run a/r a/r.hea gone b/R c/r-2 --out out --jobs 1")
    assert status == 2
    assert "gone" in error
    assert cardiolet("run d/r --out out")[1].startswith("r-")
    summaries = [load(path) for path in tmp_path.glob("out/*.summary.json")]
    assert sorted(summary["seconds"] for summary in summaries) == [3, 4, 5, 6]
    assert load(tmp_path / "out/r-2.summary.json")["seconds"] == 5


def test_a_batch_redoes_only_what_is_unfinished_or_changed(cardiolet, tmp_path):
    def skipped(options=""):
        printed = cardiolet(f"run a b c --out out --jobs 1 {options}")[1]
        return [line[0] for line in printed.splitlines() if "done earlier" in line]

    for name in "abc":
        save_record(tmp_path / name, "sinus:3")
    assert skipped() == []
    (tmp_path / "out/b.summary.json").rename(tmp_path / "out/.b.summary.json.0123abcd.part")
    os.utime(tmp_path / "c.dat", (0, 0))
    assert skipped() == ["a"]
    assert len(os.listdir("out")) == 9
    assert skipped("--force") == []


def test_a_killed_batch_leaves_no_worker_behind(tmp_path):
    inputs = ["sim:sinus:1", "sim:sinus:9h", "sim:af:9h"]
    command = [sys.executable, "-m", "cardiolet", "run", *inputs, "--out", tmp_path, "--jobs", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as batch:
        assert batch.stdout.readline().startswith(b"sinus_1:")
        batch.kill()
        batch.communicate(timeout=60)  # The pipe closes once the workers, who share it, are gone.
    assert [path.name for path in tmp_path.glob("[!.]*.mon")] == ["sinus_1.mon"]


_CALLS = []


def _square_until_told_to_stop(number):
    _CALLS.append(number)
    if _CALLS == [1, 2, 3]:
        raise KeyboardInterrupt
    return number**2


def test_an_interrupted_evaluation_resumes(cardiolet, tmp_path):
    (tmp_path / "db").mkdir()
    request = Request(tmp_path / "db", [], jobs=1)
    with pytest.raises(KeyboardInterrupt):
        request.map(_square_until_told_to_stop, [1, 2, 3, 4])
    assert request.map(_square_until_told_to_stop, [1, 2, 3, 4]) == [1, 4, 9, 16]
    assert _CALLS == [1, 2, 3, 3, 4]
    assert list(tmp_path.glob("cache/*/*")) == []


def test_evaluate_scores_draws_errors_and_outlives_a_bad_record(cardiolet, tmp_path):
    _, truth = save_record(tmp_path / "db/good", "pvc:40,lead_in=300")
    scored = [mark for mark in truth if mark.sample >= 300 * 250]
    with (tmp_path / "db/good.atr").open("wb") as file:
        write_annotations(file, [mark for mark in truth if mark != scored[9]], 250)
    (tmp_path / "db/bad.hea").touch()
    status, printed, (error,) = cardiolet(
        "evaluate db --gain -2 --errors err --json e.json --jobs 1"
    )
    results = load(tmp_path / "e.json")
    assert (status, list(results["failed"])) == (2, ["bad"])
    assert "bad" in error and "INCOMPLETE: 1 of 2" in printed
    assert results["gross"]["qrs"]["fp"] == 1
    assert results["gross"]["qrs"]["tp"] >= len(scored) - 2
    assert list(results["worst"]["qrs"]) == ["good"]
    assert 0 < results["latency_seconds"]["p99"] <= results["latency_seconds"]["max"] < 3
    assert os.listdir("err") == ["good-001.png"]
    original = open_recording(tmp_path / "db/good").read(0, 99)
    np.testing.assert_array_equal(
        Request(tmp_path / "db", [], gain=-2).open("good").read(0, 99), -2 * original
    )


def test_benchmark_scores_the_peers_and_bytecode_gives_the_same_events(
    cardiolet, tmp_path, monkeypatch
):
    monkeypatch.setattr(benchmark, "_BYTECODE_SECONDS", 15)
    monkeypatch.setattr(benchmark, "_PEERS", {"wfdb": benchmark._xqrs, "not_installed": None})
    save_record(tmp_path / "db/r", "sinus:320")
    assert "not installed: not_installed" in cardiolet("benchmark db --json b.json")[1]
    results = load(tmp_path / "b.json")
    assert [row["qrs"]["se"] > 90 for row in results["detectors"].values()] == [True, True]
    assert results["kernels"]["same_events"]
    assert list(results["share_of_xqrs_cpu"]) == ["monitor", "command"]


def has_colour(path, rgb):
    return (np.abs(imread(path)[..., :3] * 255 - rgb).max(axis=2) < 12).sum() > 50


def test_the_demo_shows_beats_alarms_and_a_plot(cardiolet, tmp_path):
    status, printed, _ = cardiolet("demo")
    assert status == 0
    assert "NNVNNV" in printed and "couplet" in printed
    segments, ventricular = (0x15, 0x65, 0xC0), (0xC6, 0x28, 0x28)
    assert all(has_colour(tmp_path / "demo/208.png", rgb) for rgb in (segments, ventricular))


def test_a_plot_needs_neither_beats_nor_signal(cardiolet, tmp_path):
    (tmp_path / "$x^$.csv").write_text("$\\y$ (mV)\nNaN\n")
    status, _, (said,) = cardiolet("run $x^$.csv --fs 250 --plot --out out")
    assert (status, "no beat was found" in said) == (0, True)
    assert imread(tmp_path / "out/$x^$.png").shape[1] == 1500


def test_memory_does_not_grow_with_a_text_file(tmp_path):
    def peak_bytes(rows):
        (tmp_path / "a.csv").write_text("ECG (mV)\n" + "0.125000\n0.500000\n" * (rows // 2))
        tracemalloc.start()
        recording = open_recording(tmp_path / "a.csv", fs=250)
        assert (
            sum(recording.read(at, at + 5000).sum() for at in range(0, rows, 5000)) == rows * 0.3125
        )
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(70_000) * 1.2 > peak_bytes(400_000)


def test_help_lists_the_commands_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "cardiolet", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Monitor recordings" in result.stdout
    assert not any(name in result.stderr for name in ("numpy", "wfdb", "matplotlib", "rich"))

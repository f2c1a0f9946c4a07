import numpy as np
import pytest
import wfdb

from cardiolet.evaluate.hours import GRADES, count_hours
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.tasks.hours import evaluate
from cardiolet.sim.patient import simulate


def beats(labels, start=0):
    return [(start + index, label) for index, label in enumerate(labels)]


@pytest.mark.parametrize(
    ("labels", "seconds", "grade"),
    [
        ("NSNFFN", 3600, "none"),
        ("NV" * 30, 3600, "PVCs"),
        ("NV" * 31, 3600, "frequent PVCs"),
        ("NV" * 16, 1800, "frequent PVCs"),
        ("NVVNVFN", 3600, "couplets"),
        ("NVVV", 3600, "runs"),
    ],
)
def test_grades(labels, seconds, grade):
    (hour,) = count_hours(beats(labels), seconds)
    assert GRADES[hour.grade] == grade


def test_the_edges_of_hours():
    found = [*beats("NVVVN", 3598), (5000, "V"), (5010, "V"), (10900, "N")]
    hours = count_hours(found, 11000, [(7300, 7310)], shortest_seconds=900)
    assert [(hour.stop, hour.grade, hour.labels.total()) for hour in hours] == [
        (3600, 4, 2),
        (7200, 1, 5),
        (11000, 4, 1),
    ]


def test_the_task_tells_false_alarms_from_misses(tmp_path, capsys):
    patient = simulate("couplets:20,lead_in=20,fs=250")
    signal = patient.recording.read(0, patient.recording.length)
    samples = np.array([round(beat.t * 250) for beat in patient.truth.beats])
    true = [beat.label for beat in patient.truth.beats]
    annotations = {"same": true, "false": ["N"] * len(true), "missed": ["V"] * len(true)}
    for name, symbols in annotations.items():
        wfdb.wrsamp(name, 250, ["mV"], ["II"], signal, fmt=["16"], write_dir=str(tmp_path))
        wfdb.wrann(name, "atr", samples, symbols, write_dir=str(tmp_path))
    results = evaluate(Request(tmp_path, list(annotations), jobs=1))
    assert [
        (hour["reference"], hour["monitor"], hour["reviewed"]) for hour in results["hours"]
    ] == [
        ("couplets", "couplets", "couplets"),
        ("none", "couplets", "none"),
        ("runs", "couplets", "couplets"),
    ]
    counts = [
        [results["all"][v][k] for k in ("same", "severer", "milder")]
        for v in ("monitor", "reviewed")
    ]
    assert counts == [[1, 1, 1], [2, 0, 1]]
    assert "reference \\ reviewed" in capsys.readouterr().out

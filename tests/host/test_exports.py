"""The table of beats and the annotated EDF+ file, as other programs read them."""

import csv
from dataclasses import replace
from datetime import datetime

import edfio
import numpy as np
import pyedflib
import pytest

from cardiolet.formats.annotated_edf import write_annotated_edf
from cardiolet.formats.beat_table import write_beat_table
from cardiolet.formats.missed_beats import explain
from cardiolet.inputs import open_recording
from cardiolet.recording import Recording
from cardiolet.sim.patient import simulate

START = datetime(2024, 3, 5, 23, 59, 58)
SINUS_MV = simulate("sinus:30,fs=250").recording.read(0, 7500)[:, 0]


def recording_at(fs):
    mv = np.column_stack([np.sin(np.arange(int(70.3 * fs)) / 9) + offset for offset in (0, 30)])
    mv[round(5 * fs) : round(6 * fs)] = np.nan
    made = Recording.from_array(mv, fs, pulse=40_000 + 900 * mv[:, 0])
    return replace(made, lead_names=("MLII", "грудное отведение 1"), start=START)


def beat(t, label="N"):
    return {"type": "beat", "t": t, "label": label, "cluster": 1, "reported": t + 1}


def alarm(t, name, state):
    return {"type": "alarm", "t": t, "name": name, "state": state}


@pytest.mark.parametrize("fs", [360, 15625 / 16, 1600 / 3, 249.89])
def test_edflib_and_edfio_read_the_signals_and_every_annotation(tmp_path, fs):
    """EDFlib is the reader inside EDFbrowser, and as strict."""
    recording, path = recording_at(fs), tmp_path / "a.edf"
    events = [beat(0.2 * at, "NV"[at % 2]) for at in range(300)]
    events += [alarm(3, "vtach", "on"), {"type": "rhythm", "t": 3, "name": "VT"}]
    events += [alarm(9.5, "vtach", "off"), alarm(70, "asystole", "on")]
    write_annotated_edf(path, recording, lambda: events)
    expected = recording.read(0, recording.length)
    with pyedflib.EdfReader(str(path)) as file:
        assert (file.filetype, file.getStartdatetime()) == (pyedflib.FILETYPE_EDFPLUS, START)
        assert (file.getLabel(0), file.getLabel(2)) == ("ECG MLII", "Pleth")
        assert file.getSampleFrequency(0) == pytest.approx(fs, rel=1e-8)
        leads = np.column_stack([file.readSignal(at) for at in (0, 1)])[: recording.length]
        onsets, seconds, texts = file.readAnnotations()
    known = ~np.isnan(expected)
    np.testing.assert_allclose(leads[known], expected[known], atol=1e-4)
    np.testing.assert_allclose(onsets[texts == "V"], 0.2 + 0.4 * np.arange(150), atol=1e-4)
    spans = dict(zip(texts, zip(onsets.round(2), seconds.round(2), strict=True), strict=True))
    assert spans["Alarm: Ventricular tachycardia"] == (3, 6.5)
    assert (spans["Alarm: Asystole"], spans["No signal: ECG MLII"]) == ((70, 0.3), (5, 1))
    assert sorted(mark.text for mark in edfio.read_edf(path).annotations) == sorted(texts)
    assert (open_recording(path).start, len(open_recording(path).lead_names)) == (START, 2)


@pytest.mark.parametrize("samples", [[0.0], [np.nan] * 900, [1e12, -1e12]])
def test_an_odd_recording_without_a_date_still_opens(tmp_path, samples):
    write_annotated_edf(tmp_path / "a.edf", Recording.from_array(samples, 360), list)
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as file:
        assert "Recording ends" in file.readAnnotations()[2]


def test_a_row_for_each_beat(tmp_path):
    waves = {"type": "waves", "t": 101, "pr_ms": None, "qrs_ms": 90, "qt_ms": 380, "qtc_ms": 400}
    rhythm = {"type": "rhythm", "t": 102, "name": "AFIB"}
    events = [beat(101), beat(102.5, "V"), waves, rhythm, beat(106.5)]
    write_beat_table(tmp_path / "b.csv", replace(recording_at(360), first=36_000), events)
    with open(tmp_path / "b.csv", newline="") as file:
        assert [",".join(row) for row in csv.reader(file)] == [
            "t,sample,clock_time,label,cluster,rhythm,rr_ms,pr_ms,qrs_ms,qt_ms,qtc_ms",
            "101,36360,2024-03-05 23:59:59.000,N,1,,,,90,380,400",
            "102.5,36900,2024-03-06 00:00:00.500,V,1,AFIB,1500.0,,,,",
            "106.5,38340,2024-03-06 00:00:04.500,N,1,AFIB,,,,,",
        ]


@pytest.mark.parametrize(
    ("mv", "fs", "cause"),
    [
        (SINUS_MV / 20, 250, "too small; check --units"),
        (SINUS_MV + 1650, 250, "outside the front end's range"),
        (SINUS_MV, 1000, "check --fs"),
        (SINUS_MV[:500], 250, "lasts only 2 s"),
        (np.where(np.arange(7500) % 50, SINUS_MV, np.nan), 250, "2.0% of the samples are missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_no_beats_come_with_a_likely_cause(mv, fs, cause):
    (warning,) = explain(Recording.from_array(mv, fs), 0, alarmed=True)
    assert cause in warning


def test_true_asystole_and_true_beats_need_no_explaining():
    noise = Recording.from_array(np.random.default_rng(0).normal(0, 0.02, 7500), 250)
    assert explain(noise, 0, alarmed=True) == []
    assert "no heartbeats" in explain(noise, 0, alarmed=False)[0]
    assert explain(Recording.from_array(SINUS_MV, 250), 30, alarmed=False) == []

"""A report's figures: each against a known answer, and all against each other."""

import re
import shutil
import subprocess
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from cardiolet.cli.report import command
from cardiolet.errors import InputError
from cardiolet.formats.annotated_edf import write_annotated_edf
from cardiolet.formats.annotations import from_events, write_annotations
from cardiolet.formats.beat_table import write_beat_table
from cardiolet.formats.bedside import Epoch, LogEntry, Stamp, Store, Stretch
from cardiolet.inputs import open_recording
from cardiolet.recording import UNKNOWN_DATE, Recording
from cardiolet.report import board, write_report
from cardiolet.report.board import read_pulled
from cardiolet.report.contents import compose
from cardiolet.report.corrections import read_corrections
from cardiolet.report.findings import Findings
from cardiolet.report.strips import Strips, long_runs
from cardiolet.report.variability import BANDS_HZ
from cardiolet.sim.runner import run_firmware

HOSTILE = r"<b>$\x$&{{7*7}}"
PULLED = Path(__file__).parents[1] / "compatibility/released/board"


def spikes(seconds, missing=(0, 0), **fields):
    """A triangle of 1 mV every second."""

    def read(start, stop):
        at = np.arange(start, stop)
        mv = np.maximum(0, 1 - np.abs(at % 250 - 125) / 5)
        return np.where((missing[0] <= at / 250) & (at / 250 < missing[1]), np.nan, mv)[:, None]

    return Recording("spikes", 250, 250 * seconds, ("II",), read, **fields)


def episode(name, t, priority="low", seconds=60, reason=HOSTILE):
    fields = {"type": "alarm", "name": name, "priority": priority, "reason": reason}
    return [fields | {"t": t, "state": "on"}, fields | {"t": t + seconds, "state": "off"}]


def beats(*stretches, start=0.5):
    """From pairs of labels and the interval before each. A lower-case n has a V's shape."""
    events, t = [], start - stretches[0][1]
    for labels, rr in stretches:
        for label in labels:
            t += rr
            cluster = 2 if label in "Vn" else 1
            events.append({"type": "beat", "t": t, "label": label.upper(), "cluster": cluster})
    return events


class Read:
    """A report as text: `panels[title][name]` and `rows(title)`."""

    def __init__(self, *arguments, **options):
        self.found = Findings(*arguments, **options)
        self.document = compose(self.found, "")
        self.sections = {section.title: section for section in self.document.sections}
        self.panels = {
            table.headings[0].split(",")[0].split(" of")[0]: {
                name.strip(): [cell for cell in cells if cell] for name, *cells in table.rows
            }
            for stack in self.document.summary.stacks
            for table in stack
        }

    def rows(self, title):
        (table,) = self.sections[title].parts
        return [" | ".join(filter(None, row)) for row in (*table.rows, table.total) if row]

    def strip_text(self, link):
        (drawing,) = (part for part in self.sections["Strips"].parts if part.name == link)
        return " ".join(text.text for text in drawing.texts)

    def reconcile(self):
        def number(cell):
            return int(re.match(r"[\d,]+", cell)[0].replace(",", ""))

        counts = {name: number(cells[0]) for name, cells in self.panels["Beats"].items()}
        assert 2 * counts["In all"] == sum(counts.values())
        expected = [counts["In all"]]
        for kind, pair in (("Ventricular", "Couplets"), ("Supraventricular", "Pairs")):
            panel = self.panels[f"{kind} ectopy"]
            total, single, pairs, runs = (
                number(panel[n][0]) for n in ("Beats", "Single", pair, "Runs")
            )
            assert counts[kind] == total == single + 2 * pairs + number(panel["Runs"][1])
            assert number(panel["Runs"][1]) >= 2 * runs
            assert len(self.rows(f"{kind} runs")) == min(runs, 20) if runs else True
            expected += [total, single, pairs, runs]
        expected += [number(self.panels["Pauses"]["Pauses"][0]), len(self.found.log.alarms)]
        hours = self.sections["Hour by hour"].parts[0].rows
        assert [sum(number(row[at]) for row in hours) for at in (2, *range(6, 15), 16)] == expected
        for row in hours:
            assert not row[3].isdigit() or 0 < int(row[3]) <= int(row[4]) <= int(row[5])
        for panel in self.panels.values():
            for name in panel.keys() & {"Lowest", "Highest", "Longest", "Fastest", "Greatest"}:
                value, time, link = panel[name]
                assert value in self.strip_text(link)
                assert time in self.strip_text(link)
        return self


def pdf_text(path):
    if not shutil.which("pdftotext"):
        pytest.skip("install poppler-utils to read the PDF")
    return subprocess.check_output(["pdftotext", "-layout", path, "-"], text=True)


def test_strips_are_25_mm_a_second_and_10_mm_a_millivolt():
    (strip,) = Read(spikes(60), episode("pvc", 30)).sections["Strips"].parts
    x, y = max((stroke.points for stroke in strip.strokes), key=len).T
    peaks = np.flatnonzero(y < y.min() + 0.5)
    np.testing.assert_allclose(np.diff(x[peaks]), 25, atol=0.01)
    assert y[peaks[3] + 10] - y[peaks[3]] == pytest.approx(10, abs=0.1)


def test_hours_follow_the_clock_past_midnight():
    first_hour = "N" * 9 + "VNNVVNSSN" + "N" * 1782
    events = beats((first_hour, 1), ("N" * 99 + "VVFVNSSS" + "N" * 3893, 0.75))
    recording = spikes(5400, missing=(4800, 5400), start=datetime(2024, 3, 5, 23, 30))
    report = Read(recording, events + episode("afib", 1770, "medium")).reconcile()
    assert [row.replace(" |", "") for row in report.rows("Hour by hour")] == [
        "23:30:00 0:30:00 1,800 60 60 60 3 1 1 0 2 0 1 0 0 0:00:30 1",
        "00:00:00 0:50:00 4,000 62 80 80 3 0 0 1 3 0 0 1 0 0:00:30 0",
        "Total 1:20:00 5,800 60 73 80 6 1 1 1 5 0 1 1 0 0:01:00 1",
    ]
    assert report.panels["Ventricular ectopy"]["Runs"] == ["1", "3 beats", "+1 F"]
    assert report.panels["Atrial fibrillation"]["Time in AF"] == ["0:01:00", "1.2 %"]
    assert ("Start", "5 Mar 2024, 23:30:00") in report.document.facts


@pytest.mark.parametrize(
    ("date", "shown"),
    [(UNKNOWN_DATE, "day 2 10:00:00"), (datetime(2024, 2, 28), "29 Feb 10:00:00")],
)
def test_times_name_the_day_when_there_are_several(date, shown):
    recording = spikes(30, start=datetime(date.year, date.month, date.day, 9))
    assert Findings(recording, []).times.at(10) == "09:00:10"
    recording = replace(recording, length=250 * 100_000, read=lambda a, b: np.zeros((b - a, 1)))
    assert Findings(recording, []).times.at(90_000) == shown


@pytest.mark.parametrize(
    ("middle", "alarmed", "runs"),
    [("nnn", True, [43]), ("nnn", False, [20, 20]), ("nNn", True, [20, 20])],
    ids=["mislabelled", "no alarm", "a capture beat"],
)
def test_a_run_is_whole_if_its_alarm_and_its_shapes_say_so(middle, alarmed, runs):
    events = beats(("N" * 10, 1), ("V" * 20 + middle + "V" * 20, 0.4), ("N" * 10, 1))
    report = Read(spikes(40), events + episode("vtach", 13, "high", 17) * alarmed).reconcile()
    assert [run.beats for run in report.found.beats.ventricular] == runs
    assert report.panels["Ventricular ectopy"]["Longest"][0] == f"{runs[0]} beats at 150 bpm"
    assert ("3 beats that kept an alarmed" in report.document.note) == (len(runs) == 1)


def test_a_supraventricular_run_goes_on_while_it_keeps_its_pace():
    events = beats(("N" * 10, 1), ("SSS" + "N" * 9, 0.4), ("N" * 10, 1))
    report = Read(spikes(26), events + episode("svt", 12, seconds=9)).reconcile()
    assert report.rows("Supraventricular runs")[0].startswith("0:00:09 | 12 | 4.4 | 150 | Supra")


def test_af_is_dated_by_its_rhythm_and_goes_on_under_bigeminy():
    changes = ((20, "AFIB"), (70, "B"), (80, "AFIB"), (110, "N"))
    events = [{"type": "rhythm", "t": t, "name": name} for t, name in changes]
    events += beats(("N" * 200, 1)) + episode("afib", 50, "medium", 140)
    (row,) = Read(spikes(200), events).reconcile().rows("Atrial fibrillation")
    assert row.startswith("0:00:20 | 0:01:50 | 0:01:30 | 60 | Atrial fibrillation | Strip")


def test_bigeminy_and_trigeminy():
    report = Read(spikes(50), beats(("NNVNVNVNVNNNNVNNVNNVNNNNVNVNVNNNVNVNVNVVN", 1)))
    panel = report.panels["Ventricular ectopy"]
    assert (panel["Single"], panel["in bigeminy"], panel["in trigeminy"]) == (["13"], ["4"], ["3"])


@pytest.mark.parametrize(
    ("missing", "alarms", "pauses"),
    [
        ((0, 0), [], ["9.00 s"]),
        ((22, 23), [], []),
        ((0, 0), episode("poor_signal", 25, seconds=9), []),
        ((0, 0), episode("vfib", 21, "high", 5), []),
        ((0, 0), episode("vfib", 21, "high", 2) + episode("asystole", 25, "high", 4), ["≥ 5.50 s"]),
        ((55, 60), episode("asystole", 52, "high"), ["9.00 s", "≥ 7.50 s"]),
    ],
    ids=["plain", "lost samples", "noise", "VF", "after VF", "until the lead falls off"],
)
def test_a_pause_needs_a_signal_without_beats(missing, alarms, pauses):
    events = beats(("N" * 20, 1), ("N", 9), ("N" * 19, 1))
    report = Read(spikes(60, missing), events + alarms).reconcile()
    assert [row.split(" | ")[1] for row in pauses and report.rows("Pauses")] == pauses
    assert len(report.found.pauses) == len(pauses)
    assert report.panels["Heart rate"]["Lowest"][0] == "60 bpm"


def test_an_st_episode_has_its_peak_and_its_lead_by_name():
    recording = replace(spikes(400), lead_names=("V5", "MLII"))
    recording = replace(recording, read=lambda a, b: np.tile(spikes(400).read(a, b), 2))
    levels = [
        {"type": "st", "t": t, "lead": lead, "uv": uv, "baseline_uv": -50, "valid": t != 300}
        for t in range(5, 400, 5)
        for lead, uv in enumerate([-900 if t == 300 else abs(t - 200) - 350, -60])
    ]
    alarm = episode("st_depression", 150, "medium", 200, "lead V at -250 uV; lead II is level")
    report = Read(recording, levels + alarm).reconcile()
    assert report.rows("ST episodes") == [
        "0:02:30 | 0:03:20 | 0:03:20 | -350 | -300 µV in V5 | ST depression | Strip 2"
    ]
    assert report.rows("Alarms")[0].endswith("lead V5 at -250 uV; lead MLII is level")


@given(
    st.lists(
        st.tuples(st.text("NNVVSF/Qn", min_size=1, max_size=12), st.floats(0.2, 5)),
        min_size=1,
        max_size=12,
    ),
    st.lists(
        st.tuples(
            st.sampled_from(["vtach", "vfib", "svt", "afib", "asystole", "poor_signal"]),
            st.floats(0, 100),
            st.floats(0, 40),
        ),
        max_size=4,
        unique_by=lambda alarm: alarm[0],
    ),
)
@settings(max_examples=25)
def test_any_beats_and_alarms_reconcile(stretches, alarms):
    events = beats(*stretches)
    recording = spikes(int(events[-1]["t"]) + 2, start=datetime(2024, 3, 5, 9, 58, 55))
    events += [event for name, t, s in alarms for event in episode(name, t, "medium", s)]
    Read(recording, events).reconcile()


def test_a_late_grave_alarm_is_among_the_strips():
    events = [event for t in range(0, 6000, 100) for event in episode("vtach", t, "high")]
    found = Findings(spikes(7000), events + episode("asystole", 6500, "high", seconds=1))
    strips = Strips(found)
    assert (len(strips.all), strips.alarms_left_out) == (41, 21)
    assert strips.link(found.log.alarms[-1]) == "Strip 41"


@pytest.fixture(scope="module")
def record_223(data):
    recording = open_recording(data / "mitdb/223")
    return recording, list(run_firmware(recording))


def test_mit_bih_223_agrees_with_itself_and_its_alarms(record_223):
    report = Read(*record_223).reconcile()
    run, time, _ = report.panels["Ventricular ectopy"]["Longest"]
    assert (int(run.split()[0]), time) == (pytest.approx(97, abs=2), "0:09:38")
    runs = long_runs(report.found.beats.ventricular)
    for alarm in report.found.log.named("vtach", "salvo", "slow_run"):
        assert any(run.start < alarm.start < run.stop + 2.5 for run in runs), alarm
    assert sum("Ventricular tachycardia" in row for row in report.rows("Ventricular runs")) == 2
    assert report.panels["Ventricular ectopy"]["VT episodes"] == ["2"]
    assert ("Leads", "MLII, V1") in report.document.facts


def test_mit_bih_223_from_its_reference_annotations(record_223, data):
    corrections = read_corrections(data / "mitdb/223.atr", record_223[0])
    report = Read(*record_223, corrections).reconcile()
    counts = [report.panels["Beats"][name][0] for name in ("In all", "Ventricular", "Fusion")]
    assert counts == ["2,605", "473", "14"]
    assert report.panels["Ventricular ectopy"]["Longest"][:2] == ["97 beats at 106 bpm", "0:09:38"]
    assert len(report.rows("Ventricular runs")) == len(corrections.rhythms["vtach"]) == 7


@pytest.mark.parametrize("record", ["112", "119", "122"])
def test_variability_is_neurokits(data, record):
    import neurokit2

    recording = open_recording(data / "mitdb" / record)
    found = Findings(recording, [], read_corrections(data / f"mitdb/{record}.atr", recording))
    t, labels = np.array(found.corrections.beat_times), np.array(found.corrections.labels)
    is_nn = (labels[1:] == "N") & (labels[:-1] == "N")
    intervals = {"RRI": (1000 * np.diff(t)[is_nn]).round(6), "RRI_Time": t[1:][is_nn]}
    theirs, ours = neurokit2.hrv_time(intervals).iloc[0], found.variability
    assert [ours.nn_ms.mean(), ours.sdnn_ms, ours.rmssd_ms] == pytest.approx(
        list(theirs[["HRV_MeanNN", "HRV_SDNN", "HRV_RMSSD"]]), rel=1e-4
    )
    # Its differences of exactly 50 ms fall either way, by rounding.
    exactly = 100 * np.mean(np.abs(np.diff(ours.pairs_ms, axis=0)).round(2) == 50)
    assert 0 <= theirs["HRV_pNN50"] - ours.pnn50_percent + 1e-9 <= exactly + 1e-6
    if is_nn.mean() > 0.99:  # It draws a parabola through each gap, where we draw a line.
        evenly, _, _ = neurokit2.intervals_process(
            *intervals.values(), interpolate=True, interpolation_rate=4
        )
        bands = [BANDS_HZ["LF"], BANDS_HZ["HF"]]
        theirs = neurokit2.signal_power(evenly, bands, 4, normalize=False, window=300).iloc[0]
        powers = [ours.spectrum.power_ms2(band) for band in ("LF", "HF")]
        assert powers == pytest.approx(list(theirs), rel=0.04)


def test_the_bands_hold_the_power_of_known_waves():
    t = [0.5]
    while t[-1] < 899:
        waves = ((0.02, 0.03), (0.1, 0.04), (0.25, 0.02))
        t.append(t[-1] + 0.7 + sum(size * np.sin(2 * np.pi * hz * t[-1]) for hz, size in waves))
    events = [{"type": "beat", "t": at, "label": "N"} for at in t]
    hrv = Findings(spikes(900), events).variability
    powers = [hrv.spectrum.power_ms2(band) for band in ("VLF", "LF", "HF")]
    assert powers == pytest.approx([30**2 / 2, 40**2 / 2, 20**2 / 2], rel=0.05)
    assert hrv.sd1_ms == pytest.approx(hrv.rmssd_ms / np.sqrt(2), rel=0.01)
    assert np.hypot(hrv.sd1_ms, hrv.sd2_ms) == pytest.approx(np.sqrt(2) * hrv.sdnn_ms, rel=0.01)


@pytest.mark.parametrize("kind", ["atr", "csv", "spreadsheet.csv", "edf"])
def test_corrections_take_the_place_of_the_monitors_beats(tmp_path, kind):
    recording, path = spikes(60), tmp_path / f"corrected.{kind}"
    corrected = beats(("N" * 20 + "VVVV" + "N" * 36, 1))
    corrected += [
        {"type": "rhythm", "t": t, "name": name} for t, name in ((30.5, "AFIB"), (42.5, "N"))
    ]
    if kind == "atr":
        with path.open("wb") as file:
            write_annotations(file, from_events(corrected, 1000), 1000)
    elif kind == "edf":
        write_annotated_edf(path, recording, lambda: corrected)
    else:
        write_beat_table(path, recording, corrected)
    if kind == "spreadsheet.csv":
        path.write_text(path.read_text().replace(",", ";").replace(".", ","), "utf-8-sig")
    monitored = beats(("NS" * 25, 1)) + episode("afib", 5, "medium")
    report = Read(recording, monitored, read_corrections(path, recording)).reconcile()
    assert report.panels["Ventricular ectopy"]["Longest"][:2] == ["4 beats at 60 bpm", "0:00:20"]
    assert report.panels["Supraventricular ectopy"]["Beats"][0] == "0"
    assert report.panels["Atrial fibrillation"]["Time in AF"] == ["0:00:12", "20.0 %"]
    assert path.name in report.document.note


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "t,label\n1,N\nsoon,V\n", "line 3: 'soon'"),
        ("a.csv", "t,label\n1,PVC\n", "line 2: '1' and 'PVC'"),
        ("a.csv", "time,beat\n1,N\n", "needs the columns t"),
        ("a.csv", "t,label\n100,N\n", "marks no beat within the 60 s"),
        ("a.atr", "t,label\n", "not a whole WFDB annotation file"),
        ("a.edf", "t,label\n", "ends inside its header"),
    ],
)
def test_unusable_corrections_are_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_corrections(tmp_path / name, spikes(60))


def test_a_pulled_folder_gives_its_latest_patient():
    recording, events, patient_id, summaries = read_pulled(PULLED)
    report = Read(recording, events, summaries=summaries).reconcile()
    ((_, hour),) = summaries.hours
    assert (patient_id, f"{recording.start:%d %b %Y %H}") == ("Ward 4/17", "10 Mar 2026 11")
    assert len(report.found.beats.t) == hour.beats
    assert (
        report.panels["Ventricular ectopy"]["Longest"][0] == f"{hour.longest_run} beats at 170 bpm"
    )
    assert "Ventricular tachycardia" in report.rows("Ventricular runs")[0]
    assert report.found.pauses == []
    with pytest.raises(InputError, match="no patient 'B'; it has 'Ward 4/17'"):
        read_pulled(PULLED, "B")


def board_store(clock_is_set):
    """Patient A, then B, whose board is off for two hours during an alarm."""

    def stamp(seconds):
        off = timedelta(hours=2 * (seconds >= 1200), seconds=seconds)
        return Stamp(seconds, datetime(2026, 3, 1, 8) + off if clock_is_set else None)

    def minute(end, label):
        times = 360 * (end - 60) + np.array([0, 360 * 60])
        marks = [(int(times[0]) + 180 + 360 * at, label) for at in range(60)]
        return Stretch(stamp(end), 0, False, times, np.zeros(2, int), marks)

    afib = {"name": "afib", "state": "on", "priority": "medium", "reason": ""}
    log = [(0, "start", {"patient": "A"}), (600, "patient", {"id": "B"}), (700, "alarm", afib)]
    log.append((1200, "start", {"patient": "B"}))
    return Store(
        log=[LogEntry(stamp(seconds), *entry) for seconds, *entry in log],
        trends=[Epoch(stamp(at), 60, *[0] * 5, 0, None, None) for at in range(600, 900, 5)],
        disclosure=[minute(60, "V"), minute(840, "N"), minute(900, "N"), minute(1260, "S")],
    )


@pytest.mark.parametrize(("clock_is_set", "seconds"), [(True, 7860), (False, 660)])
def test_a_pulled_folder_keeps_patients_apart_and_time_off(monkeypatch, clock_is_set, seconds):
    monkeypatch.setattr(board, "read_store", lambda _: board_store(clock_is_set))
    recording, events, patient_id, summaries = read_pulled(Path("bed"))
    report = Read(recording, events, summaries=summaries).reconcile()
    assert (patient_id, recording.seconds, report.found.analysed.sum()) == ("B", seconds, 360)
    assert [report.found.beats.count(label) for label in "NSV"] == [120, 60, 0]
    assert (report.found.in_af.sum(), report.found.pauses) == (200, [])
    assert any("when it was off" in doubt for doubt in recording.warnings) != clock_is_set
    assert {event["label"] for event in read_pulled(Path("bed"), "A").events} == {"V"}


def test_names_stay_text(tmp_path):
    recording = replace(spikes(20), name=HOSTILE + "\udcff心", lead_names=(HOSTILE,))
    for suffix in ("html", "pdf"):
        write_report(recording, episode("pvc", 5), tmp_path / f"r.{suffix}", HOSTILE)
    page = (tmp_path / "r.html").read_text()
    assert ("<b>" in page, page.count(r"&lt;b&gt;$\x$&amp;{{7*7}}") >= 5) == (False, True)
    assert pdf_text(tmp_path / "r.pdf").count(HOSTILE) >= 5
    assert set(re.findall(r'href="#(.*?)"', page)) == set(re.findall(r' id="(.*?)"', page))


@pytest.mark.parametrize("samples", [[], [0.0], [np.nan] * 900, [500.0, -500.0] * 900])
def test_a_recording_without_beats(tmp_path, samples):
    write_report(Recording.from_array(samples, 360), [], tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert ("No beats were found" in page, re.search(r"\bnan\b", page)) == (True, None)


def test_a_long_patient_id_is_whole_in_the_pdf(tmp_path):
    write_report(spikes(9), [], tmp_path / "r.pdf", "Щ" * 64)
    assert "Patient ID: " + "Щ" * 64 in pdf_text(tmp_path / "r.pdf")


def test_an_unknown_format_is_refused_before_any_work(tmp_path):
    with pytest.raises(InputError, match=r"\.html or \.pdf"):
        write_report(spikes(1), map(pytest.fail, "x"), tmp_path / "r.doc")


@pytest.mark.parametrize("spec", ["sim:sinus:30+vt:12+sinus:10", str(PULLED)])
def test_the_command(tmp_path, spec):
    assert CliRunner().invoke(command, [spec, "--out", str(tmp_path / "r.pdf")]).exit_code == 0
    text = pdf_text(tmp_path / "r.pdf")
    for wanted in ("Hour by hour", "Trends", "Beat families", "Longest ventricular run"):
        assert wanted in text
    assert text.count("Not a certified medical device") == text.count("\f") + 1

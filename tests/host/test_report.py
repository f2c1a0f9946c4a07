import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from cardiolet.cli.report import command
from cardiolet.errors import InputError
from cardiolet.recording import Recording
from cardiolet.report import write_report
from cardiolet.report.contents import compose
from cardiolet.report.findings import Findings

HOSTILE = r"<b>$\x$&{{7*7}}"


def spikes(seconds):
    """A triangle of 1 mV every second."""

    def read(start, stop):
        return np.maximum(0, 1 - np.abs(np.arange(start, stop) % 250 - 125) / 5)[:, np.newaxis]

    return Recording("spikes", 250, 250 * seconds, ("II",), read)


def episode(name, t, priority="low"):
    fields = {"name": name, "priority": priority, "reason": HOSTILE}
    return [
        {"type": "alarm", "t": t, "state": "on"} | fields,
        {"type": "strip", "t": t, "name": name, "seconds": 8},
        {"type": "alarm", "t": t + 60, "state": "off"} | fields,
    ]


def sections(recording, events):
    return {part.title: part for part in compose(Findings(recording, events), "").sections}


def pdf_text(path):
    if not shutil.which("pdftotext"):
        pytest.skip("install poppler-utils to read the PDF")
    return subprocess.check_output(["pdftotext", "-layout", path, "-"], text=True)


def test_strips_are_25_mm_a_second_and_10_mm_a_millivolt():
    (strip,) = sections(spikes(60), episode("pvc", 30))["Strips"].parts
    x, y = max((stroke.points for stroke in strip.strokes), key=len).T
    peaks = np.flatnonzero(y < y.min() + 0.5)
    np.testing.assert_allclose(np.diff(x[peaks]), 25, atol=0.01)
    assert y[peaks[3] + 10] - y[peaks[3]] == pytest.approx(10, abs=0.1)


def test_the_hour_by_hour_table():
    events = episode("afib", 3570, "medium")
    for t in range(7200):
        label = "V" if t in (10, 20, 21, 4000, 4001, 4002, 4003) else "N"
        events.append({"type": "beat", "t": t + 0.5, "label": label, "cluster": label == "V"})
        events.append({"type": "vitals", "t": t, "hr": None if t >= 6600 else 60 + t // 3600 * 20})
    (table,) = sections(spikes(7200), events)["Hour by hour"].parts
    assert [" ".join(row) for row in (*table.rows, table.total)] == [
        "0:00:00 1:00:00 3,600 60 60 60 0 3 1 1 0 0 0:00:30 1 couplets",
        "1:00:00 0:50:00 3,600 80 80 80 0 4 0 0 1 4 0:00:30 0 runs",
        "Total 1:50:00 7,200 60 69 80 0 7 1 1 1 4 0:01:00 1 runs",
    ]


def test_a_late_grave_alarm_is_among_the_strips():
    events = [event for t in range(0, 6000, 100) for event in episode("pvc", t)]
    strips = sections(spikes(7000), events + episode("asystole", 6500, "high"))["Strips"]
    assert len(strips.parts) == 40
    assert "of 61" in strips.note
    assert strips.parts[-1].description.startswith("Asystole")


def test_names_stay_text(tmp_path):
    recording = replace(spikes(20), name=HOSTILE + "\udcff心", lead_names=(HOSTILE,))
    for suffix in ("html", "pdf"):
        write_report(recording, episode("pvc", 5), tmp_path / f"r.{suffix}", HOSTILE)
    page = (tmp_path / "r.html").read_text()
    assert ("<b>" in page, page.count(r"&lt;b&gt;$\x$&amp;{{7*7}}") >= 5) == (False, True)
    assert pdf_text(tmp_path / "r.pdf").count(HOSTILE) >= 5


@pytest.mark.parametrize("samples", [[0.0], [np.nan] * 900, [500.0, -500.0] * 900])
def test_a_recording_without_beats(tmp_path, samples):
    write_report(Recording.from_array(samples, 360), [], tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert ("No beats were found" in page, re.search(r"\bnan\b", page)) == (True, None)


def test_an_unknown_format_is_refused_before_any_work(tmp_path):
    with pytest.raises(InputError, match=r"\.html or \.pdf"):
        write_report(spikes(1), map(pytest.fail, "x"), tmp_path / "r.doc")


def test_the_command(tmp_path):
    arguments = ["sim:sinus:30+vt:12+sinus:10", "--out", str(tmp_path / "r.pdf")]
    assert CliRunner().invoke(command, arguments).exit_code == 0
    text = pdf_text(tmp_path / "r.pdf")
    for wanted in ("Hour by hour", "Trends", "Beat families", "Ventricular tachycardia"):
        assert wanted in text
    assert text.count("Not a certified medical device") == text.count("\f") + 1

"""A discharged patient's 25 hours, of which the first and the last minute were heard."""

import csv
import re
import subprocess
import time
from contextlib import closing
from datetime import datetime
from unittest.mock import Mock, patch

import numpy as np
import pytest
from playwright.sync_api import expect

from cardiolet.station.bed import Bed
from cardiolet.station.history import Database

PATIENT = "=Zoë <b>心"
BEGAN = (time.time() - 26 * 3600) // 60 * 60
PIXELS_PER_SECOND = 25 * 96 / 25.4


def local(seconds):
    return datetime.fromtimestamp(BEGAN + seconds).isoformat(" ", "seconds")


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """A beat of 1 mV a second, and an alarm 30 s into each minute."""
    folder, clock = tmp_path_factory.mktemp("history"), Mock()
    beat = np.zeros((3, 360), np.float32)
    beat[:2, 170:191] = 1000 - 100 * np.abs(np.arange(-10, 11))
    clock.time.return_value = clock.monotonic.return_value = BEGAN
    with patch("cardiolet.station.bed.time", clock), closing(Database(folder)) as database:
        bed = Bed(1, "/dev/ttyACM0", history=database)
        bed.connect(["II", "V"], {})
        bed.identify(PATIENT)
        for start, name, priority in [(0, "vtach", "high"), (90_000, "couplet", "medium")]:
            said = {"type": "alarm", "t": start + 30, "name": name, "priority": priority}
            for second in range(start, start + 60):
                clock.time.return_value = BEGAN + second
                bed.reach(second)
                clock.time.return_value += 1
                bed.take_samples(second, beat)
                bed.take_event({"type": "beat", "t": second + 0.5, "label": "N", "cluster": 0})
                bed.take_event({"type": "vitals", "t": second + 1, "hr": 60, "pvc_rate": 0})
                if second == start + 29:
                    bed.take_event(said | {"state": "on", "reason": "+why"})
                    bed.take_event(said | {"type": "strip", "seconds": 30})
                    bed.take_event(said | {"state": "off"})
        bed.admit("next")
    return folder


@pytest.fixture
def page(serve, history, still_page):
    page = still_page
    page.goto(serve(data=history).url)
    page.get_by_role("button", name="Patients").click()
    page.get_by_label("Find a patient").fill("zoe")
    page.get_by_role("button", name=PATIENT).click()
    expect(page.locator("#detail header")).to_contain_text(
        f"{PATIENT}Discharged {local(90_060)[:16]}"
    )
    return page


def test_from_the_log_to_the_trace_with_callipers_and_in_print(page, tmp_path):
    page.get_by_role("tab", name="Alarm log").click()
    rows = page.locator("#log tbody tr")
    expect(rows).to_have_count(2)
    page.get_by_label("Show").select_option("High")
    expect(rows).to_have_text([re.compile(f"{local(30)}!!! Ventricular tachycardia")])
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    (row,) = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert (row["start"], row["patient"], row["reason"]) == (local(30), f"'{PATIENT}", "'+why")

    rows.get_by_role("button").click()
    paper = page.locator("#disclosure .paper")
    expect(paper.locator("figcaption")).to_contain_text(re.compile(f"{local(20)[:-1]}\\d"))
    paper.get_by_role("button", name="Callipers").click()
    reading = paper.get_by_label("Measurement")
    expect(reading).to_have_text("1000 ms · 60 bpm · II 0.00 mV · V 0.00 mV")
    paper.get_by_label("Right calliper").press("PageDown")
    expect(reading).to_have_text("1100 ms · 55 bpm · II −1.00 mV · V −1.00 mV")  # noqa: RUF001
    box = paper.locator("canvas").bounding_box()
    page.mouse.move(box["x"] + 500, box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + 500 + 2 * PIXELS_PER_SECOND, box["y"] + 40)
    page.mouse.up()
    expect(reading).to_contain_text(re.compile(r"^(1997|2000|2003) ms · 30 bpm"))

    page.context.add_init_script("print = () => (document.body.dataset.printed = true)")
    with page.context.expect_page() as opened:
        paper.get_by_role("link", name="Print").click()
    printout = opened.value
    expect(printout.locator("body")).to_have_attribute("data-printed", "true")
    width = printout.locator("canvas").first.bounding_box()["width"]
    assert width == pytest.approx(10.4 * PIXELS_PER_SECOND, abs=0.5)
    printout.pdf(path=tmp_path / "strip.pdf", prefer_css_page_size=True)
    text = subprocess.check_output(["pdftotext", tmp_path / "strip.pdf", "-"], text=True)
    assert all(words in text for words in ("=Zoë <b>", local(20)[:-1], "25 mm/s, 10 mm/mV"))


def test_from_a_trend_or_a_time_to_the_trace(page):
    caption = page.locator("#disclosure figcaption")
    page.get_by_label("24 h").check()
    expect(page.locator("#trends .hint")).to_contain_text(local(4000)[:10])
    with page.expect_response(re.compile(r"end=\d")) as earlier:
        page.locator("#trends").get_by_role("button", name="Earlier").click()
    points = earlier.value.json()
    assert 60 in points["hr"]
    expect(page.locator("#trends .hint")).to_contain_text(local(points["start"] - BEGAN)[:16])
    chart = page.locator("#trends canvas")
    share = (BEGAN + 1800 - points["start"]) / 86400
    chart.click(position={"x": 96 + share * (chart.bounding_box()["width"] - 112), "y": 30})
    expect(caption).to_contain_text(
        re.compile("|".join(local(s)[:16] for s in range(1620, 1981, 60)))
    )

    page.get_by_label("Date and time").fill(local(90_011).replace(" ", "T"))
    page.get_by_role("button", name="Go").click()
    expect(caption).to_contain_text(local(90_011))
    page.get_by_role("button", name="◀ 5 min").click()
    expect(caption).to_contain_text(local(89_711))
    page.get_by_label("Place in the stay").press("Home")
    expect(caption).to_contain_text(local(0))


def test_the_report(page):
    page.get_by_role("tab", name="Report").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download HTML").click()
    assert download.value.suggested_filename == "Zoë-b-心-report.html"
    report = download.value.path().read_text("utf-8")
    assert "=Zoë &lt;b&gt;心" in report
    assert "Ventricular tachycardia" in report

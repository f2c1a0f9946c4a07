import re
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from cardiolet.inputs import open_recording
from cardiolet.report import write_report
from cardiolet.sim.runner import run_firmware
from cardiolet.spec import TONES
from cardiolet.station.simulator import Simulator
from cardiolet.station.sources import Board, Simulated
from cardiolet.station.web.access import Access

SPY_ON_PULSES = """
window.pulses = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) { pulses.push(when); start.call(this, when); };
"""
COUNT_PIXELS = """([selector, channel]) => {
  const canvas = document.querySelector(selector);
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let count = 0;
  for (let at = 0; at < data.length; at += 4) {
    const others = [0, 1, 2].filter((c) => c !== channel).map((c) => data[at + c]);
    count += data[at + channel] > Math.max(...others) + 40;
  }
  return count > 100;
}"""
FIRST_NEWS = """new Promise((take) => {
  new WebSocket(`ws://${location.host}/socket`).onmessage = ({ data }) => take(JSON.parse(data));
})"""
RED, GREEN = 0, 1


def wait_until(page, script, argument=None):
    """Playwright's own wait_for_function uses eval, which the page's policy forbids."""
    for _ in range(600):
        if page.evaluate(script, argument):
            return
        page.wait_for_timeout(150)
    pytest.fail(f"never true: {script}")


def test_an_alarm_from_the_simulator_to_its_strip(serve, page):
    station = serve("sinus,rate=60,variability=0,leads=2", "sinus,leads=1,pulse=0")
    station.until(lambda: station.beds[0].numbers()["hr"] and station.beds[0].recent.stop > 7200)
    page.add_init_script(SPY_ON_PULSES)
    page.goto(station.url)
    expect(page.get_by_text("Not a certified medical device")).to_be_visible()
    tile = page.get_by_role("article", name="Bed 1")
    expect(tile.locator("[data-show=hr]")).to_have_text("60")
    wait_until(page, COUNT_PIXELS, [".tile canvas", GREEN])

    tile.get_by_text("Bed 1").click()
    page.get_by_role("tab", name="Simulator").click()
    page.get_by_label("V tach").click()
    alarm = page.locator("#alarms li", has_text="Ventricular tachycardia")
    expect(alarm).to_have_attribute("data-priority", "3")
    expect(alarm.locator("span")).to_contain_text(re.compile(r"\d"))
    expect(page.locator("#alerts")).to_contain_text("Bed 1 !!!")
    expect(page.get_by_role("article", name="Bed 2")).not_to_have_attribute("data-priority", "3")
    wait_until(page, "pulses.some((at, n) => Math.abs(at - pulses[n - 9] - 3) < 0.001)")

    page.get_by_label("Sinus").click()
    expect(alarm).to_have_attribute("data-state", "latched")
    page.get_by_role("button", name="Acknowledge", exact=True).click()
    expect(alarm).to_have_count(0)

    page.get_by_role("tab", name="Alarm log").click()
    expect(page.locator("#log")).to_contain_text("Ventricular tachycardia")
    page.get_by_role("tab", name="Strips").click()
    page.locator("#strips button", has_text="Ventricular tachycardia").first.click()
    expect(page.locator("#strips figcaption")).to_contain_text("Ventricular tachycardia")
    wait_until(page, COUNT_PIXELS, ["#strips canvas", RED])
    page.get_by_role("tab", name="Trends").click()
    page.get_by_label("1 h").check()
    wait_until(page, COUNT_PIXELS, ["#trends canvas", GREEN])


def test_knobs_limits_and_audio_pause(serve, page):
    station = serve("sinus,leads=1,pulse=0,variability=0")
    page.goto(station.url)
    page.get_by_role("tab", name="Simulator").click()
    page.locator("#simulator").get_by_label("Rate").fill("110")
    expect(page.locator("#numbers [data-show=hr]")).to_have_text("110")

    page.get_by_role("tab", name="Limits").click()
    limit = page.get_by_label("Extreme tachycardia")
    limit.fill("5")
    limit.press("Enter")
    expect(page.locator("#limits")).to_contain_text("must be a whole number from 100 to 300 bpm")
    page.get_by_role("button", name="Undo").click()
    expect(limit).to_have_value("180")
    limit.fill("100")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#alarms")).to_contain_text("Extreme tachycardia")
    page.get_by_role("button", name="Pause audio").click()
    expect(page.locator("#pause")).to_contain_text("Audio paused")
    assert station.beds[0].alarms.tone == 0

    page.get_by_role("tab", name="Simulator").click()
    page.get_by_label("II off").click()
    expect(page.locator("#alarms")).to_contain_text("No ECG")
    expect(page.locator("#numbers [data-show=hr]")).not_to_contain_text(re.compile(r"\d"))


def test_the_boards_screen_keys_and_patient_id(serve, page):
    markup = "<img src=x><b>&"
    source = Simulated(f"{markup}.csv", Simulator("sinus:8,leads=1,pulse=0+lead_off"), speed=3)
    station = serve(source)
    page.goto(station.url)
    wait_until(page, COUNT_PIXELS, ["#board canvas", GREEN])
    alarm = page.locator("#alarms li", has_text="No ECG")
    expect(alarm).to_have_attribute("data-state", "active")
    page.get_by_role("button", name="Key 1").click()
    expect(alarm).to_have_attribute("data-state", "acknowledged")

    page.get_by_role("button", name="New patient").click()
    page.get_by_label("Patient ID").fill(markup)
    page.get_by_role("button", name="Admit").click()
    expect(page.locator("#detail [data-show=patient]")).to_have_text(markup)
    expect(page.locator("#detail [data-show=source]")).to_have_text(f"{markup}.csv")
    assert page.locator("img").count() == 1


def test_a_silent_bed_and_a_silent_station(serve, page):
    token = "a-token-for-this-test"
    with ExitStack() as first:
        station = serve(
            "sinus,leads=1,pulse=0", watchful=True, stack=first, access=Access(token=token)
        )
        page.goto(station.url)
        assert token not in page.url
        rate = page.locator("#numbers [data-show=hr]")
        expect(rate).to_contain_text(re.compile(r"\d"))
        page.get_by_role("tab", name="Simulator").click()
        page.get_by_label("Unplug").click()
        expect(page.locator("#alarms")).to_contain_text("Bed silent")
        expect(rate).not_to_contain_text(re.compile(r"\d"))
        page.get_by_label("Unplug").click()
        expect(page.locator("#alarms")).not_to_contain_text("Bed silent")
        expect(rate).to_contain_text(re.compile(r"\d"))
    expect(page.locator("#problem")).to_contain_text("The station does not answer")
    expect(rate).not_to_contain_text(re.compile(r"\d"))

    serve("sinus,leads=1,pulse=0", access=Access(token=token), port=urlsplit(station.url).port)
    expect(page.locator("#problem")).to_be_hidden()
    expect(rate).to_contain_text(re.compile(r"\d"))


def test_a_board_that_is_not_there_yet(serve, page, tmp_path):
    page.goto(serve(Board(str(tmp_path / "port"))).url)
    expect(page.locator("#alarms")).to_contain_text("cannot open the serial port")
    expect(page.get_by_role("tab", name="Simulator")).to_be_hidden()
    page.get_by_role("button", name="Acknowledge", exact=True).click()
    expect(page.locator("#alarms li")).to_have_attribute("data-state", "acknowledged")
    page.get_by_role("button", name="Relearn").click()
    expect(page.locator("#refusal")).to_contain_text("Bed 1 is not connected")


def test_the_page_sounds_the_boards_own_bursts(serve, page):
    page.goto(serve().url)
    bursts = page.evaluate(FIRST_NEWS)["tones"]["bursts"]
    assert list(bursts) == ["1", "2", "3"]
    for burst, tone in zip(bursts.values(), TONES.values(), strict=True):
        assert (burst["period_ms"], *burst["starts_ms"]) == (tone.period_ms, *tone.starts_ms)


def test_a_report_stands_alone_at_its_true_size(page, tmp_path):
    recording = open_recording("sim:sinus:12")
    write_report(recording, run_firmware(recording), tmp_path / "r.html", "<script>x()</script>")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "r.html").as_uri())
    assert requests == [page.url]
    expect(page.get_by_text("<script>x()</script>")).to_be_visible()
    paper = page.get_by_role("region", name="Strips").locator("rect").first
    assert paper.bounding_box()["width"] == pytest.approx(260 * 96 / 25.4, abs=0.5)

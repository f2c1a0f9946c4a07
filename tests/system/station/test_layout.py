"""Every view at a phone's width and at both ends of a laptop's, by axe-core and by the keyboard."""

import math
from importlib.resources import files

import psutil
import pytest
from playwright.sync_api import expect

from cardiolet.station import feed
from cardiolet.station.sources import Board

SIZES = [(390, 800), (1200, 720), (1440, 800)]
AXE = files("axe_playwright_python").joinpath("axe.min.js").read_text("utf-8")
VIOLATIONS = """(part) => axe.run(part, { resultTypes: ["violations"] }).then(({ violations }) =>
  violations.map(({ id, nodes }) => `${id}: ${nodes.map((node) => node.target)}`))"""

# Defines `hidden(element)`: whether any of it lies off the window or under something else.
HIDDEN = """window.hidden = (element) => {
  const shown = element.closest(".choices label") ?? element;
  const { left, right, top, bottom } = shown.getBoundingClientRect();
  const y = element.matches(".leg, .sheet") ? Math.max(top, 0) + 12 : (top + bottom) / 2;
  const over = (x) => document.elementFromPoint(x, y);
  return [left + 3, right - 3].some((x) => !shown.contains(over(x)));
}"""
COVERED = """[...(document.querySelector("dialog[open]") ?? document).querySelectorAll(
  "button, input, select, a, #alarms li, #numbers dd, h2, [data-show=patient], #board canvas")]
  .filter((element) => element.checkVisibility() && element.offsetWidth > 6)
  .filter((element) => {
    element.scrollIntoView({ block: "center" });
    return hidden(element);
  })
  .map((element) => element.outerHTML.slice(0, 80))"""
SIDEWAYS = """[document.documentElement, ...document.querySelectorAll(
  "#top, #detail, #review, [role=tabpanel], .rows, form, .fields, dialog, #numbers > div, dl")]
  .filter((element) => element.scrollWidth > element.clientWidth + 1)
  .map((element) => element.outerHTML.slice(0, 80))"""
FOCUS = """(() => {
  const element = document.activeElement, marked = element.closest(".choices label") ?? element;
  const { outlineStyle, borderTopWidth } = getComputedStyle(marked);
  const seen = (outlineStyle !== "none" || borderTopWidth === "2px") && !hidden(element);
  const inPicker = element.type === "datetime-local" && !hidden(element);
  return element === document.body ? null : [element.outerHTML.slice(0, 80), seen || inPicker];
})()"""


@pytest.fixture
def station(serve, monkeypatch, tmp_path):
    """A long ID and several alarms, on a board that then holds still."""
    before = psutil.Process().children()
    station = serve("sinus:12+vt:12+asystole", Board(str(tmp_path / "port")), screen=True, speed=10)
    monkeypatch.setattr(feed, "_GIVE_UP_SECONDS", math.inf)
    station.until(lambda: station.request("beds/1/commands/new_patient", ["W" * 64])[0] == 204)
    station.request("beds/1/limits", {"low_alarms": 0})
    station.until(lambda: "asystole" in [row.name for row in station.beds[0].alarms.shown()])
    (board,) = (child for child in psutil.Process().children() if child not in before)
    board.suspend()
    yield station
    board.resume()


def test_nothing_is_covered_clipped_or_out_of_the_keyboards_reach(still_page, station):
    page, faults = still_page, []
    page.goto(station.url)
    page.evaluate(AXE)
    page.evaluate(f"void ({HIDDEN})")

    def inspect(view, part):
        found = [
            *page.evaluate(SIDEWAYS),
            *page.evaluate(COVERED),
            *page.evaluate(VIOLATIONS, part),
        ]
        faults.extend((width, view, fault) for fault in found)

    def tab_through(view):
        for _ in range(40):
            page.keyboard.press("Tab")
            if (focus := page.evaluate(FOCUS)) is None:
                return
            if not focus[1]:
                faults.append((width, view, f"focus unseen on {focus[0]}"))

    for width, height in SIZES:
        page.set_viewport_size({"width": width, "height": height})
        opener = page.get_by_role("article", name="Bed 1").locator(".open")
        expect(opener).to_be_visible()
        inspect("tiles", "html")
        opener.press("Enter")
        expect(page.locator("#detail h2")).to_be_focused()
        for tab in page.get_by_role("tab").all():
            tab.press("Enter")
            name = tab.inner_text()
            ready = {"Strips": ".paper", "Full disclosure": ".paper", "Alarm log": "td"}.get(name)
            if ready:
                expect(page.get_by_role("tabpanel").locator(ready).first).to_be_visible()
            if width != 1440:
                tab_through(name)
            inspect(name, "html" if name == "Trends" else "[role=tabpanel]:not([hidden])")
        for name in ("New patient", "Patients"):
            page.get_by_role("button", name=name).press("Enter")
            inspect(name, "dialog[open]")
            page.keyboard.press("Escape")
            expect(page.get_by_role("button", name=name)).to_be_focused()
        page.get_by_role("button", name="Back to all beds").press("Enter")
        expect(opener).to_be_focused()
    assert not faults, "\n".join(map(str, faults))


def test_the_focus_outlives_a_list_that_changes(serve, still_page):
    page = still_page
    station = serve("sinus,leads=1,pulse=0", speed=2)
    station.until(lambda: station.request("beds/1/commands/relearn", [])[0] == 204)
    page.goto(station.url)
    page.get_by_role("tab", name="Trends").press("End")
    for _ in range(3):
        page.keyboard.press("ArrowLeft")
    expect(page.get_by_role("tab", name="Alarm log")).to_be_focused()
    entry = page.locator("#log tr", has_text="Relearning").get_by_role("button")
    entry.focus()
    station.request("beds/1/commands/pause_audio", [True])
    expect(page.locator("#log")).to_contain_text("Audio paused")
    expect(entry).to_be_focused()

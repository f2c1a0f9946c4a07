"""The live page as a nurse uses it: banners, admission, limits, the board's keys, a demo."""

import re

import pytest
from playwright.sync_api import expect

from cardiolet.station.sources import Board

DIGIT = re.compile(r"\d")
LONG_ID = "Müller-Żółć 心电图 محمد 😀".ljust(64, "й")
ONE_LEAD = "leads=1,pulse=0"


@pytest.fixture
def page(still_page):
    return still_page


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def test_the_banner_shows_what_goes_on_and_only_its_button_acknowledges(serve, page, tmp_path):
    station = serve(f"sinus:14,{ONE_LEAD}+asystole:10+vf", Board(str(tmp_path / "port")))
    alarms = station.beds[0].alarms
    station.until(
        lambda: (
            {("vfib", 3, "active"), ("asystole", 3, "latched")}
            <= {row[:3] for row in alarms.shown()}
        )
    )
    page.goto(station.url)
    tile = page.get_by_role("article", name="Bed 1")
    banner = tile.locator(".banner")
    expect(banner).to_contain_text("Ventricular fibrillation")
    expect(tile.locator(".ended")).to_have_text("!!! Asystole (ended)")
    expect(page.locator("#alerts button").first).to_have_text("Bed 1 !!! Ventricular fibrillation")

    posted = []
    page.on("request", lambda request: request.method == "POST" and posted.append(request.url))
    banner.click()
    expect(page.locator("#alarms li").first).to_contain_text("Ventricular fibrillation")
    for number in ("[data-show=hr]", "#levels b", "#intervals b"):
        expect(page.locator(f"#numbers {number}").last).not_to_contain_text(DIGIT)
    assert posted == []

    button(tile, "Acknowledge Bed 1").click()
    expect(banner).to_contain_text("Ventricular fibrillation ✓")
    expect(tile.locator(".ended")).to_be_hidden()
    expect(page.locator("#alerts")).to_contain_text("Ventricular fibrillation ✓")
    expect(tile.locator(".open")).to_be_focused()
    page.get_by_role("tab", name="Alarm log").click()
    expect(page.locator("#log tr", has_text="!!! Asystole").first).to_contain_text("✓")
    expect(page.locator("#log")).to_contain_text("Alarms acknowledged")


def test_limits_are_saved_together_or_refused_in_the_forms_words(serve, page, tmp_path):
    station = serve(f"sinus,{ONE_LEAD}", Board(str(tmp_path / "port")))
    settings, form = lambda: station.beds[0].settings, page.locator("#limits")
    page.goto(f"{station.url}#1")
    page.get_by_role("tab", name="Limits").click()
    expect(form.locator("label", has_text="Extreme bradycardia")).to_contain_text("20 to 100 bpm")
    for low, high in [("Heart rate low", "Heart rate high"), ("Extreme brady", "Extreme tachy")]:
        form.get_by_label(low).fill("100")
        form.get_by_label(high).fill("100")
        button(form, "Save").click()
        expect(form.get_by_role("status")).to_have_text(
            re.compile(rf"Not saved: {low}\w* \(100 bpm\) must be below {high}\w* \(100 bpm\)")
        )
        button(form, "Undo").click()
    assert (settings()["hr_low"], settings()["extreme_brady"]) == (45, 40)

    form.get_by_label("Heart rate low").fill("150")  # Above the high limit in force.
    form.get_by_label("Heart rate high").fill("160")
    form.get_by_label("Medium alarms").select_option("Off")
    button(form, "Save").click()
    expect(form.get_by_role("status")).to_have_text("Saved")
    tile = page.get_by_role("article", name="Bed 1")
    expect(tile.locator(".alarms-off")).to_have_text("Medium alarms off")
    expect(tile.locator(".messages")).to_contain_text("Heart rate low")
    expect(page.locator("#conditions .alarms-off")).to_be_visible()
    expect(page.locator("#alarms li")).to_have_attribute("data-state", "message")
    assert (settings()["hr_low"], settings()["hr_high"], station.beds[0].alarms.tone) == (
        150,
        160,
        0,
    )


def test_admission(serve, page, tmp_path):
    station = serve(f"sinus,{ONE_LEAD}", Board(str(tmp_path / "port")), speed=2)
    bed, dialog, field = (
        station.beds[0],
        page.locator("#admission"),
        page.get_by_label("Patient ID"),
    )
    station.until(lambda: bed.state == "live")
    page.goto(f"{station.url}#2")
    button(page, "New patient").click()
    field.fill("meant for bed 2")
    field.press("Escape")
    page.get_by_role("article", name="Bed 1").click()
    button(page, "New patient").click()
    expect(dialog).to_contain_text("New patient in Bed 1")
    expect(field).to_have_value("")

    field.fill(LONG_ID + "x")
    field.press("Enter")
    expect(dialog).to_contain_text("at most 64 characters. This has 65.")
    field.fill(LONG_ID)
    field.press("Enter")
    expect(page.locator("#detail [data-show=patient]")).to_have_text(LONG_ID)
    expect(button(page, "New patient")).to_be_focused()

    for answer, patient in [("Cancel", LONG_ID), ("Yes, go on without an ID", "")]:
        button(page, "New patient").click()
        expect(dialog).to_contain_text(f"This discharges {LONG_ID}")
        field.fill("  ")
        field.press("Enter")
        expect(dialog).to_contain_text("There is no ID")
        assert bed.patient_id == LONG_ID
        button(dialog, answer).click()
        expect(dialog).to_be_hidden()
        expect(page.locator("#detail [data-show=patient]")).to_have_text(patient)
    button(page, "Patients").click()
    page.get_by_label("Find a patient").fill("muller")
    expect(page.locator("#patients tbody tr")).to_have_text([re.compile("Müller.*Discharged")])


def test_the_boards_picture_greys_without_contact(serve, page):
    station = serve(f"sinus,{ONE_LEAD}", screen=True, watchful=True, speed=1)
    page.goto(station.url)
    picture = page.get_by_role("img", name="The board's screen")
    for plugged, look in [(True, "none"), (False, re.compile("grayscale")), (True, "none")]:
        station.turn(plugged=plugged)
        expect(picture).to_have_css("filter", look)
        expect(page.get_by_text("this picture is not live")).to_be_visible(visible=not plugged)


def test_a_held_key_repeats_as_on_the_board(serve, page):
    station = serve(f"sinus,{ONE_LEAD}", screen=True, speed=1)
    (bed,) = station.beds
    station.until(lambda: bed.state == "live")
    page.goto(station.url)

    def press(*keys):
        for key in keys:
            assert station.request("beds/1/commands/key", [key])[0] == 204
            station.wait_seconds(0.5)

    press("5", "3", "4", "5", "5")  # Menu, Alarm limits, and Change on the first.
    page.get_by_role("button", name="Key 3").hover()
    page.mouse.down()
    station.wait_seconds(3)
    page.mouse.up()
    button(page, "Key 5").press("Enter")
    station.until(lambda: bed.settings["hr_low"] != 45)
    assert bed.settings["hr_low"] <= 30, "three steps of 5 bpm, or more"


def test_a_demo_says_so_everywhere(serve, page):
    station = serve(f"sinus,{ONE_LEAD}")
    (bed,), (feed,) = station.beds, station.ward.feeds
    station.until(lambda: bed.numbers()["hr"])
    page.goto(station.url)
    page.get_by_role("tab", name="Alarm log").click()
    feed._connection.command("demo", True)
    expect(page.locator("#conditions .demo")).to_have_text("DEMO: not a patient")
    expect(page.locator("#alarms")).to_contain_text("DEMO Ventricular tachycardia")
    expect(page.locator("#log")).to_contain_text("DEMO Ventricular tachycardia")
    feed._connection.command("demo", False)
    expect(page.locator("#log")).to_contain_text("DEMO ended")
    expect(page.locator("#log")).not_to_contain_text("Ventricular")
    expect(page.locator("#conditions .demo")).to_be_hidden()


def test_a_disk_that_takes_nothing_is_shown_and_stops_nothing(serve, page, tmp_path):
    (tmp_path / "file").touch()
    page.goto(serve(f"sinus:8,{ONE_LEAD}+asystole", data=tmp_path / "file" / "history").url)
    expect(page.locator("#problem")).to_contain_text("The history is not being saved")
    page.get_by_role("tab", name="Strips").click()
    expect(page.locator("#strips figcaption")).to_contain_text("Asystole")

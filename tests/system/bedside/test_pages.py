"""What someone at the bed sees and can do, read from the words and pixels on the screen."""

import numpy as np
import pytest
from screens import NOON, TILES
from stage import presses, rehearse

from cardiolet.formats.bedside import read_store

ALARM_OFF = "\x17"
TRACES = np.s_[38:204, 26:230]


def act(tmp_path, script, settings=None, leads=3):
    """With the puppet for the analysis."""
    source = (
        f"sim:asystole:{max(step[0] for step in script) + 2:.0f},lead_in=0,leads={leads},fs=360"
    )
    return rehearse(tmp_path, source, script, settings, ("puppet", "rehearsal"))


def to(tile):
    """The keys from the live screen to a page."""
    row, column = divmod(TILES.index(tile), 3)
    return "5" + "3" * row + "4" * column + "5"


def photos(first_second, count):
    return [[first_second + n, "photo"] for n in range(count)]


def green(pixels):
    return (pixels[..., 1] > 150) & (pixels[..., 0] < 100) & (pixels[..., 2] < 150)


def test_alarms_that_are_off_leave_a_lasting_symbol_and_their_condition_as_text(tmp_path):
    script = [[1, "set", "medium_alarms", 0], [3, "photo"], [4, "condition", "afib", "irregular"]]
    script += [[6, "photo"], [7, "condition", "asystole", "no beat"], [9, "photo"]]
    script += [[10, "set", "medium_alarms", 1], [11, "photo"]]
    banners = [lines[0] for lines in act(tmp_path, script).lines()]
    assert [ALARM_OFF in banner for banner in banners] == [True, True, True, False]
    for banner, words in zip(
        banners, ("Medium alarms off", "Atrial fib", "ASYSTOLE"), strict=False
    ):
        assert words in banner


@pytest.mark.parametrize(("name", "title"), [("vtach", "V-TACH"), ("lead_off", "Lead off")])
def test_the_most_urgent_condition_keeps_the_banner_though_acknowledged(tmp_path, name, title):
    script = [[1, "condition", name, "x"], [2, "key", "1"], [3, "condition", "storage", "full"]]
    screens = act(tmp_path, script + photos(4, 9)).lines()
    assert all(f"{title} | +1" in lines[0] for lines in screens)
    assert any("Storage fault" in " ".join(lines[1:]) for lines in screens)


def test_an_ended_alarm_gives_the_banner_to_one_that_goes_on_and_stays_in_sight(tmp_path):
    script = [[1, "condition", "vtach", "x"], [2, "condition", "vtach", None]]
    screens = act(tmp_path, [*script, [3, "condition", "lead_off", "I"], *photos(5, 5)]).lines()
    assert all("Lead off" in lines[0] and "V-TACH (ended)" in " ".join(lines) for lines in screens)


@pytest.mark.parametrize(
    "before",
    [
        presses(1, "5"),  # Back, on a page.
        presses(1, "2"),  # Audio on, during a pause.
    ],
)
def test_a_key_meant_for_the_moment_before_a_high_alarm_does_not_pause_it(tmp_path, before):
    script = [*before, [5, "condition", "vfib", "x"], [5.4, "key", "2"], [8, "key", "2"]]
    pauses = [event for event in act(tmp_path, script).events("pause_audio") if event["t"] > 4]
    assert [(event["paused"], event["t"] > 7) for event in pauses] == [(True, True)]


def test_other_keys_wait_too_but_never_the_acknowledgement(tmp_path):
    script = [*presses(1, "5"), [5, "condition", "vfib", "x"], *presses(4.7, "31p")]
    run = act(tmp_path, script)
    assert len(run.events("acknowledge")) == 1
    assert "FROZEN" not in " ".join(run.lines()[0])


def test_one_back_too_many_does_not_pause_the_audio(tmp_path):
    assert not act(tmp_path, presses(1, "522")).events("pause_audio")


def test_with_no_rate_every_number_is_dashes_and_the_trend_is_blank(tmp_path):
    """The puppet goes on reporting ST, as the last report of the real stage would linger."""
    run = act(tmp_path, [[6, "photo"], [7, "puppet", "hr", None], [9, "photo"], [21, "photo"]])
    assert [" ".join(lines).count("---") for lines in run.lines()] == [0, 5, 5]
    last = read_store(run.flash).trends[-1]
    assert (last.hr, last.st_0_uv, last.st_1_uv, last.st_2_uv) == (None,) * 4


@pytest.mark.parametrize("after_alarm", [True, False])
def test_what_is_frozen_is_what_is_saved_and_the_screen_says_so(tmp_path, after_alarm):
    """The three PVCs are on the screen when it is frozen, and long gone when it is saved."""
    script = [[15, "puppet", "pattern", "V"], [17.4, "puppet", "pattern", "N"], [18.5, "key", "3"]]
    script += [[13, "condition", "vtach", "x"]] * after_alarm
    script += [[20, "photo"], *presses(38, "4p"), *presses(41, to("strips") + "p")]
    run = act(tmp_path, script)
    frozen, saved, listed = (" ".join(lines) for lines in run.lines())
    assert ("FROZEN" in frozen, "Strip saved" in saved, "Manual" in listed) == (True, True, True)
    assert np.array_equal(run.panel.photos[0][TRACES], run.panel.photos[1][TRACES])
    store = read_store(run.flash)
    assert [strip.alarms[0][1] for strip in store.strips] == ["vtach"] * after_alarm + ["manual"]
    strip = store.strips[-1]
    assert "".join(label for _, label in strip.beats).count("V") == 3
    assert strip.start < 15.5 * 360 and 18.5 * 360 <= strip.start + len(strip.uv) < 19 * 360
    assert not store.problems


def test_a_slow_sweep_shows_no_more_when_frozen_than_the_strip_holds(tmp_path):
    script = [*presses(1, "4"), [20, "photo"], *presses(20, "3p4"), [26, "photo"]]
    run = rehearse(tmp_path, "sim:sinus:28,leads=3,muscle=30", script, {"display_speed": 25})
    lanes = [
        green(photo[TRACES]).reshape(2, 83, -1).any(axis=1).sum() for photo in run.panel.photos
    ]
    (strip,) = read_store(run.flash).strips
    columns_a_second = 6.25 / 0.18
    assert lanes[0] / columns_a_second > len(strip.uv) / 360 + 1
    assert len(strip.uv) / 360 - 1 < lanes[1] / columns_a_second <= len(strip.uv) / 360


def test_a_strip_that_is_being_saved_outlives_its_page_and_an_unsaved_one_goes(tmp_path):
    script = [*presses(9, "33"), *presses(11, "34"), [12.5, "restart"], [14, "photo"]]
    assert len(read_store(act(tmp_path, script).flash).strips) == 1


def test_stored_strips_are_never_clipped_until_the_gain_is_raised(tmp_path):
    script = [[0.1, "puppet", "pattern", "NV"], [9, "condition", "couplet", "x"]]
    run = act(tmp_path, script + presses(15, to("strips") + "p5p5p"))
    gains = [lines[1].split(" | ")[0] for lines in run.lines()]
    assert gains == [f"Strips, at {gain} mm/mV" for gain in ("2.5", "5", "10")]
    floors = [green(photo[139, 6:314]).sum() for photo in run.panel.photos]
    assert floors[0] == 0 < floors[2]


def test_the_log_has_no_statuses_names_settings_and_counts_repeats(tmp_path):
    script = [[1, "condition", "mild_tachy", "x"], [2, "set", "vtach_beats", 5]]
    script += [[2.5, "set", "strips_pvc", 9]]
    for second in (3, 5, 7):
        script += [
            [second, "condition", "st_elevation", "two"],
            [second + 1, "condition", "st_elevation", None],
        ]
    run = act(tmp_path, script + presses(9, to("log") + "p") + presses(190, to("log") + "p"))
    for lines, first in zip(run.lines(), ("so far", "+0:03:00"), strict=True):
        rows = [line.split(" | ") for line in lines[2:-1]]
        assert rows[0] == [first, "ST elevation", "2 more times"]
        assert [row[1:] for row in rows[1:]] == [
            ["ST elevation", "ended"],
            ["ST elevation", "two"],
            ["PVC", "set to 9 strips an hour"],
            ["V-tach run", "set to 5 beats"],
            ["Power on"],
        ]


def test_after_an_admission_nothing_is_drawn_where_there_is_no_data(tmp_path):
    script = [[0.5, "set_clock", NOON], [1, "live", 20], [8, "new_patient", "B"], [8.8, "photo"]]
    run = act(tmp_path, script + presses(9, to("trends") + "p4p4p4p"))
    live, *trends = run.panel.photos
    assert green(live[TRACES]).any(axis=0).sum() <= 0.8 * 12.5 / 0.18
    assert all(green(photo[49:120, 72:313]).any(axis=0).sum() <= 3 for photo in trends)


def test_setting_the_clock_moves_no_time_that_is_already_shown(tmp_path):
    script = [[1, "set_clock", NOON + 17], [3, "key", "1"], *presses(4, to("log") + "p22")]
    script += presses(14, to("clock") + "55555" + "5" + "555" + "455")  # As it is; an hour on.
    run = act(tmp_path, script + presses(30, "2" + to("log") + "p"))
    before, after = (lines[2:-1] for lines in run.lines())
    assert after[1:] == before
    assert after[0].startswith("13:00:00 | Clock set")


def test_an_id_of_64_characters_of_any_script_is_kept_whole(tmp_path):
    name = "Zoë " + "𠮷田" * 28 + "4711"
    run = act(tmp_path, [[1, "new_patient", name], *presses(9, "34"), [14, "photo"]])
    assert any(line.startswith("Zoë 𠮷") and "4711" in line for line in run.lines()[0])
    store = read_store(run.flash)
    assert store.strips[0].patient == name
    assert [entry.fields["id"] for entry in store.log if entry.kind == "patient"] == [name]


def test_a_limit_that_would_cross_another_is_refused_in_the_page_s_own_words(tmp_path):
    run = act(tmp_path, presses(1, to("limits") + "545p4p"), {"hr_low": 65, "hr_high": 70})
    refused, after = run.lines()
    assert refused[2] == "Not saved: Heart rate high is 70 bpm"
    assert after[2:4] == ["Heart rate low | 65 bpm", "Heart rate high | 70 bpm"]
    assert not run.events("setting")

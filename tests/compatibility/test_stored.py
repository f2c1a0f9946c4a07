"""The second promise: what release 41833ec stored opens whole."""

import json
import shutil

import pytest
import surface
from surface import CAPTURES, RELEASED, released

import cardiolet
from cardiolet.formats.bedside import read_store
from cardiolet.sim.live import simulated_board
from cardiolet.sim.patient import simulate


def test_every_stored_value_is_read_as_it_was(tmp_path):
    assert sorted(set(released("stored")) - set(surface.stored(tmp_path))) == []


def test_todays_firmware_carries_on_from_an_old_boards_files(tmp_path):
    folder = shutil.copytree(RELEASED / "board", tmp_path / "board")
    saved = json.loads((folder / "settings.json").read_text())["settings"]
    arrest = simulate("sinus:15,leads=2,rate=85+asystole:10+sinus:40,rate=85").recording
    with simulated_board(arrest, speed=20, folder=folder) as board:
        assert board.info["settings_source"] == "file"
        assert saved.items() <= board.info["settings"].items()
        assert board.command("patient") == "Ward 4/17"
        alarms = {m["name"] for m in board if isinstance(m, dict) and m["type"] == "alarm"}
    assert "asystole" in alarms
    assert not {"storage", "restarted"} & alarms

    before, after = read_store(RELEASED / "board"), read_store(folder)
    assert after.problems == []
    assert len(after.log) > len(before.log)
    for shelf in ("log", "hours", "trends", "strips", "disclosure"):
        old = [list(surface.contents(shelf, item)) for item in getattr(before, shelf)]
        assert old
        assert [list(surface.contents(shelf, i)) for i in getattr(after, shelf)[: len(old)]] == old


@pytest.mark.parametrize("name", CAPTURES)
def test_an_old_capture_replays_with_the_beats_that_its_board_found(name):
    path = RELEASED / "captures" / name
    log = map(json.loads, path.with_suffix(".capture.jsonl").read_text().splitlines())
    found = [event["t"] for event in log if event["type"] == "beat"]
    result = cardiolet.analyse_file(path)
    assert result.summary["seconds"] == pytest.approx(6)
    assert len(found) >= 4
    assert [beat.t for beat in result.beats][: len(found)] == pytest.approx(found, abs=0.05)

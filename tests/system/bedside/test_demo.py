"""The demo, on a board that has no ADS1293."""

import pytest
from screens import TILES
from stage import presses, rehearse

from cardiolet.errors import InputError
from cardiolet.formats.bedside import read_store
from cardiolet.sim.live import simulated_board
from cardiolet.sim.patient import simulate
from cardiolet.sim.rig import Fault

TO_THE_PAGE = "5" + "3" * (TILES.index("demo") // 3) + "5"


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    script = [*presses(1, TO_THE_PAGE + "54"), [20, "photo"], *presses(21, "343")]
    script += [*presses(85, TO_THE_PAGE + "p4"), [95, "photo"], [96, "new_patient"]]
    options = {"faults": [Fault("miso_high")]}
    return rehearse(tmp_path_factory.mktemp("demo"), "sim:sinus:96,leads=3", script, **options)


def test_it_plays_pvcs_and_a_vt_through_the_whole_pipeline(shown):
    began, ended = (event["t"] for event in shown.events("demo"))
    during = [m for m in shown.messages if isinstance(m, dict) and began < m["t"] < ended]
    labels = "".join(event["label"] for event in during if event["type"] == "beat")
    assert "NNNVNNN" in labels and "NVNVNV" in labels and "V" * 20 in labels
    raised = [e for e in during if e["type"] == "alarm" and e["state"] == "on"]
    assert {e["name"] for e in raised if e["priority"] == "high"} == {"vtach"}
    assert not {e["name"] for e in raised} & {"front_end", "poor_signal", "afib", "lead_off"}
    assert any(e["type"] == "waves" and e["qt_ms"] for e in during)


def test_every_screen_says_so_and_afterwards_none_of_its_alarms_is_left(shown):
    live, page, after = shown.lines()
    assert "DEMO" in live[0] and "DEMO" in page[0]
    assert "DEMO" not in " ".join(after) and "V-TACH" not in " ".join(after)
    assert "ECG module fault" in " ".join(after)


def test_the_record_has_only_its_beginning_and_its_end(shown):
    store = read_store(shown.flash)
    kinds = [entry.kind for entry in store.log]
    first, last = kinds.index("demo"), len(kinds) - kinds[::-1].index("demo")
    assert kinds[first:last] == ["demo", "restart", "restart", "demo"]
    assert not store.strips and not store.problems
    assert not any(stretch.beats for stretch in store.disclosure)
    assert [hour.beats for hour in store.hours] == [0]


def test_a_host_is_told_and_a_new_patient_or_a_power_cut_ends_it(tmp_path):
    recording = simulate("sinus:3000").recording
    with simulated_board(recording, speed=30, folder=tmp_path) as board:
        for command, in_demo in (["demo"], True), (["new_patient", "A"], False), (["demo"], True):
            board.command(*command)
            board.listen(["events"])
            assert board.status["demo"] is board.command("hello")["demo"] is in_demo
    with simulated_board(recording, speed=30, folder=tmp_path) as board:
        assert (board.info["demo"], board.command("patient")) == (False, "A")
        longest = "𠮷" * 64
        board.command("new_patient", longest)
        assert board.command("patient") == longest
        with pytest.raises(InputError, match="up to 64"):
            board.command("new_patient", "x" * 65)


def test_a_bare_board_has_time_for_its_screen_and_its_record(shown):
    assert not shown.events("alarm", name="storage")


def test_it_does_not_start_over_a_patient_s_high_alarm():
    with simulated_board(simulate("sinus:6+asystole:3000").recording, speed=50) as board:
        next(event for event in board if event.get("name") == "asystole")
        with pytest.raises(InputError, match="high-priority alarm"):
            board.command("demo")

import numpy as np
from PIL import Image
from screens import RECORDED

from cardiolet.formats.bedside import read_store
from cardiolet.inputs import open_recording
from cardiolet.link import pull
from cardiolet.sim.live import simulated_board
from cardiolet.sim.panel import Panel


def test_no_sample_is_dropped_while_the_screen_runs_and_a_strip_is_written(emulator, tmp_path):
    panel, events = Panel(), []
    recording = open_recording("sim:sinus:600,leads=3")
    with simulated_board(recording, target="rp2040", speed=None, panel=panel) as board:

        def wait(seconds):
            while seconds:
                events.append(board.receive())
                seconds -= events[-1]["type"] == "vitals"

        wait(8)
        board.command("key", "3")
        board.command("key", "4")
        wait(3)
        live = panel.pixels()
        board.command("key", "5")
        menu = np.array(Image.open(RECORDED / "menu.png"))[44:]
        while not np.array_equal(panel.pixels()[44:], menu):
            assert events[-1]["t"] < 40, "the menu differs from the unix port's"
            wait(1)
        for path in pull.list_stored(board):
            pull.copy_stored(board, path, tmp_path)
        board.listen(["events"])
        assert board.status["dropped_frames"] == 0

    assert not [event for event in events if event["type"] == "alarm"]
    assert not panel.faults
    assert (live[38:204, 26:230, 1] > 100).any(axis=0).sum() >= 150
    (strip,) = read_store(tmp_path).strips
    assert strip.alarms[0][1] == "manual"
    assert strip.alarms[0][0] > 6 * 360
    assert np.isfinite(strip.uv).all()

import numpy as np
from PIL import Image
from screens import RECORDED
from stage import presses, rehearse

from cardiolet.formats.bedside import Store
from cardiolet.formats.bedside.store import read_file


def test_no_sample_is_dropped_while_the_screen_runs_and_a_strip_is_written(emulator, tmp_path):
    script = [[7, "key", "3"], [7.3, "key", "4"], [12, "photo"], *presses(12, "5p")]
    script += [[15, "count_dropped"], [15.1, "show", "strips", "2-00000000"]]
    run = rehearse(tmp_path, "sim:sinus:17,leads=3", script, target="rp2040")
    assert run.events("dropped")[0]["frames"] == 0
    assert not run.events("alarm")

    live, menu = run.panel.photos
    green = live[38:204, 26:230, 1] > 100
    assert green.any(axis=0).sum() >= 190  # All but the gap.
    assert np.array_equal(menu[44:], np.array(Image.open(RECORDED / "menu.png"))[44:])

    store = Store()
    read_file(
        store, "strips/2-00000000", bytes.fromhex("".join(e["hex"] for e in run.events("piece")))
    )
    (strip,) = store.strips
    assert strip.alarms[0][1] == "manual"
    assert len(strip.uv) > strip.alarms[0][0] > 6 * 360
    assert np.isfinite(strip.uv).all()

import numpy as np
import pytest
from PIL import Image
from screens import RECORDED, take_pictures, tour
from stage import presses, rehearse

from cardiolet.formats.bedside import read_store
from cardiolet.sim.panel import Panel


@pytest.fixture(scope="module")
def toured(tmp_path_factory):
    return take_pictures(tmp_path_factory.mktemp("tour"))


def recorded(name):
    return np.array(Image.open(RECORDED / f"{name}.png"))


def test_every_screen_matches_its_picture(toured, tmp_path):
    pictures, run = toured
    assert sorted(pictures) == sorted(path.stem for path in RECORDED.glob("*.png"))
    changed = [name for name in pictures if not np.array_equal(pictures[name], recorded(name))]
    for name in changed:
        before, after = recorded(name), pictures[name]
        marked = np.where((before != after).any(axis=2, keepdims=True), (255, 0, 255), after // 3)
        Image.fromarray(np.hstack([before, after, marked.astype(np.uint8)])).save(
            tmp_path / f"{name}.png"
        )
    assert not changed, f"see {tmp_path}; to accept, run `python tests/system/bedside/screens.py`"

    assert [(event["key"], event["value"]) for event in run.events("setting")] == [
        ("hr_low", 55),
        ("display_gain", 100),
        ("display_speed", 100),
        ("display_gain", 50),
        ("medium_alarms", 0),
    ]
    assert [event["id"] for event in run.events("patient")][:2] == ["MRN-30391", "12B"]
    hours = read_store(run.flash).hours
    assert [hour.stamp.local.hour for hour in hours if hour.seconds == 3600][-3:] == [9, 10, 11]


def test_an_st7789_shows_the_same(tmp_path):
    script = tour().script[:1]
    source = "sim:asystole:4,lead_in=0,leads=3,fs=360"
    run = rehearse(tmp_path, source, script, {"display": "st7789"}, ("puppet", "rehearsal"))
    assert np.array_equal(run.panel.photos[0], recorded("power_on"))


def test_only_what_changed_is_drawn(tmp_path):
    """Each column of the sweep is erased once and drawn once; all else is a small part."""
    runs = [rehearse(tmp_path / str(s), f"sim:sinus:{s},leads=3") for s in (10, 20)]
    per_second = (runs[1].panel.pixels_written - runs[0].panel.pixels_written) / 10
    sweep = 12.5 / 0.18 * (180 + 166)
    assert sweep < per_second < 1.2 * sweep


@pytest.mark.parametrize("options", [{"panel": None}, {"settings": {"display": "none"}}])
def test_the_keys_work_with_no_screen(tmp_path, options):
    run = rehearse(tmp_path, "sim:sinus:6", presses(1, "2512"), **options)
    kinds = [m["type"] for m in run.messages if m["type"] in ("acknowledge", "pause_audio")]
    assert kinds == ["pause_audio", "acknowledge", "pause_audio"]
    assert [event["paused"] for event in run.events("pause_audio")] == [True, False]
    assert run.panel.pixels_written == 0


def test_no_order_of_keys_upsets_the_screen_or_the_analysis(tmp_path):
    """`rehearse` fails on any exception in a part, and on any window outside the panel."""
    random = np.random.default_rng(0)
    keys = random.choice(list("12345"), 700, p=[0.03, 0.17, 0.25, 0.25, 0.3])
    script = [[1 + 0.15 * count, "key", str(key)] for count, key in enumerate(keys)]
    run = rehearse(tmp_path, "sim:multiform:70,leads=2,lead_in=0+lead_off:10+vt:30", script)
    assert len(run.events("setting")) > 3
    assert len(run.events("vitals")) >= 108


def record(is_data, data):
    return bytes([is_data, len(data) & 255, len(data) >> 8]) + data


def commands(*pairs):
    return b"".join(record(0, bytes([code])) + record(1, data) for code, data in pairs)


@pytest.mark.parametrize(
    ("controller", "order", "inversion"), [("ili9341", 0x28, 0x20), ("st7789", 0x60, 0x21)]
)
def test_the_model_follows_the_usual_landscape_set_up(controller, order, inversion):
    """This is not the order that our driver uses, so it checks the model on its own."""
    traffic = commands(
        (0x11, b""), (0x3A, b"\x55"), (0x36, bytes([order])), (inversion, b""), (0x29, b""),
        (0x2A, b"\x01\x3e\x01\x3f"), (0x2B, b"\x00\x02\x00\x03"),
        (0x2C, b"\xf8\x00\x07\xe0\x00\x1f"),
    )  # fmt: skip
    panel = Panel(controller)
    for at in range(len(traffic)):
        panel.feed(traffic[at : at + 1])
    pixels = panel.pixels()
    assert pixels[2, 318:].tolist() == [[255, 0, 0], [0, 255, 0]]
    assert pixels[3, 318].tolist() == [0, 0, 255]
    assert not panel.faults
    panel.feed(commands((0x2B, b"\x00\x00\x00\xf0"), (0x2C, b"\0\0")))
    assert panel.faults == {"a window outside the panel"}

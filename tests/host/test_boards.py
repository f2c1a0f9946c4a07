import re
import runpy
from pathlib import Path

import pytest

from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.device.doctor import explain_electrodes, explain_revision
from cardiolet.device.flash import check_version
from cardiolet.errors import TargetError

HARDWARE = Path(__file__).parents[2] / "hw"
NATIVE_6_3 = 4 << 10 | 3 << 8 | 6


@pytest.fixture(scope="module")
def drawing():
    return runpy.run_path(str(HARDWARE / "draw.py"))


@pytest.mark.parametrize(("name", "architecture"), [("pico", 4), ("esp32", 10), ("esp32s3", 10)])
def test_the_firmware_compiles_for_each_board(name, architecture):
    bundle = build_bundle(known_boards()[name])
    assert bundle["cardiolet/capture.mpy"][:3] == bytes([ord("M"), 6, architecture << 2 | 3])


@pytest.mark.parametrize("name", known_boards())
def test_no_pin_is_used_twice_and_the_diagram_agrees_with_the_board_file(name, drawing):
    board = known_boards()[name]
    pins = [gpio for _, _, gpio in drawing["connections"](board) if gpio is not None]
    assert len(pins) == len(set(pins))
    labels = re.compile(r">([^<>\s][^<>]*)</t")
    committed = (HARDWARE / f"{name}.svg").read_text()
    assert labels.findall(committed) == labels.findall(drawing["diagram"](board)), "run hw/draw.py"
    assert {f"GPIO {pin}" for pin in pins} <= set(labels.findall(committed))


def test_the_wiring_page_agrees_with_the_board_files(drawing):
    assert (HARDWARE / "wiring.md").read_text() == drawing["page"](), "run hw/draw.py"


def test_micropython_must_be_new_enough_and_load_our_native_code():
    assert check_version((1, 28, 0), NATIVE_6_3) is None
    assert "1.28 and later" in check_version((1, 25, 0), NATIVE_6_3)
    for version, mpy in [((1, 24, 1), NATIVE_6_3), ((2, 0, 0), 4 << 10 | 7), ((1, 28, 0), 0x306)]:
        with pytest.raises(TargetError, match=r"MicroPython \d\.\d+"):
            check_version(version, mpy)


def test_doctor_tells_another_chip_from_noise_and_a_dry_electrode_from_a_loose_one():
    pins = {"SCK": 1, "MOSI": 2, "MISO": 3, "CS": 4}
    assert "0x73, not 0x01" in explain_revision([0x73], [0x73], pins)
    assert "changes from read to read" in explain_revision([0x01, 0x03], [0x01], pins)
    registers = [0] * 48
    registers[0x07], registers[0x1B] = 0x17, 0x01
    assert "Channel 2 is past 400 mV" in explain_electrodes(registers, 3)
    assert explain_electrodes(registers, 1) is None

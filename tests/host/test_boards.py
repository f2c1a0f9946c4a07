import re
import runpy
from pathlib import Path

import pytest

from cardiolet.cli import main
from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.device.doctor import explain_electrodes, explain_new_data, explain_revision
from cardiolet.device.flash import check_version
from cardiolet.device.heap import plan_heap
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


def test_a_new_data_bit_that_a_read_leaves_set_fails_only_an_esp32():
    boards = known_boards()
    assert "repeat samples" in explain_new_data({"cleared": False}, boards["esp32s3"].wiring)
    assert explain_new_data({"cleared": False}, boards["pico"].wiring) is None


def test_a_heap_is_judged_before_anything_is_copied():
    pico = known_boards()["pico"]
    bundle = build_bundle(pico, stock=True)
    assert plan_heap(497_000, 3, pico, bundle).left_out == []  # A Pico 2.
    with pytest.raises(TargetError, match=r"too small: its heap is 185 KB.*flash --image`$"):
        plan_heap(185_000, 1, pico, bundle)  # A Pico W.
    with pytest.raises(TargetError, match="or --leads 2"):
        plan_heap(plan_heap(497_000, 3, pico, bundle).used_bytes + 12_000, 3, pico, bundle)


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("flash --port rp2040", "that is a --target, not a port"),
        ("flash --image --port unix --drive nowhere", "that is a --target, not a port"),
        ("doctor --port pico", "that is a kind of board"),
        ("doctor --port sim:vt", "emulate --patient sim:vt"),
        ("flash --port a.uf2", "cardiolet emulate a.uf2"),
        ("pull rp2040 --out out", "cardiolet emulate --port ./pico"),
        ("flash --target rp2040", "cardiolet emulate --port ./pico"),
        ("flash COM93", "--port COM93"),
        ("monitor rp2040", "cardiolet monitor sim:sinus --target rp2040"),
        ("monitor sim:vt --port COM93", "`cardiolet monitor COM93`"),
        ("record sim:vt --target=COM93 --out out", "`cardiolet record COM93`"),
        ("run sim:vt --port COM93 --out out", "pass --target COM93"),
        ("profile COM93", "cardiolet record COM93"),
    ],
)
def test_a_mix_up_of_port_and_target_is_told_what_to_do(
    command, advice, capsys, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        main(command.split())
    said = capsys.readouterr().err
    assert (advice in said, said.count("\n")) == (True, 1), said

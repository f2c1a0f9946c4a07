import numpy as np
import pytest

from cardiolet.errors import InputError, TargetError
from cardiolet.recording import Recording
from cardiolet.sim import modulator
from cardiolet.sim.ads1293 import Ads1293
from cardiolet.sim.runner import Probe, run_firmware
from cardiolet.timeline import CLOCK_MASK, Timeline

RATE_HZ = 1600 / 3
FIVE_LEADS = "01=11 02=19 03=2E 0A=07 0C=04 0D=01 0E=02 0F=03 10=01 12=04 27=08 2F=71"
OUR_RATE = "21=04 22=04 23=04 24=04"
LEAD_OFF = "08=04 07=17 06=00"


def chip_with(ecg_mv, *set_ups, fs=360):
    chip = Ads1293(Recording.from_array(ecg_mv, fs))
    write(chip, " ".join(set_ups))
    return chip


def write(chip, pairs):
    for pair in pairs.split():
        chip.transfer(bytes.fromhex(pair.replace("=", "")))


def read(chip, address):
    return chip.transfer(bytes([0x80 | address, 0]))[1]


def codes(chip, count=1):
    frames = chip.convert(count).frames
    return frames[:, 1:].reshape(count, 3, 3).astype(int) @ [65536, 256, 1]


def test_codes_are_those_of_the_data_sheet():
    chip = chip_with([[1, -1, 400]] * 9, FIVE_LEADS, OUR_RATE, "00=01")
    assert codes(chip).tolist() == [[0x79AD5C, 0x7952A4, 0xC06000]]
    write(chip, "01=40 02=80 03=C0")
    assert codes(chip).tolist() == [[0x9CF000, 0x561000, 0x798000]]


@pytest.mark.parametrize(
    ("r2", "r3", "rate_hz", "full_scale"),
    [("02", "02", 853.33, 0xB964F0), ("04", "08", 355.56, 0xE6A900), ("08", "04", 400, 0x800000)],
)
def test_rate_and_full_scale_follow_the_decimation(r2, r3, rate_hz, full_scale):
    chip = chip_with([0], FIVE_LEADS, f"21={r2} 22={r3} 00=01")
    assert (round(chip.rate_hz, 2), codes(chip)[0, 0]) == (rate_hz, full_scale // 2)


def test_it_refuses_what_the_chip_refuses():
    chip = chip_with([0], FIVE_LEADS, "21=03 40=55 18=3F")
    assert [read(chip, address) for address in (0x21, 0x40, 0x18)] == [0x08, 0x01, 0x00]
    write(chip, "00=01 21=04 0A=03")
    assert (read(chip, 0x21), read(chip, 0x0A), chip.rate_hz) == (0x08, 0x03, 25)


@pytest.mark.parametrize("mistake", ["12=00", "27=00", "27=18", "14=09", "26=01"])
def test_a_wrong_set_up_gives_no_data(mistake):
    assert len(chip_with([0], FIVE_LEADS, mistake, "00=01").convert(5).frames) == 0


def test_the_chest_channel_is_out_of_range_without_the_wilson_terminal():
    made = chip_with([[1, 2, 3]], FIVE_LEADS, OUR_RATE, "10=00 00=01").convert(1)
    assert made.errors[0, 2:5].tolist() == [0, 0, 1]


def test_errors_latch_until_read_and_the_status_announces_them_once():
    chip = chip_with([[0, np.nan, 0]] * 9, FIVE_LEADS, OUR_RATE, LEAD_OFF, "00=01")
    for status in (0x28, 0x00):
        chip.latch(chip.convert(4).errors)
        assert list(chip.transfer(b"\x98" + bytes(5))[1:]) == [0x04, status, 0, 1, 0]
        assert read(chip, 0x18) == 0


def test_without_lead_off_detection_a_loose_electrode_is_only_a_flat_line():
    chip = chip_with([[np.nan, 0, 0]], FIVE_LEADS, OUR_RATE, "00=01")
    assert (chip.convert(1).errors[0, 0], codes(chip)[0, 0]) == (0, 0x798000)


@pytest.mark.parametrize("fs", [125, 360, 499.348, 1000, 16000])
def test_any_rate_gets_the_chip_s_delay_and_droop(fs):
    recording = Recording.from_array(np.sin(2 * np.pi * 40 * np.arange(2 * fs) / fs), fs)
    seconds = np.arange(100, 900) / RATE_HZ - 4.6875e-3
    expected = 10 ** (-0.402 / 20) * np.sin(2 * np.pi * 40 * seconds)
    got = modulator.convert(recording, RATE_HZ, 100, 800).mv[:, 0]
    np.testing.assert_allclose(got, expected, atol=0.001)  # The interpolator's -70 dB, thrice.


@pytest.mark.parametrize(("mv", "ms", "bump_mv"), [(2, 0.1, 0.06), (2, 2, 1.2), (100, 0.5, 16)])
def test_a_pacer_pulse_becomes_a_bump(mv, ms, bump_mv):
    ecg = np.zeros(4000)
    half = round(ms * 20)
    ecg[2062 - half : 2062 + half] = mv  # Its peak falls on a conversion.
    bump = modulator.convert(Recording.from_array(ecg, 40_000), RATE_HZ, 0, 50).mv
    assert bump.max() == pytest.approx(bump_mv, rel=0.07)
    assert (bump > bump.max() / 2).sum() == 1 or ms == 2


def test_chunks_do_not_show():
    ecg = np.random.default_rng(0).normal(size=(900, 2))
    ecg[300:320, 1] = np.nan
    recording = Recording.from_array(ecg, 257)
    whole = modulator.convert(recording, RATE_HZ, 0, 2000)
    pieces = [modulator.convert(recording, RATE_HZ, at, 40) for at in range(0, 2000, 40)]
    np.testing.assert_array_equal(np.concatenate([piece.mv for piece in pieces]), whole.mv)
    np.testing.assert_array_equal(np.concatenate([piece.loose for piece in pieces]), whole.loose)


@pytest.mark.parametrize("lead", range(3))
def test_missing_samples_reach_the_firmware_as_that_lead_alone_off(lead, tmp_path):
    ecg = np.zeros((360, 3))
    ecg[176:182, lead] = np.nan
    probe = Probe(tmp_path / "probe.py", tmp_path / "flags")
    probe.script.write_text(
        "def attach(monitor, file):\n"
        "    monitor.process = lambda frames, flags, pulse: file.write(bytes([flags]))\n"
    )
    list(run_firmware(Recording.from_array(ecg, 360), probe=probe))
    assert list(probe.output.read_bytes()) == [0] * 6 + [0x11 << lead] + [0] * 7


@pytest.mark.parametrize("length", [0, 1])
def test_next_to_no_input_gives_no_beat(length):
    events = run_firmware(Recording.from_array(np.ones(length), 360))
    assert "beat" not in [event["type"] for event in events]


def test_what_stops_a_run_is_named(monkeypatch):
    def unreadable(start, stop):
        raise InputError("the disk is gone")

    flat = Recording.from_array(np.zeros(720), 360)
    with pytest.raises(InputError, match="the disk is gone"):
        list(run_firmware(Recording("x", 360, 720, ("I",), unreadable)))
    with pytest.raises(InputError, match="mains must be 50 or 60"):
        list(run_firmware(flat, {"mains": 55}))
    with pytest.raises(TargetError, match="cannot open the serial port rp2400"):
        list(run_firmware(flat, target="rp2400"))
    monkeypatch.setenv("CARDIOLET_MICROPYTHON", "no-such-program")
    with pytest.raises(TargetError, match="CARDIOLET_MICROPYTHON"):
        list(run_firmware(flat))


def test_times_are_unwrapped_and_tenths_divided():
    timeline = Timeline(CLOCK_MASK - 359, latency=0)
    event = timeline.event("x", 360, {"reported": CLOCK_MASK - 179, "p_on": None, "snr_x10": -15})
    assert event == {"type": "x", "t": 2, "reported": 0.5, "p_on": None, "snr": -1.5}


@pytest.mark.parametrize("fs", [125, 128, 250, 257.3, 300, 360, 500, 1000, 4000])
def test_many_conversions_at_once_are_those_made_a_few_at_a_time(fs):
    mv = np.random.default_rng(0).normal(size=(round(3 * fs), 2))
    mv[round(fs) : round(1.1 * fs), 0], mv[round(2 * fs), 1] = np.nan, 500
    recording = Recording.from_array(mv, fs)
    whole = modulator.convert(recording, 1600 / 3, 7, 1701)
    parts = [modulator.convert(recording, 1600 / 3, at, 3) for at in range(7, 1708, 3)]
    for name in ("mv", "loose", "out_of_range"):
        joined = np.concatenate([getattr(part, name) for part in parts])
        np.testing.assert_allclose(getattr(whole, name), joined, rtol=0, atol=1e-12)


def test_lost_samples_at_a_low_rate_blind_little_more_than_their_own_time():
    mv = 30 + np.sin(np.arange(520) / 130 * 2 * np.pi)
    whole = modulator.convert(Recording.from_array(mv, 130), 1600 / 3, 0, 2000)
    mv[260:273] = np.nan
    broken = modulator.convert(Recording.from_array(mv, 130), 1600 / 3, 0, 2000)
    assert 0.1 < broken.loose.sum() / (1600 / 3) < 0.13
    np.testing.assert_allclose(broken.mv[~broken.loose], whole.mv[~broken.loose], atol=0.015)

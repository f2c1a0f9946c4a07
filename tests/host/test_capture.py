import edfio
import numpy as np
import pytest
import wfdb

from cardiolet.errors import InputError
from cardiolet.formats.capture import blocks
from cardiolet.formats.capture.files import CaptureWriter, files_of, log_path
from cardiolet.inputs import open_recording

NAMES = ["c.hea", "c.edf"]


def sine_frames(number, offset_mv=0):
    mv = offset_mv + np.sin(2 * np.pi * (40 * number + np.arange(40)) / 400)
    made = blocks.empty(1)
    made["codes"] += np.rint(mv * blocks.CODES_PER_MV).astype(int)[:, np.newaxis]
    return blocks.to_frames(made).tobytes()


def write_sine(path, offset_mv=0):
    with CaptureWriter(path, ["I", "II"], {"mains": 50}) as writer:
        for number in range(40):
            writer.add(sine_frames(number, offset_mv), 2 * (number == 5), (1, 30000, 65535))


@pytest.mark.parametrize("name", NAMES)
def test_every_bit_comes_back(tmp_path, name):
    random = np.random.default_rng(0)
    frames = random.integers(0, 256, (50, 400), np.uint8)
    frames[0], frames[1] = 0, 255
    flags, pulse = random.integers(0, 0x80, 50), random.integers(0, 65536, (50, 3))
    with CaptureWriter(tmp_path / name, ["I", "II", "V"], {}) as writer:
        for block in zip(map(bytes, frames), flags.tolist(), pulse.tolist(), strict=True):
            writer.add(*block)
    read = open_recording(tmp_path / name).capture.read_blocks(0, 50)
    assert blocks.to_frames(read).tobytes() == frames.tobytes()
    assert (read["flags"].tolist(), read["pulse"].tolist()) == (flags.tolist(), pulse.tolist())


def test_wfdb_reads_it(tmp_path):
    write_sine(tmp_path / "c.hea", offset_mv=-300)
    record = wfdb.rdrecord(tmp_path / "c")
    assert (record.sig_name, record.fs) == (["I", "II", "PLETH", "STATUS"], pytest.approx(1600 / 3))
    expected = np.sin(2 * np.pi * np.arange(1600) / 400) - 300
    np.testing.assert_allclose(record.p_signal[:, 1], expected, atol=1e-4)
    digital = wfdb.rdrecord(tmp_path / "c", physical=False)
    assert digital.calc_checksum() == [value % 65536 for value in digital.checksum]


@pytest.mark.parametrize("offset_mv", [0, -300])
def test_edfio_reads_it_whatever_the_offset(tmp_path, offset_mv):
    write_sine(tmp_path / "c.edf", offset_mv)
    edf = edfio.read_edf(tmp_path / "c.edf")
    lead = edf.get_signal("ECG II")
    assert (edf.reserved, edf.is_continuous, edf.duration) == ("EDF+C", True, 3)
    expected = np.sin(2 * np.pi * np.arange(1600) / 400)
    np.testing.assert_allclose(lead.data - lead.data.mean(), expected, atol=2e-3)
    assert edf.get_signal("Pleth").data[:3].tolist() == [1, 30000, 65535]


@pytest.mark.parametrize("name", NAMES)
def test_it_is_an_ordinary_recording_too(tmp_path, name):
    write_sine(tmp_path / name)
    exact = open_recording(tmp_path / name)
    assert (exact.capture.settings, exact.length) == ({"mains": 50}, 1600)
    assert np.isnan(exact.read(190, 250)).sum(axis=0).tolist() == [0, 40]
    assert open_recording(tmp_path / name, to_seconds=1.5).length == 800
    assert open_recording(tmp_path / name, leads="1").capture is None
    log_path(tmp_path / name).unlink()
    plain = open_recording(tmp_path / name)
    assert (plain.capture, len(plain.lead_names)) == (None, 2)
    np.testing.assert_allclose(plain.read(300, 900), exact.read(300, 900), atol=2e-3)


@pytest.mark.parametrize("name", NAMES)
def test_a_capture_that_was_cut_off(tmp_path, name):
    data = files_of(tmp_path / name)[-2]
    with CaptureWriter(tmp_path / name, ["I"], {}) as writer:
        for number in range(3):
            writer.add(sine_frames(number), 0, None)
        unfinished = open_recording(tmp_path / name)
        assert (unfinished.length, unfinished.shortfall, unfinished.read_pulse) == (120, None, None)
    data.write_bytes(data.read_bytes()[:-7])
    assert "2 of the 3 blocks" in open_recording(tmp_path / name).shortfall


def test_only_its_own_log_counts(tmp_path):
    write_sine(tmp_path / "c.hea")
    write_sine(tmp_path / "c.edf")
    assert open_recording(tmp_path / "c.hea").capture is None
    for text, said in [("[", "damaged"), ('{"version": 2}', "version 2")]:
        log_path(tmp_path / "c.edf").write_text(text)
        with pytest.raises(InputError, match=said):
            open_recording(tmp_path / "c.edf")


@pytest.mark.parametrize("name", ["c.wav", "two words.hea"])
def test_impossible_names(tmp_path, name):
    with pytest.raises(InputError, match=r"NAME\.edf"):
        files_of(tmp_path / name)

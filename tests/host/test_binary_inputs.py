"""WFDB, EDF and BDF files: whole, cut short, and wrong."""

from datetime import datetime

import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from cardiolet.errors import InputError
from cardiolet.formats import edf, wfdb_record, wfdb_signals
from cardiolet.formats.channels import Wanted
from cardiolet.formats.source import Label
from cardiolet.inputs import open_recording

COUNTS = np.random.default_rng(1).integers(-60, 60, (1501, 2))


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr(wfdb_record, "_PAGE_SAMPLES", 802)
    monkeypatch.setattr(wfdb_signals, "_SUMMED_SAMPLES", 500)
    monkeypatch.setattr(edf, "_PAGE_BYTES", 2500)


def write_wfdb(folder, name="r", fmt="16", counts=COUNTS, names=("II", "V1"), units="mV", gain=100):
    n = len(names)
    wfdb.wrsamp(
        name,
        250,
        [units] * n,
        list(names),
        d_signal=counts[:, :n],
        fmt=[fmt] * n,
        adc_gain=[gain] * n,
        baseline=[0] * n,
        write_dir=str(folder),
    )
    return folder / name


def edit_header(record, old, new):
    header = record.with_suffix(".hea")
    assert old in header.read_text()
    header.write_text(header.read_text().replace(old, new), encoding="utf-8")


def samples(recording):
    """Read backwards and in odd pieces, which must not matter."""
    starts = range(0, recording.length, 333)[::-1]
    return np.concatenate([recording.read(start, start + 333) for start in starts][::-1])


@pytest.mark.parametrize("fmt", ["16", "24", "32", "80", "212", "508", "516", "524"])
def test_wfdb_formats(tmp_path, fmt):
    recording = open_recording(write_wfdb(tmp_path, fmt=fmt))
    assert (recording.name, recording.fs, recording.lead_names) == ("r", 250, ("II", "V1"))
    np.testing.assert_array_equal(samples(recording), COUNTS / 100)


@pytest.mark.parametrize(
    ("fmt", "stored"),
    [
        ("8", np.diff(COUNTS, axis=0, prepend=0).astype("i1")),
        ("61", COUNTS.astype(">i2")),
        ("160", (COUNTS + 32768).astype("<u2")),
    ],
)
@pytest.mark.parametrize("length", [" 1501", ""])
def test_wfdb_formats_that_wfdb_cannot_write(tmp_path, fmt, stored, length):
    (tmp_path / "r.hea").write_text(f"r 2 250{length}\n" + f"r.dat {fmt} 100 16 0 0 0 0 ECG\n" * 2)
    stored.tofile(tmp_path / "r.dat")
    np.testing.assert_allclose(samples(open_recording(tmp_path / "r.hea")), COUNTS / 100, atol=1e-9)


def test_segments_may_differ_in_signals_and_units_and_a_gap_keeps_time(tmp_path):
    write_wfdb(tmp_path, "a")
    write_wfdb(tmp_path, "b", names=("V1",), units="uV", gain=0.1)
    (tmp_path / "lay.hea").write_text(
        "lay 2 250 0\n~ 0 100/mV 16 0 0 0 0 II\n~ 0 100/mV 16 0 0 0 0 V1\n"
    )
    (tmp_path / "m.hea").write_text("m/4 2 250 3502\nlay 0\na 1501\n~ 500\nb 1501\n")
    expected = np.full((3502, 2), np.nan)
    expected[:1501], expected[2001:, 1] = COUNTS / 100, COUNTS[:, 0] / 100
    np.testing.assert_allclose(samples(open_recording(tmp_path / "m")), expected)


@pytest.mark.parametrize(
    ("size", "whole_samples"), [(2252, 1501), (2251, 1500), (2250, 1500), (2249, 1499), (2, 1)]
)
def test_a_short_212_file_gives_its_whole_samples_and_says_so(tmp_path, size, whole_samples):
    record = write_wfdb(tmp_path, fmt="212", names=("II",))
    data = record.with_suffix(".dat")
    data.write_bytes(data.read_bytes()[:size])
    recording = open_recording(record)
    np.testing.assert_array_equal(samples(recording), COUNTS[:whole_samples, :1] / 100)
    assert (
        (recording.shortfall is None)
        if whole_samples == 1501
        else (f"{whole_samples} of the 1501" in recording.shortfall)
    )


@pytest.mark.parametrize(
    ("first_line", "file", "start"),
    [
        ("r 1 250 0", "r.dat 16", None),
        ("r 1", "r.dat 16", None),
        ("r.mat 1 250 1501 05-Feb-2020 11:39:16", "r.dat 16x1+0", datetime(2020, 2, 5, 11, 39, 16)),
        ("old/r 1 250.0 1501 2013-05-06 01:02:03", "old/r.dat 16", datetime(2013, 5, 6, 1, 2, 3)),
        ("r-1.2\t1 250/360 1501  9:30:00 1/05/2000", "r.dat\t16", datetime(2000, 5, 1, 9, 30)),
        ("r 1 250 1501 0:0:0 00/00/0000", "r.dat 16", None),
    ],
)
def test_wfdb_headers_as_published(tmp_path, first_line, file, start):
    record = write_wfdb(tmp_path, names=("II",))
    text = f"# Âge: 60\r\n{first_line}\r\n{file} 1.0e+02(0)/mv 16 0 0 0 0 lead II, chest\r\n"
    record.with_suffix(".hea").write_text(text, encoding="latin-1")
    recording = open_recording(record)
    assert (recording.fs, recording.lead_names) == (250, ("lead II, chest",))
    assert recording.start == start
    np.testing.assert_array_equal(samples(recording), COUNTS[:, :1] / 100)


def test_counts_per_mv_takes_the_place_of_the_headers_gain(tmp_path):
    recording = open_recording(write_wfdb(tmp_path, units="adu"), counts_per_mv=50)
    np.testing.assert_allclose(np.diff(samples(recording), axis=0), np.diff(COUNTS, axis=0) / 50)


def test_micro_sign_in_a_wfdb_header_is_not_dropped(tmp_path):
    record = write_wfdb(tmp_path, units="uV", gain=0.1)
    edit_header(record, "uV", "µV")
    np.testing.assert_allclose(samples(open_recording(record)), COUNTS / 100)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("r 2 250", "r 3 250", "promises 3 lines"),
        ("r 2 250", "r 2 fast", "does not begin with"),
        ("r 2 250", "r 2 -250", "does not begin with"),
        ("r 2 250", "r 2 50", "50 Hz is outside 100 to 20000 Hz; if it is wrong, pass --fs"),
        ("r 2 250", "r 99999999 250", "the limit is 1024"),
        ("250 1501", "250 " + "9" * 30, "more than 60 days"),
        ("r.dat 16", "r.dat 17", "format 17"),
        ("r.dat 16", "r.dat 16x99999", "samples in each frame"),
        ("r.dat", "s.dat", "s.dat is missing"),
        ("100(0)", "lots(0)", "unreadable gain"),
        ("/mV", "/mmHg", "'mmHg', which is no known voltage; pass --units"),
        ("/mV", "/V", "which no ECG does; pass --units"),
    ],
)
def test_a_wrong_wfdb_header_is_refused_with_its_cause(tmp_path, old, new, message):
    record = write_wfdb(tmp_path)
    edit_header(record, old, new)
    with pytest.raises(InputError, match=message):
        open_recording(record)


@pytest.mark.parametrize("suffix", [".hea", ".dat"])
def test_an_empty_file_is_refused(tmp_path, suffix):
    record = write_wfdb(tmp_path)
    record.with_suffix(suffix).write_bytes(b"")
    with pytest.raises(InputError, match="empty"):
        open_recording(record)


def test_options_overrule_the_header(tmp_path):
    recording = open_recording(
        write_wfdb(tmp_path, units="V"), "v1", fs=500, units="mv", to_seconds=2
    )
    np.testing.assert_array_equal(samples(recording), COUNTS[:1000, 1:] / 100)
    assert recording.warnings == ("read at 500 Hz as --fs says, though the file gives 250 Hz",)


@pytest.mark.parametrize(
    ("signals", "leads", "pulse"),
    [
        ("ABP/mmHg,II/mV,RESP/mV,Pleth/NU,V/mV", [1, 4], 3),
        ("i/mV,ii/mV,iii/mV,avr/mV", [0, 1, 2], None),
        ("EEG Fpz/uV,EOG/uV,Chin/uV,EKG/uV", [3], None),
        ("Fp1/uV,C3/uV,A1/uV,II/uV,D1/uV", [3], None),
        ("C1/mV,C3/mV", [0, 1], None),
        ("CM5/mV,mod.V1/mV", [0, 1], None),
        ("col 0/mV,col 1/mV", [0, 1], None),
        ("ECG_Raw/,ECG_Rate/,ECG_R_Peaks/", [0], None),
    ],
)
def test_ecg_signals_are_chosen_by_name_and_unit(signals, leads, pulse):
    assert Wanted().choose([Label(*signal.split("/")) for signal in signals.split(",")]) == (
        leads,
        pulse,
    )


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        (Wanted(), "no signal is clearly an ECG; choose with --leads"),
        (Wanted("2"), "no lead '2'; the signals are 0 EEG, 1 RESP"),
        (Wanted("0", "SpO2"), "no pulse signal"),
        (Wanted("0,1,0,1"), "takes 3"),
    ],
)
def test_a_choice_that_cannot_be_made_is_explained(wanted, message):
    with pytest.raises(InputError, match=message):
        wanted.choose([Label("EEG", "uV"), Label("RESP", "mV")])


def write_edf(path, file_kind=edfio.Edf, signal_kind=edfio.EdfSignal):
    """Six one-second records. The ECG is neither first nor at the others' rate."""
    ecg = signal_kind(
        COUNTS[:1500, 0] * 10.0,
        250,
        label="ECG",
        physical_dimension="uV",
        physical_range=(-3276.8, 3276.7),
    )
    eeg = signal_kind(np.zeros(600), 100, label="EEG", physical_dimension="uV")
    pleth = signal_kind(np.arange(300.0), 50, label="Pleth")
    file_kind([eeg, ecg, pleth], annotations=[edfio.EdfAnnotation(1, None, "lights off")]).write(
        path
    )
    return path


@pytest.mark.parametrize("kind", [("a.edf",), ("a.rec",), ("a.BDF", edfio.Bdf, edfio.BdfSignal)])
def test_edf_and_bdf(tmp_path, kind):
    recording = open_recording(write_edf(tmp_path / kind[0], *kind[1:]))
    assert (recording.fs, recording.lead_names, recording.shortfall) == (250, ("ECG",), None)
    np.testing.assert_allclose(samples(recording)[:, 0], COUNTS[:1500, 0] / 100, atol=1e-4)
    np.testing.assert_allclose(
        recording.read_pulse(500, 505), [100, 100.2, 100.4, 100.6, 100.8], atol=0.01
    )


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    paths = write_edf(folder / "a.edf"), write_wfdb(folder).with_suffix(".hea")
    return {path: path.read_bytes().replace(b"EDF+C", b"EDF+D") for path in paths}


@given(
    st.lists(
        st.tuples(st.integers(0, 1279), st.text("0123456789 -+.ex:/(\n", min_size=1, max_size=4)),
        min_size=1,
        max_size=3,
    )
)
@settings(max_examples=80)
def test_a_damaged_header_gives_a_recording_or_a_message(originals, edits):
    for path, original in originals.items():
        data = bytearray(original)
        for at, new in edits:
            data[at % len(original) : at % len(original) + len(new)] = new.encode()
        path.write_bytes(data)
        try:
            recording = open_recording(path, to_seconds=3)
        except InputError as error:
            assert path.name in str(error)
        else:
            assert len(recording.read(0, recording.length)) == recording.length


def test_a_gap_in_discontinuous_edf_keeps_time(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    data = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(
        data.replace(b"+5\x14\x14", b"+8\x14\x14").replace(b"+4\x14\x14", b"+7\x14\x14")
    )
    expected = np.insert(COUNTS[:1500, 0] / 100, 1000, np.full(750, np.nan))
    np.testing.assert_allclose(samples(open_recording(path))[:, 0], expected, atol=1e-4)


def test_a_short_edf_file_gives_its_whole_records(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:-100])
    recording = open_recording(path)
    assert recording.length == 1250
    assert "5 of the 6" in recording.shortfall
    assert open_recording(path, to_seconds=3).shortfall is None
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match="ends inside its header"):
        open_recording(path)


@pytest.mark.parametrize("unit", ["µV".encode(), "μV".encode(), b"\xb5V", b"\x83\xcaV", b"UV"])
def test_microvolts_in_an_edf_header_however_written(tmp_path, unit):
    path = write_edf(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes().replace(b"uV      ", unit.ljust(8)))
    assert open_recording(path).read(0, 1)[0, 0] == pytest.approx(COUNTS[0, 0] / 100, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "fs", "leads", "has_pulse"),
    [
        ("03700181", 500, ("MCL1",), False),
        ("041s", 500, ("III", "I", "V"), True),
        ("100_3chan", 360, ("I", "II", "III"), False),
        ("3000003_0003", 125, ("II", "V"), False),
        ("310derive", 250, ("col 0", "col 1"), False),
        ("311derive", 250, ("col 0",), False),
        ("A00021", 300, ("ECG",), False),
        ("mixedsignals", 249.89, ("II", "III", "V"), True),
        ("test01_00s", 500, ("ECG 1", "ECG 2", "ECG 3"), False),
    ],
)
def test_the_sample_records_of_wfdb_python(data, monkeypatch, name, fs, leads, has_pulse):
    monkeypatch.setattr(wfdb_record, "_PAGE_SAMPLES", 10_007)
    if not (data / "formats").is_dir():
        pytest.skip("put wfdb-python's sample-data in CARDIOLET_DATA/formats")
    recording = open_recording(data / "formats" / name, to_seconds=20)
    assert (recording.fs, recording.lead_names, bool(recording.read_pulse)) == (
        fs,
        leads,
        has_pulse,
    )
    whole = wfdb.rdrecord(str(data / "formats" / name), smooth_frames=False).e_p_signal
    expected = np.column_stack(whole[: len(leads)])[: recording.length]
    np.testing.assert_array_equal(recording.read(0, recording.length), expected)

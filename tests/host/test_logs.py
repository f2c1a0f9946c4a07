"""Text files as loggers make them: their clocks, their other data and their layouts."""

import importlib.util
import io
import json
import resource
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from cardiolet.errors import InputError
from cardiolet.formats.text import lines, timing
from cardiolet.inputs import open_recording
from cardiolet.recording import UNKNOWN_DATE
from cardiolet.sim.patient import simulate

MV = np.round(simulate("sinus:8,fs=250").recording.read(0, 2000)[:, 0], 3)
UV = np.rint(1000 * MV).astype(int)
T = np.arange(2000) / 250
TOLD = {"fs": 250, "units": "mV"}

_spec = importlib.util.spec_from_file_location(
    "clocks", Path(__file__).parents[1] / "fuzz/clocks.py"
)
clocks = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(clocks)


@pytest.fixture
def read(tmp_path):
    def write_and_open(content, name="log.csv", **options):
        if not isinstance(content, bytes):
            content = "".join(f"{line}\n" for line in content).encode()
        (tmp_path / name).write_bytes(content)
        return open_recording(tmp_path / name, **options)

    return write_and_open


def check(recording, *leads, fs=250):
    assert recording.fs == pytest.approx(fs, rel=1e-5)
    expected = np.column_stack(leads or [MV])
    np.testing.assert_allclose(recording.read(0, recording.length), expected, atol=1e-9)


def joined(values, separator=","):
    return separator.join(map(str, values))


def without(values, *spans):
    values = values.copy()
    for first, stop in spans:
        values[first:stop] = np.nan
    return values


@pytest.mark.parametrize("seed", [*range(0, 30, 3), 10182])
def test_a_loggers_clock_puts_each_sample_at_its_time(read, seed):
    log = clocks.make_log(seed)
    recording = read(clocks.as_text(log, np.random.default_rng(seed)).encode())
    assert clocks.misplacement(log, recording) is None, log.how


@pytest.mark.parametrize(
    ("fs", "stamp"),
    [
        (15625 / 16, lambda t: int(1000 * t + 1e-6)),
        (1024, lambda t: int(1000 * t + 0.06 * (hash(t) % 7) / 7)),
        (250, lambda t: int(t * 64) * 15.625),
        (250, lambda t: int(t + 0.4) * 1000),
        (250, lambda t: (int(1000 * t + 0.5) + 62000) % 65536),
    ],
    ids=["ticks of 1.024 ms", "whole ms", "Windows", "whole seconds", "16 bits"],
)
def test_a_coarse_clock_loses_no_sample(read, fs, stamp):
    mv = np.tile(MV, 5)
    recording = read(["time (ms),ECG (mV)", *(f"{stamp(at / fs)},{x}" for at, x in enumerate(mv))])
    check(recording, mv, fs=fs)
    assert recording.warnings == ()


def test_whole_minutes_need_a_rate_and_make_no_gap(read):
    rows = [
        "time,ECG (mV)",
        *(f"1/15/2024 9:0{int(t > 3)},{mv}" for t, mv in zip(T, MV, strict=True)),
    ]
    check(read(rows, fs=250))
    with pytest.raises(InputError, match="pass --fs"):
        read(rows)


@pytest.mark.parametrize("head_rows", [timing.HEAD_ROWS, 4000])
@pytest.mark.parametrize("late_ms", [0, 60, 150])
def test_lost_packets_keep_time(read, monkeypatch, late_ms, head_rows):
    monkeypatch.setattr(timing, "HEAD_ROWS", head_rows)
    mv, random = np.resize(MV, 300 * 73), np.random.default_rng(0)
    stamps = (np.arange(300) + 1) * 73_000 / 130 + random.uniform(0, late_ms, 300)
    lost = (20, 35, 36, 50, 52, 150, 297)
    rows = [f"{stamps[at // 73]:.0f},{x}" for at, x in enumerate(mv) if at // 73 not in lost]
    expected = without(mv, *((73 * at, 73 * at + 73) for at in lost))
    check(read(["timestamp,ECG (mV)", *rows]), expected, fs=130)


@pytest.mark.parametrize("stamped", [0, 39])
@pytest.mark.parametrize("stamp", ["{t:.3f}", "0 days 00:00:{t:06.3f}"])
def test_a_time_in_one_row_of_each_packet(read, stamped, stamp):
    times = [stamp.format(t=t) * (at % 40 == stamped) for at, t in enumerate(T)]
    rows = [f"{times[at]},{mv}" for at, mv in enumerate(MV) if at // 40 != 20]
    check(read(["time,ECG (mV)", *rows]), without(MV, (800, 840)))


def test_a_counter_of_packets_shows_the_lost_ones(read):
    rows = [f"{(at // 20 + 200) % 256},{mv}" for at, mv in enumerate(MV) if at // 20 != 70]
    check(read(["packet,ECG (mV)", *rows], fs=250), without(MV, (1400, 1420)))


@pytest.mark.parametrize(
    ("head", "row", "other", "options"),
    [
        (["time (s),stream,value"], "{t},ecg,{mv}", "{t},hr,70", {"units": "mV"}),
        (["time,sensor,value,unit"], "{t},ECG,{uv},uV", "{t},Temp,36.6,C", {}),
        (["type;t;x;y;z"], "ECG;{t};{mv}", "ACC;{t};1;2;980", {"units": "mV"}),
        ([], "{t} ecg_mv {mv}", "{t} rr 800", {}),
        (["t,value,what"], "{t},{mv},", "{t},70,HR", {"units": "mV"}),
        (["t,type,mV"], "{t},E,{mv}", "{t},A,9.8", {}),
        (["t,sensor_id,mV"], "{t},1,{mv}", "{t},2,70", {}),
        (["t,stream,ecg_mv"], "{t},sample,{mv}", "{t},marker,1", {}),
        (["t,ecg_mv"], "{t},{mv}", "{t},battery,80", {}),
        (["t,ecg_mv,hr"], "{t},{mv},", "{t},,70", {}),
        (["t,ecg_mv,acc_x,acc_y"], "{t},{mv},NaN,NaN", "{t},NaN,3,4", {}),
        ([], "{mv}", "BPM: 72", TOLD),
        (["Ready"], "ecg:{mv},lo:0", "bpm:72", TOLD),
    ],
)
@pytest.mark.parametrize("every", [250, 3])
def test_other_data_among_the_samples(read, head, row, other, options, every):
    rows = []
    for at, t in enumerate(T):
        rows += [row.format(t=t, mv=MV[at], uv=UV[at])]
        rows += [other.format(t=round(t + 0.001, 3))] * (at % every == 2)
    check(read(head + rows, **options))


def test_a_row_of_totals_does_not_hide_the_tags(read):
    rows = [f"{t},raw,{mv}" + f"\n{t},hr,70" * t.is_integer() for t, mv in zip(T, MV, strict=True)]
    check(read(["t,what,mV", *rows, "Total,2008,12.5"]))


def test_leads_that_take_turns_in_the_rows(read):
    leads = {"I": MV, "PPG": T, "II": -MV}
    rows = [f"{t},{name},{values[at]}" for at, t in enumerate(T) for name, values in leads.items()]
    check(read(["t,channel,mV", *rows]), MV, -MV)
    check(read(["t,channel,mV", *rows], leads="II"), -MV)


@pytest.mark.parametrize("name", ["type", "label", "state"])
def test_labels_beside_the_samples_take_no_row_away(read, name):
    rows = [f"{t},{mv},{'NV'[at // 200 % 2]}" for at, (t, mv) in enumerate(zip(T, MV, strict=True))]
    check(read([f"t,mV,{name}", *rows]))


@pytest.mark.parametrize(
    ("head", "row", "leads"),
    [
        (",0", "{at},{mv}", 1),
        ("0", "{mv}", 1),
        (",0,1", "{at},{mv},{mv}", 2),
        ("0,1,2", "{mv},{mv},{mv}", 3),
        (",Unnamed: 0,0", "{at},{at},{mv}", 1),
        (",Unnamed: 0.1,Unnamed: 0,value", "{at},{at},{at},{mv}", 1),
    ],
)
def test_what_pandas_adds(read, head, row, leads):
    rows = [row.format(at=at, mv=mv) for at, mv in enumerate(MV)]
    check(read([head, *rows], **TOLD), *[MV] * leads)


@pytest.mark.parametrize(
    ("rows", "leads"),
    [
        ([joined(MV)], [MV]),
        ([joined(MV, " ") + " "], [MV]),
        ([joined(MV, ";").replace(".", ",")], [MV]),
        ([joined(f'"{mv}"'.replace(".", ",") for mv in MV)], [MV]),
        ([json.dumps(MV.tolist())], [MV]),
        (["Ward 7, 2024", "", joined(MV), joined(-MV), ""], [MV, -MV]),
        ([f"time,{joined(T)}", f"RESP,{joined(T)}", f"II,{joined(MV)}"], [MV]),
        (["," + joined(range(2000)), "0," + joined(MV)], [MV]),
    ],
)
def test_a_signal_in_each_row(read, monkeypatch, rows, leads):
    monkeypatch.setattr(lines, "MAX_LINE_CHARACTERS", 1000)
    check(read(rows, **TOLD), *leads)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("time (ms)," + joined(f"sample{at}" for at in range(16)), "{ms},{cells}"),
        ("ms," + joined(f"ecg_{at}" for at in range(16)) + ",battery", "{ms},{cells},80"),
        ("timestamp,ecg", "{ms},{cells}"),
        ("timestamp,ecg,hr", '{ms},"[{cells}]",70'),
        ("timestamp,ecg", "{ms},[{cells}]"),
        ("timestamp,ecg", '{ms},"{cells}"'),
        ("timestamp,stream,values", "{ms},ecg,{cells}\n{ms},hr,70"),
        ("," + joined(range(16)), "{at},{cells}"),
        ("", "{ms},{cells}"),
    ],
)
def test_a_packet_in_each_row(read, head, row):
    packets = enumerate(MV.reshape(-1, 16))
    rows = [row.format(at=at, ms=64 * at, cells=joined(mv)) for at, mv in packets if at != 30]
    check(read([head, *rows], **TOLD), without(MV, (480, 496)))


def test_columns_of_a_packet_that_were_sorted_as_words(read):
    order = sorted(range(16), key=str)
    rows = [joined(mv[order]) for mv in MV.reshape(-1, 16)]
    check(read([joined(f"ecg{at}" for at in order), *rows], **TOLD))


def test_numbered_leads_are_not_a_packet(read):
    rows = [joined(round(size * mv, 4) for size in (1, 0.9, 0.8, 0.7)) for mv in MV]
    check(read(["V1,V2,V3,V4", *rows], **TOLD), MV, 0.9 * MV, 0.8 * MV)


@pytest.mark.parametrize(("zero", "gain"), [(512, 225), (1 << 23, 6000), (0, 12)])
def test_raw_counts(read, zero, gain):
    counts = np.rint(zero + gain * MV).astype(int)
    mv = read(counts, fs=250, counts_per_mv=gain).read(0, 2000)[:, 0]
    np.testing.assert_allclose(mv, MV - np.median(MV), atol=1 / gain)
    with pytest.raises(InputError, match="--counts-per-mv N"):
        read(counts, fs=250)
    with pytest.raises(InputError, match="correct --counts-per-mv"):
        read(counts, fs=250, counts_per_mv=gain / 1000)
    with pytest.raises(InputError, match="not both"):
        read(counts, counts_per_mv=gain, **TOLD)


@pytest.mark.parametrize(
    ("head", "named"),
    [
        (["t,Fp1 (uV),F3 (uV)"], "Fp1.*F3"),
        (["t,C3-A2 (uV),ROC (uV)"], "C3-A2"),
        (["t,x,y,z"], "x, 1 y"),
        (["t,EMG1,IR"], "EMG1"),
        (["# Labels:= EEG"], "EEG"),
    ],
)
def test_a_file_without_an_ecg_is_refused_with_what_it_has(read, head, named):
    rows = [joined([t, *[uv] * max(head[0].count(","), 1)]) for t, uv in zip(T, UV, strict=True)]
    with pytest.raises(InputError, match=f"no signal is clearly an ECG.*{named}"):
        read(head + rows, units="uV")
    assert read(head + rows, units="uV", leads="0").length == 2000


def test_a_nameless_signal_without_peaks_is_doubted(read):
    assert "check that this is one" in read(np.sin(60 * T), **TOLD).warnings[0]
    assert read(MV, **TOLD).warnings == ()


def matlab(version):
    savemat(file := io.BytesIO(), {"val": UV[None].astype("i2")}, format=version)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bytes(128) + b"DICM" + bytes(99), "DICOM.*pydicom"),
        (matlab("4"), "MATLAB.*loadmat"),
        (matlab("5"), "MATLAB.*loadmat"),
        (b"MATLAB 7.3 MAT-file, Platform", "MATLAB.*h5py"),
        (json.dumps({"fs": 250, "ecg": UV.tolist()}).encode(), "JSON.*CSV"),
        (json.dumps({"ecg": UV.tolist()}, indent=1).encode("utf-16"), "JSON"),
        (json.dumps([{"t": 0, "uv": 1}] * 9).encode(), "JSON"),
        (b'{"uv": [1, 2]}\n' * 9, "JSON"),
        (b'\xef\xbb\xbf<?xml version="1.0"?><AnnotatedECG/>', "XML.*export"),
        (b"\x93NUMPY\1\0", "numpy.load"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named_with_a_way_out(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "renamed.txt")


def test_a_line_of_json_may_head_a_table(read):
    check(read(['{"device": "patch"}', "ECG (mV)", *MV], fs=250))


def test_a_full_temporary_folder_is_named(read, tmp_path):
    read(["1"] * 9000, **TOLD)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, limits[1]))
    try:
        with pytest.raises(InputError, match=r"temporary folder /.*TMPDIR"):
            open_recording(tmp_path / "log.csv", **TOLD)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    ("head", "stamp", "start"),
    [
        ([], "2024-03-05T09:30:{t:06.3f}", datetime(2024, 3, 5, 9, 30)),
        ([], "15/03/2024,09:30:{t:06.3f}", datetime(2024, 3, 15, 9, 30)),
        ([], "05/03/2024 09:30:{t:06.3f}", datetime(*UNKNOWN_DATE.timetuple()[:3], 9, 30)),
        ([], "170000000{t:.3f}", datetime(2023, 11, 14, 22, 13, 20, tzinfo=UTC)),
        ([], "{days:.11f}", datetime(2023, 3, 15, 12)),
        ([], "00:00:{t:06.3f}", None),
        (["Date of Birth,1990-01-01 00:00:00"], "{t}", None),
        (["Recorded Date,2024-01-15 12:00:00 +0200"], "{t}", datetime(2024, 1, 15, 12)),
    ],
)
def test_when_it_began(read, head, stamp, start):
    names = "date," * stamp.count(",") + "time,ECG (mV)"
    rows = [f"{stamp.format(t=t, days=45000.5 + t / 86400)},{MV[at]}" for at, t in enumerate(T)]
    assert read([*head, names, *rows]).start == start

"""However a table is saved it gives the same samples, or an error that names the cause."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardiolet.errors import InputError
from cardiolet.formats.output import spreadsheet_text
from cardiolet.formats.text import lines
from cardiolet.inputs import open_recording
from cardiolet.sim.patient import simulate

MV = np.round(1.3 * simulate("sinus:3,fs=250").recording.read(0, 750)[:, 0], 3)
UV = np.rint(MV * 1000).astype(int)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "ecg.csv"

    def write_and_open(content, **options):
        if not isinstance(content, bytes):
            content = "".join(f"{line}\n" for line in content).encode()
        path.write_bytes(content)
        return open_recording(path, **options)

    return write_and_open


def first_lead(recording):
    return recording.read(0, recording.length)[:, 0]


def check(recording, fs=250, expected=MV):
    assert recording.fs == pytest.approx(fs, rel=1e-5)
    assert not any("no unit" in warning for warning in recording.warnings)
    np.testing.assert_allclose(first_lead(recording), expected, atol=1e-9)


def timed(fs=250, digits=3):
    return ["time,ECG (mV)", *(f"{at / fs:.{digits}f},{mv}" for at, mv in enumerate(MV))]


@given(
    encoding=st.sampled_from(
        [
            "utf-8",
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "cp850",
            "mac-roman",
        ]
    ),
    separator=st.sampled_from([",", ";", "\t", "|", " ", ", ", "   "]),
    decimal=st.sampled_from(".,"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    title=st.sampled_from(
        [[], ["Holter export"], ["Ward 7, bed 2", "2024", ""], ["# made by a logger"]]
    ),
    quoted=st.booleans(),
    empty_rows=st.sets(st.integers(0, 750), max_size=4),
    trailing=st.booleans(),
    fs=st.sampled_from([125, 128, 250, 360, 500, 512, 1000]),
)
@settings(max_examples=80)
def test_any_way_of_saving_gives_the_same_samples(
    read, encoding, separator, decimal, line_end, case, title, quoted, empty_rows, trailing, fs
):
    quoted |= decimal in separator
    rows = [[case("Time"), case("ECG") + "_µV"]]
    rows += [
        [f"{at / fs:.3f}".replace(".", decimal), f"{uv}{decimal}0"] for at, uv in enumerate(UV)
    ]
    text = [
        separator.join([f'"{cell}"' if quoted else cell for cell in row] + [""] * trailing)
        for row in rows
    ]
    for at in empty_rows:
        text.insert(at, "")
    check(read(line_end.join(title + text).encode(encoding)), fs)


@given(
    st.lists(st.tuples(st.integers(1, 740), st.integers(1, 200)), max_size=3),
    st.sampled_from(["left out", "", "NaN", "-"]),
    st.sampled_from([250, 360]),
)
def test_a_gap_never_shifts_later_samples(read, gaps, written, fs):
    expected = MV.copy()
    for start, length in gaps:
        expected[start : min(start + length, 745)] = np.nan
    rows = [
        f"{at / fs:.4f},{written if np.isnan(mv) else mv}"
        for at, mv in enumerate(expected)
        if written != "left out" or not np.isnan(mv)
    ]
    check(read(["t,ecg_mv", *rows]), fs, expected)


def survives(read, content):
    try:
        recording = read(content, to_seconds=100)
    except InputError as error:
        assert "ecg.csv: " in str(error)
    else:
        assert recording.read(0, recording.length).shape == (
            recording.length,
            len(recording.lead_names),
        )


@given(
    st.lists(
        st.tuples(
            st.integers(0, 400),
            st.integers(0, 30),
            st.text('0123456789,.;-e:"#\n\r\t\0 µ', max_size=6),
        )
    )
)
@settings(max_examples=200)
def test_damage_gives_a_recording_or_a_message(read, edits):
    text = "\n".join(timed()[:40])
    for at, length, new in edits:
        text = text[:at] + new + text[at + length :]
    survives(read, text.encode())


@pytest.mark.parametrize(
    "cell", ["1" + "." * 250_000, "1" * 250_000 + "x", "a(" * 120_000, "1e308"], ids=len
)
def test_an_absurd_cell_neither_hangs_nor_overflows(read, cell):
    with np.errstate(all="raise"):
        survives(read, [cell, "time,ECG (V)", *timed()[1:], f"3.000,{cell}"])


def test_chunk_boundaries_change_nothing(read, monkeypatch):
    monkeypatch.setattr(lines, "MAX_LINE_CHARACTERS", 1000)
    rows = timed()
    check(read([*rows[:300], "", rows[0], *rows[300:], "Total,12"]))


@pytest.mark.parametrize(
    ("keys", "rate", "decimal"),
    [
        (("Sample Rate", "Lead", "Unit"), "512 hertz", "."),
        (("Messrate", "Ableitung", "Einheit"), '"511,992 Hertz"', ","),
        (("Taajuus", "Kytkentä", "Yksikkö"), "511,992 Hz", ","),
    ],
)
def test_apple_watch(read, keys, rate, decimal):
    head = [
        "Name,Test Patient",
        'Date of Birth,"Jan 1, 1990"',
        "Recorded Date,2024-01-15 12:00:00 +0200",
        "Symptoms,",
        "Software Version,1.90",
        'Device,"Watch7,1"',
    ]
    head += [f"{keys[0]},{rate}", "", "", f"{keys[1]},Lead I", f"{keys[2]},µV", ""]
    recording = read(head + [f"{uv + 0.125:.3f}".replace(".", decimal) for uv in UV])
    check(recording, 512 if decimal == "." else 511.992, MV + 0.000125)
    assert (recording.lead_names, recording.warnings) == (("",), ())


def test_polar_trusts_the_sensor_clock_and_keeps_lost_packets(read):
    rows = [
        f"2026-04-24T14:10:{15 + at // 73 * 0.7:06.3f};{599616050941733632 + at * 7692288};"
        f"{at * 7.692288:.6f};{uv}"
        for at, uv in enumerate(UV)
    ]
    del rows[146:219]
    expected = np.where((np.arange(750) < 146) | (np.arange(750) >= 219), MV, np.nan)
    check(
        read(["Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]", *rows]),
        130,
        expected,
    )


@pytest.mark.parametrize("resolution", [[4, 1, 1, 1, 1, 6, 10], [6, 10]])
def test_opensignals(read, resolution):
    device = {
        "sensor": ["EDA", "ECG"],
        "label": ["A1", "A2"],
        "column": ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2"],
        "resolution": resolution,
        "sampling rate": 1000,
    }
    counts = np.rint((MV / 6 + 0.5) * 1024)
    head = [
        "# OpenSignals Text File Format. Version 1",
        "# " + json.dumps({"00:01": device}),
        "# EndOfHeader",
    ]
    rows = [
        f"{at % 16}\t0\t0\t0\t0\t9\t{count:.0f}\t"
        for at, count in enumerate(counts)
        if not 30 <= at < 35
    ]
    counts[30:35] = np.nan
    check(read(head + rows), 1000, (counts / 1024 - 0.5) * 3)


def test_physionet_csv(read):
    rows = [f"{at / 360:.3f},{'-' if at < 9 else mv},0.1" for at, mv in enumerate(MV)]
    recording = read(["'Elapsed time','MLII','V5'", "'seconds','mV','mV'", *rows])
    check(recording, 360, np.where(np.arange(750) < 9, np.nan, MV))
    assert recording.lead_names == ("MLII", "V5")


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%H:%M:%S.%f",
        "%d %b %Y %H:%M:%S.%f",
    ],
)
def test_clock_times_across_midnight(read, pattern):
    start = datetime(2024, 2, 1, 23, 59, 59)
    rows = [f"{start + timedelta(seconds=at / 250):{pattern}},{mv}" for at, mv in enumerate(MV)]
    check(read(["when,II (mV)", *rows]))


@pytest.mark.parametrize(
    ("head", "row", "options"),
    [
        ([], "{mv}", {"fs": 250, "units": "mV"}),
        ([], "{s:.3f} {mv}", {"units": "mV"}),
        ([], "{at},{uv}", {"fs": 250, "units": "uV"}),
        ([",ecg_uv"], "{at},{uv}", {"fs": 250}),
        (["ms,µV"], "{ms},{uv}", {}),
        (["timestamp,ecg_uv"], "17000000{ms:05},{uv}", {}),
        (["Time (s)  ECG (V)"], "{s:e}  {v:e}", {}),
        (["# Low-pass: 150 Hz", "# fs = 250", "# units: mV"], "{mv}", {}),
        (["Sampling rate;250", "Lead II [mV];note"], "{mv};ok", {}),
        (["time\tECG (uV)"], "{s}\t{uv:,}", {}),
        (["ECG (uV)"], '"{uv:,}"', {"fs": 250}),
    ],
)
def test_other_layouts(read, head, row, options):
    assert UV.max() > 1000
    rows = [
        row.format(at=at, s=at / 250, ms=4 * at, uv=uv, mv=uv / 1000, v=uv / 1e6)
        for at, uv in enumerate(UV)
    ]
    check(read(head + rows, **options))


@pytest.mark.parametrize(
    ("empty", "rows", "warning"), [('""', 1, None), ("", 50, "took 50 empty rows")]
)
def test_missing_samples_in_a_lone_column_keep_time(read, empty, rows, warning):
    recording = read(["ECG (mV)", *MV[:100], *[empty] * rows, *MV[100:]], fs=250)
    check(recording, expected=np.insert(MV, 100, np.full(rows, np.nan)))
    assert [text[:18] for text in recording.warnings] == ([warning] if warning else [])


def test_a_lead_that_is_off_for_the_first_thousands_of_rows(read):
    values = np.concatenate([np.full(5000, np.nan), MV])
    rows = [f"{at / 250},{'' if np.isnan(mv) else mv}" for at, mv in enumerate(values)]
    check(read(["time,ECG (mV)", *rows]), expected=values)


def test_a_rate_that_drifts_is_resampled_by_the_clock(read):
    seconds = np.cumsum(np.linspace(0.0036, 0.0044, 750)) - 0.0036
    recording = read(["time,ecg_mv", *(f"{t:.6f},{t:.6f}" for t in seconds)])
    assert "uneven" in recording.warnings[0]
    np.testing.assert_allclose(
        first_lead(recording), np.arange(recording.length) / recording.fs, atol=1e-5
    )


def test_millivolts_are_assumed_aloud(read):
    recording = read(["time,ECG", *timed()[1:]])
    np.testing.assert_array_equal(first_lead(recording), MV)
    assert recording.warnings == (
        "the file gives no unit, so it is read as mV; if wrong, pass --units mV, uV or V",
    )


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (["ECG (mV)", *MV], {}, "no sample rate and has no time column; pass --fs"),
        (
            ["time,ECG (mV)", *(f"{at},{mv}" for at, mv in enumerate(MV))],
            {},
            "rate is unknown; pass --fs",
        ),
        (timed(50), {}, "not 100 to 20000 Hz"),
        (["fs: 500", *timed()], {}, "says 500 Hz but its times step at 250 Hz"),
        (["ECG", *UV], {"fs": 250}, "with no unit; pass --units"),
        (["ECG (counts)", *UV], {"fs": 250}, "'counts', which is no known voltage"),
        (["ECG (mV)", *UV], {"fs": 250}, "when read as mV, which no ECG does; pass --units"),
        (["ECG (mV)", *MV], {"fs": 250, "units": "uV"}, "when read as uV, which no ECG does"),
        (timed(), {"units": "furlongs"}, "not a unit of voltage"),
        (timed() + timed()[1:], {}, "line 752: the time goes backwards"),
        ([*timed(), "9e9,0"], {}, "line 752: the time jumps by more than 24 hours"),
        ([*timed()[:99], "0.392,oops", *timed()[100:]], {}, "line 100: 'oops' is not a number"),
        ([*timed()[:99], "0.392,0,125", *timed()[100:]], {}, "line 100 has 3 cells"),
        (
            ["time,I,II", "0.000 s,0.1,0.1", "0.004 s,0.2,0.2"],
            {},
            "line 2: '0.000 s' is not a number",
        ),
        (["12,5", "13,25", "11,75"], {"fs": 250}, "may be one number or two"),
        (["time,ECG"], {}, "no rows of numbers"),
        (["1," * 200_000] * 17, {}, "over the limit of 262144 characters"),
        (["1," * 2000] * 17, {}, "the limit is 1024"),
        (b"PK\x03\x04", {}, "workbook"),
        (bytes(range(256)) * 9, {}, "not text"),
        (b"", {}, "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_for_certain_is_refused(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_quiet_trace_is_not_mistaken_for_a_wrong_unit(read):
    noise = np.random.default_rng(0).normal(0, 0.001, 750)
    for quiet in (noise, np.zeros(750)):
        assert read(["ECG (mV)", *quiet], fs=250).warnings == ()


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "\t=1", " =1"])
def test_spreadsheets_see_text_as_text(text):
    assert spreadsheet_text(text) == "'" + text
    assert spreadsheet_text("bed " + text) == "bed " + text


def test_a_bad_first_cell_in_a_lone_column_is_not_dropped_in_silence(read):
    warnings = read(["ECG (mV)", "ERR", *MV], fs=250).warnings
    assert any("took 'ERR' for the column's name" in warning for warning in warnings)
    assert not read(["Ward 3", "ECG (mV)", *MV], fs=250).warnings

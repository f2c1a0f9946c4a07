"""EC57 scoring: against WFDB's own comparators, and on cases small enough to count by hand."""

import hashlib
import json

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from cardiolet.errors import InputError
from cardiolet.evaluate import databases
from cardiolet.evaluate.annotation_pair import read_pair
from cardiolet.evaluate.beats import compare_beats
from cardiolet.evaluate.counts import Counts, Overlaps
from cardiolet.evaluate.episodes import compare_episodes
from cardiolet.evaluate.runs import RUN_LENGTHS, compare_runs
from cardiolet.evaluate.scores import score
from cardiolet.formats.annotations import (
    Annotation,
    from_events,
    read_annotations,
    write_annotations,
)

KNOWN = [
    f"{record}.{kind}"
    for record in (100, 105, 108, 119, 200, 203, 207, 208, 217, 222, 223, 233)
    for kind in ("osea", "mix")
]


def beats(labels, first=1000, step=300):
    return [Annotation(first + step * at, label) for at, label in enumerate(labels) if label != " "]


def rhythms(*changes):
    return [Annotation(sample, "+", note=note) for sample, note in changes]


def save(path, marks, fs=360):
    with path.open("wb") as file:
        write_annotations(file, marks, fs)
    return path


@pytest.mark.parametrize("name", KNOWN)
def test_every_count_equals_bxb_and_rxr(data, name):
    if not (data / "ec57").is_dir():
        pytest.skip("put bxb's and rxr's answers in CARDIOLET_DATA/ec57")
    expected = json.loads((data / "ec57" / "expected.json").read_text())[name]
    reference = data / "mitdb" / f"{name[:3]}.atr"
    assert hashlib.sha256(reference.read_bytes()).hexdigest() == expected["reference_sha256"]
    pair = read_pair(reference, data / "ec57" / name)
    scores, compared = score(*pair)

    bxb = expected["bxb"]
    matrix = scores.as_json()["matrix"]
    assert {
        row: {col: matrix[row][col] for col in cols} for row, cols in bxb["matrix"].items()
    } == bxb["matrix"]
    for ours, theirs in (("qrs", "qrs"), ("v", "veb"), ("s", "sveb")):
        counts = scores.beats[ours]
        assert [counts.tp, counts.tp + counts.fn] == bxb[f"{theirs}_se"]
        assert [counts.tp, counts.tp + counts.fp] == bxb[f"{theirs}_pp"]
    assert round(compared.rr_error_ms, 2) == bxb["rr_rms_ms"]
    assert round(scores.shutdown_seconds) == bxb["shutdown_s"]

    for kind, theirs in (("V", "ventricular"), ("S", "supraventricular")):
        rxr, runs = expected["rxr"][theirs], compare_runs(*pair, kind)
        assert runs.sensitivity.tolist() == rxr["sensitivity_matrix"]
        assert runs.predictivity.tolist() == rxr["predictivity_matrix"]
        for category in RUN_LENGTHS:
            found = scores.runs[f"{kind.lower()}_{category}"]
            assert found == Overlaps(*rxr[f"{category}_se"], *rxr[f"{category}_pp"])


@pytest.mark.parametrize(
    ("shift", "expected"), [(54, Counts(3, 0, 0)), (-54, Counts(3, 0, 0)), (55, Counts(0, 3, 3))]
)
def test_beats_match_within_150_ms(shift, expected):
    assert (
        compare_beats(beats("NNN"), beats("NNN", 1000 + shift), 360, start_seconds=0).qrs
        == expected
    )


def test_a_v_on_fusion_or_paced_beats_counts_neither_way():
    compared = compare_beats(beats("VVF/NA N"), beats("VNVVVVV "), 360, start_seconds=0)
    assert (compared.qrs, compared.v, compared.s) == (
        Counts(6, 1, 1),
        Counts(1, 1, 3),
        Counts(0, 1, 0),
    )
    assert compared.pairs[-2:] == [("O", "V", None, 2800), ("N", "O", 3100, None)]


def test_the_learning_period_is_not_scored():
    assert compare_beats(beats("N" * 400, 150), [], 360).qrs == Counts(0, 40, 0)


def test_beats_missed_in_a_shutdown_are_still_missed():
    test = sorted([*beats("N  N"), Annotation(1100, "~", -1), Annotation(1820, "~", 0)])
    scores, _ = score(beats("NNVN"), test, 360, 3000, start_seconds=0)
    assert scores.beats["qrs"] == Counts(2, 2, 0)
    assert scores.shutdown_seconds == 2
    assert scores.missed_in_shutdown == {
        "all": 50,
        "N": pytest.approx(100 / 3),
        "S": None,
        "V": 100,
        "F": None,
    }


def test_fibrillation_excuses_false_beats_but_not_missed_ones():
    fibrillating = sorted([*beats("N  N"), Annotation(1100, "["), Annotation(1800, "]")])
    assert compare_beats(fibrillating, beats("NNNN"), 360, start_seconds=0).qrs == Counts(2, 0, 0)
    assert compare_beats(beats("NNNN"), fibrillating, 360, start_seconds=0).qrs == Counts(2, 2, 0)


def test_a_run_is_found_by_one_of_at_least_its_category():
    runs = compare_runs(beats("NVVNVVVVNVVVVVVN"), beats("NVVNVVNVNVVVVVVN"), 360, start_seconds=0)
    assert runs.counts("couplet") == Overlaps(1, 1, 2, 2)
    assert runs.counts("short_run") == Overlaps(0, 1, 0, 0)
    assert runs.counts("long_run") == Overlaps(1, 1, 1, 1)


def test_af_is_scored_by_overlap_and_flutter_is_left_out():
    reference = rhythms((100, "(AFIB"), (200, "(N"), (300, "(AFL"), (400, "(N"), (900, "(AFIB"))
    test = rhythms(
        (150, "(AFIB"), (250, "(N"), (310, "(AFIB"), (390, "(N"), (500, "(AFIB"), (520, "(N")
    )
    compared = compare_episodes(reference, test, 1, 1000, "AF", start_seconds=0)
    assert compared.episodes == Overlaps(found=1, reference=2, confirmed=1, test=2)
    assert compared.seconds == Overlaps(found=50, reference=200, confirmed=50, test=120)


def test_vf_may_be_marked_by_brackets_or_by_rhythm():
    reference = rhythms((100, "(VFL"), (150, "(NOISE"), (170, "(VF"), (200, "(N"))
    test = [Annotation(120, "["), Annotation(210, "]")]
    compared = compare_episodes(reference, test, 1, 1000, "VF", start_seconds=110)
    assert (compared.episodes, compared.seconds) == (Overlaps(1, 1, 1, 1), Overlaps(80, 90, 80, 90))


samples = st.lists(st.integers(0, 5000), max_size=40).map(sorted)


@given(samples, samples)
def test_each_beat_is_counted_exactly_once(real, seen):
    marks = ([Annotation(sample, "N") for sample in file] for file in (real, seen))
    counts = compare_beats(*marks, 360, start_seconds=0).qrs
    assert (counts.tp + counts.fn, counts.tp + counts.fp) == (len(real), len(seen))


@given(
    st.lists(
        st.tuples(
            st.integers(0, 2**33),
            st.sampled_from("NVSFQ/+[]~"),
            st.integers(-128, 127),
            st.text("(AFIB", max_size=7),
        )
    )
)
def test_annotations_come_back_as_written(tmp_path_factory, rows):
    marks = sorted(Annotation(*row) for row in rows)
    assert read_annotations(save(tmp_path_factory.getbasetemp() / "round.mon", marks)) == marks


def test_wfdb_reads_our_annotations_and_we_read_its(tmp_path):
    marks = [Annotation(0, "N"), Annotation(77, "+", note="(AFIB"), Annotation(900_000, "/")]
    save(tmp_path / "a.mon", marks, 249.89)
    theirs = wfdb.rdann(str(tmp_path / "a"), "mon")
    assert theirs.fs == 249.89
    assert (
        list(zip(theirs.sample, theirs.symbol, theirs.subtype, theirs.aux_note, strict=True))
        == marks
    )
    wfdb.wrann(
        "b",
        "mon",
        theirs.sample,
        theirs.symbol,
        aux_note=theirs.aux_note,
        fs=250,
        write_dir=str(tmp_path),
    )
    assert read_annotations(tmp_path / "b.mon") == marks
    save(tmp_path / "none.mon", [])
    assert len(wfdb.rdann(str(tmp_path / "none"), "mon").sample) == 0


@pytest.mark.parametrize(
    "content",
    [b"", b"N 100\nN 400\n", b"\x10\x04\x10", np.random.default_rng(0).bytes(4000)],
    ids=len,
)
def test_what_is_not_an_annotation_file_is_refused(tmp_path, content):
    (tmp_path / "a.atr").write_bytes(content)
    with pytest.raises(InputError, match="not a whole WFDB annotation file"):
        read_annotations(tmp_path / "a.atr")


def test_files_at_different_rates_are_brought_to_one(tmp_path):
    pair = read_pair(
        save(tmp_path / "a.atr", beats("NN", 100, 100), 125),
        save(tmp_path / "a.mon", beats("NN", 401, 400), 500),
    )
    assert (pair.fs, pair.reference) == (500, beats("NN", 400, 400))


def test_rhythm_events_become_brackets_and_labels_in_time_order():
    events = [
        {"type": "beat", "t": 2.0, "label": "V"},
        {"type": "rhythm", "t": 1.0, "name": "VF"},
        {"type": "vitals", "t": 3.0},
        {"type": "rhythm", "t": 4.0, "name": "N"},
    ]
    assert from_events(events, 100) == [
        (100, "[", 0, ""),
        (200, "V", 0, ""),
        (400, "]", 0, ""),
        (400, "+", 0, "(N"),
    ]


@pytest.mark.parametrize(
    ("database", "place", "record"),
    [
        ("mitdb", "mitdb", "100"),
        ("mitdb", "mit-bih-arrhythmia-database-1.0.0", "100"),
        ("mitdb", "physionet.org/files/mitdb/1.0.0", "100"),
        ("ludb", "ludb/1.0.1", "data/1"),
        ("ecgiddb", "ecg-id-database-1.0.0", "Person_01/rec_1"),
        ("challenge2015", "challenge-2015/1.0.0/training", "a103l"),
    ],
)
def test_published_layouts_are_found(tmp_path, monkeypatch, database, place, record):
    header = tmp_path / place / f"{record}.hea"
    header.parent.mkdir(parents=True)
    header.touch()
    monkeypatch.setenv("CARDIOLET_DATA", str(tmp_path))
    folder = databases.find(database)
    assert (folder, databases.records(folder)) == (tmp_path / place, [record])
    assert databases.records(folder, header.stem) == [record]
    with pytest.raises(InputError, match="no record '7'"):
        databases.records(folder, "7")


def test_the_parts_of_mitdb_make_up_the_whole(data):
    parts = databases.DS1 + databases.DS2 + databases.PACED
    assert sorted(parts) == databases.records(data / "mitdb")

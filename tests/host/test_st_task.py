"""`evaluate --task st`, on excerpts and on the Long-Term ST Database's published layout."""

import json

import pytest
import wfdb
from click.testing import CliRunner

from cardiolet.cli import evaluate
from cardiolet.errors import InputError
from cardiolet.evaluate.st_episodes import read_episodes
from cardiolet.formats.annotations import Annotation, write_annotations
from cardiolet.sim.patient import simulate

FS = 250

pytestmark = pytest.mark.usefixtures("micropython")


def write(folder, name, scenario):
    recording = simulate(f"{scenario},fs={FS}").recording
    mv = recording.read(0, recording.length)
    count = mv.shape[1]
    wfdb.wrsamp(
        name, FS, ["mV"] * count, ["ECG", "ML2"][:count], mv, fmt=["16"] * count, write_dir=folder
    )


def gross(database, tmp_path):
    output = tmp_path / "st.json"
    words = [str(database), "--task", "st", "--jobs", "1", "--json", str(output)]
    result = CliRunner().invoke(evaluate.command, words, catch_exceptions=False)
    assert result.exit_code == 0
    return json.loads(output.read_text())["gross"]


def test_excerpts_are_scored_by_their_table(tmp_path):
    write(tmp_path, "s20011_5", "sinus:150,st=-120+sinus:60,st=-300")
    write(tmp_path, "s20011_9", "sinus:60")
    write(tmp_path, "s20021_quiet", "sinus:1800,st=-150,rate=50")
    rows = "s20011_5,150,210,-180", "s20011_9,30,60,140", "s20021_quiet,,,"
    (tmp_path / "EPISODES.csv").write_text("\n".join(["record,onset_s,end_s,peak_uv", *rows]))
    total = gross(tmp_path, tmp_path)
    assert [total[key] for key in ("large_found", "large", "quiet_alarmed", "quiet")] == [
        1,
        2,
        0,
        1,
    ]


def test_the_published_database_is_scored_by_its_marks(tmp_path, monkeypatch):
    folder = tmp_path / "long-term-st-database-1.0.0"
    folder.mkdir()
    write(folder, "s20011", "sinus:150,leads=2+sinus:60,st=-200+sinus:100+sinus:60,st=250")
    (folder / "RECORDS").write_text("s20011\n")
    notes = {20: "GRST0", 150: "(st0-52", 155: "(st1-55", 180: "ast0-200", 185: "ast1-120"}
    notes |= {210: "st0-48)", 212: "st1-45)", 250: "sst0", 260: "noi1+60", 310: "(rtst0+55"}
    with (folder / "s20011.sta").open("wb") as file:
        write_annotations(file, [Annotation(t * FS, "s", note=notes[t]) for t in notes], FS)
    monkeypatch.setenv("CARDIOLET_DATA", str(tmp_path))
    total = gross("ltstdb", tmp_path)
    assert [total[key] for key in ("tp", "fn", "fp", "large_found", "large")] == [2, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (None, "s20011.sta is missing"),
        ("record,onset_s\nother,", "does not list the record s20011"),
        ("record,onset_s,end_s,peak_uv\ns20011,900,soon,-100", "needs numbers"),
    ],
)
def test_missing_marks_are_named(tmp_path, table, words):
    if table:
        (tmp_path / "EPISODES.csv").write_text(table)
    with pytest.raises(InputError, match=words):
        read_episodes(tmp_path / "s20011", FS, 60)

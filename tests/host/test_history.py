import csv
import io
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from cardiolet.errors import InputError
from cardiolet.station import bed as bed_module
from cardiolet.station.bed import Bed
from cardiolet.station.history import Database, database, queries, stored_patient
from cardiolet.station.history.blocks import pack_trace, unpack_trace
from cardiolet.station.web import log_views, past_views

EVERYTHING = log_views.Filter("all", "", 0, 1e12)
WRITER = """
import itertools, sys
from pathlib import Path
from cardiolet.station.history import Database, queries
history = Database(Path(sys.argv[1]))
for first in itertools.count(int(sys.argv[2])):
    history.put("blocks", {"stay": 1, "first": first, "origin": 0, "trace": bytes(50_000)})
    history.ask(queries.stay, 1).result()
    print(first, flush=True)
"""


class Clock:
    now = time.time()

    def time(self):
        return self.now

    monotonic = time


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(bed_module, "time", clock := Clock())
    return clock


@pytest.fixture
def history(tmp_path):
    with closing(Database(tmp_path)) as history:
        yield history


def connected(history, patient="A", source="test"):
    bed = Bed(1, source, history=history)
    bed.connect(["II"], {})
    bed.identify(patient)
    return bed


def play(bed, clock, seconds, alarm_at=None, reason="why"):
    """Each second's samples are its number, and it has one beat."""
    for second in seconds:
        clock.now += 1
        bed.take_samples(second, np.full((2, 360), second, np.float32))
        bed.take_event({"type": "beat", "t": second + 0.5, "label": "V", "cluster": 1})
        bed.take_event({"type": "vitals", "t": second + 1, "hr": 60, "pvc_rate": 0})
        said = {"type": "alarm", "t": second + 1, "name": "salvo", "reason": reason}
        if second == alarm_at:
            bed.take_event(said | {"state": "on", "priority": "medium"})
            bed.take_event(said | {"type": "strip", "seconds": 8})
        elif second - 1 == alarm_at:
            bed.take_event(said | {"state": "off"})
    bed.save()


def ask(bed, query, *arguments):
    return bed.history.ask(query, bed.stay, *arguments).result()


def titles(bed):
    return [entry["title"] for entry in ask(bed, log_views.entries, EVERYTHING, 99)]


def on_disk(folder, table):
    with closing(sqlite3.connect(folder / "station.sqlite")) as sql:
        return sql.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


@given(arrays(np.int16, st.tuples(st.integers(1, 3), st.integers(1, 50))))
def test_the_trace_is_packed_without_loss(whole):
    uv = np.where(whole == -32768, np.nan, whole).astype(np.float32)
    np.testing.assert_equal(unpack_trace(pack_trace(uv), len(uv)), uv)


def test_a_strip_has_the_seconds_around_its_alarm_and_its_gaps(history, clock):
    bed = connected(history)
    play(bed, clock, [second for second in range(20) if second != 8], alarm_at=10)
    strip = ask(bed, past_views.strip, 1)
    assert strip["leads"][0][::360] == [5, 6, 7, None, 9, 10, 11, 12]
    assert (len(strip["beats"]), strip["alarm_at"], bed.lost_samples) == (7, 6 * 360, 360)


def test_a_station_goes_on_where_it_stopped_a_day_before(tmp_path, clock):
    began = clock.now = time.time() - 86400
    with closing(Database(tmp_path)) as history:
        play(connected(history), clock, range(20), alarm_at=10)
    clock.now += 86300
    with closing(Database(tmp_path)) as history:
        bed = connected(history)
        play(bed, clock, range(20), alarm_at=10)
        assert titles(bed) == ["Run of PVCs", "Station started", "Run of PVCs"]
        assert [strip["number"] for strip in ask(bed, past_views.strips, 9)] == [2, 1]
        trends = ask(bed, past_views.trends, 86400, began + 3600, False)
        assert set(trends["hr"]) == {None, 60}
        trace = ask(bed, past_views.trace, ask(bed, queries.sample_at, began + 12.5), 0, 2)
        assert (trace["leads"][0][0], trace["begins"]) == (
            12,
            pytest.approx(began + 12.5, abs=0.01),
        )


def test_a_discharged_patient_is_found_and_read_for_a_report(history, clock):
    bed = connected(history, "Müller 心")
    play(bed, clock, range(20), alarm_at=10)
    bed.take_event({"type": "patient", "t": 20, "id": "B"})
    play(bed, clock, range(20, 25))
    assert (titles(bed), ask(bed, past_views.strips, 9)) == (["Patient admitted"], [])
    (found,) = history.ask(past_views.stays, "MULLER", {}).result()
    assert found["discharged"] == clock.now - 5

    for name in ("Müller 心", f"#{found['number']}"):
        recording, events, patient_id = stored_patient(history.folder, name)
        kinds = [(event["type"], event["t"]) for event in events]
        assert (patient_id, recording.seconds, recording.lead_names) == ("Müller 心", 20, ("II",))
        assert recording.read(3600, 3602).tolist() == [[0.01], [0.01]]
        assert [t for kind, t in kinds if kind == "beat"] == [n + 0.5 for n in range(20)]
        assert [t for kind, t in kinds if kind in ("alarm", "strip")] == [11, 11, 12]
    with pytest.raises(InputError, match="no patient 'C'; the latest are 'B', 'Müller 心'"):
        stored_patient(history.folder, "C")


def test_a_demo_stays_out_of_the_patients_history(history, clock):
    bed = connected(history)
    play(bed, clock, range(10))
    bed.take_event({"type": "demo", "t": 10, "on": True})
    play(bed, clock, range(10, 30), alarm_at=20)
    assert titles(bed) == ["DEMO Run of PVCs"]
    bed.take_event({"type": "demo", "t": 30, "on": False})
    play(bed, clock, range(30, 35))
    assert (titles(bed), bed.patient_id) == (["DEMO ended", "DEMO began"], "A")
    recording, events, _ = stored_patient(history.folder, "A")
    assert np.isnan(recording.read(3600, 10800)).all()
    assert sum(event["type"] in ("beat", "alarm") for event in events) == 15


def test_the_log_is_filtered_and_its_csv_holds_no_formula(history, clock):
    bed = connected(history, "=1+1")
    play(bed, clock, range(3), alarm_at=1, reason='@x, "y"\nz')
    bed.take_status(
        {"active": {}, "shown": [["salvo", 2, "latched"]], "tone": 0, "audio_pause_s": 0}
    )
    clock.now += 10
    bed.take_event({"type": "acknowledge", "t": 3})
    for change, count in [
        ({"show": "alarms"}, 1), ({"show": "high"}, 0), ({"show": "unacknowledged"}, 0),
        ({"text": "pvcs RUN"}, 1), ({"start": clock.now - 1}, 1), ({"stop": 1}, 0),
    ]:  # fmt: skip
        assert len(ask(bed, log_views.entries, EVERYTHING._replace(**change), 9)) == count, change
    alarm, action = csv.DictReader(io.StringIO(ask(bed, log_views.as_csv, EVERYTHING)))
    assert (alarm["patient"], alarm["reason"], alarm["seconds"]) == ("'=1+1", '\'@x, "y"\nz', "1.0")
    assert alarm["acknowledged"] == action["start"] > alarm["end"]


def test_what_is_older_than_the_retention_goes_and_the_retention_stays(tmp_path, clock):
    with closing(Database(tmp_path, keep_days=9)) as history:
        history.tend()
        for days, patient in [(10, "gone"), (8, "kept")]:
            clock.now = time.time() - days * 86400
            play(connected(history, patient, patient), clock, range(20), alarm_at=10)
    before = {table: on_disk(tmp_path, table) for table in ("stays", "log", "strips", "blocks")}
    with closing(Database(tmp_path)) as history:
        history.tend()
        assert [stay.patient_id for stay in history.ask(queries.stays).result()] == ["kept"]
    assert {table: 2 * on_disk(tmp_path, table) for table in before} == before


def test_a_full_disk_is_reported_hides_nothing_and_is_caught_up_with(history, clock, monkeypatch):
    def allow(pages):
        history.ask(lambda sql: sql.execute(f"PRAGMA disk.max_page_count = {pages}").fetchall())

    monkeypatch.setattr(database, "_RETRY_SECONDS", 0)
    bed = connected(history)
    allow(1)
    play(bed, clock, range(300), alarm_at=290, reason="long " * 999)
    assert titles(bed) == ["Run of PVCs"]
    assert ask(bed, past_views.strip, 1)["leads"][0][0] == 285
    assert "disk is full" in history.problem
    assert on_disk(history.folder, "log") == 0
    allow(9999)
    history.tend()
    assert (titles(bed), history.problem) == (["Run of PVCs"], "")
    assert (on_disk(history.folder, "log"), on_disk(history.folder, "blocks")) == (1, 60)


def test_a_kill_loses_nothing_that_was_written(tmp_path):
    count = 0
    for lines in (3, 11):
        command = [sys.executable, "-c", WRITER, tmp_path, str(count)]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
            said = [writer.stdout.readline() for _ in range(lines)]
            writer.kill()
            written = int([*said, *writer.stdout][-1]) + 1
        count = on_disk(tmp_path, "blocks")
        assert count in (written, written + 1)
    with closing(sqlite3.connect(tmp_path / "station.sqlite")) as sql:
        assert sql.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_damaged_file_is_kept_and_a_later_version_is_refused(tmp_path, clock):
    (tmp_path / "station.sqlite").write_bytes(b"no database" * 999)
    with closing(Database(tmp_path)) as history:
        play(connected(history), clock, range(5))
        assert "damaged" in history.notice
    (kept,) = tmp_path.glob("damaged-*.sqlite")
    assert (kept.read_bytes(), on_disk(tmp_path, "blocks")) == (b"no database" * 999, 1)
    with closing(sqlite3.connect(tmp_path / "station.sqlite")) as sql:
        assert sql.execute("PRAGMA user_version").fetchone() == (1,)
        sql.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="version 2"):
        Database(tmp_path)


def test_damage_that_only_a_query_finds_stops_nothing(tmp_path, clock):
    with closing(Database(tmp_path)) as history:
        play(connected(history), clock, range(5))
    path = tmp_path / "station.sqlite"
    path.write_bytes(path.read_bytes()[:8192].ljust(path.stat().st_size, b"\xff"))
    with closing(Database(tmp_path)) as history:
        play(bed := connected(history), clock, range(5), alarm_at=1)
        assert (titles(bed), "damaged" in history.notice) == (["Run of PVCs"], True)


def test_a_folder_that_cannot_be_made_stops_nothing(tmp_path, clock):
    (tmp_path / "file").touch()
    with closing(Database(tmp_path / "file" / "history")) as history:
        play(bed := connected(history), clock, range(5), alarm_at=1)
        assert (titles(bed), "Not a directory" in history.problem) == (["Run of PVCs"], True)


def test_two_stations_share_a_folder_but_no_bed(history):
    with closing(Database(history.folder)) as other:
        keys = [station.claim("sim:sinus") for station in (history, history, other)]
    assert keys == ["sim:sinus#1", "sim:sinus#2", "sim:sinus#3"]

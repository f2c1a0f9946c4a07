"""`cardiolet fetch` against a server on loopback."""

import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from scipy.io import savemat

from cardiolet.cli import main
from cardiolet.errors import InputError
from cardiolet.evaluate import databases, fetch
from cardiolet.sim.patient import simulate

FILES = {"RECORDS": b"100\n", "100.dat": np.random.default_rng(0).bytes(200_000), "x/a b.hea": b""}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        name = self.path.removeprefix("/mitdb/1.0.0/").replace("%20", " ")
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if server.ranges else 0
        server.requests.append((name, start))
        if name not in server.files or start > len(server.files[name]):
            self.send_error(416 if name in server.files else 404)
            return
        body = server.files[name][start:]
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: server.most_bytes])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("CARDIOLET_DATA", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(fetch, "_RETRY_SECONDS", 0)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        listing = "".join(
            f"{hashlib.sha256(data).hexdigest()} {name}\n" for name, data in FILES.items()
        )
        server.files = FILES | {"SHA256SUMS.txt": listing.encode()}
        server.requests, server.ranges, server.most_bytes = [], True, None
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def run(server, database="mitdb"):
    with pytest.raises(SystemExit) as stopped:
        main(["fetch", database, "--server", f"http://127.0.0.1:{server.server_port}"])
    return stopped.value.code


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def test_it_downloads_only_what_is_missing_or_damaged(server, tmp_path):
    assert run(server) == 0
    assert contents(tmp_path / "mitdb") == FILES
    (tmp_path / "mitdb" / "RECORDS").write_text("101\n")
    server.requests.clear()
    assert run(server) == 0
    assert server.requests == [("SHA256SUMS.txt", 0), ("RECORDS", 0)]
    assert contents(tmp_path / "mitdb") == FILES


def test_a_broken_transfer_resumes_in_the_next_run(server, tmp_path, capsys):
    server.most_bytes = 32768
    assert run(server) == 2
    assert "run it again to resume" in capsys.readouterr().err
    assert not (tmp_path / "mitdb" / "100.dat").exists()
    server.requests.clear()
    assert run(server) == 0
    assert server.requests[1] == ("100.dat", 4 * 32768)
    assert contents(tmp_path / "mitdb") == FILES


@pytest.mark.parametrize(
    ("ranges", "partial"),
    [(False, FILES["100.dat"][:99]), (True, b"junk"), (True, bytes(300_000))],
    ids=["no ranges", "wrong", "too long"],
)
def test_a_part_that_cannot_be_continued_is_replaced(server, tmp_path, ranges, partial):
    server.ranges = ranges
    (tmp_path / "mitdb").mkdir()
    (tmp_path / "mitdb" / "100.dat.part").write_bytes(partial)
    assert run(server) == 0
    assert contents(tmp_path / "mitdb") == FILES


def test_a_wrong_checksum_leaves_no_file(server, tmp_path, capsys):
    server.files["100.dat"] = b"something else"
    assert run(server) == 2
    assert "checksum is wrong" in capsys.readouterr().err
    assert list(contents(tmp_path)) == ["mitdb/RECORDS"]


def test_a_listing_cannot_write_outside_the_database(server, tmp_path, capsys):
    server.files["SHA256SUMS.txt"] += b"0" * 64 + b" ../outside\n"
    assert run(server) == 2
    assert "unusable line" in capsys.readouterr().err
    assert contents(tmp_path) == {}


@pytest.mark.parametrize(
    ("database", "message"), [("nosuchdb", "404"), ("../mitdb", "not a database's name")]
)
def test_an_unknown_database_gets_one_line(server, capsys, database, message):
    assert run(server, database) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def sums(files, prefix=""):
    lines = (
        f"{hashlib.sha256(data).hexdigest()}  {prefix}{name}\n" for name, data in files.items()
    )
    return "".join(lines).encode()


def published(year, folder):
    """A challenge's training set as PhysioNet lays it out, with its samples in MATLAB files."""
    record, scenario = {
        2015: ("a103l", "sinus:290,fs=250+asystole:12"),
        2017: ("A00/A00001", "af:30,lead_in=0,fs=300"),
    }[year]
    recording, name = simulate(scenario).recording, record.split("/")[-1]
    samples = np.rint(1000 * recording.read(0, recording.length)).astype("<i2")
    savemat(folder / "samples.mat", {"val": samples.T}, format="4")
    header = (
        f"{name} 1 {recording.fs:g} {recording.length}\n{name}.mat 16+24 1000/mV 16 0 0 0 0 II\n"
    )
    files = {"RECORDS": f"{record}\n", f"{record}.hea": header}
    if year == 2015:
        files[f"{record}.hea"] += "#Asystole\n#True alarm\n"
    else:
        files["REFERENCE.csv"] = f"{record},A\n"
    encoded = {name: text.encode() for name, text in files.items()}
    return encoded | {f"{record}.mat": (folder / "samples.mat").read_bytes()}


def true_positives(year, folder):
    name = f"challenge{year}"
    with pytest.raises(SystemExit) as stopped:
        main(["evaluate", name, "--task", name, "--json", str(folder / "result.json")])
    assert stopped.value.code == 0
    return json.loads((folder / "result.json").read_text())["all"]["tp"]


@pytest.mark.parametrize(("year", "own_list"), [(2015, True), (2017, True), (2017, False)])
def test_a_challenge_is_fetched_and_scored_as_published(server, tmp_path, year, own_list):
    files, top = published(year, tmp_path), f"/challenge-{year}/1.0.0/"
    server.files = {f"{top}training/{name}": data for name, data in files.items()}
    if own_list:
        server.files[f"{top}training/SHA256SUMS"] = sums(files | {"SHA256SUMS": b""})
    else:
        server.files[f"{top}SHA256SUMS.txt"] = sums(files, "training/") + sums({"paper.pdf": b""})
    assert run(server, f"challenge{year}") == 0
    assert contents(tmp_path / f"challenge{year}") == files
    assert true_positives(year, tmp_path) == 1


@pytest.mark.parametrize(
    ("year", "top"),
    [
        (2015, "physionet.org/files/challenge-2015/1.0.0"),
        (2015, "reducing-false-arrhythmia-alarms-in-the-icu-the-physionet-challenge-2015-1.0.0"),
        (2017, "physionet.org/files/challenge-2017/1.0.0"),
        (2017, "af-classification-from-a-short-single-lead-ecg-recording-1.0.0"),
    ],
)
def test_a_challenge_is_found_as_an_archive_or_wget_leaves_it(monkeypatch, tmp_path, year, top):
    monkeypatch.setenv("CARDIOLET_DATA", str(tmp_path))
    for name, data in published(year, tmp_path).items():
        (tmp_path / top / "training" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / top / "training" / name).write_bytes(data)
    (tmp_path / top / "RECORDS").write_text("training/\nvalidation/\n")
    assert true_positives(year, tmp_path) == 1
    assert databases.short_name(databases.find(f"challenge{year}")) == f"challenge{year}"


def test_a_challenge_that_is_still_packed_says_so(monkeypatch, tmp_path):
    monkeypatch.setenv("CARDIOLET_DATA", str(tmp_path))
    (tmp_path / "challenge-2017").mkdir()
    (tmp_path / "challenge-2017/training2017.zip").touch()
    with pytest.raises(InputError, match=r"unzip .*training2017\.zip"):
        databases.find("challenge2017")

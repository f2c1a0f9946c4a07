"""Download a database from PhysioNet, checking each file and resuming where it broke off."""

import hashlib
import re
import time
from pathlib import Path, PurePosixPath
from urllib.parse import quote

import requests

from cardiolet.errors import InputError

SERVER = "https://physionet.org/files"

# Our name for a database: its place on the server, and the folder of it that we need.
_PROJECTS = {
    "ludb": ("ludb/1.0.1", ""),
    "challenge2015": ("challenge-2015/1.0.0", "training/"),
    "challenge2017": ("challenge-2017/1.0.0", "training/"),
}
_USUAL_VERSION = "1.0.0"
_CHECKSUMS = "SHA256SUMS.txt"
_MAX_LIST_BYTES = 256 << 20
_CHUNK_BYTES = 1 << 14
_ATTEMPTS = 4
_RETRY_SECONDS = 0.5
_TIMEOUT_SECONDS = 30


class Download:
    """`database` is a name such as mitdb, or NAME/VERSION for any open project on the server."""

    def __init__(self, database: str, root: Path, server: str = SERVER) -> None:
        if not re.fullmatch(r"\w[\w-]*(/\d[\d.]*)?", database, re.ASCII):
            raise InputError(f"{database!r} is not a database's name, such as mitdb or ludb/1.0.1")
        name, _, version = database.partition("/")
        usual = f"{name}/{version or _USUAL_VERSION}", ""
        project, self._part = _PROJECTS.get(database.replace("challenge-", "challenge"), usual)
        self.folder = root / name
        self.received_bytes = 0
        self._url = f"{server.rstrip('/')}/{project}/"
        self._session = requests.Session()
        self._session.headers["Accept-Encoding"] = "identity"  # Ranges count the file's own bytes.

    def list_files(self) -> dict[str, str]:
        """Each file's SHA-256 by its path. RECORDS comes first, so a gap in the rest is noticed."""
        source, listing = self._read_checksums()
        files = {}
        for line in filter(str.strip, listing.splitlines()):
            entry = re.fullmatch(r"([0-9a-fA-F]{64}) [ *]?(.+)", line)
            if entry is None or not _stays_inside(entry[2]):
                raise InputError(f"{self._url}{source} has the unusable line {line[:120]!r}")
            files[(PurePosixPath(source).parent / entry[2]).as_posix()] = entry[1].lower()
        files.pop(source, None)  # A list cannot hold its own checksum.
        names = sorted(files, key=lambda name: (not name.endswith("RECORDS"), name))
        wanted = {name: files[name] for name in names if name.startswith(self._part)}
        if not wanted:
            raise InputError(f"{self._url}{source} lists no files")
        return wanted

    def _read_checksums(self) -> tuple[str, str]:
        """The list's path and its text. A challenge's training set may have a list of its own."""
        sources = [f"{self._part}SHA256SUMS", _CHECKSUMS] if self._part else [_CHECKSUMS]
        causes = []
        for source in sources:
            listing = bytearray()
            try:
                with self._get(source) as response:
                    for chunk in response.iter_content(_CHUNK_BYTES):
                        listing += chunk
                        if len(listing) > _MAX_LIST_BYTES:
                            megabytes = _MAX_LIST_BYTES >> 20
                            raise InputError(f"{self._url}{source} is over {megabytes} MB")
                return source, listing.decode(errors="replace")
            except requests.RequestException as error:
                causes.append(f"{self._url}{source}: {_cause(error)}")
                if error.response is None:
                    break
        raise InputError(f"cannot read {', nor '.join(causes)}")

    def fetch(self, name: str, checksum: str) -> bool:
        """Make sure of one file. False if it was already there and right."""
        path = self.folder / name.removeprefix(self._part)
        if path.is_file() and _sha256(path) == checksum:
            return False
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(path.name + ".part")
        cause = ""
        for attempt in range(_ATTEMPTS):
            time.sleep(_RETRY_SECONDS * attempt)
            try:
                self._continue(name, partial)
            except requests.RequestException as error:
                cause = _cause(error)
                continue
            if _sha256(partial) == checksum:
                partial.replace(path)
                return True
            partial.unlink()
            cause = "its checksum is wrong"
        raise InputError(f"cannot fetch {self._url}{name}: {cause}; run it again to resume")

    def _continue(self, name: str, partial: Path) -> None:
        have = partial.stat().st_size if partial.exists() else 0
        with self._get(name, have) as response:
            if response.status_code == requests.codes.range_not_satisfiable:
                partial.touch()  # Nothing more to come; the checksum will tell.
                return
            resumed = response.status_code == requests.codes.partial_content
            with partial.open("ab" if resumed else "wb") as file:
                for chunk in response.iter_content(_CHUNK_BYTES):
                    file.write(chunk)
                    self.received_bytes += len(chunk)

    def _get(self, name: str, start: int = 0) -> requests.Response:
        headers = {"Range": f"bytes={start}-"} if start else {}
        response = self._session.get(
            self._url + quote(name), headers=headers, stream=True, timeout=_TIMEOUT_SECONDS
        )
        if response.status_code != requests.codes.range_not_satisfiable:
            response.raise_for_status()
        return response


def _stays_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return bool(path.parts) and not (
        path.is_absolute() or ".." in path.parts or re.search(r"[\\:\0]", name)
    )


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _cause(error: requests.RequestException) -> str:
    if error.response is not None:
        return f"the server says {error.response.status_code} {error.response.reason}"
    if isinstance(error, requests.exceptions.SSLError):
        return "the server's certificate cannot be verified"
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return "the server does not answer"
    return (
        "the transfer broke off"
        if isinstance(error, requests.exceptions.ChunkedEncodingError)
        else str(error)
    )

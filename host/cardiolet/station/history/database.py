"""The history's file, worked from a thread of its own so that no bed ever waits for the disk."""

import hashlib
import logging
import os
import sqlite3
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from queue import SimpleQueue
from typing import Any, Concatenate, ParamSpec, TypeVar

import filelock
import platformdirs

from cardiolet.errors import InputError
from cardiolet.station.history.schema import TABLES, VERSION, definitions

FILE_NAME = "station.sqlite"

_KEEP_DAYS = 7
_RETRY_SECONDS = 5
_PRUNE_EVERY_SECONDS = 600
_PRUNED_BLOCKS = 2000  # At a time, so that neither the write-ahead log nor the wait grows long.
_HELD_SECONDS = {"blocks": 3600, "epochs": 86400}  # In memory, while the disk takes nothing.
_DAMAGED = ("SQLITE_NOTADB", "SQLITE_CORRUPT")

_Answer = TypeVar("_Answer")
_Arguments = ParamSpec("_Arguments")

_log = logging.getLogger(__name__)


def default_folder() -> Path:
    chosen = os.environ.get("CARDIOLET_HISTORY")
    return Path(chosen) if chosen else platformdirs.user_data_path("cardiolet", appauthor=False)


class Database:
    """A row goes to a table in memory, and from there to the file as soon as that will take it.

    Queries see both as one, so a full disk hides nothing. With no folder, all stays in memory.
    The file remembers `keep_days`, so that a start without it throws nothing away.
    Raises InputError only for a file of a later version.
    """

    def __init__(self, folder: Path | None = None, keep_days: float | None = None) -> None:
        self.folder, self._keep_days = folder, keep_days
        self.problem = ""
        """Why rows are not reaching the disk."""
        self.notice = ""
        """What became of a file that could not be read."""
        self._rows: SimpleQueue[tuple[str, Mapping[str, Any]]] = SimpleQueue()
        self._thread = ThreadPoolExecutor(1, "history")
        self._locks = ExitStack()
        self._claimed: set[str] = set()
        self._attached = False
        self._retry_at = self._prune_at = 0.0
        self._sql = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
        self._sql.row_factory = sqlite3.Row
        self._sql.execute("PRAGMA temp_store = MEMORY")
        for statement in definitions("main"):
            self._sql.execute(statement)
        self._save()

    def put(self, table: str, row: Mapping[str, Any]) -> None:
        """Add a row, or replace the one with its key. Returns at once."""
        self._rows.put((table, row))
        self._thread.submit(self._take_rows).add_done_callback(Future.result)

    def ask(
        self,
        query: Callable[Concatenate[sqlite3.Connection, _Arguments], _Answer],
        *arguments: _Arguments.args,
        **options: _Arguments.kwargs,
    ) -> Future[_Answer]:
        """The query sees every row that was put before."""

        def answer() -> _Answer:
            try:
                return query(self._sql, *arguments, **options)
            except sqlite3.DatabaseError as error:
                self._fail(error)
                self._detach()  # Until the next try, there is only what is in memory.
            return query(self._sql, *arguments, **options)

        return self._thread.submit(answer)

    def tend(self) -> None:
        """Call every few seconds: tries a failed disk again, and forgets what is too old."""
        self._thread.submit(self._save, True).add_done_callback(Future.result)

    def claim(self, source: str) -> str:
        """A key for a bed with this source that no other bed has, in any running station."""
        keys = (f"{source}#{occurrence}" for occurrence in count(1))
        key = next(key for key in keys if key not in self._claimed and self._lock(key))
        self._claimed.add(key)
        return key

    def close(self) -> None:
        self._thread.shutdown()
        self._retry_at = 0.0
        self._save()
        self._sql.close()
        self._locks.close()

    def _lock(self, key: str) -> bool:
        if self.folder is None:
            return True
        name = hashlib.sha256(key.encode(errors="replace")).hexdigest()[:16]
        lock = filelock.FileLock(self.folder / "locks" / name, timeout=0, thread_local=False)
        try:
            self._locks.enter_context(lock)
        except filelock.Timeout:
            return False
        except OSError:
            pass  # Then nothing can be written there, and `problem` says so.
        return True

    def _take_rows(self) -> None:
        if self._rows.empty():
            return
        while not self._rows.empty():
            table, row = self._rows.get()
            names, marks = ", ".join(row), ", ".join("?" * len(row))
            values = [_storable(value) for value in row.values()]
            self._sql.execute(f"REPLACE INTO main.{table} ({names}) VALUES ({marks})", values)
        self._save()

    def _save(self, prune: bool = False) -> None:
        if self.folder is None or time.monotonic() < self._retry_at:
            return
        try:
            if not self._attached:
                self._attach(self.folder / FILE_NAME)
            if prune and time.monotonic() >= self._prune_at:
                self._prune()
            self._move_to_disk()
            self._report("")
        except (sqlite3.Error, OSError) as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        self._sql.rollback()
        self._retry_at = time.monotonic() + _RETRY_SECONDS
        if self.folder and getattr(error, "sqlite_errorname", "") in _DAMAGED:
            self._set_aside(self.folder / FILE_NAME)
        else:
            cause = getattr(error, "strerror", None) or error
            self._report(f"The history is not being saved in {self.folder}: {cause}")
        for table, seconds in _HELD_SECONDS.items():
            self._sql.execute(f"DELETE FROM main.{table} WHERE time < ?", [time.time() - seconds])

    def _attach(self, path: Path) -> None:
        sql = self._sql
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._detach()
        sql.execute("ATTACH ? AS disk", [os.fsencode(path)])
        version = check_version(sql, path, "disk")
        if not version:
            sql.execute("PRAGMA disk.auto_vacuum = FULL")
        sql.execute("PRAGMA disk.journal_mode = WAL")
        sql.execute("PRAGMA disk.synchronous = FULL")
        if not version:
            sql.execute("BEGIN IMMEDIATE")
            for statement in definitions("disk"):
                sql.execute(statement)
            sql.execute(
                "CREATE TABLE IF NOT EXISTS disk.retention AS SELECT ? AS days", [_KEEP_DAYS]
            )
            sql.execute(f"PRAGMA disk.user_version = {VERSION}")
            sql.commit()
        for table, (key, _) in TABLES.items():  # A temporary view hides the tables of its name.
            same = " AND ".join(f"held.{name} = saved.{name}" for name in key.split(", "))
            sql.execute(
                f"CREATE TEMP VIEW {table} AS SELECT * FROM main.{table} UNION ALL"
                f" SELECT * FROM disk.{table} saved"
                f" WHERE NOT EXISTS (SELECT 1 FROM main.{table} held WHERE {same})"
            )
        self._attached = True

    def _detach(self) -> None:
        self._attached = False
        for table in TABLES:
            self._sql.execute(f"DROP VIEW IF EXISTS temp.{table}")
        with suppress(sqlite3.OperationalError):  # It may never have been attached.
            self._sql.execute("DETACH disk")

    def _move_to_disk(self) -> None:
        """What little room there is goes to the log before the trace."""
        sql = self._sql
        held = [t for t in TABLES if sql.execute(f"SELECT 1 FROM main.{t}").fetchone()]
        for tables in [[table] for table in held] if self.problem else [held]:
            sql.execute("BEGIN")
            for table in tables:
                sql.execute(f"REPLACE INTO disk.{table} SELECT * FROM main.{table}")
            sql.commit()
            for table in tables:
                sql.execute(f"DELETE FROM main.{table}")

    def _prune(self) -> None:
        sql, room = self._sql, _PRUNED_BLOCKS
        if self._keep_days:
            sql.execute("UPDATE disk.retention SET days = ?", [self._keep_days])
            self._keep_days = None
        oldest = time.time() - 86400 * sql.execute("SELECT days FROM retention").fetchone()[0]
        self._prune_at = time.monotonic() + _PRUNE_EVERY_SECONDS
        stays = sql.execute("SELECT number, heard FROM disk.stays WHERE admitted < ?", [oldest])
        for stay, heard in stays.fetchall():
            old = "WHERE stay = ? AND time < ?"
            room -= sql.execute(
                "DELETE FROM disk.blocks WHERE rowid IN"
                f" (SELECT rowid FROM disk.blocks {old} LIMIT ?)",
                [stay, oldest, room],
            ).rowcount
            if not room:
                self._prune_at = 0.0
                return
            for table in ("epochs", "strips"):
                sql.execute(f"DELETE FROM disk.{table} {old}", [stay, oldest])
            sql.execute(
                "DELETE FROM disk.log WHERE stay = ? AND start < ? AND coalesce(stop, ?) < ?",
                [stay, oldest, heard, oldest],
            )
            logged = sql.execute("SELECT 1 FROM log WHERE stay = ?", [stay]).fetchone()
            if heard < oldest and not logged:
                sql.execute("DELETE FROM disk.stays WHERE number = ?", [stay])

    def _set_aside(self, path: Path) -> None:
        self._detach()
        kept = path.with_name(f"damaged-{time.strftime('%Y%m%d-%H%M%S')}.sqlite")
        try:
            for suffix in ("-wal", "-shm", ""):
                with suppress(FileNotFoundError):
                    Path(f"{path}{suffix}").rename(f"{kept}{suffix}")
        except OSError as error:
            return self._report(f"The history in {path} is damaged: {error.strerror}")
        self.notice = f"The history was damaged, and starts afresh. The old file is {kept}"
        self._retry_at = 0.0
        _log.warning("%s", self.notice)

    def _report(self, problem: str) -> None:
        if problem != self.problem:
            _log.warning("%s", problem or "The history is being saved again")
        self.problem = problem


def check_version(sql: sqlite3.Connection, path: Path, schema: str = "main") -> int:
    """The file's version, which is 0 while it is empty."""
    (version,) = sql.execute(f"PRAGMA {schema}.user_version").fetchone()
    if version > VERSION:
        raise InputError(
            f"{path} is a history of version {version}, and this Cardiolet knows {VERSION};"
            " update it, or choose another folder with --data"
        )
    return version


def _storable(value: Any) -> Any:
    """A file's name may hold bytes that are no text, and SQLite takes only text."""
    return value.encode(errors="replace").decode() if isinstance(value, str) else value

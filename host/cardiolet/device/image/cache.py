"""Folders of the cache, which many processes may be building in at the same time."""

import hashlib
import os
import re
import shutil
import subprocess
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from cardiolet.errors import TargetError

_IN_USE_SECONDS = 3600
_COMPLAINT = re.compile("error:|relocation truncated|undefined reference|overflowed", re.IGNORECASE)


def key_of(*inputs: object) -> str:
    """Names what is made from these values and files."""
    contents = [item.read_bytes() if isinstance(item, Path) else item for item in inputs]
    return hashlib.sha256(repr(contents).encode()).hexdigest()[:16]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and wait until no other process is working in it."""
    import fcntl

    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:  # Writing it marks the folder as in use.
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def prune(parent: Path, keep: int) -> None:
    """Delete all but the folders that were locked last, sparing any that may still be in use."""
    used = {}
    for lock in parent.glob("*/lock"):
        try:
            used[lock.parent] = lock.stat().st_mtime
        except FileNotFoundError:
            continue
    for folder in sorted(used, key=used.__getitem__)[:-keep]:
        if time.time() - used[folder] > _IN_USE_SECONDS:
            shutil.rmtree(folder, ignore_errors=True)


def run_tool(
    doing: str,
    log: Path,
    *command: str | Path,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
) -> None:
    """Raises TargetError with the first error in the log, or else its last line."""
    with log.open("wb") as output:
        try:
            status = subprocess.run(
                command, stdout=output, stderr=output, cwd=cwd, env={**os.environ, **(env or {})}
            ).returncode
        except FileNotFoundError:
            raise TargetError(f"{doing} needs {command[0]}, which is not installed") from None
    if status:
        lines = log.read_text(errors="replace").strip().splitlines() or [f"status {status}"]
        reason = next((line for line in lines if _COMPLAINT.search(line)), lines[-1])
        raise TargetError(f"{doing} failed: {reason.strip()} (all of it is in {log})")

"""What a result was made with, so that two results can be told alike or unlike."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any


def folder_hash(folder: Path) -> str:
    """Of the files' names and contents, so the same for every copy. Hidden ones do not count."""
    digest = hashlib.sha256()
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__pycache__")))
        place = Path(parent).relative_to(folder).as_posix()
        for name in sorted(name for name in files if not name.startswith(".")):
            with suppress(FileNotFoundError), open(os.path.join(parent, name), "rb") as file:
                content = file.read()
                digest.update(os.fsencode(f"{place}/{name}\0{len(content)}\0") + content)
    return digest.hexdigest()


def firmware_hash(firmware: Path) -> str:
    """How results name a firmware."""
    return folder_hash(firmware)[:16]


def provenance(
    firmware: Path, settings: Mapping[str, int | str] | None, records: Iterable[str]
) -> dict[str, Any]:
    """The keys that every JSON result has. `settings` are those that the user changed."""
    return {
        "firmware_hash": firmware_hash(firmware),
        "settings": dict(settings or {}),
        "record_names": list(records),
    }

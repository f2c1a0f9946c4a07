"""What a result was made with, so that two results can be told alike or unlike."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any


def firmware_hash(firmware: Path) -> str:
    """The same for every copy of a firmware folder, wherever it lies."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(firmware) for path in firmware.rglob("*")):
        is_litter = any(part.startswith((".", "__pycache__")) for part in name.parts)
        if not is_litter and (firmware / name).is_file():
            content = (firmware / name).read_bytes()
            digest.update(f"{name.as_posix()}\0{len(content)}\0".encode() + content)
    return digest.hexdigest()[:16]


def provenance(
    firmware: Path, settings: Mapping[str, int | str] | None, records: Iterable[str]
) -> dict[str, Any]:
    """The keys that every JSON result has. `settings` are those that the user changed."""
    return {
        "firmware_hash": firmware_hash(firmware),
        "settings": dict(settings or {}),
        "record_names": list(records),
    }

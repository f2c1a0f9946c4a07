"""Files that appear whole or not at all."""

import glob
import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a hidden path to write to, which becomes `path` if the block ends without error."""
    if path.exists() and not path.is_file():  # /dev/stdout, or a pipe: never replace those.
        yield path
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(path: Path) -> None:
    """Clear away what a killed process left of `path`."""
    for draft in path.parent.glob(f".{glob.escape(path.name)}.????????.part"):
        draft.unlink(missing_ok=True)


def write_json(path: Path, value: Any) -> None:
    with whole_file(path) as draft:
        draft.write_text(json.dumps(value, indent=1, default=_plain) + "\n", encoding="utf-8")


def as_json(value: Any) -> Any:
    """The value as it would be read back from `write_json`."""
    return json.loads(json.dumps(value, default=_plain))


def spreadsheet_text(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text, and never runs as a formula."""
    return "'" + text if text.lstrip()[:1] in tuple("=+-@") or text[:1] in tuple("\t\r") else text


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)

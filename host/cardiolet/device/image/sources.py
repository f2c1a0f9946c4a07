"""MicroPython's sources: the user's checkout, or Debian's."""

import re
import shutil
from pathlib import Path

from cardiolet.device.image.cache import key_of, locked, run_tool
from cardiolet.errors import InputError, TargetError
from cardiolet.paths import cache_folder

DEBIAN_HELPERS = Path(__file__).with_name("debian.sh")

_SCRIPT = Path(__file__).with_name("rp2_sources.sh")
_OLDEST = (1, 25)


def debian_tree() -> Path:
    """Where Debian's sources are, once they have been fetched."""
    return cache_folder("sources") / key_of(_SCRIPT, DEBIAN_HELPERS) / "tree"


def fetch_debian_tree() -> Path:
    tree = debian_tree()
    if not tree.exists() and not shutil.which("apt-get"):
        raise TargetError(
            "MicroPython's sources come from Debian, and this is another system: "
            "name a checkout with --micropython, or use the Dockerfile"
        )
    with locked(tree.parent):
        if not tree.exists():
            log = tree.with_name("log")
            run_tool("fetching MicroPython's sources", log, "bash", _SCRIPT, tree.parent)
    return tree


def checked_tree(checkout: Path) -> Path:
    header = checkout / "py" / "mpconfig.h"
    text = header.read_text(errors="replace") if header.is_file() else ""
    version = tuple(map(int, re.findall(r"#define MICROPY_VERSION_M(?:AJ|IN)OR +(\d+)", text)))
    if len(version) != 2:
        raise InputError(f"{checkout} is not a checkout of MicroPython: it has no py/mpconfig.h")
    if version < _OLDEST:
        raise InputError(f"{checkout} is MicroPython {version[0]}.{version[1]}: use 1.25 or later")
    return checkout.resolve()

"""The settings file, as firmware/runtime/store.py reads it."""

import json
import zlib
from collections.abc import Mapping

SETTINGS_FILE = "settings.json"


def settings_file(
    leads: int, pulse: bool, settings: Mapping[str, int | str], marker: bool = False
) -> bytes:
    values = {"leads": leads, "pulse": pulse, "marker": marker, "settings": dict(settings)}
    text = json.dumps({"version": 1} | values).encode()[:-1]
    return text + b', "crc32": %d}' % zlib.crc32(text)

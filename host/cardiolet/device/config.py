"""The settings file, as firmware/runtime/store.py reads it."""

import json
from collections.abc import Mapping

SETTINGS_FILE = "settings.json"


def settings_file(
    leads: int, pulse: bool, settings: Mapping[str, int | str], marker: bool = False
) -> bytes:
    values = {"leads": leads, "pulse": pulse, "marker": marker, "settings": dict(settings)}
    return json.dumps({"version": 1} | values).encode()

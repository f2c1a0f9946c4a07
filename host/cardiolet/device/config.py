"""The settings file, as firmware/runtime/store.py reads it."""

import json
import zlib
from collections.abc import Mapping
from typing import Any

from cardiolet.device.repl import Repl, with_firmware
from cardiolet.errors import InputError

SETTINGS_FILE = "settings.json"

# A setting that is refused is tried again last, as a low limit may have to wait for its high one.
_CHANGE = """
import json
from runtime import store
config = store.load()
source, refusal = config.source, None
wiring, settings = json.loads({changes!a})
keys = list(settings)
for number, key in enumerate(keys):
    try:
        config.settings.set(key, settings[key])
    except ValueError as error:
        if number < len(settings):
            keys.append(key)
        else:
            refusal = str(error)
for key in wiring:
    setattr(config, key, wiring[key])
if not refusal and (wiring or settings or source != "file"):
    config.save()
print((source, refusal))
"""


def settings_file(
    leads: int, pulse: bool, settings: Mapping[str, int | str], marker: bool = False
) -> bytes:
    values = {"leads": leads, "pulse": pulse, "marker": marker, "settings": dict(settings)}
    text = json.dumps({"version": 1} | values).encode()[:-1]
    return text + b', "crc32": %d}' % zlib.crc32(text)


def change_config(repl: Repl, wiring: Mapping[str, Any], settings: Mapping[str, int | str]) -> str:
    """Through the firmware's own code, which alone knows what it accepts: all of it, or none.

    Returns how the file was found: "file", "missing" or "damaged".
    """
    changes = json.dumps([dict(wiring), dict(settings)])
    source, refusal = repl.run(with_firmware(_CHANGE.format(changes=changes)))
    if refusal:
        raise InputError(refusal)
    return source

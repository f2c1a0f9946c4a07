"""The firmware, the golden events and the manual say nothing that firmware/spec/ does not."""

import ast
import gzip
import json
import re
import runpy
from pathlib import Path

from cardiolet.paths import FIRMWARE
from cardiolet.spec import CONDITIONS, EVENTS, SETTINGS

ROOT = Path(__file__).parents[2]
SOURCE = "\n".join(
    ast.unparse(ast.parse(path.read_text()))
    for path in FIRMWARE.rglob("*.py")
    if path.parent.name not in ("spec", "models")
)
HOLDER = r"[\w.]*(?:findings|reasons|\.active)\b"
CONDITION_USES = (
    r"\.(?:hold|drop|shorten|notify|_enter|_conclude)\('(\w+)'",
    rf"{HOLDER}(?:\[|\.(?:pop|get|setdefault)\()'(\w+)'",
    rf"'(\w+)' (?:not )?in {HOLDER}",
)


def conditions_named(source):
    return {name for use in CONDITION_USES for name in re.findall(use, source)}


def test_the_firmware_names_only_declared_conditions():
    assert conditions_named(SOURCE) - CONDITIONS.keys() == set()


def test_a_misspelt_condition_is_found():
    source = "self._active.hold('a', 8, 'x')\nself.findings['b'] = 'x'\n'c' in self._active.reasons"
    assert conditions_named(source) == {"a", "b", "c"}


def test_every_condition_has_a_rule():
    assert {name for name in CONDITIONS if f"'{name}'" not in SOURCE} == set()


def test_the_firmware_reads_only_declared_settings():
    methods = set(re.findall(r"def (\w+)", (FIRMWARE / "monitor/settings.py").read_text()))
    read = set(re.findall(r"settings\.([a-z]\w*)", SOURCE)) - {"json"}  # The file's name.
    assert read - methods - SETTINGS.keys() == set()


def test_the_firmware_emits_only_declared_events():
    assert set(re.findall(r"emit\('(\w+)'", SOURCE)) - EVENTS.keys() == set()


def test_rank_never_goes_against_priority():
    levels = [("status", "low", "medium", "high").index(c.priority) for c in CONDITIONS.values()]
    assert levels == sorted(levels)


def test_every_default_is_allowed():
    for row in SETTINGS.values():
        choices = row.allowed
        if isinstance(choices, tuple):
            choices = range(choices[0], choices[1] + 1)
        assert row.default in choices, row.key


def test_the_golden_events_have_the_declared_fields_and_reach_every_patient_condition():
    fields, reached = {}, set()
    for path in (ROOT / "tests/system/golden").iterdir():
        for event in map(json.loads, gzip.decompress(path.read_bytes()).splitlines()):
            fields.setdefault(event["type"], set()).update(event.keys() - {"type", "t"})
            reached.add(event.get("state") == "on" and event["name"])
    assert fields == {name: set(row.fields) for name, row in EVENTS.items() if not row.board}
    assert {name for name, row in CONDITIONS.items() if not row.technical} - reached == set()


def test_the_reference_page_is_current():
    tool = runpy.run_path(str(ROOT / "host/tools/make_reference.py"))
    assert tool["OUTPUT"].read_text() == tool["page"](), "run `make manual`"

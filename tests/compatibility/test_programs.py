"""The first promise: a program written against release 41833ec keeps working."""

import json
import shutil
import tarfile

import pytest
import surface
from surface import NEEDS, RELEASED, released

import cardiolet
from cardiolet.paths import FIRMWARE
from cardiolet.sim.live import simulated_board
from cardiolet.sim.patient import simulate

# Facts of the release that were wrong results, each with the reason.
_ARRHYTHMIA = "%s MDC_EVT_ALARM is 199874^MDC_EVT_ECG_ARRHY^MDC^%s^%s^99CARDIOLET^^^why"
CORRECTED = {
    _ARRHYTHMIA % (name, name, title): "PVC is an acronym; and no status is ever sent over HL7"
    for name, title in (("no_pvcs", "No pvcs"), ("pvc_rate_low", "Pvc rate low"))
}

BEAT_LIGHT = """
from runtime.capture import Capture
from runtime.parts import Part

class BeatLight(Part):
    beats = steps = 0

    def event(self, kind, time, fields):
        self.beats += kind == "beat"

    def step(self, spare_ms):
        self.steps += 1

def attach(loop):
    assert loop.has_room("the light", 100) and callable(loop.notify)
    for name in "NAME front_end console display controls pulse_sensor marker Watchdog".split():
        getattr(loop.board, name)
    loop.parts.append(light := BeatLight())
    loop.commands["light"] = lambda: [light.beats, light.steps]
"""


def broken(promised, found):
    """What has gone, and what a caller must now give that it need not before."""
    gone = {fact for fact in promised - found if NEEDS not in fact}
    demanded = {
        fact for fact in found - promised if NEEDS in fact and fact.split(NEEDS)[0] in promised
    }
    return sorted((gone | demanded) - CORRECTED.keys())


@pytest.fixture(scope="module")
def old_firmware(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(RELEASED / "firmware.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "firmware"


def test_additions_pass_and_removals_fail():
    promised = {"run", "run --to takes a value", "run needs --out"}
    assert not broken(promised, promised | {"run --from takes a value", "new", "new needs --out"})
    assert not broken(promised, promised - {"run needs --out"})
    assert broken(promised, promised - {"run --to takes a value"}) == ["run --to takes a value"]
    assert broken(promised, promised | {"run needs --to"}) == ["run needs --to"]


@pytest.mark.parametrize(
    "section", [s for s in surface.SECTIONS if s is not surface.stored], ids=lambda s: s.__name__
)
def test_nothing_has_gone(section, tmp_path):
    faults = broken(set(released(section.__name__)), set(section(tmp_path)))
    assert not faults, "\n".join(faults)


def test_the_conditions_keep_their_order():
    promised = released("conditions")
    assert [name for name in surface.ranked_conditions() if name in promised] == promised


def test_each_setting_keeps_its_default_and_takes_each_old_value_by_itself():
    script = f"""
import json
from monitor.settings import Settings
faults = []
for row in {[json.loads(line) for line in released("settings")]}:
    key = row["key"]
    if Settings().values()[key] != row["default"]:
        faults.append("%s is %s by default" % (key, row["default"]))
    values = row.get("choices") or range(row["range"][0], row["range"][1] + 1)
    for at in list(range(0, len(values), 1 + len(values) // 250)) + [-1]:
        for given in (values[at], str(values[at])):
            try:
                assert Settings({{key: given}}).values()[key] == values[at]
            except (AssertionError, ValueError):
                faults.append("%s may be %r" % (key, given))
print(json.dumps(faults))
"""
    assert not broken(set(surface.in_firmware(script)), set())


def test_the_manual_lists_the_public_names():
    manual = (FIRMWARE.parent / "docs/api.md").read_text()
    for module, names in surface.PUBLIC.items():
        row = next(line for line in manual.splitlines() if line.startswith(f"| `{module}` |"))
        assert [name for name in names.split() if f"`{name}`" not in row] == []


def test_a_part_written_as_the_manual_said_attaches(tmp_path):
    firmware = shutil.copytree(FIRMWARE, tmp_path / "firmware")
    (firmware / "runtime/light.py").write_text(BEAT_LIGHT)
    with (firmware / "runtime/parts.py").open("a") as parts:
        parts.write("MODULES += ('runtime.light',)\n")
    with simulated_board(simulate("sinus:1d").recording, speed=20, firmware=firmware) as board:
        next(event for event in board if isinstance(event, dict) and event["type"] == "beat")
        assert min(board.command("light")) > 0


def test_a_copy_of_the_old_firmware_gives_its_old_results(old_firmware):
    result = cardiolet.analyse_file(f"sim:{surface.ARREST}", firmware=old_firmware)
    assert surface.alarms_and_beats(result.events) == released("alarms_and_beats")


def test_the_old_firmware_takes_arrays_and_judges_its_own_settings(old_firmware):
    result = cardiolet.analyse([0.0] * 5000, 250, settings={"mains": 50}, firmware=old_firmware)
    assert [alarm.name for alarm in result.alarms] == ["asystole"]
    with pytest.raises(cardiolet.InputError, match="mains must be 50 or 60"):
        cardiolet.analyse([0.0] * 5000, 250, settings={"mains": 55}, firmware=old_firmware)


def test_the_old_firmware_runs_on_a_simulated_board_and_talks(old_firmware, tmp_path):
    """Today's host talks to both firmwares, so the bytes on the link are the same too."""
    assert not broken(set(released("link")), set(surface.link(tmp_path, old_firmware)))
    arrest = simulate("sinus:15+asystole:8").recording
    with simulated_board(arrest, speed=None, firmware=old_firmware) as board:
        alarms = [m["name"] for m in board if isinstance(m, dict) and m["type"] == "alarm"]
    assert "asystole" in alarms
    assert not {"restarted", "storage", "self_test", "front_end"} & set(alarms)


def test_the_old_firmware_is_not_taken_for_a_quiet_one(old_firmware, capsys):
    folder = RELEASED / "captures"
    assert surface.command("evaluate", folder, "--task", "burden", "--firmware", old_firmware) == 2
    assert "no `sound` event" in capsys.readouterr().err

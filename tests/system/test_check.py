"""`cardiolet check`: the firmware equals its references, and a fault is found where it is."""

import re
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from cardiolet.check.reference import stages
from cardiolet.cli import check
from cardiolet.inputs import open_recording
from cardiolet.paths import FIRMWARE
from cardiolet.recording import Recording

EVENTFUL = (
    "sim:multiform:12,leads=3,lead_in=0+sinus:3,off=1+paced:5+lead_off:3"
    "+vt:6,motion=700,muscle=100+vflutter:4+asystole:6,hum=300"
)


@pytest.mark.parametrize("mains", [50, 60])
def test_no_difference_in_an_eventful_simulation(mains):
    assert stages.first_difference(open_recording(EVENTFUL), {"mains": mains}) is None


@pytest.mark.parametrize("record", ["mitdb/203", "mitdb/207"])
def test_no_difference_in_a_real_record(data, record):
    assert stages.first_difference(open_recording(data / record, to_seconds=60)) is None


@pytest.mark.parametrize("length", [0, 1, 50])
def test_no_difference_in_next_to_nothing(length):
    assert stages.first_difference(Recording.from_array(np.ones(length), 360)) is None


def full_scale(kind):
    t = np.arange(12 * 1000) / 1000
    random = np.random.default_rng(5)
    return {
        "square": np.sign(np.sin(2 * np.pi * 3 * t)),
        "mains": np.sign(np.sin(2 * np.pi * 60 * t)),
        "noise": random.uniform(-1, 1, len(t)),
        "beats": np.maximum(1 - np.abs(t % 0.6 - 0.3) / 0.04, 0) * np.sign(np.sin(t)),
    }[kind] * 395


@pytest.mark.parametrize("kind", ["square", "mains", "noise", "beats"])
def test_full_scale_overflows_no_32_bit_kernel(kind, micropython32, monkeypatch):
    monkeypatch.setenv("CARDIOLET_MICROPYTHON", str(micropython32))
    assert stages.first_difference(Recording.from_array(full_scale(kind), 1000)) is None


@pytest.mark.parametrize(
    ("stage", "file", "line", "fault"),
    [
        ("notch", "condition.py", "_AHEAD) & _MASK] = x", " ^ int(start + i == 997)"),
        ("band-pass", "condition.py", ">> 8) + _ZERO", " ^ int(t == 1000)"),
    ],
)
def test_one_flipped_bit_is_found_at_its_sample(tmp_path, stage, file, line, fault):
    found = planted(tmp_path, file, line, fault)
    assert (found.stage, found.sample, abs(found.expected - found.got)) == (stage, 1000, 1)


@pytest.mark.parametrize(
    ("stage", "file", "line"),
    [
        ("acquire", "acquire.py", "(total >> 27 & 1)) >> 12"),
        ("compress", "compress.py", "vertices[head] = anchors[piece + 1]"),
        ("morphs", "morphs.py", "rows[row + QUALITY] = quality"),
        ("candidates", "detect/lead_detector.py", "self._network.run(self._features)"),
        ("classify", "classify/labeller.py", "beat.predicted = timing.predicted"),
    ],
)
def test_a_flipped_low_bit_is_blamed_on_its_own_stage(tmp_path, stage, file, line):
    assert planted(tmp_path, file, line, " ^ 1").stage == stage


@pytest.mark.parametrize(
    ("field", "file", "line"),
    [
        ("waveform.features[0]", "rhythm/waveform.py", "= log16(self.size_uv)"),
        ("fit.own", "measure/average.py", "self.own = own"),
        ("learn.points[0][0]", "measure/kernels.py", "(pull * share_q8 + 128) >> 8)"),
        ("delineate.marks[1]", "measure/delineate.py", "return min(on, peak - 4), peak"),
        ("second_st_level.level_q3", "measure/trend.py", "    return level"),
    ],
)
def test_a_flipped_bit_in_a_kernel_is_named_by_its_field(tmp_path, field, file, line):
    found = planted(tmp_path, file, line, " ^ 1")
    assert (found.stage, found.field) == (file.split("/")[0], field)


def faulty(tmp_path, file, line, fault):
    firmware = shutil.copytree(FIRMWARE, tmp_path / "firmware")
    path = firmware / "monitor" / file
    assert path.read_text().count(line) == 1
    path.write_text(path.read_text().replace(line, line + fault))
    return firmware


def planted(*fault):
    return stages.first_difference(open_recording("sim:sinus:5"), firmware=faulty(*fault))


def test_the_command_says_which_it_is(tmp_path):
    result = CliRunner().invoke(check.command, ["sim:sinus:3"])
    assert (result.exit_code, result.stdout) == (0, "sim:sinus:3: no difference\n")
    firmware = faulty(tmp_path, "classify/labeller.py", "beat.predicted = timing.predicted", " ^ 1")
    result = CliRunner().invoke(check.command, ["sim:sinus:5", "--firmware", str(firmware)])
    assert result.exit_code == 1
    assert re.fullmatch(
        r"sim:sinus:5: stage classify differs at sample \d+ of .* \(\d\.\d+ s into the input\) "
        r"in beat.predicted: the reference has \d+, the firmware \d+\n",
        result.stdout,
    )

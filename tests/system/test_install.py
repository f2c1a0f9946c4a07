"""The wheel carries everything, and works far from the checkout."""

import json
import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from cardiolet.errors import TargetError
from cardiolet.sim.interpreter import find_micropython

CHECKOUT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Runs Python beside the unpacked wheel, which comes before the checkout on its path."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=CHECKOUT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(folder / "site")}
        result = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    return folder, python


def test_the_wheel_runs_its_own_firmware(installed):
    folder, python = installed
    firmware = python("-c", "from cardiolet.paths import FIRMWARE; print(FIRMWARE)")
    assert Path(firmware.strip()).is_relative_to(folder.resolve())
    python("-m", "cardiolet", "run", "sim:sinus:20", "--out", "out")
    assert json.loads((folder / "out/sinus_20.summary.json").read_text())[
        "mean_hr"
    ] == pytest.approx(72, abs=3)


def test_the_wheel_compiles_what_flash_copies_to_a_board(installed):
    script = (
        "from cardiolet.device.boards import known_boards\n"
        "from cardiolet.device.bundle import build_bundle\n"
        "print(*build_bundle(known_boards()['pico']))"
    )
    assert {"main.py", "cardiolet/monitor/pipeline.mpy"} <= set(installed[1]("-c", script).split())


def test_the_wheel_holds_every_file_of_the_package_and_the_device(installed):
    site = installed[0] / "site" / "cardiolet"
    for source, copy in (
        ("host/cardiolet", "."),
        ("firmware", "_device/firmware"),
        ("boards", "_device/boards"),
    ):
        files = (path for path in (CHECKOUT / source).rglob("*") if path.is_file())
        names = [
            path.relative_to(CHECKOUT / source) for path in files if "__pycache__" not in path.parts
        ]
        assert names
        assert [name for name in names if not (site / copy / name).is_file()] == []


def test_a_platform_without_the_micropython_wheel_is_told_what_to_install(tmp_path, monkeypatch):
    monkeypatch.delenv("CARDIOLET_MICROPYTHON", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path))
    with pytest.raises(TargetError, match=r"unix port .* on PATH"):
        find_micropython()

"""A pytest plugin for testing a change to the firmware.

Put `pytest_plugins = ["cardiolet.testing"]` in conftest.py, and ask for the `monitor` fixture.
"""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import pytest

import cardiolet


def pytest_addoption(parser: pytest.Parser) -> None:
    text = "the firmware folder that the `monitor` fixture runs (default: the installed one)"
    parser.addoption("--firmware", type=Path, metavar="DIR", help=text)
    parser.addini("cardiolet_firmware", text)


@pytest.fixture(scope="session")
def monitor(pytestconfig: pytest.Config) -> Callable[..., "cardiolet.Analysis"]:
    """`monitor("sim:vt")`, `monitor(path)` or `monitor(array, fs)`, on the firmware under test."""
    firmware = pytestconfig.getoption("firmware")
    if firmware:
        firmware = pytestconfig.invocation_params.dir / firmware
    elif configured := pytestconfig.getini("cardiolet_firmware"):
        firmware = pytestconfig.rootpath / configured

    def run(ecg: Any, fs: float | None = None, **options: Any) -> "cardiolet.Analysis":
        if isinstance(ecg, str | PathLike):
            return cardiolet.analyse_file(ecg, fs=fs, firmware=firmware, **options)
        if fs is None:
            raise TypeError("an array needs its sample rate: monitor(ecg, fs)")
        return cardiolet.analyse(ecg, fs, firmware=firmware, **options)

    return run

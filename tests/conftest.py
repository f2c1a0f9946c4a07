import os
import signal
from pathlib import Path
from uuid import uuid4

import pytest
from hypothesis import HealthCheck, settings

from cardiolet.paths import cache_folder
from cardiolet.sim.builds import is_set_up
from cardiolet.sim.interpreter import find_micropython

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A background job ignores Ctrl-C, and so would the programs that tests start and then interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def _forbid_skip(report):
    if os.environ.get("CI") == "true" and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"CI skips nothing. {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))


@pytest.fixture(autouse=True)
def _own_history(monkeypatch, tmp_path_factory):
    """No station that a test starts may touch the user's history, or see another test's."""
    monkeypatch.setenv("CARDIOLET_HISTORY", str(tmp_path_factory.getbasetemp() / uuid4().hex))


@pytest.fixture(scope="session")
def data():
    """The folder that holds mitdb and the other databases."""
    folder = os.environ.get("CARDIOLET_DATA")
    if not folder or not (Path(folder) / "mitdb").is_dir():
        pytest.skip("set CARDIOLET_DATA to a folder of databases (see `cardiolet fetch`)")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def micropython():
    """The path of the unix port."""
    return find_micropython()


@pytest.fixture(scope="session")
def micropython32():
    """The path of the unix port with the board's word size."""
    path = cache_folder("unix32") / "micropython32"
    if not path.exists():
        pytest.skip("run `cardiolet setup unix32` to test with 32-bit words")
    return path


@pytest.fixture(scope="session")
def emulator():
    """The folder of the emulated RP2040, for tests that use the target "rp2040"."""
    if not is_set_up():
        pytest.skip("run `cardiolet setup rp2040` to test on the emulated board")
    return cache_folder("rp2040")

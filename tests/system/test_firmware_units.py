"""Starts each tests/firmware/test_*.py under MicroPython, at both word sizes."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from cardiolet.paths import BOARDS, FIRMWARE

TESTS = Path(__file__).parents[1] / "firmware"
LIBRARY = Path(sys.prefix) / "micropython-lib"


@pytest.mark.parametrize("port", ["micropython", "micropython32"])
@pytest.mark.parametrize("module", sorted(path.stem for path in TESTS.glob("test_*.py")))
def test_firmware(module, port, request, tmp_path):
    assert (LIBRARY / "unittest.py").exists(), "run `python tests/install_unittest.py`"
    program = f"import unittest; unittest.main({module!r})"
    path = ":".join(map(str, (TESTS, FIRMWARE, BOARDS, LIBRARY, ".frozen")))
    done = subprocess.run(
        [request.getfixturevalue(port), "-X", "heapsize=4M", "-c", program],
        cwd=tmp_path,
        env=os.environ | {"MICROPYPATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=600,
    )
    # The exit status cannot be used: this unittest passes a bool, which some ports take as failure.
    passed = re.search(r"^Ran [1-9]\d* tests\n\nOK$", done.stdout, re.MULTILINE)
    assert passed, done.stdout + done.stderr

"""What the firmware finds by name as it runs, where a slip would show late or never."""

import ast
import os
import subprocess

import pytest

from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.paths import FIRMWARE

_LOAD_EACH = """
import sys
from bedside import overlays
import bedside.record.recorder, bedside.record.frozen, bedside.screen.screen, runtime.remote
resident = set(sys.modules)
chores = [value for value in overlays.__dict__.values() if type(value) is tuple]
for overlay in chores + [overlays.page(name) for name in overlays.PAGES]:
    module = overlays.load_overlay(overlay)
    assert overlay in chores or module.page, overlay
    left = [name for name in sys.modules if name not in resident and name.startswith("bedside")]
    assert left in ([], ["bedside.screen.pages"]), (overlay, left)
    print(" ".join(overlay[0] + "." + name for name in overlay[1].split()))
"""


@pytest.fixture(scope="module")
def overlaid(micropython):
    done = subprocess.run(
        [micropython, "-X", "heapsize=4M", "-c", _LOAD_EACH],
        env=os.environ | {"MICROPYPATH": str(FIRMWARE)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return set(done.stdout.split())


def test_every_overlay_loads_and_leaves_nothing_behind_and_every_page_is_one(overlaid):
    pages = (FIRMWARE / "bedside/screen/pages").glob("[!_]*.py")
    assert {f"bedside.screen.pages.{path.stem}" for path in pages} <= overlaid


def test_no_overlay_holds_native_code_which_an_esp32_would_never_free(overlaid):
    bundle = build_bundle(known_boards()["esp32"])
    architectures = {bundle[f"cardiolet/{name.replace('.', '/')}.mpy"][2] >> 2 for name in overlaid}
    assert architectures == {0}


def test_every_twin_is_a_kernel_of_the_pico_and_every_kernel_a_twin():
    """`twin` falls back on the portable kernel in silence."""
    wanted = {
        tuple(ast.literal_eval(argument) for argument in node.args)
        for path in FIRMWARE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "twin"
    }
    offered = {
        (path.stem, node.name)
        for name, path in known_boards()["pico"].sources.items()
        if name.endswith("_kernels.py")
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.FunctionDef)
    }
    assert wanted == offered != set()

"""The profiler, on programs and access patterns whose answers are known."""

import ast
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from cardiolet.cli import main
from cardiolet.device.boards import known_boards
from cardiolet.device.bundle import build_bundle
from cardiolet.errors import InputError
from cardiolet.paths import FIRMWARE
from cardiolet.profiling import headroom, report
from cardiolet.profiling.measure import profile_firmware
from cardiolet.profiling.readings import MISS_CYCLES
from cardiolet.provenance import firmware_hash
from cardiolet.sim import emulator as emulator_package
from cardiolet.sim.emulator import emulate, serial_port
from cardiolet.sim.patient import simulate
from cardiolet.sim.rig import Rig

pytestmark = pytest.mark.usefixtures("emulator")

SINUS = simulate("sinus:3").recording
KB = 1024

# A stage of known cost. Each turn of the assembly loop takes three cycles, and each tuple 48 bytes.
PLANTED = """
@micropython.asm_thumb
def _spin(r0):
    label(again)
    sub(r0, 1)
    bne(again)


@micropython.viper
def _add_up(count: int) -> int:
    total = 0
    for index in range(count):
        total += index
    return total


def _planted(block):
    _spin(100_000)
    _add_up(10)
    _add_up(10)
    for count in range(200):
        litter = (count, count, count, count, count, count, count, count, count)  # The hot line.
    if block.now == 27 * 20:
        _spin(2_000_000)


_build = Monitor.__init__


def _build_with_plant(self, *arguments):
    _build(self, *arguments)
    self.stages.append(("planted", _planted))


Monitor.__init__ = _build_with_plant
"""


def profile(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["profile", *map(str, arguments)])
    return ended.value.code


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """The folder of a profile of that stage: firmware/, profile.json, trace.json and plot.png."""
    folder = tmp_path_factory.mktemp("planted")
    pipeline = shutil.copytree(FIRMWARE, folder / "firmware") / "monitor" / "pipeline.py"
    pipeline.write_text(pipeline.read_text() + PLANTED)
    options = [
        "--firmware",
        folder / "firmware",
        "--set",
        "mains=50",
        "--plot",
        folder / "plot.png",
    ]
    options += ["--json", folder / "profile.json", "--trace", folder / "trace.json"]
    assert profile("sim:sinus", "--to", "3", *options) == 0
    return folder


@pytest.fixture(scope="module")
def summary(planted):
    return json.loads((planted / "profile.json").read_text())


@pytest.fixture(scope="module")
def plain():
    return profile_firmware(SINUS)


@pytest.mark.parametrize(
    ("offsets", "misses"),
    [
        ([0, 1, 4, 7], 1),
        ([7, 8], 2),
        ([*range(0, 16 * KB, 4)] * 3, 2048),  # It fits.
        ([*range(0, 24 * KB, 8)] * 3, 3 * 3072),  # Each line is evicted just before it is needed.
        ([0, 8 * KB] * 10, 2),  # One set has two ways,
        ([0, 8 * KB, 16 * KB] * 10, 30),  # but not three,
        ([0, 8 * KB, 0, 16 * KB] * 10, 21),  # and keeps the line that is used most lately.
        ([0, 8, "flush", 0, 8, 0], 4),
    ],
)
def test_the_flash_cache_misses_as_a_two_way_cache_of_8_byte_lines_does(offsets, misses):
    module = Path(emulator_package.__file__).with_name("flash_cache.mjs").as_uri()
    script = f"""
        import {{ flush, read }} from '{module}';
        flush();
        let stalled = 0;
        for (const at of {json.dumps(offsets)}) at === 'flush' ? flush() : (stalled += read(at));
        console.log(stalled);"""
    node = ["node", "--input-type=module"]
    said = subprocess.run(node, input=script, capture_output=True, text=True, check=True).stdout
    assert int(said) == misses * MISS_CYCLES == misses * 56


@pytest.mark.parametrize("flash_cache", [True, False])
def test_the_core_stalls_for_each_miss_and_a_flash_write_empties_the_cache(flash_cache):
    program = """
import machine, micropython
@micropython.viper
def sweep(size: int) -> object:  # Compiled on the board, so it runs from RAM.
    flash, cache, cycles = ptr32(0x101f0000), ptr32(0x14000000), ptr32(int(0x4007) << 16)
    cache[3] = 0
    cache[4] = 0
    began = cycles[0]
    for at in range(size >> 2):
        began += flash[at] & 0
    spent, hits, accesses = cycles[0] - began, cache[3], cache[4]
    return spent, accesses, accesses - hits
machine.disable_irq()
cold, warm = sweep(2048), sweep(2048)
machine.enable_irq(0)
with open("file", "w") as file:
    file.write("x")
machine.disable_irq()
flushed = sweep(2048)
machine.enable_irq(0)
print("=", (cold, warm, flushed))
"""
    with emulate(Rig(SINUS), {"main.py": program.encode()}, flash_cache=flash_cache) as board:
        said = b""
        while not said.endswith(b">>> "):
            said += board.receive()
    cold, warm, flushed = ast.literal_eval(said.partition(b"= ")[2].splitlines()[0].decode())
    assert (
        cold == flushed == (warm[0] + 256 * 56 * flash_cache, 512 * flash_cache, 256 * flash_cache)
    )
    assert warm[1:] == (512 * flash_cache, 0)


def test_no_cycle_is_counted_twice_or_left_out(summary):
    total = summary["cycles_per_second"]
    assert total == sum(summary["stages"].values())
    assert 0.999 * total < sum(summary["functions"].values()) <= total + 1
    assert summary["cpu_percent"] == pytest.approx(total / 1.25e6, abs=0.001)
    details = summary["function_details"]
    in_machine_code = sum(
        cycles
        for name, cycles in summary["functions"].items()
        if details[name]["kind"] == "assembly"
    )
    assert (
        sum(own["cycles"] for own in summary["runtime_functions"].values())
        < total - in_machine_code
    )
    stalls = sum(detail["stall_cycles"] for detail in details.values())
    assert summary["flash_stall_percent"] == pytest.approx(stalls / 1.25e6, abs=0.002)
    assert sum(detail["bytes"] for detail in details.values()) == pytest.approx(
        summary["allocated_bytes_per_second"], rel=0.001
    )
    assert {"capture", "acquire", "detect", "alarm", "link", "loop"} <= set(summary["stages"])
    assert summary["stage_bytes_per_second"]["condition"] == summary["dropped_samples"] == 0


def test_each_kind_of_function_gets_its_own_cycles_calls_and_bytes(summary):
    blocks_per_second = 40 / 3
    spin, add_up, stage = (
        summary["function_details"][f"monitor.pipeline.{name}"]
        for name in ("_spin", "_add_up", "_planted")
    )
    assert (spin["kind"], add_up["kind"], stage["kind"]) == ("assembly", "viper", "bytecode")
    assert (spin["calls"], add_up["calls"], stage["calls"]) == (13.67, 26.67, 13.33)
    unstalled = summary["functions"]["monitor.pipeline._spin"] - spin["stall_cycles"]
    assert unstalled == pytest.approx(3 * (100_000 * blocks_per_second + 2_000_000 / 3), rel=1e-4)
    assert stage["bytes"] == summary["stage_bytes_per_second"]["planted"] == 200 * 48 * 40 / 3
    assert summary["stages"]["planted"] > unstalled
    assert summary["runtime_functions"]["mp_obj_new_tuple"]["calls"] > 200 * blocks_per_second


def test_the_hottest_line_is_named(planted, summary):
    file, line = next(iter(summary["lines"])).split(":")
    lines = (planted / "firmware" / file).read_text().splitlines()
    assert lines[int(line) - 1].endswith("# The hot line.")
    assert next(iter(summary["line_bytes"].items())) == (f"{file}:{line}", 200 * 48 * 40 // 3)


def test_the_worst_block_is_found_with_what_ran_in_it(summary):
    block = summary["worst_block"]
    assert block["t"] == 1.425
    assert sum(block["stages"].values()) / 125e3 == pytest.approx(
        summary["worst_block_ms"], abs=0.01
    )
    name, cycles = next(iter(block["functions"].items()))
    assert (name, cycles) == ("monitor.pipeline._spin", pytest.approx(6_300_000, rel=1e-3))


def test_the_trace_s_calls_nest_and_take_their_time(planted):
    events = json.loads((planted / "trace.json").read_text())["traceEvents"]
    calls, ends = [event for event in events if event["ph"] == "X"], []
    for call in calls:
        while ends and ends[-1] <= call["ts"]:
            ends.pop()
        assert not ends or call["ts"] + call["dur"] <= ends[-1], call
        ends.append(call["ts"] + call["dur"])
    spins = [call for call in calls if call["name"] == "monitor.pipeline._spin"]
    assert (len(spins), spins[0]["cat"]) == (41, "planted")
    assert np.median([call["dur"] for call in spins]) == pytest.approx(2400, rel=0.01)
    assert (planted / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_profile_says_what_it_was_made_with(planted, summary):
    assert summary["firmware_hash"] == firmware_hash(planted / "firmware")
    assert (summary["settings"], summary["record_names"]) == ({"mains": 50}, [summary["input"]])


def test_compare_shows_what_moved_and_fails_past_its_budget(planted, plain, tmp_path, capsys):
    (earlier := tmp_path / "earlier.json").write_text(json.dumps(plain.summary))
    assert not report.past_budget(plain.summary, plain.summary, 0)
    options = ["--firmware", planted / "firmware", "--compare", earlier, "--budget", "5"]
    assert profile("sim:sinus", "--to", "3", *options) == 1
    said = capsys.readouterr()
    rows = {line.split()[0]: line for line in said.out.splitlines() if line.strip()}
    assert rows["planted"].split()[-1] == rows["pipeline._spin"].split()[-1] == "new"
    assert "past the budget of 5 %: cycles_per_second went from" in said.err
    assert "heap_bytes" not in said.err


def test_the_lowest_clock_is_worked_out_and_an_overrun_exits_1(capsys):
    steady, burst = np.full(100, 750_000), np.array([0] * 99 + [12_000_000])
    assert headroom.lowest_mhz(steady, 10e6) == 10
    assert headroom.lowest_mhz(burst, 1.6e6) == 21  # At 20 MHz it is seven blocks behind.
    heavy = "sim:vt:8,rate=300,leads=3,muscle=200,motion=500"
    assert profile(heavy, "--mhz", "18", "--worst-block") == 1
    said = capsys.readouterr()
    assert "overrun: " in said.err and "The worst block, at" in said.out
    assert profile("sim:sinus", "--to", "1", "--mhz", "17") == 2
    assert "cannot make a clock of 17 MHz" in capsys.readouterr().err


def test_without_the_cache_only_the_stalls_are_gone(plain):
    summary = profile_firmware(SINUS, flash_cache=False).summary
    unstalled = plain.summary["cpu_percent"] - plain.summary["flash_stall_percent"]
    assert summary["flash_stall_percent"] == 0 < plain.summary["flash_stall_percent"]
    assert summary["cpu_percent"] == pytest.approx(unstalled, rel=0.01)


def test_a_profile_repeats_exactly_and_can_leave_out_the_start(plain):
    late = profile_firmware(SINUS, from_seconds=1.5)
    assert list(late.cycles["detect"]) == list(plain.cycles["detect"][20:])
    assert late.summary["seconds"] == 1.5
    with pytest.raises(InputError, match="ends at 3 s"):
        profile_firmware(SINUS, from_seconds=3)


def test_a_serial_board_s_own_timers_and_counters_agree_with_the_model(
    plain, tmp_path, monkeypatch
):
    monkeypatch.setenv("CARDIOLET_TIMEOUT", "400")
    files = build_bundle(known_boards()["pico"])
    del files["main.py"]
    with emulate(Rig(SINUS), files, real_time=True) as board, serial_port(board) as port:
        options = ["--target", port, "--check-model", "--json", tmp_path / "board.json"]
        assert profile("sim:sinus:3", *options) == 0
    summary = json.loads((tmp_path / "board.json").read_text())
    assert summary["model_check"]["board"]["cycles_per_miss"] == pytest.approx(56, rel=0.1)
    assert 80 < summary["flash_hit_percent"] < 100
    for stage in ("detect", "classify"):
        assert summary["stages"][stage] == pytest.approx(plain.summary["stages"][stage], rel=0.15)


def test_the_estimated_current_follows_the_load_the_clock_and_the_display():
    idle = headroom.estimate_current(125, 0, False)
    assert (idle["pico_ma"], idle["total_ma"], idle["battery_hours"]) == (19, 24, 60)
    assert headroom.estimate_current(125, 50, True)["total_ma"] == 24 + 5 + 40
    assert headroom.estimate_current(48, 30, False)["total_ma"] < idle["total_ma"]

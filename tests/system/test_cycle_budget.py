"""No stage may grow by more than a tenth unnoticed. Run this file to record a new baseline."""

import json
from pathlib import Path

from cardiolet.profiling.measure import profile_firmware
from cardiolet.sim.patient import simulate

BASELINE = Path(__file__).with_name("cycle_baseline.json")
SCENARIO = "sinus:15,leads=3,seed=1+pvc:10"
GROWTH = 1.10


def measure():
    summary = profile_firmware(simulate(SCENARIO).recording).summary
    return summary["stages"] | {"heap_bytes": summary["heap_bytes"]}


def grown(now, baseline):
    return {
        name: f"{baseline.get(name, 0):,} -> {value:,}"
        for name, value in now.items()
        if value > GROWTH * baseline.get(name, 0)
    }


def test_no_stage_has_grown(emulator):
    growth = grown(measure(), json.loads(BASELINE.read_text()))
    assert not growth, "if this is worth it, run `python tests/system/test_cycle_budget.py`"


def test_growth_and_new_stages_are_noticed():
    assert set(grown({"a": 110, "b": 111, "c": 1}, {"a": 100, "b": 100})) == {"b", "c"}


if __name__ == "__main__":
    BASELINE.write_text(json.dumps(measure(), indent=1) + "\n")
    print(BASELINE.read_text())

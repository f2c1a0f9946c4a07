"""The models as firmware modules: their features' names, their weights and what made them."""

import runpy
import subprocess
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from cardiolet.paths import FIRMWARE
from cardiolet.training.perceptron import Model

Record = tuple[str, str]
"""A database and a record's name. For the simulator, "sim" and a seed or scenario."""

_BYTES_PER_LINE = 22
_WIDTH = 100


def model_path(firmware: Path, model: str) -> Path:
    return firmware / "monitor" / "models" / f"{model}.py"


@cache
def feature_names(model: str) -> tuple[str, ...]:
    """In the order in which the firmware lays them out."""
    return runpy.run_path(str(model_path(FIRMWARE, "feature_names")))[model.upper()]


def feature_index(model: str, name: str) -> int:
    return feature_names(model).index(name)


def write(path: Path, model: Model, purpose: str, records: Iterable[Record], seed: int = 0) -> None:
    """Write a model as a module. Its docstring, which takes no heap, says where it came from."""
    lines = [f'"""{purpose}', "", "Written by `make train`. Do not edit.", ""]
    lines += [f"Commit: {_commit()}", f"Seed: {seed}", "Records:", *_listed(records)]
    lines += ['"""', "", "LAYERS = ("]
    for inputs, neurons in model:
        lines += ["    (", f"        {inputs},"]
        for at in range(0, len(neurons), _BYTES_PER_LINE):
            escaped = "".join(f"\\x{byte:02x}" for byte in neurons[at : at + _BYTES_PER_LINE])
            lines.append(f'        b"{escaped}"')
        lines[-1] += ","
        lines.append("    ),")
    path.write_text("\n".join([*lines, ")", ""]))


def _listed(records: Iterable[Record]) -> list[str]:
    names: defaultdict[str, set[str]] = defaultdict(set)
    for database, record in records:
        names[database].add(Path(record).name)
    lines = []
    for database, own in sorted(names.items()):
        listed = "the simulator's patients" if database == "sim" else " ".join(sorted(own))
        lines += textwrap.wrap(
            f"{database}: {listed}", _WIDTH, initial_indent="    ", subsequent_indent=" " * 8
        )
    return lines


def _commit() -> str:
    """Models that a run has already rewritten do not count as changes."""

    def git(*arguments: str) -> str:
        command = ["git", "-C", str(FIRMWARE.parent), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    try:
        git("ls-files", "--error-unmatch", "firmware/monitor/network.py")
        commit = git("rev-parse", "--short", "HEAD")
        changed = git("status", "--porcelain", "--", "firmware", "host", ":!*/models/*")
    except (OSError, subprocess.CalledProcessError):
        return "unknown; not made in a git checkout"
    return f"{commit}, with changes that were not yet committed" if changed else commit

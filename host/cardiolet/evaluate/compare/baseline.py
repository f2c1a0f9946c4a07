"""The earlier result, and whether it can fairly be compared with this one."""

import json
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cardiolet.errors import InputError
from cardiolet.evaluate.figures import Figures
from cardiolet.evaluate.run_log import RunLog

Results = dict[str, Any]

VERSION = 1

_NAMED = 4


@dataclass(frozen=True)
class Baseline:
    path: Path
    results: Results
    figures: Figures
    log: RunLog

    def check_inputs(self, log: RunLog) -> None:
        """Records of the same names may yet be of another database, or annotated anew."""
        earlier = self.log.checksums
        if other := [name for name, now in log.checksums.items() if earlier.get(name, now) != now]:
            raise _unlike(self.path, f"the signal or annotations of {_some(other)} were different")


def read_baseline(path: Path, asked: Results, figures: Callable[[Results], Figures]) -> Baseline:
    """The firmware and its settings are what is on trial. All else must be as it was."""
    try:
        results = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        results = None
    if not isinstance(results, dict) or not {"version", "task", "gain"} <= results.keys():
        raise InputError(f"{path} is not a result of `cardiolet evaluate --json`")
    if results["version"] != VERSION:
        raise InputError(f"{path} is of version {results['version']}; this reads {VERSION}")
    for option in ("task", "leads", "gain"):
        if results.get(option) != asked[option]:
            then, now = (_option(option, each.get(option)) for each in (results, asked))
            raise _unlike(path, f"it was made with {then}, and this run has {now}")
    try:
        if results.get("failed"):
            raise _unlike(path, f"it is incomplete: {_some(results['failed'])} failed")
        _check_records(path, results, asked)
        baseline = Baseline(path, results, figures(results), RunLog.from_json(results))
        for figure in baseline.figures.values():
            _ = figure.value
        for name in baseline.log.marks:
            baseline.log.marks_of(name)
    except (LookupError, TypeError, ValueError, AttributeError, zlib.error):
        raise InputError(
            f"{path} lacks this task's counts by record: it is damaged, or from an older "
            "Cardiolet. Make it again, with --firmware naming the firmware of that time"
        ) from None
    return baseline


def _check_records(path: Path, results: Results, asked: Results) -> None:
    then, now = set(results.get("record_names") or results["records"]), set(asked["record_names"])
    faults = [f"it lacks {_some(now - then)}"] if now - then else []
    faults += [f"this run lacks {_some(then - now)}"] if then - now else []
    if faults:
        raise _unlike(path, f"the records differ: {', and '.join(faults)}")


def _unlike(path: Path, reason: str) -> InputError:
    return InputError(f"cannot compare with {path}: {reason}")


def _option(name: str, value: object) -> str:
    return f"no --{name}" if value is None else f"--{name} {value}"


def _some(names: Iterable[str]) -> str:
    listed = sorted(names)
    rest = f" and {len(listed) - _NAMED} more" if len(listed) > _NAMED else ""
    return ", ".join(listed[:_NAMED]) + rest

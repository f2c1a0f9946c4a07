"""Wave marks by cross-validation: each record meets models that were fitted without it."""

from functools import partial
from pathlib import Path
from shutil import copytree
from tempfile import TemporaryDirectory
from typing import Any

from cardiolet.evaluate.request import Request
from cardiolet.evaluate.training import waves
from cardiolet.evaluate.wave_scores import by_record, measure_record, summarise
from cardiolet.paths import FIRMWARE

_FOLDS = 5


def evaluate(request: Request) -> dict[str, Any]:
    examples = waves.gather(request.jobs)
    records = {}
    with TemporaryDirectory() as folder:
        firmware = Path(copytree(FIRMWARE, Path(folder) / "firmware"))
        for fold in range(min(_FOLDS, len(request.records))):
            names = request.records[fold::_FOLDS]
            waves.install(firmware, examples, {Path(name).name for name in names})
            errors = request.map(partial(measure_record, request, firmware=firmware), names)
            records.update(zip(names, errors, strict=True))
    return {"gross": summarise("Each unseen", records), "records": by_record(records)}

"""Wave marks by cross-validation: each record meets models that were fitted without it."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from shutil import copytree
from tempfile import TemporaryDirectory
from typing import Any
from zlib import crc32

from cardiolet.evaluate.request import Request
from cardiolet.evaluate.wave_scores import by_record, figures, measure_record, summarise
from cardiolet.training import waves

__all__ = ["evaluate", "figures"]

_FOLDS = 4


def evaluate(request: Request) -> dict[str, Any]:
    examples = waves.gather(request.jobs)
    records = {}
    with TemporaryDirectory() as folder:
        firmware = Path(copytree(request.firmware, Path(folder) / "firmware"))
        for fold in range(_FOLDS):
            names = [name for name in request.records if _fold(name) == fold]
            if not names:
                continue
            waves.install(
                firmware, [(name, each) for name, each in examples if _fold(name) != fold]
            )
            errors = request.map(
                partial(measure_record, replace(request, firmware=firmware)), names
            )
            records.update(zip(names, errors, strict=True))
    return {"gross": summarise("Each unseen", records), "records": by_record(records)}


def _fold(record: str) -> int:
    return crc32(Path(record).name.encode()) % _FOLDS

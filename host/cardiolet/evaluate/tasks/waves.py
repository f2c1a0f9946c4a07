"""Wave marks against those of qtdb or ludb, with the models as they are."""

from functools import partial
from pathlib import Path
from typing import Any

from cardiolet.evaluate.request import Request
from cardiolet.evaluate.split import may_fit
from cardiolet.evaluate.wave_scores import by_record, figures, measure_record, summarise

__all__ = ["evaluate", "figures"]


def evaluate(request: Request) -> dict[str, Any]:
    errors = request.map(partial(measure_record, request), request.records)
    records = dict(zip(request.records, errors, strict=True))
    fitted = {name: each for name, each in records.items() if may_fit(Path(name).name)}
    unfitted = {name: each for name, each in records.items() if name not in fitted}
    results = {"gross": summarise("All", records)}
    if fitted and unfitted:
        results["fitted"] = summarise("Open to fitting", fitted)
        results["unfitted"] = summarise("Excerpts of DS2, never fitted to", unfitted)
    return results | {"records": by_record(records)}

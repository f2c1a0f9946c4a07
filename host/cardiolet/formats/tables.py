"""Rows as a pandas DataFrame, or as columns of numpy arrays where pandas is not installed."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

Table = Any
"""Either way, `table["t"]` is a column."""


def make_table(columns: Iterable[str], rows: Sequence[Mapping[str, Any]]) -> Table:
    """A missing number is NaN."""
    table = {name: _column([row.get(name) for row in rows]) for name in dict.fromkeys(columns)}
    try:
        import pandas
    except ImportError:
        return table
    return pandas.DataFrame(table)


def _column(values: list[Any]) -> np.ndarray:
    kinds = {type(value) for value in values}
    if kinds in ({int}, {bool}):
        return np.array(values)
    if kinds <= {int, float, type(None)}:
        return np.array(values, float)
    return np.fromiter(values, object, len(values))

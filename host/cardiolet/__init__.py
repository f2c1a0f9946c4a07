"""Simulate, check and talk to the Cardiolet ECG monitor. Not a certified medical device.

The names here are the Python API, which docs/api.md describes. Every other module may change.
"""

from typing import TYPE_CHECKING, Any

from cardiolet.errors import CardioletError, InputError, TargetError

if TYPE_CHECKING:
    from cardiolet.api import Alarm, Analysis, Beat, Stages, analyse, analyse_file, score, stream

__all__ = [
    "Alarm",
    "Analysis",
    "Beat",
    "CardioletError",
    "InputError",
    "Stages",
    "TargetError",
    "analyse",
    "analyse_file",
    "score",
    "stream",
]


def __getattr__(name: str) -> Any:
    """Load numpy only for those who use the API, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from cardiolet import api

    return getattr(api, name)

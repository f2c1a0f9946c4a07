"""The columns of `spec.conditions` that a board needs. A condition's rank indexes each."""

from micropython import const

import spec

STATUS = const(0)  # Reported and logged, with no lamp or tone.
LOW = const(1)
MEDIUM = const(2)
HIGH = const(3)
PRIORITY_NAMES = ("status", "low", "medium", "high")

_GROUP_NAMES = ("fast", "slow", "pvc_rate", "pvc_run", "signal")
GROUPS = const(31)  # A bit for each.
GATED = const(32)
TECHNICAL = const(64)

RANKS: dict[str, int] = {}
PRIORITY = bytearray()
FLAGS = bytearray()
STRIP_S = bytearray()


def _keep(
    name: str,
    priority: str,
    title: str,
    groups: str = "",
    gated: bool = False,
    technical: bool = False,
    strips: tuple = (0, 0),
    **words: str,
) -> None:
    RANKS[name] = len(RANKS)
    PRIORITY.append(PRIORITY_NAMES.index(priority))
    flags = GATED * gated | TECHNICAL * technical
    for group in groups.split():
        flags |= 1 << _GROUP_NAMES.index(group)
    FLAGS.append(flags)
    STRIP_S.append(strips[0])


spec.read("conditions", _keep)

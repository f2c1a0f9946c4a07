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
LINGER_S = bytearray()
SETTLE_S = bytearray()
SWITCHES: dict[str, str] = {}  # By name, for the alarms that have one.


def _keep(
    name: str,
    priority: str,
    title: str,
    groups: str = "",
    gated: bool = False,
    technical: bool = False,
    strips: tuple = (0, 0),
    linger_s: int = 0,
    settle_s: int = 15,
    switch: str = "",
    **words: str,
) -> None:
    RANKS[name] = len(RANKS)
    PRIORITY.append(PRIORITY_NAMES.index(priority))
    flags = GATED * gated | TECHNICAL * technical
    for group in groups.split():
        flags |= 1 << _GROUP_NAMES.index(group)
    FLAGS.append(flags)
    STRIP_S.append(strips[0])
    LINGER_S.append(linger_s)
    SETTLE_S.append(settle_s)
    if switch:
        SWITCHES[name] = switch


def by_urgency(names: "dict | list | tuple") -> list:
    return sorted(names, key=RANKS.__getitem__, reverse=True)


spec.read("conditions", _keep)

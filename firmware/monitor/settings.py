"""The values of `spec.settings`, and their checks."""

from micropython import const

import spec

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

STRIPS_PREFIX = "strips_"
RATE_LIMITS = (("hr_low", "hr_high"), ("extreme_brady", "extreme_tachy"))  # Low, high.
ALL_STRIPS = const(61)  # As `spec.conditions.ALL`.

# Name: (default, allowed). A range is (lowest, highest); a list gives the only choices.
TABLE: dict[str, tuple] = {}


def _keep_setting(key: str, default: object, allowed: object, title: str, **words: object) -> None:
    TABLE[key] = default, allowed


def _keep_strips(name: str, *_: str, strips: "tuple | None" = None, **words: object) -> None:
    if strips:
        TABLE[STRIPS_PREFIX + name] = strips[1], (0, ALL_STRIPS)


spec.read("settings", _keep_setting)
spec.read("conditions", _keep_strips)


class Settings:
    """The current values, as attributes. Stages read them as they go, so a change acts at once."""

    if TYPE_CHECKING:

        def __getattr__(self, key: str) -> "Any": ...

    def __init__(self, values: dict | None = None) -> None:
        for key, (default, _) in TABLE.items():
            setattr(self, key, default)
        for key, value in (values or {}).items():
            setattr(self, key, _checked(key, value))
        self._check_order(RATE_LIMITS[0])  # Files may have equal extreme limits, and must open.

    def set(self, key: str, value: object) -> None:
        """Change one setting, or raise ValueError and change nothing. Numbers may be text."""
        value = _checked(key, value)
        for pair in RATE_LIMITS:
            if key in pair:
                self._check_order(pair, {key: value})
        setattr(self, key, value)

    def _check_order(self, pair: tuple, changes: "dict | None" = None) -> None:
        low, high = ((changes or {}).get(key, getattr(self, key)) for key in pair)
        if low >= high:
            raise ValueError("%s (%d) must be below %s (%d)" % (pair[0], low, pair[1], high))

    def lead_name(self, channel: int) -> str:
        """Any lead but the two limb leads is taken for a chest lead."""
        if channel in (self.lead_ii, self.lead_i):
            return "II" if channel == self.lead_ii else "I"
        others_before = sum(other not in (self.lead_i, self.lead_ii) for other in range(channel))
        return "V" + "'" * others_before

    def values(self) -> dict:
        """Every setting, in the form that the constructor takes."""
        return {key: getattr(self, key) for key in TABLE}


def _checked(key: str, value: object) -> object:
    if key not in TABLE:
        raise ValueError("unknown setting %r; there are %s" % (key, ", ".join(sorted(TABLE))))
    default, allowed = TABLE[key]
    if isinstance(value, str) and isinstance(default, int):
        try:
            value = int(value)
        except ValueError:
            pass  # Refused below, with the range.
    if isinstance(allowed, list):
        valid = type(value) is type(default) and value in allowed
        wanted = " or ".join(str(choice) for choice in allowed)
    else:
        valid = type(value) is int and allowed[0] <= value <= allowed[1]
        wanted = "a whole number from %d to %d" % allowed
    if not valid:
        raise ValueError("%s must be %s, not %r" % (key, wanted, value))
    return value

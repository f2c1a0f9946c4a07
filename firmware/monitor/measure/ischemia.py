"""Grades of ST deviation, the derived limb leads, and the weighted ischemia index."""

from micropython import const

GRADES = ("none", "mild", "moderate", "severe")
_GRADE_UV = const(100)
_I_WEIGHT = const(2)
_II_WEIGHT = const(3)
_CHEST_WEIGHT = const(2)
_OTHER_POINTS = const(12)  # QT, QTc, PVCs and the P wave give up to 3 each.


def grade(uv: int) -> int:
    return min(3, abs(uv) // _GRADE_UV)


def summarise(levels_uv: list, lead_i: int, lead_ii: int, other_points: int) -> dict:
    """The fields of an `ischemia` event. A level is None unless it is valid."""
    fields: dict = {"iii_uv": None, "avr_uv": None, "avl_uv": None, "avf_uv": None}
    i = ii = None
    points = weights = 0
    for lead, uv in enumerate(levels_uv):
        weight = _CHEST_WEIGHT
        if lead == lead_i:
            i, weight = uv, _I_WEIGHT
        elif lead == lead_ii:
            ii, weight = uv, _II_WEIGHT
        if uv is not None:
            points += weight * grade(uv)
            weights += weight
    if i is not None and ii is not None:
        iii, avl, avf = ii - i, i - (ii >> 1), ii - (i >> 1)
        fields.update(iii_uv=iii, avr_uv=-(i + ii >> 1), avl_uv=avl, avf_uv=avf)
        points += grade(iii) + grade(avl) + grade(avf)  # These weigh 1, and aVR nothing.
        weights += 3
    fields["st_points"] = points if weights else None
    fields["index"] = (
        100 * (points + other_points) // (3 * weights + _OTHER_POINTS) if weights else None
    )
    return fields

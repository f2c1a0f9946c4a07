"""The beats and alarms that differ between two runs of a record."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from cardiolet.evaluate.run_log import Mark, RunLog
from cardiolet.evaluate.timeline import MATCH_SECONDS

_SAME_ALARM_SECONDS = 3.0
_ABSENT = "none"


class Difference(NamedTuple):
    t: float
    before: str | None
    after: str | None

    @property
    def is_beat(self) -> bool:
        return is_beat(self.before or self.after or "")


def is_beat(label: str) -> bool:
    return len(label) == 1


def changed_records(before: RunLog, after: RunLog) -> dict[str, list[Difference]]:
    """Those with most differences first."""
    found = {
        name: differences(before.marks_of(name), after.marks_of(name))
        for name, packed in after.marks.items()
        if before.marks.get(name, packed) != packed
    }
    return {
        name: found[name] for name in sorted(found, key=lambda n: -len(found[n])) if found[name]
    }


def differences(before: list[Mark], after: list[Mark]) -> list[Difference]:
    """A beat or an alarm that has only moved a little is the same."""
    kinds: dict[str, tuple[list[Mark], list[Mark]]] = defaultdict(lambda: ([], []))
    for side, marks in enumerate((before, after)):
        for mark in marks:
            kinds["" if is_beat(mark[1]) else mark[1]][side].append(mark)
    found = []
    for alarm, (old, new) in kinds.items():
        window, at = _SAME_ALARM_SECONDS if alarm else MATCH_SECONDS, 0
        for t, label in old:
            first = bisect_left(new, (t - window, ""), at)
            found += [Difference(when, None, added) for when, added in new[at:first]]
            is_matched = first < len(new) and new[first][0] <= t + window
            if not is_matched or new[first][1] != label:
                found.append(Difference(t, label, new[first][1] if is_matched else None))
            at = first + is_matched
        found += [Difference(when, None, added) for when, added in new[at:]]
    return sorted(found, key=lambda difference: difference.t)


def in_words(found: Iterable[Difference], most: int = 3) -> str:
    """
    >>> in_words([Difference(1, "V", "N"), Difference(2, "V", "N"), Difference(3, None, "afib")])
    'V to N 2, none to afib 1'
    """
    counts = Counter(f"{each.before or _ABSENT} to {each.after or _ABSENT}" for each in found)
    words = [f"{kind} {count}" for kind, count in counts.most_common(most)]
    rest = counts.total() - sum(count for _, count in counts.most_common(most))
    return ", ".join(words + ([f"others {rest}"] if rest else []))

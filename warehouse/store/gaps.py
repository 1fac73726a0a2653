"""Tell a hole in a history from weekends, closures and the pauses of slow demand."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from math import exp, lgamma

Gap = tuple[date, date]

# Easter and other public holidays close a business for less than a working week.
_FEWEST_MISSED = {"day": 5, "week": 1, "month": 1}
_YEAR_END = ((12, 20), (1, 6))
# How far a yearly closure may move, as the lunar new year does.
_DRIFT_DAYS = 21
# The accepted chance that the pauses of a thin history alone make a gap.
_CHANCE = 0.01
_FEWEST_DATES = 5


def gaps(days: Sequence[date], period: str) -> list[Gap]:
    """The dates on either side of each gap in `days`, which are sorted and have rows."""
    if len(days) < _FEWEST_DATES:
        return []
    weekdays = Counter(day.weekday() for day in days)
    usual = {weekday for weekday, n in weekdays.items() if 2 * n >= max(weekdays.values())}
    missed = {pair: n for pair in pairwise(days) if (n := _missed(*pair, period, usual))}
    total = sum(missed.values())
    long = [gap for gap, n in missed.items() if n >= _FEWEST_MISSED[period]]
    return [
        gap
        for gap in long
        if len(days) * _chance(missed[gap], total - missed[gap], len(days) - 2) < _CHANCE
        and not any(_a_year_apart(gap, other) for other in missed)
    ]


def _chance(pause: int, empty: int, filled: int) -> float:
    """That of so long a pause, if the rest of the history has these empty and filled periods."""
    if not empty:
        return 0.0
    known = empty + filled
    return exp(lgamma(empty + pause) - lgamma(empty) - lgamma(known + pause) + lgamma(known))


def _missed(before: date, after: date, period: str, weekdays: set[int]) -> int:
    """The periods between two dates in which rows are to be expected."""
    if period == "month":
        return max(12 * (after.year - before.year) + after.month - before.month - 1, 0)
    step = 7 if period == "week" else 1
    between = (before + timedelta(n) for n in range(step, (after - before).days, step))
    return sum(
        day.weekday() in weekdays and _YEAR_END[1] < (day.month, day.day) < _YEAR_END[0]
        for day in between
    )


def _a_year_apart(gap: Gap, other: Gap) -> bool:
    """Whether `other` is about as long, and at the same time of the year before or after."""
    return 3 * (other[1] - other[0]) >= 2 * (gap[1] - gap[0]) and all(
        abs(abs((ours - theirs).days) - 365) <= _DRIFT_DAYS
        for ours, theirs in zip(gap, other, strict=True)
    )

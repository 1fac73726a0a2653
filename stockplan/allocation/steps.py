"""The passes over all known points that each round of `Frontier` makes, compiled.

Item i owns the points `starts[i]` to `starts[i + 1] - 1`; `price` is that of `hull.step_prices`.
"""

import numpy as np

from stockplan.support.arrays import Flags, Floats, Ints
from stockplan.support.compiled import kernel

Points = tuple[Ints, Floats, Floats, Floats]


def take_cheapest(
    starts: Ints, price: Floats, spent: Floats, need: float, guess: float, *, overshoot: bool
) -> tuple[Ints, float, int]:
    """Take steps in order of price until their rises in `spent` add up to `need`.

    The step that reaches the need is taken only with `overshoot`. Returns each item's point, that
    step's price, and the point that it leads to (-1 if there is none). `guess` is a likely price.
    """
    chosen = starts[:-1].copy()
    if need <= 0:
        return chosen, 0.0, -1
    points = np.empty(price.size, dtype=np.int64)
    for factor in (1.05, 3.0, np.inf):  # only the steps near the answer have to be sorted
        low, high = (guess / factor, guess * factor) if factor < np.inf else (-np.inf, np.inf)
        count, below, within = _band(starts, price, spent, low, high, chosen, points)
        if below < need <= below + within:
            break
    if not count:
        return chosen, 0.0, -1
    steps = points[:count][np.argsort(price[points[:count]], kind="stable")]
    last = int(np.searchsorted(np.cumsum(spent[steps] - spent[steps - 1]) >= need - below, True))
    owners = np.searchsorted(starts, steps[: last + overshoot], side="right") - 1
    chosen += np.bincount(owners, minlength=chosen.size)
    return chosen, float(price[steps[min(last, count - 1)]]), steps[last] if last < count else -1


@kernel
def _band(
    starts: Ints, price: Floats, spent: Floats, low: float, high: float, chosen: Ints, points: Ints
) -> tuple[int, float, float]:
    """Take every step priced below `low`, and list those from there to below `high`."""
    count, below, within = 0, 0.0, 0.0
    for item in range(starts.size - 1):
        first, stop = starts[item], starts[item + 1]
        point = first + 1
        while point < stop and price[point] < low:
            point += 1
        chosen[item] = point - 1
        below += spent[point - 1] - spent[first]
        while point < stop and price[point] < high:
            points[count] = point
            within += spent[point] - spent[point - 1]
            count, point = count + 1, point + 1
    return count, below, within


def gaps_to_try(
    starts: Ints, rung: Floats, price: Floats, chosen: Ints, marginal: int | Ints
) -> Flags:
    """For each point but the last, whether unknown levels that matter lie just above it.

    They matter beside a chosen point. A curve that starts flat may pay only from some distance
    above its floor, so for items left at the floor they also matter beside the hull's next corner.
    """
    wanted, at_margin = np.zeros(price.size, dtype=bool), np.zeros(chosen.size, dtype=bool)
    points = np.atleast_1d(marginal)
    at_margin[np.searchsorted(starts, points[points >= 0], side="right") - 1] = True
    _mark_gaps(starts, rung, price, chosen, at_margin, wanted)
    return wanted[:-1]


@kernel
def _mark_gaps(
    starts: Ints, rung: Floats, price: Floats, chosen: Ints, at_margin: Flags, wanted: Flags
) -> None:
    for item in range(starts.size - 1):
        first, last = starts[item], starts[item + 1] - 1
        corner = chosen[item]
        if corner < last and (corner == first or at_margin[item]):
            corner += 1
            while corner < last and price[corner + 1] == price[corner]:
                corner += 1
        for point in (chosen[item] - 1, chosen[item], corner - 1, corner):
            if first <= point < last and rung[point + 1] - rung[point] > 1.0:
                wanted[point] = True


def insert(old: Points, after: Ints, new: Points) -> Points:
    """The points `old`, with `new[k]` placed behind the point `after[k]`, which never falls."""
    size = old[0].size + after.size
    merged = np.empty(size, dtype=np.int64), np.empty(size), np.empty(size), np.empty(size)
    for before, added, out in zip(old, new, merged, strict=True):
        _merge(before.view(np.int64), after, added.view(np.int64), out.view(np.int64))
    return merged


@kernel
def _merge(old: Ints, after: Ints, new: Ints, out: Ints) -> None:
    k = 0
    for point in range(old.size):
        out[point + k] = old[point]
        while k < after.size and after[k] == point:
            out[point + k + 1] = new[k]
            k += 1

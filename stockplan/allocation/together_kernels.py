"""The loops over groups of `together.py`, compiled.

Group g owns the items from `groups[g]`, and item i the points from `starts[i]`. `price` is that of
`hull.step_prices`.
"""

import numpy as np

from stockplan.support.arrays import Flags, Floats, Ints
from stockplan.support.compiled import inner, kernel

# A group with more partial solutions than this is left to `knapsack.pack`, which can cut them down.
_MOST_STATES = 100_000


@kernel
def choose_each(
    groups: Ints,
    starts: Ints,
    price: Floats,
    gain: Floats,
    need: Floats,
    prices: Floats,
    chosen: Ints,
    marginal: Ints,
) -> None:
    """`steps.take_cheapest` for each group, starting from its last price."""
    for g in range(need.size):
        first, stop, total = groups[g], groups[g + 1], 0.0
        for i in range(first, stop):
            point = starts[i]
            while point + 1 < starts[i + 1] and price[point + 1] < prices[g]:
                point += 1
            chosen[i], total = point, total + gain[point]
        while total >= need[g]:
            own = -1
            for i in range(first, stop):
                if chosen[i] > starts[i] and (own < 0 or price[chosen[i]] >= price[chosen[own]]):
                    own = i
            if own < 0:
                break
            total -= gain[chosen[own]] - gain[chosen[own] - 1]
            chosen[own] -= 1
        prices[g], marginal[g] = 0.0, -1
        while total < need[g]:
            own = -1
            for i in range(first, stop):
                point = chosen[i] + 1
                if point < starts[i + 1] and (own < 0 or price[point] < price[chosen[own] + 1]):
                    own = i
            if own < 0:
                prices[g], marginal[g] = 0.0, -1
                break
            chosen[own] += 1
            total += gain[chosen[own]] - gain[chosen[own] - 1]
            prices[g], marginal[g] = price[chosen[own]], chosen[own]


@kernel
def pack_each(
    first: int,
    stop: int,
    groups: Ints,
    starts: Ints,
    cost: Floats,
    gain: Floats,
    price: Floats,
    need: Floats,
    tolerance: float,
    chosen: Ints,
    failed: Flags,
) -> None:
    """`knapsack.pack` for each group, to beat the `chosen` points."""
    sums, trail = np.empty((2, _MOST_STATES)), np.empty((2, _MOST_STATES), np.int64)
    for g in range(first, stop):
        a, b = groups[g], groups[g + 1]
        if starts[b] - starts[a] > b - a:
            own = (starts[a : b + 1], cost, gain, price, need[g], tolerance, chosen[a:b])
            failed[g] = not _pack(*own, sums, trail)


@inner
def _pack(
    starts: Ints,
    cost: Floats,
    gain: Floats,
    price: Floats,
    need: float,
    tolerance: float,
    chosen: Ints,
    sums: Floats,
    trail: Ints,
) -> bool:
    """A state has its cost and gain in `sums`, and its last point and parent in `trail`. Items that
    it has not reached are at their first points."""
    size, best, count = chosen.size, 0.0, 0
    steps = np.empty(starts[size] - starts[0], np.int64)
    owner, keys, largest = np.empty_like(steps), np.empty(steps.size), np.zeros(size)
    sums[0, 0] = sums[1, 0] = 0.0
    for i in range(size):
        best += cost[chosen[i]]
        sums[0, 0], sums[1, 0] = sums[0, 0] + cost[starts[i]], sums[1, 0] + gain[starts[i]]
        for point in range(starts[i], starts[i + 1]):
            owner[point - starts[0]] = i
            if point > starts[i] and price[point] < np.inf:
                steps[count], keys[count], count = point, price[point], count + 1
                largest[i] = min(largest[i], -abs(cost[point] - cost[point - 1]) - 1e-300)
    steps = steps[np.argsort(keys[:count], kind="mergesort")]
    ahead = np.zeros(
        (3, count + 1)
    )  # the remaining steps' gain, their cost on the hull, and in fact
    low, high, slack = 0, 1, tolerance * best
    for item in np.argsort(largest, kind="mergesort"):
        if largest[item] == 0 or low == high:
            break
        left = 0
        for point in steps[:count]:
            if owner[point - starts[0]] != item:
                rise, steps[left], left = gain[point] - gain[point - 1], point, left + 1
                ahead[0, left] = ahead[0, left - 1] + rise
                ahead[1, left] = ahead[1, left - 1] + rise * price[point]
                ahead[2, left] = ahead[2, left - 1] + cost[point] - cost[point - 1]
        count, end, base, leader = left, high, starts[item], (-1, 0, 0)
        for state in range(low, high):
            taken = count
            for point in range(base, starts[item + 1]):
                spent = sums[0, state] + cost[point] - cost[base]
                missing = need - (sums[1, state] + gain[point] - gain[base])
                if missing > ahead[0, count]:
                    continue
                while taken > 0 and ahead[0, taken - 1] >= missing:
                    taken -= 1
                if spent + ahead[2, taken] < best:
                    best, leader = spent + ahead[2, taken], (state, point, taken)
                if taken == 0:
                    break
                hope = (
                    spent + ahead[1, taken] - (ahead[0, taken] - missing) * price[steps[taken - 1]]
                )
                if hope < best - slack:
                    if end == _MOST_STATES:
                        return False
                    sums[0, end], sums[1, end] = spent, need - missing
                    trail[0, end], trail[1, end], end = point, state, end + 1
        state, point, taken = leader
        if state >= 0:
            for i in range(size):
                chosen[i] = starts[i]
            for step in steps[:taken]:
                chosen[owner[step - starts[0]]] = step
            chosen[item] = point
            while state > 0:
                chosen[owner[trail[0, state] - starts[0]]] = trail[0, state]
                state = trail[1, state]
        # Keep the states that no cheaper one beats in gain.
        order = np.argsort(sums[0, high:end], kind="mergesort")
        new_sums, new_trail = sums[:, high:end].copy(), trail[:, high:end].copy()
        low, record = high, -np.inf
        for at in order:
            if new_sums[1, at] > record:
                record = new_sums[1, at]
                sums[0, high], sums[1, high] = new_sums[0, at], record
                trail[0, high], trail[1, high] = new_trail[0, at], new_trail[1, at]
                high += 1
    return True

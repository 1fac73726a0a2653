"""The Markov chain of a lost-sales item (Bijvank 2009, sections 5.1 and 6.1), compiled.

A state is the stock at a review and the `slots` open orders, oldest first. States are numbered in
order of their orders, then of their stock, so demand only moves within one run of numbers. A
review has two steps: ordering, demand and the delivery; then the demand until the next review.

A rule is (s, Q, S, q): at or below s, order up to S or, if that is NaN, in lots of Q; at most q.
"""

import numpy as np

from stockplan.support.arrays import Floats, Ints
from stockplan.support.compiled import inner, kernel

POINT, LOT, UP_TO, CAP = range(4)
# The chain can be close to periodic, so a sweep that has not halved the change keeps this share of
# the old distribution.
_KEPT = 0.25


@inner
def highest_position(rule: Floats) -> float:
    return rule[POINT] + rule[LOT] if np.isnan(rule[UP_TO]) else rule[UP_TO]


@inner
def _order(rule: Floats, position: int) -> int:
    if position > rule[POINT]:
        return 0
    if np.isnan(rule[UP_TO]):
        return int(min(((rule[POINT] - position) // rule[LOT] + 1) * rule[LOT], rule[CAP]))
    return int(min(rule[UP_TO] - position, rule[CAP]))


@inner
def _sizes(rule: Floats) -> Ints:
    """The sizes that an order can have, rising from 0."""
    sizes, count = np.zeros(int(rule[POINT]) + 2, np.int64), 1
    for position in range(int(rule[POINT]), -1, -1):
        if _order(rule, position) > sizes[count - 1]:
            sizes[count] = _order(rule, position)
            count += 1
    return sizes[:count]


@inner
def _counts(sizes: Ints, slots: int, top: int, moves: float, limit: float) -> Floats:
    """By open orders and highest position: the states, or with `moves` at 1 their transitions.

    Stops above `limit`.
    """
    counts = np.zeros((slots + 1, top + 1))
    for room in range(top + 1):
        counts[0, room] = (room + 1) * (1 + moves * room / 2)
    for slot in range(1, slots + 1):
        for size in sizes:
            for room in range(size, top + 1):
                counts[slot, room] += counts[slot - 1, room - size]
        if counts[slot, top] > limit:
            counts[slots, top] = np.inf
            break
    return counts


@kernel
def transitions(rule: Floats, slots: int, limit: float) -> float:
    """The chain's size: each state's stock plus one, summed. Infinite if far above `limit`."""
    top = highest_position(rule)
    if top * top / 2 > limit or slots * top > limit:
        return np.inf
    return _counts(_sizes(rule), slots, int(top), 1.0, limit)[slots, int(top)]


@inner
def _states(rule: Floats, slots: int) -> Ints:
    """For each state: its stock, its order, and its number after delivery if it sells out first."""
    sizes, top = _sizes(rule), int(highest_position(rule))
    counts = _counts(sizes, slots, top, 0.0, np.inf)
    states = np.zeros((3, int(counts[slots, top])), np.int64)
    picks, room, state = np.zeros(slots + 1, np.int64), top, 0
    while True:
        start, left = 0.0, top
        for slot in range(1, slots):
            for pick in range(picks[slot]):
                start += counts[slots - slot, left - sizes[pick]]
            left -= sizes[picks[slot]]
        for stock in range(room + 1):
            order = _order(rule, top - room + stock)
            target = int(start) + (sizes[picks[0]] if slots else order)
            for size in sizes:
                if size >= order or not slots:
                    break
                target += left - size + 1
            states[0, state], states[1, state], states[2, state] = stock, order, target
            state += 1
        slot = slots - 1
        while slot >= 0:
            room += sizes[picks[slot]]
            picks[slot] += 1
            if picks[slot] < sizes.size and sizes[picks[slot]] <= room:
                room -= sizes[picks[slot]]
                break
            picks[slot] = 0
            slot -= 1
        if slot < 0:
            return states


@inner
def _sell(probability: float, stock: int, chances: Floats, out: Floats, empty: int) -> None:
    """Spread `probability` over the states from `empty` on, by what demand leaves of `stock`.

    `chances` are those of each demand from the largest down, then of selling out each stock.
    """
    middle = chances.size // 2
    out[np.uint64(empty)] += probability * chances[np.uint64(middle + stock)]
    for left in range(stock):
        out[np.uint64(empty + 1 + left)] += probability * chances[np.uint64(middle - stock + left)]


@kernel
def long_run(
    rule: Floats, slots: int, pmfs: Floats, tolerance: float, most_steps: int, stocks: Floats
) -> float:
    """Orders per review, or NaN if the distribution has not settled within `most_steps`.

    The rows of `pmfs` are the probabilities of demand before the delivery, after it, and in a whole
    review. The rows of `stocks` get the distributions of stock at a review and after a delivery.

    A sweep takes the runs of states in order, and carries on at once what it has moved to a later
    run (Gauss-Seidel). It so follows an order from its placing to its delivery, and the stock down
    to the next order. Where one order is open at a time, a few sweeps are enough.
    """
    states = _states(rule, slots)
    count, top, point = states.shape[1], int(highest_position(rule)), int(rule[POINT])
    chances = np.zeros((3, 2 * top + 2))
    for span in range(3):
        rest = 1.0
        for units in range(top + 1):
            chances[span, top - units], chances[span, top + 1 + units] = pmfs[span, units], rest
            rest = max(rest - pmfs[span, units], 0.0)
    early, late, whole = chances[0], chances[1], chances[2]
    now, middle, before = np.zeros(count), np.zeros(count), np.zeros(count)
    middle[top] = before[top] = 1.0
    change = np.inf
    for _ in range(most_steps):
        start, reviews, orders = 0 * top, 0.0, 0.0  # a literal 0 would compile `_sell` twice
        for stock in range(top + 1):
            stocks[0, stock] = stocks[1, stock] = 0.0
        while start < count:
            stop = start + 1
            while stop < count and states[0, stop]:
                stop += 1
            for stock in range(stop - start):
                if middle[start + stock] > 0.0:
                    stocks[1, stock] += middle[start + stock]
                    _sell(middle[start + stock], stock, late, now, start)
                    middle[start + stock] = 0.0
            for stock in range(stop - start - 1, -1, -1):
                state, share = start + stock, now[start + stock]
                if share > 0.0:
                    if start == 0 and stock > point:  # nothing is on order, and nothing is ordered
                        share /= max(1.0 - pmfs[2, 0], 1e-300)
                        _sell(share, stock, whole, now, start)
                        _sell(share, stock, early, stocks[1], start)
                    else:
                        _sell(share, stock, early, middle, states[2, state])
                    stocks[0, stock] += share
                    reviews, orders = reviews + share, orders + share * (states[1, state] > 0)
                    now[state] = 0.0
            start = stop
        last, change = change, 0.0
        for state in range(count):
            change += abs(middle[state] - before[state])
        if change < tolerance:
            for stock in range(top + 1):
                stocks[0, stock] /= reviews
                stocks[1, stock] /= reviews
            return orders / reviews
        kept = _KEPT if 2 * change > last else 0.0
        for state in range(count):
            middle[state] = before[state] = kept * before[state] + (1 - kept) * middle[state]
    return np.nan

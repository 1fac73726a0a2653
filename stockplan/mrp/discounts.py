"""The cheapest lots for demand that varies, under price breaks and a minimum order.

Under an all-units discount it can pay to order while stock is left, so Wagner and Whitin's lots of
whole periods do not suffice. The dynamic programme here runs over the packs ordered so far. The
cost of an order is linear from each break on, so a running minimum makes a period linear in them.
"""

import numpy as np

from stockplan.purchasing.prices import Prices
from stockplan.support.arrays import Flags, Floats, Ints
from stockplan.support.compiled import kernel, on_all_cores

# Beyond this many packs in all, an item is planned in bundles of packs.
_MOST_PACKS = 2000
# Of two plans that cost the same but for this share, the one with less stock wins.
_TIE = 1e-9


def discounted_lots(
    prices: Prices,
    rows: Ints,
    needed: Floats,
    can_order: Flags,
    pack: Floats,
    fewest: Floats,
    ordering: Floats,
    holding: Floats,
) -> Floats:
    """Packs to order in each period, so that their total reaches `needed` by then.

    `holding` is the cost of a unit for a period. What is left at the end is worth nothing.
    """
    packs = np.zeros(needed.shape)
    lists = (prices.starts[rows], prices.starts[rows + 1], prices.quantity, prices.unit_cost)
    terms = (prices.fixed, needed, can_order, pack, fewest, ordering, holding)
    on_all_cores(_lots, rows.size, *lists, *terms, packs, chunk=16)
    return packs


@kernel
def _lots(
    first: int,
    stop: int,
    starts: Ints,
    stops: Ints,
    quantity: Floats,
    price: Floats,
    fixed: Floats,
    needed: Floats,
    can_order: Flags,
    pack: Floats,
    fewest: Floats,
    ordering: Floats,
    holding: Floats,
    packs: Floats,
) -> None:
    periods = needed.shape[1]
    for i in range(first, stop):
        total, spare = needed[i, periods - 1], max(fewest[i], 1.0)
        for j in range(starts[i], stops[i]):  # no break pays that costs more than all at list price
            if quantity[j] * price[j] <= (total + spare) * pack[i] * price[starts[i]]:
                spare = max(spare, np.ceil(quantity[j] / pack[i]))
        bundle = np.ceil((total + spare) / _MOST_PACKS)
        size, units = int((total + spare) / bundle) + 3, bundle * pack[i]
        cost, before = np.full(size, np.inf), np.empty(size)
        cost[0], came_from = 0.0, np.empty((periods, size), np.int32)
        for t in range(periods):
            for n in range(size):
                before[n], came_from[t, n] = cost[n], n
            for j in range(starts[i], stops[i] if can_order[i, t] else starts[i]):
                least = max(np.ceil(quantity[j] / pack[i] - 1e-9), fewest[i], 1.0)
                step, each, best, source = int(np.ceil(least / bundle)), price[j] * units, np.inf, 0
                for n in range(step, size):
                    if before[n - step] - each * (n - step) < best:
                        best, source = before[n - step] - each * (n - step), n - step
                    if best + each * n + fixed[j] + ordering[i] < cost[n]:
                        cost[n], came_from[t, n] = best + each * n + fixed[j] + ordering[i], source
            held = (holding[i] + _TIE * price[starts[i]]) * pack[i]
            for n in range(size):
                left = n * bundle - needed[i, t]
                cost[n] = cost[n] + held * left if left >= 0 else np.inf
        n = 0
        for other in range(size):
            n = other if cost[other] < cost[n] else n
        for t in range(periods - 1, -1, -1):
            packs[i, t], n = (n - came_from[t, n]) * bundle, came_from[t, n]

"""Replay demand through one item's tree of locations, step by step.

At the start of a step the locations order, outlets first. Then goods arrive and are sent on, from
the top down, and then customers come. What a warehouse cannot send, it owes until goods arrive.

With a `FairShare`, a warehouse serves its own waiting customers and rations the rest among all that
it owes. Without, it serves orders and customers in the order of their coming. It then shares among
the orders of one instant by their size, in the largest unit that their lots have in common.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stockplan.errors import InputError
from stockplan.simulation.rationing import ration
from stockplan.support.arrays import Floats, Ints, floats
from stockplan.support.compiled import inner, kernel

_CLOSE = 1e-9
_POINT, _LOT, _MIN_MAX, _PACK, _MEAN, _SD = range(6)


class FairShare(NamedTuple):
    """Each location's `pack`, and the `mean` and `sd` of demand over its lead time plus review."""

    pack: ArrayLike
    mean: ArrayLike
    sd: ArrayLike


@dataclass(frozen=True)
class NetworkReplay:
    """Locations x steps. `net_stock` is stock less all that is owed, just before customers come."""

    demand: Floats
    net_stock: Floats
    ordered: Floats  # a running total
    shipped: Floats  # the part of it that the supplier has sent

    @property
    def orders(self) -> Floats:
        return (np.diff(self.ordered, prepend=0) > 0).astype(np.float64)

    @property
    def served(self) -> Floats:
        return np.clip(self.net_stock, 0, self.demand)

    @property
    def on_hand(self) -> Floats:
        """The mean of a step's opening and closing stock."""
        return np.maximum(self.net_stock, 0) - self.served / 2


def simulate_network(
    demand: ArrayLike,
    *,
    parent: ArrayLike,
    reorder_point: ArrayLike,
    order_quantity: ArrayLike = 1,
    lead_time: ArrayLike,
    review: ArrayLike = 1,
    min_max: ArrayLike = False,
    lost_sales: bool = False,
    fair_share: FairShare | None = None,
) -> NetworkReplay:
    """Replay `demand`, locations x steps. Times are whole steps, and every location starts full.

    `parent` is the row of each location's supplier, which must come before it, or -1. Base stock S
    is a reorder point of S - 1 with lots of 1 or, for fractional demand, of S with lots of 0. A
    location under `min_max` orders up to its reorder point plus its quantity. With `lost_sales`,
    no customer waits. Levels, lots, policies and shares that change are tables like `demand`.
    """
    demand = np.array(demand, dtype=np.float64, ndmin=2, copy=None)
    above, lead, every, _ = floats(parent, lead_time, review, demand[:, 0])
    given = (reorder_point, order_quantity, min_max, *(fair_share or (0, 0, 0)))
    tables = floats(*(np.asarray(values).T for values in given), above)[:-1]
    rules = np.stack([np.atleast_2d(values) for values in tables], axis=1)
    if (above >= np.arange(above.size)).any():
        raise InputError("each location must come after its supplier.")
    if (lead % 1).any() or (every % 1).any() or (lead < 0).any() or (every < 1).any():
        raise InputError("lead times and reviews must be whole steps, and reviews at least one.")
    if not (demand.min() >= 0 and (rules[:, _LOT] >= 0).all()):
        raise InputError("demand and order quantities must be numbers, and not negative.")
    if len(rules) not in (1, demand.shape[1]):
        raise InputError("levels that change need a column for each step of the demand.")
    if not (np.isfinite(rules[:, _PACK:]).all() and (rules[:, _PACK:] >= 0).all()):
        raise InputError("a fair share's pack, mean and sd must be numbers, and not negative.")
    suppliers = above.astype(np.int64)
    unit = np.full(above.size, np.nan) if fair_share else _units(demand, suppliers, rules)
    children = np.argsort(suppliers, kind="stable")
    edges = np.searchsorted(suppliers[children], np.arange(above.size + 1))
    flows = np.empty((4, *demand.T.shape))
    times = lead.astype(np.int64), every.astype(np.int64)
    by_step = np.ascontiguousarray(demand.T)
    _replay(by_step, children, edges, rules, unit, *times, bool(lost_sales), flows)
    return NetworkReplay(demand, flows[0].T, flows[1].T, flows[2].T)


def _units(demand: Floats, parent: Ints, rules: Floats) -> Floats:
    """The amount in whose multiples each warehouse ships; 0 if in any fraction."""
    unit, point, lot = np.zeros(parent.size), rules[:, _POINT].T, rules[:, _LOT].T
    step = lot
    if (min_max := rules[:, _MIN_MAX].T > 0).any():  # its orders are whole only if all sales are
        step = np.where(min_max, 1.0 * ~((demand % 1).any() | (rules[:, :_PACK] % 1).any()), lot)
    for node in np.unique(parent[parent >= 0]):
        lots = step[parent == node]
        amounts = np.append(lots, [*point[node] + lot[node], *step[node], 1.0 * demand[node].any()])
        if lots.all() and not (amounts % 1).any():
            unit[node] = np.gcd.reduce(amounts.astype(np.int64))
    return unit


@kernel
def _replay(
    demand: Floats,
    children: Ints,
    edges: Ints,
    rules: Floats,
    unit: Floats,
    lead: Ints,
    review: Ints,
    lost: bool,
    flows: Floats,
) -> None:
    """Tables are steps x locations, and all but the net stock are running totals.

    A node supplies `children[edges[node] : edges[node + 1]]`. A `unit` of NaN is the fair share.
    """
    steps, count = demand.shape
    net, ordered, shipped, asked = flows[0], flows[1], flows[2], flows[3]
    start, sold, total, gone = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    owed, pack, surplus, sd = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    sent, earlier = np.zeros(count), np.zeros(count)
    due, cuts = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for node in range(count):
        start[node], earlier[node] = rules[0, _POINT, node] + rules[0, _LOT, node], np.nan
    for step in range(steps):
        rule = step if rules.shape[0] > 1 else 0
        for node in range(count - 1, -1, -1):
            taken = sold[node]
            for at in range(edges[node], edges[node + 1]):
                taken += total[children[at]]
            if step == due[node]:
                due[node] += review[node]
                size = rules[rule, _LOT, node]
                gap = rules[rule, _POINT, node] - (start[node] + total[node] - taken)
                if rules[rule, _MIN_MAX, node]:
                    gap = gap + size if gap >= -_CLOSE else 0.0
                elif size > 0.0:
                    gap = (math.floor(gap / size + _CLOSE) + 1.0) * size
                total[node] += max(gap, 0.0)
            ordered[step, node] = shipped[step, node] = total[node]
            asked[step, node] = taken
        for node in range(count):
            supply = start[node] + (shipped[step - lead[node], node] if step >= lead[node] else 0.0)
            net[step, node] = left = supply - asked[step, node]
            first, stop = edges[node], edges[node + 1]
            if left < -_CLOSE and first < stop:
                if supply == earlier[node]:  # it was short, and nothing has come since
                    for at in range(first, stop):
                        shipped[step, children[at]] = gone[children[at]]
                elif math.isnan(unit[node]):
                    for at in range(first, stop):
                        child = children[at]
                        owed[at], pack[at] = total[child] - gone[child], rules[rule, _PACK, child]
                        position = start[child] + gone[child] - asked[step, child]
                        surplus[at] = position - rules[rule, _MEAN, child]
                        sd[at], left = rules[rule, _SD, child], left + owed[at]
                    ration(left, first, stop, owed, pack, surplus, sd, sent)
                    for at in range(first, stop):
                        shipped[step, children[at]] = gone[children[at]] + sent[at]
                else:
                    while asked[cuts[node], node] <= supply + _CLOSE and cuts[node] < step:
                        cuts[node] += 1
                    missing, own = asked[cuts[node], node] - supply, children[first:stop]
                    _share(ordered, own, cuts[node], missing, unit[node], shipped[step])
                earlier[node] = supply
            gone[node], wanted = shipped[step, node], demand[step, node]
            sold[node] += min(wanted, max(net[step, node], 0.0)) if lost else wanted


@inner
def _share(
    ordered: Floats, children: Ints, cut: int, missing: float, unit: float, shipped: Floats
) -> None:
    """Ship all orders before the step `cut`, and those of that step less `missing` units."""
    total = 0.0
    for child in children:
        total += ordered[cut, child] - (ordered[cut - 1, child] if cut else 0.0)
    available = max(total - missing, 0.0)
    low, high = 0.0, 1.0 if unit and available else available / max(total, _CLOSE)
    # Each order is rounded up or down by its luck. The share is sought that makes the sum right.
    for attempt in range(40):
        share = (low + high) / 2 if unit and available and attempt < 39 else high
        sent = 0.0
        for child in children:
            before = ordered[cut - 1, child] if cut else 0.0
            part = share * (ordered[cut, child] - before)
            if unit:
                luck = abs(math.sin(cut * 12.9898 + child * 78.233)) * 43758.5453 % 1.0
                part = math.floor(part / unit + luck) * unit
            shipped[child], sent = before + part, sent + part
        if not unit or abs(sent - available) < unit / 2:
            return
        low, high = (low, share) if sent > available else (share, high)

"""Material requirements planning (Axsäter 2006, section 8.2.4), a level of items at a time.

An item's gross requirement is its own demand plus what its parents' releases draw. What stock and
open orders do not cover above the safety stock is the net requirement, which is released a lead
time earlier. A release that falls before the first period is past due: it joins that period's
order and still takes its whole lead time, and the parents' plan is left as it is.
"""

from dataclasses import dataclass

import numpy as np

from stockplan.errors import InputError
from stockplan.lot_sizing import dynamic
from stockplan.lot_sizing.dynamic import whole_lots
from stockplan.mrp.discounts import discounted_lots
from stockplan.mrp.options import LOT_RULES, STAGE_RULES, check_choice
from stockplan.mrp.problem import MrpProblem
from stockplan.mrp.stages import blackburn_millen
from stockplan.support.arguments import as_numbers, instance_of, require
from stockplan.support.arrays import Flags, Floats, Ints

_SIZERS = {
    "wagner-whitin": dynamic.wagner_whitin,
    "silver-meal": dynamic.silver_meal,
    "least-unit-cost": dynamic.least_unit_cost,
    "part-period": dynamic.part_period,
}
# Items times periods that are worked on at once, so that they stay in the processor's cache.
_PIECE = 100_000
# Rounding in a sum of releases may leave a zero this far below 0.
_NOISE = 1e-6


@dataclass(frozen=True)
class Requirements:
    """The MRP record of every item. The first four fields are units, as items x periods.

    Attributes:
        gross: The item's own demand, plus what its parents' releases draw.
        net: What stock and open orders do not cover above the safety stock.
        releases: Planned orders, in the period in which they are placed.
        projected: The stock at the end of the period.
        periods_late: For each item, how much too late its first order can be released.
        cost: For each item, the money for its orders and its stock, at its own rates.

    Example:
        >>> from stockplan.mrp.problem import problem_of
        >>> record = plan_requirements(problem_of([[4, 4, 4]], stock=6, lot_size=5))
        >>> record.net, record.projected
        (array([[0., 2., 4.]]), array([[2., 3., 4.]]))
    """

    gross: Floats
    net: Floats
    releases: Floats
    projected: Floats
    periods_late: Ints
    cost: Floats


def plan_requirements(
    problem: MrpProblem,
    lots: str = "wagner-whitin",
    stages: str = "sequential",
    firm: Floats | None = None,
) -> Requirements:
    """Material requirements planning (MRP): dated orders for parents, then for their components.

    Args:
        problem: The items, their demand and their terms, from `problem_of`.
        lots: The lot-sizing rule: wagner-whitin, silver-meal, least-unit-cost, part-period, fixed
            or lot-for-lot.
        stages: sequential sizes each item's lots by its own costs. blackburn-millen adjusts the
            costs for what a lot causes among the components.
        firm: Releases that are given, in units, as items x periods. NaN leaves one to the rule.

    Returns:
        `Requirements`: `gross`, `net`, `releases` and `projected` by item and period, and each
        item's `periods_late` and `cost`.

    Example:
        Five carts are due in the third period. Each takes two wheels, and each step one period.

        >>> from stockplan.mrp.problem import problem_of
        >>> from stockplan.mrp.structure import structure_of
        >>> bill = structure_of(["cart", "wheel"], parent=[0], component=[1], units=2)
        >>> plan_requirements(problem_of([[0, 0, 5], [0, 0, 0]], bill, lead_time=1)).releases
        array([[ 0.,  5.,  0.],
               [10.,  0.,  0.]])
    """
    instance_of(MrpProblem, problem=problem)
    if firm is not None:
        firm = as_numbers("firm", firm)
        if firm.shape != problem.demand.shape:
            raise InputError("firm must have the shape of the demand: items by periods.")
        require(
            "finite and at least 0, or NaN", lambda x: ~((x < -_NOISE) | np.isinf(x)), firm=firm
        )
    check_choice("lots", lots, LOT_RULES)
    check_choice("stages", stages, STAGE_RULES)
    costs = problem.ordering_cost, problem.holding_cost
    if stages == "blackburn-millen":
        costs = blackburn_millen(problem.structure, *costs, problem.demand.sum(axis=1))[:2]
    gross, net, releases, projected = (np.zeros(problem.demand.shape) for _ in range(4))
    late, periods = np.zeros(len(gross), dtype=np.int64), np.arange(problem.periods)
    for level in problem.structure.levels:
        for rows in np.array_split(level, min(level.size * periods.size // _PIECE + 1, level.size)):
            gross[rows] = problem.demand[rows] + problem.structure.uses[rows] @ releases
            bare = problem.stock[rows, None] + np.cumsum(problem.receipts[rows] - gross[rows], 1)
            lacking = np.maximum(problem.safety_stock[rows, None] - bare, 0)
            lacking = np.maximum.accumulate(lacking, axis=1)
            net[rows] = np.diff(lacking, axis=1, prepend=0)
            arrival = problem.arrivals(rows)
            due = _due(lacking, arrival, problem.safety_time[rows])
            orders = _lots(problem, rows, due, arrival >= 0, lots, costs[0][rows], costs[1][rows])
            releases[rows] = (
                orders if firm is None else np.where(np.isnan(firm[rows]), orders, firm[rows])
            )

            arrived = np.zeros((rows.size, periods.size + 1))
            lands = np.where(arrival < 0, periods + problem.lead_time[rows, None], arrival)
            np.add.at(arrived, (np.c_[: rows.size], lands.clip(None, periods.size)), releases[rows])
            projected[rows] = bare + np.cumsum(arrived[:, :-1], 1)
            needed = whole_lots(lacking, problem.lot_size[rows, None]) > 0
            first = np.c_[: rows.size], (releases[rows] > 0).argmax(axis=1)[:, None]
            behind = lands[first][:, 0] + problem.safety_time[rows] - needed.argmax(axis=1)
            opens = first[1][:, 0] == (arrival >= 0).argmax(axis=1)
            late[rows] = np.maximum(behind, 0) * needed[:, -1] * opens
    cost = problem.ordering_cost * np.count_nonzero(releases, axis=1)
    cost += problem.holding_cost * np.maximum(projected, 0).sum(axis=1)
    return Requirements(gross, net, releases, projected, late * releases.any(axis=1), cost)


def _due(lacking: Floats, arrival: Ints, safety_time: Ints) -> Floats:
    """The total to have released by each period: all that the next release would bring too late."""
    last = lacking.shape[1] - 1
    later = np.where(arrival < 0, last + 1, arrival)[:, :0:-1]
    following = np.minimum.accumulate(later, axis=1)[:, ::-1]
    until = np.column_stack([following - 1 + safety_time[:, None], np.full(len(arrival), last)])
    due = np.take_along_axis(lacking, until.clip(0, last), 1) * (arrival >= 0) * (until >= 0)
    return np.maximum.accumulate(due, axis=1)


def _lots(
    problem: MrpProblem,
    rows: Ints,
    due: Floats,
    can_order: Flags,
    rule: str,
    ordering: Floats,
    holding: Floats,
) -> Floats:
    """Releases for `due`, the total that must have been released by each period.

    That is rounded up to packs first, so the rules work on whole numbers and an optimum stays one.
    """
    pack = (problem.fixed_lot if rule == "fixed" else problem.lot_size)[rows]
    needed = whole_lots(due, pack[:, None])
    packs = np.diff(needed, axis=1, prepend=0)
    if rule in _SIZERS:
        packs = _SIZERS[rule](packs, ordering, holding * pack).quantities
    fewest = whole_lots(problem.min_order[rows], pack)
    if (own := np.flatnonzero(fewest > 1)).size:
        packs[own] = _at_least(packs[own], needed[own], fewest[own])
    if problem.prices is not None and rule == "wagner-whitin":
        own = np.flatnonzero(np.diff(problem.prices.starts)[rows] > 1)
        terms = (values[own] for values in (pack, fewest, ordering, holding))
        packs[own] = discounted_lots(problem.prices, rows[own], needed[own], can_order[own], *terms)
    return packs * pack[:, None]


def _at_least(packs: Floats, needed: Floats, fewest: Floats) -> Floats:
    """Raise small orders to the minimum. The surplus puts off and shrinks those that follow."""
    planned, ordered = np.cumsum(packs, axis=1), np.zeros(len(packs))
    for period in range(packs.shape[1]):
        size = np.maximum(planned[:, period] - ordered, fewest)
        packs[:, period] = size * (ordered < needed[:, period])
        ordered += packs[:, period]
    return packs

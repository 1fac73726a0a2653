"""Choose lost-sales levels on approximate curves, measure them, and repeat until they hold."""

from dataclasses import replace
from typing import Any

import numpy as np

from stockplan.allocation.allocate import Allocation
from stockplan.allocation.roots import largest_level, smallest_level
from stockplan.allocation.steady import ALLOWANCE
from stockplan.models.base import Group
from stockplan.models.shared.constraint import weights
from stockplan.models.shared.keeping import previous_rule
from stockplan.models.shared.limits import Scale, limited
from stockplan.models.shared.own_levels import objectives
from stockplan.models.shared.pinned import allocate_around
from stockplan.policies.lost_sales.curves import LostSalesCurves, Part
from stockplan.policies.lost_sales.measuring import Effort
from stockplan.policies.lost_sales.rules import LostSalesItems
from stockplan.schema.settings import DAYS_PER_YEAR
from stockplan.support.arrays import Flags, Floats, Ints, column

# By the most items solved together: the effort for each, and the levels to measure on either side.
_EFFORTS = (
    (20, Effort(transitions=300_000, precision=0.0002), 2),
    (1000, Effort(transitions=30_000, precision=0.0004), 1),
    (np.inf, Effort(transitions=5_000, precision=0.0005), 0),
)
_ROUGH = Effort(transitions=2_000, precision=0.002)
_MOST_ROUNDS = 60
# Once no more than one item in so many is open, only those choose again, with as many of the
# heaviest items to make up for them. At least so many share that, so that each moves little.
_FEW, _HEAVIEST = 3, 250
# Steady demand in lots has a curve like a staircase, along which a level would only creep. So every
# few rounds, an open item is also measured at these distances, in units of its spread.
_PATIENCE, _FAN = 6, (-0.6, -0.3, -0.1, 0.1, 0.3, 0.6)


def settle(
    group: Group, items: LostSalesItems, pinned: Floats, idle_stock: Floats
) -> tuple[Allocation, Flags, Floats]:
    """The levels, whether a measurement confirms each, and its standard error (NaN: exact).

    The `group` may be a bundle. Its small groups then share the effort of one large group.
    """
    selling = column(group.items, "cover_rate") > 0
    rows, free = np.flatnonzero(selling), selling & np.isnan(pinned)
    effort, reach = next(tier[1:] for tier in _EFFORTS if rows.size <= tier[0])
    curves = LostSalesCurves(items)
    curves.highest = np.fmax(curves.highest, np.ceil(pinned) + 1)
    alone = objectives(group).is_not_null().to_numpy() & free
    scale = Scale(items.step, np.where(items.base_stock, items.step, items.lot))

    def part(some: Flags) -> Part:
        return Part(curves, np.flatnonzero(some))

    def choose() -> Allocation:
        if group.starts is not None:
            return _in_bundle(group, curves, np.arange(group.size), scale)
        fixed, kept = pinned.copy(), np.zeros(group.size, dtype=bool)
        if alone.any():
            own = np.flatnonzero(alone)
            fixed[own], kept[own] = _own_levels(group, curves, own, scale.take(alone))
        found = allocate_around(group, part, fixed, idle_stock, alone, scale)
        return replace(found, kept=kept | found.kept)

    def adjust(last: Allocation, wanted: Ints) -> Allocation:
        """Choose again for some items only. The yardsticks stay those of the whole group."""
        moving = np.zeros(group.size, dtype=bool)
        moving[wanted] = moving[heaviest[: max(wanted.size, _HEAVIEST)]] = True
        moving &= free
        fixed = np.where(moving, np.nan, last.levels)
        new = allocate_around(group, part, fixed, idle_stock, scale=scale)
        if new.status != "ok":
            return choose()
        value = float(np.sum(column(group.items, "unit_cost") * new.on_hand))
        bound = min(last.lower_bound, value)
        new = replace(new, kept=np.where(moving, new.kept, last.kept))  # type: ignore[arg-type]
        return replace(new, uniform_stock_value=last.uniform_stock_value, lower_bound=bound)

    optimal = group.settings["allocation"] == "optimal" and not alone.any()
    heaviest = rows[:0]
    if optimal and not reach:
        heaviest = np.argsort(
            -weights(group.items, group.settings["weights"]) * free, kind="stable"
        )
    found = choose()
    if free.any():
        curves.learn(rows, found.levels[rows], _ROUGH)
        found = choose()
        curves.forget_simulated()
    confirmed, error = np.ones(group.size, dtype=bool), np.full(group.size, np.nan)
    wanted = rows
    for turn in range(_MOST_ROUNDS):
        curves.learn(wanted, found.levels[wanted], effort)
        beside = wanted[free[wanted] & (curves.spread[wanted] < 30)]
        around = found.levels[beside, None] + np.arange(-reach, reach + 1)
        curves.learn(np.repeat(beside, 2 * reach + 1), around.ravel(), effort)
        if turn and turn % _PATIENCE == 0:
            fan = np.round(curves.spread[wanted, None] * _FAN) + found.levels[wanted, None]
            curves.learn(np.repeat(wanted, len(_FAN)), fan.ravel(), effort)
        last = found
        if turn and group.starts is not None:
            found = _open_groups_again(group, curves, scale, last, wanted)
        elif turn and heaviest.size and wanted.size * _FEW <= rows.size and last.status == "ok":
            found = adjust(last, wanted)
        else:
            found = choose()
        moved = selling & (found.levels != last.levels)
        moved[wanted] = True
        confirmed[moved], error[moved] = curves.standing(np.flatnonzero(moved), found.levels[moved])
        if not (wanted := np.flatnonzero(~confirmed)).size:
            break
    return found, confirmed, error


def _in_bundle(bundle: Group, curves: LostSalesCurves, rows: Ints, scale: Scale) -> Allocation:
    """The levels of a bundle whose items are these `rows` of the curves.

    A bundle has levels in whole units and no pins, and takes the lot from the lowest level.
    """
    free, no_stock = np.full(rows.size, np.nan), np.zeros(rows.size)
    found = allocate_around(
        bundle, lambda some: Part(curves, rows[some], -scale.lot), free, no_stock
    )
    return replace(found, levels=np.maximum(found.levels, -1))


def _open_groups_again(
    bundle: Group, curves: LostSalesCurves, scale: Scale, last: Allocation, wanted: Ints
) -> Allocation:
    """Choose again in those groups of a bundle that have a `wanted` item."""
    assert bundle.starts is not None
    sizes = np.diff(bundle.starts)
    again = np.zeros(sizes.size, dtype=bool)
    again[np.searchsorted(bundle.starts, wanted, side="right") - 1] = True
    rows, starts = np.flatnonzero(np.repeat(again, sizes)), np.append(0, sizes[again].cumsum())
    new = _in_bundle(replace(bundle, items=bundle.items[rows], starts=starts), curves, rows, scale)
    merged: dict[str, Any] = {name: values.copy() for name, values in vars(last).items()}
    for name, values in vars(new).items():
        by_item = name in ("levels", "fill_rate", "on_hand", "kept")
        merged[name][rows if by_item else again] = values
    return Allocation(**merged)


def _own_levels(
    group: Group, curves: LostSalesCurves, rows: Ints, scale: Scale
) -> tuple[Floats, Flags]:
    """Levels under a `shortage_cost`, or an item's own target in such a group, and which are kept.

    Only a floor or cap that the user gave applies. Free stock gets the target fill rate.
    """
    items, part, own = group.items[rows], Part(curves, rows), curves.items[rows]
    holding = column(items, "unit_cost") * column(items, "holding_rate") / DAYS_PER_YEAR
    by_cost = (objectives(group).gather(rows) == "shortage_cost").to_numpy()
    floor = np.nan_to_num(np.fmax(column(items, "min_fill_rate"), column(items, "own_target")))
    floor = np.where(holding > 0, floor, np.maximum(floor, column(items, "target_fill_rate")))
    cap = np.nan_to_num(column(items, "max_fill_rate"), nan=1.0)
    _, bounds = limited(items, part, scale, part.discrete, part.discrete)
    low = bounds.clip(np.minimum(smallest_level(part, floor, part.discrete), bounds.most_for_floor))
    high = np.maximum(bounds.clip(largest_level(part, cap, part.discrete)), low)
    high = np.where(by_cost & (holding > 0), high, low)
    # Where a lot outlasts a review, each unit sold also takes its share of an order.
    spaced = ~own.base_stock & (own.lot > own.rate * own.review)
    ordering = np.nan_to_num(column(items, "ordering_cost")) * spaced / own.lot
    worth = (np.nan_to_num(column(items, "shortage_cost")) - ordering) * own.rate

    def cost(levels: Floats) -> Floats:
        fill, stock = part.evaluate(np.arange(rows.size), levels)
        return holding * stock - worth * fill

    # A cap or a lot can give the cost several dips, so narrow down on a grid, not by bisection.
    best, least = low, cost(low)
    first, last = low, high
    while True:
        stride = np.maximum(np.ceil((last - first) / 16), 1)
        for place in range(17):
            trial = np.minimum(first + place * stride, last)
            better = (value := cost(trial)) < least
            best, least = np.where(better, trial, best), np.where(better, value, least)
        if (stride == 1).all():
            break
        first, last = np.maximum(best - stride + 1, low), np.minimum(best + stride - 1, high)

    top, lot = previous_rule(items)
    old = np.where((np.abs(lot - scale.lot) < 1e-9) | own.base_stock, scale.level(top), np.nan)
    old = np.where(top == 0, -1, old)
    old = np.where((old >= low) & (old <= high) & (old % 1 == 0), old, best)
    # `cost` leaves out what losing all sales would cost.
    kept = (old != best) & (cost(old) - least <= ALLOWANCE * (least + worth))
    return np.where(kept, old, best), kept

"""Order quantities that are cheapest together with their reorder point."""

from dataclasses import fields

import numpy as np

from stockplan.arrays import Flags, Floats, Ints, column
from stockplan.distributions.laws import GAMMA, NEGATIVE_BINOMIAL
from stockplan.lot_sizing import order_quantity
from stockplan.models import demand as demand_of
from stockplan.models.group import Group
from stockplan.policies.horizons import Horizons
from stockplan.policies.joint_search import cheapest_count, least_backorder_cost, least_stock
from stockplan.policies.joint_tables import CostTables, shortage_under
from stockplan.settings.objectives import objective_of

# The min/max search takes the square of its positions in time, so it counts in coarser units
# beyond these numbers. Continuous demand has no unit of its own to be exact in.
_MOST_WHOLE_POSITIONS = 4000
_MOST_POSITIONS = 400


def joint_quantities(
    group: Group, law: Ints, holding: Floats, ordering: Floats, minimum: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """The best multiple of each pack from `minimum` on, and its daily cost.

    Every item has demand and a cost of `holding` a unit and day. The search begins at `start`.
    """
    items, demand = group.items, demand_of.horizons(group.items)
    pack, discrete = column(items, "lot_size"), law <= NEGATIVE_BINOMIAL
    least = np.rint(order_quantity(pack, minimum) / pack)
    by_cost = objective_of(group.settings) == "backorder_cost"
    aim = column(items, "backorder_cost" if by_cost else "target_fill_rate")
    whole = group.settings["whole_units"] & (pack % 1 == 0)
    # A fractional pack can make a whole quantity by chance, but not all its multiples are whole.
    smooth_law = np.where(discrete & (pack % 1 != 0), GAMMA, law)

    def cost_of_lots(rows: Ints, counts: Floats) -> Floats:
        quantity = counts * pack[rows]
        terms = (smooth_law[rows], _some(demand, rows), quantity)
        if by_cost:
            cost = least_backorder_cost(*terms, holding[rows], aim[rows], whole[rows])
        else:
            cost = holding[rows] * least_stock(*terms, aim[rows])
        return cost + ordering[rows] * demand.cover_rate[rows] / quantity

    # Continuous demand under continuous review meets the minimum exactly: min/max is then lots.
    jumps = (items["policy"] == "min_max").to_numpy() & (discrete | (demand.review_days > 0))
    count, cost = least.copy(), np.empty(law.size)
    at = np.flatnonzero(~(jumps & by_cost))
    first = np.rint(start / pack)[at]
    count[at] = cheapest_count(lambda rows, n: cost_of_lots(at[rows], n), least[at], first)
    cost[at] = cost_of_lots(at, count[at])
    if not by_cost:
        shorter = np.rint(count - _undershoot(demand, discrete) / pack)
        count = np.where(jumps, np.maximum(shorter, least), count)
    elif jumps.any():
        at = np.flatnonzero(jumps)
        costs = (holding[at], aim[at], ordering[at])
        tables = CostTables(_some(demand, at), shortage_under(smooth_law[at]), *costs)
        count[at], cost[at] = _min_max(tables, smooth_law[at], pack[at], least[at])
    return order_quantity(pack, (count - 0.5) * pack), cost


def _min_max(tables: CostTables, law: Ints, pack: Floats, least: Floats) -> tuple[Floats, Floats]:
    """Packs between s and S, and the daily cost: the better multiple beside the free optimum."""
    discrete = law <= NEGATIVE_BINOMIAL

    def unit_for(span: Floats) -> Floats:
        low, high = tables.window(span)
        whole_unit = np.ceil((high - low) / _MOST_WHOLE_POSITIONS)
        return np.where(discrete, whole_unit, (high - low) / _MOST_POSITIONS)

    def cost_of(count: Floats) -> Floats:
        span = count * pack
        unit = unit_for(span)
        unit = np.where(discrete | (span < unit), unit, span / np.ceil(span / unit))
        return tables.best_min_max(unit, np.maximum(span, unit))[2]

    _, span, cost = tables.best_min_max(unit_for(0 * pack))
    fewer, more = (np.maximum(side(span / pack), least) for side in (np.floor, np.ceil))
    if np.all(fewer * pack == span):
        return fewer, cost
    cost, other = cost_of(fewer), cost_of(more)
    return np.where(other < cost, more, fewer), np.minimum(cost, other)


def _undershoot(demand: Horizons, discrete: Flags) -> Floats:
    """How far below the minimum the position lies on average when an order is placed."""
    dispersion = np.maximum(demand.cover_variance_rate / demand.cover_rate, discrete)
    return (demand.cover_mean - demand.lead_mean + dispersion - discrete) / 2


def _some(demand: Horizons, rows: Ints) -> Horizons:
    return Horizons(*(getattr(demand, field.name)[rows] for field in fields(Horizons)))

"""The numbers that a time-phased plan starts from. All times are whole periods, counted from 0."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from stockplan.errors import InputError
from stockplan.mrp.structure import Structure, structure_of
from stockplan.purchasing.prices import Prices
from stockplan.support.arguments import (
    above_zero,
    as_numbers,
    at_least_zero,
    finite,
    instance_of,
    per_item,
    whole_number,
)
from stockplan.support.arrays import Floats, Ints


@dataclass(frozen=True)
class MrpProblem:
    """The inputs of MRP, as `problem_of` makes and checks them.

    From `stock` on, each field has a value for each item.

    Attributes:
        structure: The links between the items.
        demand: Units that customers ask for, as items x periods.
        receipts: Units that open orders bring, as items x periods.
        stock: Units at the start. Negative stock is owed.
        safety_stock: Units that the projected stock should not fall below.
        lead_time: Whole periods from the release of an order to its arrival.
        safety_time: Whole periods by which an order should arrive early.
        lot_size: Units in a pack. Every order is a multiple of it.
        min_order: The smallest order, in units.
        fixed_lot: Units in a lot under the rule `fixed`.
        ordering_cost: Money per order.
        holding_cost: Money per unit that is left at the end of a period.
        arrival: The period in which an order arrives, as items x periods of release; -1 where none
            can be released. Without it, each takes its `lead_time`.
        prices: The items' price lists, if any has breaks.

    Example:
        >>> problem_of([[0, 0, 5]], lead_time=1, safety_time=1).offset
        array([2])
    """

    structure: Structure
    demand: Floats
    receipts: Floats
    stock: Floats
    safety_stock: Floats
    lead_time: Ints
    safety_time: Ints
    lot_size: Floats
    min_order: Floats
    fixed_lot: Floats
    ordering_cost: Floats
    holding_cost: Floats
    arrival: Ints | None = None
    prices: Prices | None = None

    def arrivals(self, rows: Ints) -> Ints:
        """`arrival` for these items."""
        if self.arrival is not None:
            return self.arrival[rows]
        return np.arange(self.periods) + self.lead_time[rows, None]

    @property
    def periods(self) -> int:
        return self.demand.shape[1]

    @property
    def offset(self) -> Ints:
        """How long before it is needed an order is released."""
        return self.lead_time + self.safety_time


def problem_of(
    demand: ArrayLike,
    structure: Structure | None = None,
    *,
    receipts: ArrayLike = 0,
    stock: ArrayLike = 0,
    safety_stock: ArrayLike = 0,
    lead_time: ArrayLike = 0,
    safety_time: ArrayLike = 0,
    lot_size: ArrayLike = 1,
    min_order: ArrayLike = 0,
    fixed_lot: ArrayLike | None = None,
    ordering_cost: ArrayLike = 0,
    holding_cost: ArrayLike = 0,
) -> MrpProblem:
    """Check the inputs of MRP and bring them to one shape.

    From `receipts` on, one number holds for all items.

    Args:
        demand: Units that customers ask for, as items x periods. Parents' needs come on top.
        structure: The links between the items, from `structure_of`. The default has none.
        receipts: Units that open orders bring, as items x periods.
        stock: Units at the start. Negative stock is owed.
        safety_stock: Units that the projected stock should not fall below.
        lead_time: Whole periods from the release of an order to its arrival.
        safety_time: Whole periods by which an order should arrive early.
        lot_size: Units in a pack. Every order is a multiple of it.
        min_order: The smallest order, in units.
        fixed_lot: Units in a lot under the rule `fixed`. The default is `lot_size`.
        ordering_cost: Money per order.
        holding_cost: Money per unit that is left at the end of a period.

    Returns:
        An `MrpProblem` with these fields, for `plan_requirements`.

    Example:
        >>> problem_of([[0, 0, 5], [1, 1, 1]], stock=3).stock
        array([3., 3.])
    """
    rows = np.array(as_numbers("demand", demand), ndmin=2)
    if structure is None:
        structure = structure_of([f"item {number}" for number in range(len(rows))])
    instance_of(Structure, structure=structure)
    if rows.ndim != 2 or not rows.size or len(rows) != len(structure.names):
        raise InputError("demand must have a row of at least one period for each item.")
    at_least_zero(receipts=receipts)
    try:
        arriving = np.full(rows.shape, receipts, np.float64)
    except ValueError:
        raise InputError("receipts must be one number, or have the shape of demand.") from None

    each = partial(per_item, len(rows))
    lots = each(lot_size=lot_size, fixed_lot=lot_size if fixed_lot is None else fixed_lot)
    times = each(lead_time=lead_time, safety_time=safety_time)
    rest = each(safety_stock=safety_stock, min_order=min_order)
    rest |= each(ordering_cost=ordering_cost, holding_cost=holding_cost)
    opening = each(stock=stock)["stock"]
    above_zero(**lots)
    at_least_zero(demand=rows, **rest)
    finite(stock=opening)
    whole_number(0, **times)
    lead, safety = (values.astype(np.int64) for values in times.values())
    return MrpProblem(
        structure,
        rows,
        arriving,
        opening,
        lead_time=lead,
        safety_time=safety,
        arrival=None,
        prices=None,
        **lots,
        **rest,
    )

"""The levels of a bundle of small groups. None has a pin, and each has some demand."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from stockplan.allocation.allocate import Allocation
from stockplan.allocation.problem import Curves
from stockplan.allocation.together import Problems, allocate_together
from stockplan.models.base import Group
from stockplan.models.shared.constraint import problem_of, weights_by_group
from stockplan.models.shared.limits import Scale, real_levels
from stockplan.models.shared.previous import previous_levels
from stockplan.support.arrays import Flags, Floats, column, rows_where


def allocate_bundle(
    bundle: Group, curves_of: Callable[[Flags], Curves], idle_stock: Floats
) -> Allocation:
    """The yardsticks and the status have a value for each group. Any status but `ok` is `open`."""
    assert bundle.starts is not None
    selling = column(bundle.items, "cover_rate") > 0
    items, curves = rows_where(bundle.items, selling), curves_of(selling)
    one = problem_of(bundle, items, curves, scale := Scale.of(curves))
    terms = {field.name: getattr(one, field.name) for field in fields(one)}
    terms |= {"weight": weights_by_group(items, bundle.settings["weights"]), "target": None}
    starts = np.append(0, np.cumsum(selling))[bundle.starts]
    targets = column(items, "target_fill_rate")[starts[:-1]]
    problems = Problems(**terms, starts=starts, targets=targets)
    found = allocate_together(problems, previous_levels(items, problems.curves, scale))
    levels, fill, stock = (
        np.full(selling.size, np.nan),
        np.ones(selling.size),
        idle_stock * ~selling,
    )
    kept = np.zeros(selling.size, dtype=bool)
    levels[selling], kept[selling] = real_levels(problems.curves, found.levels), found.kept
    fill[selling], stock[selling] = found.fill_rate, found.on_hand
    status = np.where(found.solved, "ok", "open")
    by_group: Any = found.uniform_stock_value, found.lower_bound, status
    return Allocation(levels, fill, stock, by_group[0], by_group[1], by_group[2], kept)

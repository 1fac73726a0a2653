"""A finished plan."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import polars as pl

from stockplan.errors import InputError
from stockplan.schema.frames import complete
from stockplan.schema.inputs import KEY
from stockplan.schema.outputs import SUPPLIERS
from stockplan.support.words import count, figure

# What orders and exports need to know of an item, beside its levels.
TERMS = {
    "supplier": pl.String(),
    "supplied_by": pl.String(),
    "lot_size": pl.Float64(),
    "min_order": pl.Float64(),
    "fractional": pl.Boolean(),
    "unit": pl.String(),
    "count_working_days": pl.Boolean(),
    "cycle_multiple": pl.Int64(),
} | dict.fromkeys(
    (
        *("calendar_days", "safety_days", "unit_load", "ordering_cost", "holding_rate"),
        *("max_lot_days", "max_cover_days"),
    ),
    pl.Float64(),
)


@dataclass(frozen=True)
class Details:
    """`items` has a row for each row of `parameters`:

    - `item`, `location`, and its columns and settings that no other table has, such as `lot_size`;
    - `history`, the demand of the last periods (null where unknown), from `history_start` on;
    - `base_rate`, the demand of the last period free of season, and `season_ahead`, the indices of
      the periods after it (null for none). The as-of date lies `start_offset` periods into those;
    - `asked_forecast`, `asked_distribution`, `calibrated`: the settings, and what came of them;
    - `floor`, `cap`, `own_target` and `pinned`, which limit its level;
    - the group's `weights` and `allocation`, and `weight_share`, the item's part of the group;
    - `lost_sales` and `fair_share`, which say how a network is run;
    - `fill_rate_below`, `stock_value_below`, `fill_rate_above`, `stock_value_above`: with a reorder
      point one unit lower and higher.

    `curves` has `group`, `target`, `fill_rate`, `fill_rate_by_volume`, `fill_rate_by_turnover`,
    `stock_value`, `uniform_stock_value` and `sampled`: what other targets would give.
    """

    items: pl.DataFrame
    curves: pl.DataFrame


@dataclass(frozen=True)
class Plan:
    """The tables of a plan, and what they rest on.

    Attributes:
        plan_id: The plan's name; `unpublished` for one from `stockplan.plan`.
        as_of: The day that it is for; None without a history or a given date.
        period: `day`, `week` or `month`.
        parameters: The levels, in units, for each item and location.
        groups: Each group's target, fill rate and stock value.
        exceptions: What a planner should look at, most money first.
        forecasts: Each item's forecast and its errors.
        assumptions: A sentence on each thing that was assumed or left out.
        details: What explanations and the report need. Only a published plan has them.
        suppliers: The order cycle of each supplier that has an `ordering_cost`.
        terms: Each item's `supplier`, `lot_size` and the other `TERMS` on which it is bought. A
            plan that is read from its folder has them in `details`.
        period_pieces: Gives `period_forecasts` in pieces, for a table too large to hold at once.

    Example:
        >>> import stockplan
        >>> stockplan.plan(items=pl.DataFrame({"item": ["A", "B"], "demand_per_day": 2.0}))
        <Plan unpublished: 2 items in 1 group, stock value ...>
    """

    plan_id: str
    as_of: date | None
    period: str
    parameters: pl.DataFrame
    groups: pl.DataFrame
    exceptions: pl.DataFrame
    forecasts: pl.DataFrame
    assumptions: tuple[str, ...]
    details: Details | None = None
    suppliers: pl.DataFrame = field(default_factory=lambda: complete(SUPPLIERS, None))
    terms: pl.DataFrame | None = None
    period_pieces: Callable[[], Iterable[pl.DataFrame]] | None = field(default=None, compare=False)

    @cached_property
    def period_forecasts(self) -> pl.DataFrame:
        """Each item's demand in the coming periods, with quantiles. It is made on first use.

        Example:
            >>> import stockplan
            >>> plan = stockplan.plan(items=pl.DataFrame({"item": ["A"], "demand_per_day": 1.0}))
            >>> plan.period_forecasts.select("ahead", "mean", "q05", "q50", "q95").row(0)
            (1, 7.0, 3.0, 7.0, 12.0)
        """
        if self.period_pieces is None:
            raise InputError(
                f"plan {self.plan_id} has no forecast by period. One from `stockplan.plan` has it, "
                "and so has the folder that `stockplan plan --force` publishes."
            )
        return pl.concat(self.period_pieces())

    def __repr__(self) -> str:
        dated = f" as of {self.as_of}" if self.as_of else ""
        return (
            f"<Plan {self.plan_id}{dated}: {count(self.parameters.height, 'item')} in "
            f"{count(self.groups.height, 'group')}, stock value "
            f"{figure(sum(self.groups['stock_value']))}>"
        )


def described(rows: pl.DataFrame, *plans: Plan) -> pl.DataFrame:
    """`rows` with `description` as the last column, if any of the plans describes any item.

    The first plan that describes an item counts.
    """
    known = pl.concat(plan.parameters.select(*KEY, "description") for plan in plans)
    known = known.drop_nulls("description").unique(KEY, keep="first", maintain_order=True)
    if known.is_empty():
        return rows
    anywhere = known.unique("item", keep="first").select("item", anywhere="description")
    rows = rows.join(known, KEY, "left", nulls_equal=True, maintain_order="left")
    rows = rows.join(anywhere, "item", "left", maintain_order="left")
    return rows.with_columns(pl.coalesce("description", "anywhere")).drop("anywhere")

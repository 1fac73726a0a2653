"""What a plan keeps beyond its tables, so that it can be explained later."""

from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class Details:
    """`items` has a row for each row of `parameters`:

    - `item`, `location`, and its columns and settings that no other table has, such as `lot_size`;
    - `history`, the demand of the last periods (null where unknown), from `history_start` on;
    - `asked_forecast`, `asked_distribution`, `calibrated`: the settings, and what came of them;
    - `floor`, `cap`, `own_target` and `pinned`, which limit its level;
    - the group's `weights` and `allocation`, and `weight_share`, the item's part of the group;
    - `fill_rate_below`, `stock_value_below`, `fill_rate_above`, `stock_value_above`: with a reorder
      point one unit lower and higher.

    `curves` has `group`, `target`, `fill_rate`, `fill_rate_by_volume`, `fill_rate_by_turnover`,
    `stock_value`, `uniform_stock_value` and `sampled`: what other targets would give.
    """

    items: pl.DataFrame
    curves: pl.DataFrame

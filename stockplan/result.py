"""A finished plan."""

from dataclasses import dataclass, field
from datetime import date

import polars as pl

from stockplan.details import Details
from stockplan.tables.outputs import SUPPLIERS
from stockplan.tables.schema import complete


@dataclass(frozen=True)
class Plan:
    """The tables of a plan (see `stockplan.tables.outputs`) and what they rest on.

    `as_of` is None when no history was supplied and no date was asked for. `assumptions` holds
    a sentence for each value that the plan assumed and each part of the input that it left out.
    `details` are worked out only for a plan that is published.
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

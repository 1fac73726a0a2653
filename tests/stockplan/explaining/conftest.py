import polars as pl
import pytest

from stockplan.planning.details import plan_with_details
from stockplan.planning.run import checked_tables
from stockplan.settings.parse import parse_settings

ITEMS = pl.DataFrame(
    {
        "item": ["cheap", "usual", "dear", "slow"],
        "demand_per_day": [20.0, 10.0, 5.0, 0.2],
        "demand_sd_per_day": [9.0, 6.0, 5.0, 0.5],
        "unit_cost": [1.0, 10.0, 60.0, 400.0],
        "lead_time_days": 14.0,
        "lot_size": 1.0,
        "review_days": 7.0,
    }
)


@pytest.fixture
def planned():
    """A plan with details, in which keywords change the columns of the item `usual`."""

    def make(defaults=None, tables=None, **usual):
        own = pl.col("item") == "usual"
        items = ITEMS.with_columns(
            pl.when(own).then(value).otherwise(name).alias(name) for name, value in usual.items()
        )
        settings = parse_settings({"defaults": defaults or {}})
        frames, _ = checked_tables({"items": items} | (tables or {}), settings)
        return plan_with_details(frames, settings, None)

    return make

"""Many small groups beside one large group, for a first plan and for the next one.

The items are the first 30,000 generated reseller's, in groups of ten. First, the plan of 300 such
groups must have the levels that each group gets by itself.
"""

import time

import numpy as np
import polars as pl
from common import machine

import stockplan
from stockplan.planning import assemble, forecast_demand, prepare, set_all_levels, split_groups
from stockplan.planning.previous import with_previous
from stockplan.sample.reseller import reseller_items
from stockplan.settings.parse import Settings

ITEMS, SIZE = 30_000, 10


def one_by_one(items, previous):
    forecast = forecast_demand(prepare({"items": items}, Settings(), None))
    forecast = with_previous(forecast, previous and previous.parameters)
    return assemble(forecast, set_all_levels(split_groups(forecast)), "one by one")


def cpu_seconds(items, previous):
    times = []
    for _ in range(3):
        start = time.process_time()
        stockplan.plan(items=items, previous=previous)
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    one = reseller_items().head(ITEMS)
    many = one.with_columns(group=pl.format("G{}", pl.int_range(ITEMS) // SIZE))
    drift = pl.col("demand_per_day") * np.random.default_rng(0).lognormal(0, 0.1, ITEMS)
    earlier = [stockplan.plan(items=items.with_columns(drift)) for items in (one, many)]
    print(f"{machine()}\n| Plan | One group | {ITEMS // SIZE:,} groups | Ratio |")
    for name, (of_one, of_many) in (("first", (None, None)), ("next", earlier)):
        some = many.head(ITEMS // 10)
        ours, each = stockplan.plan(items=some, previous=of_many), one_by_one(some, of_many)
        assert ours.parameters["reorder_point"].equals(each.parameters["reorder_point"])
        single, bundled = cpu_seconds(one, of_one), cpu_seconds(many, of_many)
        print(f"| {name} | {single:.2f} s | {bundled:.2f} s | {bundled / single:.1f} |", flush=True)

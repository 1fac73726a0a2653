"""Promised against simulated fill rates, over a grid of generated networks.

python benchmarks/network_service.py [CASES]

The levels come from `stockplan.plan`. The demand is drawn here, with other seeds than any of its.
Each network is replayed under the rule for shortages that it was planned for.
"""

import sys
import time
from itertools import product

import numpy as np
import polars as pl

import stockplan
from stockplan.simulation.network import FairShare, simulate_network

GRID = {
    "shape": ((-1, 0, 0), (-1, 0, 0, 0, 0, 0), (-1, 0, 0, 1, 1, 2, 2)),
    "rate": (0.3, 3, 20),
    "variance_to_mean": (1, 4, 12),
    "review": (1, 7),
    "warehouse_review": (1, 7),
    "warehouse_lead_time": (7, 10, 21),
    "lot_days": (0, 4, 14),
    "warehouse_lot_days": (0, 14),
    "warehouse_sells": (False, True),
}

# Under min/max, `lot_days` is the distance between the two levels.
KINDS = {
    "lots, first come": {"rationing": "first_come"},
    "lots": {"rationing": "fair_share"},
    "min/max": {"policy": "min_max"},
    "lots, lost sales": {"lost_sales": True},
    "min/max, lost sales": {"policy": "min_max", "lost_sales": True},
    "min/max, lost sales, first come": {
        "policy": "min_max",
        "lost_sales": True,
        "rationing": "first_come",
    },
}


def cases(number: int) -> list[dict]:
    every = list(product(*GRID.values()))
    picked = np.random.default_rng(1).choice(len(every), number, replace=False)
    return [dict(zip(GRID, every[index], strict=True)) for index in picked]


def items_of(name: str, case: dict, min_max: bool = False) -> pl.DataFrame:
    parent = np.array(case["shape"])
    inner = np.isin(np.arange(parent.size), parent)
    rate = case["rate"] * np.where(
        inner, case["warehouse_sells"], np.linspace(0.4, 1.6, inner.size)
    )
    days = np.where(inner, case["warehouse_lot_days"] * rate.sum() / (1 + (parent >= 0)), 0)
    lot = np.maximum(np.round(days + ~inner * rate * case["lot_days"]), 1)
    return pl.DataFrame(
        {
            "item": name,
            "location": [f"L{node}" for node in range(parent.size)],
            "supplied_by": [f"L{node}" if node >= 0 else None for node in parent],
            "demand_per_day": rate,
            "demand_sd_per_day": np.sqrt(rate * case["variance_to_mean"]),
            "lead_time_days": np.where(parent < 0, case["warehouse_lead_time"], 2),
            "review_days": np.where(inner, case["warehouse_review"], case["review"]),
            "lot_size": np.where(min_max & ~inner, 1, lot),
            "min_order": lot,
            "unit_cost": np.where(inner, 0.6, 1.0),
        }
    )


def simulated(
    rows: pl.DataFrame, case: dict, settings: dict, random: np.random.Generator
) -> pl.DataFrame:
    ratio = case["variance_to_mean"]
    days = int(np.clip(100_000 * ratio / case["rate"], 150_000, 2_000_000))
    demand = np.zeros((rows.height, days))
    for node, rate in enumerate(rows["demand_per_day"]):
        if rate and ratio > 1:
            demand[node] = random.negative_binomial(rate / (ratio - 1), 1 / ratio, days)
        elif rate:
            demand[node] = random.poisson(rate, days)
    flow = rows["demand_per_day"] + rows["supplied_per_day"].fill_null(0)
    cover = (flow * (rows["lead_time_days"] + rows["review_days"])).to_numpy()
    share = FairShare(rows["pack"], cover, np.sqrt(cover * ratio))
    replay = simulate_network(
        demand,
        parent=case["shape"],
        reorder_point=rows["reorder_point"],
        order_quantity=rows["order_quantity"].fill_null(
            rows["order_up_to"] - rows["reorder_point"]
        ),
        lead_time=rows["lead_time_days"],
        review=rows["review_days"],
        min_max=rows["policy"] == "min_max",
        lost_sales=settings.get("lost_sales", False),
        fair_share=None if settings.get("rationing") == "first_come" else share,
    )
    delivered = replay.served.sum(axis=1) / np.maximum(demand.sum(axis=1), 1)
    return rows.with_columns(
        points=100 * (delivered - rows["fill_rate"].to_numpy()),
        simulated=replay.on_hand.mean(axis=1),
    )


def errors(chosen: list[dict], settings: dict) -> tuple[pl.DataFrame, float]:
    """Every location's parameters with the `points` delivered above the promise, and the time."""
    min_max = settings.get("policy") == "min_max"
    items = pl.concat(items_of(f"{n:04d}", case, min_max) for n, case in enumerate(chosen))
    defaults = {"model": "network", "min_fill_rate": 0.9} | settings
    start = time.perf_counter()
    plan = stockplan.plan(items=items, settings={"defaults": defaults})
    seconds, random = time.perf_counter() - start, np.random.default_rng(7)
    trees = plan.parameters.with_columns(pack=items["lot_size"]).partition_by("item")
    parts = zip(trees, chosen, strict=True)
    return pl.concat(simulated(rows, case, settings, random) for rows, case in parts), seconds


if __name__ == "__main__":
    chosen = cases(int(sys.argv[1]) if len(sys.argv) > 1 else 150)
    print(
        "| Outlets | Allocation | Locations | Mean error | Within 1 point | Worst "
        "| Stock / planned | Plan |"
    )
    for (kind, settings), allocation in product(KINDS.items(), ("uniform", "optimal")):
        rows, seconds = errors(chosen, settings | {"allocation": allocation})
        points = rows.filter(pl.col("demand_per_day") > 0)["points"].to_numpy()
        print(
            f"| {kind} | {allocation} | {points.size} | {np.abs(points).mean():.2f} points "
            f"| {np.mean(np.abs(points) <= 1):.1%} | {points.min():+.1f} and {points.max():+.1f} "
            f"| {rows['simulated'].sum() / rows['on_hand'].sum():.3f} | {seconds:.0f} s |",
            flush=True,
        )

"""Planned levels and lots against enumeration, on small generated networks.

python benchmarks/network_optimum.py [CASES]

Levels: a warehouse and two outlets with Poisson demand, each outlet to get 95%. All levels near the
plan's are replayed on one stream of demand, at every level of the warehouse. The best is the least
stock that gives each outlet what the plan's levels give it on that stream, or else the target.

Lots: a warehouse and three outlets. All whole lots that divide the warehouse's are costed.
"""

import sys
from itertools import product

import numpy as np
import polars as pl

import stockplan
from stockplan.simulation.network import FairShare, simulate_network

DAYS, TARGET = 40_000, 0.95
KINDS = {
    "min/max": {"policy": "min_max"},
    "lots, lost sales": {"lost_sales": True},
    "min/max, lost sales": {"policy": "min_max", "lost_sales": True},
}


def star(rates: np.ndarray, **columns: object) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "item": "A",
            "location": [f"L{node}" for node in range(rates.size + 1)],
            "supplied_by": [None, *["L0"] * rates.size],
            "demand_per_day": [0, *rates],
        }
        | columns,
        strict=False,
    )


def level_gap(settings: dict, random: np.random.Generator) -> float:
    rates, lead = random.uniform(0.5, 3, 2), np.array([random.choice([5, 10, 15]), 2, 2])
    lots = np.array([random.choice([1, 20]), *random.integers(2, 9, 2)])
    cost = np.array([random.choice([0.5, 1.0]), 1, 1])
    items = star(rates, lead_time_days=lead, min_order=lots, unit_cost=cost)
    defaults = {"model": "network", "allocation": "uniform", "review_days": 1} | settings
    rows = stockplan.plan(items=items, settings={"defaults": defaults}).parameters
    demand = random.poisson([[0], *rates[:, None]], (3, DAYS)).astype(float)
    cover = np.append(rates.sum(), rates) * (lead + 1)

    def replayed(levels: np.ndarray) -> tuple[np.ndarray, float]:
        run = simulate_network(
            demand,
            parent=[-1, 0, 0],
            reorder_point=levels,
            order_quantity=lots,
            lead_time=lead,
            min_max=rows["policy"] == "min_max",
            lost_sales=settings.get("lost_sales", False),
            fair_share=FairShare(1, cover, np.sqrt(cover)),
        )
        return run.served[1:].sum(axis=1) / demand[1:].sum(axis=1), cost @ run.on_hand.mean(axis=1)

    planned = rows["reorder_point"].to_numpy()
    fill, value = replayed(planned)
    wanted, least = np.minimum(fill, TARGET), value
    outlets = np.ceil(rates * (lead[0] + 8) + 10)
    for warehouse in range(-1, int(1.5 * cover[0]) + 5):
        # A higher level at the warehouse asks for no more at the outlets, so the search walks down.
        while True:
            steps = [outlets - step for step in ((1, 1), (1, 0), (0, 1))]
            lower = (s for s in steps if (replayed(np.append(warehouse, s))[0] >= wanted).all())
            if (found := next(lower, None)) is None:
                break
            outlets = found
        for step in product((-1, 0, 1), repeat=2):
            fill, stock = replayed(np.append(warehouse, outlets + step))
            least = min(least, stock) if (fill >= wanted).all() else least
    return value / least - 1


def lot_gaps(random: np.random.Generator) -> tuple[float, float]:
    """The planned lots' cost above the best nested lots, and above lots that are sized apart."""
    rates, ordering = random.lognormal(0, 0.7, 3), np.append(random.uniform(5, 60), [4.0] * 3)
    holding = np.append(random.uniform(0.5, 1), [1] * 3) * random.uniform(0.01, 0.1)
    items = star(rates, lead_time_days=2, ordering_cost=ordering, unit_cost=holding * 365.25)
    defaults = {"model": "network", "holding_rate": 1}
    rows = stockplan.plan(items=items, settings={"defaults": defaults}).parameters
    setups = ordering * np.append(rates.sum(), rates)

    def cost(lots: np.ndarray) -> np.ndarray:
        shared = np.gcd.reduce(lots, axis=-1)
        return (setups / lots + holding * lots / 2).sum(axis=-1) - holding[0] * shared / 2

    apart = np.maximum(np.sqrt(2 * setups / holding).round(), 1).astype(int)
    divisors = ([q for q in range(1, top + 1) if top % q == 0] for top in range(1, 3 * apart[0]))
    best = min(cost(np.array(list(product(d[-1:], d, d, d)))).min() for d in divisors)
    own = cost(rows["order_quantity"].to_numpy().astype(int))
    return own / best - 1, own / cost(apart) - 1


if __name__ == "__main__":
    cases, random = int(sys.argv[1]) if len(sys.argv) > 1 else 12, np.random.default_rng(4)
    found = {f"levels, {k}": [level_gap(s, random) for _ in range(cases)] for k, s in KINDS.items()}
    nested, apart = zip(*(lot_gaps(random) for _ in range(5 * cases)), strict=True)
    found |= {"lots, against the best nested": [*nested], "lots, against sizing apart": [*apart]}
    print("| Cost of | Cases | Mean excess | Worst |")
    for name, gaps in found.items():
        print(f"| {name} | {len(gaps)} | {np.mean(gaps):+.1%} | {max(gaps):+.1%} |")

"""The rental assortment beside the plain greedy search, on generated catalogues.

Run: python benchmarks/rental.py. Times are CPU seconds.
"""

import resource
import time
from datetime import date

import numpy as np
import polars as pl
from common import machine

import stockplan
from stockplan.assortments import rental

SHARES = {"substitute_share": 0.5, "transfer_share": 0.2, "wait_share": 0.1}
TITLES, BRANCHES, SAMPLE = 5000, 10, 30


def catalogue(titles: int, branches: int, seed: int) -> tuple[rental.Rentals, np.ndarray, float]:
    """Rentals, prices, and a budget of one and a half times the value that would be on loan."""
    random = np.random.default_rng(seed)
    rate = np.outer(random.lognormal(-1, 1, titles), random.dirichlet(np.full(branches, 5)))
    days, price = random.uniform(4, 21, titles), random.uniform(10, 40, titles)
    loans = np.repeat(np.arange(titles), np.ceil(30 * rate.sum(axis=1)).astype(int))
    genre = np.arange(titles) % max(titles // 100, 2)
    others = rental.estimate_substitutes(title=loans, customer=np.full(loans.size, -1), genre=genre)
    budget = 1.5 * float(rate.sum(axis=1) * days @ price)
    return rental.Rentals(rate, days, others, **SHARES), price, budget


def small() -> None:
    gaps, times = [], np.zeros(2)
    for seed in range(8):
        rentals, price, budget = catalogue(8, 3, seed)
        fills = []
        for index, search in enumerate((rental.plain_greedy, rental.greedy_assortment)):
            start = time.process_time()
            copies = search(rentals, price=price, budget=budget).copies
            times[index] += time.process_time() - start
            fills.append(rental.approximate_service(rentals, copies=copies).title_fill_rate)
        gaps.append(100 * (fills[0] - fills[1]))
    print(f"8 titles x 3 branches, 8 catalogues: plain {times[0]:.1f} s, ours {times[1]:.2f} s")
    print(f"  points below the plain search: mean {np.mean(gaps):.2f}, worst {max(gaps):.2f}")
    assert np.mean(gaps) < 0.5, "the searches disagree"


def large() -> None:
    rentals, price, budget = catalogue(TITLES, BRANCHES, 0)
    start = time.process_time()
    found = rental.greedy_assortment(rentals, price=price, budget=budget)
    ours, steps = time.process_time() - start, found.added.size
    random, sampled = np.random.default_rng(0), 0.0
    for step in np.linspace(0, steps - 1, SAMPLE).astype(int):
        copies = found.after(step)
        before = rental.approximate_service(rentals, copies=copies).effective_demand
        copies.flat[random.integers(copies.size)] += 1
        start = time.process_time()
        rental.approximate_service(rentals, copies=copies, start=before)
        sampled += time.process_time() - start
    one_step = sampled / SAMPLE * TITLES * BRANCHES
    print(f"{TITLES:,} titles x {BRANCHES} branches, {steps:,} copies: ours {ours:.1f} s")
    print(f"  plain, from {SAMPLE} candidates: {one_step:,.0f} s for each copy")
    print(f"  ratio {one_step * steps / ours:.1e}")
    assert one_step * steps >= 20 * ours


def whole_plan() -> None:
    rentals, price, budget = catalogue(TITLES, BRANCHES, 0)
    random = np.random.default_rng(1)
    counts = random.poisson(365 * rentals.demand_per_day).ravel()
    title, branch = np.divmod(np.repeat(np.arange(counts.size), counts), BRANCHES)
    lent = random.integers(-365, 0, title.size)
    back = lent + random.poisson(rentals.loan_days[title])
    trade = np.where(random.random(title.size) < 0.8, title, random.integers(50, size=title.size))
    customer = trade % 50 + 50 * random.integers(400, size=title.size)
    end = pl.lit(date(2025, 12, 28))
    columns = {"item": title, "location": branch, "customer": customer}
    loans = pl.DataFrame(columns | {"lent": lent, "returned": back}).with_columns(
        pl.col(*columns).cast(pl.String),
        lent=end + pl.duration(days="lent"),
        returned=pl.when(pl.col("returned") < 0).then(end + pl.duration(days="returned")),
    )
    items = pl.DataFrame({"item": np.arange(TITLES).astype(str), "unit_cost": price})
    items = items.with_columns(genre=np.arange(TITLES) % 50).cast({"genre": pl.String})
    start = time.process_time()
    settings = {"defaults": {"model": "rental", "rebalancing": "home", "budget": budget, **SHARES}}
    [row] = stockplan.plan(items=items, rentals=loans, settings=settings).groups.to_dicts()
    print(
        f"whole plan from {loans.height:,} loans: {time.process_time() - start:.1f} s, simulated "
        f"{row['fill_rate']:.1%}, approximated {row['approximate_fill_rate']:.1%}"
    )


if __name__ == "__main__":
    print(machine())
    warm = catalogue(4, 2, 0)[0]
    rental.simulate_service(warm, copies=rental.greedy_assortment(warm, price=1).copies, days=100)
    small()
    large()
    whole_plan()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"peak memory {peak:.2f} GB")
    assert peak < 2

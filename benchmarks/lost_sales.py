"""The lost-sales model on generated items: an independent simulation, then time and memory.

    python benchmarks/lost_sales.py [reseller | mixed | groups] [items to check, by default all]

The ratio compares the CPU time of two whole `stockplan.plan` calls on the same items, with demand
given and code compiled. They differ only in `model`. No file is read and nothing is forecast,
which in a replan would add the same time to both.

The check shares no code with the model. It draws from NumPy's generators, and follows the
published columns for each item until the gap is 2.5 standard errors inside 0.3 points, or that
error is down to 0.02 points. The gaps that it prints include its own noise. No ratio is
printed for a plan that fails the check.
"""

import resource
import sys
import time

import numba
import numpy as np
import polars as pl
from common import machine

import stockplan
from stockplan.sample.reseller import reseller_items

REVIEW, ALLOWED, FINEST = 7.0, 0.003, 0.0002


def generated(count):
    """Slow to fast, steady to lumpy; all three policies; lead times of up to four reviews."""
    random = np.random.default_rng(7)
    weekly = np.exp(random.normal(1.2, 1.7, count)).clip(0.05, 5000)
    lumps = random.choice([1, 2, 4, 10], count, p=[0.4, 0.3, 0.2, 0.1])
    variance = weekly * lumps + (random.uniform(0, 0.4, count) * weekly) ** 2 * (weekly > 10)
    policy = random.choice(["lots", "min_max", "base_stock"], count)
    lot = np.ceil(weekly * random.uniform(0.3, 4, count))
    return pl.DataFrame(
        {
            "item": [f"I{number}" for number in range(count)],
            "demand_per_day": weekly / REVIEW,
            "demand_sd_per_day": np.sqrt(variance / REVIEW),
            "unit_cost": np.exp(random.normal(2, 1, count)),
            "lead_time_days": random.integers(1, 29, count),
            "review_days": REVIEW,
            "policy": policy,
            "lot_size": np.where(policy == "base_stock", 1, lot),
        }
    )


def in_groups():
    """3,000 groups of ten of the reseller's items."""
    return reseller_items().head(30_000).with_columns(group=pl.format("G{}", pl.row_index() // 10))


SETS = {"reseller": reseller_items, "mixed": lambda: generated(10_000), "groups": in_groups}


def draws(random, family, mean, dispersion, share, reviews):
    """Demand before and after the delivery in each review. Slow demand is drawn by the customer."""
    lumpy = dispersion > 1 + 1e-9
    if family != "gamma" and mean < 4:
        rate = mean * np.log(dispersion) / (dispersion - 1) if lumpy else mean
        times = random.uniform(0, reviews, random.poisson(rate * reviews))
        sizes = random.logseries(1 - 1 / dispersion, times.size) if lumpy else np.ones(times.size)
        whole = times.astype(int)
        return np.bincount(2 * whole + (times - whole >= share), sizes, 2 * reviews)
    means = np.tile([mean * share, mean * (1 - share)], reviews)
    if family == "gamma":
        return random.gamma(means / dispersion, dispersion)
    return (
        random.poisson(random.gamma(means / (dispersion - 1), dispersion - 1) if lumpy else means)
        + 0.0
    )


@numba.njit
def replay(demand, stock, due, point, lot, up_to):
    """Units lost and the closing stock. `due` holds the open orders, oldest first."""
    lost, position = 0.0, stock + due.sum()
    for review in range(demand.size // 2):
        order = 0.0
        if position <= point + 1e-7:
            lots = (np.floor((point + 1e-7 - position) / lot) + 1) * lot
            order = lots if np.isnan(up_to) else up_to - position
        due[-1] = order
        first = min(demand[2 * review], stock)
        second = min(demand[2 * review + 1], stock - first + due[0])
        stock += due[0] - first - second
        position += order - first - second
        lost += demand[2 * review] + demand[2 * review + 1] - first - second
        for slot in range(due.size - 1):
            due[slot] = due[slot + 1]
    due[-1] = 0
    return lost, stock


def gap(random, row):
    """The published fill rate less the simulated one, and the standard error of that."""
    mean, up_to = row["demand_per_day"] * row["review_days"], row["order_up_to"] or np.nan
    dispersion = row["demand_sd_per_day"] ** 2 / row["demand_per_day"]
    any_amount = row["policy"] == "base_stock" and row["distribution"] == "gamma"
    rule = (up_to if any_amount else row["reorder_point"], row["order_quantity"] or 1.0, up_to)
    whole, share = divmod(row["lead_time_days"] / row["review_days"], 1)
    reviews, stock, due = int(2000 * (1 + dispersion / mean)), 0.0, np.zeros(int(whole) + 1)
    batches = []
    while True:
        demand = draws(random, row["distribution"], mean, dispersion, share, reviews)
        lost, stock = replay(demand, stock, due, *rule)
        batches.append((lost, demand.sum()))
        if len(batches) > 10:
            lost, asked = np.array(batches[1:]).T
            short = lost.sum() / asked.sum()
            error = (lost - short * asked).std() / asked.mean() / np.sqrt(lost.size - 3)
            found = row["fill_rate"] - (1 - short)
            if abs(found) + 2.5 * error < ALLOWED or error < FINEST:
                return found, error


def timed(items, model):
    settings = {"defaults": {"model": model, "target_fill_rate": 0.95}}
    start = time.process_time()
    plan = stockplan.plan(items=items, settings=settings)
    return time.process_time() - start, plan


def confirmed(rows):
    """Print the gaps of these rows of a plan, and say whether they pass.

    Together they pass if they deliver what is published, to within three standard errors of the
    check and the plan, whose own is at most 0.05 points for an item.
    """
    random = np.random.default_rng(1)
    gaps, errors = np.array([gap(random, row) for row in rows.iter_rows(named=True)]).T
    size, weight = np.abs(gaps), (rows["demand_per_day"] / rows["demand_per_day"].sum()).to_numpy()
    noise = np.linalg.norm(weight * np.hypot(errors, 0.0005))
    print(
        f"  published less simulated fill rate of {size.size:,} items, in points: 99% within "
        f"{100 * np.quantile(size, 0.99):.3f}, largest {100 * size.max():.3f}; by volume "
        f"{100 * weight @ gaps:+.4f} with a standard error of {100 * noise:.4f}"
    )
    return size.max() <= ALLOWED and weight @ gaps <= 3 * noise


def compared(name, checked):
    items = SETS[name]()
    for model in ("backorder", "lost_sales"):
        timed(items.head(300), model)
    # The two take turns, so that a busy machine slows both.
    backorder, seconds = np.inf, np.inf
    for _ in range(2):
        backorder = min(backorder, timed(items, "backorder")[0])
        took, plan = timed(items, "lost_sales")
        seconds = min(seconds, took)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    rows, groups = plan.parameters, plan.groups
    print(
        f"{name}: {rows.height:,} items, stock value {groups['stock_value'].sum():,.0f},", end=" "
    )
    print(sorted(rows["evaluation"].value_counts().rows()), flush=True)
    if groups["fill_rate"].min() < 0.95 - 1e-9 or not confirmed(rows.head(checked or rows.height)):
        sys.exit(f"{name}: the plan fails the check.")
    print(f"  backorder {backorder:.2f} s, lost sales {seconds:.1f} s:", end=" ")
    print(f"{seconds / backorder:.1f} times; peak memory so far {memory:.2f} GB")


if __name__ == "__main__":
    print(machine())
    for name in sys.argv[1:2] or SETS:
        compared(name, int(sys.argv[2]) if sys.argv[2:] else None)

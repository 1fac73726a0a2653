"""Contract levels beside the simulation search of Tan et al. (2017), and a whole catalogue."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from common import machine

import stockplan
from stockplan.policies.contract import contract_level, contract_terms, simulation_search

# The paper draws ten times as many, which would make its search ten times as slow.
PATHS = 1_000_000
# The search stops within 0.005; the rest is sampling error.
AGREE = 0.012
CASES = ((3, 1, 20, "full"), (5, 3, 15, "full"), (3, 3, 20, "steady"))
ITEMS = 5000


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    start = time.process_time()
    results = [work() for _ in range(repeats)]
    return results[0], (time.process_time() - start) / repeats


def one_level(shape: int, lead_time: int, periods: int, start: str) -> None:
    shared: dict[str, Any] = {"lead_time_periods": lead_time, "contract_periods": periods}

    def formula() -> float:
        terms = contract_terms(
            demand_per_period=shape, demand_sd_per_period=shape**0.5, start=start, **shared
        )
        return float(contract_level(terms, target_fill_rate=0.9).order_up_to[0])

    formula()
    ours, our_time = timed(formula, 20)
    theirs, their_time = timed(
        lambda: simulation_search(
            draw=lambda generator, size: generator.gamma(shape, 1, size),
            target_fill_rate=0.9,
            start=start,
            paths=PATHS,
            **shared,
        )
    )
    if abs(ours - theirs) > AGREE:
        raise SystemExit(f"The levels differ: {ours} and {theirs}.")
    print(
        f"| {shape}, {lead_time}, {periods}, {start} | {ours:.3f} | {theirs:.3f} "
        f"| {1000 * our_time:.1f} ms | {their_time / our_time:.0f} |"
    )


def catalogue() -> None:
    generator = np.random.default_rng(1)
    mean = generator.lognormal(0, 1.6, ITEMS)
    items = pl.DataFrame(
        {
            "item": np.arange(ITEMS).astype(str),
            "demand_per_day": mean,
            "demand_sd_per_day": np.sqrt(mean * generator.uniform(1, 5, ITEMS) + mean**2 / 2),
            "unit_cost": generator.lognormal(2, 1, ITEMS),
            "lead_time_days": generator.integers(2, 29, ITEMS),
        }
    )
    for extra in ({}, {"contract_start": "full"}, {"contract_confidence": 0.9}):
        defaults = {"model": "contract", "contract_days": 90, "review_days": 7} | extra
        plan = partial(stockplan.plan, settings={"defaults": defaults})
        plan(items=items[:20])
        print(f"{ITEMS:,} items, {extra}: {timed(partial(plan, items=items))[1]:.1f} s of CPU")


if __name__ == "__main__":
    print(machine())
    for case in CASES:
        one_level(*case)
    catalogue()

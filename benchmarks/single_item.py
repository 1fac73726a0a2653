"""Exact (r, Q) and (s, S) optima for Poisson demand, beside stockpyl's.

STOCKPLAN_PEERS names a Python that has stockpyl. It solves the first few of the generated items,
and the answers must agree before any time is compared.
"""

import json
import os
import subprocess
import sys
import time

import numpy as np
from common import machine

from stockplan.policies.joint import optimal_lots, optimal_min_max

ITEMS, SAMPLE = 10_000, 25

PEER = """
import json, sys, time
from stockpyl.rq import r_q_poisson_exact
from stockpyl.ss import s_s_discrete_exact

items = json.load(sys.stdin)
solvers = {
    "(r, Q)": lambda rate, lead, h, b, a: r_q_poisson_exact(h, b, a, rate, lead),
    "(s, S)": lambda rate, lead, h, b, a: s_s_discrete_exact(h, b, a, True, rate),
}
out = {}
for name, solve in solvers.items():
    solve(1.0, 1, 1.0, 4.0, 1.0)
    start = time.process_time()
    answers = [[float(value) for value in solve(*item)] for item in items]
    out[name] = answers, (time.process_time() - start) / len(items)
json.dump(out, sys.stdout)
"""


def generated() -> np.ndarray:
    """A row per item: demand, lead time, and the costs of holding, backorders and ordering."""
    rng = np.random.default_rng(0)
    holding = rng.uniform(0.5, 2, ITEMS)
    rate, lead_time = np.exp(rng.uniform(-1, 3, ITEMS)), rng.integers(1, 8, ITEMS)
    waiting, ordering = holding * rng.uniform(4, 50, ITEMS), rng.uniform(5, 100, ITEMS)
    return np.column_stack([rate, lead_time, holding, waiting, ordering])


def solve(policy: str, items: np.ndarray) -> np.ndarray:
    """stockpyl's (s, S) has no lead time, and charges costs at the end of each period."""
    rate, lead_time, holding, waiting, ordering = items.T
    given = {"holding_cost": holding, "backorder_cost": waiting, "ordering_cost": ordering}
    if policy == "(r, Q)":
        return np.array(optimal_lots(demand_per_day=rate, lead_time_days=lead_time, **given)).T
    timing = {"lead_time_days": 0, "review_days": 1, "costs_at_period_end": True}
    return np.array(optimal_min_max(demand_per_day=rate, **timing, **given)).T


def seconds_per_item(policy: str, items: np.ndarray, repeats: int) -> float:
    start = time.process_time()
    for _ in range(repeats):
        solve(policy, items)
    return (time.process_time() - start) / repeats / len(items)


def main() -> None:
    python = os.environ.get("STOCKPLAN_PEERS") or sys.exit("Set STOCKPLAN_PEERS.")
    items = generated()
    sample = items[:SAMPLE]
    text = json.dumps(sample.tolist())
    peer = json.loads(subprocess.check_output([python, "-c", PEER], input=text, text=True))
    print(f"{machine()}; CPU time per item, after compiling")
    print(f"| Policy | stockpyl | The same {SAMPLE} items | {ITEMS:,} items |")
    for policy, (answers, theirs) in peer.items():
        ours = solve(policy, sample)
        np.testing.assert_array_equal(ours[:, :2], np.array(answers)[:, :2])
        np.testing.assert_allclose(ours[:, 2], np.array(answers)[:, 2], rtol=1e-9)
        times = (seconds_per_item(policy, sample, 50), seconds_per_item(policy, items, 1))
        cells = " | ".join(f"{1e6 * t:.0f} µs, {theirs / t:,.0f} times faster" for t in times)
        print(f"| {policy} | {1e3 * theirs:.0f} ms | {cells} |")


if __name__ == "__main__":
    main()

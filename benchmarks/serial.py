"""The Clark-Scarf optimum of generated chains, beside stockpyl's.

STOCKPLAN_PEERS names a Python that has stockpyl. It solves the first chain of each length on its
default grid of 1,000 steps, and the levels must agree to one such step, and the costs to 0.5%,
before any time is compared.
"""

import json
import os
import subprocess
import sys
import time

import numpy as np
from common import machine

from stockplan.networks.echelon import clark_scarf_serial

CHAINS, STAGES = 1000, (2, 3, 5)

PEER = """
import json, sys, time
from stockpyl.ssm_serial import optimize_base_stock_levels

chain = json.load(sys.stdin)
start = time.process_time()
levels, cost = optimize_base_stock_levels(**chain)
seconds = time.process_time() - start
json.dump([[float(levels[n]) for n in sorted(levels, reverse=True)], cost, seconds], sys.stdout)
"""


def generated(stages: int) -> dict[str, np.ndarray]:
    """Demand is hardly ever negative, since stockpyl cuts it off at 0."""
    rng = np.random.default_rng(stages)
    mean, holding = rng.uniform(5, 100, CHAINS), rng.uniform(0.5, 2, (CHAINS, stages)).cumsum(1)
    return {
        "demand_mean": mean,
        "demand_sd": mean * rng.uniform(0.1, 0.25, CHAINS),
        "lead_times": rng.integers(1, 5, (CHAINS, stages)),
        "holding_costs": holding,
        "backorder_cost": holding[:, -1] * rng.uniform(4, 30, CHAINS),
    }


def seconds(chains: dict[str, np.ndarray], repeats: int) -> float:
    start = time.process_time()
    for _ in range(repeats):
        clark_scarf_serial(**chains, review=0)
    return (time.process_time() - start) / repeats


def main() -> None:
    python = os.environ.get("STOCKPLAN_PEERS") or sys.exit("Set STOCKPLAN_PEERS.")
    print(machine())
    for stages in STAGES:
        chains = generated(stages)
        one = {name: values[0] for name, values in chains.items()}
        asked = {
            "num_nodes": stages,
            "echelon_holding_cost": np.diff(one["holding_costs"], prepend=0).tolist(),
            "lead_time": one["lead_times"].tolist(),
            "stockout_cost": one["backorder_cost"],
            "demand_mean": one["demand_mean"],
            "demand_standard_deviation": one["demand_sd"],
        }
        try:
            text = subprocess.check_output([python, "-c", PEER], input=json.dumps(asked), text=True)
        except subprocess.CalledProcessError:
            sys.exit("stockpyl failed. The serial solver of 1.0.2 does not run on NumPy 2.")
        levels, cost, theirs = json.loads(text)
        found = clark_scarf_serial(**one, review=0)
        # stockpyl also charges for goods in transit.
        transit = one["demand_mean"] * one["holding_costs"][:-1] @ one["lead_times"][1:]
        days = one["lead_times"].sum()
        grid_step = (one["demand_mean"] * days + 12 * one["demand_sd"] * np.sqrt(days)) / 1000
        level_gap = np.abs(found.echelon_levels - levels).max() / grid_step
        cost_gap = abs((found.cost + transit) / cost - 1)
        if level_gap > 1 or cost_gap > 0.005:
            sys.exit(f"{stages} stages: {found} differs from {levels}, {cost - transit}.")
        alone, together = seconds(one, 10), seconds(chains, 1) / CHAINS
        print(
            f"{stages} stages: levels within {level_gap:.2f} steps, cost {cost_gap:.2%}; stockpyl "
            f"{theirs:.2f} s; {theirs / alone:,.0f} times as fast for one chain, "
            f"{theirs / together:,.0f} times for {CHAINS:,}"
        )


if __name__ == "__main__":
    main()

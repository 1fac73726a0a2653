"""`stockplan orders` on generated items, with three open lines for each and with none.

Usage: python benchmarks/orders.py [ITEMS ...]. Both workspaces must order the same quantities,
since every line is due within its lead time.
"""

import shutil
import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from common import machine, measure

COMMAND = (sys.executable, "-m", "stockplan")


def write_files(folder, count):
    random, codes = np.random.default_rng(1), [f"I{n:07}" for n in range(count)]
    rate, lead_time = random.lognormal(-0.5, 1.3, count), random.choice([7, 14, 28, 56], count)
    items = pl.DataFrame({"item": codes, "demand_per_day": rate, "lead_time_days": lead_time})
    items = items.with_columns(
        demand_sd_per_day=np.sqrt(rate * random.uniform(1, 4, count)),
        unit_cost=random.lognormal(2, 1, count).round(2) + 0.01,
        supplier=pl.format("S{}", pl.int_range(count) % 200),
    )
    units = np.ceil(rate * lead_time * random.uniform(0.1, 0.5, (3, count)))
    days = pl.Series((lead_time * random.random((3, count))).astype(int).ravel())
    lines = pl.DataFrame({"item": codes * 3, "quantity": units.ravel()})
    lines = lines.with_columns(due=pl.lit(date.today()) + pl.duration(days=pl.lit(days)))
    on_hand = np.round(rate * random.uniform(0, 40, count))
    stock = items.select("item", on_hand=on_hand, on_order=units.sum(axis=0))
    for name, rows in (("items", items), ("stock", stock), ("open_orders", lines)):
        rows.write_parquet(folder / f"{name}.parquet")


def timed(workspace):
    words = ("orders", "-w", workspace, "--out", workspace.with_suffix(".csv"))
    wall = min(measure(*COMMAND, *words).wall for _ in range(3))
    return wall, pl.read_csv(words[-1])["item", "quantity"].sort("item")


def main():
    print(machine())
    print(f"{'items':>9} {'open lines':>11} {'without':>9} {'with':>8} {'ratio':>6}")
    for count in map(int, sys.argv[1:] or (25_000, 100_000, 400_000)):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            plain, dated = folder / "plain", folder / "dated"
            write_files(folder, count)
            measure(*COMMAND, "plan", "-w", plain, "--items", folder / "items.parquet")
            measure(*COMMAND, "load", "stock", folder / "stock.parquet", "-w", plain)
            shutil.copytree(plain, dated, symlinks=True)
            measure(*COMMAND, "load", "open_orders", folder / "open_orders.parquet", "-w", dated)
            (without, before), (with_lines, after) = timed(plain), timed(dated)
            assert before.equals(after)
        print(
            f"{count:9,} {3 * count:11,} {without:8.2f}s {with_lines:7.2f}s "
            f"{with_lines / without:6.2f}"
        )


if __name__ == "__main__":
    main()

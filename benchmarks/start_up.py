"""What a user waits for: a repeat plan beside an empty flow, and reading beside bare imports."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from common import machine, measure

from stockplan import sample

EMPTY_FLOW = """
import sys
from pathlib import Path
from flows.oneshot.server import prefect_api
from warehouse.workspace import Workspace
with prefect_api(Workspace(Path(sys.argv[1]))):
    from prefect import flow
    flow(lambda: None, name="empty")()
"""
READING = ("plans", "sql SUMMARIZE groups", "explain TO-00003", "diff", "orders")


def best(*command: object) -> tuple[float, float]:
    runs = [measure(*command) for _ in range(3)]
    return min(run.wall for run in runs), min(run.cpu for run in runs)


def show(name: str, ours: tuple[float, float], other: str, theirs: tuple[float, float]) -> None:
    ratios = " | ".join(f"{a / b:.2f}" for a, b in zip(ours, theirs, strict=True))
    print(f"| `{name}` | {ours[0]:.2f} s | {other}, {theirs[0]:.2f} s | {ratios} |", flush=True)


def main(folder: Path) -> None:
    company, python = sample.generate(), sys.executable
    company.demand.write_parquet(folder / "demand.parquet")
    company.items.write_parquet(folder / "items.parquet")
    company.stock.write_parquet(folder / "stock.parquet")
    stockplan = (Path(python).with_name("stockplan"), "-w", folder)
    measure(*stockplan, "load", "stock", folder / "stock.parquet")
    files = ("--demand", folder / "demand.parquet", "--items", folder / "items.parquet")
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
    first = measure(*stockplan, "plan", *files)
    print(f"{machine()}; {company.items.height:,} items; the first plan took {first.wall:.0f} s")
    print("| Command | Time | Beside | Ratio | Ratio of CPU time |")
    empty = best(python, "-c", EMPTY_FLOW, folder)
    show("plan --force", best(*stockplan, "plan", "--force"), "an empty flow", empty)
    show("plan", best(*stockplan, "plan"), "an empty flow", empty)
    imports = best(python, "-c", "import polars, duckdb")
    for line in READING:
        words = line.split(" ", 1)
        show(line.split()[0], best(*stockplan, *words), "importing Polars and DuckDB", imports)


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        main(Path(name))

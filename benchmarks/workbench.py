"""How the workbench's pages grow with the items, on generated plans with stock.

python benchmarks/workbench.py [SMALL LARGE]

Each time is the median of 15 different pages, asked of a running `stockplan workbench`. The first
page, which reads the plan, is shown apart.
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import polars as pl
from common import machine, measure
from scale import LOCATIONS, generate

COMMAND = Path(sys.executable).with_name("stockplan")
PAGES = 15


def planned(folder, size):
    demand, items = generate(folder, size, 10)
    pl.read_csv(items).select("item", "location", on_hand=20, on_order=0).write_csv(
        folder / "s.csv"
    )
    measure(COMMAND, "plan", "-w", folder / "w", "--demand", demand, "--items", items)
    measure(COMMAND, "load", "stock", folder / "s.csv", "-w", folder / "w")
    return folder / "w"


def page_times(root, size):
    codes = [f"SKU-{n * (size // LOCATIONS // PAGES):06}" for n in range(PAGES)]
    asked = {
        "first page": ["items"],
        "list": [f"items?page={1 + n * (size // 25 // PAGES)}" for n in range(PAGES)],
        "item": [f"item?code={code}&location=L3" for code in codes],
        "new search": [f"items?q={code}" for code in codes],
    }
    words = [COMMAND, "workbench", "-w", root, "--port", "0"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            with httpx.Client(base_url=address, trust_env=False, timeout=600) as client:
                return {
                    name: statistics.median(seconds(client, path) for path in paths)
                    for name, paths in asked.items()
                }
        finally:
            server.terminate()


def seconds(client, path):
    start = time.perf_counter()
    assert "SKU-" in client.get(path).raise_for_status().text
    return time.perf_counter() - start


if __name__ == "__main__":
    sizes, found = [*map(int, sys.argv[1:])] or [10_000, 1_000_000], []
    for size in sizes:
        with TemporaryDirectory() as name:
            found.append(page_times(planned(Path(name), size), size))
    print(f"{machine()}\n| Page | {sizes[0]:,} items | {sizes[1]:,} items | Ratio |")
    for page, small in found[0].items():
        large = found[1][page]
        print(f"| {page} | {1000 * small:.0f} ms | {1000 * large:.0f} ms | {large / small:.1f} |")

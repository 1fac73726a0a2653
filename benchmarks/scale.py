"""The whole job, from a generated file to the published plan, at growing sizes.

python benchmarks/scale.py [ITEM_LOCATIONS[:GROUPS] ...]

Each run is `stockplan plan` with default settings in a new workspace, after the kernels have been
compiled. Beside it, plain DuckDB loads the same file and sums it by item, location and week.
"""

import re
import sys
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
from common import machine, measure

SIZES = ("10000", "100000", "100000:10000", "1000000")
WEEKS, LOCATIONS = 104, 10
_KEY = f"""'SKU-' || lpad((n // {LOCATIONS})::VARCHAR, 6, '0') AS item,
    'L' || n % {LOCATIONS} AS location"""
# Weekly totals. A series sells in 5% to 100% of the weeks, and in 37% on average.
DEMAND = f"""
    COPY (
        SELECT {_KEY}, DATE '2024-01-01' + 7 * week::INTEGER AS date,
            ceil(-ln((1 + hash(n, week, 1) % 9973) / 9974) * exp(4 * pace * pace))::INT AS quantity
        FROM range({WEEKS}) AS weeks(week),
            (SELECT n, hash(n) % 1000 / 1000 AS pace FROM range($size) AS numbers(n))
        WHERE hash(n, week) % 1000 / 1000 < 0.05 + 0.95 * pace * pace
    ) TO $path (FORMAT csv)"""
ITEMS = f"""
    COPY (
        SELECT {_KEY}, 'G' || n * $groups // $size AS "group",
            round(exp(hash(n // {LOCATIONS}, 2) % 500 / 100), 2) AS unit_cost,
            7 * (1 + hash(n // {LOCATIONS}, 3) % 4) AS lead_time_days
        FROM range($size) AS numbers(n)
    ) TO $path (FORMAT csv)"""
PLAIN = """
import duckdb, sys
with duckdb.connect(sys.argv[1]) as db:
    db.execute("SET enable_progress_bar = false")
    db.execute("CREATE TABLE demand AS FROM read_csv(?)", [sys.argv[2]])
    db.execute('''CREATE TABLE weekly AS
        SELECT item, location, date_trunc('week', date), sum(quantity) FROM demand GROUP BY ALL''')
"""


def generate(folder: Path, size: int, groups: int) -> tuple[Path, Path]:
    demand, items = folder / "demand.csv", folder / "items.csv"
    with duckdb.connect() as db:
        db.execute("SET enable_progress_bar = false")
        db.execute(DEMAND, {"size": size, "path": str(demand)})
        db.execute(ITEMS, {"size": size, "groups": groups, "path": str(items)})
    return demand, items


def stages(log: str, total: float) -> str:
    """Seconds by the first word of each progress line."""
    marks = [(word, float(time)) for time, word in re.findall(r"\[ *([\d.]+) s\] (\w+)", log)]
    spent: dict[str, float] = {}
    for (word, start), (_, end) in pairwise([*marks, ("", total)]):
        spent[word] = spent.get(word, 0) + end - start
    return ", ".join(f"{word.lower()} {seconds:.0f}" for word, seconds in spent.items())


def run(size: int, groups: int) -> str:
    with TemporaryDirectory() as name:
        folder = Path(name)
        demand, items = generate(folder, size, groups)
        plain = measure(sys.executable, "-c", PLAIN, folder / "plain.duckdb", demand)
        command = Path(sys.executable).with_name("stockplan")
        ours = measure(command, "plan", "-w", folder / "ours", "--demand", demand, "--items", items)
        published = folder / "ours/published/current/parameters.parquet"
        if duckdb.read_parquet(str(published)).shape[0] != size:
            sys.exit("The plan does not have a row for every item and location.")
    return (
        f"| {size:,} | {groups:,} | {ours.wall:.0f} s | {plain.wall:.1f} s "
        f"| {ours.wall / plain.wall:.1f} | {ours.gigabytes:.1f} GB "
        f"| {stages(ours.log, ours.wall)} |"
    )


if __name__ == "__main__":
    print(machine())
    run(1000, 1)
    print("| Item-locations | Groups | stockplan | DuckDB | Ratio | Memory | Seconds by stage |")
    for word in sys.argv[1:] or SIZES:
        size, _, groups = word.partition(":")
        print(run(int(size), int(groups or 1)), flush=True)

"""Time and peak memory of loading a generated demand file, beside plain DuckDB.

python benchmarks/loading.py [ROWS]
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
from common import machine, measure

ITEMS, DAYS = 30_000, 1_000
# Order lines in order of time, to the second, for items drawn at random.
GENERATE = f"""
    COPY (
        SELECT 'SKU-' || lpad((hash(n) % {ITEMS})::VARCHAR, 6, '0') AS item,
            TIMESTAMP '2022-01-01' + to_seconds(n * {DAYS * 86_400} // $rows) AS date,
            (1 + hash(n, 1) % 24)::INTEGER AS quantity
        FROM range($rows) AS numbers(n)
    ) TO $path (FORMAT csv)"""
PLAIN = """
import duckdb, sys
with duckdb.connect(sys.argv[1]) as db:
    db.execute("SET enable_progress_bar = false")
    db.execute("CREATE TABLE demand AS FROM read_csv(?)", [sys.argv[2]])
"""
WITHOUT_PREFECT = """
import sys
from pathlib import Path
from stockplan.settings.parse import Settings
from warehouse.ingest import load_files
from warehouse.workspace import Workspace
load_files(Workspace(Path(sys.argv[1])), [("demand", Path(sys.argv[2]))], Settings())
"""


def checksum(database: Path) -> list[tuple]:
    query = "SELECT count(*), sum(hash(item, date, quantity::DOUBLE)) FROM demand"
    with duckdb.connect(database, read_only=True) as db:
        db.execute("SET enable_progress_bar = false")
        return db.execute(query).fetchall()


def main(rows: int) -> None:
    with TemporaryDirectory() as name:
        folder, python = Path(name), sys.executable
        file, stockplan = folder / "demand.csv", Path(python).with_name("stockplan")
        with duckdb.connect() as db:
            db.execute("SET enable_progress_bar = false")
            db.execute(GENERATE, {"rows": rows, "path": str(file)})
        print(f"{rows:,} rows, {file.stat().st_size / 2**30:.2f} GB; {machine()}", flush=True)
        runs = {
            "plain DuckDB": measure(python, "-c", PLAIN, folder / "plain.duckdb", file),
            "the load alone": measure(python, "-c", WITHOUT_PREFECT, folder / "alone", file),
            "`stockplan load`": measure(stockplan, "-w", folder / "whole", "load", "demand", file),
        }
        expected = checksum(folder / "plain.duckdb")
        for workspace in ("alone", "whole"):
            if checksum(folder / workspace / "warehouse.duckdb") != expected:
                sys.exit("The loaded rows differ from DuckDB's.")
    print("| Run | Time | Times DuckDB's | CPU time | Times DuckDB's | Peak memory |")
    plain_wall, plain_cpu, *_ = runs["plain DuckDB"]
    for label, (wall, cpu, peak, _) in runs.items():
        print(
            f"| {label} | {wall:.1f} s | {wall / plain_wall:.1f} | {cpu:.1f} s "
            f"| {cpu / plain_cpu:.1f} | {peak:.1f} GB |"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000_000)

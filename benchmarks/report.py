"""Size of the report of a generated company, and the time that Chromium takes to open it.

Usage: python benchmarks/report.py [ITEMS]
"""

import shutil
import sys
import time
import tomllib
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from common import machine
from playwright.sync_api import Browser, sync_playwright

from stockplan import sample
from stockplan.planning import assemble, forecast_demand, prepare, set_all_levels, split_groups
from stockplan.planning.details import details_of
from stockplan.planning.run import checked_tables
from stockplan.settings.parse import parse_settings
from warehouse.publish.report import figures_of, render
from warehouse.publish.report.track_record import TrackRecord

# Each waits for the frame after its work, and gives milliseconds.
PAINTED = "await new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
OPEN = f"""async () => {{
    while (!document.body.dataset.state) await new Promise((done) => setTimeout(done));
    {PAINTED};
    return performance.now();
}}"""
SEARCH = f"""async () => {{
    const box = document.querySelector("#items input"), start = performance.now();
    box.value = "TO-0001";
    box.dispatchEvent(new Event("input"));
    {PAINTED};
    return performance.now() - start;
}}"""
CHART = f"""async () => {{
    const start = performance.now();
    document.querySelector("#items tbody button").click();
    while (!document.querySelector("dialog canvas")) await new Promise((done) => setTimeout(done));
    {PAINTED};
    return performance.now() - start;
}}"""


def write(items: int, path: Path) -> float:
    """Plan a company and write its report. Gives the seconds that the report took."""
    company = sample.generate(items)
    raw = tomllib.loads(sample.SETTINGS)
    raw["groups"]["spare_parts"]["budget"] *= items / 3000
    settings = parse_settings(raw)
    tables, _ = checked_tables({"demand": company.demand, "items": company.items}, settings)
    prepared = prepare(tables, settings, None)
    forecast = forecast_demand(prepared)
    plan = assemble(forecast, set_all_levels(split_groups(forecast)), "generated")
    plan = replace(plan, details=details_of(prepared, forecast, plan))
    start = time.perf_counter()
    path.write_bytes(render(plan, figures_of(plan, settings, TrackRecord("none", []))))
    return time.perf_counter() - start


def use(browser: Browser, path: Path) -> list[float]:
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(path.as_uri())
        return [page.evaluate(step) / 1000 for step in (OPEN, SEARCH, CHART)]


def main(items: int) -> None:
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        print(f"{machine()}, Chromium {browser.version}; seconds in the browser are medians of 5")
        print("items      MB  write   open  search  chart  open against the first row")
        first = None
        for size in (100, 3000, items):
            path = Path(folder, f"{size}.html")
            writing = write(size, path)
            runs = [use(browser, path) for _ in range(5)]
            opening, search, chart = map(median, zip(*runs, strict=True))
            first = first or opening
            print(
                f"{size:>6,} {path.stat().st_size / 1e6:6.2f} {writing:6.2f} {opening:6.2f} "
                f"{search:7.2f} {chart:6.2f}  {opening / first:.1f}"
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 35_000)

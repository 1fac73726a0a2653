from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from stockplan import InputError
from stockplan.backtesting import Backtest
from stockplan.explaining.saving import saving_of
from warehouse.publish.report import figures_of, render, track_record, write_report
from warehouse.publish.report.track_record import TrackRecord
from warehouse.store.backtests import store_backtest
from warehouse.store.connection import in_memory

NO_BACKTEST = TrackRecord("none", [])


def test_only_groups_that_meet_their_target_count_as_saving():
    groups = pl.DataFrame(
        {
            "status": ["ok", "ok", "target_not_met", "ok"],
            "stock_value": [60.0, 110.0, 1.0, 5.0],
            "uniform_stock_value": [100.0, 100.0, 900.0, None],
        }
    )
    saving = saving_of(groups)
    assert (*saving, saving.share) == (30, 200, 2, 0.15)
    assert saving_of(groups.tail(2)) is None


def test_overall_fill_rates_are_those_of_the_items(company):
    plan = company.plan
    rows = plan.parameters.join(company.items, on="item").filter(pl.col("demand_per_day") > 0)
    units, value = rows["demand_per_day"], rows["demand_per_day"] * rows["unit_cost"]
    figures = figures_of(plan, company.settings, NO_BACKTEST)
    assert figures.fill_rate_by_volume == pytest.approx(units.dot(rows["fill_rate"]) / units.sum())
    assert figures.fill_rate_by_turnover == pytest.approx(
        value.dot(rows["fill_rate"]) / value.sum()
    )


@pytest.mark.parametrize(
    ("turnover", "words"),
    [(0.85, "Expensive items"), (0.92, "Expensive items"), (0.921, None), (0.985, "Cheap items")],
)
def test_a_gap_of_three_points_is_warned_of(company, turnover, words):
    groups = company.plan.groups.with_columns(
        fill_rate_by_volume=0.95, fill_rate_by_turnover=turnover
    )
    figures = figures_of(replace(company.plan, groups=groups), company.settings, NO_BACKTEST)
    assert [group["parted"] for group in figures.groups] == [bool(words)] * 2
    if words:
        [warning] = figures.warnings
        assert warning.startswith(words)
        assert f"95.0% by volume is {turnover:.1%} by turnover" in warning
    else:
        assert figures.warnings == []


def keep_backtest(workspace, loads, target=0.93, high=0.92):
    with in_memory() as db:
        summary, curve = (
            pl.DataFrame(db.sql(f"FROM store.backtest_{name}")) for name in ("summary", "curve")
        )
    row = dict.fromkeys(summary.columns) | {
        "group": "plain",
        "target": target,
        "weights": "volume",
        "promised_fill_rate": 0.93,
        "delivered_fill_rate": 0.9,
        "delivered_low": 0.88,
        "delivered_high": high,
    }
    summary = pl.DataFrame([row], schema=summary.schema)
    days = date(2025, 5, 5), date(2025, 8, 4)
    store_backtest(workspace, Backtest(*days, "week", 4, pl.DataFrame(), summary, curve, ()), loads)


def test_the_report_says_how_far_the_backtest_speaks_for_the_plan(workspace, company):
    def read():
        record = track_record(workspace, company.plan, company.settings, [1, 2])
        figures = figures_of(company.plan, company.settings, record)
        return record, render(company.plan, figures).decode()

    record, page = read()
    assert (record.status, "There was no backtest" in page) == ("none", True)

    workspace.create()
    keep_backtest(workspace, [2, 1])
    record, page = read()
    assert (record.status, record.last_day) == ("same_data", date(2025, 8, 3))
    assert record.cautions == [f"Not in the backtest: '{company.markup}'."]
    assert "88.0% to 92.0%" in page
    assert "delivered less than it promised in &#39;plain&#39;" in page

    keep_backtest(workspace, [1], target=0.9, high=0.94)
    record, page = read()
    assert (record.status, record.groups[0]["verdict"]) == ("other_data", "within")
    assert "is of other data" in page
    assert "Tested with another target" in page
    assert "delivered less" not in page

    workspace.database.write_bytes(b"damaged" * 1000)
    record, page = read()
    assert (record.status, "backtest could not be read" in page) == ("unreadable", True)


def test_a_report_replaces_only_a_report(workspace, company, tmp_path):
    page = render(company.plan, figures_of(company.plan, company.settings, NO_BACKTEST))
    path = tmp_path / "new" / "report.html"
    write_report(workspace, page, path)
    write_report(workspace, page + b"\n", path)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [page + b"\n"]
    sales = tmp_path / "sales.csv"
    sales.write_text("item")
    for target, words in (
        (sales, "is not a report"),
        (sales / "report.html", "is a file"),
        (tmp_path, "is a folder"),
        (workspace.current / "report.html", "published folder"),
        (workspace.inbox("demand") / "report.html", "inbox folder"),
    ):
        with pytest.raises(InputError, match=words):
            write_report(workspace, page, target)
    assert sales.read_text() == "item"

import json
import shutil
import tomllib
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import stockplan
from stockplan.sample import demo as sample
from stockplan.sample import generate
from stockplan.schema.settings import GROUP_SETTINGS
from warehouse.publish.published import read_published
from warehouse.workspace import Workspace

TABLES = ("parameters", "groups", "exceptions")


def published(root, table):
    frame = pl.read_parquet(root / "published" / "current" / f"{table}.parquet")
    return frame.drop("plan_id", strict=False)


def manifest(root):
    return json.loads((root / "published" / "current" / "manifest.json").read_text())


def assert_publishes(root, plan):
    for table in TABLES:
        expected = getattr(plan, table).drop("plan_id", strict=False)
        assert_frame_equal(published(root, table), expected, check_exact=True)


def test_the_flow_publishes_the_tables_of_the_library(demo):
    plan = stockplan.plan(**sample.tables(date.today()), settings=tomllib.loads(sample.SETTINGS))
    assert_publishes(demo.root, plan)
    models = next(setting for setting in GROUP_SETTINGS if setting.name == "model").choices
    assert set(plan.groups.filter(status="ok")["model"]) == set(models)
    assert plan.groups["status"].unique().to_list() == ["ok"]


def test_every_task_is_in_the_history(demo, history):
    ingest, replan = history(demo.root)
    plan_id = manifest(demo.root)["plan_id"]
    assert (ingest.state, replan.state) == ("COMPLETED", "COMPLETED")
    assert ingest.tasks[0] == (f"load {len(sample.tables())} files", "COMPLETED")
    assert replan.name == f"plan {plan_id} as of {manifest(demo.root)['as_of']}"
    assert 0 < (date.today() - date.fromisoformat(manifest(demo.root)["as_of"])).days <= 8
    assert replan.id == manifest(demo.root)["flow_run_id"]
    groups, items = published(demo.root, "groups")["group", "items"]
    names = [
        "read the warehouse",
        "sum demand into periods",
        "score the plans that were in force",
        "learn seasons and errors",
        f"forecast {items.sum():,} items",
        *(f"set levels for {group}" for group in groups),
        f"check plan {plan_id}",
        f"work out the details of plan {plan_id}",
        f"ask the guard about plan {plan_id}",
        f"write the report on plan {plan_id}",
        f"publish plan {plan_id}",
        f"link the report on plan {plan_id}",
    ]
    assert replan.tasks[:-1] == [(name, "COMPLETED") for name in names]
    assert replan.tasks[-1][1] == "COMPLETED"


def test_the_same_inputs_publish_nothing_new_and_if_forced_the_same_numbers(cli, demo, tmp_path):
    root = shutil.copytree(demo.root, tmp_path / "again", symlinks=True)
    assert cli("-w", root, "demo").out.count("is already loaded") == len(sample.tables())
    assert manifest(root) == manifest(demo.root)
    cli("-w", root, "plan", "--force")
    assert manifest(root)["plan_id"] != manifest(demo.root)["plan_id"] == manifest(root)["repeats"]
    for table in TABLES:
        assert_frame_equal(published(root, table), published(demo.root, table), check_exact=True)


def test_many_groups_from_the_inbox_share_a_few_tasks(cli, tmp_path, history):
    items = pl.DataFrame(
        {
            "item": [f"{number:04d}" for number in range(400)],
            "group": [f"{{g}} {number // 2:03d}" for number in range(400)],
            "demand_per_day": [0.5 + number % 7 for number in range(400)],
            # Groups with such an item are solved one by one, and the others as a bundle.
            "target_cycle_service": [0.9, None] * 100 + [None] * 200,
        }
    )
    cli("init", cwd=tmp_path)
    items.write_csv(tmp_path / "inbox" / "items" / "{list}.csv")
    out = cli("plan", cwd=tmp_path).out

    assert_publishes(tmp_path, stockplan.plan(items=items))
    assert not (tmp_path / "inbox" / "items" / "{list}.csv").exists()
    assert "(180 more)" in out
    ingest, replan = history(tmp_path)
    assert ingest.name == "load {list}.csv"
    # The bundle is one task, and the other half of the items get half of the 16.
    assert [state for _, state in replan.tasks] == ["COMPLETED"] * (12 + 1 + 8)


RETAIL_SETTINGS = """
exclude = ["POST", "DOT", "M", "m", "C2", "D", "S", "B", "BANK CHARGES", "AMAZONFEE", "CRUK",
           "gift_*"]
[columns.demand]
item = "StockCode"
date = "InvoiceDate"
quantity = "Quantity"
unit_price = "UnitPrice"
"""


def test_real_sales_lines_get_a_sensible_row_for_every_item(cli, data_dir, tmp_path):
    file = data_dir / "online_retail" / "transactions.parquet"
    (tmp_path / "stockplan.toml").write_text(RETAIL_SETTINGS)
    cli("plan", "--demand", file, cwd=tmp_path)

    excluded = tomllib.loads(RETAIL_SETTINGS)["exclude"]
    codes = set(pl.read_parquet(file)["StockCode"])
    goods = {code for code in codes if code not in excluded and not code.startswith("gift_")}
    parameters = published(tmp_path, "parameters")
    assert sorted(parameters["item"]) == sorted(goods)
    for column in ("reorder_point", "order_quantity", "demand_per_day", "on_hand", "stock_value"):
        assert parameters[column].is_finite().sum() == len(goods), column
    assert parameters["reorder_point"].min() >= -1
    assert (parameters["reorder_point"] % 1 == 0).all()

    served = (parameters["fill_rate"] * parameters["demand_per_day"]).sum()
    assert 0.95 - 1e-9 <= served / parameters["demand_per_day"].sum() < 0.951
    (group,) = published(tmp_path, "groups").to_dicts()
    assert group["status"] == "ok"
    assert group["lower_bound"] <= group["stock_value"] <= group["lower_bound"] * 1.0001
    assert group["stock_value"] < group["uniform_stock_value"]

    # Orders of 80,995 and 74,215 units, cancelled within minutes. 23166 also has ordinary sales.
    levels = dict(parameters.select("item", "reorder_point").rows())
    assert levels["23843"] == -1
    ordinary = pl.read_parquet(file).filter(pl.col("Quantity").abs() < 70_000)
    without = stockplan.plan(ordinary, settings=tomllib.loads(RETAIL_SETTINGS)).parameters
    assert levels["23166"] == pytest.approx(without.filter(item="23166")["reorder_point"][0], 0.02)


def test_a_replan_is_steadied_and_reproducible_and_ended_items_do_not_hold_it(cli, tmp_path):
    company, root = generate(items=60), tmp_path / "place"
    earlier = company.demand.filter(pl.col("date") < date(2025, 12, 15))
    dearest = company.items.sort("unit_cost")["item"].tail(25)
    ended = company.items.with_columns(
        discontinued=pl.col("item").is_in(dearest.implode()),
        replaced_by=pl.when(pl.col("item") == "FA-00001").then(pl.lit("FA-99999")),
    )
    circle = pl.DataFrame({"item": ["FA-99999"], "replaced_by": "FA-00001"})

    def load(table, rows, status=0):
        rows.write_csv(tmp_path / "rows.csv")
        return cli("-w", root, "load", table, tmp_path / "rows.csv", status=status)

    cli("-w", root, "init")
    load("demand", earlier)
    load("items", company.items)
    cli("-w", root, "plan")
    first = read_published(Workspace.locate(root))
    load("demand", company.demand)
    load("items", ended)
    assert "'FA-00001' -> 'FA-99999' -> 'FA-00001'" in load("items", circle, status=2).err
    out = cli("-w", root, "plan").out

    assert manifest(root)["previous_plan"] == first.plan.plan_id
    settings = manifest(root)["settings"]
    plan = stockplan.plan(company.demand, ended, settings=settings, previous=first.plan)
    assert_publishes(root, plan)
    assert sum(plan.groups["stock_value"]) < 0.7 * sum(first.plan.groups["stock_value"])
    kept = plan.parameters.filter("kept")["item"]
    assert f"Kept because a move was not worth it: {kept.len()}." in out
    assert "The level was kept" in cli("-w", root, "explain", kept[0]).out
    assert "Every item keeps its levels." in cli("-w", root, "what-if").out

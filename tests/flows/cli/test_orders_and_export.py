import json
import re
import shutil

import polars as pl

from warehouse.store.lock import writer_lock
from warehouse.workspace import Workspace

HEAVY = {"prefect", "numba", "scipy"}


def test_orders_and_export_only_read(cli, demo, tmp_path):
    with writer_lock(Workspace(demo.root)):
        run = cli("orders", "-w", demo.root, "--json", "--out", tmp_path / "orders.csv")
        words = ("--format", "odoo18", "--out", tmp_path / "odoo.csv", "--json")
        exported = cli("export", "-w", demo.root, *words)
    assert not HEAVY & exported.imports
    assert "prefect" not in run.imports
    assert (
        json.loads(exported.out)["rows"]
        == pl.read_csv(tmp_path / "odoo.csv", infer_schema=False).height
        > 3000
    )

    stock = pl.read_csv(demo.root / "generated-sample" / "generated-stock.csv")
    levels = pl.read_parquet(demo.root / "published/current/parameters.parquet").drop("on_hand")
    levels = levels.filter(pl.col("location").is_null())  # networks and rentals have own tests
    levels = levels.filter(~pl.col("discontinued"), pl.col("item") != "TO-00005")  # so have these
    position = pl.col("on_hand") + pl.col("on_order") - pl.col("backorders")
    due = set(stock.join(levels, on="item").filter(position <= pl.col("reorder_point"))["item"])
    found = json.loads(run.out)
    assert found["warnings"] == []
    assert all(found[name] for name in ("expedite", "delay", "cancel", "overdue", "projection"))
    # Only a customer's order, or a delivery that is put far off, makes any other item due.
    dated = [line for line in found["orders"] if re.search("customers'|too late", line["reason"])]
    due |= {line["item"] for line in dated if line["location"] is None}
    lines = json.loads(run.out)["orders"]
    assert {line["item"] for line in lines if line["location"] is None} == due
    assert set(pl.read_csv(tmp_path / "orders.csv", infer_schema=False)["item"]) == {
        line["item"] for line in lines
    }

    text = cli("orders", "-w", demo.root, "--supplier", "Supplier GA1").out
    assert "the reorder point" in text
    assert "Supplier GA2" not in text

    found = json.loads(cli("orders", "-w", demo.root, "--json", "--budget", "20000").out)
    assert 19_999 < sum(line["value"] for line in found["orders"] if not line["transfer"]) <= 20_000
    assert len(found["left_out"]) > 100


def test_exports_go_with_every_plan_and_stock_makes_no_new_one(cli, demo, tmp_path, small_demand):
    root = tmp_path / "place"
    shutil.copytree(demo.root / ".prefect", root / ".prefect")
    (root / "stockplan.toml").write_text('exports = ["sap", "xlsx"]\nexport_location = "0100"\n')
    cli("plan", "-w", root, "--demand", small_demand)
    folder = (root / "published" / "current").resolve()
    listed = json.loads((folder / "manifest.json").read_text())["files"]
    assert {"sap.csv", "plan.xlsx", "export-notes.txt"} <= set(listed)
    cli("export", "-w", root, "--format", "sap", "--out", tmp_path / "sap.csv")
    assert (tmp_path / "sap.csv").read_text() == (folder / "sap.csv").read_text()
    assert "\n001,0100,VB," in (folder / "sap.csv").read_text()

    (root / "inbox" / "stock" / "stock.csv").write_text("SKU,On Hand,Open PO\n001,0,2\n")
    cli("plan", "-w", root)
    assert [path.name for path in root.glob("published/2*")] == [folder.name]
    found = json.loads(cli("orders", "-w", root, "--json").out)
    assert [(line["item"], line["position"]) for line in found["orders"]] == [("001", 2)]
    assert [row["item"] for row in found["no_stock"]] == ["002"]

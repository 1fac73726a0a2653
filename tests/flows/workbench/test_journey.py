"""From an empty folder to orders, without a terminal."""

import shutil
from datetime import date, timedelta

import polars as pl

from warehouse.publish.published import read_published
from warehouse.store.query import run_query
from warehouse.workspace import Workspace

MARKUP = "<img src=x onerror=alert(1)> & {{7*7}}/'"
CODES = ["007", MARKUP, *(f"P{number}" for number in range(10))]


def exports(folder):
    """Item n sells n + 2 a week. 007 had one huge order, and every sale a cancelled twin."""
    first = date.today() - timedelta(date.today().weekday() + 7 * 40)
    weeks = [first + timedelta(weeks=number) for number in range(40)]
    rows = [
        (code, week, 500 if (code, week) == ("007", weeks[-3]) else n + 2, status)
        for n, code in enumerate(CODES)
        for week in weeks
        for status in ("Shipped", "Cancelled")
    ]
    tables = {
        "sales": pl.DataFrame(rows, ["SKU", "Date", "Moved", "Status"], orient="row"),
        "items": pl.DataFrame({"SKU": CODES, "Cost": 10, "Vendor": MARKUP, "Category": "a.b c"}),
        "stock": pl.DataFrame({"SKU": CODES, "On hand": 0, "On order": 0}),
    }
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")
    return [folder / f"{name}.csv" for name in tables], weeks[-3]


def test_a_planner_does_the_whole_job(workbench, planner, demo, tmp_path):
    workspace, (files, one_off) = Workspace(tmp_path / "shop"), exports(tmp_path)
    shutil.copytree(demo.root / ".prefect", workspace.root / ".prefect")  # saves making its history
    workspace.settings_file.write_text("# Ours.\nmax_change = 0.3  # agreed with finance\n")

    def level(item):
        return read_published(workspace).plan.parameters.filter(item=item)["reorder_point"].item()

    with workbench(workspace.root) as address:
        ann, bob = planner(address), planner(address)
        page = ann.page
        assert "first plan" in ann.open()
        with page.expect_navigation():
            page.get_by_label("Choose files").set_input_files(files)
        assert "needs your choice" in ann.look()
        sales = page.locator(".file").first
        sales.get_by_label("It holds").select_option("demand")
        ann.press("Read again")
        sales.get_by_label("Moved").select_option("quantity")
        ann.press("Read again")
        assert "Rows whose 'Status' is 'Cancelled' are left out." in ann.look()
        assert page.locator(".question legend").inner_text().endswith("'Status' is 'Cancelled'.")
        assert not page.get_by_role("button", name="Load and plan").count()
        page.get_by_label("Yes, read it so").check()
        ann.press("Read again")
        assert "480 rows, 12 items" in ann.look()
        page.get_by_label("Share of demand").fill("97")
        page.get_by_label("Your name").fill("Ann")
        assert "is in force: 12 items" in ann.finish("Load and plan")
        assert read_published(workspace).plan.groups["target"].item() == 0.97
        assert (
            run_query(workspace, "SELECT sum(quantity) FROM demand WHERE item = 'P0'").item() == 160
        )
        assert "What runs out first" in ann.open()

        # Bob opens the item before Ann marks its one-off, so his pin must not pass unseen.
        bob.open("item?code=007")
        ann.open("items?q=007")
        ann.press("007", "link")
        assert "When stock on hand plus on order" in ann.look()
        page.get_by_text("Mark a one-off").click()
        form = page.get_by_role("form", name="Mark a one-off")
        assert form.get_by_label("will not come again").input_value() == str(one_off)
        form.get_by_label("Reason").fill("a project")
        before = level("007")
        assert "Nothing is saved yet" in ann.finish("See the effect")
        promised = float(
            page.get_by_role("group", name="This item").locator("b").first.inner_text()
        )
        assert level("007") == before > 3 * promised
        assert "waits for a decision" in ann.finish("Save and plan")
        assert "waits for your decision" in ann.open()
        page.get_by_label("Reason").fill("the project is over")
        assert "Ann approved plan" in ann.finish("Approve")
        assert level("007") == promised

        bob.page.get_by_text("Pin the level").click()
        bob.page.get_by_role("form", name="Pin the level").get_by_label("Reason").fill("contract")
        bob.finish("See the effect")
        assert "Somebody has changed this item's marks" in bob.finish("Save and plan")
        assert "a project (Ann)" in bob.open("item?code=007")

        # A target, by keyboard alone.
        ann.open("targets")
        ann.press("a.b c", "link")
        page.get_by_label("Move along the curve").focus()
        for key in ("End", "Tab"):
            page.keyboard.press(key)
        assert page.get_by_label("Share to serve").input_value() == "99.5"
        page.keyboard.type("50")
        page.keyboard.press("Tab")
        assert "Plan a.b c for 50%" in ann.finish("Try this target")
        assert "waits for a decision" in ann.finish("Apply and plan")
        text = workspace.settings_file.read_text()
        assert text.startswith("# Ours.\nmax_change = 0.3  # agreed with finance\n")
        assert workspace.read_settings().groups == {"a.b c": {"target_fill_rate": 0.5}}
        ann.open()
        page.get_by_label("Reason").fill("too low")
        assert "Ann rejected plan" in ann.finish("Reject")
        assert "waits for your decision" not in ann.open()
        assert level("007") == promised

        ann.open("orders")
        ann.press(MARKUP, "link")
        with page.expect_download() as download:
            page.get_by_role("link", name="Order lines as CSV").click()
        lines = pl.read_csv(download.value.path(), infer_schema=False)
        assert set(lines["item"]) == set(CODES)
        ann.press(MARKUP, "link")
        assert ann.look().startswith(MARKUP)

        ann.open("plans")
        page.get_by_text("Go back to this plan").click()
        page.get_by_label("Reason").fill("the project returns")
        assert "Ann restored plan" in ann.finish("Put it in force")
        assert level("007") == before
        assert "as a one-off, by Ann: a project" in ann.open("loads")
        assert "Load 4 was taken back" in ann.finish("Undo load 4")
        assert run_query(workspace, "FROM overrides").is_empty()

"""Pull, plan and push against real systems, and what their schedulers then order."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from uuid import uuid4

import httpx
import polars as pl
import pytest
from playwright.sync_api import sync_playwright

from stockplan.ordering.proposal import propose
from stockplan.planning.details import plan_with_details
from tests.erp import company, sites
from tests.flows.test_serve import PASSWORD, serving, until
from warehouse.connectors import connect, mirror, transport
from warehouse.connectors.pull import pull
from warehouse.connectors.push import EDITED, push, undo
from warehouse.connectors.transport import ErpError
from warehouse.ingest import load_files
from warehouse.publish import publish
from warehouse.publish.published import read_published
from warehouse.store.loads import read_inputs, unload
from warehouse.store.query import run_query
from warehouse.store.snapshot import read_stock

SOLD = sum(
    (Counter({(i, code): n for i, n in lines.items()}) for _, code, lines in company.ORDERS),
    Counter(),
)


@pytest.fixture
def run(site, workspace):
    """Run pull, push or undo without Prefect. The ERP's rules are put back afterwards."""

    def call(job, key=site.key, url=None, erp_user=None, **options):
        settings = workspace.read_settings()
        other = {"erp_url": url, "erp_user": erp_user}
        reach = replace(settings, top=settings.top | {k: v for k, v in other.items() if v})
        with connect(site.name, reach, key) as erp:
            return job(workspace, erp, settings, **options)

    before = site.rules()
    yield call
    while site.rules() != before:
        call(undo, force=True)


@pytest.fixture
def replan(workspace, tmp_path):
    def call(items=company.POLICIES):
        settings, plan_id = workspace.read_settings(), uuid4().hex
        (file := tmp_path / "items.csv").write_text(items)
        load_files(workspace, [("items", file)], settings)
        inputs = read_inputs(workspace)
        plan = replace(plan_with_details(inputs.tables, settings, None), plan_id=plan_id)
        return publish(
            workspace, plan, settings=settings, load_ids=inputs.load_ids, flow_run_id=None
        )

    return call


def sold(workspace):
    query = "SELECT item, location, sum(quantity) FROM demand GROUP BY ALL"
    return Counter({(item, code): n for item, code, n in run_query(workspace, query).rows()})


def proposed(workspace):
    orders = propose(read_published(workspace).plan, read_stock(workspace)).orders
    kinds = (orders.filter(transfer=flag)["item", "location", "quantity"] for flag in (False, True))
    return tuple({(item, code): units for item, code, units in kind.rows()} for kind in kinds)


def test_a_pull_brings_the_companys_data(site, workspace, run):
    run(pull)
    assert sold(workspace) == SOLD
    items = {
        row["item"]: row
        for row in run_query(workspace, "FROM items WHERE location = 'WH'").to_dicts()
    }
    assert {i: row["lot_size"] or 1 for i, row in items.items()} == company.PACKS
    assert {(row["supplier"], row["lead_time_days"]) for row in items.values()} == {("Acme", 7)}
    assert items["BOX"]["unit_cost"] == company.COSTS["BOX"]
    ruled = {i: (r["current_reorder_point"], r["current_order_up_to"]) for i, r in items.items()}
    assert {i: levels for i, levels in ruled.items() if any(levels)} == {"GAP": (2, 50)}
    expected = {key: [units, 0, 0] for key, units in company.STOCK.items()}
    expected["P0", "WH"][2], expected["P2", "WH"][1] = 45, 4
    expected["P1", "WH"][0] += 7
    stock = read_stock(workspace)["item", "location", "on_hand", "on_order", "backorders"]
    assert {row[:2]: list(row[2:]) for row in stock.rows()} == expected
    lead = run_query(workspace, "SELECT item, received::DATE - ordered::DATE FROM receipts")
    assert lead.rows() == [("P1", 9)]


def test_a_pull_keeps_the_terms_that_the_erp_lacks(workspace, run, replan):
    run(pull)
    replan("item,location,lot_size\nLOT,WH,10\nBOX,WH,5\n")
    run(pull)
    query = "SELECT item, lot_size FROM items WHERE location = 'WH' AND item IN ('LOT', 'BOX')"
    assert dict(run_query(workspace, query).rows()) == {"LOT": 10, "BOX": 12}


def test_later_pulls_read_only_changes_and_can_be_undone(site, workspace, run, monkeypatch):
    monkeypatch.setattr(mirror, "OVERLAP", timedelta(0))
    time.sleep(1.1)  # the server's clock is read in whole seconds
    assert run(pull).lines_read > 720
    order = site.sell([(date.today() - timedelta(40), "BR", {"BOX": 2})], dozens=True)
    time.sleep(1.1)
    second = run(pull)
    assert second.lines_read == 1 and sold(workspace) == SOLD + Counter({("BOX", "BR"): 24})
    unload(workspace, second.loads[0].load_id)
    assert sold(workspace) == SOLD
    assert run(pull).lines_read == 0 and sold(workspace)["BOX", "BR"] == SOLD["BOX", "BR"] + 24
    site.cancel(order)
    assert run(pull).lines_read == 0 and sold(workspace) == SOLD


def test_the_erp_orders_what_stockplan_would(site, workspace, cli, run, tmp_path):
    def command(*words):
        return cli(*words, "-w", workspace.root, STOCKPLAN_ERP_KEY=site.key).out

    (items := tmp_path / "items.csv").write_text(company.POLICIES)
    command("pull", site.name)
    command("plan", "--items", items)
    before = site.rules()
    assert "24 rules would be written" in command("push", site.name, "--dry-run")
    assert site.rules() == before
    said = command("push", site.name)
    assert "24 rules written and read back" in said
    assert (run(push).same, len(site.rules())) == (24, 24)

    (bought, _), (wanted, _) = site.ordered(), proposed(workspace)
    assert bought.keys() == wanted.keys() and 8 < len(wanted) < 24
    # Tryton has no multiple but the purchase unit, and the push says so.
    inexact = ("LOT", "FLOUR") if site.name == "tryton" else ()
    assert ("no multiple" in said) == bool(inexact)
    assert {k: n for k, n in bought.items() if k[0] not in inexact} == {
        k: n for k, n in wanted.items() if k[0] not in inexact
    }

    command("push", site.name, "--undo")
    assert site.rules() == before
    files = [path for path in workspace.root.rglob("*") if path.is_file()]
    assert not [path for path in files if site.key.encode() in path.read_bytes()]


def test_an_edit_is_kept_and_a_bad_row_stops_no_other(site, workspace, run, replan):
    run(pull)
    replan(company.POLICIES)
    replan("item,location,demand_per_day\nNOWHERE,WH,1\nP3,XX,1\n")
    first = run(push)
    assert len(first.changes) == 24 and sorted(first.failures.values()) == [
        ["NOWHERE at WH"],
        ["P3 at XX"],
    ]
    rule = max(site.rules(), key=lambda row: row[site.minimum])
    site.change(site.rule_model, [rule["id"]], **{site.minimum: 1})
    edited = site.rules()
    assert len(run(push).failures[EDITED]) == 1 and site.rules() == edited
    assert len(run(push, force=True).changes) == 1 and rule in site.rules()


def test_a_row_that_the_erp_refuses_is_found(site, workspace, run, replan):
    run(pull)
    replan()

    def with_a_bad_rule(workspace, erp, settings):
        usual = erp.rule_for

        def rule_for(level, product):
            rule, note = usual(level, product)
            return replace(rule, maximum=-9) if level["item"] == "P3" else rule, note

        erp.rule_for = rule_for
        return push(workspace, erp, settings)

    done = run(with_a_bad_rule)
    rows = [row for rows in done.failures.values() for row in rows]
    assert (len(done.changes), rows) == (22, ["P3 at BR", "P3 at WH"])
    assert all(
        why.lower().startswith(site.name) and "Traceback" not in why for why in done.failures
    )


def test_a_held_plan_is_not_pushed(site, workspace, run, replan):
    run(pull)
    in_force = replan().folder.name
    assert replan("item,location,unit_cost\nP3,WH,9999999\n").held
    assert run(push, dry_run=True).plan_id == in_force


def test_a_push_that_was_cut_off_can_be_repeated_and_undone(
    site, workspace, run, replan, monkeypatch
):
    run(pull)
    replan()
    before, post = site.rules(), httpx.Client.post

    def lose_the_answer(client, url, **options):
        answer, call = post(client, url, **options), url + json.dumps(options["json"])
        if "orderpoint/load" in call or "order_point.create" in call:
            raise httpx.RemoteProtocolError("gone")
        return answer

    with monkeypatch.context() as patch, pytest.raises(ErpError, match="went away"):
        patch.setattr(httpx.Client, "post", lose_the_answer)
        run(push)
    assert site.rules() != before
    again = run(push)
    assert not again.failures and again.same and again.same + len(again.changes) == 24
    for _ in range(2):
        assert not run(undo).failures
    assert site.rules() == before


def test_what_keeps_it_from_the_erp_is_named(site, workspace, run, replan, monkeypatch):
    monkeypatch.setattr(transport, "PAUSES", (0,))
    with pytest.raises(ErpError, match="cannot be reached"):
        run(pull, url=f"http://127.0.0.1:{sites.free_port()}")
    with pytest.raises(ErpError, match="refuses the key"):
        run(pull, key="not-the-key")
    with pytest.raises(ErpError, match="Check erp_url"):
        run(pull, url=site.settings["erp_url"] + "/elsewhere")
    run(pull)
    replan()
    with pytest.raises(ErpError, match=r"denies .* right"):
        run(push, **site.weak)
    monkeypatch.setattr(transport, "TIMEOUT_SECONDS", 1e-4)
    with pytest.raises(ErpError, match="did not answer in time"):
        run(pull)


def test_serve_pulls_and_replans_and_pushes_only_if_told(site, workspace, cli, run):
    before, settings = site.rules(), workspace.settings_file.read_text() + 'erp_secret = "erp"\n'
    workspace.settings_file.write_text(settings)
    with serving(cli, workspace, "--port", 0, PREFECT_SERVER_API_AUTH_STRING=PASSWORD) as served:
        save_secret(served, site.key)
        replan = served.api.get(f"deployments/name/replan/{workspace.name}").json()["id"]
        served.start(replan, {})
        until(lambda: served.runs("Completed") or served.runs("Failed"))
        assert not served.runs("Failed") and site.rules() == before
        workspace.settings_file.write_text(settings + "erp_push = true\n")
        served.start(replan, {})
        until(lambda: len(site.rules()) == 24)
        until(lambda: not served.runs("Running"))
        steps = {f"pull from {site.name}", f"push to {site.name}"}
        until(
            lambda: steps <= {task["name"] for task in served.api.post("task_runs/filter").json()}
        )
        assert site.key not in served.api.post("logs/filter").text + json.dumps(served.runs())


def test_a_planner_pushes_from_the_workbench(site, workspace, run, replan, workbench, planner):
    run(pull)
    replan()
    before = site.rules()
    with workbench(workspace.root, STOCKPLAN_ERP_KEY=site.key) as address:
        user = planner(address)
        user.open("erp")
        assert "24 rules would be written" in user.finish("See what would change")
        assert site.rules() == before
        user.open("erp")
        assert "24 rules written and read back" in user.finish("Write the levels")
        assert len(site.rules()) == 24
        user.open("erp")
        user.finish("Undo the last push")
        assert site.rules() == before


def save_secret(served, key):
    code = "import sys; from prefect.blocks.system import Secret; Secret(value=input()).save('erp')"
    variables = {"PREFECT_API_URL": f"{served.address}/api", "PREFECT_API_AUTH_STRING": PASSWORD}
    variables["PREFECT_HOME"] = str(served.workspace.root.parent / "prefect")
    subprocess.run(
        [sys.executable, "-c", code], input=key, text=True, env=os.environ | variables, check=True
    )


def test_the_odoo_file_through_the_import_screen(site, workspace, cli, run, replan, tmp_path):
    run(pull)
    replan()
    pack = {"relative_factor": 12, "relative_uom_id": site.units["Units"], "name": "Pack of 12"}
    tens = pack | {"relative_factor": 10, "name": "Pack of 10"}
    bags = {"relative_factor": 25, "relative_uom_id": site.units["kg"], "name": "Pack of 25 kg"}
    names = {unit["name"] for unit in site.read("uom.uom", "name")}  # a push may have made one
    site.create("uom.uom", *(unit for unit in (pack, tens, bags) if unit["name"] not in names))
    replan("item,location,unit\nFLOUR,WH,kg\nFLOUR,BR,kg\n")
    before, fields = site.rules(), ["id", "product_id", "location_id"]
    try:
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_default_timeout(180_000)
            home = site.settings["erp_url"]
            page.route(lambda url: not url.startswith(home), lambda route: route.abort())
            page.goto(f"{home}/web/login?redirect=/odoo/replenishment")
            page.fill("[name=login]", "admin")
            page.fill("[name=password]", "admin")
            page.click("button:has-text('Log in')")
            page.wait_for_selector(".o_data_row")  # the screen has added a rule for the backorder
            ids = [rule["id"] for rule in site.rules()]
            rows = site.call(site.rule_model, "export_data", ids=ids, fields_to_export=fields)
            pl.DataFrame(rows["datas"], fields, orient="row").write_csv(tmp_path / "theirs.csv")
            words = "--rules", tmp_path / "theirs.csv", "--out", tmp_path / "rules.csv"
            cli("export", "-w", workspace.root, "--format", "odoo19", *words)
            page.click(".o_control_panel_breadcrumbs_actions .fa-cog")
            page.click(".o_import_menu")
            page.locator("input[type=file]").first.set_input_files(tmp_path / "rules.csv")
            page.get_by_role("button", name="Import", exact=True).click()
            ending = page.get_by_text(
                re.compile("successfully imported|Error at row|blocking errors|multiple matches")
            ).first
            assert "24 records successfully" in ending.inner_text()
        assert site.ordered() == proposed(workspace)
    finally:
        ids = {rule["id"] for rule in site.rules()} - {rule["id"] for rule in before}
        site.call(site.rule_model, "unlink", ids=list(ids))
        for rule in before:
            values = {k: v for k, v in rule.items() if k not in fields}
            site.change(site.rule_model, [rule["id"]], **values)


def test_a_branch_is_supplied_by_transfer(site, workspace, run, replan):
    with workspace.settings_file.open("a") as settings:
        settings.write('[groups.net]\nmodel = "network"\n')
    run(pull)
    short = next(item for item in ("00101", "101", "P3") if company.STOCK[item, "BR"] < 10)
    replan(f"item,location,group,supplied_by\n{short},WH,net,\n{short},BR,net,WH\n")
    assert not run(push).failures
    bought, moved = site.ordered()
    assert (short, "BR") not in bought and moved == proposed(workspace)[1] != {}


def test_deliveries_and_returns(site, workspace, run):
    """This one changes the stock, and so comes last."""
    site.move("BOX", 1, inward=False, done=True)
    site.move("LOT", 3, inward=True, done=True)
    workspace.settings_file.write_text(
        'erp_demand = "deliveries"\n' + workspace.settings_file.read_text()
    )
    run(pull)
    assert dict(sold(workspace)) == {("BOX", "WH"): 1, ("LOT", "WH"): -3}

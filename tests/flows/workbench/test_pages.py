"""The pages on the demo company. None of these tests changes a plan."""

import json
import re
import shutil
from html import unescape

import httpx
import polars as pl
import pytest

from flows.workbench.pages.orders import LISTS
from warehouse.store.lock import writer_lock
from warehouse.workspace import Workspace

PASSWORD = "planner:only-for-this-test"


@pytest.fixture(scope="module")
def root(demo, tmp_path_factory):
    place = tmp_path_factory.mktemp("pages") / "demo"
    return shutil.copytree(
        demo.root, place, symlinks=True, ignore=shutil.ignore_patterns(".prefect")
    )


@pytest.fixture(scope="module")
def web(workbench, root):
    with (
        workbench(root) as address,
        httpx.Client(base_url=address, trust_env=False, timeout=300) as client,
    ):
        yield client


def words(response):
    assert response.status_code == 200, response.text
    return " ".join(unescape(re.sub("<[^>]+>", " ", response.text)).split())


def test_every_page_passes_axe_and_can_be_read_during_a_replan(web, planner, root):
    reader = planner(str(web.base_url))
    paths = ["", "exceptions", "items", "items?q=nothing", "item?code=TO-00003", "targets"]
    paths += ["target?group=spare_parts", "orders", "orders?list=expedite", "erp?format=sap"]
    with writer_lock(Workspace(root)):
        for path in (*paths, "plans", "loads", "start", "item?code=nothing", "nowhere"):
            assert not re.search(r"\b(ses|lumpy|gamma|dear|dearer|None|nan)\b", reader.open(path))
    reader.open("item?code=TO-00003")
    assert reader.page.locator("canvas").count() == 2
    reader.page.keyboard.press("Tab")
    reader.page.keyboard.press("Enter")
    assert reader.page.evaluate("document.activeElement.id") == "main"


def test_an_item_of_every_group_is_explained_as_by_the_command(web, cli, root):
    rows = pl.read_parquet(root / "published/current/parameters.parquet")
    for group in rows["group"].unique():
        assert group in words(web.get("target", params={"group": group}))
    some = rows.unique("group", keep="last")["item", "location"].rows()
    for item, location in (*some, ("TO-00002", None), ("EL-00003", None)):
        assert item in words(web.get("item", params={"code": item, "location": location}))
    for item in ("TO-00005", "BR-00012"):
        for facts in json.loads(cli("explain", item, "-w", root, "--json").out):
            shown = words(web.get("item", params={"code": item, "location": facts["location"]}))
            for paragraphs in facts["explanation"].values():
                assert all(
                    " ".join(p.replace("`", "").split()) in shown.replace("`", "")
                    for p in paragraphs
                )


def test_orders_and_files_are_those_of_the_commands(web, cli, root, tmp_path):
    for name in LISTS:
        assert "Orders" in words(web.get("orders", params={"list": name, "budget": 50_000}))
    cli("orders", "-w", root, "--budget", 50_000, "--out", tmp_path / "orders.csv")
    found = web.get("orders", params={"budget": 50_000, "download": "csv"})
    assert found.content == (tmp_path / "orders.csv").read_bytes()
    plan = json.loads(
        cli("export", "-w", root, "--format", "odoo19", "--out", tmp_path / "o.csv", "--json").out
    )
    found = web.get("erp", params={"format": "odoo19", "download": plan["plan_id"]})
    assert found.content == (tmp_path / "o.csv").read_bytes()
    assert web.get("erp", params={"format": "odoo19", "download": "older"}).status_code == 400


def test_orders_are_downloaded_only_under_the_plan_that_was_shown(web, root):
    plan = json.loads((root / "published/current/manifest.json").read_bytes())["plan_id"]
    links = re.findall(r'href="/workbench/([^"]*download=[^"]*)"', web.get("orders").text)
    assert len(links) > 2
    assert all(link.endswith(f"plan={plan}") for link in links)
    assert web.get(unescape(links[0])).status_code == 200
    assert web.get(unescape(links[0]).replace(plan, "older")).status_code == 400


def test_items_are_searched_sorted_and_paged(web, root):
    rows = pl.read_parquet(root / "published/current/parameters.parquet")

    def codes(**query):
        return re.findall(r"item\?code=([\w-]+)", web.get("items", params=query).text)

    tools = rows.filter(group="tools")["item"].sort().to_list()
    assert codes(group="tools", sort="item", page=2) == tools[25:50]
    assert codes(group="tools", sort="item", page=999) == tools[475:]
    assert codes()[0] == rows.top_k(1, by="stock_value")["item"].item()
    assert codes(q="HAMMER to-00003") == ["TO-00003"]
    assert sorted(codes(state="ended")) == ["EL-00003", "TO-00002"]


def test_an_exception_is_marked_as_seen_and_shown_again(web):
    plan = re.search(r'name="plan" value="([^"]+)"', web.get("").text)[1]
    before = words(web.get("exceptions"))
    assert web.post("seen", data={"plan": plan, "number": 0, "by": "Ann"}).status_code == 303
    assert words(web.get("exceptions")) != before
    assert "by Ann" in words(web.get("exceptions?seen=1"))
    web.post("seen", data={"plan": plan, "number": 0, "seen": 1})
    assert words(web.get("exceptions")) == before
    assert web.post("seen", data={"plan": "older", "number": 0}).status_code == 400


def test_other_pages_and_hosts_are_refused(web):
    for headers in ({"Origin": "http://127.0.0.1:1"}, {"Origin": "null"}, {"Host": "other.test"}):
        assert web.post("plan", headers=headers).status_code == 403
    assert web.get("plan").status_code == 404
    assert "frame-ancestors 'none'" in web.get("items").headers["content-security-policy"]


def test_uploads_are_limited_and_stay_in_their_folder(web, root):
    batch = web.post("start").json()["batch"]
    for _ in range(20):
        sent = web.put(f"start/{batch}", params={"name": "../../x.csv"}, content=b"?")
        assert sent.status_code == 204
    assert web.put(f"start/{batch}", params={"name": "x"}, content=b"?").status_code == 413
    assert {path.parent.parent.name for path in root.parent.rglob("*x.csv")} == {batch}
    assert web.put("start/other", params={"name": "x"}, content=b"?").status_code == 400
    assert web.post("item", content=b"x" * 1_000_001).status_code == 413


def test_a_date_that_reads_two_ways_is_a_question(web):
    batch = web.post("start").json()["batch"]
    web.put(
        f"start/{batch}?name=a.csv", content=b"item,date,quantity\nA,01/02/2025,1\nA,03/02/2025,x"
    )
    assert "In which order are day" in words(web.get(f"start/{batch}"))
    assert "Leave those rows out" in words(
        web.post(f"start/{batch}", data={"date_order": "day_first"})
    )
    shown = words(
        web.post(f"start/{batch}", data={"date_order": "day_first", "skip": 1, "do": "plan"})
    )
    assert "2025-02-01" in shown
    assert "Look once more" in shown


@pytest.mark.parametrize(
    ("path", "form", "message"),
    [
        ("item", {"edit": "pin", "level": "nan", "reason": "x"}, "must be a number"),
        ("item", {"edit": "pin", "level": "4"}, "Give a reason"),
        ("item", {"edit": "campaign", "from": "soon", "reason": "x"}, "must be a date"),
        (
            "item",
            {"edit": "campaign", "from": "2026-02-01", "to": "2026-01-31", "reason": "x"},
            "cannot be before its first",
        ),
        ("target", {"group": "tools", "target": "100"}, "at most"),
        ("jobs/0", {}, "no longer listed"),
    ],
)
def test_a_bad_form_is_named(web, path, form, message):
    answer = web.post(path, data={"code": "TO-00003"} | form)
    assert (answer.status_code, message in answer.text) == (400, True)


def test_the_password(workbench, cli, tmp_path):
    assert "needs a password" in cli("workbench", "--host", "0.0.0.0", cwd=tmp_path, status=2).err
    with (
        workbench(tmp_path, PREFECT_SERVER_API_AUTH_STRING=PASSWORD) as address,
        httpx.Client(base_url=address, trust_env=False) as client,
    ):
        assert client.get("start").status_code == client.post("start").status_code == 401
        assert client.get("start", auth=("planner", "other")).status_code == 401
        assert client.get("start", auth=tuple(PASSWORD.split(":"))).status_code == 200

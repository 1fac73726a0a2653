import json
import shutil

import polars as pl
import pytest

from warehouse.store.lock import writer_lock
from warehouse.workspace import Workspace


def read(cli, root, *words):
    run = cli("-w", root, *words, "--json")
    assert "prefect" not in run.imports
    return json.loads(run.out)


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def changed(cli, demo, tmp_path_factory):
    """The demo after a what-if, and after a plan that makes the same change."""
    root = tmp_path_factory.mktemp("looking") / "demo"
    shutil.copytree(demo.root, root, symlinks=True)
    before = contents(root)
    tried = read(cli, root, "what-if", "--set", "groups.garden.target_fill_rate=0.97")
    assert contents(root) == before
    settings = root / "stockplan.toml"
    settings.write_text(settings.read_text().replace("rate = 0.92", "rate = 0.97", 1))
    cli("-w", root, "plan")
    return root, tried


def test_a_what_if_foretells_the_diff(cli, changed):
    root, tried = changed
    found = read(cli, root, "diff")
    assert found["items"] == tried["items"] and found["groups"] == tried["groups"]
    assert {(row["group"], row["cause"]) for row in found["items"]} == {("garden", "target")}
    money = [row["money"] for row in found["items"]]
    assert money == sorted(money, reverse=True)
    assert "the group's target from 0.92 to 0.97" in cli("-w", root, "diff").out


def test_explain_and_the_history_view_answer_while_a_replan_holds_the_workspace(cli, changed):
    root, tried = changed
    moved = tried["items"][0]
    with writer_lock(Workspace(root)):
        run = cli("-w", root, "explain", moved["item"])
        [facts] = read(cli, root, "explain", moved["item"])
        rows = read(cli, root, "sql", f"FROM level_history WHERE item = '{moved['item']}'")
        plans = read(cli, root, "plans")
    assert not run.imports & {"prefect", "numba", "scipy"}
    published = pl.read_parquet(root / "published/current/parameters.parquet")
    assert facts["reorder_point"] == published.filter(item=moved["item"])["reorder_point"].item()
    assert "target from 0.92 to 0.97" in " ".join(run.out.split())
    assert [row["reorder_point"] for row in rows] == [
        moved["reorder_point_before"],
        moved["reorder_point_after"],
    ]
    assert [row["valid_to"] for row in rows] == [rows[1]["valid_from"], None]
    assert [row["plan_id"] for row in rows] == [plan["plan_id"] for plan in plans]


@pytest.mark.parametrize(
    ("words", "message"),
    [(["diff"], "no plan before"), (["diff", ".."], "no plan '..'"), (["explain", "x"], "no item")],
)
def test_what_is_not_there_is_named(cli, demo, words, message):
    assert message in cli("-w", demo.root, *words, status=2).err

import shutil
from xml.etree import ElementTree

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from stockplan import InputError
from warehouse.publish.backtest import check_folder
from warehouse.store.connection import reading
from warehouse.store.plans import list_plans, read_plan
from warehouse.store.sql import fetch
from warehouse.workspace import Workspace


@pytest.fixture
def place(demo, tmp_path):
    return Workspace(shutil.copytree(demo.root, tmp_path / "copy", symlinks=True))


def test_a_backtest_lets_a_load_pass_and_leaves_the_plan(cli, place, history, tmp_path):
    plans, plan, out = list_plans(place), read_plan(place), tmp_path / "out"
    out.mkdir()
    (out / "mine.txt").write_text("keep")
    (tmp_path / "items.csv").write_text("item,unit_cost\nnew,3\n")
    place.settings_file.write_text("wait_seconds = 5\n" + place.settings_file.read_text())
    start = pl.Series([plan.as_of]).dt.offset_by("-12w").item()
    running = cli.start("backtest", "-w", place.root, "--from", start, "--every", 12, "--out", out)
    assert any("Planning as of" in line for line in running.stderr)
    cli("load", "items", tmp_path / "items.csv", "-w", place.root)
    printed = cli.finish(running).out

    assert (out / "mine.txt").read_text() == "keep"
    assert_frame_equal(list_plans(place), plans)
    assert (place.current / "parameters.parquet").resolve().parent.name == plan.plan_id
    levels, summary = (pl.read_parquet(out / f"{name}.parquet") for name in ("levels", "summary"))
    assert levels.columns == ["as_of", *plan.parameters.columns]
    assert "new" not in levels["item"]
    assert summary["group"].to_list() == [name for name in plan.groups["group"] if name != "hire"]
    assert "Loans are not replayed" in printed
    for group, delivered in summary["group", "delivered_fill_rate"].drop_nulls().rows():
        (line,) = [x for x in printed.splitlines() if x.startswith(f"{group} ")]
        assert f"{delivered:.1%}" in line
    with reading(place) as db:
        assert_frame_equal(fetch(db, "FROM backtest_summary").select(summary.columns), summary)
    assert "fasteners" in "".join(ElementTree.parse(out / "curve.svg").getroot().itertext())
    (run,) = [run for run in history(place.root) if run.name.startswith("backtest")]
    assert {run.state, *(state for _, state in run.tasks)} == {"COMPLETED"}
    assert len(run.tasks) == 7
    check_folder(place, out)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--from", "1999-01-01", "--out", "new"], "too early"),
        (["--from", "May", "--out", "new"], "not a date"),
        (["--from", "2025-01-06", "--every", "0", "--out", "new"], "1 or more"),
        (["--from", "2025-01-06", "--out", "summary.csv/new"], "is a file"),
        (["--from", "2025-01-06", "--out", "."], "summary.csv that no backtest wrote"),
    ],
)
def test_bad_arguments_stop_before_prefect(cli, demo, tmp_path, words, cause):
    (tmp_path / "summary.csv").write_text("mine")
    run = cli("backtest", "-w", demo.root, *words, status=2, cwd=tmp_path)
    assert cause in run.err
    assert "prefect" not in run.imports
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_results_stay_out_of_published_plans_and_the_inbox(demo):
    place = Workspace(demo.root)
    for folder in (place.current, place.inbox("demand")):
        with pytest.raises(InputError, match="lies in the workspace's"):
            check_folder(place, folder)

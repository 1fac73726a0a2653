import json
from argparse import Namespace

import numpy as np
import pytest

from flows.cli.commands import cycles
from stockplan import InputError
from warehouse.workspace import Workspace

HEADER = "item,demand_per_day,production_per_day,setup_cost,setup_days,unit_cost"


@pytest.fixture
def run(tmp_path, capsys):
    def command(rows, as_json=False, header=HEADER):
        path = tmp_path / "machine.csv"
        path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
        cycles.run(Namespace(file=path, json=as_json), Workspace(tmp_path / "workspace"))
        return capsys.readouterr().out

    return command


@pytest.mark.parametrize("seed", range(12))
def test_batches_never_overlap_and_meet_the_demand(run, seed):
    rng = np.random.default_rng(seed)
    demand = rng.dirichlet(np.ones(6)) * rng.uniform(200, 900)
    rows = [
        (f"00{n}", demand[n], 1000, rng.lognormal(4, 1), 0.25, rng.lognormal(1, 1))
        for n in range(6)
    ]
    found = json.loads(run(rows, as_json=True))
    runs = []
    for item in found["items"]:
        assert item["batch"] == pytest.approx(demand[int(item["item"])] * item["cycle_days"])
        starts = np.arange(item["first_start_day"], 5000, item["cycle_days"])
        runs += [(start, start + 0.25 + item["batch"] / 1000) for start in starts]
    assert np.diff(np.ravel(sorted(runs))).min() > -1e-6
    assert found["lower_bound"] <= found["cost"] <= found["methods"][0]["cost"]


def test_the_text_names_what_was_left_out(run):
    text = run([("a", 10, 100, 50, 0.5, 2), ("b", 0, 100, 50, 0.5, 2)])
    assert "lower bound" in text and "lack of demand: 'b'" in text


def test_an_empty_cell_is_named(run):
    with pytest.raises(InputError, match="demand_per_day is empty for 'b'"):
        run([("a", 10, 100, 50, 0.5, 2), ("b", "", 100, 50, 0.5, 2)])


def test_too_little_capacity_names_the_items(run):
    with pytest.raises(InputError, match=r"too little capacity.* 110\.0% .* 'b' 70\.0%, 'a' 40"):
        run([("a", 40, 100, 50, 0.5, 2), ("b", 70, 100, 50, 0.5, 2)])


def test_columns_can_be_renamed_in_the_settings(run, tmp_path):
    (tmp_path / "workspace").mkdir()
    (tmp_path / "workspace/stockplan.toml").write_text('[columns.machine]\nsetup_days = "Wait"')
    text = run([("a", 10, 100, 0, 9, 2)], True, HEADER.replace("setup_days", "Wait"))
    assert json.loads(text)["basic_period_days"] == pytest.approx(9 / (1 - 10 / 100))


@pytest.mark.parametrize("cell", [0, "fast"])
def test_a_bad_cell_is_named(run, cell):
    with pytest.raises(InputError, match=r"(?s)machine\.csv.*production_per_day"):
        run([("a", 40, cell, 50, 0.5, 2)])

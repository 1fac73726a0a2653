"""Edits meet earlier ones. The pages make the changes, which are loaded here without Prefect."""

from datetime import date, timedelta
from types import SimpleNamespace

import polars as pl
import pytest

import stockplan
from flows.workbench.pages import changes
from flows.workbench.web import Asked
from flows.workbench.worker import files_of
from stockplan.errors import InputError
from warehouse.ingest import load_files
from warehouse.store.loads import read_inputs
from warehouse.workspace import Workspace

FIRST = date(2025, 1, 6)
ONE_OFF = {"edit": "one-off", "period": "2025-01-20"}


class Shop:
    """A1 sells 5 a week at North and South, and 50 in its third week. No edit is ever planned."""

    def __init__(self, root):
        self.workspace, self.started = Workspace(root), []
        self.jobs = SimpleNamespace(start=self._start)

    def _start(self, change):
        self.started.append(change)
        return SimpleNamespace(id="0")

    def overview(self):
        return SimpleNamespace(manifest={"settings": {"defaults": {"target_fill_rate": 0.9}}})

    def load(self, table, text):
        (path := self.workspace.root / "given.csv").write_text(text)
        load_files(self.workspace, [(table, path)], self.workspace.read_settings())

    def edit(self, **form):
        changes.try_edit(self, Asked("", {"location": "North", "reason": "x"} | form, "Ann"))
        files = files_of(self.workspace, self.started[-1], self.workspace.root)[0]
        load_files(self.workspace, files, self.workspace.read_settings())
        return self.started[-1]

    def table(self, name):
        return read_inputs(self.workspace).tables[name]


@pytest.fixture
def shop(tmp_path, monkeypatch):
    facts = {"item": "A1", "period": "week", "history": [5, 5, 50, 5, 5], "history_start": FIRST}
    monkeypatch.setattr(
        changes,
        "facts_of",
        lambda desk, plan, asked: (None, facts | {"location": asked["location"]}),
    )
    return Shop(tmp_path)


def test_a_pin_is_taken_away_a_second_time_for_the_same_reason(shop):
    for level in ("40", "50"):
        shop.edit(edit="pin", level=level)
        assert shop.table("overrides")["reorder_point"].to_list() == [int(level)]
        shop.edit(edit="unpin")
        assert shop.table("overrides").is_empty()


def test_taking_a_pin_away_says_where(shop):
    shop.edit(edit="pin", level="40", location="South")
    with pytest.raises(InputError, match="A1 at North has no pin"):
        shop.edit(edit="unpin")
    shop.load("overrides", "item,reorder_point\nA1,9")
    assert shop.edit(edit="unpin").title == "Unpin A1 at all locations"
    assert shop.table("overrides")["location", "reorder_point"].rows() == [("South", 40)]


def test_a_one_off_is_not_multiplied_by_another(shop):
    shop.edit(**ONE_OFF, location="South")
    shop.edit(**ONE_OFF)
    assert shop.table("overrides")["demand_factor"].to_list() == [10, 10]
    with pytest.raises(InputError, match="has a mark already: 10 times the usual from 2025-01-20"):
        shop.edit(**ONE_OFF)


@pytest.mark.parametrize(
    "row", ["North,2025-01-26,2025-12-31", "North,,", ",2025-01-01,2025-01-20"]
)
def test_a_one_off_ends_no_campaign(shop, row):
    shop.load("overrides", f"item,location,from,to,demand_factor\nA1,{row},2")
    with pytest.raises(InputError, match="has a mark already: 2 times the usual"):
        shop.edit(**ONE_OFF)


def test_the_effect_names_the_marks_that_an_edit_ends(shop):
    def campaign(first, last, **more):
        return shop.edit(edit="campaign", factor="2", to=last, **{"from": first}, **more).notes

    assert shop.edit(edit="pin", level="40", reason="contract").notes == []
    assert campaign("2025-03-01", "2025-03-31") == campaign("2025-04-01", "2025-04-30") == []
    assert campaign("2025-03-01", "2025-03-31", location="South") == []
    [note] = campaign("2025-04-30", "2025-05-05")
    assert "2 times the usual from 2025-04-01 to 2025-04-30" in note
    [note] = shop.edit(edit="pin", level="9", to="2025-03-01").notes
    assert "pinned at 40, for contract (Ann)" in note
    assert shop.table("overrides").height == 4


def test_a_successor_holds_where_a_location_had_its_own(shop):
    shop.load("items", "item,location,replaced_by\nA1,North,B1\nA1,South,")
    shop.edit(edit="successor", successor="C1")
    rows = [
        ("A1", place, FIRST + timedelta(7 * n), 5) for place in ("North", "South") for n in range(9)
    ]
    demand = pl.DataFrame(rows, ["item", "location", "date", "quantity"], orient="row")
    levels = stockplan.plan(demand, items=shop.table("items")).parameters
    assert levels.filter(item="A1")["replaced_by"].to_list() == ["C1", "C1"]


@pytest.mark.parametrize(
    "settings", ["columns.items.replaced_by = ''", "read.items.drop = { Status = ['Old'] }"]
)
def test_the_settings_for_exports_do_not_touch_an_edit(shop, settings):
    shop.workspace.settings_file.write_text(settings)
    shop.edit(edit="successor", successor="B1")
    assert shop.table("items")["replaced_by"].to_list() == ["B1"]


@pytest.mark.parametrize("successor", ["NEW", "0"])
def test_a_successor_that_would_be_left_out_is_refused(shop, successor):
    with pytest.raises(InputError, match=f"'{successor}' would not be read as it is written"):
        shop.edit(edit="successor", successor=successor)


@pytest.mark.parametrize("code", ["B007", "=B1+1", "Ü/#+<&1"])
def test_a_successor_keeps_its_code(shop, code):
    shop.edit(edit="successor", successor=code)
    assert shop.table("items")["replaced_by"].to_list() == [code]


def test_the_effect_names_a_saved_target_that_is_not_in_force(shop):
    shop.workspace.settings_file.write_text(
        "[defaults]\ntarget_fill_rate = 0.9\n[groups.a]\ntarget_fill_rate = 0.8"
    )
    for group in "ab":
        changes.try_target(shop, Asked("", {"group": group, "target": "99"}))
    [note], none = (change.notes for change in shop.started)
    assert ("80%" in note, none) == (True, [])

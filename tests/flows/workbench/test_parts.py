import asyncio
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy.stats import poisson

import stockplan
from flows.workbench import seen, uploads
from flows.workbench.edits import edit_of
from flows.workbench.web import Asked
from stockplan.ordering.path import stock_path
from stockplan.schema.frames import complete
from stockplan.schema.inputs import OVERRIDES
from stockplan.schema.reading import READ_SETTINGS
from stockplan.tables.advice import Advice
from warehouse.settings_file import edited, read_toml
from warehouse.workspace import Workspace


def test_a_seen_exception_comes_back_when_it_changes(tmp_path):
    def row(value, message):
        key = {"item": "A", "location": None, "group": "g", "kind": "dying"}
        rows = pl.DataFrame([key | {"value_at_stake": value, "message": message}])
        return rows.cast({"location": pl.String})

    workspace = Workspace(tmp_path)
    seen.mark(workspace, row(100.0, "Silent for 9 weeks."), "Ann")
    cases = [
        (110.0, "Silent for 10 weeks."),
        (130.0, "Silent for 10 weeks."),
        (100.0, "Sells again."),
    ]
    found = [seen.with_seen(row(*case), workspace)["seen_by"].item() for case in cases]
    assert found == ["Ann", None, None]


def test_a_file_beyond_the_limit_leaves_nothing(tmp_path, monkeypatch):
    async def body():
        yield b"x" * 8
        yield b"x" * 8

    monkeypatch.setattr(uploads, "MOST_BYTES", 10)
    batch = uploads.new_batch(workspace := Workspace(tmp_path))
    with pytest.raises(uploads.TooLargeError, match="inbox"):
        asyncio.run(uploads.receive(workspace, batch, "a.csv", body()))
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    "text",
    [
        "# top\r\n[groups.a]  # ours\r\nbudget = 5\r\nweights = 'equal' # why\r\n",
        "# top\ngroups = { a = { budget = 5, weights = 'equal' } } # ours # why\n",
        "# top\ngroups.a.budget = 5\ngroups.a.weights = 'equal' # ours # why\n",
    ],
)
def test_an_edit_keeps_comments_and_line_ends(text):
    changes = [(["groups", "a", "budget"], None), (["groups", "a", "target_fill_rate"], 0.9)]
    changes += [(["groups", 'b"."c', "budget"], 1), (["date_order"], "day_first")]
    changes += [(["read", "demand", "drop"], {"A b": ["x"]}), (["defaults", "budget"], None)]
    after = edited(text.encode("utf-16"), "file", changes)
    assert read_toml(after, "file") == {
        "date_order": "day_first",
        "groups": {"a": {"weights": "equal", "target_fill_rate": 0.9}, 'b"."c': {"budget": 1}},
        "read": {"demand": {"drop": {"A b": ["x"]}}},
    }
    assert all(comment in after for comment in (b"# top", b"# ours", b"# why"))
    assert after.count(b"\r\n") == (after.count(b"\n") if "\r" in text else 0)


def test_all_advice_has_words():
    for setting in READ_SETTINGS:
        value = read_toml(f"v = {setting.example}".encode(), "")["v"]
        [words] = Advice("demand", read={setting.name: value}).in_words()
        assert "{" not in words


@pytest.mark.parametrize(
    ("form", "table", "expected"),
    [
        ({"edit": "pin", "level": "40"}, "parameters", {"reorder_point": 40}),
        ({"edit": "successor", "successor": "P1"}, "parameters", {"replaced_by": "P1"}),
        ({"edit": "one-off", "period": "2025-03-10"}, "forecasts", {"forecast": 7}),
        (
            {"edit": "campaign", "from": "2025-05-26", "to": "2025-12-31", "factor": "2"},
            "parameters",
            {"demand_per_day": 2},
        ),
    ],
)
def test_an_edit_is_a_row_that_the_plan_takes(form, table, expected):
    first, history = date(2025, 1, 6), [7.0] * 20
    history[9] += 700 * (form["edit"] == "one-off")
    rows = [
        (f"P{n}", first + timedelta(7 * w), 7 if n else q)
        for n in range(9)
        for w, q in enumerate(history)
    ]
    facts = {
        "item": "P0",
        "location": None,
        "period": "week",
        "history": history,
        "history_start": first,
    }
    _, name, row = edit_of(Asked("", form | {"reason": "x"}), facts, complete(OVERRIDES, None))
    demand = pl.DataFrame(rows, ["item", "date", "quantity"], orient="row")
    plan = stockplan.plan(demand, **{name: pl.DataFrame([row])})
    [(column, value)] = expected.items()
    found = getattr(plan, table)[column][0]
    assert found == (value if isinstance(value, str) else pytest.approx(value, rel=0.02))
    assert "demand_unmatched" not in plan.exceptions["kind"]


def test_the_stock_path_is_poissons():
    today = date(2026, 3, 2)
    plan = stockplan.plan(items=pl.DataFrame({"item": ["A"], "demand_per_day": 0.8}), as_of=today)
    line = pl.DataFrame({"item": ["A"], "quantity": 20, "due": today + timedelta(5)})
    path, days = stock_path(plan, 0, 9, {"open_orders": line}, today, 30)[1:], np.arange(1, 31)
    had = 9 + 20 * (days >= 5)
    assert path["expected"].to_numpy() == pytest.approx(had - 0.8 * days)
    assert path["low"].to_list() == list(had - poisson.ppf(0.95, 0.8 * days))
    assert path["high"].to_list() == list(had - poisson.ppf(0.05, 0.8 * days))

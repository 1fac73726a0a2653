"""The guard, approve, rollback, pruning, and when a replan would only repeat a plan."""

import shutil
from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from stockplan import InputError
from stockplan.schema.frames import complete
from stockplan.schema.outputs import EXCEPTIONS
from stockplan.settings.parse import parse_settings
from warehouse.errors import WarehouseError
from warehouse.publish import Switch, approve, publish, reject, rollback
from warehouse.store import plans
from warehouse.store.plans import Standing, list_plans, standing_plan
from warehouse.store.query import run_query

TWENTY = [f"i{number}" for number in range(20)]


@pytest.fixture
def offer(workspace, make_plan):
    """Publish a plan, or one of that name and value. Gives the reason if it is held."""

    def run(plan, value=100, loads=(1,), as_of=None, **settings):
        plan = make_plan(plan, value=value) if isinstance(plan, str) else plan
        given = {"load_ids": loads, "flow_run_id": None, "asked_as_of": as_of}
        return publish(workspace, plan, settings=parse_settings(settings), **given).held

    return run


@pytest.fixture
def statuses(workspace, whole_plan):
    """Every plan's status, after checking that published/ agrees."""

    def read():
        listed = dict(list_plans(workspace).select("plan_id", "status").rows())
        assert listed[whole_plan(workspace.current)] == "current"
        assert {path.name for path in workspace.published.iterdir()} == {*listed, "current"}
        return listed

    return read


@pytest.fixture
def standing(workspace):
    def ask(loads=(1,), as_of=None, **settings):
        return standing_plan(workspace, parse_settings(settings), loads, as_of)

    return ask


@pytest.mark.parametrize(
    ("old", "new", "held"),
    [
        (1, 1.3, False),
        (1, 0.7, False),
        (100, 130.1, True),
        (100, 69.9, True),
        (0, 0, False),
        (0, 5, True),
        (5, 0, True),
    ],
)
def test_stock_value_may_move_by_max_change_and_no_more(offer, statuses, old, new, held):
    assert offer("a", old) is None
    assert bool(offer("b", new)) == held
    assert statuses()["b"] == ("held" if held else "current")


def test_a_held_plan_is_stored_with_the_groups_that_moved_most(
    workspace, offer, make_plan, whole_plan
):
    def plan(plan_id, **values):
        made = make_plan(plan_id)
        groups = pl.concat([made.groups] * len(values)).with_columns(
            group=pl.Series(list(values)), stock_value=pl.Series(values.values(), dtype=pl.Float64)
        )
        return replace(made, groups=groups)

    offer(plan("a", still=5000, nuts=1000, gone=900, bolts=3000, pins=100))
    reason = offer(plan("b", still=5000, nuts=7000, born=50, bolts=2000, pins=110))
    assert reason == (
        "Stock value rises by 41.6%, from 10,000 in plan a to 14,160; max_change allows 30%. "
        "Moved most: 'nuts' 1,000 to 7,000, 'bolts' 3,000 to 2,000, 'gone' 900 to 0 and 2 more."
    )
    assert list_plans(workspace)["held_reason"].to_list() == [None, reason]
    assert whole_plan(workspace.published / "b") == "b"
    assert set(run_query(workspace, "FROM current_parameters")["plan_id"]) == {"a"}


@pytest.mark.parametrize(
    ("before", "after", "limit", "held"),
    [
        (20, 17, 0.15, False),
        (20, 16, 0.15, True),
        (5, 3, 0.1, False),
        (5, 2, 0.1, True),
        (5, 4, 0, True),
        (5, 20, 0, False),
        (20, 1, 1, False),
    ],
)
def test_a_few_items_may_vanish(offer, make_plan, before, after, limit, held):
    offer(make_plan("a", TWENTY[:before]))
    assert bool(offer(make_plan("b", TWENTY[:after]), max_vanished=limit)) == held


def test_an_item_vanishes_with_its_row_or_its_stock(offer, make_plan):
    def plan(plan_id, rows):
        made = make_plan(plan_id, [row[0] for row in rows])
        types = {name: made.parameters.schema[name] for name in names}
        columns = pl.DataFrame(rows, schema=types, orient="row")
        return replace(made, parameters=made.parameters.with_columns(*columns))

    names = ("item", "location", "reorder_point", "order_quantity", "order_up_to")
    pairs = [
        (("to zero", None, 0, 1, None), ("to zero", None, -1, 1, None)),
        (("base stock", None, None, None, 1), ("base stock", None, None, None, 0)),
        (("moved", "Bonn", 3, 1, None), ("moved", "Köln", 3, 1, None)),
        (("large lot", None, 3, 1, None), ("large lot", None, -1, 6, None)),
        (("never stocked", None, -1, 1, None), ("new", None, 3, 1, None)),
    ]
    offer(plan("a", [old for old, _ in pairs]))
    assert offer(plan("b", [new for _, new in pairs])) == (
        "Of 4 stocked items in plan a, 3 (75.0%) would vanish: 1 with no row, 2 with no stock; "
        "max_vanished allows 10%. Lost most: 'tools' 3 of 4."
    )


def test_approval_takes_the_latest_held_plan_or_the_one_named(workspace, offer, statuses):
    for plan_id, value in {"a": 100, "b1": 200, "b20": 200, "c": 200}.items():
        offer(plan_id, value)
    for wanted, message in {"b": "several plans: 'b1', 'b20'", "%": "no plan", "": "empty"}.items():
        with pytest.raises(InputError, match=message):
            approve(workspace, wanted)
    assert approve(workspace, "b2") == Switch("b20", "a", ("c",))
    assert statuses() == {"a": "superseded", "b1": "overtaken", "b20": "current", "c": "held"}
    assert approve(workspace) == Switch("c", "b20", ())
    assert approve(workspace, "c") == Switch("c", "c", ())
    for wanted, message in {"b1": "no longer", "a": "rollback a", None: "no plan is held"}.items():
        with pytest.raises(InputError, match=message):
            approve(workspace, wanted)
    history = run_query(workspace, "SELECT plan_id, action, replaced FROM releases ORDER BY 1")
    assert history.rows() == [
        ("a", "publish", None),
        ("b20", "approve", "a"),
        ("c", "approve", "b20"),
    ]


def test_a_rejected_plan_stays_out_and_is_not_made_again(workspace, offer, statuses):
    offer("a")
    with pytest.raises(InputError, match="no plan is held"):
        reject(workspace)
    for name in "bcd":
        offer(name, value=900, loads=(ord(name),))
    assert reject(workspace, "c", by="Ann", reason="a doubled feed") == "c"
    assert statuses() == {"a": "current", "b": "rejected", "c": "rejected", "d": "held"}
    assert run_query(workspace, "SELECT DISTINCT decided_by FROM rejections").item() == "Ann"
    for decide, words in ((approve, "was rejected"), (rollback, "never approved")):
        with pytest.raises(InputError, match=words):
            decide(workspace, "c")
    reject(workspace)
    assert standing_plan(workspace, parse_settings({}), [ord("d")], None).status == "rejected"


def test_rollbacks_walk_back_past_plans_that_were_refused(workspace, offer, statuses):
    for plan_id, value in {"a": 100, "x": 900, "b": 100, "bad": 100}.items():
        offer(plan_id, value)
    assert rollback(workspace).plan_id == "b"
    offer("c"), offer("y", 900)
    assert [rollback(workspace).plan_id for _ in range(2)] == ["b", "a"]
    for wanted, message in {
        None: "nothing to roll",
        "x": "never approved",
        "y": "approve y",
    }.items():
        with pytest.raises(InputError, match=message):
            rollback(workspace, wanted)
    rolled_back = dict.fromkeys(("b", "bad", "c"), "rolled_back")
    assert statuses() == {"a": "current", "x": "overtaken", "y": "held"} | rolled_back
    assert rollback(workspace, "c").former == "a"
    assert rollback(workspace).plan_id == "b"


def test_a_damaged_plan_is_not_put_in_force_and_does_not_stand(
    workspace, offer, statuses, standing
):
    offer("a"), offer("b"), offer("c", 900)
    (workspace.published / "a" / "parameters.csv").write_text("saved from a spreadsheet")
    (workspace.published / "c" / "groups.parquet").unlink()
    with pytest.raises(WarehouseError, match=r"parameters\.csv was changed"):
        rollback(workspace)
    with pytest.raises(WarehouseError, match=r"groups\.parquet cannot be read"):
        approve(workspace)
    assert statuses()["b"] == "current" and standing() is None
    shutil.rmtree(workspace.published / "b")
    offer("d")
    assert standing() == Standing("d", "current", None)


def test_a_workspace_without_plans_is_not_made_by_asking(workspace, standing):
    for decide in (approve, rollback):
        with pytest.raises(InputError, match="no plan in"):
            decide(workspace)
    assert standing() is None and not workspace.root.exists()


def test_pruning_spares_the_current_plan_its_fallback_and_foreign_folders(
    workspace, offer, statuses
):
    for plan_id in "abc":
        offer(plan_id)
    for plan_id in "xyz":
        offer(plan_id, 900, keep_plans=2)
    assert statuses() == {"b": "superseded", "c": "current", "y": "held", "z": "held"}
    for view in ("parameters", "groups", "forecasts"):
        assert set(run_query(workspace, f"FROM {view}")["plan_id"]) == set("bcyz")
    assert rollback(workspace).plan_id == "b"
    for wanted, message in {None: "nothing to roll back", "a": "keep_plans"}.items():
        with pytest.raises(InputError, match=message):
            rollback(workspace, wanted)
    with pytest.raises(WarehouseError, match="made before"):
        offer("a")
    (workspace.published / "notes").mkdir()
    offer("d", keep_plans=2)
    assert {path.name for path in workspace.published.iterdir()} == {*"bzd", "notes", "current"}


def test_a_plan_stands_until_something_that_it_rests_on_changes(offer, standing, monkeypatch):
    made = {
        "loads": (1, 2),
        "as_of": date(2025, 3, 3),
        "exclude": ["Ü*"],
        "defaults": {"alpha": 0.1},
    }
    offer("a", **made)
    operating = {"schedule": "0 5 * * *", "max_change": 0, "keep_plans": 2, "wait_seconds": 1}
    assert standing(**made) == standing(**made, **operating) == Standing("a", "current", None)
    changes = {"loads": (1,), "as_of": None, "period": "day", "defaults": {"alpha": 0.2}}
    for name, value in changes.items():
        assert standing(**made | {name: value}) is None
    monkeypatch.setattr(plans, "__version__", "99")
    assert standing(**made) is None


def test_a_held_plan_stands_until_a_limit_is_raised(workspace, offer, standing):
    offer("a", loads=())
    reason = offer("b", 150)
    assert standing() == standing(max_change=0.1) == Standing("b", "held", reason)
    assert standing(max_change=0.4) is standing(max_vanished=1) is None
    assert "allows 40%" in offer("c", 150, max_change=0.4)
    assert standing(max_change=0.4).plan_id == "c"
    approve(workspace)
    assert standing() == Standing("c", "current", None)


def test_the_same_inputs_do_not_undo_a_rollback(workspace, offer, standing):
    offer("a", loads=()), offer("b", 125)
    offer("x", 80, loads=(1, 2))  # too far from b, but not from a
    rollback(workspace)
    assert standing(loads=(1, 2)).status == "held"
    expected = Standing("b", "rolled_back", "Plan b was rolled back; plan a is in force.")
    assert standing() == standing(max_change=9) == expected
    assert standing(loads=(1, 3)) is None


def test_a_plan_that_may_rest_on_a_misread_is_held_until_one_like_it_is_approved(
    workspace, make_plan, publish_plan
):
    def doubtful(plan_id):
        row = pl.DataFrame({"kind": ["little_stocked"], "message": "Few are stocked."})
        return replace(make_plan(plan_id), exceptions=complete(EXCEPTIONS, row))

    assert publish_plan(doubtful("first")).held == "Few are stocked."
    assert not workspace.current.exists()
    approve(workspace, "first")
    assert publish_plan(doubtful("second")).held is None
    assert publish_plan(make_plan("third")).held is None
    assert publish_plan(doubtful("fourth")).held == "Few are stocked."

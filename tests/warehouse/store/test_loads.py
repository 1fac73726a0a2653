import shutil
from datetime import date

import pytest
from polars.testing import assert_frame_equal

from stockplan import InputError
from stockplan.settings.parse import Settings
from warehouse.ingest import load_files, staged
from warehouse.store.loads import list_loads, read_inputs, unload
from warehouse.store.query import run_query


@pytest.fixture
def first(csv_file):
    return csv_file("A,2025-01-01,1", "A,2025-01-02,2", "A,2025-01-03,3", "B,2025-01-03,4")


@pytest.fixture
def second(csv_file):
    return csv_file("A,2025-01-02,20", "A,2025-01-04,40")


def test_a_load_says_what_it_replaced_and_the_rows_stay_recoverable(
    workspace, load, first, second, quantities
):
    load(first)
    result = load(second)
    assert (result.load_id, result.rows, result.items, result.replaced) == (2, 2, 1, 2)
    assert (result.first, result.last) == (date(2025, 1, 2), date(2025, 1, 4))
    assert quantities() == [1, 20, 40, 4]
    replaced = run_query(workspace, "SELECT quantity, replaced_by FROM replaced_demand ORDER BY 1")
    assert replaced.rows() == [(2, 2), (3, 2)]
    assert unload(workspace, 2).replaced == 2
    assert quantities() == [1, 2, 3, 4]
    assert list_loads(workspace)["status"].to_list() == ["loaded", "unloaded"]
    assert read_inputs(workspace).load_ids == (1,)
    with pytest.raises(InputError, match="already unloaded"):
        unload(workspace, 2)
    with pytest.raises(InputError, match="no load 99999999999999999999"):
        unload(workspace, 99999999999999999999)
    assert load(second).load_id == 3
    assert quantities() == [1, 20, 40, 4]


@pytest.mark.parametrize("appended", [False, True])
def test_the_same_file_twice_changes_nothing(workspace, load, first, quantities, appended):
    load(first, append=appended)
    copy = shutil.copy(first, first.with_name("copy.csv"))
    unused = {"columns": {"demand": {"location": "Depot"}}}
    for result in (load(first), load(copy), load(copy, append=True, **unused)):
        assert (result.changed, result.load_id, result.replaced) == (False, 1, 0)
    assert quantities() == [1, 2, 3, 4]
    assert list_loads(workspace).height == 1


def test_a_file_loaded_again_after_an_overlapping_one_wins(load, first, second, quantities):
    load(first), load(second)
    assert not load(first, append=True).changed
    assert load(first).changed
    assert quantities() == [1, 2, 3, 40, 4]


def test_repeating_a_command_with_overlapping_files_changes_nothing(workspace, first, second):
    files = [("demand", first), ("demand", second)]
    load_files(workspace, files, Settings())
    assert [r.changed for r in load_files(workspace, files, Settings())] == [False, False]


def test_the_same_bytes_read_with_other_columns_are_another_load(load, csv_file, quantities):
    path = csv_file("A,2025-01-01,5,3", header="item,date,ordered,shipped")
    load(path, columns={"demand": {"quantity": "shipped"}})
    result = load(path, columns={"demand": {"quantity": "ordered"}})
    assert result.changed and "Load 1 is the same file" in result.notes[-1]
    assert quantities() == [5]


def test_one_bad_file_stops_them_all(workspace, load, first, second, csv_file, quantities):
    bad = csv_file("A,someday,1")
    with pytest.raises(InputError):
        load(bad)
    assert not workspace.root.exists()
    load(first)
    monthly = csv_file("B,2024-01-01,9", "B,2024-02-01,9", "B,2024-03-01,9")
    for culprit in (bad, monthly):  # found on reading, and found inside the transaction
        with pytest.raises(InputError, match=culprit.name):
            load_files(workspace, [("demand", second), ("demand", culprit)], Settings())
        assert quantities() == [1, 2, 3, 4]
        assert list_loads(workspace).height == 1


def test_items_update_by_key_and_keep_what_the_file_lacks(workspace, load, csv_file):
    def items():
        frame = read_inputs(workspace).tables["items"]
        return frame.select("item", "group", "unit_cost").rows()

    master = csv_file("A,x,1", "B,y,2", "C,y,3", header="item,group,unit_cost")
    load(master, "items")
    assert load(csv_file("A,10", "B,", "D,40", header="item,unit_cost"), "items").replaced == 2
    load(csv_file("A,z", header="item,group"), "items")
    assert items() == [("A", "z", 10), ("B", "y", None), ("C", "y", 3), ("D", None, 40)]
    unload(workspace, 2)
    assert items() == [("A", "z", 1), ("B", "y", 2), ("C", "y", 3)]
    assert load(master, "items", append=True).changed
    load(csv_file("A,9", header="item,lot_size"), "items")
    assert not load(master, "items").changed
    assert items()[0] == ("A", "x", 1)


def test_staged_gives_what_a_load_would_and_writes_nothing(
    workspace, load, first, second, csv_file
):
    assert staged(workspace, [("demand", first)], Settings())["demand"].height == 4
    assert not workspace.root.exists()
    load(first), load(csv_file("A,x", header="item,group"), "items")
    before = workspace.database.read_bytes()
    for files in (
        [("demand", second)],
        [("demand", second), ("items", csv_file("A,3", header="item,unit_cost"))],
    ):
        trial = staged(workspace, files, Settings())
        assert trial["items"]["group"].to_list() == ["x"]
        assert workspace.database.read_bytes() == before
    load_files(workspace, files, Settings())
    for name, frame in read_inputs(workspace).tables.items():
        assert_frame_equal(trial[name], frame)


def test_the_order_of_rows_in_a_file_leaves_no_trace(workspace, load, csv_file, quantities):
    lines = ["B,2025-01-01,1", "A,2025-01-02,3", "A,2025-01-02,-3", "A,2025-01-01,"]
    for ordering in (lines, lines[::-1]):
        load(csv_file(*ordering))
        assert quantities() == [None, -3, 3, 1]

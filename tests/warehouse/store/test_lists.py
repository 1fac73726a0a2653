import pytest

from stockplan import InputError
from warehouse.store.loads import planning_loads, read_inputs, unload

HEADER = "parent,component,quantity"


def test_a_file_replaces_the_whole_bill_of_each_parent_that_it_names(workspace, csv_file, load):
    def in_force():
        return read_inputs(workspace).tables["bom"].drop("location").rows()

    first = csv_file("007,bolt,2", "007,nut,2", "B,nut,1", header=HEADER)
    assert load(first, "bom").items == 2
    assert not load(first, "bom").changed
    second = load(csv_file("007,rivet,3", header=HEADER), "bom")
    assert (second.replaced, second.affects_plan) == (2, False)
    assert in_force() == [("007", "rivet", 3), ("B", "nut", 1)]
    assert unload(workspace, second.load_id).replaced == 2
    assert in_force() == [("007", "bolt", 2), ("007", "nut", 2), ("B", "nut", 1)]
    assert planning_loads(workspace) == ()


def test_a_component_listed_twice_is_refused_and_not_counted_once(csv_file, load):
    with pytest.raises(InputError, match="Sum them"):
        load(csv_file("A,nut,2", "A,nut,2", header=HEADER), "bom")

import pytest

from stockplan.errors import InputError
from warehouse.store.loads import read_inputs, unload


@pytest.fixture
def enter(csv_file, load):
    def enter(*loans):
        rows = (f"A,N,2025-01-{a:02},{f'2025-01-{b:02}' if b else ''}" for a, b in loans)
        return load(csv_file(*rows, header="SKU,Branch,Loan Date,Return Date"), "rentals")

    return enter


def in_force(workspace):
    table = read_inputs(workspace).tables["rentals"]
    return [(a.day, b and b.day) for a, b in table.select("lent", "returned").rows()]


def test_loans_count_once_and_a_later_file_closes_them(workspace, enter):
    first = [(1, 3), (1, 3), (2, 4), (2, None), (5, None)]
    enter(*first)
    second = enter((1, 3), (2, 9), (5, None), (6, None))
    merged = [(1, 3), (1, 3), (2, 4), (2, 9), (5, None), (6, None)]
    assert (second.replaced, in_force(workspace)) == (3, merged)
    assert not any("day of return" in note for note in second.notes)
    again = enter(*first)
    assert in_force(workspace) == merged
    unload(workspace, again.load_id)
    unload(workspace, second.load_id)
    assert in_force(workspace) == first


def test_a_changed_return_is_said(workspace, enter):
    enter((1, 3))
    assert any("day of return of 1" in note for note in enter((1, 4)).notes)
    assert in_force(workspace) == [(1, 4)]


def test_inconsistent_loans_are_refused(enter, csv_file, load):
    with pytest.raises(InputError, match="row 3: returned 2025-01-04 is before lent 2025-01-05"):
        enter((1, 3), (5, 4))
    enter((1, 3))
    with pytest.raises(InputError, match="with and without a location"):
        load(csv_file("A,2025-01-01,2025-01-03", header="item,lent,returned"), "rentals")


def test_substitutes_update_by_pair(workspace, csv_file, load):
    for lines in (("A,B,1", "A,C,2"), ("A,B,0",)):
        load(csv_file(*lines, header="item,substitute,weight"), "substitutes")
    assert read_inputs(workspace).tables["substitutes"].rows() == [("A", "B", 0), ("A", "C", 2)]

from datetime import date

import pytest

import stockplan
from warehouse.store.loads import read_inputs, unload


def test_overlapping_extracts_of_receipts_count_once(workspace, csv_file, load):
    def extract(*lines):
        return csv_file(*lines, header="item,ordered,received")

    def in_force():
        table = read_inputs(workspace).tables["receipts"]
        return [(o.day, r and r.day) for o, r in table.select("ordered", "received").rows()]

    first = extract("007,2025-01-01,2025-01-09", "007,2025-01-02,2025-01-30", "007,2025-01-03,")
    load(first, "receipts")
    assert not load(first, "receipts", append=True).changed
    lines = "007,2025-01-02,2025-01-13", "007,2025-01-03,2025-01-14", "007,2025-01-03,2025-01-15"
    second = load(extract(*lines, lines[0]), "receipts")
    assert second.replaced == 2
    assert in_force() == [(1, 9), (2, 13), (3, 14), (3, 15)]
    assert unload(workspace, second.load_id).replaced == 2
    assert in_force() == [(1, 9), (2, 30), (3, None)]


@pytest.mark.parametrize(
    "header, line",
    [
        ("item,withdraw", "a,yes"),
        ("item,reorder_point,withdraw", "a,0,yes"),
        ("item,demand_factor,reorder_point", "a,2,"),
    ],
)
def test_the_same_file_takes_away_a_later_pin_too(workspace, csv_file, load, header, line):
    unpin = csv_file(line, header=header)
    for level in (5, 6):
        load(csv_file(f"a,{level}", header="item,reorder_point"), "overrides")
        assert load(unpin, "overrides").changed
        assert read_inputs(workspace).tables["overrides"]["reorder_point"].count() == 0
    load(csv_file("b,7", header="item,reorder_point"), "overrides")
    assert not load(unpin, "overrides").changed


def test_overrides_are_corrected_withdrawn_and_restored(workspace, csv_file, load):
    def enter(*lines, header="item,from,to,demand_factor,reorder_point,withdraw"):
        return load(csv_file(*lines, header=header), "overrides")

    def in_force():
        table = read_inputs(workspace).tables["overrides"]
        return table.select("from", "demand_factor", "reorder_point").rows()

    march, may, moved = date(2025, 3, 1), date(2025, 5, 1), date(2025, 3, 8)
    original = "a,2025-03-01,2025-03-14,2,40,", "a,2025-05-01,2025-05-14,3,,"
    enter(*original)
    assert not enter(*original).changed
    correction = enter("a,2025-03-08,2025-03-21,2.5,,")
    assert correction.replaced == 1
    assert "'a'" in correction.notes[0]
    assert in_force() == [(march, None, 40), (moved, 2.5, None), (may, 3, None)]
    assert enter("a,,,,40,yes").replaced == 1
    assert in_force() == [(moved, 2.5, None), (may, 3, None)]
    everything = enter("a,true", header="item,withdraw")
    assert (everything.replaced, in_force()) == (2, [])
    assert unload(workspace, everything.load_id).replaced == 2
    unload(workspace, correction.load_id)
    assert in_force() == [(march, 2, None), (may, 3, None)]
    assert enter(*original).changed
    assert in_force() == [(march, 2, 40), (may, 3, None)]
    enter("a,2025-03-01,2025-03-14,2,,")
    assert in_force() == [(march, 2, None), (may, 3, None)]

    with pytest.raises(stockplan.InputError, match="row 3: to 2025-01-01 is before"):
        enter("b,,,2,,", "c,2025-02-01,2025-01-01,2,,")
    load(csv_file("a,10", header="item,demand_per_day"), "items")
    found = stockplan.plan(**read_inputs(workspace).tables, as_of=march)
    assert found.forecasts["lead_time_demand"][0] == pytest.approx(280)

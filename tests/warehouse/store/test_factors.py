from warehouse.store.loads import read_inputs, unload


def test_factors_update_by_key_and_can_be_taken_back(workspace, csv_file, load):
    def in_force():
        return read_inputs(workspace).tables["factors"].select("item", "value").rows()

    wide = csv_file("2025-01-06,price,4", "2031-01-06,price,5", header="date,factor,value")
    assert load(wide, "factors").items == 0
    lines = "2025-01-06,price,,", "2025-01-06,price,3,007"
    second = load(csv_file(*lines, header="date,factor,value,item"), "factors")
    assert (second.items, second.replaced) == (1, 1)
    assert in_force() == [("007", 3), (None, None), (None, 5)]
    unload(workspace, second.load_id)
    assert in_force() == [(None, 4), (None, 5)]
    assert not load(wide, "factors").changed

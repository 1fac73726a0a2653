from datetime import date

import polars as pl
import pytest

from stockplan.mrp.schedule import MrpSchedule
from warehouse import disk
from warehouse.errors import WarehouseError
from warehouse.publish import mrp
from warehouse.store.connection import reading
from warehouse.store.sql import fetch
from warehouse.system.switch import NO_LINKS_VARIABLE


@pytest.mark.parametrize("no_links", ["0", "1"])
def test_files_and_view_switch_whole_and_a_failure_leaves_both(workspace, monkeypatch, no_links):
    def publish(item):
        tables = pl.DataFrame({"item": [item]}), pl.DataFrame(schema={"resource": pl.String})
        facts = "p1", date(2025, 1, 6), "week", 4, "fixed", "sequential", 1.0, None, ()
        mrp.publish_schedule(workspace, MrpSchedule(*facts, *tables))

    def shown():
        with reading(workspace) as db:
            stored = fetch(db, "FROM planned_orders")["item"].item()
        written = pl.read_parquet(current / "planned_orders.parquet", glob=False)
        return stored, written["item"].item()

    def full(*_, **__):
        raise OSError("no space left")

    monkeypatch.setenv(NO_LINKS_VARIABLE, no_links)
    current = mrp.current_folder(workspace)
    (current.parent / "mine").mkdir(parents=True)
    for item in "ABC":
        publish(item)
    assert shown() == ("C", "C")
    present = set(current.parent.iterdir())
    assert len(present) == 4 and current.parent / "mine" in present
    with monkeypatch.context() as patch, pytest.raises(WarehouseError, match="no space"):
        patch.setattr(mrp, "insert_row", full)
        publish("D")
    assert shown() == ("C", "C")
    assert set(current.parent.iterdir()) <= present
    if no_links == "1":  # copies that were cut off are finished by the next connection
        with monkeypatch.context() as patch, pytest.raises(WarehouseError, match="no space"):
            patch.setattr(disk, "rename", full)
            publish("E")
        assert shown() == ("E", "E")

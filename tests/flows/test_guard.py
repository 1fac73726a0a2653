"""A hold, an approval and a rollback through the installed command."""

import csv


def in_force(root):
    """The id and the levels that an ERP would read."""
    with (root / "published" / "current" / "parameters.csv").open() as file:
        rows = list(csv.DictReader(file))
    return rows[0]["plan_id"], [float(row["reorder_point"]) for row in rows]


def test_a_jump_waits_for_approval_and_a_rollback_lasts(cli, tmp_path, small_demand):
    root, items = tmp_path / "guarded", tmp_path / "items.csv"
    cli("plan", "-w", root, "--demand", small_demand)
    first = in_force(root)
    items.write_text("item,unit_cost,lead_time_days\n001,100,60\n002,100,60\n")
    held = cli("plan", "-w", root, "--items", items, status=3)
    assert "Stock value rises" in held.out + held.err
    assert in_force(root) == first
    [second] = {path.name for path in (root / "published").iterdir()} - {first[0], "current"}
    listed = cli("plans", "-w", root).out
    assert f"Plan {second} is held. Stock value rises" in listed and f"approve {second}" in listed
    assert "never approved" in cli("rollback", "-w", root, second, status=2).err

    approved = cli("approve", "-w", root, second[:-2])
    plan_id, levels = in_force(root)
    assert plan_id == second and min(levels) > max(first[1])
    rolled_back = cli("rollback", "-w", root)
    assert in_force(root) == first and f"rollback {second}" in rolled_back.out
    assert "prefect" not in approved.imports | rolled_back.imports

    repeated = cli("plan", "-w", root)
    assert in_force(root) == first and f"Nothing has changed since plan {second}" in repeated.out
    assert len(list((root / "published").iterdir())) == 3

"""Random loads and unloads against a model that replays the remaining files from nothing."""

import random
from collections import Counter
from datetime import datetime, timedelta

import pytest

from warehouse.store.loads import read_inputs, unload

KEYS = [("A", None), ("A", "north"), ("B", None)]
STEPS = 14


def as_csv(csv_file, header, rows):
    lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
    return csv_file(*lines, header=",".join(header))


def random_demand(rng):
    """Lines on four days, either all with a time of day or all without."""
    hours = rng.choice([[0], [9, 15]])
    return [
        (*rng.choice(KEYS), datetime(2025, 1, rng.randint(2, 5), rng.choice(hours)), rng.random())
        for _ in range(rng.randint(1, 5))
    ]


def hours_of(row):
    """The hours that a row stands for: its own, or its whole day."""
    return {row[2] + timedelta(hours=n) for n in range(1 if row[2].hour else 24)}


def covers(file, old):
    own = [row for row in file if row[:2] == old[:2]]
    named = set().union(*map(hours_of, file))
    first, last = min(named), max(named)
    if not own:
        return False
    if first.hour:  # the first and last instant count only for items with a line there
        return any(first < h < last or h in [row[2] for row in own] for h in hours_of(old))
    return any(first <= hour <= last for hour in hours_of(old))


def replay_demand(history):
    rows, seen = [], []
    for file, append in history:
        if append and file in seen:
            continue
        rows = [old for old in rows if append or not covers(file, old)] + file
        seen.append(file)
    return Counter(rows)


def random_items(rng):
    columns = rng.sample(["unit_cost", "weight", "lot_size"], rng.randint(0, 2))
    keys = rng.sample(KEYS, rng.randint(1, 3))
    return {key: {name: rng.choice([None, rng.random()]) for name in columns} for key in keys}


def replay_items(history):
    items = {}
    for file, _ in history:
        for key, cells in file.items():
            items.setdefault(key, {"unit_cost": None, "weight": None, "lot_size": None})
            items[key] |= cells
    return Counter((*key, *cells.values()) for key, cells in items.items())


def walk(rng, workspace, load, table, files, columns, replay):
    history = []
    for _ in range(STEPS):
        if history and rng.random() < 0.3:
            gone = rng.choice(history)[0]
            unload(workspace, gone)
            history = [entry for entry in history if entry[0] != gone]
        else:
            (content, path), append = rng.choice(files), rng.random() < 0.25
            history.append((load(path, table, append).load_id, content, append))
        stored = read_inputs(workspace).tables[table].select(columns).rows()
        assert Counter(stored) == replay([entry[1:] for entry in history])


@pytest.mark.parametrize("seed", range(6))
def test_demand_is_what_the_remaining_files_would_make(workspace, load, csv_file, seed):
    rng, columns = random.Random(seed), ["item", "location", "date", "quantity"]
    contents = [random_demand(rng) for _ in range(5)]
    files = [(rows, as_csv(csv_file, columns, rows)) for rows in contents]
    walk(rng, workspace, load, "demand", files, columns, replay_demand)


@pytest.mark.parametrize("seed", range(2))
def test_items_are_what_the_remaining_files_would_make(workspace, load, csv_file, seed):
    rng, files = random.Random(seed), []
    for content in (random_items(rng) for _ in range(5)):
        header = ["item", "location", *next(iter(content.values()))]
        rows = [(*key, *cells.values()) for key, cells in content.items()]
        files.append((content, as_csv(csv_file, header, rows)))
    columns = ["item", "location", "unit_cost", "weight", "lot_size"]
    walk(rng, workspace, load, "items", files, columns, replay_items)

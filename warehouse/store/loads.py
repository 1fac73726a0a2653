"""Add loads, take them back, and read the tables that they make."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date

import polars as pl

from stockplan.errors import InputError
from stockplan.history import running
from stockplan.history.grain import Grain
from stockplan.schema.frames import complete, numbered, schema
from stockplan.schema.inputs import CAMPAIGNS, FACTORS, INPUT_TABLES, ITEMS, NOT_FOR_PLANNING
from stockplan.support.words import count, some
from warehouse.prefetch import prefetch
from warehouse.store.batch import Batch, LoadResult, Rules
from warehouse.store.books import BookRules
from warehouse.store.connection import bound_memory, reading, writing
from warehouse.store.demand import DemandRules, replaced_of
from warehouse.store.keyed import ItemRules, KeyedRules
from warehouse.store.lists import ListRules
from warehouse.store.rentals import RentalRules
from warehouse.store.snapshot import SnapshotRules
from warehouse.store.sql import (
    Connection,
    fetch,
    insert,
    insert_row,
    now,
    quoted,
    scalar,
    transaction,
)
from warehouse.store.superseding import JobRules, OverrideRules, ReceiptRules
from warehouse.store.warnings import load_warnings
from warehouse.workspace import Workspace

# Rows of demand beyond which sorting, or checking them twice, takes noticeable time.
LONG_HISTORY = 1_000_000
# More files of demand than this in one command are parts of a history, and are judged as a whole.
_JUDGED_ALONE = 20

RULES: dict[str, Rules] = {
    "demand": DemandRules(),
    "items": ItemRules(ITEMS),
    "factors": KeyedRules(FACTORS),
    "receipts": ReceiptRules("receipts"),
    "overrides": OverrideRules("overrides"),
    "campaigns": ListRules(CAMPAIGNS, owner=CAMPAIGNS.key),
    "jobs": JobRules("jobs"),
    "stock": SnapshotRules(),
    "rentals": RentalRules(),
    "substitutes": KeyedRules(INPUT_TABLES["substitutes"]),
    "units": KeyedRules(INPUT_TABLES["units"]),
    "bom": ListRules(INPUT_TABLES["bom"], owner=("parent", "location")),
    "routings": ListRules(INPUT_TABLES["routings"], owner=("item", "location")),
    "resources": ListRules(INPUT_TABLES["resources"], owner=("resource",)),
    "price_breaks": ListRules(INPUT_TABLES["price_breaks"], owner=("item", "supplier")),
    "open_orders": BookRules(INPUT_TABLES["open_orders"], owner=("order", "item", "location")),
    "customer_orders": BookRules(INPUT_TABLES["customer_orders"], ("order", "item", "location")),
    "closures": BookRules(INPUT_TABLES["closures"], owner=("from", "supplier", "location")),
}


@dataclass(frozen=True)
class Inputs:
    """Every input table with all of its columns, and the loads that a plan rests on."""

    tables: dict[str, pl.DataFrame]
    load_ids: tuple[int, ...]


def add_loads(
    db: Connection, batches: Sequence[Batch], *, period: str | None, append: bool
) -> list[LoadResult]:
    """Load the batches in order, all or none."""
    results: list[LoadResult] = []
    many = sum(batch.table.name == "demand" for batch in batches) > _JUDGED_ALONE
    bound_memory(db)
    with transaction(db):
        for index, batch in enumerate(batches):
            appended = append and RULES[batch.table.name].can_append
            upcoming = {later.fingerprint for later in batches[index + 1 :]} - {batch.fingerprint}
            twin = _unarchived(db, batch) or _standing_twin(db, batch, appended, upcoming)
            if twin is None:
                added = _add(db, batch, period, appended, not many or batch.table.name != "demand")
                results.append(replace(added, notes=(*_parts(db, added, results), *added.notes)))
            else:
                results.append(_result(db, twin, source=batch.source, changed=False))
        parts = [
            n for n, result in enumerate(results) if result.changed and result.table == "demand"
        ]
        if many and parts:
            first, last = results[parts[0]], results[parts[-1]]
            warnings = load_warnings(db, first.load_id, until=last.load_id)
            results[parts[-1]] = replace(last, notes=(*last.notes, *warnings))
        for table in sorted({result.table for result in results if result.changed}):
            if conflict := RULES[table].conflict(db):
                raise InputError(
                    f"nothing was loaded: {conflict}. Export both in the same way, or unload the "
                    "earlier load first."
                )
    return results


def unload(workspace: Workspace, load_id: int) -> LoadResult:
    """Take a load back, leaving what the other loads would have made without it."""
    with reading(workspace) as db:  # so that a wrong id creates no warehouse
        _table_of(db, load_id)
    with writing(workspace) as db, transaction(db):
        rules = RULES[_table_of(db, load_id)]
        db.execute("UPDATE store.loads SET unloaded_at = ? WHERE load_id = ?", [now(), load_id])
        restored = rules.revert(db, load_id)
        if conflict := rules.conflict(db):
            raise InputError(
                f"load {load_id} was not taken back: {conflict}. Unload one of those first."
            )
        return _result(db, load_id, replaced=restored)


def list_loads(workspace: Workspace) -> pl.DataFrame:
    """The view `loads`, oldest first."""
    with reading(workspace) as db:
        return fetch(db, "SELECT * FROM loads ORDER BY load_id")


def read_tally(workspace: Workspace, load_id: int) -> pl.DataFrame:
    """What became of a load's rows, by month. A load of the first release has no such record."""
    with reading(workspace) as db:
        if not scalar(db, "SELECT count(*) FROM store.loads WHERE load_id = ?", [load_id]):
            _table_of(db, load_id)
        query = 'SELECT month, outcome, "rows", units FROM reconciliation WHERE load_id = ?'
        return fetch(db, query, [load_id])


def read_inputs(workspace: Workspace) -> Inputs:
    """The tables in force. Rows are sorted by their values, except those of a long history."""
    with reading(workspace) as db:
        return inputs_of(db)


def inputs_of(db: Connection) -> Inputs:
    tables = {name: table_in_force(db, name) for name in INPUT_TABLES}
    return Inputs(tables, _planning_loads(db))


def planning_loads(workspace: Workspace) -> tuple[int, ...]:
    """The loads in force, of the tables that a plan depends on."""
    with reading(workspace) as db:
        return _planning_loads(db)


def _planning_loads(db: Connection) -> tuple[int, ...]:
    query = """
        SELECT load_id FROM store.loads
        WHERE unloaded_at IS NULL AND NOT list_contains(?, table_name) ORDER BY load_id"""
    return tuple(fetch(db, query, [list(NOT_FOR_PLANNING)])["load_id"])


def table_in_force(db: Connection, name: str) -> pl.DataFrame:
    table = INPUT_TABLES[name]
    # An empty column of text would take 16 bytes a row.
    given = "SELECT count(*) FROM store.loads WHERE table_name = ? AND 'unit' IN columns"
    names = [n for n in schema(table) if n != "unit" or table.key or scalar(db, given, [name])]
    names += ["row"] * table.numbered
    query, order = f"SELECT {quoted(names)} FROM {name}", "ORDER BY ALL"
    if name == "demand" and scalar(db, "SELECT count(*) FROM demand") > LONG_HISTORY:
        order = ""
    rows = fetch(db, f"{query} {order}")
    return numbered(table, rows) if table.numbered else complete(table, rows)


def _unarchived(db: Connection, batch: Batch) -> int | None:
    """The load of this very inbox file. Repeating it would override the loads made since."""
    query = """
        SELECT max(load_id) FROM store.loads
        WHERE arrival = ? AND fingerprint = ? AND unloaded_at IS NULL"""
    return scalar(db, query, [batch.arrival, batch.fingerprint])


def _standing_twin(
    db: Connection, batch: Batch, appended: bool, upcoming: Collection[str]
) -> int | None:
    """The earlier load of the same file, unless loading it again could change something.

    Files that are about to be loaded again after this one do not count against it, so that a
    repeated command with overlapping files changes nothing either.
    """
    query = """
        SELECT load_id, fingerprint, appended FROM store.loads
        WHERE table_name = ? AND unloaded_at IS NULL ORDER BY load_id"""
    loads = db.execute(query, [batch.table.name]).fetchall()
    twins = [(number, added) for number, mark, added in loads if mark == batch.fingerprint]
    if not twins:
        return None
    twin, twin_appended = twins[-1]
    others = [
        number
        for number, mark, _ in loads
        if number != twin
        and ((twin_appended and not batch.table.key) or (number > twin and mark not in upcoming))
    ]
    # Appended demand adds up, so it must never count twice. Appended stock replaces by key.
    adds_up = appended and not batch.table.key
    if batch.table.key and twin_appended != appended:
        return None
    if adds_up or not others or not RULES[batch.table.name].overlapping(db, twin, others):
        return twin
    return None


def _add(
    db: Connection, batch: Batch, period: str | None, appended: bool, judged: bool
) -> LoadResult:
    batch = _without_running_period(db, batch, period)
    name, contents, tally = batch.table.name, batch.contents, batch.contents.tally()
    load_id = scalar(db, "SELECT coalesce(max(load_id), 0) + 1 FROM store.loads")
    insert_row(
        db,
        "store.loads",
        load_id=load_id,
        table_name=name,
        source=batch.source,
        sha256=batch.sha256,
        fingerprint=batch.fingerprint,
        arrival=batch.arrival,
        columns=contents.first_rows.columns,
        appended=appended,
        row_count=contents.rows.height,
        item_count=contents.item_count(),
        replaced=0,
        loaded_at=now(),
        **asdict(RULES[name].span(db, contents.times(), period)),
    )
    for table, rows in ((f"{name}_rows", contents.rows), ("rejects", contents.rejects)):
        for piece in prefetch(rows):
            insert(db, f"store.{table}", piece, load_id=load_id)
    insert(db, "store.reconciliation", tally, load_id=load_id)
    replaced, notes = RULES[name].apply(db, load_id)
    db.execute("UPDATE store.loads SET replaced = ? WHERE load_id = ?", [replaced, load_id])
    notes = [*batch.notes, *_skipped(batch, load_id), *notes]
    notes += load_warnings(db, load_id) if judged else []
    result = _result(db, load_id, replaced=replaced, notes=(*notes, *_remapped(db, batch)))
    return replace(result, tally=tuple(tally.rows()))


def _without_running_period(db: Connection, batch: Batch, period: str | None) -> Batch:
    contents, today = batch.contents, date.today()
    if batch.table.name != "demand" or not running.is_recent(contents.times()[-1].date(), today):
        return batch
    grain = RULES["demand"].span(db, contents.times(), period).grain
    totals: Grain = "week" if grain == "week" else "month" if grain == "month" else "lines"
    if not (first := running.first_unfinished(contents.units_by_day(), totals, today)):
        return batch
    kept = contents.before(first, running.NOT_OVER)
    note = running.in_words(first, totals, contents.rows.height - kept.rows.height)
    if not kept.rows.height:
        raise InputError(f"{batch.source} has nothing to load. {note} Export it again once it is.")
    return replace(batch, contents=kept, notes=(*batch.notes, note))


def _skipped(batch: Batch, load_id: int) -> list[str]:
    contents = batch.contents
    if not contents.skipped:
        return []
    first = contents.first_rejects.row(0, named=True)
    return [
        f"Skipped {count(contents.skipped, 'bad row')}, first row {first['row']}: "
        f"{first['reason'].rstrip('.')}. See them with "
        f'`stockplan sql "FROM rejected_rows WHERE load_id = {load_id}"`.'
    ]


def _parts(db: Connection, added: LoadResult, before: Sequence[LoadResult]) -> list[str]:
    """A note on rows that replace some from the same command, which is seldom meant."""
    earlier = [result.source for result in before if result.table == added.table]
    if not added.replaced or not earlier:
        return []
    if isinstance(RULES[added.table], BookRules):
        return [
            f"The file replaces rows of {some(earlier)}, given in the same command. If the files "
            "are parts of one list, load the first by itself and the others with --append."
        ]
    if added.table != "demand":
        return []
    lost = replaced_of(db, added.load_id, [result.load_id for result in before])
    if not lost:
        return []
    return [
        f"The file replaces {count(sum(rows for _, rows in lost), 'row')} of "
        f"{some(source for source, _ in lost)}, given in the same command. If the files are parts "
        "of one extract, that demand is now missing: unload them, and load them with --append."
    ]


def _remapped(db: Connection, batch: Batch) -> list[str]:
    query = """
        SELECT max(load_id) FROM store.loads
        WHERE sha256 = ? AND fingerprint <> ? AND table_name = ? AND unloaded_at IS NULL"""
    earlier = scalar(db, query, [batch.sha256, batch.fingerprint, batch.table.name])
    if earlier is None:
        return []
    return [
        f"Load {earlier} is the same file, read with another sheet, columns or formats. What "
        f"this load did not replace of it still counts; `stockplan unload {earlier}` takes it out."
    ]


def _table_of(db: Connection, load_id: int) -> str:
    known = db.execute("SELECT load_id, table_name, unloaded_at FROM store.loads").fetchall()
    for number, table, unloaded_at in known:
        if number == load_id and unloaded_at is not None:
            raise InputError(
                f"load {load_id} was already unloaded. Load its file again to bring it back."
            )
        if number == load_id:
            return table
    hint = "`stockplan loads` lists them" if known else "Nothing has been loaded here"
    raise InputError(f"there is no load {load_id}. {hint}.")


def _result(
    db: Connection,
    load_id: int,
    *,
    source: str | None = None,
    replaced: int = 0,
    changed: bool = True,
    notes: tuple[str, ...] = (),
) -> LoadResult:
    query = 'SELECT table_name, source, "rows", items, "first", "last" FROM loads WHERE load_id = ?'
    [(table, stored, rows, items, first, last)] = db.execute(query, [load_id]).fetchall()
    return LoadResult(
        load_id, table, source or stored, rows, replaced, items, changed, first, last, notes
    )

"""Rows that are loaded, but name an unknown item or supplier, a day in the past or an odd price."""

from datetime import date

from stockplan.schema.inputs import Table
from stockplan.support.words import count, rows_of
from warehouse.store.sql import Connection, fetch

_KNOWN = {
    "item": "SELECT item FROM store.items UNION SELECT item FROM demand",
    "supplier": """
        SELECT supplier FROM store.items WHERE supplier IS NOT NULL
        UNION SELECT supplied_by FROM store.items WHERE supplied_by IS NOT NULL""",
}
_PAST = {
    "open_orders": ("due", "overdue, and listed so by `stockplan orders`"),
    "customer_orders": ("due", "due in the past, and counted as backorders"),
    "closures": ("to", "over, and without effect"),
}
# A price that far from every cost of its item is more likely that of a hundred, or of a box.
_TIMES_THE_COST = 5
_ODD_PRICE = f"""(
    SELECT bool_and(
        greatest(price_breaks_rows.unit_cost / items.unit_cost,
                 items.unit_cost / price_breaks_rows.unit_cost) > {_TIMES_THE_COST})
    FROM store.items WHERE items.item = price_breaks_rows.item AND items.unit_cost > 0
)"""


def doubtful_rows(db: Connection, table: Table, load_id: int) -> list[str]:
    """A note on each kind of doubt in a load of a `numbered` table."""
    name = "item" if table.columns[0].name == "item" else "supplier"
    known = _KNOWN[name]
    unknown = f"{name} NOT IN ({known}) AND EXISTS ({known})"
    cases = [(name, unknown, f"of an unknown {name}, and without effect")]
    if table.name in _PAST:
        column, words = _PAST[table.name]
        cases.append((column, f"\"{column}\" < DATE '{date.today()}'", words))
    if table.name == "price_breaks":
        odd = f"over {_TIMES_THE_COST} times above or below the item's cost (is it for one unit?)"
        cases.append(("item", _ODD_PRICE, odd))
    notes = []
    for column, condition, words in cases:
        query = f"""
            SELECT "row", "{column}" FROM store.{table.name}_rows
            WHERE load_id = ? AND {condition} ORDER BY "row" """
        if (found := fetch(db, query, [load_id])).height:
            rows = f"{count(found.height, 'row')} {'is' if found.height == 1 else 'are'}"
            notes.append(f"{rows} {words}: {rows_of(found['row'], found[column])}.")
    return notes

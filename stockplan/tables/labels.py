"""Labels that stand only on the first row of their block, as in a pivot table or an order."""

from collections.abc import Mapping, Sequence

import polars as pl

from stockplan.schema.inputs import Table
from stockplan.tables.selection import as_text

_LABELS = ("location", "group", "supplier", "item", "parent", "component", "date", "year")
# A layout shows within this many rows.
_SAMPLE = 20_000


class FillDown:
    """Fills the `columns`, outermost first, through the pieces of one table."""

    def __init__(self, columns: Sequence[str]) -> None:
        self.columns = list(columns)
        self._above: pl.DataFrame | None = None

    def filled(self, frame: pl.DataFrame) -> pl.DataFrame:
        if not self.columns or frame.is_empty():
            return frame
        cells = frame.select(pl.when(as_text(frame[n]) != "").then(pl.col(n)) for n in self.columns)
        if self._above is not None:
            cells = pl.concat([self._above, cells], how="vertical_relaxed")
        block = pl.repeat(0, cells.height, dtype=pl.UInt32, eager=True)
        for name in self.columns:
            cells = cells.with_columns(pl.col(name).forward_fill().over(pl.lit(block)))
            block = pl.DataFrame({"outer": block, "own": cells[name]}).to_struct().rle_id()
        self._above = cells.tail(1)
        return frame.with_columns(cells.tail(frame.height))


def outline(
    table: Table, frame: pl.DataFrame, lines: pl.Series, theirs: Mapping[str, str]
) -> list[str]:
    """The columns that plainly name each block once, and are empty in its other rows.

    Such a column stands left of a label that every row has. Its first cell is filled, and none of
    its labels comes twice within the block of the columns before it.
    """
    roles = {name: ours for ours, name in theirs.items() if ours in _LABELS}
    frame, own = frame.head(_SAMPLE), lines.head(_SAMPLE).is_first_distinct()
    if not own.all():  # a wide sheet, whose periods are no labels of its rows
        frame = frame.filter(own).drop(theirs.get("date", ""), strict=False)
    labels = [name for name in frame.columns if name in roles]
    texts = pl.DataFrame([as_text(frame[name]) for name in labels])
    whole = [name for name in labels if (texts[name] != "").all()]
    found: list[str] = []
    for name in labels[: labels.index(whole[-1])] if whole else []:
        given = texts[name] != ""
        # Right of the item, an empty location means everywhere, unless the items are blocks too.
        inner = roles[name] in ("location", "group", "supplier") and theirs.get("item") in labels
        if inner and labels.index(theirs["item"]) < labels.index(name) and not found:
            continue
        # In the other tables an empty location means everywhere.
        meant = roles[name] == "location" and table.name not in ("demand", "stock")
        meant |= roles[name] == "supplier" and table.name in ("closures", "price_breaks")
        meant |= roles[name] in ("item", "group") and table.name in (
            "factors",
            "campaigns",
            "units",
        )
        if name in whole or meant or not given[0]:
            continue
        blocks = (given & ~given.shift(-1, fill_value=True)).sum()
        # One empty item or supplier is likelier to be missing than to be a layout.
        clear = blocks >= 2 or roles[name] == "location"
        clear = clear or ((~given).sum() >= 2 and roles[name] in ("group", "supplier"))
        filled = FillDown([*found, name]).filled(texts)
        key = [theirs[ours] for ours in table.key if theirs.get(ours) in labels]
        clash = key and filled.select(key).n_unique() < texts.select(key).n_unique()
        if clear and not clash and filled.filter(given).select(*found, name).is_unique().all():
            found.append(name)
    return found

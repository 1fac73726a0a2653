"""What every format hands on: a header, and the cells below it by their place."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from warehouse.ingest.formats.header import Header

LINE = "line"


@dataclass(frozen=True)
class Block:
    """Rows with the columns "0", "1", ... and LINE.

    `malformed` has the text and fault of rows that did not split into the right number of cells.
    They are in `cells` too, as well as they go, because they may turn out to be a footer.
    """

    cells: pl.DataFrame
    malformed: dict[int, tuple[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Grid:
    """`reading` names the choices that were made. `exact` puts typed values in place of text."""

    header: Header
    blocks: Callable[[], Iterator[Block]]
    reading: str
    separator: str | None = None
    notes: tuple[str, ...] = ()
    exact: Callable[[pl.DataFrame], pl.DataFrame] | None = None


def places(width: int) -> list[str]:
    return [str(place) for place in range(width)]


def numbered(cells: pl.DataFrame, first_line: int) -> pl.DataFrame:
    cells.columns = places(cells.width)
    return cells.with_row_index(LINE, first_line).select(pl.exclude(LINE), LINE)

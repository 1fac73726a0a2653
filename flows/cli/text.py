"""Plain text for a terminal."""

from collections.abc import Collection, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from stockplan.support.words import brief
from warehouse.system.terminal import quote
from warehouse.workspace import Workspace

if TYPE_CHECKING:
    import polars as pl

_CONTROLS = {code: repr(chr(code))[1:-1] for code in (*range(32), *range(127, 160))}


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that data cannot steer the terminal."""
    return text.translate(_CONTROLS)


def table(header: Sequence[str], rows: Sequence[Sequence[str]], right: Collection[int]) -> str:
    """Aligned columns; those numbered in `right` are aligned right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(widths[index]) if index in right else cell.ljust(widths[index])
            for index, cell in enumerate(row)
        ).rstrip()
        for row in cells
    )


def described_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], right: Collection[int], of: "pl.DataFrame"
) -> str:
    """`table`, with the descriptions in `of` as its second column, if there are any."""
    if "description" not in of or not of["description"].count():
        return table(header, rows, right)
    title = "Description" if header[0].istitle() else "description"
    texts = [title, *(brief(text) for text in of["description"])]
    first, *rest = ([row[0], t, *row[1:]] for row, t in zip([header, *rows], texts, strict=True))
    return table(first, rest, {index + 1 for index in right})


def frame_table(frame: "pl.DataFrame") -> str:
    """Every row and column of a frame."""
    numeric = {index for index, dtype in enumerate(frame.dtypes) if dtype.is_numeric()}
    return table(frame.columns, [[_cell(value) for value in row] for row in frame.rows()], numeric)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float | Decimal):
        return f"{float(value):.10g}" if abs(float(value)) < 1e10 else f"{value:.0f}"
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return str(value)


def short(path: Path) -> str:
    """`path` from the current folder, if it lies inside."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def command(workspace: Workspace, words: str) -> str:
    """A command line that can be pasted to work on this workspace."""
    if workspace == Workspace.locate(None):
        return f"stockplan {words}"
    return f"stockplan -w {quote(short(workspace.root))} {words}"

"""Bring a user's rows to a table's names and types, or say exactly what is wrong with them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from stockplan.errors import InputError
from stockplan.schema.frames import complete
from stockplan.schema.inputs import Table
from stockplan.schema.reading import MEASURES
from stockplan.schema.settings import GROUP_SETTINGS
from stockplan.settings.parse import Settings
from stockplan.tables import bad_rows, cells, styles
from stockplan.tables.advice import Advice, doubt
from stockplan.tables.dates import refuse_folded_months
from stockplan.tables.life_columns import LIFE_COLUMNS, misfit
from stockplan.tables.matching import column_notes, export_advice
from stockplan.tables.meaning import Meaning
from stockplan.tables.names import letters
from stockplan.tables.repeats import PREFERRED, doubled_by_summing, one_row_each, preference_in
from stockplan.tables.row_checks import KEEPS_REPEATS, ROW_CHECKS
from stockplan.tables.selection import has_value
from stockplan.tables.subtotals import Subtotals
from stockplan.tables.survey import STOPS_AT, Survey
from stockplan.tables.tally import TALLY, left_out_in_words, summed, tally

Chunks = Callable[[], Iterator[tuple[pl.DataFrame, pl.Series]]]

BAD_ROW = "bad row"
_SHOWN = 5
_LABELS = ("item", "parent", "date")


@dataclass(frozen=True)
class Hints:
    """What is known about a table beyond its cells.

    `separator` is that of a text file, and empty for a workbook. `spread` names the column whose
    values stood in one column for each period. `read` has the sections [read.<table>].
    """

    date_order: str | None = None
    decimal_mark: str | None = None
    separator: str | None = None
    skip_bad_rows: bool = False
    spread: str | None = None
    read: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    in_file: bool = False

    @classmethod
    def of(cls, settings: Settings, **more: Any) -> "Hints":
        return cls(settings["date_order"], settings["decimal_mark"], read=settings.read, **more)


@dataclass(frozen=True)
class Conformed:
    """Checked rows, holding only the columns that the user supplied.

    By our names, `columns` gives the user's column, and `formats` how it was read where that made
    a difference. `rejects` has a row for each cell whose row was skipped. `left_out` is the tally
    of all rows that are not in `frame`, and `advice` would settle the warnings among the `notes`.
    """

    frame: pl.DataFrame
    notes: tuple[str, ...]
    columns: dict[str, str]
    formats: dict[str, str] = field(default_factory=dict)
    rejects: pl.DataFrame = field(default_factory=bad_rows.REJECTS.to_frame)
    left_out: pl.DataFrame = field(default_factory=TALLY.to_frame)
    advice: tuple[Advice, ...] = ()


def conform(
    table: Table,
    frame: pl.DataFrame,
    *,
    columns: Mapping[str, str] | None = None,
    source: str | None = None,
    row_numbers: pl.Series | None = None,
    hints: Hints | None = None,
) -> Conformed:
    """Rename, type and check `frame`, whose columns may be typed or plain text.

    `columns` maps our names to the user's. Messages name `source` and count rows by
    `row_numbers` (default: from 1).
    """
    if row_numbers is None:
        row_numbers = pl.int_range(1, frame.height + 1, dtype=pl.UInt32, eager=True)
    whole = [(frame, row_numbers)]
    [checked] = conform_chunks(table, whole.__iter__, columns=columns, source=source, hints=hints)
    return checked


def conform_chunks(
    table: Table,
    chunks: Chunks,
    *,
    columns: Mapping[str, str] | None = None,
    source: str | None = None,
    hints: Hints | None = None,
) -> Iterator[Conformed]:
    """`conform` for a table that comes in pieces, each with its row numbers.

    `chunks` is called a second time if a column's format cannot be told without looking ahead. A
    table whose rows are checked against each other comes back as one piece.
    """
    hints, source = hints or Hints(), source or f"the {table.name} table"
    stated = Advice(table.name, "", columns or {}, hints.read.get(table.name, {}))
    reader, held = None, list[tuple[Conformed, pl.Series]]()
    for frame, rows in chunks():
        reader = reader or _Reader(table, chunks, frame, rows, stated, source, hints)
        if held and not table.key and table.name not in ROW_CHECKS:
            yield held.pop()[0]
        held.append(reader.convert(frame, rows))
    if reader:
        pieces, numbers = zip(*held, strict=True)
        last = replace(
            pieces[-1],
            frame=pl.concat([piece.frame for piece in pieces]),
            rejects=pl.concat([piece.rejects for piece in pieces]),
            left_out=pl.concat([piece.left_out for piece in pieces]),
        )
        yield reader.closed(last, pl.concat(numbers))


class _Reader:
    """Converts the pieces of one table, keeping what it has decided about the columns."""

    def __init__(
        self,
        table: Table,
        chunks: Chunks,
        first: pl.DataFrame,
        rows: pl.Series,
        stated: Advice,
        source: str,
        hints: Hints,
    ) -> None:
        self.table, self.chunks, self.source, self.hints = table, chunks, source, hints
        self.meaning = meaning = Meaning(table, first, rows, stated, source)
        self.theirs, self.stated = meaning.theirs, meaning.stated
        doubts = []
        if table.name == "items":
            doubts = self._drop_doubtful()
            _refuse_group_settings(first.drop(self.theirs.values()), source)
        present = [name for name in first.columns if name not in meaning.used()]
        self.notes = [*column_notes(table, present, self.theirs, stated.columns, source), *doubts]
        self.export = export_advice(first.columns, stated)
        self.styles = styles.Styles(table, self.theirs, source, hints)
        self.survey = Survey(first, self.theirs, self.stated)
        measure = MEASURES.get(table.name)
        self.subtotals = Subtotals(measure, hints.spread is not None) if measure else None
        self.preference = preference_in(
            first.select(present).drop(self.theirs.values(), strict=False)
        )
        self.tallies: list[pl.DataFrame] = []

    def convert(self, frame: pl.DataFrame, rows: pl.Series) -> tuple[Conformed, pl.Series]:
        """The good rows of a piece, and their numbers."""
        frame = self.meaning.filled(frame)
        found = self.meaning.cells(frame)
        self.styles.decide(found.raw, lambda: (self.meaning.cells(f).raw for f, _ in self.chunks()))
        typed = {}
        for column in (column for column in self.table.columns if column.name in found.raw):
            name, style = column.name, self.styles.decided.get(column.name)
            plain = cells.typed(column, found.raw[name], style, self.source)
            typed[name] = self.meaning.converted(column, plain, found)
        values = pl.DataFrame(typed)
        if self.table.name == "demand" and not self.tallies:
            refuse_folded_months(values["date"], self.styles.where("date"))
        reasons = self._reasons(frame, values, rows)
        rejects, skipped = self._rejects(frame, found.raw, values, rows, reasons)
        if rejects.height:
            bad = pl.select(pl.when(skipped).then(pl.lit(BAD_ROW))).to_series()
            reasons = bad if reasons is None else reasons.fill_null(bad)
        left_out = TALLY.to_frame()
        if reasons is not None:
            out = reasons.is_not_null()
            left_out = tally(self.table.name, values.filter(out), reasons.filter(out))
            frame, values, rows = frame.filter(~out), values.filter(~out), rows.filter(~out)
        self.tallies.append(left_out)
        self.survey.add(frame, values)
        values = self.meaning.together(values)
        if prefer := self.stated.read.get("prefer"):
            marks = (has_value(frame[name], wanted) for name, wanted in prefer.items())
            values = values.with_columns(pl.all_horizontal(marks).alias(PREFERRED))
        return Conformed(values, (), self.theirs, {}, rejects, left_out), rows

    def closed(self, last: Conformed, rows: pl.Series) -> Conformed:
        """The last piece, after the checks that need all rows, and with the notes on all."""
        findings = self.survey.findings()
        advice = [finding.advice for finding in findings]
        if any(finding.stake >= STOPS_AT for finding in findings):
            advice = [self.export, *advice] if self.export and not self.stated.read else advice
            text = [f"{self.source} would be misread:", *(f"- {a.reason}" for a in advice)]
            raise doubt("\n".join([*text, "Write in stockplan.toml:"]), advice, self.stated)
        if self.table.key or self.table.name in ROW_CHECKS:
            last = self._across_rows(last, rows)
        notes = [*self.notes, *self.meaning.notes.values()]
        if self.subtotals and (kept := [f"row {line}" for line in self.subtotals.kept]):
            more = f" and {len(kept) - _SHOWN:,} more" * (len(kept) > _SHOWN)
            lines = ", ".join(kept[:_SHOWN]) + more
            notes.append(f"Kept as data, though named like totals, in {self.source}: {lines}.")
        notes += [f"{self.source}: {a.reason} {a.as_sentence()}" for a in advice]
        if not self.hints.in_file and (words := left_out_in_words(summed(self.tallies))):
            notes.append(f"Left out of {self.source}: {words}.")
        formats = self.styles.in_words()
        for name, words in self.meaning.formats.items():
            formats[name] = ", ".join(filter(None, (formats.get(name), words)))
        return replace(last, notes=tuple(notes), formats=formats, advice=tuple(advice))

    def _reasons(
        self, frame: pl.DataFrame, values: pl.DataFrame, rows: pl.Series
    ) -> pl.Series | None:
        """Why each row is left out, whatever its cells are like; None if no row is."""
        found = [self.meaning.reasons(frame)]
        others = frame.drop(self.theirs.values())
        marks = {"subtotal": self.subtotals and self.subtotals.among(values, others, rows)}
        if self.stated.read.get("returns") == "drop":
            marks["goods coming in"] = values["quantity"] < 0
        for reason, marked in marks.items():
            if isinstance(marked, pl.Series):
                found.append(pl.select(pl.when(marked).then(pl.lit(reason))).to_series())
        given = [reasons for reasons in found if reasons is not None]
        return pl.select(pl.coalesce(given)).to_series() if given else None

    def _rejects(
        self,
        frame: pl.DataFrame,
        raw: Mapping[str, pl.Series],
        values: pl.DataFrame,
        rows: pl.Series,
        reasons: pl.Series | None,
    ) -> tuple[pl.DataFrame, pl.Series]:
        """The bad cells of the rows that count, and whether each row has one."""
        found, foreign, skipped = [], [], pl.repeat(False, frame.height, eager=True)
        for column in (column for column in self.table.columns if column.name in raw):
            name, style = column.name, self.styles.decided.get(column.name)
            bad = cells.bad_cells(column, raw[name], values[name], name in self.table.may_be_empty)
            if reasons is not None:
                bad &= reasons.is_null()
            if not bad.any():
                continue
            if self.hints.skip_bad_rows:
                self.styles.refuse_mixture(column, raw[name])
            offenders, skipped = raw[name].filter(bad), skipped | bad
            faults = cells.faults(column, offenders, style)
            if name == self.hints.spread:
                under = values["date"].filter(bad).dt.to_string("%F").fill_null("a period")
                faults = "under " + under + ", " + faults
            found.append(bad_rows.rejected(frame.filter(bad), rows.filter(bad), offenders, faults))
            if not column.required and 2 * offenders.len() > raw[name].count():
                foreign += [name] * (name not in self.stated.columns)
        return self._tolerated(pl.concat([bad_rows.REJECTS.to_frame(), *found]), foreign), skipped

    def _across_rows(self, whole: Conformed, rows: pl.Series) -> Conformed:
        """Apply the checks that need more than one cell."""
        name, frame, rejects = self.table.name, whole.frame.with_columns(row=rows), whole.rejects
        frame, others = one_row_each(self.table, frame, self.stated, self.source, self.preference)
        self.notes += (
            doubled_by_summing(whole.frame, frame, self.source)
            if self.stated.read.get("repeats") == "sum"
            else []
        )
        tallies = [others]
        if name in ROW_CHECKS:
            first = pl.struct(pl.exclude("row")).is_first_distinct() | (name in KEEPS_REPEATS)
            tallies.append(tally(name, frame.filter(~first), "another row is the same"))
            frame = frame.filter(first)
            numbered = complete(self.table, frame).with_columns(frame["row"])
            found = frame.join(pl.concat(ROW_CHECKS[name](numbered)), on="row")
            if found.height:
                more = bad_rows.rejected(
                    found.drop("row", "fault"), found["row"], None, found["fault"]
                )
                rejects = pl.concat([rejects, self._tolerated(more, [])])
            bad = pl.col("row").is_in(found["row"].implode())
            tallies.append(tally(name, frame.filter(bad), BAD_ROW))
            frame = frame.filter(~bad)
        self.tallies += tallies
        left_out = summed([whole.left_out, *tallies])
        frame = frame if self.table.numbered else frame.drop("row")
        return replace(whole, frame=frame, rejects=rejects, left_out=left_out)

    def _drop_doubtful(self) -> list[str]:
        """Leave out a column that has the name of one of `LIFE_COLUMNS`, but other values."""
        notes: list[str] = []
        names = [n for n in LIFE_COLUMNS if n in self.theirs and n not in self.stated.columns]
        if not names:
            return notes
        pieces = [self.meaning.cells(frame).raw for frame, _ in self.chunks()]
        for name in names:
            values, codes = (
                pl.concat([piece[n].to_frame() for piece in pieces], how="vertical_relaxed")[:, 0]
                for n in (name, "item")
            )
            if (odd := misfit(name, values, codes)) is not None:
                theirs = self.theirs.pop(name)
                kind = "neither yes nor no" if name == "discontinued" else "unlike the item codes"
                notes.append(
                    f"The column '{theirs}' of {self.source} is not read as {name}, so it stops no "
                    f"orders: {odd[:60]!r} is {kind}. Correct the values, or insist with {name} = "
                    f'"{theirs}" under [columns.items].'
                )
        return notes

    def _tolerated(self, rejects: pl.DataFrame, foreign: list[str]) -> pl.DataFrame:
        rejects = rejects.sort("row", "reason")
        if self.hints.skip_bad_rows or rejects.is_empty():
            return rejects
        raise bad_rows.refusal(
            rejects,
            self.source,
            self.stated,
            in_file=self.hints.in_file,
            foreign=foreign,
            export=self.export,
            labels={ours: name for ours, name in self.theirs.items() if ours in _LABELS},
        )


def _refuse_group_settings(unused: pl.DataFrame, source: str) -> None:
    """A column such as Model may well mean something else, and is refused only by its values."""
    for setting in GROUP_SETTINGS:
        for name in (name for name in unused.columns if letters(name) == letters(setting.name)):
            values = set(unused[name].cast(pl.String).str.strip_chars().str.to_lowercase())
            if not setting.choices or values & set(setting.choices):
                raise InputError(
                    f"{source}: '{setting.name}' is one setting for a whole group, so it cannot "
                    "be a column. Rename or remove the column, and set it under [groups.<name>]."
                )

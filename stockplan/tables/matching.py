"""Which of a user's columns is which of ours, or the settings that would say so."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches

from stockplan.errors import InputError
from stockplan.schema.inputs import Table
from stockplan.tables.advice import Advice, doubt
from stockplan.tables.known_exports import known_export
from stockplan.tables.names import candidates, letters

# A column that may well be one of ours, but has more than one meaning.
_PERHAPS = {"servicelevel": "target_fill_rate"}


def match_columns(
    table: Table, present: list[str], stated: Advice, source: str, settled: Mapping[str, str]
) -> dict[str, str]:
    """Our name -> theirs. Those that are `settled` need no search."""
    found = {}
    for column in table.columns:
        name, mapped = column.name, stated.columns.get(column.name)
        alike = [settled[name]] if name in settled else []
        alike = alike or candidates(name, present, stated.columns, table.name)
        if len(alike) > 1 and name != "description":  # any description will do
            text = f"{source}: both '{alike[0]}' and '{alike[1]}' could be the {name}."
            advice = export_advice(present, stated, name) or Advice(
                table.name, text, {name: alike[0]}
            )
            unused = "" if column.required else f'Or use neither, with {name} = "".'
            known = f" {advice.reason}" * (advice.reason != text)
            raise doubt(
                f"{text}{known} Add the right one to stockplan.toml:", [advice], stated, unused
            )
        if alike:
            found[name] = alike[0]
        elif column.required:
            named = f"'{mapped}' (mapped to {name})" if mapped else f"'{name}'"
            text = f"{source} has no column {named}. Its columns are: {', '.join(present[:40])}."
            if export := export_advice(present, stated, name):
                raise doubt(f"{text} {export.reason} Write in stockplan.toml:", [export], stated)
            raise InputError(
                f"{text} Name the right one in the settings under [columns.{table.name}], as "
                f'{name} = "...".'
            )
        elif mapped:
            near = get_close_matches(mapped, present, 1, 0.8)
            if near and near[0] not in stated.columns.values():
                raise InputError(
                    f"{source} has no column '{mapped}', which [columns.{table.name}] maps to "
                    f"{name}. Did you mean '{near[0]}'?"
                )
    return found


def export_advice(present: list[str], stated: Advice, naming: str = "item") -> Advice | None:
    """The settings for a known export with these columns, if they name this column of ours."""
    advice = known_export(present, stated.table)
    return advice if advice and naming in advice.columns else None


def column_notes(
    table: Table,
    present: Collection[str],
    used: Mapping[str, str],
    wanted: Mapping[str, str],
    source: str,
) -> tuple[str, ...]:
    """Which column was taken for what, and which were not used."""
    taken = [
        f"{theirs} as {ours}"
        for ours, theirs in used.items()
        if theirs.lower() != ours and theirs != wanted.get(ours)
    ]
    free = [c.name for c in table.columns if c.name not in used and wanted.get(c.name) != ""]
    unused = []
    for name in present:
        if name not in used.values():
            near = get_close_matches(_PERHAPS.get(letters(name), name.lower()), free, 1, 0.75)
            unused.append(f"{name} (did you mean {near[0]}?)" if near else name)
    lists = (("taken", taken), ("not used", unused))
    return tuple(f"Columns of {source} {how}: {', '.join(names)}." for how, names in lists if names)

"""Lines of settings that settle a doubt, as data and as the text that a user pastes."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from stockplan.errors import InputError

# For each of `READ_SETTINGS`.
_IN_WORDS = {
    "keep": "Only rows count whose '{column}' is {value}.",
    "drop": "Rows whose '{column}' is {value} are left out.",
    "issues": "Goods that go out are {value} numbers.",
    "reverse": "Rows whose '{column}' is {value} are returns.",
    "returns": "For goods that come in, the rule is: {value}.",
    "repeats": "For several rows of one item, the rule is: {value}.",
    "prefer": "Of several rows of one item, that whose '{column}' is {value} counts.",
    "trigger": "The ERP orders when the stock is {value} its reorder point.",
    "durations": "'{column}' is counted in {value}.",
    "codes": "Each {column} is spelled in the form {value}.",
    "fill_down": "An empty cell under {value} repeats the one above.",
    "headings": "A row with a single cell names the {value} of the rows below.",
    "across": "Each column of quantities is for one {value}.",
}


@dataclass(frozen=True)
class Advice:
    """What belongs under [columns.<table>] and [read.<table>], and why."""

    table: str
    reason: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    read: Mapping[str, Any] = field(default_factory=dict)

    def then(self, other: "Advice") -> "Advice":
        """Both together. Where they differ, `other` holds."""
        read = dict(self.read)
        for key, value in other.read.items():
            read[key] = {**read.get(key, {}), **value} if isinstance(value, Mapping) else value
        return Advice(self.table, other.reason, {**self.columns, **other.columns}, read)

    def sections(self) -> dict[str, list[str]]:
        """The lines of TOML under each heading that has any."""
        given = {"columns": self.columns, "read": self.read}
        return {
            f"[{kind}.{self.table}]": [f"{key} = {toml(value)}" for key, value in values.items()]
            for kind, values in given.items()
            if values
        }

    def in_words(self) -> list[str]:
        """What following it does, for somebody who writes no settings."""
        found = [
            f"'{theirs}' is the {ours.replace('_', ' ')}." if theirs else f"There is no {ours}."
            for ours, theirs in self.columns.items()
        ]
        for name, value in self.read.items():
            parts = value.items() if isinstance(value, Mapping) else [("", value)]
            for column, own in parts:
                words = own if isinstance(own, str) else " or ".join(f"'{one}'" for one in own)
                found.append(_IN_WORDS[name].format(column=column, value=words))
        return found

    def as_block(self) -> str:
        """To end a refusal with."""
        lines = (line for head, rest in self.sections().items() for line in (head, *rest))
        return "\n".join(f"  {line}" for line in lines)

    def as_sentence(self) -> str:
        """To end a warning with, which is one line."""
        parts = (f"under {head}: {' and '.join(rest)}" for head, rest in self.sections().items())
        return f"To settle it, write in stockplan.toml {'; and '.join(parts)}"


class Doubt(InputError):
    """A refusal that settings can settle."""

    advice: tuple[Advice, ...] = ()


def doubt(text: str, advice: Iterable[Advice], stated: Advice, after: str = "") -> Doubt:
    """The refusal. Its lines include those `stated` already, so they can replace their sections."""
    advice = tuple(advice)
    wanted = Advice(stated.table)
    for part in advice:
        wanted = wanted.then(part)
    kept = Advice(
        stated.table,
        columns=stated.columns if wanted.columns else {},
        read=stated.read if wanted.read else {},
    )
    error = Doubt(f"{text}\n{kept.then(wanted).as_block()}\n{after}".rstrip())
    error.advice = advice
    return error


def toml(value: Any) -> str:
    """A text, a list or a mapping as a value in TOML."""
    if isinstance(value, Mapping):
        pairs = (
            f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else toml(key)} = {toml(part)}"
            for key, part in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

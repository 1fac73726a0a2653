"""What all pages share: the request in plain values, the templates, and paging."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple
from urllib.parse import urlencode

import polars as pl
from jinja2 import ChoiceLoader, Environment, FunctionLoader, PackageLoader, StrictUndefined
from starlette.responses import HTMLResponse, RedirectResponse, Response

from flows.workbench import PREFIX
from stockplan.errors import InputError
from stockplan.settings.objectives import target_text
from stockplan.support.words import count, figure, money, percent, quantity
from stockplan.tables.advice import Advice
from warehouse.publish.report.page import asset

# As many rows as can be scanned on a small laptop's screen or two.
PAGE_SIZE = 25


@dataclass(frozen=True)
class Asked:
    """A request. `values` has the fields of its path, its query and its form."""

    path: str
    values: Mapping[str, str]
    user: str = ""
    shared: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> str:
        return self.values.get(name, "")

    def required(self, name: str, what: str) -> str:
        if not self[name].strip():
            raise InputError(f"give {what}. Nothing was changed.")
        return self[name].strip()

    def number(self, name: str, what: str) -> float:
        try:
            found = float(self.required(name, what))
        except ValueError:
            found = float("nan")
        if not abs(found) < float("inf"):
            raise InputError(f"{what} must be a number, not {self[name]!r}.")
        return found

    def day(self, name: str, what: str) -> date:
        try:
            return date.fromisoformat(self[name])
        except ValueError:
            raise InputError(f"{what} must be a date such as 2025-01-31.") from None

    def but(self, **changes: Any) -> str:
        """This page's address with other values. Unless one is the page, it is the first."""
        return link(self.path, **{**self.values, "page": None, **changes})


class Page(NamedTuple):
    """`rows` are numbers `first` to `last` of `total`, counted from 1."""

    rows: list[dict[str, Any]]
    number: int
    first: int
    last: int
    total: int


def paged(rows: pl.DataFrame, asked: Asked, order: pl.Series | None = None) -> Page:
    """The page that is asked for, of the `rows` or of those that `order` picks."""
    total = rows.height if order is None else order.len()
    wanted = int(asked["page"]) if asked["page"].isdecimal() and len(asked["page"]) < 10 else 1
    number = max(min(wanted, -(-total // PAGE_SIZE)), 1)
    part = slice((number - 1) * PAGE_SIZE, number * PAGE_SIZE)
    shown = rows[part] if order is None else rows[order[part]]
    return Page(shown.to_dicts(), number, part.start + 1, part.start + shown.height, total)


def link(path: str = "/", /, **query: Any) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{PREFIX}{path}" + f"?{urlencode(given)}" * bool(given)


def go_to(path: str, /, **query: Any) -> Response:
    return RedirectResponse(link(path, **query), 303)


def show(asked: Asked, template: str, /, status: int = 200, **values: Any) -> Response:
    page = _templates().get_template(f"{template}.html.jinja")
    return HTMLResponse(page.render(asked=asked, **asked.shared, **values), status)


def download(data: bytes, name: str) -> Response:
    """`name` is ours, and never a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(data, headers=headers, media_type="application/octet-stream")


def without_toml(text: str) -> str:
    """Leave out the sentences that say which setting to write. A page offers a choice instead."""
    return " ".join(part for part in re.split(r"(?<=\.) ", text) if " = " not in part) or text


def sentence(text: str) -> str:
    """An error's text, which is written to follow the program's name."""
    return text[:1].upper() + text[1:]


@cache
def static(suffix: str) -> str:
    """The report's styles or scripts, and then our own."""
    shared = {
        "css": ("uplot/uPlot.min.css", "report.css"),
        "js": ("uplot/uPlot.iife.min.js", "common.js", "curves.js", "item.js"),
    }
    own = (files(__package__) / "assets" / f"workbench.{suffix}").read_text(encoding="utf-8")
    return "\n".join([f"/*\n{asset('uplot/LICENSE')}*/", *map(asset, shared[suffix]), own])


@cache
def _templates() -> Environment:
    loader = ChoiceLoader([PackageLoader(__package__, "assets"), FunctionLoader(asset)])
    found = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    found.filters.update(money=money, percent=percent, count=count, figure=figure)
    found.filters.update(
        units=lambda value: "" if value is None else quantity(value),
        about=lambda value: "" if value is None else figure(value),
        text=lambda value: "" if value is None else str(value),
        chance=lambda value: "" if value is None else f"{value:.0%}",
        words=lambda name: name.replace("_", " "),
        minute=lambda time: f"{time:%Y-%m-%d %H:%M}",
        target=lambda group: target_text(group["objective"], group["target"]),
        pairs=lambda values: zip(values, values, strict=True),
        in_words=Advice.in_words,
        without_toml=without_toml,
        sentence=sentence,
    )
    found.globals.update(link=link)
    return found

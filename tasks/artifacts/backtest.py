"""A backtest's page, and its chart of stock value against delivered fill rate."""

import math
from base64 import b64encode
from collections.abc import Iterator
from html import escape

import polars as pl

from stockplan.backtesting import Backtest, wording
from stockplan.backtesting.result import OURS, TEXTBOOK
from tasks.artifacts.markdown import Page, bullets, first_of, one_line, page, table, text

_MOST_GROUPS, _MOST_PANELS = 50, 8
_WIDTH, _TOP, _PANEL_HEIGHT = 760, 60, 250
_INK, _GRID = "#1f2937", "#e5e7eb"
_COLOURS = {TEXTBOOK: "#d97706", OURS: "#2563eb"}


def backtest_page(backtest: Backtest, chart: str) -> Page:
    """The findings, the chart, and the groups."""
    rows = [[text(name), *cells] for name, *cells in wording.group_rows(backtest, _MOST_GROUPS)]
    image = f"data:image/svg+xml;base64,{b64encode(chart.encode()).decode()}"
    return page(
        wording.headline(backtest),
        bullets(wording.findings(backtest), 20),
        f"![Stock value against delivered fill rate]({image})",
        table([wording.TITLES[0], *(f"{title}:" for title in wording.TITLES[1:])], rows),
        first_of(len(rows), backtest.summary.height, "The rest are in summary.csv."),
        " ".join(wording.LEGEND),
    )


def curve_chart(backtest: Backtest) -> str:
    """SVG with a panel for each of the groups with the most stock."""
    points = backtest.curve.drop_nulls(["delivered_fill_rate", "stock_value"])
    measured = backtest.summary.drop_nulls("delivered_fill_rate")
    names = measured.sort("stock_value", descending=True)["group"].head(_MOST_PANELS)
    panels = [(one_line(name, 40), points.filter(group=name)) for name in names]
    across, tall = (2, _PANEL_HEIGHT) if len(panels) > 1 else (1, 360)
    height, wide = _TOP + tall * math.ceil(len(panels) / across) + 8, _WIDTH // across
    title = "Delivered fill rate against mean stock value" if panels else "No demand was scored"
    shapes = [
        f'<rect width="{_WIDTH}" height="{height}" rx="8" fill="white"/>',
        f'<text x="16" y="24" font-size="15" font-weight="bold">{title}</text>',
        _dot(22, 43, 4, _COLOURS[OURS]) + _label(32, 47, "stockplan"),
        _dot(116, 43, 4, _COLOURS[TEXTBOOK]) + _label(126, 47, "Textbook"),
        _ring(208, 43, _INK) + _label(220, 47, "Your settings; dots are other targets"),
        _promise(464, 488, 43) + _label(494, 47, "Promised"),
    ]
    for index, (name, rows) in enumerate(panels):
        place = f"translate({index % across * wide} {_TOP + index // across * tall})"
        shapes += [f'<g transform="{place}">', *_panel(name, rows, wide, tall), "</g>"]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height}" '
        f'viewBox="0 0 {_WIDTH} {height}" font-family="sans-serif" font-size="12" fill="{_INK}">'
        f"{''.join(shapes)}</svg>"
    )


def _panel(name: str, rows: pl.DataFrame, width: int, height: int) -> Iterator[str]:
    left, right, top, bottom = 56, width - 26, 34, height - 42
    promised = rows.filter(pl.col("target").is_null(), recipe=OURS)["promised_fill_rate"][0]
    rates = _ticks(min(*rows["delivered_fill_rate"], promised or 1, 0.99), 1)
    stocks = _ticks(0, max(rows["stock_value"]) or 1)

    def x(stock: float) -> float:
        return round(left + (right - left) * stock / stocks[-1], 1)

    def y(rate: float) -> float:
        return round(bottom - (bottom - top) * (rate - rates[0]) / (rates[-1] - rates[0]), 1)

    yield f'<text x="{left}" y="20" font-weight="bold">{escape(name)}</text>'
    yield _label((left + right) / 2, bottom + 33, "stock value", "middle")
    for rate in rates:
        yield f'<path d="M{left} {y(rate)}H{right}" stroke="{_GRID}"/>'
        yield _label(left - 6, y(rate) + 4, f"{100 * rate:g}%", "end")
    for stock in stocks:
        yield f'<path d="M{x(stock)} {top}V{bottom}" stroke="{_GRID}"/>'
        yield _label(x(stock), bottom + 16, _amount(stock), "middle")
    if promised is not None:
        yield _promise(left, right, y(promised))
    for recipe, colour in _COLOURS.items():
        own = rows.filter(recipe=recipe).select("target", "stock_value", "delivered_fill_rate")
        line = [(x(stock), y(rate)) for target, stock, rate in own.rows() if target is not None]
        path = " ".join(f"{a},{b}" for a, b in line)
        yield f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>'
        yield from (_dot(a, b, 3, colour) for a, b in line)
        yield from (_ring(x(s), y(rate), colour) for target, s, rate in own.rows() if not target)


def _ticks(low: float, high: float) -> list[float]:
    """Round values that enclose `low` and `high`."""
    unit = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(unit * k for k in (1, 2, 5, 10) if unit * k * 5 >= (high - low) * (1 - 1e-9))
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return [k * step for k in range(first, last + 1)]


def _amount(value: float) -> str:
    size, letter = next(
        (s, k) for s, k in ((1e9, "bn"), (1e6, "M"), (1e3, "k"), (0, "")) if value >= s
    )
    return f"{value / (size or 1):g}{letter}"


def _promise(left: float, right: float, y: float) -> str:
    return f'<path d="M{left} {y}H{right}" stroke="{_INK}" stroke-dasharray="4 3"/>'


def _dot(x: float, y: float, radius: float, colour: str) -> str:
    return f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{colour}"/>'


def _ring(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x}" cy="{y}" r="7" fill="none" stroke="{colour}" stroke-width="2"/>'


def _label(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(words)}</text>'

"""Put figures, data, styles and scripts together in one page."""

import json
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from math import floor
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from stockplan.explaining import today
from stockplan.result import Plan
from stockplan.settings.objectives import target_text
from stockplan.support.words import count, figure, money, percent
from stockplan.version import __version__
from warehouse.publish.report.figures import PARTING, Figures
from warehouse.publish.report.payload import BLOCK, pack, payloads

MOST_GROUPS = 200
_SCRIPTS = ("uplot/uPlot.iife.min.js", "common.js", "table.js", "curves.js", "item.js", "main.js")
_STYLES = ("uplot/uPlot.min.css", "report.css")


def render(plan: Plan, figures: Figures, notice: str | None = None) -> bytes:
    """The whole file. `notice` stands at its top."""
    script = "\n".join([f"/*\n{asset('uplot/LICENSE')}*/", *map(asset, _SCRIPTS)])
    drawn = [group for group in figures.groups if group["curve"]]
    summary = {"period": plan.period, "block": BLOCK, "groups": drawn}
    environment = Environment(
        loader=FunctionLoader(asset), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters.update(money=money, percent=percent, count=count, figure=figure)
    environment.filters.update(target=_target)
    page = environment.get_template("report.html.jinja").render(
        plan=figures,
        notice=notice,
        today_table=[today.TITLES, *today.gain_rows(plan, MOST_GROUPS)],
        today_note=today.NOTE,
        version=__version__,
        drawn=len(drawn),
        most=MOST_GROUPS,
        parting=PARTING,
        axis_start=_axis_start,
        style="\n".join(map(asset, _STYLES)),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        payloads=[("summary", pack(json.dumps(summary, allow_nan=False))), *payloads(plan)],
    )
    return page.encode()


def asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _target(group: dict[str, Any]) -> str:
    return target_text(group["objective"], group["target"])


def _axis_start(rows: list[dict[str, Any]], *names: str) -> float:
    """A round fill rate below all those in the named columns."""
    rates = [row[name] for row in rows for name in names if row[name] is not None]
    return max(floor(20 * (min(rates, default=1) - 0.005)) / 20, 0)

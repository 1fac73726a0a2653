"""What the pages read. A published plan never changes, so what is worked out of one is kept."""

from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from threading import Lock
from typing import Any

import polars as pl

from flows.workbench.jobs import Jobs
from stockplan.errors import InputError
from stockplan.explaining.facts import group_medians
from stockplan.ordering.terms import levels_and_terms
from stockplan.result import described
from stockplan.settings.parse import parse_settings
from warehouse.ingest import inbox
from warehouse.publish.orders import Orders, read_orders
from warehouse.publish.published import read_manifest, read_published
from warehouse.publish.report import Figures, figures_of
from warehouse.publish.report.hold import Hold, hold_of
from warehouse.publish.report.track_record import TrackRecord
from warehouse.store.loads import list_loads
from warehouse.store.plans import read_plan
from warehouse.store.sql import now
from warehouse.workspace import Workspace

col = pl.col
_LISTED = (
    *("item", "location", "description", "group", "supplier", "abc", "demand_per_day"),
    *("reorder_point", "order_quantity", "order_up_to", "fill_rate", "stock_value"),
    *("discontinued", "replaced_by", "flagged"),
)


@dataclass(frozen=True)
class Overview:
    """What lists need of a plan. `items` has the most stock value first, and `text` to search."""

    manifest: dict[str, Any]
    figures: Figures
    items: pl.DataFrame
    exceptions: pl.DataFrame
    typical: pl.DataFrame
    replaced: pl.DataFrame
    choices: dict[str, list[str]]
    searches: dict[tuple[str, ...], pl.Series] = field(default_factory=dict)

    @property
    def plan_id(self) -> str:
        return self.figures.plan_id


class Desk:
    """One workspace, as its pages see it. `prefect` is the address of the Prefect UI, if any."""

    def __init__(self, workspace: Workspace, prefect: str | None = None) -> None:
        self.workspace, self.prefect, self.jobs = workspace, prefect, Jobs(workspace)
        self._reading = Lock()  # a large plan is read once, however many pages ask for it
        self._overview = lru_cache(maxsize=1)(self._read_overview)
        self._orders = lru_cache(maxsize=2)(self._read_orders)
        self.hold = lru_cache(maxsize=1)(self._read_hold)

    def plan_id(self) -> str | None:
        """That of the plan in force."""
        try:
            return read_manifest(self.workspace, "current")["plan_id"]
        except InputError:
            return None

    def overview(self) -> Overview | None:
        plan_id = self.plan_id()
        with self._reading:
            return None if plan_id is None else self._overview(plan_id)

    def orders(self, budget: float | None = None) -> Orders | None:
        """None without a plan or stock. They are worked out again when any input has changed."""
        loads = list_loads(self.workspace).filter(status="loaded")
        if "stock" not in loads["table_name"] or (plan_id := self.plan_id()) is None:
            return None
        settings, waiting = self.workspace.read_settings(), inbox.pending(self.workspace)
        inputs = (plan_id, *loads["load_id"], repr(settings.suppliers), *waiting)
        return self._orders(inputs, now().date(), budget)

    def _read_orders(self, inputs: object, today: date, budget: float | None) -> Orders:
        return read_orders(self.workspace, today=today, budget=budget)

    def _read_hold(self, plan_id: str, reason: str, in_force: str | None) -> Hold | None:
        return hold_of(self.workspace, read_plan(self.workspace, plan_id), reason)

    def _read_overview(self, plan_id: str) -> Overview:
        published = read_published(self.workspace, plan_id)
        plan, settings = published.plan, parse_settings(published.manifest["settings"])
        flagged = plan.exceptions.select("item", "location", flagged=True).unique()
        items = levels_and_terms(plan).with_columns(plan.forecasts["abc"])
        items = items.join(flagged, ["item", "location"], "left", nulls_equal=True).select(_LISTED)
        text = pl.concat_str(_LISTED[:5], separator="\n", ignore_nulls=True).str.to_lowercase()
        items = (
            items.with_columns(text=text).sort(-col("stock_value"), "item", "location").rechunk()
        )
        names = ("group", "supplier", "location", "abc")
        return Overview(
            published.manifest,
            figures_of(plan, settings, TrackRecord("none", [])),
            items,
            described(plan.exceptions, plan),
            group_medians(plan) if plan.details else plan.groups.select("group"),
            items.drop_nulls("replaced_by").select("item", "replaced_by"),
            {name: items[name].drop_nulls().unique().sort().to_list() for name in names},
        )

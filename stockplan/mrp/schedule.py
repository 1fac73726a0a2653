"""From a plan and the input tables to dated orders."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from stockplan.errors import InputError
from stockplan.lot_sizing.dynamic import whole_lots
from stockplan.mrp.capacity import Capacitated, plan_within_capacity
from stockplan.mrp.catalogue import Catalogue, about, catalogue_of
from stockplan.mrp.dates import receipts_of, timing_of, with_customers
from stockplan.mrp.demand import daily_demand
from stockplan.mrp.options import BUCKET_DAYS, LONGEST_HORIZON_DAYS, Options
from stockplan.mrp.problem import MrpProblem, problem_of
from stockplan.mrp.requirements import plan_requirements
from stockplan.mrp.routing import require_capacity, resources_of
from stockplan.mrp.tables import planned_orders, resource_loads
from stockplan.purchasing.prices import Prices
from stockplan.result import Plan, described
from stockplan.schema.frames import complete
from stockplan.schema.inputs import STOCK
from stockplan.schema.settings import DAYS_PER_YEAR
from stockplan.settings.parse import Settings
from stockplan.support.arrays import Floats, column
from stockplan.support.words import count

col = pl.col
# By default the plan covers half a year, and a quarter beyond the longest cumulative lead time.
_USUAL_DAYS, _MARGIN_DAYS = 182, 91


@dataclass(frozen=True)
class MrpSchedule:
    """`cost` is that of ordering and holding. `gap` is None unless capacity was planned for."""

    plan_id: str
    start: date
    period: str
    periods: int
    lots: str
    stages: str
    cost: float
    gap: float | None
    assumptions: tuple[str, ...]
    planned_orders: pl.DataFrame
    resource_loads: pl.DataFrame


def time_phased_plan(
    plan: Plan, tables: Mapping[str, pl.DataFrame], settings: Settings, options: Options
) -> MrpSchedule:
    """`plan` must have its details, and `settings` be those that it was made with."""
    start = _start(plan, tables, options)
    catalogue = catalogue_of(plan, tables, settings, start)
    items = catalogue.items
    period = options.period or ("day" if plan.period == "day" else "week")
    length = BUCKET_DAYS[period]
    lead_time = whole_lots(column(items, "lead_time_days"), np.array(length))
    chain = int(catalogue.structure.longest_chain(lead_time))
    usual = min(max(_USUAL_DAYS, chain * length + _MARGIN_DAYS), LONGEST_HORIZON_DAYS) // length
    periods = options.periods or usual
    if periods * length > LONGEST_HORIZON_DAYS:
        raise InputError(
            f"periods must be at most {count(LONGEST_HORIZON_DAYS // length, period)}."
        )
    days = [start + timedelta(day) for day in range(periods * length)]
    resources, unused = resources_of(
        items, tables.get("routings"), tables.get("resources"), days, periods
    )
    if limited := bool(resources.names) and not options.ignore_capacity:
        require_capacity(resources, start)

    daily = np.zeros((items.height, len(days)))
    daily[: plan.parameters.height] = daily_demand(plan, tables, settings, start, len(days))
    forecast = daily.sum(axis=1)
    daily[items["unstocked"].to_numpy()] = 0
    daily = with_customers(daily, catalogue.book, plan.period)
    problem = _problem(catalogue, daily.reshape(-1, periods, length).sum(axis=2), lead_time, length)
    routed = np.asarray((resources.unit_time + resources.setup_time).sum(axis=0)) > 0
    free = ~catalogue.structure.with_parents(routed & limited)
    timing = timing_of(items, free, tables.get("closures"), settings, start, periods, length)
    problem = replace(problem, arrival=timing.arrival if timing else None)
    within = None
    if limited:
        names = [f"the {period} of {day}" for day in days[::length]]
        rules = options.lots, options.stages, options.time_limit
        within = plan_within_capacity(problem, resources, *rules, period_names=names)
    requirements = (
        within.requirements if within else plan_requirements(problem, options.lots, options.stages)
    )

    notes = [*catalogue.notes, *unused]
    if chain >= periods:
        notes.append(
            f"The longest cumulative lead time is {count(chain, period)}, and the plan covers "
            f"{periods}: orders for later demand that are due now are missing. Raise --periods."
        )
    notes += _assumptions(items.with_columns(demand=forecast), problem, options, within)
    notes.append(
        f"Lead times are rounded up to whole {period}s, and any {period} may have an order, "
        "whatever `review_days` is."
    )
    days_of = timing[1:] if timing else ()
    orders = planned_orders(plan.plan_id, items, problem, requirements, start, length, *days_of)
    return MrpSchedule(
        *(plan.plan_id, start, period, periods, options.lots, options.stages),
        cost=float(requirements.cost.sum()),
        gap=within.gap if within else None,
        assumptions=tuple(notes),
        planned_orders=described(orders, plan),
        resource_loads=resource_loads(resources, requirements, days[::length]),
    )


def _start(plan: Plan, tables: Mapping[str, pl.DataFrame], options: Options) -> date:
    counted = complete(STOCK, tables.get("stock")).select(col("as_of").max()).item()
    start = options.start or max(filter(None, (plan.as_of, counted)), default=None)
    if start is None:
        raise InputError("neither the plan nor the stock has a date. Give one with --from.")
    if plan.as_of and not 0 <= (start - plan.as_of).days <= LONGEST_HORIZON_DAYS:
        raise InputError(
            f"the orders cannot start on {start}, because the plan is as of {plan.as_of}. Give "
            "--from that day or one in the three years after it, or replan."
        )
    return start


def _problem(catalogue: Catalogue, demand: Floats, lead_time: Floats, length: int) -> MrpProblem:
    def values(name: str) -> Floats:
        return np.nan_to_num(column(catalogue.items, name))

    stocked, pack = values("unstocked") == 0, values("lot_size")
    stock = values("on_hand") + values("undated") - values("backorders") + values("inherited")
    holding = values("unit_cost") * values("holding_rate") * length / DAYS_PER_YEAR
    ordered, prices = values("discontinued") == 0, Prices.of(catalogue.items)
    problem = problem_of(
        demand * ordered[:, None],
        catalogue.structure,
        receipts=receipts_of(catalogue.book, len(demand), demand.shape[1], length),
        stock=stock * ordered,
        safety_time=whole_lots(values("safety_days"), np.array(length)),
        safety_stock=np.maximum(values("safety_stock"), 0) * stocked,
        lead_time=lead_time,
        lot_size=pack,
        min_order=values("min_order"),
        fixed_lot=np.maximum(whole_lots(values("order_quantity"), pack), 1) * pack,
        # Stock that costs nothing would be bought for the whole horizon at once.
        ordering_cost=values("ordering_cost") * (holding > 0),
        holding_cost=holding,
    )
    return replace(problem, prices=prices if catalogue.items["price_breaks"].count() else None)


def _assumptions(
    items: pl.DataFrame, problem: MrpProblem, options: Options, within: Capacitated | None
) -> Iterator[str]:
    uses, holding = problem.structure.uses, problem.holding_cost
    by_cost = options.lots not in ("fixed", "lot-for-lot")
    cheap = uses.T @ holding > holding * (1 + 1e-9)
    cases = {
        "Not stocked by the plan, so ordered only for backorders and for parents": items.filter(
            "unstocked", col("demand") > 0
        ),
        "A negative safety stock counts as 0": items.filter(
            col("safety_stock") < 0, ~col("unstocked")
        ),
        "Without an ordering cost or a holding cost, so ordered as needed, in whole packs": (
            items.filter(pl.Series(by_cost & (problem.ordering_cost == 0)))
        ),
        "Cheaper to hold than their components, which favours early orders (check `unit_cost`)": (
            items.filter(pl.Series(cheap & (options.stages != "sequential" or bool(within))))
        ),
    }
    yield from (about(text, found) for text, found in cases.items() if found.height)
    if within:
        yield (
            f"The lots of {count(int(within.optimised.sum()), 'item')}, which use a resource or "
            "need one that does, are optimised together. An order takes all its hours in the "
            "period of its release, and open orders take none."
        )
    if items["undated"].sum():
        yield (
            "All that is `on_order` arrives at the start, unless `open_orders` gives its day. It "
            "has already drawn its components or left its warehouse. A shortage while it is on its "
            "way does not show."
        )
    if uses.nnz:
        yield (
            "`demand` holds only what customers ask for: use in production and transfers come on "
            "top. Safety stocks are the plan's, and allow for no doubt about use in production."
        )

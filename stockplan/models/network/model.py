"""From a network group's rows to its parameter rows."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from stockplan.allocation.allocate import Allocation
from stockplan.distributions.families import NAMES
from stockplan.models.base import Group, GroupResult, Model
from stockplan.models.network.approximate import Planner, Solution
from stockplan.models.network.curve import CURVE_ROWS, curve_group
from stockplan.models.network.echelon import with_levels
from stockplan.models.network.exact import ExactPlanner, by_outlet
from stockplan.models.network.lots import with_policies
from stockplan.models.network.trees import check, network_of, parents
from stockplan.models.network.upstream import with_upstream
from stockplan.models.shared import demand as demand_of
from stockplan.models.shared.constraint import summary, weights
from stockplan.networks.network import Network
from stockplan.schema.settings import ECHELON_METHODS, NETWORK_HEURISTICS
from stockplan.settings.objectives import objective_of
from stockplan.support.arrays import Flags, Floats, column
from stockplan.support.words import count

_WORST_FIRST = ("over_budget", "target_not_met", "ok", "no_demand")
_MISSED = "exception:below_target"


@dataclass(frozen=True)
class _Part:
    """The plan for some of a group's trees, and its yardsticks."""

    levels: pl.DataFrame
    status: str
    alone: float
    bound: float


def solve(group: Group) -> GroupResult:
    """A level for every location. The saving is against planning each location alone."""
    group = with_policies(group, parents(group))
    network = network_of(group)
    if group.settings["allocation"] in ECHELON_METHODS:
        pinned, notes = with_levels(group, network)
        part = _approximated(pinned, network)
        parts = [replace(part, levels=part.levels.with_columns(notes))]
    else:
        parts = _by_outlet(group, network) if by_outlet(group) else [_approximated(group, network)]
    levels = pl.concat([part.levels for part in parts], how="diagonal")
    levels = group.items.select("row").join(levels, "row", maintain_order="left")
    point, fill, stock = (column(levels, n) for n in ("reorder_point", "fill_rate", "on_hand"))
    status = min((part.status for part in parts), key=_WORST_FIRST.index)
    alone, bound = sum(part.alone for part in parts), sum(part.bound for part in parts)
    value = float(np.sum(column(group.items, "unit_cost") * stock))
    if objective_of(group.settings) == "backorder_cost":
        alone, bound = value, value
    row = summary(group, Allocation(point, fill, stock, alone, min(bound, value), status))
    if _MISSED in levels and levels[_MISSED].count():
        row["reason"] = (
            f"The newsvendor heuristic leaves {count(levels[_MISSED].count(), 'outlet')} below "
            'the target. Set allocation = "uniform".'
        )
    return GroupResult(levels, row)


def _by_outlet(group: Group, network: Network) -> list[_Part]:
    """The trees that fit are solved exactly, and the others approximately."""
    reasons, parts = ExactPlanner(group, network).misfits(), []
    fits = reasons.is_null().to_numpy()

    def planner(some: Flags) -> ExactPlanner:
        items = group.items.filter(some)
        return ExactPlanner(replace(group, items=items), network.take(np.flatnonzero(some)))

    if fits.any():
        parts.append(_exact(planner(fits)))
    if not fits.all():
        parts.append(_instead(planner(~fits), reasons.drop_nulls()))
    return parts


def _exact(planner: ExactPlanner) -> _Part:
    group, found = planner.group, planner.solve()
    message = (
        "The newsvendor heuristic leaves this outlet below its target fill rate. Set allocation = "
        '"uniform", which meets every target with the least stock.'
    )
    levels = _levels(group, planner.network, found, np.zeros(group.size))
    levels = levels.with_columns(_where(planner.missed(), pl.lit(message)).alias(_MISSED))
    if objective_of(group.settings) == "backorder_cost":
        return _Part(levels, found.status, 0.0, 0.0)
    alone = planner.alone(group.settings["target_fill_rate"])
    return _Part(levels, found.status, alone, planner.bound())


def _instead(planner: ExactPlanner, reasons: pl.Series) -> _Part:
    """Approximate these trees, and say so wherever a method was asked for that they cannot have."""
    group, network = planner.group, planner.network
    part, method = _approximated(planner.by_fill_rate(), network), group.settings["allocation"]
    if method in NETWORK_HEURISTICS:
        told = (network.parent < 0) & (network.rate > 0)
        outcome = f'{method} cannot plan it. It is planned as under allocation = "uniform".'
    else:
        told = planner.costed
        outcome = (
            "its backorder_cost cannot be weighed exactly. It gets the fill rate backorder_cost / "
            "(backorder_cost + holding cost a day) instead. Or give it a target_fill_rate."
        )
    message = pl.format("A location of this item {}, so {}", pl.lit(reasons), pl.lit(outcome))
    levels = part.levels.with_columns(_where(told, message).alias("exception:not_exact"))
    return replace(part, levels=levels)


def _where(holds: Flags, message: pl.Expr) -> pl.Expr:
    return pl.when(pl.lit(pl.Series(holds))).then(message)


def _approximated(group: Group, network: Network) -> _Part:
    in_units = group.settings["whole_units"] & ~demand_of.fractional(group.items)
    step = np.where(network.quantity == 0, 1.0 * in_units, 0)
    pin = column(group.items, "pinned")
    whole = network.supplies | (network.family <= 1)
    planner = Planner(group, network, np.where(whole, np.floor(pin), pin + step))
    found = planner.solve()

    selling = network.demand.cover_rate > 0
    result = Allocation(found.level, found.fill_rate, found.on_hand, 0.0, 0.0, found.status)
    row = summary(group, result)
    target = row["target"] if row["objective"] == "target_fill_rate" else row["fill_rate"]
    # A selling warehouse's fill rate is measured after its level is set, with some noise.
    status, slack, wanted = found.status, 1e-9, target
    if by_outlet(group) and selling.any():
        own = np.nan_to_num(column(group.items, "own_target"), nan=target)[selling]
        share = weights(group.items.filter(selling), group.settings["weights"])
        slack, wanted = 0.005, share @ own
    if row["objective"] == "budget" and row["stock_value"] > row["target"] * (1 + 1e-9):
        status = "over_budget"
    elif row["objective"] == "target_fill_rate" and row["fill_rate"] < wanted - slack:
        status = "target_not_met"
    alone = planner.alone(target) if selling.any() else row["stock_value"]
    bound = min(planner.bound(target), row["stock_value"])
    return _Part(_levels(group, network, found, step), status, alone, bound)


def _levels(group: Group, network: Network, found: Solution, step: Floats) -> pl.DataFrame:
    base_stock = (group.items["policy"] == "base_stock").to_numpy()
    by_lots = (group.items["policy"] == "lots").to_numpy()
    top, pin = found.level + found.span, column(group.items, "pinned")
    never_reached = (network.sold is not None) & ~network.supplies & (found.level < 0)
    stocked = (top > 0) & ~(never_reached & np.isnan(pin))
    # A warehouse that ships only whole packs orders at the same moments with either lot.
    by_unit = base_stock | (network.quantity == 1)
    point = np.where(by_unit, top - np.where(network.quantity == 0, step, 1), found.level)
    point = np.where(stocked, point, -1)
    own = network.demand
    covered = own.cover_mean + (network.rate - own.cover_rate) * own.cover_days
    covered += network.rate * found.delay

    def only(values: Floats, used: np.ndarray) -> pl.Series:
        return pl.Series(np.where(used, values, np.nan), nan_to_null=True)

    return pl.DataFrame(
        {
            "row": group.items["row"],
            "policy": group.items["policy"],
            "reorder_point": np.where(np.isnan(pin), point, pin) + 0.0,
            "order_quantity": only(np.where(stocked, network.quantity, 1), by_lots | ~stocked),
            "order_up_to": only(np.where(stocked, top, 0), ~by_lots),
            "safety_stock": np.where(
                network.rate > 0, np.where(base_stock, top, point) - covered, 0
            ),
            "demand_sd_per_day": np.sqrt(own.cover_variance_rate),
            "distribution": pl.Series(NAMES).gather(network.family),
            "fill_rate": np.round(found.fill_rate, 12),
            "on_hand": found.on_hand,
            "evaluation": found.evaluation,
            "delay_days": found.delay,
            "kept": pl.Series(np.zeros(group.size, bool) if found.kept is None else found.kept),
            "supplied_per_day": only(network.rate - own.cover_rate, network.supplies),
        }
    )


MODEL = Model(
    solve,
    check,
    pins=False,
    curve_items=CURVE_ROWS,
    curve_group=curve_group,
    describe=with_upstream,
)

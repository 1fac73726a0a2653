"""Levels for the trees that fit the exact methods: Poisson demand, replaced one for one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from stockplan.allocation.limits import PRACTICAL_CAP
from stockplan.distributions.families import POISSON
from stockplan.models.base import Group
from stockplan.models.network.approximate import Solution
from stockplan.models.shared.constraint import floors
from stockplan.models.shared.own_levels import objectives
from stockplan.networks import exact
from stockplan.networks.exact.search import ExactSearch
from stockplan.networks.exact.walk import MOST_STEPS
from stockplan.networks.network import Network
from stockplan.schema.settings import DAYS_PER_YEAR, NETWORK_HEURISTICS
from stockplan.settings.objectives import objective_of
from stockplan.support.arrays import Flags, Floats, column

_HIGHEST = 1 - 1e-9


def by_outlet(group: Group) -> bool:
    """Whether each outlet has an aim of its own, so that the trees do not depend on each other."""
    objective, shared = objective_of(group.settings), group.settings["allocation"] == "optimal"
    return objective == "backorder_cost" or (objective == "target_fill_rate" and not shared)


@dataclass(frozen=True)
class ExactPlanner:
    """Node i is row i of the group."""

    group: Group
    network: Network

    def misfits(self) -> pl.Series:
        """For each node, what keeps its tree from the exact methods; null if nothing does."""
        network, items, used = self.network, self.group.items, self.network.rate > 0
        faults = {
            "has a pinned reorder point": ~np.isnan(column(items, "pinned")),
            "loses sales": used & (network.sold is not None),
            "gives fair shares": used & network.rations,
            "is not reviewed continuously": used & (network.demand.review_days > 0),
            "orders in lots": used & (network.quantity > 1),
            "has a lead time that varies": used & (column(items, "lead_time_sd_days") > 0),
            "supplies others and has customers too": network.supplies & self._sells,
            "has demand that is not Poisson": self._sells & (network.family != POISSON),
            "orders in fractions": used & (network.quantity != 1),
            "is on a third level": (network.depth > 1) & (self._method == "newsvendor"),
            "has too much demand or too many levels": (
                self._search(self._method == "triple_search").steps > MOST_STEPS
            )[self._trees.tree],
        }
        reason = np.zeros(network.size, dtype=np.int64)
        for number, holds in reversed(list(enumerate(faults.values(), 1))):
            reason[network.root[holds]] = number
        return pl.Series([None, *faults]).gather(reason[network.root])

    def solve(self) -> Solution:
        found, outlets = self._found, self._trees.outlets
        wanted = np.where(self.costed, 0, np.fmax(self._asked, self._target))
        status = "target_not_met" if (found.fill_rate < wanted - 1e-9)[outlets].any() else "ok"
        return Solution(
            found.level.astype(np.float64) - 1,
            np.ones(self.network.size),
            found.fill_rate,
            found.on_hand,
            found.delay,
            np.full(self.network.size, "exact"),
            status if outlets.any() else "no_demand",
        )

    def missed(self) -> Flags:
        """The outlets that a heuristic leaves below their target."""
        return self._found.fill_rate < self._target - 1e-9

    def alone(self, target: float) -> float:
        """The stock value if every location, each warehouse too, gets this fill rate by itself."""
        target = min(target, PRACTICAL_CAP)
        found = exact.each_alone(self._trees, target_fill_rate=target, most_steps=np.inf)
        return float(self._cost @ found.on_hand)

    def bound(self) -> float:
        """The stock value of the optimum, leaving out any tree that only a heuristic can take."""
        if self._method not in NETWORK_HEURISTICS:
            return float(self._cost @ self._found.on_hand)
        nodes = np.flatnonzero((self._search(False).steps <= MOST_STEPS)[self._trees.tree])
        best = exact.optimum(self._trees.take(nodes), target_fill_rate=self._target[nodes])
        return float(self._cost[nodes] @ best.on_hand)

    def by_fill_rate(self) -> Group:
        """The group for the approximation, which knows only fill rates.

        A backorder cost b asks for stock b / (b + h) of the time, so that becomes the target.
        """
        ratio = self._penalty / np.maximum(self._penalty + self._holding, 1e-300)
        target = np.maximum(np.minimum(ratio, np.minimum(self._cap, PRACTICAL_CAP)), self._target)
        own = np.where(self.costed, target, column(self.group.items, "own_target"))
        items = self.group.items.with_columns(own_target=pl.Series(own, nan_to_null=True))
        settings = self.group.settings | {"allocation": "uniform", "backorder_cost": None}
        return replace(self.group, settings=settings, items=items)

    @cached_property
    def costed(self) -> Flags:
        """The outlets set by a backorder cost. Free stock has no cheapest level, so not those."""
        asked = objectives(self.group).eq_missing("backorder_cost").to_numpy()
        return asked & self._sells & (self._holding > 0)

    @cached_property
    def _found(self) -> exact.Performance:
        if self._method == "newsvendor":
            target = self._target
            return exact.newsvendor_heuristic(
                self._trees, target_fill_rate=target, most_steps=np.inf
            )
        return self._search(self._method == "triple_search").solve(np.inf)

    def _search(self, three_only: bool) -> ExactSearch:
        return ExactSearch(self._trees, self._target, self._penalty, self._cap, three_only)

    @cached_property
    def _trees(self) -> exact.Trees:
        """Fill rates are met with the least stock value, and backorders weighed against holding."""
        network = self.network
        weighed = network.in_tree(self.costed)
        # Of two equal costs, the one with less stock wins, also where stock is free.
        cost = np.where(weighed, self._holding + 1e-12, self._cost + 1e-9)
        return exact.Trees(
            parent=network.parent,
            demand_rate=network.demand.cover_rate,
            lead_time=network.demand.lead_time_days,
            holding_cost=cost,
        )

    @property
    def _method(self) -> str:
        return str(self.group.settings["allocation"])

    @cached_property
    def _sells(self) -> Flags:
        return self.network.demand.cover_rate > 0

    @cached_property
    def _cost(self) -> Floats:
        return column(self.group.items, "unit_cost")

    @cached_property
    def _holding(self) -> Floats:
        return self._cost * column(self.group.items, "holding_rate") / DAYS_PER_YEAR

    @cached_property
    def _penalty(self) -> Floats:
        shared = self.group.settings["backorder_cost"] or 0
        return np.nan_to_num(column(self.group.items, "backorder_cost"), nan=shared) * self.costed

    @cached_property
    def _cap(self) -> Floats:
        return np.nan_to_num(column(self.group.items, "max_fill_rate"), nan=1.0)

    @cached_property
    def _asked(self) -> Floats:
        shared = self.group.settings["target_fill_rate"]
        return np.nan_to_num(column(self.group.items, "own_target"), nan=shared)

    @cached_property
    def _target(self) -> Floats:
        """Under a cost, only a floor that the user gave applies."""
        items = self.group.items
        usual = floors(items, self.group.settings["target_fill_rate"])
        usual = np.maximum(np.minimum(self._asked, self._cap), usual)
        given = np.fmax(column(items, "min_fill_rate"), column(items, "own_target"))
        target = np.where(self.costed, np.nan_to_num(given), np.maximum(usual, 1e-9))
        return np.minimum(target, _HIGHEST) * self._sells

"""Levels for any trees, from the two-moment approximation.

The warehouses are chosen first, each item's for its least cost. Under a target for every outlet
that is the stock value. Under one constraint for the group it is the stock value less the service
at the group's price, the allocator's multiplier. Then the allocator sets the outlets.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from stockplan.allocation.allocate import Allocation, marginal_price
from stockplan.allocation.limits import PRACTICAL_CAP
from stockplan.allocation.pricing import levels_at_price
from stockplan.allocation.problem import Problem
from stockplan.allocation.roots import smallest_level
from stockplan.models.base import Group
from stockplan.models.shared.constraint import floors, problem_of, weights
from stockplan.models.shared.limits import real_levels
from stockplan.models.shared.pinned import allocate_around
from stockplan.networks.correction import Correction, corrections, rough
from stockplan.networks.network import Network
from stockplan.networks.outlets import OutletCurves
from stockplan.networks.refinement import Refinement
from stockplan.networks.search import WarehouseSearch
from stockplan.networks.shortfall import Warehouses
from stockplan.support.arrays import Flags, Floats, Ints, column

# The most times that a retail tree is replayed and set again. The first move is large and needs
# no precision. Warehouses stop moving early, so that their outlets can settle.
_ROUNDS, _QUICK_ROUNDS, _WAREHOUSE_ROUNDS = 8, 1, 4
# Fair shares and lost sales make a wait less harmful than two moments think. So a retail tree tries
# safety factors that are so much lower at its warehouses.
_LOWER = (0.0, 0.6, 1.2)


@dataclass(frozen=True)
class Solution:
    """Per node. A node's positions run from above `level` to `level` + `span`."""

    level: Floats
    span: Floats
    fill_rate: Floats
    on_hand: Floats
    delay: Floats
    evaluation: np.ndarray
    status: str
    kept: Flags | None = None


@dataclass(frozen=True)
class Planner:
    """`pinned` is each node's fixed level, or NaN."""

    group: Group
    network: Network
    pinned: Floats

    def solve(self) -> Solution:
        network, settings, price = self.network, self.group.settings, None
        if self._each_alone or not self._outlets.size:
            search = self._search(self._target * self._sells)
            factors = search.best(self._costs)
        else:
            floor = floors(self.group.items, settings["target_fill_rate"])
            search = self._search(floor * self._sells)
            price = self._price(search.levels(np.zeros(network.size)))
            factors = search.best(partial(self._costs, price=price))
            price = self._price(search.levels(factors))
            factors = search.best(partial(self._costs, price=price), factors)
        factors, correction = self._lowered(search, factors, price)
        levels, replayed = search.levels(factors), rough(network)
        selling = replayed & network.supplies & self._sells
        # A corrected level changes what the warehouse and all below it need.
        for _ in range(network.depth[selling].max() + 2 if selling.any() else 0):
            search = replace(search, shift=corrections(network, levels, selling).stock)
            levels = search.levels(factors)
        found = self._allocated(levels, correction)
        if replayed.any():
            correction = corrections(network, found.level, replayed).where(replayed, correction)
            found = self._allocated(levels, correction)
        refinement = Refinement(network, search.floor)
        at = np.flatnonzero(refinement.refined & network.supplies & self._sells)
        for number in range(_ROUNDS):
            if not refinement.replay(found.level, quick=number < _QUICK_ROUNDS):
                break
            correction = refinement.correction.where(refinement.refined, correction)
            if at.size:
                if number < _WAREHOUSE_ROUNDS:
                    shift = np.where(refinement.refined, refinement.floor_shift, search.shift)
                    levels = replace(search, shift=shift).levels(factors)
                fill = partial(self._warehouses.fill_rate, levels, at)
                correction.fill_rate[at] = fill(correction.stock) - fill()
            found = self._allocated(levels, correction)
        simulated = replayed | refinement.refined
        return replace(found, evaluation=np.where(simulated, "simulated", found.evaluation))

    def _lowered(
        self, search: WarehouseSearch, factors: Floats, price: float | None
    ) -> tuple[Floats, Correction]:
        """Each retail tree's cheapest of these safety factors and some lower ones, by replay."""
        network, best = self.network, Correction.none(self.network.size)
        free = network.supplies & ~self._sells & np.isnan(self.pinned)
        refinement = Refinement(network, 0 * factors, network.in_tree(free))
        chosen, least = factors, np.full(network.size, np.inf)
        for step in _LOWER if refinement.refined.any() else ():
            trial = factors - step * (free & refinement.refined)
            levels = search.levels(trial)
            for _ in range(2):
                refinement.replay(self._priced(levels, price, None, refinement.correction)[0], True)
            costs = self._costs(levels, price, None, refinement.correction)
            cost = network.with_descendants(costs)[network.root]
            chosen = np.where(cost < least, trial, chosen)
            best, least = refinement.correction.where(cost < least, best), np.minimum(cost, least)
        return chosen, best

    def alone(self, target: float) -> float:
        """The stock value if every location, each warehouse too, gets this fill rate by itself."""
        target = min(target, PRACTICAL_CAP)
        search = self._search(np.where(self.network.rate > 0, target, 0.0))
        levels = search.levels(np.full(self.network.size, -1e6))
        wanted = np.full(self.network.size, target)
        correction = self._for_lost_sales(levels, wanted)
        return float(self._costs(levels, None, wanted, correction).sum())

    def bound(self, target: float) -> float:
        """What the outlets alone would need if no warehouse ever ran short, or held anything.

        Fair shares deliver lots in parts, so for them the bound takes orders of single units.
        """
        network = self.network
        if not self._outlets.size:
            return 0.0
        if network.rations.any():
            split = network.rations & np.isnan(self.pinned)
            lots = np.where(split, np.minimum(network.quantity, 1), network.quantity)
            plain = replace(network, quantity=lots, min_max=network.tops_up & ~split)
            return replace(self, network=replace(plain, fair_share=None)).bound(target)
        endless = self._warehouses.levels_never_short()
        fill = np.ones(self.network.size)
        correction = self._for_lost_sales(endless, fill * min(target, PRACTICAL_CAP))
        return self._allocate(endless, correction, fill, 0 * fill, target).lower_bound

    def _for_lost_sales(self, levels: Floats, target: Floats) -> Correction:
        """One short replay, which is enough for a yardstick that sums over all the outlets."""
        refinement = Refinement(self.network, np.zeros(self.network.size))
        if self.network.sold is not None:
            refinement.replay(self._priced(levels, None, target, None)[0], quick=True)
        return refinement.correction

    @cached_property
    def _warehouses(self) -> Warehouses:
        return Warehouses(self.network.as_sold())

    @cached_property
    def _sells(self) -> Flags:
        return self.network.demand.cover_rate > 0

    @cached_property
    def _outlets(self) -> Ints:
        return np.flatnonzero(self._sells & ~self.network.supplies)

    @cached_property
    def _inner(self) -> Ints:
        return np.flatnonzero(self.network.supplies)

    @cached_property
    def _cost(self) -> Floats:
        return column(self.group.items, "unit_cost")

    @cached_property
    def _weight(self) -> Floats:
        weight = np.zeros(self.network.size)
        if self._sells.any():
            selling = self.group.items.filter(self._sells)
            weight[self._sells] = weights(selling, self.group.settings["weights"])
        return weight

    @cached_property
    def _target(self) -> Floats:
        items, target = self.group.items, self.group.settings["target_fill_rate"]
        own = np.nan_to_num(column(items, "own_target"), nan=target)
        return np.maximum(np.fmin(own, column(items, "max_fill_rate")), floors(items, target))

    @property
    def _each_alone(self) -> bool:
        settings = self.group.settings
        return settings["allocation"] == "uniform" and settings["budget"] is None

    def _search(self, floor: Floats) -> WarehouseSearch:
        return WarehouseSearch(
            self._warehouses, floor * self.network.supplies, self.pinned, 0 * floor
        )

    def _curves(self, levels: Floats, nodes: Ints, by: Correction | None = None) -> OutletCurves:
        corrected = () if by is None else (by.stock[nodes], by.on_hand[nodes])
        return OutletCurves(self.network, nodes, self._warehouses.waits(levels, nodes), *corrected)

    @cached_property
    def _outlet_rows(self) -> Group:
        return replace(self.group, items=self.group.items[self._outlets])

    def _problem(self, group: Group, levels: Floats, by: Correction | None = None) -> Problem:
        return problem_of(group, group.items, self._curves(levels, self._outlets, by))

    def _at_warehouses(self, levels: Floats) -> tuple[Floats, Floats]:
        """Per node: the fill rate of a warehouse that sells, and the stock of any."""
        fill, stock = np.zeros((2, self.network.size))
        selling = self._inner[self._sells[self._inner]]
        fill[selling] = self._warehouses.fill_rate(levels, selling)
        stock[self._inner] = self._warehouses.stock(levels, self._inner)
        return fill, stock

    def _costs(
        self,
        levels: Floats,
        price: float | None = None,
        target: Floats | None = None,
        by: Correction | None = None,
    ) -> Floats:
        return self._priced(levels, price, target, by)[1]

    def _priced(
        self, levels: Floats, price: float | None, target: Floats | None, by: Correction | None
    ) -> tuple[Floats, Floats]:
        """Each node's level, and its stock value less its service at `price`.

        The outlets choose their levels at that price or, without one, for their target.
        """
        (fill, stock), levels = self._at_warehouses(levels), levels.copy()
        if by is not None:
            stock = np.maximum(stock + by.on_hand * self.network.supplies, 0)
        if (outlets := self._outlets).size:
            problem = self._problem(self._outlet_rows, levels, by)
            if price is None:
                wanted = (self._target if target is None else target)[outlets]
                own = problem.bounds.clip(smallest_level(problem.curves, wanted, problem.whole))
            else:
                own = levels_at_price(replace(problem, weight=self._weight[outlets]), price)
            own = np.where(np.isnan(self.pinned[outlets]), own, self.pinned[outlets])
            fill[outlets], stock[outlets] = problem.curves.evaluate(problem.rows, own)
            levels[outlets] = real_levels(problem.curves, own)
        # Of two equal costs, the one with less stock wins, also where stock is free.
        return levels, (self._cost + 1e-9) * stock - (price or 0) * self._weight * fill

    def _outlet_group(self, fill: Floats, stock: Floats, target: float | None = None) -> Group:
        """The outlets, with what the warehouses' service and stock leave of the constraint."""
        settings, inner = dict(self.group.settings), self._inner
        if target is not None:
            settings |= {"target_fill_rate": target, "budget": None}
        items = self._outlet_rows.items
        items = items.with_columns(min_fill_rate=floors(items, settings["target_fill_rate"]))
        if settings["budget"] is not None:
            settings["budget"] = max(settings["budget"] - self._cost[inner] @ stock[inner], 0)
        elif settings["allocation"] != "uniform" and (share := self._weight[self._outlets].sum()):
            missing = settings["target_fill_rate"] - self._weight[inner] @ fill[inner]
            settings["target_fill_rate"] = float(np.clip(missing / share, 1e-9, PRACTICAL_CAP))
        return Group(self.group.name, settings, items)

    def _price(self, levels: Floats) -> float:
        """The stock value that the last bit of the group's fill rate costs."""
        fill, stock = self._at_warehouses(levels)
        problem = self._problem(self._outlet_group(fill, stock), levels)
        return marginal_price(problem) / max(self._weight[self._outlets].sum(), 1e-300)

    def _allocate(
        self,
        levels: Floats,
        correction: Correction,
        fill: Floats,
        stock: Floats,
        target: float | None = None,
    ) -> Allocation:
        outlets = self._outlets
        return allocate_around(
            self._outlet_group(fill, stock, target),
            lambda some: self._curves(levels, outlets[some], correction),
            self.pinned[outlets],
            np.zeros(outlets.size),
        )

    def _allocated(self, levels: Floats, correction: Correction) -> Solution:
        network, outlets, inner = self.network, self._outlets, self._inner
        span = np.where(network.supplies, self._warehouses.span, network.quantity)
        level = np.where(
            network.supplies, levels, np.where(np.isnan(self.pinned), -span, self.pinned)
        )
        fill, stock = np.ones(network.size), np.maximum(level + (span + (span > 0)) / 2, 0)
        stock *= level + span > 0
        stock[inner] = self._warehouses.stock(levels, inner)
        stock[inner] = np.maximum(stock + correction.on_hand, 0)[inner]
        fill[inner] = self._warehouses.fill_rate(levels, inner)
        fill[inner] = np.clip(fill + correction.fill_rate, 0, 1)[inner]
        fill[network.rate == 0], status = 1, "ok" if self._sells.any() else "no_demand"
        kept = np.zeros(network.size, dtype=bool)
        if outlets.size:
            found = self._allocate(levels, correction, fill, stock)
            level[outlets], fill[outlets], stock[outlets] = (
                found.levels,
                found.fill_rate,
                found.on_hand,
            )
            status, kept[outlets] = found.status, found.kept
        delay = np.maximum(self._warehouses.delay(levels) + correction.delay, 0)
        evaluation = np.full(network.size, "two_moment")
        return Solution(level, span, fill, stock, delay, evaluation, status, kept)

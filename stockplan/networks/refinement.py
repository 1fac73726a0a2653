"""Fit the approximation to replays of a network as it is run: with fair shares and lost sales.

There, one location's level changes what the others get, so no single replay shows the right levels.
The planner replays its levels, moves each curve to pass through what was measured, sets the levels
again, and repeats that for the trees whose levels have moved.
"""

from itertools import islice

import numpy as np

from stockplan.networks.correction import Correction, excess
from stockplan.networks.network import Network
from stockplan.networks.outlets import OutletCurves
from stockplan.networks.replays import (
    BLOCKS,
    STEPS,
    days_per_step,
    in_whole_days,
    replays,
    top_down,
)
from stockplan.networks.shortfall import Warehouses
from stockplan.support.arrays import Flags, Floats
from stockplan.support.compiled import kernel, on_all_cores

# A tree is run again until each fill rate has this standard error: a quarter of the point allowed.
_PRECISE, _MOST_RUNS = 0.0025, 8
# A tree is replayed again if a new level moves a fill rate by this much. Under fair shares a move
# can bring far less than the curve predicts, so this is the error that may be left.
_MOVED = 0.005
# With fewer customers than this in all the runs, a replay knows less than the approximation.
_FEWEST_CUSTOMERS = 200
# Above this, a replay sees too few shortages to place a curve.
_HIGHEST = 0.9995
# Enough to find a shift to a millionth of the range of levels.
_HALVINGS = 20
_ASKED, _SERVED, _HELD, _OWED, _ORDERED = range(5)


class Refinement:
    """The `correction` of the `wanted` retail trees that are busy enough to be `refined`.

    For a warehouse with customers, `floor_shift` is the shift that holds at its `floor`. It is read
    from the replayed stock itself, since two moments can be far from the slope of that curve.
    """

    def __init__(self, network: Network, floor: Floats, wanted: Flags | bool = True) -> None:
        own = network.demand
        busy = own.cover_rate**2 * STEPS * _MOST_RUNS > _FEWEST_CUSTOMERS * own.cover_variance_rate
        self.refined = network.retail & network.in_tree(busy) & wanted
        self.correction, self.floor_shift = Correction.none(network.size), np.zeros(network.size)
        self._network, self._floor = network, np.where(floor > 0, floor, np.nan)
        self._replayed = np.full(network.size, np.nan)  # each node's level in its last full replay

    def replay(self, levels: Floats, quick: bool = False) -> bool:
        """Update the trees whose levels have moved, and say if there were any.

        A `quick` replay is a single run, however noisy, which a later one replaces.
        """
        nodes = top_down(self._network, np.flatnonzero(self.refined & (levels != self._replayed)))
        if nodes.size:
            model = _Approximation(in_whole_days(self._network.take(nodes)), levels[nodes])
            moved = model.moved_from(self._replayed[nodes], self.correction.stock[nodes])
            nodes = nodes[model.network.in_tree(moved)]
        if not nodes.size:
            return False
        model = _Approximation(in_whole_days(self._network.take(nodes)), levels[nodes])
        floor, expected = self._floor[nodes], model.fill_rate(np.zeros(nodes.size))
        fill, error, stock, delay, spare = _measure(model, floor, 1 if quick else _MOST_RUNS)
        # As much of a difference counts as its noise does not explain.
        miss = np.where(fill > 0, fill - expected, 0)
        miss *= np.maximum(1 - error**2 / np.maximum(miss**2, 1e-300), 0)
        telling = (np.minimum(fill, expected) < _HIGHEST) & (miss != 0)
        shift = model.shift_for(np.minimum(expected + miss, _HIGHEST))
        self.correction.stock[nodes] = np.where(telling, shift, 0)
        self.correction.on_hand[nodes] = stock - model.stock()
        self.correction.delay[nodes] = delay - model.warehouses.delay(model.levels)
        if (floor > 0).any():
            self.floor_shift[nodes] = np.where(floor > 0, model.shift_for(floor) + spare, 0)
        settled = ~model.network.in_tree(error > _PRECISE) | (not quick)
        self._replayed[nodes] = np.where(settled, model.levels, np.nan)
        return True


def _measure(model: "_Approximation", floor: Floats, most_runs: int) -> Floats:
    """Each node's fill rate, its standard error, stock, wait in days, and units above its floor."""
    plain, found = model.network, np.zeros((5, floor.size))
    lots = np.where(plain.supplies, model.warehouses.span, plain.quantity)
    starts = np.append(np.flatnonzero(plain.parent < 0), plain.size)

    def measure(first: int, stop: int) -> None:
        for tree in map(slice, starts[first:stop], starts[first + 1 : stop + 1]):
            sums, spare = [], []
            for run in islice(replays(plain, tree, model.levels, lots), most_runs):
                sums.append(_sums(run.demand, run.net_stock, run.ordered, run.shipped))
                spare.append(excess(run, floor[tree])[:, 0])
                found[:4, tree] = _figures(np.concatenate(sums, axis=2))
                if found[1, tree].max() <= _PRECISE:
                    break
            found[3, tree] *= days_per_step(plain, tree)
            found[4, tree] = np.mean(spare, axis=0)

    on_all_cores(measure, starts.size - 1, chunk=4)
    return found


class _Approximation:
    """What the two moments say of the nodes of a network at these levels."""

    def __init__(self, network: Network, levels: Floats) -> None:
        self.network, self.levels = network, levels
        self.warehouses = Warehouses(network.as_sold())
        sells = network.demand.cover_rate > 0
        self._outlets = np.flatnonzero(sells & ~network.supplies)
        self._selling = np.flatnonzero(sells & network.supplies)
        self._rows = np.arange(self._outlets.size)
        if self._outlets.size:
            waits = self.warehouses.waits(levels, self._outlets)
            self._curves = OutletCurves(network, self._outlets, waits)

    def fill_rate(self, shift: Floats) -> Floats:
        """That of each node's customers, if its own level alone were so much higher."""
        fill = np.zeros(self.network.size)
        if self._outlets.size:
            moved = np.maximum((self.levels + shift)[self._outlets], self._curves.lowest)
            fill[self._outlets] = self._curves.between(self._rows, moved)
        if self._selling.size:
            fill[self._selling] = self.warehouses.fill_rate(self.levels, self._selling, shift)
        return fill

    def moved_from(self, earlier: Floats, shift: Floats) -> Flags:
        """Whether a level is new or has moved by enough to matter, as any warehouse's does."""
        step = np.nan_to_num(earlier - self.levels)
        moved = np.abs(self.fill_rate(shift + step) - self.fill_rate(shift)) > _MOVED
        return moved | np.isnan(earlier) | (self.network.supplies & (step != 0))

    def shift_for(self, fill_rate: Floats) -> Floats:
        """The shift at which each node with customers has this fill rate."""
        reach = np.zeros(self.network.size)
        if self._outlets.size:
            reach[self._outlets] = self._curves.highest - self._curves.lowest
        if self._selling.size:
            mean, sd = self.warehouses.protected_demand(self.levels, self._selling)
            reach[self._selling] = mean + 8 * sd + self.warehouses.span[self._selling]
        shift = np.zeros(reach.size)
        for _ in range(_HALVINGS):
            reach /= 2
            shift += np.where(self.fill_rate(shift) < fill_rate, reach, -reach)
        return shift

    def stock(self) -> Floats:
        stock, inner = np.zeros(self.network.size), np.flatnonzero(self.network.supplies)
        stock[inner] = self.warehouses.stock(self.levels, inner)
        if self._outlets.size:
            stock[self._outlets] = self._curves.evaluate(self._rows, self.levels[self._outlets])[1]
        return stock


def _figures(sums: Floats) -> Floats:
    """From sums by node and block: fill rate, its standard error, stock, and the wait in steps."""
    total, blocks = sums.sum(axis=2), sums.shape[2]
    asked = np.maximum(total[_ASKED], 1e-300)
    fill = total[_SERVED] / asked
    residuals = sums[_SERVED] - fill[:, None] * sums[_ASKED]
    error = np.sqrt((residuals**2).sum(axis=1) * blocks / (blocks - 1)) / asked
    wait = total[_OWED] / np.maximum(total[_ORDERED], 1e-300)
    return np.array([fill, error, total[_HELD] / (blocks * STEPS / BLOCKS), wait])


@kernel
def _sums(demand: Floats, net_stock: Floats, ordered: Floats, shipped: Floats) -> Floats:
    """By node and block: units asked, served, held, owed by the supplier, and ordered."""
    sums = np.zeros((5, demand.shape[0], BLOCKS))
    for step in range(STEPS):
        block = step * BLOCKS // STEPS
        for node in range(demand.shape[0]):
            stock = max(net_stock[node, step], 0.0)
            served = min(stock, demand[node, step])
            sums[_ASKED, node, block] += demand[node, step]
            sums[_SERVED, node, block] += served
            sums[_HELD, node, block] += stock - served / 2
            sums[_OWED, node, block] += ordered[node, step] - shipped[node, step]
    for node in range(demand.shape[0]):
        sums[_ORDERED, node, 0] = ordered[node, STEPS - 1]
    return sums

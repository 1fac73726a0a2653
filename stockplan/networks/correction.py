"""Correct the two-moment approximation by a seeded simulation, where lots make it rough.

Orders in large lots drain a warehouse in a few large steps, which two moments describe badly. Such
an item is replayed, with its times in whole days. A location's own level changes nothing but its
own stock, so one replay shows which level really gives the fill rate that was promised for it. The
difference is the location's correction, and is used as far as it exceeds the replay's noise.
"""

from typing import NamedTuple

import numpy as np

from stockplan.networks.network import Network
from stockplan.networks.outlets import OutletCurves
from stockplan.networks.replays import BLOCKS, STEPS, in_whole_days, replays, top_down
from stockplan.networks.shortfall import Warehouses
from stockplan.simulation.network import NetworkReplay
from stockplan.support.arrays import Flags, Floats
from stockplan.support.compiled import kernel, on_all_cores

# With fewer customers than this at every location, the replay would show nothing but noise.
_FEWEST_CUSTOMERS = 2000


def rough(network: Network) -> Flags:
    """The nodes of the trees that are worth a replay: with lots, or a warehouse that sells."""
    own = network.demand
    odd = (network.quantity > 1) | (network.supplies & (own.cover_rate > 0))
    busy = own.cover_rate**2 * STEPS > _FEWEST_CUSTOMERS * own.cover_variance_rate
    found = [network.with_descendants(flags) > 0 for flags in (odd, busy)]
    return (found[0] & found[1] & network.supplies)[network.root] & ~network.retail


class Correction(NamedTuple):
    """Per node: by how much less `stock` would keep the promise, and what to add to its figures."""

    stock: Floats
    fill_rate: Floats
    on_hand: Floats
    delay: Floats

    @classmethod
    def none(cls, size: int) -> "Correction":
        return cls(*np.zeros((4, size)))

    def where(self, nodes: Flags, other: "Correction") -> "Correction":
        """This one at the marked nodes, and the other elsewhere."""
        return Correction(*np.where(nodes, self, other))


def corrections(network: Network, levels: Floats, wanted: Flags) -> Correction:
    """Those of the `wanted` nodes at these levels; 0 for the others."""
    result = np.zeros((network.size, len(Correction._fields)))
    if not wanted.any():
        return Correction(*result.T)
    chosen = top_down(network, np.flatnonzero(wanted))
    plain, levels = in_whole_days(network.take(chosen)), levels[chosen]
    warehouses, promise = Warehouses(plain), np.full(plain.size, np.nan)
    asked = wanted[chosen] & (plain.demand.cover_rate > 0)
    inner, outlets = (np.flatnonzero(asked & kind) for kind in (plain.supplies, ~plain.supplies))
    promise[inner] = warehouses.fill_rate(levels, inner)
    if outlets.size:
        curves = OutletCurves(plain, outlets, warehouses.waits(levels, outlets))
        promise[outlets] = curves.evaluate(np.arange(outlets.size), levels[outlets])[0]
    lots = np.where(plain.supplies, warehouses.span, plain.quantity)
    starts, found = np.append(np.flatnonzero(plain.parent < 0), plain.size), result[chosen]

    def measure(first: int, stop: int) -> None:
        for tree in map(slice, starts[first:stop], starts[first + 1 : stop + 1]):
            found[tree, :2] = excess(next(replays(plain, tree, levels, lots)), promise[tree])

    on_all_cores(measure, starts.size - 1, chunk=4)
    result[chosen] = found
    return Correction(*result.T.copy())


def excess(run: NetworkReplay, promise: Floats) -> Floats:
    """For each location with a promise, a row with the `stock` and `fill_rate` of a correction."""
    found, at = np.zeros((promise.size, 2)), np.flatnonzero(~np.isnan(promise))
    if at.size:
        demand, net_stock = (np.ascontiguousarray(x[at]) for x in (run.demand, run.net_stock))
        _excess(demand, net_stock, promise[at], some := found[at])
        found[at] = some
    return found


@kernel
def _excess(demand: Floats, net_stock: Floats, promise: Floats, out: Floats) -> None:
    """The stock is found by Newton's method."""
    steps = demand.shape[1]
    short, asked = np.zeros(BLOCKS), np.zeros(BLOCKS)
    for node in range(demand.shape[0]):
        if not 0.5 < promise[node] < 0.9995:
            continue
        excess, low, high, shrinkage = 0.0, -np.inf, np.inf, 0.0
        for attempt in range(30):
            slope = 0.0
            for block in range(BLOCKS):
                short[block] = asked[block] = 0.0
                for step in range(block * steps // BLOCKS, (block + 1) * steps // BLOCKS):
                    wanted = demand[node, step]
                    lack = wanted - net_stock[node, step] + excess
                    short[block] += min(max(lack, 0.0), wanted)
                    asked[block] += wanted
                    slope += 0.0 < lack <= wanted
            miss = total = squares = 0.0
            for block in range(BLOCKS):
                own = short[block] - (1.0 - promise[node]) * asked[block]
                miss, total, squares = miss + own, total + asked[block], squares + own * own
            if not attempt and miss and total:
                shrinkage = max(1.0 - 1.5 * (squares / (miss * miss) - 1.0 / BLOCKS), 0.0)
                out[node, 1] = -shrinkage * miss / total
            if not shrinkage or abs(miss) <= 1e-4 * total:
                break
            low, high = (low, excess) if miss > 0.0 else (excess, high)
            stride = (1.0 + total / steps) * 2.0**attempt
            excess -= min(max(miss / max(slope, 1.0), -stride), stride)
            if not low < excess < high:
                excess = (low + high) / 2.0
        out[node, 0] = shrinkage * excess

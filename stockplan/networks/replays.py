"""Seeded replays of a network's trees, with steady demand and times in whole days."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np

from stockplan.distributions.families import GAMMA, NEGATIVE_BINOMIAL
from stockplan.distributions.loss_functions import coded_losses
from stockplan.networks.network import Network
from stockplan.policies.horizons import Horizons
from stockplan.simulation.network import FairShare, NetworkReplay, simulate_network
from stockplan.support.arrays import Floats, Ints

# A replay's noise is measured between so many blocks of its steps.
STEPS, BLOCKS = 32_768, 16
# The shuffles that are kept, and the quantiles that stand for a step's demand.
_ORDERS, _POINTS = 64, 256


def in_whole_days(network: Network) -> Network:
    """The network that can be replayed: steady, independent demand, and times in whole days."""
    own = network.demand
    rates = (own.cover_rate, own.cover_variance_rate)
    review = np.maximum(np.round(own.review_days), 1)
    return replace(
        network,
        shared_error=None,
        demand=Horizons(np.round(own.lead_time_days), 0 * review, review, *rates, *rates),
    )


def top_down(network: Network, nodes: Ints) -> Ints:
    """All nodes of the trees that these are in, tree by tree, and each after its supplier."""
    chosen = np.flatnonzero(np.isin(network.root, network.root[nodes]))
    return chosen[np.lexsort((network.depth[chosen], network.root[chosen]))]


def days_per_step(network: Network, tree: slice) -> int:
    """The longest step of which all the tree's times are multiples."""
    times = [network.demand.lead_time_days[tree], network.demand.review_days[tree]]
    return int(np.gcd.reduce(np.array(times, dtype=np.int64), axis=None))


def replays(network: Network, tree: slice, levels: Floats, lots: Floats) -> Iterator[NetworkReplay]:
    """Runs of one tree of a network that is `in_whole_days` and `top_down`, each on new demand."""
    own = network.demand
    times = np.array([own.lead_time_days[tree], own.review_days[tree]])
    days, cover = days_per_step(network, tree), times.sum(axis=0)
    share = FairShare(
        np.where(lots[tree] > 0, 1 if network.pack is None else network.pack[tree], 0),
        network.rate[tree] * cover,
        np.sqrt(network.variance_rate[tree] * cover),
    )
    quantiles = _quantiles(network, tree, days)
    for run in count():
        yield simulate_network(
            _shuffled(quantiles, run),
            parent=np.maximum(network.parent[tree] - tree.start, -1),
            reorder_point=levels[tree],
            order_quantity=lots[tree],
            lead_time=times[0] // days,
            review=times[1] // days,
            min_max=network.tops_up[tree],
            lost_sales=network.sold is not None,
            fair_share=share if network.rations[tree.start] else None,
        )


@cache
def _orders() -> Ints:
    random = np.random.default_rng(2008)
    return np.array([random.permutation(STEPS) for _ in range(_ORDERS)])


def _quantiles(network: Network, tree: slice, days: int) -> Floats:
    """Each location's demand in a step, as rising quantiles of its distribution."""
    mean = network.demand.cover_rate[tree] * days
    variance = network.demand.cover_variance_rate[tree] * days
    demand = np.zeros((mean.size, STEPS))
    for node in np.flatnonzero(mean):
        whole = network.family[tree][node] <= NEGATIVE_BINOMIAL
        margin = 6 * np.sqrt(variance[node] + whole * mean[node])
        top = mean[node] + margin + 8 * variance[node] / mean[node] + 3 * whole
        edges = np.linspace(max(mean[node] - margin, 0), top, _POINTS)
        edges = np.unique(np.floor(edges)) if whole else edges
        family = np.array([NEGATIVE_BINOMIAL if whole else GAMMA])
        below = coded_losses(family, mean[node], variance[node], edges).probability
        counts = np.diff(np.round(below[:-1] * STEPS), prepend=0, append=STEPS).astype(np.int64)
        values = np.append(edges[0], (edges[1:] + edges[:-1] + whole) / 2)
        if not whole or edges[-1] - edges[0] >= edges.size:
            values *= mean[node] * STEPS / max(counts @ values, 1e-300)
        demand[node] = np.repeat(values, counts)
    return demand


def _shuffled(quantiles: Floats, run: int) -> Floats:
    demand = np.zeros(quantiles.shape)
    for node in np.flatnonzero(quantiles[:, -1]):
        turn = node + run * len(quantiles)
        order = np.roll(_orders()[turn % _ORDERS], 997 * (turn // _ORDERS + node * run))
        demand[node] = quantiles[node][order]
    return demand

"""What a warehouse's level means: its stock, and the units that each location below it waits for.

The demand N that a warehouse must cover gets a distribution by two moments, and the warehouse
owes B = (N - Y)+, with Y its position. A location's part of B has the mean and variance of Özer and
Xiong (2008), section 6.2, here with the variance of orders in lots. It counts as extra demand over
the location's lead time.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stockplan.distributions.choice import POISSON_BAND
from stockplan.distributions.families import GAMMA, NEGATIVE_BINOMIAL
from stockplan.distributions.loss_functions import coded_losses
from stockplan.networks.network import Network
from stockplan.networks.streams import Streams, expand, order_streams
from stockplan.support.arrays import Floats, Ints, sums_by

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


class Waits(NamedTuple):
    """For each phase of each of some nodes, the units that its supplier owes it.

    `row` counts the nodes that were asked for. The supplier owes nothing, or with the probability
    `chance` an amount; `mean` and `square` are the first two moments over both cases.
    """

    row: Ints
    share: Floats
    early: Floats
    late: Floats
    chance: Floats
    mean: Floats
    square: Floats


class Owed(NamedTuple):
    """P(B > 0), E B and E B^2."""

    chance: Floats
    mean: Floats
    square: Floats


@dataclass(frozen=True)
class Warehouses:
    """The warehouses of a network. Levels are arrays over all nodes, and count for warehouses."""

    network: Network

    @cached_property
    def streams(self) -> Streams:
        return order_streams(self.network)

    @cached_property
    def unit(self) -> Floats:
        """The amount in whose multiples a warehouse's stock moves; 0 if in any fraction."""
        network = self.network
        whole = (network.quantity % 1 == 0) & ~network.tops_up
        lot = np.where(whole, network.quantity, 0).astype(np.int64)
        children = np.flatnonzero((network.parent >= 0) & (network.rate > 0))
        unit = np.where(network.demand.cover_rate > 0, 1, np.where(lot > 1, lot, 0))
        np.gcd.at(unit, network.parent[children], np.maximum(lot[children], 1))
        return np.maximum(unit, 1).astype(np.float64)

    @cached_property
    def span(self) -> Floats:
        """The positions of a warehouse are its level plus `unit`, plus twice that, up to this."""
        return np.maximum(self.network.quantity, self.unit)

    def levels_never_short(self) -> Floats:
        streams = self.streams
        mean = np.maximum(streams.mean, 1e-300)
        enough = mean + 50 * (np.sqrt(streams.variance) + streams.variance / mean + 1)
        levels = np.zeros(self.network.size)
        np.maximum.at(levels, streams.warehouse, enough)
        return np.ceil(levels / self.unit) * self.unit

    def protected_demand(self, levels: Floats, nodes: Ints) -> tuple[Floats, Floats]:
        """The mean and deviation of the demand that these warehouses must cover."""
        row, phase = self._phases(self.streams.own_view[nodes])
        mean, variance = self._demand(levels, phase)
        share = self.streams.share[phase]
        first = sums_by(row, share * mean, nodes.size)
        second = sums_by(row, share * (variance + mean**2), nodes.size)
        return first, np.sqrt(np.maximum(second - first**2, 0))

    def stock(self, levels: Floats, nodes: Ints) -> Floats:
        """The mean units on hand at these warehouses."""
        row, phase = self._phases(self.streams.own_view[nodes])
        node, (mean, variance) = nodes[row], self._demand(levels, phase)
        position = levels[node] + (self.span[node] + self.unit[node]) / 2
        stock = np.maximum(position - mean + self._owed(levels[node], node, mean, variance).mean, 0)
        return sums_by(row, self.streams.share[phase] * stock, nodes.size)

    def fill_rate(self, levels: Floats, nodes: Ints, shift: Floats | None = None) -> Floats:
        """That of these warehouses' own customers or, where there are none, of their outlets.

        With `shift`, over all nodes, it is that of a level so much higher.
        """
        network, own = self.network, self.network.demand
        row, phase = self._phases(self.streams.own_view[nodes])
        node, (mean, variance) = nodes[row], self._demand(levels, phase)
        sells = own.cover_rate[node] > 0
        size = np.where(sells, own.cover_variance_rate[node], network.variance_rate[node])
        size /= np.maximum(np.where(sells, own.cover_rate[node], network.rate[node]), 1e-300)
        step = 1e-4 * np.maximum(np.sqrt(variance), self.unit[node])

        def served(level: Floats) -> Floats:
            """The share of a little more demand that does not add to what is owed."""
            later = self._owed(level, node, mean + step, variance + step * size).mean
            return np.clip(1 - (later - self._owed(level, node, mean, variance).mean) / step, 0, 1)

        moved = np.zeros(node.size) if shift is None else shift[node]
        fill = served(level := levels[node] + np.floor(moved))
        if (moved % 1).any():
            fill += moved % 1 * (served(level + 1) - fill)
        return sums_by(row, self.streams.share[phase] * fill, nodes.size)

    def waits(self, levels: Floats, nodes: Ints) -> Waits:
        """What these nodes wait for. A node without a supplier has one phase, and never waits."""
        network, streams = self.network, self.streams
        supplied = np.flatnonzero(network.parent[nodes] >= 0)
        row, phase = self._phases(streams.supplier_view[nodes[supplied]])
        distinct, place = np.unique(phase, return_inverse=True)
        mean, variance = self._demand(levels, distinct)
        warehouse = streams.warehouse[distinct]
        chance, owed, square = (
            x[place] for x in self._owed(levels[warehouse], warehouse, mean, variance)
        )
        earlier_mean = np.maximum(mean - streams.last_mean[distinct], 0)
        earlier_variance = np.maximum(variance - streams.last_variance[distinct], 0)
        earlier = np.minimum(
            self._owed(levels[warehouse], warehouse, earlier_mean, earlier_variance).mean[place],
            owed,
        )

        node = nodes[supplied][row]
        rate = np.maximum(network.rate[node], 1e-300)
        usual = rate / np.maximum(network.rate[network.parent[node]], rate)
        last = (
            rate * network.demand.review_days[node] / np.maximum(streams.last_mean[phase], 1e-300)
        )
        last = np.where(streams.last_mean[phase] > 0, np.minimum(last, 1), usual)
        own = usual * earlier + last * (owed - earlier)
        part = own / np.maximum(owed, 1e-300)
        bunched = (variance / np.maximum(mean, 1e-300))[place]
        own_square = part**2 * square + (network.variance_rate[node] / rate - part * bunched) * own
        own_square = np.maximum(own_square, own**2 / np.maximum(chance, 1e-300))

        alone = np.flatnonzero(network.parent[nodes] < 0)
        none, review = np.zeros(alone.size), network.demand.review_days[nodes[alone]]
        timing = (streams.share[phase], streams.early[phase], streams.late[phase])
        columns = zip(
            (supplied[row], *timing, chance, own, own_square),
            (alone, none + 1, none, review, none, none, none),
            strict=True,
        )
        joined = [np.concatenate(pair) for pair in columns]
        order = np.argsort(joined[0], kind="stable")
        return Waits(*(values[order] for values in joined))

    def delay(self, levels: Floats) -> Floats:
        """The mean days that each node's orders wait."""
        waits = self.waits(levels, np.arange(self.network.size))
        return sums_by(waits.row, waits.share * waits.mean) / np.maximum(self.network.rate, 1e-300)

    def _phases(self, views: Ints) -> tuple[Ints, Ints]:
        first = np.searchsorted(self.streams.view, views)
        return expand(first, np.searchsorted(self.streams.view, views, side="right") - first)

    def _demand(self, levels: Floats, phase: Ints) -> tuple[Floats, Floats]:
        """The two moments of N, with what the warehouse itself is owed from above."""
        mean, variance = self.streams.mean[phase], self.streams.variance[phase]
        nodes, place = np.unique(self.streams.warehouse[phase], return_inverse=True)
        if (self.network.parent[nodes] < 0).all():
            return mean, variance
        waits = self.waits(levels, nodes)
        first, second = (
            np.bincount(waits.row, waits.share * x) for x in (waits.mean, waits.square)
        )
        return mean + first[place], variance + np.maximum(second - first**2, 0)[place]

    def _owed(self, level: Floats, node: Ints, mean: Floats, variance: Floats) -> Owed:
        unit = self.unit[node]
        mean, variance = mean / unit, variance / unit**2
        low, width = np.round(level / unit), np.ceil(self.span[node] / unit)
        whole = variance >= POISSON_BAND[0] * mean
        family, shift = np.where(whole, NEGATIVE_BINOMIAL, GAMMA), np.where(whole, 0, 0.5)

        def second(position: Floats) -> Floats:
            return coded_losses(family, mean, variance, position + shift).second

        def first(position: Floats) -> Floats:
            return coded_losses(family, mean, variance, position).first

        owed = np.maximum(second(low) - second(low + width), 0) / width
        chance = np.clip((first(low + 1) - first(low + width + 1)) / width, 0, 1)
        # Positions far above the demand owe nothing, and need no points.
        extent = mean + 4 * np.sqrt(variance) + 6 * variance / np.maximum(mean, 1e-300) - low
        extent = np.clip(np.ceil(extent), 1, width)
        ratio, total = np.zeros((2, node.size))
        for point, weight in zip(_NODES, _WEIGHTS, strict=True):
            found = coded_losses(family, mean, variance, low + np.ceil(extent * (point + 1) / 2))
            ratio += weight * (2 * found.second + whole * found.first)
            total += weight * found.first
        square = owed * np.maximum(ratio, 0) / np.maximum(total, 1e-300)
        return Owed(chance, owed * unit, square * unit**2)

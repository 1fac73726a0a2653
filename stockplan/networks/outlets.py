"""Level -> (fill rate, stock) of outlets, for given levels of the warehouses above them."""

import numpy as np

from stockplan.distributions.families import GAMMA, NEGATIVE_BINOMIAL, POISSON
from stockplan.distributions.loss_functions import coded_losses
from stockplan.networks.network import Network
from stockplan.networks.shortfall import Waits
from stockplan.networks.streams import expand
from stockplan.policies.backorder.curves import BackorderCurves
from stockplan.policies.horizons import Horizons
from stockplan.support.arrays import Floats, Ints, sums_by

# A case that is less likely than this is left out.
_NEGLIGIBLE = 1e-7


class OutletCurves:
    """A mixture of single-location curves: for each phase, one with a wait and one without.

    Under min/max each has two parts: the position is at the maximum, or spread evenly below it.
    With `shift`, an outlet's fill rate is that of a level so much higher, and its stock is `extra`
    units more. Where customers do not wait, a level below zero is never reached and stocks nothing.
    """

    def __init__(
        self,
        network: Network,
        nodes: Ints,
        waits: Waits,
        shift: Floats | None = None,
        extra: Floats | None = None,
    ) -> None:
        weight = np.column_stack([1 - waits.chance, waits.chance]) * waits.share[:, None]
        full = _at_maximum(network, nodes)[waits.row]
        weight = weight[:, :, None] * np.column_stack([1 - full, full])[:, None]
        phase, waiting, top = np.nonzero(weight > _NEGLIGIBLE)
        row, weight = waits.row[phase], weight[phase, waiting, top]
        self._weight = weight / np.bincount(row, weight)[row]
        self._sizes = np.bincount(row, minlength=nodes.size)
        self._starts = np.cumsum(self._sizes) - self._sizes
        mean = waiting * waits.mean[phase] / np.maximum(waits.chance[phase], 1e-300)
        square = waiting * waits.square[phase] / np.maximum(waits.chance[phase], 1e-300)
        node = nodes[row]
        demand = _horizons(
            network, node, waits.early[phase], waits.late[phase], mean, square - mean**2
        )
        family = np.where(network.family[node] == POISSON, NEGATIVE_BINOMIAL, network.family[node])
        unit = 1.0 * (family <= NEGATIVE_BINOMIAL)
        below = network.quantity[node] - unit * network.tops_up[node]
        self._raised = top * below
        self._parts = parts = BackorderCurves(family, demand, np.where(top, unit, below))
        self.discrete, self.lowest = parts.discrete[self._starts], -network.quantity[nodes]
        self.highest = np.maximum.reduceat(parts.highest, self._starts)
        self.spread = np.maximum.reduceat(parts.spread, self._starts)
        self._row, self._shift = row, np.zeros(nodes.size) if shift is None else shift
        self.highest = self.highest + np.maximum(-self._shift, 0)
        self._extra, self._loses = extra, network.sold is not None

    def evaluate(self, rows: Ints, levels: Floats) -> tuple[Floats, Floats]:
        fill, stock = self._mixed(rows, levels)
        at = np.flatnonzero((self._shift[rows] != 0) & (levels > self.lowest[rows]))
        if at.size:
            fill[at] = self.between(rows[at], levels[at] + self._shift[rows[at]])
        if self._extra is not None:
            stock = np.maximum(stock + self._extra[rows] * (levels > self.lowest[rows]), 0)
        if self._loses:
            return fill * (levels >= 0), stock * (levels >= 0)
        return fill, stock

    def between(self, rows: Ints, levels: Floats) -> Floats:
        """The fill rate without any shift, on a straight line between whole levels."""
        part = levels % 1 * self.discrete[rows]
        low, high = (self._mixed(rows, np.round(levels - part, 9) + n)[0] for n in (0, 1))
        return low + part * (high - low)

    def _mixed(self, rows: Ints, levels: Floats) -> tuple[Floats, Floats]:
        asked, part = expand(self._starts[rows], self._sizes[rows])
        fill, stock = self._parts.evaluate(part, levels[asked] + self._raised[part])
        weight = self._weight[part]
        total = sums_by(asked, weight * fill, rows.size)
        return np.minimum(total, 1), sums_by(asked, weight * stock, rows.size)

    def guess(self, fill_rate: Floats) -> Floats:
        guesses = self._parts.guess(fill_rate[self._row]) - self._raised
        return sums_by(self._row, self._weight * guesses)


def _at_maximum(network: Network, nodes: Ints) -> Floats:
    """The share of time for which min/max leaves the position at its maximum; 0 under lots.

    It is one over the reviews with demand in an order cycle. Those follow from the asymptote of the
    renewal function, and are no more than if only one review's demand could ever close the gap.
    """
    share = np.zeros(nodes.size)
    at = np.flatnonzero(network.tops_up[nodes])
    if at.size:
        own, gap = network.demand.take(nodes[at]), network.quantity[nodes[at]]
        # Continuous review sees single customers, as does a review in which few ever come.
        days = np.maximum(own.review_days, 1e-3 / np.maximum(own.cover_rate, 1))
        mean, variance = own.cover_rate * days, own.cover_variance_rate * days
        whole = network.family[nodes[at]] <= NEGATIVE_BINOMIAL
        family = np.where(whole, NEGATIVE_BINOMIAL, GAMMA)
        none, short = (
            coded_losses(family, mean, variance, level).probability
            for level in (0 * gap, gap - whole)
        )
        some = np.where(whole, np.maximum(1 - none, 1e-300), 1)
        reviews = some * (gap - whole / 2 + (variance / mean + mean) / 2) / mean
        share[at] = np.clip(np.maximum(1 / reviews, (1 - short) / some), 0, 1)
    return share


def _horizons(
    network: Network, node: Ints, early: Floats, late: Floats, mean: Floats, variance: Floats
) -> Horizons:
    """Demand from an order to the start and to the end of a phase, plus the units waited for."""
    own = network.demand
    rate, review = own.cover_rate[node], own.review_days[node]
    spread = own.cover_variance_rate[node]
    periodic, step = review > 0, np.where(review > 0, review, 1)
    added = np.where(periodic, (own.cover_mean - own.lead_mean)[node] / step, rate)
    added_spread = np.where(periodic, (own.cover_variance - own.lead_variance)[node] / step, spread)
    days = own.lead_time_days[node] + early + mean / rate
    total = own.lead_mean[node] + added * early + mean
    total_spread = own.lead_variance[node] + added_spread * early + np.maximum(variance, 0)
    # Variance beyond that of as many days of demand is that of a varying lead time.
    steady = np.minimum(total_spread, spread * total / rate)
    some, length = days > 0, np.maximum(days, 1e-300)
    lead_rate = np.where(some, total / length, rate)
    lead_spread = np.where(some, steady / length, spread)
    interval = np.maximum(days + late - early, 1e-300)
    return Horizons(
        lead_time_days=days,
        lead_time_sd_days=np.sqrt(total_spread - steady) / lead_rate,
        review_days=late - early,
        lead_rate=lead_rate,
        lead_variance_rate=lead_spread,
        cover_rate=np.where(periodic, (total + added * (late - early)) / interval, lead_rate),
        cover_variance_rate=np.where(
            periodic, (steady + added_spread * (late - early)) / interval, lead_spread
        ),
    )

"""Lots for trees of locations, such that a warehouse's lot is a whole multiple of those below it.

A location with the flow d, the lot Q, the ordering cost A and the holding cost h costs

    A d / Q + h (Q - q) / 2

a day. At a warehouse, q is the largest amount that all its shipments have in common, since its
position moves in such steps (Axsäter 2006, proposition 10.1); elsewhere q is 0. For a chain this is
the echelon cost that `serial.two_stage_batches` and `serial.roundy_batches` minimise. As in
Roundy's method, the lots of a tree are a base times powers of two. The top takes any multiple.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockplan.coordination.cycles import power_of_two, whole_multiple
from stockplan.support.arrays import Flags, Floats, Ints, sums_by

# Lots are counted in thousandths of a unit, so that packs such as 2.5 have common multiples.
_PARTS = 1000
# Bases tried in each tree. Over a range of 100 to 1 they lie 8% apart, which costs under 0.1%.
_BASES = 64
# A middle level that shares its supplier's stock wants a larger lot than it would by itself.
_STRETCHES = (1, 2, 4, 8)
# Powers of two cost at most 6% more than free lots. Much beyond that, packs do not fit each other.
MOST_EXTRA_COST = 0.10


@dataclass(frozen=True)
class LotTrees:
    """A node is one item at one location; `parent` is the node that supplies it, or -1.

    `alone` is the lot that a node would take by itself. It keeps that unless it has an `ordering`
    cost, and else takes whole packs from `least` to `most`. Only the nodes that order `in_lots` ask
    their supplier for multiples of one amount. `sells` marks those with customers of their own.
    """

    parent: Ints
    depth: Ints
    root: Ints
    rate: Floats
    ordering: Floats
    holding: Floats
    pack: Floats
    least: Floats
    most: Floats
    alone: Floats
    in_lots: Flags
    sells: Flags

    def nested(self, previous: Floats | None = None, allowance: float = 0.0) -> Floats:
        """The cheapest nested lots found, or those `alone` where a tree cannot afford to nest.

        A tree keeps its `previous` lots if they nest and cost at most the share `allowance` more.
        """
        if not self._chooses.any():
            return self.alone
        best, least = self.alone, self._cost(self.alone) * (1 + MOST_EXTRA_COST)
        for base, stretch in self._trials():
            lots = self._from(base, stretch)
            cost = np.where(self._nests(lots), self._cost(lots), np.inf)
            best, least = np.where(cost < least, lots, best), np.minimum(cost, least)
        if previous is None:
            return best
        old = np.where(self._free & (previous > 0), previous, best)
        return np.where(self._nests(old) & (self._cost(old) <= least * (1 + allowance)), old, best)

    @cached_property
    def _priced(self) -> Flags:
        return self.in_lots & (self.ordering * self.holding * self.rate > 0)

    @cached_property
    def _receives(self) -> Flags:
        return (self.parent >= 0) & (self.rate > 0)

    @cached_property
    def _chooses(self) -> Flags:
        """The warehouses whose lot is to be a multiple."""
        return self._priced & self._above(self._receives & self.in_lots)

    @cached_property
    def _bound(self) -> Flags:
        """The nodes whose lot must divide their supplier's."""
        return self._receives & self.in_lots & self._chooses[self.parent]

    @cached_property
    def _free(self) -> Flags:
        return self._chooses | (self._bound & self._priced)

    @cached_property
    def _economic(self) -> Floats:
        holding = np.where(self._priced, self.holding, 1)
        return np.sqrt(2 * self.ordering * self.rate / holding)

    def _above(self, flags: Flags) -> Flags:
        return np.bincount(self.parent[flags], minlength=self.parent.size) > 0

    def _trials(self) -> Iterator[tuple[Floats, int]]:
        """Bases from half the smallest lot of a tree to above its largest, which fit its packs."""
        size, free = self.parent.size, self._free
        low, high = np.where(free, self.alone, np.inf), np.where(free, self.alone, 0)
        np.minimum.at(low, self.root, low)
        np.maximum.at(high, self.root, high)
        low, high = (np.where(free, x[self.root], 1) for x in (low / 2, high * 2))
        packs = []
        for some in (free & self._bound, free | self._bound):
            common = np.ones(size, dtype=np.int64)
            np.lcm.at(common, self.root[some], _parts(np.where(free, self.pack, self.alone))[some])
            packs.append(np.maximum(common[self.root], 1) / _PARTS)
        for stretch in _STRETCHES if (self._chooses & self._bound).any() else _STRETCHES[:1]:
            for pack in packs[: 1 + (packs[0] != packs[1]).any()]:
                for share in np.linspace(0, 1, _BASES):
                    yield (
                        np.maximum(np.round(low * (high / low) ** share / pack), 1) * pack,
                        stretch,
                    )

    def _from(self, base: Floats, stretch: int) -> Floats:
        """From the outlets up, each free lot is the best multiple of what it must contain."""
        lots, step = self.alone.copy(), _parts(np.where(self._bound, base, self.pack))
        ideal = self._economic * np.where(self._chooses & self._bound, stretch, 1)
        for depth in range(self.depth.max(), -1, -1):
            at = np.flatnonzero(self._free & (self.depth == depth))
            unit, doubles = np.maximum(step[at], 1) / _PARTS, self._bound[at]
            fewest = np.maximum(np.ceil(self.least[at] / unit - 1e-9), 1)
            most = np.maximum(np.floor(self.most[at] / unit + 1e-9), 1)
            doubled = np.minimum(power_of_two(ideal[at] / unit), 2 ** np.floor(np.log2(most)))
            doubled = np.maximum(doubled, 2 ** np.ceil(np.log2(fewest)))
            whole = np.maximum(np.minimum(whole_multiple(ideal[at] / unit), most), fewest)
            lots[at] = np.round(np.where(doubles, doubled, whole) * unit, 9)
            below = self._bound & (self.depth == depth)
            np.lcm.at(step, self.parent[below], _parts(lots[below]))
        return lots

    def _nests(self, lots: Floats) -> Flags:
        """For each node, whether its tree's lots nest and keep their packs and limits."""
        allowed = _whole(lots / self.pack) & (lots >= self.least) & (lots <= self.most)
        wrong = (self._free & ~allowed) | (self._bound & ~_whole(lots[self.parent] / lots))
        return np.bincount(self.root[wrong], minlength=lots.size)[self.root] == 0

    def _cost(self, lots: Floats) -> Floats:
        """For each node, the daily cost of its tree's free lots."""
        common, asks = np.zeros(lots.size, dtype=np.int64), self._receives
        np.gcd.at(common, self.parent[asks], _parts(np.where(self.in_lots, lots, 1))[asks])
        common = np.gcd(np.gcd(common, self.sells * _PARTS), _parts(lots)) * self._chooses
        cost = self.ordering * self.rate / lots + self.holding * (lots - common / _PARTS) / 2
        return sums_by(self.root, np.where(self._free, cost, 0), lots.size)[self.root]


def _parts(units: Floats) -> Ints:
    return np.clip(np.round(units * _PARTS), 1, 2.0**62).astype(np.int64)


def _whole(ratio: Floats) -> Flags:
    return (np.abs(ratio - np.round(ratio)) < 1e-7) & (ratio > 0.5)

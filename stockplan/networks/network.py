"""The locations of any number of items, each item a tree, as flat arrays."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from stockplan.policies.horizons import Horizons
from stockplan.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Network:
    """A node is one item at one location. `parent` is the node that supplies it, or -1.

    `demand` is that of a node's own customers, with its transport time and review. A node orders
    lots of `quantity`; 0 is base stock in any fraction. `family` is its demand's distribution.
    `shared_error` is the correlation of that demand with other locations' of the item.
    An outlet under `min_max` orders up to its level plus `quantity`. In the trees marked
    `fair_share`, a shortage is rationed by need, in each receiver's `pack`.
    Where customers do not wait, `sold` is the share of their demand that is expected to be served.
    """

    parent: Ints
    demand: Horizons
    quantity: Floats
    family: Ints
    shared_error: Floats | None = None
    min_max: Flags | None = None
    fair_share: Flags | None = None
    pack: Floats | None = None
    sold: Floats | None = None

    @property
    def size(self) -> int:
        return self.parent.size

    @cached_property
    def ancestors(self) -> list[Ints]:
        """Each node's parent, then its grandparent, and so on; -1 where there is none."""
        found: list[Ints] = []
        above = self.parent
        while (above >= 0).any():
            if len(found) >= self.size:
                raise ValueError("the locations supply each other in a circle.")
            found.append(above)
            above = np.where(above >= 0, self.parent[above], -1)
        return found

    @cached_property
    def depth(self) -> Ints:
        depth = np.zeros(self.size, dtype=np.int64)
        for above in self.ancestors:
            depth += above >= 0
        return depth

    @cached_property
    def root(self) -> Ints:
        """The top of each node's tree."""
        root = np.arange(self.size)
        for above in self.ancestors:
            root = np.where(above >= 0, above, root)
        return root

    @cached_property
    def supplies(self) -> Flags:
        """Whether a node is a warehouse: one that supplies others."""
        return np.bincount(self.parent + 1, minlength=self.size + 1)[1:] > 0

    @cached_property
    def tops_up(self) -> Flags:
        """Whether a node orders under min/max."""
        return np.zeros(self.size, dtype=bool) if self.min_max is None else self.min_max

    @cached_property
    def rations(self) -> Flags:
        """Whether a node's tree has a warehouse that gives fair shares."""
        return self.in_tree(self.supplies & (False if self.fair_share is None else self.fair_share))

    @cached_property
    def retail(self) -> Flags:
        """Whether a node's tree has min/max, fair shares or lost sales, which only replays know."""
        return self.in_tree(self.tops_up) | self.rations | (self.sold is not None)

    def as_sold(self) -> "Network":
        """The network as its warehouses see it: demand that is lost is never ordered."""
        if self.sold is None:
            return self
        rates = ("lead_rate", "lead_variance_rate", "cover_rate", "cover_variance_rate")
        thinned = {name: getattr(self.demand, name) * self.sold for name in rates}
        return replace(self, demand=replace(self.demand, **thinned), sold=None)

    @cached_property
    def rate(self) -> Floats:
        """Mean daily demand that flows through a node."""
        return self.with_descendants(self.demand.cover_rate)

    @cached_property
    def variance_rate(self) -> Floats:
        """The daily variance of that demand, before it is bunched into lots."""
        return self.with_descendants(self.demand.cover_variance_rate)

    def with_descendants(self, values: Floats | Flags) -> Floats:
        """Each node's value plus those of all the nodes below it."""
        total = values.astype(np.float64)
        for above in self.ancestors:
            total += np.bincount(above + 1, values, self.size + 1)[1:]
        return total

    def in_tree(self, flags: Flags) -> Flags:
        """Whether any node of each node's tree is marked."""
        return (self.with_descendants(flags) > 0)[self.root]

    def take(self, nodes: Ints) -> "Network":
        """The network of these nodes in this order. They must be whole trees."""
        place = np.full(self.size + 1, -1)
        place[nodes] = np.arange(nodes.size)
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        taken = {name: values.take(nodes) for name, values in given.items() if values is not None}
        taken["parent"] = place[taken["parent"]]
        return Network(**taken)

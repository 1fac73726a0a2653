"""The policy and the order quantity of each location in a network."""

from dataclasses import replace

import numpy as np
import polars as pl

from stockplan.allocation.steady import ALLOWANCE
from stockplan.coordination.nested import LotTrees
from stockplan.models.base import Group
from stockplan.models.shared import demand as demand_of
from stockplan.models.shared.limits import least_order, longest_lot
from stockplan.models.shared.packs import as_ordered
from stockplan.networks.network import Network
from stockplan.schema.settings import DAYS_PER_YEAR
from stockplan.settings.rationing import gives_fair_shares
from stockplan.support.arrays import Floats, Ints, column


def with_policies(group: Group, parent: Ints) -> Group:
    """The group with the column `fair_share`, and with the policies that are planned.

    Min/max is for outlets whose packs need no rounding. The others that ask for it get lots.
    """
    fair_share = gives_fair_shares(group.settings)
    group = replace(group, items=group.items.with_columns(fair_share=fair_share))
    asked = group.items["policy"] == "min_max"
    if not asked.any():
        return group
    supplies = pl.Series(np.isin(np.arange(parent.size), parent))
    policy = (
        pl.when(asked & supplies)
        .then(pl.lit("lots"))
        .when(asked)
        .then(as_ordered(group).items["policy"])
        .otherwise("policy")
    )
    return replace(group, items=group.items.with_columns(policy=policy))


def network_lots(items: pl.DataFrame, network: Network) -> Floats:
    """Each lot, or distance from minimum to maximum, sized for all that flows through its node."""
    items = items.with_columns(cover_rate=network.rate)
    base_stock = (items["policy"] == "base_stock").to_numpy()
    trees = LotTrees(
        network.parent,
        network.depth,
        network.root,
        network.rate,
        ordering=np.nan_to_num(column(items, "ordering_cost")),
        holding=column(items, "unit_cost") * column(items, "holding_rate") / DAYS_PER_YEAR,
        pack=column(items, "lot_size"),
        least=least_order(items),
        most=longest_lot(items),
        alone=np.where(base_stock, 1, demand_of.lots(items)),
        in_lots=(items["policy"] == "lots").to_numpy(),
        sells=network.demand.cover_rate > 0,
    )
    previous = column(items, "previous_lot") if "previous_lot" in items else None
    return trees.nested(previous, ALLOWANCE)

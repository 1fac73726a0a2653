"""Replay the locations of a network together, so that a warehouse's shortages reach its outlets."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from stockplan.backtesting.window import Window
from stockplan.settings.rationing import gives_fair_shares
from stockplan.simulation import Levels, Replay
from stockplan.simulation.network import FairShare, simulate_network
from stockplan.support.arrays import Flags, Floats, column


def replay_trees(
    window: Window, levels: Levels, daily: tuple[Floats, Floats], networked: Flags, replay: Replay
) -> None:
    """Put each tree's results into `replay`. Times are those of the last plan, in whole steps.

    `daily` has the mean and deviation of a day's demand in each plan, which decide the fair shares.
    """
    point, lot, up_to, lead_time, review = (
        np.asarray(getattr(levels, name))
        for name in ("reorder_point", "order_quantity", "order_up_to", "lead_time", "review")
    )
    in_force = np.searchsorted(window.changes, np.arange(window.demand.shape[1]), "right") - 1
    planned = ~np.isnan(point)
    base_stock = (window.items["policy"] == "base_stock").to_numpy()[:, None]
    min_max = up_to - point > base_stock
    lot = np.where(min_max, up_to - point, np.where(np.isnan(up_to) & planned, lot, 0))
    point = np.nan_to_num(np.where(np.isnan(up_to) | min_max, point, up_to))
    mean, sd = map(np.nan_to_num, daily)
    pack = column(window.items, "lot_size")

    def steps(times: Floats, usual: pl.Series) -> Floats:
        exact: Floats = np.where(planned[:, -1], times[:, -1], usual / window.step_days)
        return exact.round()

    lead_time = steps(lead_time, window.items["lead_time_days"])
    review = np.maximum(steps(review, window.items["review_days"]), 1)
    for settings, fair, rows, places, suppliers in _trees(window, networked):
        order, parent = _top_down(places, suppliers)
        at = np.array(rows)[order]
        flow, variance = mean[at], sd[at] ** 2
        for node in np.flatnonzero(np.array(parent) >= 0)[::-1]:
            flow[parent[node]] += flow[node]
            variance[parent[node]] += variance[node]
        days = (lead_time[at] + review[at])[:, None] * window.step_days
        cover = (flow * days)[:, in_force], np.sqrt(variance * days)[:, in_force]
        run = simulate_network(
            np.nan_to_num(window.demand[at]) * planned[at][:, in_force],
            parent=parent,
            reorder_point=point[at][:, in_force],
            order_quantity=lot[at][:, in_force],
            lead_time=lead_time[at],
            review=review[at],
            min_max=min_max[at][:, in_force],
            lost_sales=settings["lost_sales"],
            fair_share=FairShare(pack[at], *cover) if fair else None,
        )
        replay.served[at], replay.on_hand[at], replay.orders[at] = (
            run.served,
            run.on_hand,
            run.orders,
        )


def _trees(window: Window, networked: Flags) -> Iterator[tuple[Any, ...]]:
    """Each item's group settings, whether it gets fair shares, rows, locations and suppliers."""
    linked = window.items.with_row_index("row").filter(networked)
    for items in linked.partition_by("group"):
        settings = window.settings.for_group(items["group"][0])
        trees = items.with_columns(fair=gives_fair_shares(settings)).group_by("item")
        for _, *tree in trees.agg(pl.first("fair"), "row", "location", "supplied_by").rows():
            yield settings, *tree


def _top_down(places: list[str], suppliers: list[str | None]) -> tuple[list[int], list[int]]:
    order = [index for index, supplier in enumerate(suppliers) if supplier is None]
    parent = [-1] * len(order)
    for position, above in enumerate(order):
        below = [i for i, name in enumerate(suppliers) if name and name == places[above]]
        order += below
        parent += [position] * len(below)
    return order, parent

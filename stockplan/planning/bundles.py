"""Which groups are solved together, as a bundle."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from stockplan.allocation.optimal import SMALL_GROUP
from stockplan.models.base import Group
from stockplan.models.registry import model_of
from stockplan.planning.state import Forecast
from stockplan.schema.settings import GROUP_SETTINGS
from stockplan.settings.objectives import objective_of

col = pl.col
# Fewer groups than this are solved one by one in less time than a bundle's kernels take to load.
FEWEST_GROUPS = 30
# A bundle of about this many items is one task for a worker, and its points take under 200 MB.
_MOST_ITEMS = 30_000


def bundles(forecast: Forecast, items: pl.DataFrame) -> tuple[list[Group], pl.DataFrame]:
    """The bundles among the `items`, and the items that are in none."""
    if items["group"].n_unique() < FEWEST_GROUPS:
        return [], items
    settings, kinds = forecast.settings, {}
    for name in ("", *settings.groups):
        own = settings.for_group(name)
        plain = own["allocation"] == "optimal" and objective_of(own) == "target_fill_rate"
        if plain and own["whole_units"] and model_of(own["model"]).takes_bundles:
            kinds[name] = repr([own[setting.name] for setting in GROUP_SETTINGS])
    section = pl.when(col("group").is_in(list(settings.groups))).then("group").otherwise(pl.lit(""))
    kind = section.replace_strict(kinds, default=None, return_dtype=pl.String)
    special = pl.any_horizontal(col("pinned", "own_objective", "^current_.*$").is_not_null())
    selling = (col("cover_rate") > 0) & ~col("discontinued")
    groups = items.group_by("group").agg(size=pl.len(), fits=selling.any() & ~special.any())
    groups = groups.filter("fits", col("size") <= SMALL_GROUP).with_columns(kind=kind).drop_nulls()
    groups = groups.filter(pl.len().over("kind") >= FEWEST_GROUPS).sort("group")
    groups = groups.with_columns(part=(col("size").cum_sum().over("kind") - 1) // (_MOST_ITEMS + 1))
    places = (
        items.select("group").with_row_index("place").join(groups, "group").sort("group", "place")
    )
    found = []
    for part in places.partition_by("kind", "part"):
        name = part["group"][0]
        found.append(bundle_of(Group(name, settings.for_group(name), items[part["place"]])))
    return found, items.join(groups, "group", "anti", maintain_order="left")


def bundle_of(group: Group) -> Group:
    """The group as a bundle. Its items are in order of the groups that they are really in."""
    items = group.items
    starts = np.append(0, np.cumsum(items["group"].rle().struct.field("len").to_numpy()))
    return Group(group.name, group.settings, items, starts=starts.astype(np.int64))


def members(group: Group, names: pl.Series) -> Iterator[Group]:
    """Those of these groups that are in the bundle, or the group itself if it is one of them."""
    if group.starts is None:
        yield from [group] * (group.name in names)
        return
    for items in group.items.filter(col("group").is_in(names.implode())).partition_by("group"):
        own = {"target_fill_rate": items["target_fill_rate"][0]}
        yield Group(items["group"][0], group.settings | own, items)


def group_count(group: Group) -> int:
    return 1 if group.starts is None else group.starts.size - 1

"""The demand that a model plans for: its moments, its law and the order quantity."""

from dataclasses import fields, replace

import numpy as np
import polars as pl

from stockplan.arrays import Flags, Floats, Ints, column
from stockplan.distributions.choice import LOW_BY_CHANCE, POISSON_BAND, choose_law
from stockplan.distributions.laws import GAMMA, NAMES, NEGATIVE_BINOMIAL, POISSON
from stockplan.lot_sizing import economic_order_quantity, order_quantity
from stockplan.policies.horizons import Horizons
from stockplan.settings.definitions import DAYS_PER_YEAR


def horizons(items: pl.DataFrame) -> Horizons:
    demand = Horizons(*(column(items, field.name) for field in fields(Horizons)))
    # Demand that starts only after the lead time still needs a rate to scale by.
    return replace(demand, lead_rate=np.maximum(demand.lead_rate, 1e-9 * demand.cover_rate))


def lots(items: pl.DataFrame) -> Floats:
    """The order quantity: whole packs, at least the minimum, economic if orders cost money."""
    holding = column(items, "unit_cost") * column(items, "holding_rate") / DAYS_PER_YEAR
    ordering = np.where(holding > 0, np.nan_to_num(column(items, "ordering_cost")), 0)
    rate = column(items, "cover_rate")
    economic = economic_order_quantity(rate, ordering, np.where(holding > 0, holding, 1))
    return order_quantity(column(items, "lot_size"), column(items, "min_order"), economic)


def fractional(items: pl.DataFrame) -> Flags:
    """Whether the history behind the forecast holds fractions of a unit."""
    return items["fractional"].to_numpy() & items["demand_per_day"].is_null().to_numpy()


def laws(items: pl.DataFrame, demand: Horizons, quantity: Floats) -> Ints:
    """The law for each item. A discrete one is possible only with a whole order quantity."""
    has_mean, has_sd = (
        ~np.isnan(column(items, n)) for n in ("demand_per_day", "demand_sd_per_day")
    )
    steady = demand.timing_variance == 0
    dispersion = np.divide(
        np.where(steady, demand.cover_variance_rate, demand.cover_variance),
        np.where(steady, demand.cover_rate, demand.cover_mean),
        out=np.ones(items.height),
        where=demand.cover_rate > 0,
    )
    sporadic = items["pattern"].is_in(["intermittent", "lumpy"]).to_numpy()
    lowest = np.where(has_sd, POISSON_BAND[0], np.where(sporadic, 0, LOW_BY_CHANCE))
    law = choose_law(demand.cover_mean, dispersion, ~fractional(items), lowest)
    law = np.where(has_mean & ~has_sd & steady, POISSON, law)
    asked = items["distribution"].to_numpy()
    for code, name in enumerate(NAMES):
        law[asked == name] = code
    return np.where((law <= NEGATIVE_BINOMIAL) & (quantity % 1 != 0), GAMMA, law)


def variance_rate_used(law: Ints, demand: Horizons) -> Floats:
    """The daily variance behind the levels: a discrete law cannot have less than its mean."""
    variance = np.where(law == POISSON, 0, demand.cover_variance_rate)
    return np.where(law <= NEGATIVE_BINOMIAL, np.maximum(variance, demand.cover_rate), variance)

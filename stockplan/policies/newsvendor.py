"""One order for one selling period (Axsäter 2006, section 5.13)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stockplan.arrays import Floats, floats
from stockplan.distributions.laws import NEGATIVE_BINOMIAL
from stockplan.distributions.loss_functions import coded_losses, law_codes
from stockplan.lot_sizing.arguments import above_zero, at_least_zero

_HALVINGS = 80


class SingleOrder(NamedTuple):
    """The best quantity, the expected cost of too much and too little, and the units short."""

    order_quantity: Floats
    cost: Floats
    shortage: Floats


def newsvendor(
    *,
    demand_mean: ArrayLike,
    demand_sd: ArrayLike = 0,
    overage_cost: ArrayLike,
    underage_cost: ArrayLike,
    distribution: ArrayLike = "normal",
) -> SingleOrder:
    """The least S >= 0 with P(demand <= S) >= c_u / (c_u + c_o), equation 5.91.

    `overage_cost` (c_o) is lost on each unit left over and `underage_cost` (c_u) on each unit
    short. Discrete laws give a whole S; Poisson ignores `demand_sd`.
    """
    codes, mean, sd, overage, underage = floats(
        law_codes(distribution), demand_mean, demand_sd, overage_cost, underage_cost
    )
    at_least_zero(demand_mean=mean, demand_sd=sd)
    above_zero(overage_cost=overage, underage_cost=underage)
    law, whole = codes.astype(np.int64), codes <= NEGATIVE_BINOMIAL
    ratio = underage / (underage + overage)
    # Cantelli's inequality bounds the quantile of any law.
    high = np.ceil(mean + np.maximum(sd, np.sqrt(mean) * whole) * np.sqrt(underage / overage))
    low = -1.0 * whole
    for _ in range(_HALVINGS):
        middle = np.where(whole, np.ceil((low + high) / 2), (low + high) / 2)
        enough = coded_losses(law, mean, sd**2, middle).probability >= ratio
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    high = np.where(coded_losses(law, mean, sd**2, 0).probability >= ratio, 0, high)
    shortage = coded_losses(law, mean, sd**2, high).first
    return SingleOrder(high, overage * (high - mean + shortage) + underage * shortage, shortage)

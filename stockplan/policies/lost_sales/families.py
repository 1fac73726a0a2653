"""Demand over one part of a review, as compiled tables for the chain and the simulation."""

import math

import numpy as np

from stockplan.support.arrays import Floats
from stockplan.support.compiled import inner

NAMES = ("poisson", "negative_binomial", "compound_poisson", "gamma")
POISSON, NEGATIVE_BINOMIAL, COMPOUND_POISSON, GAMMA = range(4)
# Discrete demand that spans more units than this is drawn from a gamma of the same moments.
_WIDEST = 8192
_CELLS = 384


@inner
def probabilities(family: float, mean: float, dispersion: float, out: Floats) -> None:
    """Fill `out` with P(D = 0), P(D = 1) and so on."""
    size = (1 + dispersion) / 2
    more, ratio = 1 - 1 / (size if family == COMPOUND_POISSON else dispersion), np.inf
    log = -mean / size
    if family != COMPOUND_POISSON and dispersion > 1 + 1e-9:
        log = -mean / (dispersion - 1) * math.log(dispersion)
    for units in range(out.size):
        out[units] = math.exp(log)
        if family == COMPOUND_POISSON and mean > 0:
            ratio = (mean / size**2 + 2 * more * units - more**2 * (units - 1) / ratio) / (
                units + 1
            )
        else:
            ratio = (mean / dispersion + more * units) / (units + 1)
        log += math.log(ratio)


@inner
def cells(family: float, mean: float, dispersion: float) -> Floats:
    """Demand as cells of even density. Rows: lowest value, width, cumulative probability."""
    upper_quantile = mean + 7 * math.sqrt(mean * dispersion) + 16 * dispersion
    if mean == 0 or (family != GAMMA and upper_quantile < _WIDEST):
        table = np.zeros((3, int(upper_quantile) + 1 if mean else 1))
        probabilities(family, mean, max(dispersion, 1.0), table[2])
        for units in range(1, table.shape[1]):
            table[0, units] = units
            table[2, units] += table[2, units - 1]
        return table

    # The gamma density, integrated over the logarithm of demand relative to its mean.
    shape, table = mean / dispersion, np.zeros((3, _CELLS + 1))
    low, below = 1 - 6 / math.sqrt(shape), 0.0
    if shape < 64:
        scaled = max(math.exp((math.lgamma(shape + 1) - 20) / shape), 1e-5)
        low, below = scaled / shape, math.exp(shape * math.log(scaled) - math.lgamma(shape + 1))
    step, total = math.log(upper_quantile / mean / low) / _CELLS, 0.0
    table[0, 1], growth, start = mean * low, math.expm1(step), math.log(low)
    excess = math.expm1(start + step / 2)  # of the cell's middle over the mean, as a share
    for cell in range(1, _CELLS + 1):
        total += math.exp(shape * (start + (cell - 0.5) * step - excess))
        excess += (1 + excess) * growth
        table[0, cell] += table[0, cell - 1] + table[1, cell - 1]
        table[1, cell], table[2, cell] = table[0, cell] * growth, total
    for cell in range(_CELLS + 1):
        table[2, cell] = below + (1 - below) * table[2, cell] / total
    return table


@inner
def quantiles(table: Floats, shift: float, out: Floats) -> None:
    """Fill `out` with the quantiles at (k + `shift`) / its size."""
    done, before, size = 0, 0.0, out.size
    for cell in range(table.shape[1]):
        reached = table[2, cell] * size
        stop = size if cell == table.shape[1] - 1 else min(math.ceil(reached - shift), size)
        if stop > done:
            slope = table[1, cell] / max(reached - before, 1e-9)
            value = table[0, cell] + (shift - before) * slope
            for rank in range(done, stop):
                out[np.uint64(rank)] = value + rank * slope
            done = stop
        if done == size:
            break
        before = reached

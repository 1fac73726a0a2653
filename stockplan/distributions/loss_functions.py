"""Loss functions for arrays of levels. The notation is that of `stockplan.distributions.laws`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stockplan.arrays import Floats, Ints, floats
from stockplan.compiled import kernel, on_all_cores
from stockplan.distributions.laws import NAMES, NEGATIVE_BINOMIAL, near_side, variance_of
from stockplan.errors import InputError


class Losses(NamedTuple):
    """n1(x), n2(x) and P(D <= x)."""

    first: Floats
    second: Floats
    probability: Floats


def law_codes(distribution: ArrayLike) -> Ints:
    """The kernels' numbers for distribution names."""
    names = np.atleast_1d(np.asarray(distribution))
    codes = np.full(names.shape, -1, dtype=np.int64)
    for code, name in enumerate(NAMES):
        codes[names == name] = code
    if (codes < 0).any():
        raise InputError(f"distribution '{names[codes < 0][0]}' is not one of {', '.join(NAMES)}.")
    return codes


def losses(distribution: ArrayLike, mean: ArrayLike, sd: ArrayLike, level: ArrayLike) -> Losses:
    """The losses at `level` (x) of demand with this `mean` and standard deviation `sd`.

    Poisson ignores `sd`, and a negative binomial with less variance than mean is Poisson.
    """
    return coded_losses(law_codes(distribution), mean, np.square(sd), level)


def coded_losses(law: Ints, mean: ArrayLike, variance: ArrayLike, level: ArrayLike) -> Losses:
    """`losses` for law numbers and a variance."""
    codes, means, variances, levels = floats(law, mean, variance, level)
    if (levels != np.floor(levels))[codes <= NEGATIVE_BINOMIAL].any():
        raise InputError("a discrete distribution needs whole levels.")
    out = np.empty((3, levels.size))
    on_all_cores(_losses, levels.size, codes.astype(np.int64), means, variances, levels, out)
    return Losses(*out)


@kernel
def _losses(
    first: int, stop: int, law: Ints, mean: Floats, variance: Floats, level: Floats, out: Floats
) -> None:
    for i in range(first, stop):
        actual = variance_of(law[i], mean[i], variance[i])
        n1, n2, out[2, i] = near_side(law[i], mean[i], actual, level[i])
        u = mean[i] - level[i]
        if u > 0.0:
            n1 += u
            n2 = 0.5 * (actual + u * u - (u if law[i] <= NEGATIVE_BINOMIAL else 0.0)) - n2
        out[0, i], out[1, i] = n1, n2

"""Share a warehouse's stock among transfers that ask for more than it has.

Each pack goes to the location whose chance of running out is then highest, with demand taken as
normal. So the locations end as near to one safety factor, (position - mean) / sd, as their packs
and their orders allow: the equal-fractile rule (Axsäter 2006, section 10.1.2).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from stockplan.errors import InputError
from stockplan.support.arrays import Floats, Ints, floats
from stockplan.support.compiled import inner, kernel

# Quantities that differ by less than this are equal but for rounding.
_CLOSE = 1e-9
# Goods without a pack go in parts of this share of the stock, too small to show in any order.
_FINEST = 2.0**-36
# Certain demand gets this deviation, which ranks it before or after all demand that varies.
_LEAST_SD = 1e-7
# Enough to narrow any range of safety factors down to rounding.
_HALVINGS = 120


def fair_shares(
    available: ArrayLike,
    owner: ArrayLike,
    wanted: ArrayLike,
    pack: ArrayLike,
    position: ArrayLike,
    mean: ArrayLike,
    sd: ArrayLike,
) -> Floats:
    """The units to send now for each transfer.

    A pack that no longer fits is passed over for those that do. Once no whole pack fits, the rest
    goes loose to the location that needs it most, so a warehouse that is short keeps nothing.

    Args:
        available: the stock of each warehouse. All other arguments have a value for each transfer.
        owner: the index in `available` of the warehouse that sends it.
        wanted: the units that it asks for.
        pack: the units that travel together; 0 or NaN for any fraction.
        position: the receiver's inventory position without this transfer.
        mean: the receiver's demand over its lead time plus review.
        sd: the standard deviation of that demand.

    >>> fair_shares([30], [0, 0], wanted=40, pack=10, position=[0, 15], mean=20, sd=5)
    array([20., 10.])
    """
    stock = np.maximum(np.nan_to_num(floats(available)[0]), 0)
    index, *columns = map(np.nan_to_num, floats(owner, wanted, pack, position, mean, sd))
    if ((index < 0) | (index >= stock.size) | (index % 1 != 0)).any():
        raise InputError("each owner must be an index into available.")
    source, sent = index.astype(np.int64), np.maximum(columns[0], 0)
    short = np.bincount(source, sent, stock.size) > stock + _CLOSE
    rows = np.flatnonzero(short[source])
    if rows.size:
        rows = rows[np.argsort(source[rows], kind="stable")]
        edges = np.append(np.flatnonzero(np.diff(source[rows], prepend=-1)), rows.size)
        pack, position, mean, sd = (values[rows] for values in columns[1:])
        shares = np.zeros(rows.size)
        _ration_each(stock[short], edges, sent[rows], pack, position - mean, sd, shares)
        sent[rows] = shares
    return sent


@kernel
def _ration_each(
    stock: Floats,
    edges: Ints,
    wanted: Floats,
    pack: Floats,
    surplus: Floats,
    sd: Floats,
    sent: Floats,
) -> None:
    for at in range(stock.size):
        ration(stock[at], edges[at], edges[at + 1], wanted, pack, surplus, sd, sent)


@inner
def ration(
    stock: float,
    first: int,
    stop: int,
    wanted: Floats,
    pack: Floats,
    surplus: Floats,
    sd: Floats,
    sent: Floats,
) -> None:
    """Share one warehouse's `stock` among the transfers from `first` to `stop`, into `sent`.

    `surplus` is position less mean demand. Single packs alternate with leaps: a bisection finds a
    safety factor that the stock can bring all locations to, so the time hardly grows with it.
    """
    for i in range(first, stop):
        sent[i] = 0.0
    left, finest, singles = stock, stock * _FINEST, 0
    while left > _CLOSE:
        best, neediest, low, least, high = -1, -1, np.inf, np.inf, -np.inf
        for i in range(first, stop):
            if wanted[i] - sent[i] > _CLOSE:
                factor = _factor(surplus[i] + sent[i], sd[i])
                if factor < least:
                    neediest, least = i, factor
                if min(pack[i], wanted[i] - sent[i]) <= left + _CLOSE:
                    high = max(high, _factor(surplus[i] + wanted[i], sd[i]))
                    if factor < low:
                        best, low = i, factor
        if best < 0:
            if neediest >= 0:
                sent[neediest] += left
            return
        if singles <= stop - first:
            amount = min(max(pack[best], finest), wanted[best] - sent[best], left)
            sent[best], left, singles = sent[best] + amount, left - amount, singles + 1
            continue
        singles, reached, beyond, last = 0, 0.0, np.inf, False
        for halving in range(_HALVINGS + 1):
            last = halving == _HALVINGS or beyond - reached <= stop - first
            factor, total, packs = low if last else (low + high) / 2, 0.0, 0.0
            for i in range(first, stop):
                size, rest = max(pack[i], finest), wanted[i] - sent[i]
                gap = (factor - _factor(surplus[i] + sent[i], sd[i])) * max(sd[i], _LEAST_SD)
                if gap > 0.0 and min(pack[i], rest) <= left + _CLOSE:
                    amount = min(math.ceil(min(gap, rest) / size) * size, rest)
                    total, packs = total + amount, packs + amount / size
                    if last:
                        sent[i] += amount
            if last:
                left -= total
                break
            if total <= left:
                low, reached = factor, packs
            else:
                high, beyond = factor, packs


@inner
def _factor(surplus: float, sd: float) -> float:
    """Certain demand that is just covered cannot run out, so it counts as far above its mean."""
    return surplus / sd if sd > _LEAST_SD else surplus / _LEAST_SD + 100.0

"""Seeded simulation of one lost-sales item, run until its fill rate is precise enough.

`_LANES` copies of the item advance side by side, so that the processor takes several at a stroke.
Each block of reviews draws every quantile of demand once. That removes most of the noise of lumpy
demand. The quantiles lie shuffled in a pool, with a row for each step. A block takes the rows in an
order of its own and starts each at a random place, so a step reads its demands side by side, and
one pool serves many blocks. The lanes hold single precision, so that twice as many go at a stroke.

An item's levels share their shuffles, so that they differ smoothly. Items with different demand
start at different ones, so that a group's errors cancel.

With a varying lead time, orders are placed lane by lane, and a review may take several steps.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stockplan.policies.delays import DELAYS, delays, parts_of_review
from stockplan.policies.lost_sales.chain import CAP, LOT, POINT, UP_TO, highest_position
from stockplan.policies.lost_sales.families import GAMMA, NEGATIVE_BINOMIAL, cells, quantiles
from stockplan.support.arrays import Floats, Ints
from stockplan.support.compiled import inner, kernel

# An item's row: its family, demand per review, variance over mean, the lead time in whole
# reviews and the share of one, its deviation in reviews, and whether orders may overtake.
FAMILY, MEAN, DISPERSION, SLOTS, SHARE, DEVIATION, OVERTAKE = range(7)
_LANES, _STEPS = 64, 64
_BLOCK = _LANES * _STEPS
_SHUFFLES, _MOST_BLOCKS, _SEED = 1021, 4000, 2009
_GOLDEN = (5**0.5 - 1) / 2
# A pool is replaced before the noise of its own quantiles reaches this share of the error allowed,
# and after so many blocks, when a new one adds little to their cost.
_POOL_NOISE, _POOL_LIFE = 1 / 3, 64
# Where in its stratum each quantile of the first pool lies: here exponential demand keeps its mean.
_MIDDLE = 0.533
# The fewest blocks for a rough and for a precise result. Few can agree by chance, so their variance
# is taken on the high side, as if half of these were missing.
_FEWEST_ROUGH, _FEWEST, _ROUGH_PRECISION = 4, 14, 1e-3
# Rounding within a block moves a position by less than this share of the highest one. So much above
# the reorder point still counts as at it.
_ROUNDING = 2e-6
# Steady demand can take the position just to the reorder point, where any wobble decides whether
# an order comes a review later. So demand of the highest position varies by far more than rounding.
_STEADIEST = (50 * _ROUNDING) ** 2
_STOCK, _POSITION, _LOST, _AREA = range(0, 4 * _LANES, _LANES)

Singles = NDArray[np.float32]
Ranks = NDArray[np.uint16]
_ZERO, _ONE, _NEVER = np.float32(0), np.float32(1), np.float32(-np.inf)
# The lanes' terms: the rule, then half of each share of a step, one over the size of a sale, and
# whether an order arrives in the step that places it.
_EARLY, _LATE, _PER_SALE, _AT_ONCE = range(CAP + 1, CAP + 5)


@cache
def shuffles() -> tuple[Ranks, Ranks]:
    """Orders of a block's quantiles; and by block, step and pool, where to read in the pool."""
    random = np.random.default_rng(_SEED)
    ranks = np.tile(np.arange(_BLOCK, dtype=np.uint16), (_SHUFFLES, 1))
    rows = np.tile(np.arange(_STEPS, dtype=np.uint16), (_MOST_BLOCKS, 2, 1)).transpose(0, 2, 1)
    places = random.integers(_LANES, size=rows.shape, dtype=np.uint16)
    deals = random.permuted(rows, axis=1) * (2 * _LANES) + places
    return random.permuted(ranks, axis=1), np.ascontiguousarray(deals)


@inner
def _fill(pool: Singles, table: Floats, shift: float, ranks: Ranks) -> None:
    """Each row is there twice, so that it can be read from any place."""
    values = np.zeros(_BLOCK)
    quantiles(table, shift % 1.0, values)
    for step in range(_STEPS):
        row = pool[2 * step * _LANES :]
        for lane in range(_LANES):
            row[lane] = values[ranks[np.uint64(step * _LANES + lane)]]
        for lane in range(_LANES):
            row[_LANES + lane] = row[lane]


@inner
def _order(position: Any, point: Any, lot: Any, up_to: Any, cap: Any) -> Any:
    lots = (np.floor((point - position) * (_ONE / lot)) + _ONE) * lot
    order = lots if np.isnan(up_to) else up_to - position
    order = order if order < cap else cap
    return order if position <= point else _ZERO


@inner
def _steps(
    lanes: Singles,
    terms: Singles,
    ordering: bool,
    early: Singles,
    late: Singles,
    deal: Ranks,
    due: Singles,
    slot: int,
) -> int:
    """A step in every lane for each row of `deal`: `early` demand, a delivery, and `late` demand.

    The new orders take the place of those that were `due`, a ring that is entered at `slot`. Gives
    the next slot. Stock x that meets a demand d above it has the mean x (x + u) / (2 (d + u)),
    where u is the size of a sale. That is exact for Poisson demand. An infinite u gives the
    thesis's trapezoid.
    """
    point = terms[POINT] if ordering else _NEVER
    lot, up_to, cap = terms[LOT], terms[UP_TO], terms[CAP]
    before, after, per_sale = terms[_EARLY], terms[_LATE], terms[_PER_SALE]
    at_once = terms[_AT_ONCE] > 0
    for step in range(deal.shape[0]):
        at_early, at_late = deal[step, 0], deal[step, 1]
        for lane in range(_LANES):
            stock, position = lanes[_STOCK + lane], lanes[_POSITION + lane]
            first, second = early[np.uint64(at_early + lane)], late[np.uint64(at_late + lane)]
            one, other = first * per_sale + _ONE, second * per_sale + _ONE
            order = _order(position, point, lot, up_to, cap)
            sold = first if first < stock else stock
            left = stock - sold
            area = before * (stock + left) * (sold * per_sale + _ONE) * other
            stock = left + (order if at_once else due[np.uint64(slot + lane)])
            later = second if second < stock else stock
            left = stock - later
            area += after * (stock + left) * (later * per_sale + _ONE) * one
            lanes[_STOCK + lane], due[np.uint64(slot + lane)] = left, order
            lanes[_POSITION + lane] = position + order - sold - later
            lanes[_LOST + lane] += (first - sold) + (second - later)
            lanes[_AREA + lane] += area / (one * other)
        slot = slot + _LANES if slot + _LANES < due.size else 0
    return slot


@inner
def _place(
    lanes: Singles,
    terms: Singles,
    now: int,
    lead_times: Ints,
    ranks: Ranks,
    overtake: bool,
    rounding: float,
    latest: Ints,
    open_orders: Singles,
) -> None:
    """Order in every lane. `open_orders` is a ring over the steps, and its size a power of two."""
    for lane in range(_LANES):
        order = _order(lanes[_POSITION + lane], terms[POINT], terms[LOT], terms[UP_TO], terms[CAP])
        if order > rounding:
            due = now + lead_times[ranks[lane] // (_BLOCK // DELAYS)]
            latest[lane] = due if overtake else max(due, latest[lane])
            open_orders[(latest[lane] * _LANES + lane) & (open_orders.size - 1)] += order
            lanes[_POSITION + lane] += order


@kernel
def simulate(
    begin: int,
    stop: int,
    rows: Ints,
    items: Floats,
    rules: Floats,
    shuffled: Ranks,
    deals: Ranks,
    precision: float,
    out: Floats,
) -> None:
    """Write the share of demand lost, the mean stock and that share's standard error into `out`."""
    for nth in range(begin, stop):
        row = rows[nth]
        item, rule = items[row], rules[row]
        mean, slots, top = item[MEAN], int(item[SLOTS]), highest_position(rule)
        plain, early, parts, ring = item[DEVIATION] == 0, item[SHARE], 1, slots
        lead_times = latest = np.zeros(_LANES, np.int64)
        if not plain:
            parts = parts_of_review(slots + early, item[DEVIATION], mean, item[DISPERSION])
            lead_times, early = delays((slots + early) * parts, item[DEVIATION] * parts)
            mean, slots, ring = mean / parts, lead_times[DELAYS * 9 // 10], 1
            while ring <= lead_times[-1] + 1:
                ring *= 2
        dispersion = max(item[DISPERSION], _STEADIEST * max(top, mean))
        before = cells(item[FAMILY], mean * early, dispersion)
        after = cells(item[FAMILY], mean * (1 - early), dispersion)
        lanes, terms = np.zeros(4 * _LANES, np.float32), np.zeros(_AT_ONCE + 1, np.float32)
        first, second = np.zeros(2 * _BLOCK, np.float32), np.zeros(2 * _BLOCK, np.float32)
        open_orders, span = np.zeros(max(ring, 1) * _LANES, np.float32), top - rule[POINT]
        rounding, overtake = _ROUNDING * top, item[OVERTAKE] > 0
        for term in range(CAP + 1):
            terms[term] = rule[term] + rounding * (term == POINT)
        terms[_EARLY], terms[_LATE], terms[_AT_ONCE] = early / 2, (1 - early) / 2, ring == 0
        if item[FAMILY] != NEGATIVE_BINOMIAL:
            terms[_PER_SALE] = 1 / dispersion
        # The lanes start spread over the order cycle, in whole units if those are fine enough.
        for lane in range(_LANES):
            sold = span * (lane + 0.5) / _LANES
            start = top - (sold if item[FAMILY] == GAMMA and span < _LANES else np.floor(sold))
            lanes[_STOCK + lane] = start
        memory = slots + parts + span / mean
        if rule[CAP] < np.inf:
            memory += parts * min(top / max(abs(rule[CAP] - item[MEAN]), 1e-9), 200.0)
        warm_up = int(min((2 * memory + 10 * slots) / _STEPS, _MOST_BLOCKS / 4)) + 1
        fewest = _FEWEST_ROUGH if precision > _ROUGH_PRECISION else _FEWEST
        least, missing = max(2 * warm_up, fewest), fewest // 2 + 1

        lost, squares, area, error, blocks = 0.0, 0.0, 0.0, 0.0, 0
        slot = 0 * ring  # a literal 0 would compile `_steps` twice
        # A pool's largest value is uncertain by about one sale, this share of its demand.
        noise, enough, pools, age = item[DISPERSION] / (_BLOCK * mean), precision, 0, _POOL_LIFE
        stride = _STEPS if plain else parts
        own = int(math.log(item[MEAN]) % 1.0 * _MOST_BLOCKS)
        for block in range(warm_up + _MOST_BLOCKS):
            if age == _POOL_LIFE or age * noise**2 > blocks * (_POOL_NOISE * enough) ** 2:
                ranks = shuffled[(own + 2 * pools) % _SHUFFLES]
                _fill(first, before, _MIDDLE + pools * _GOLDEN, ranks)
                ranks = shuffled[(own + 2 * pools + 1) % _SHUFFLES]
                _fill(second, after, _MIDDLE + pools * math.sqrt(2.0), ranks)
                pools, age = pools + 1, 0
            deal, draws = (
                deals[(own + block) % _MOST_BLOCKS],
                shuffled[(own - 1 - block) % _SHUFFLES],
            )
            # Positions are counted afresh, so that rounding does not add up.
            for lane in range(_LANES):
                lanes[_POSITION + lane] = lanes[_STOCK + lane]
            for place in range(ring):
                due = open_orders[place * _LANES :]
                for lane in range(_LANES):
                    lanes[_POSITION + lane] += due[lane]
            for step in range(0, _STEPS, stride):
                if not plain:
                    now, ranks = block * _STEPS + step, draws[step * _LANES :]
                    _place(
                        lanes,
                        terms,
                        now,
                        lead_times,
                        ranks,
                        overtake,
                        rounding,
                        latest,
                        open_orders,
                    )
                some = deal[step : step + stride]
                slot = _steps(lanes, terms, plain, first, second, some, open_orders, slot)
            share, held = 0.0, 0.0
            for lane in range(_LANES):
                share += lanes[_LOST + lane]
                held += lanes[_AREA + lane]
                lanes[_LOST + lane] = lanes[_AREA + lane] = 0.0
            if block < warm_up:
                continue
            share, held = share / (_BLOCK * mean), held / _BLOCK
            lost, squares, area, blocks = lost + share, squares + share**2, area + held, blocks + 1
            age += 1
            error = math.sqrt(
                max(squares - lost**2 / blocks, 0.0) / max(blocks - missing, 1) / blocks
            )
            enough = min(precision, max(100 * precision * lost / blocks, 1e-7))
            seen = blocks * _BLOCK * mean * precision > 0.5 * item[DISPERSION]
            if blocks >= least and error <= enough and seen:
                break
        out[0, row], out[1, row], out[2, row] = lost / blocks, area / blocks, error

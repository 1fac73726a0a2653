"""Three generated histories that are hard on a planner. The same seed gives the same data."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl

MONTH = 365.25 / 12


@dataclass(frozen=True)
class DataSet:
    """Period totals and items, with the last periods to score and the periods between plans."""

    demand: pl.DataFrame
    items: pl.DataFrame
    period: str
    scored: int
    every: int
    defaults: dict = field(default_factory=dict)


def spare_parts(items=3000, seed=1):
    """84 months, about one in ten with demand; heavy-tailed sizes; parts die and are launched."""
    rng, months = np.random.default_rng(seed), np.arange(84)
    each = (items, 1)
    fades_from = np.where(rng.random(each) < 0.3, rng.integers(12, 84, each), 84)
    life = 0.5 ** (np.maximum(months - fades_from, 0) / rng.uniform(1, 15, each))
    life *= months >= np.where(rng.random(each) < 0.1, rng.integers(1, 66, each), 0)
    chance = rng.beta(4, 32, each) * life * np.exp(_wander(rng, (items, 84), 0.9, 0.3))
    usual = rng.lognormal(1.1, 1.2, each)
    size = usual * rng.lognormal(0, rng.uniform(0.3, 1.1, each), (items, 84))
    size *= np.where(rng.random(size.shape) < 0.02, 1 + 3 * rng.pareto(2.5, size.shape), 1)
    pack = rng.choice([1, 2, 5, 10], each, p=[0.8, 0.08, 0.07, 0.05])
    demand = (rng.random(size.shape) < chance) * np.ceil(size / pack) * pack
    cost = np.round(rng.lognormal(3.5, 1.6, items) / usual[:, 0] ** 0.6, 2) + 0.01
    lead_time = np.minimum(np.floor(rng.gamma(1.6, 4.0, items)), 12) * MONTH
    tables = _tables(demand, date(2017, 1, 1), "1mo", unit_cost=cost, lead_time_days=lead_time)
    return DataSet(*tables, "month", scored=24, every=3)


def store_sales(stores=25, departments=60, seed=2):
    """143 weeks with a common season, holiday spikes, promotions and shifts of level."""
    rng, weeks = np.random.default_rng(seed), np.arange(143)
    items, in_year = stores * departments, (weeks + 5) % 52
    department, store = np.tile(np.arange(departments), stores), np.arange(items) // departments
    holidays = np.zeros(52)
    holidays[[46, 48, 49, 50, 51, 0, 1, 2]] = 0.45, 0.2, 0.35, 0.7, -0.1, -0.15, -0.2, -0.2
    each = (departments, 1)
    season = rng.gamma(2, 0.5, each) * holidays[in_year]
    season += rng.gamma(1.2, 0.2, each) * np.cos(2 * np.pi * (in_year / 52 - rng.random(each)))
    own_peak = np.abs((in_year - rng.integers(0, 52, each) + 26) % 52 - 26)
    season += (rng.random(each) < 0.25) * rng.uniform(0.4, 1.2, each) * np.exp(-own_peak / 1.5)
    easter = np.isin(weeks, [8, 63, 113])  # it moves from year to year
    season += (rng.random(each) < 0.15) * 0.7 * easter
    promoted = (rng.random((departments, 143)) < 0.04) * rng.gamma(3, 0.12, (departments, 143))
    shape = (items, 143)
    shifts = np.cumsum((rng.random(shape) < 0.006) * rng.normal(0, 0.3, shape), axis=1)
    log_mean = (
        rng.normal(5, 1.4, each)[department]
        + rng.normal(0, 0.5, (stores, 1))[store]
        + rng.normal(0, 0.4, (items, 1))
        + season[department] * rng.normal(1, 0.2, (items, 1))
        + promoted[department] * (rng.random(shape) < 0.8)
        + _wander(rng, (stores, 143), 0.9, 0.05)[store]
        + _wander(rng, (1, 143), 0.5, 0.03)
        + _wander(rng, shape, 0.5, 0.12)
        + shifts
    )
    demand = rng.poisson(np.exp(log_mean)).astype(float)
    cost = np.round(rng.lognormal(2, 0.8, departments), 2)[department]
    tables = _tables(demand, date(2021, 2, 1), "1w", unit_cost=cost, lead_time_days=14.0)
    return DataSet(*tables, "week", scored=52, every=4)


def factory_parts(items=2500, programmes=30, seed=3):
    """60 months in fractions. Parts follow drifting programmes, and many never move."""
    rng, months = np.random.default_rng(seed), np.arange(60)
    each = (programmes, 1)
    output = np.exp(np.cumsum(rng.normal(0, 0.09, (programmes, 60)), axis=1))
    output *= np.clip((months - rng.integers(-120, 45, each)) / 8, 0, 1)
    output *= np.clip((rng.integers(30, 180, each) - months) / 6, 0, 1)
    output *= np.where(months % 12 == 7, 0.6, 1)  # the summer shutdown
    each, shape = (items, 1), (items, 60)
    first, second = rng.integers(0, programmes, (2, items))
    mean = rng.lognormal(1.5, 2, each) * (output[first] + rng.beta(0.4, 2, each) * output[second])
    drawn, steadiness = rng.beta(1.1, 0.8, each), rng.uniform(0.7, 8, each)
    demand = mean * (rng.random(shape) < drawn) * rng.gamma(steadiness, 1 / steadiness, shape)
    demand = np.round(demand * (rng.random(each) > 0.35), 3)
    cost = np.round(rng.lognormal(2, 1.5, items), 2) + 0.01
    lead_time = rng.choice([10, 21, 30, 45, 60, 90, 120], items).astype(float)
    tables = _tables(demand, date(2019, 1, 1), "1mo", unit_cost=cost, lead_time_days=lead_time)
    return DataSet(*tables, "month", scored=18, every=2, defaults={"whole_units": False})


def _wander(rng, shape, memory, deviation):
    """Stationary first-order autoregressions along the rows."""
    values = rng.normal(0, deviation, shape)
    for t in range(1, shape[1]):
        values[:, t] = memory * values[:, t - 1] + (1 - memory**2) ** 0.5 * values[:, t]
    return values


def _tables(demand, first, step, **columns):
    dates = pl.date_range(first, date(2040, 1, 1), step, eager=True)[: demand.shape[1]]
    codes = pl.Series([f"G{number:05d}" for number in range(demand.shape[0])])
    item, period = np.indices(demand.shape).reshape(2, -1)
    rows = {"item": codes.gather(item), "date": dates.gather(period), "quantity": demand.ravel()}
    return pl.DataFrame(rows), pl.DataFrame({"item": codes, **columns})


GENERATED = {make.__name__: make for make in (spare_parts, store_sales, factory_parts)}

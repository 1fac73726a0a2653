"""The mean and deviation of each item's lead time, measured from its receipts.

They enter the levels through equations 5.102 and 5.103 of Axsäter (2006). The deviation is that of
the next order about the estimated mean, so it includes the estimate's own error.
"""

from datetime import date, timedelta

import numpy as np
import polars as pl
from scipy.special import gammaincc

from stockplan.planning.rows import matched
from stockplan.purchasing.calendars import WORKING_DAY
from stockplan.support.arrays import Floats, column
from stockplan.support.words import count, some

# With this many orders an item, a supplier or a group speaks for itself.
ENOUGH = 5
_WINDOW = timedelta(days=3 * 365)
# A receipt later than this many times the item's median, plus these days, is taken for a typo.
_ABSURD_TIMES, _ABSURD_DAYS = 4, 90
# An open order that had a smaller chance than this of taking so long is taken for forgotten.
_FORGOTTEN = 0.001
# Rounds of the EM algorithm. Each leaves about the share of open orders of the bias before it.
_ROUNDS = 4
_FROM_RECEIPTS = ["receipts", "blend", "supplier"]
_GIVEN = ("supplier", "group", "use_receipts", "own_lead_time", "lead_time_assumed")
_ESTIMATED = ("lead_time_days", "lead_time_sd_days")

col = pl.col


def with_lead_times(
    rows: pl.DataFrame, receipts: pl.DataFrame, as_of: date | None
) -> tuple[pl.DataFrame, list[str]]:
    """`rows` with the lead times to plan by and what they rest on, and sentences about them."""
    rows = rows.with_columns(col("count_working_days") & ~col("lead_time_assumed"))
    length = pl.when("count_working_days").then(WORKING_DAY).otherwise(1)
    rows = rows.with_columns(col(_ESTIMATED) * length)
    samples, notes = _samples(rows, receipts, as_of)
    waiting, samples = samples.filter("open"), samples.filter(~col("open"))
    absurd = (pl.len() >= 3) & (col("days") > _ABSURD_TIMES * col("days").median() + _ABSURD_DAYS)
    samples = samples.with_columns(absurd=absurd.over("row"))
    good = samples.filter(~col("absurd"))
    counts = samples.group_by("row").agg(
        receipts=(~col("absurd")).sum().cast(pl.Int64),
        absurd_receipts=col("absurd").sum(),
        measured_lead_time=col("days").filter(~col("absurd")).mean(),
    )
    items = _with_orders(rows.select(*_GIVEN, *_ESTIMATED).with_row_index("row"), good)
    found, remarks = _with_open_orders(items, good, waiting)
    found = found.join(counts, "row", "left", maintain_order="left")
    if used := int(found["lead_time_source"].is_in(_FROM_RECEIPTS).sum()):
        notes.append(f"{count(used, 'item')}: the lead time is measured from receipts.")
    rows = rows.with_columns(
        stated_lead_time=pl.when(~col("lead_time_assumed")).then(_ESTIMATED[0])
    )
    rows = rows.with_columns(
        *found.select(col("receipts", "absurd_receipts").fill_null(0), "measured_lead_time"),
        *found.select(*_ESTIMATED, "lead_time_source"),
        lead_time_assumed=found["lead_time_source"] == "default",
        # Receipts have measured the weekends too.
        count_working_days=col("count_working_days")
        & ~found["lead_time_source"].is_in(_FROM_RECEIPTS),
    )
    return rows, notes + remarks


def _samples(
    rows: pl.DataFrame, receipts: pl.DataFrame, as_of: date | None
) -> tuple[pl.DataFrame, list[str]]:
    """`row`, `ordered` and `days` of each receipt that counts, and of each order that is `open`.

    One without a location counts at all. An open order's `days` are those that it has waited.
    """
    end = pl.lit(as_of) if as_of else col("received").max() + timedelta(days=1)
    known = receipts.with_columns(end=end).filter(col("ordered") < col("end"))
    known = known.with_columns(received=pl.when(col("received") < col("end")).then("received"))
    # Either sample is fair: all that arrived in the window, or all that was ordered in it.
    inside = col("ordered", "received") >= col("end") - _WINDOW
    known = known.with_columns(inside.name.suffix("_inside"), open=col("received").is_null())
    by_order = (col("open") & col("ordered_inside")).any()
    counted = pl.when(by_order).then("ordered_inside").otherwise("received_inside")
    notes = []
    if old := known.filter(~counted, ~col("open")).height:
        notes.append(f"Left out: {count(old, 'receipt')} more than three years old.")
    recent = known.filter(counted).unique().sort(pl.all()).with_row_index("receipt")
    samples = matched(recent, rows)
    if (unknown := recent.filter(~col("open")).join(samples, on="receipt", how="anti")).height:
        notes.append(
            f"Left out: {count(unknown.height, 'receipt')} of items or locations that are not in "
            f"the plan: {some(unknown['item'].unique().sort())}."
        )
    days = (pl.coalesce("received", "end") - col("ordered")).dt.total_days().cast(pl.Float64)
    # The same receipt may have been given both with and without its location, or while it was open.
    samples = samples.unique(["row", "ordered", "received"], maintain_order=True)
    samples = samples.filter(~col("open") | col("open").all().over("row", "ordered"))
    return samples.select("row", "ordered", "open", days=days), notes


def _with_orders(items: pl.DataFrame, samples: pl.DataFrame) -> pl.DataFrame:
    """Count the evidence in days of ordering: the lines and parts of one order share their luck."""
    samples = samples.join(items.select("row", "supplier", "group"), "row")
    for by in ("row", "supplier", "group"):
        orders = samples.group_by(by).agg(
            col("ordered").n_unique().cast(pl.Float64).alias(f"{by}_orders")
        )
        items = items.join(orders, by, "left", maintain_order="left")
    return items.with_columns(col("^.*_orders$").fill_null(0))


def _with_open_orders(
    items: pl.DataFrame, samples: pl.DataFrame, waiting: pl.DataFrame
) -> tuple[pl.DataFrame, list[str]]:
    """The estimates, with each open order counted at what it will take in all.

    The quick orders arrive first, so receipts alone make a lead time look short.
    """
    samples = samples.select("row", "days", doubt=0.0)
    found = _estimated(items, samples)
    measured = found["lead_time_source"].is_in(_FROM_RECEIPTS)
    waiting = waiting.filter(measured.gather(waiting["row"]))
    plausible = _beyond(found, waiting)[0] >= _FORGOTTEN
    notes = []
    if forgotten := int((~plausible).sum()):
        notes.append(
            f"Left out of the lead times: {count(forgotten, 'open order')} far older than the "
            "item's receipts make likely."
        )
    waiting = waiting.filter(plausible)
    for _ in range(_ROUNDS if waiting.height else 0):
        _, days, doubt = _beyond(found, waiting)
        expected = waiting.select("row", days=days, doubt=doubt)
        found = _estimated(items, pl.concat([samples, expected]))
    return found, notes


def _beyond(found: pl.DataFrame, waiting: pl.DataFrame) -> tuple[Floats, Floats, Floats]:
    """The chance that a gamma lead time exceeds each wait, and its mean and variance if it does."""
    at, waited = waiting["row"].to_numpy(), column(waiting, "days")
    mean, deviation = (np.maximum(column(found, name)[at], 1e-3) for name in _ESTIMATED)
    scale = deviation**2 / mean
    chance, first, second = (gammaincc(mean / scale + k, waited / scale) for k in range(3))
    divisor = np.maximum(chance, 1e-300)
    days = np.maximum(mean * first / divisor, waited)
    return chance, days, np.maximum(mean * (mean + scale) * second / divisor - days**2, 0)


def _estimated(items: pl.DataFrame, samples: pl.DataFrame) -> pl.DataFrame:
    """`doubt` is the variance of a sample whose `days` are only expected."""
    own = samples.group_by("row").agg(
        lines=pl.len(),
        own_mean=col("days").mean(),
        own_variance=col("days").var() + col("doubt").mean(),
    )
    work = items.join(own, "row", "left", maintain_order="left")
    work = work.with_columns(**_pool("supplier"), **_pool("group"))
    return work.select("row", **_estimate())


def _pool(by: str) -> dict[str, pl.Expr]:
    """Of all receipts that share `by`: the mean, and the variance within and between items.

    `relative` is the variance within over the squared mean, `error` the variance of the pool's mean
    about an item's, and `freedom` the degrees of freedom behind `within`.
    """
    n, orders = col("row_orders"), col(f"{by}_orders")
    mean = pl.when(n > 0).then("own_mean")
    freedom = (n - 1).clip(0)
    squares = (freedom * col("own_variance")).sum()
    # Where no item has two orders, the two variances cannot be told apart.
    repeated = freedom.sum() > 0
    within = pl.when(repeated).then(squares / freedom.sum()).otherwise(mean.var())
    size = pl.when(repeated).then((freedom * mean**2).sum() / freedom.sum())
    between = (mean.var() - within * (1 / n.filter(n > 0)).mean()).clip(0).fill_null(0)
    parts = {
        "mean": (col("lines") * col("own_mean")).sum() / col("lines").sum(),
        "within": within,
        "between": between,
        "relative": (within / size.otherwise(mean.mean() ** 2)).fill_nan(0),
        "error": between * (1 + 1 / mean.count()) + within / orders.first(),
        "freedom": pl.when(repeated)
        .then(freedom.sum())
        .otherwise(n.sum())
        .clip(None, orders.first() - 1),
    }
    enough = (orders >= ENOUGH) & col(by).is_not_null()
    return {f"{by}_{name}": pl.when(enough).then(part.over(by)) for name, part in parts.items()}


def _estimate() -> dict[str, pl.Expr]:
    """With few orders, the item's own figures are blended with the best that is known besides."""
    n, own, stated, stated_sd = (col(name) for name in ("row_orders", "own_mean", *_ESTIMATED))
    pool_mean, within, between, relative, pool_error, pool_freedom = (
        pl.coalesce(f"supplier_{name}", f"group_{name}")
        for name in ("mean", "within", "between", "relative", "error", "freedom")
    )
    share = (n / ENOUGH).clip(0, 1)
    pooled = col("own_lead_time").is_null() & pool_mean.is_not_null()
    # The more the pool's items differ, the less it says about this one (Bühlmann's credibility).
    credibility = (n * between / (n * between + within)).fill_nan(0)
    weight = (
        pl.when(pooled)
        .then(pl.max_horizontal(share, credibility))
        .when("lead_time_assumed")
        .then(1.0)
        .otherwise(share)
    )
    mean = weight * own + (1 - weight) * pl.when(pooled).then(pool_mean).otherwise(stated)

    # A few orders say little about a variance, so the prior always counts as `ENOUGH` of them.
    stated_variance = pl.when(stated_sd > 0).then(stated_sd**2)
    prior_variance = pl.coalesce(stated_variance, relative * mean**2, "own_variance", 0.0)
    own_share = (n - 1) / (n - 1 + ENOUGH - 1)
    variance = own_share * col("own_variance").fill_null(0) + (1 - own_share) * prior_variance
    # Student's t has this much more variance than the normal; it has none below three degrees.
    freedom = pl.coalesce(pool_freedom, n - 1).clip(ENOUGH - 1)
    student = pl.when(stated_sd > 0).then(1.0).otherwise(freedom / (freedom - 2))
    stated_error = ((own - stated) ** 2 - variance / n).clip(0)
    prior_error = pl.when(pooled).then(pool_error).otherwise(stated_error)
    variance = student * variance * (1 + weight**2 / n) + (1 - weight) ** 2 * prior_error

    measured = col("use_receipts") & (n > 0)
    borrowed = col("use_receipts") & col("lead_time_assumed") & col("supplier_mean").is_not_null()
    borrowed_variance = pl.coalesce(stated_variance, student * within + pool_error)
    source = pl.coalesce(
        pl.when(measured & (n >= ENOUGH)).then(pl.lit("receipts")),
        pl.when(measured).then(pl.lit("blend")),
        pl.when(borrowed).then(pl.lit("supplier")),
        pl.when("lead_time_assumed").then(pl.lit("default")).otherwise(pl.lit("given")),
    )
    mean = pl.when(measured).then(mean).when(borrowed).then(pool_mean)
    variance = pl.when(measured).then(variance).when(borrowed).then(borrowed_variance)
    return {
        "lead_time_days": pl.coalesce(mean.round(4), stated),
        "lead_time_sd_days": pl.coalesce(variance.sqrt().round(4), stated_sd),
        "lead_time_source": source,
    }

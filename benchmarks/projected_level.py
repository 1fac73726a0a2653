"""Lost sales: ordering for the stock expected on the day of arrival, against capped base stock.

The first is the projected inventory level policy (van Jaarsveld and Arts 2024). Each week it
carries the mean and variance of the stock through the open orders, with gamma demand, and orders
the gap to a target. That target holds the stock which the plan expects of its capped policy. Both
are replayed on the same demand, for three targets, and compared at equal fill rates.
"""

import numpy as np
import polars as pl
from histories import PUBLIC
from scipy.special import gammainc

import stockplan

TARGETS = (0.88, 0.95, 0.985)
MOST_SERIES, WEEKS, EVERY, WARM_UP = 150, 40, 8, 6
col = pl.col


def on_arrival(stock, pipeline, mean, variance):
    """The mean stock just before a new order comes: moments of (stock - demand)+, week by week.

    Doubt about the stock counts as variance of the demand.
    """
    doubt = np.zeros(stock.size)
    for arriving in pipeline:
        stock, total = stock + arriving, variance + doubt + 1e-9
        shape, scale = (mean + 1e-9) ** 2 / total, total / (mean + 1e-9)
        p0, p1, p2 = (gammainc(shape + k, stock / scale) for k in range(3))
        left = stock * p0 - mean * p1
        square = stock**2 * p0 - 2 * stock * mean * p1 + (mean**2 + total) * p2
        stock, doubt = np.maximum(left, 0), np.maximum(square - left**2, 0)
    return stock


def replay(demand, plans, lead, cost, projected):
    """The fill rate and the mean stock value. `plans` has one for each week."""
    stock, pipeline = plans[0]["top"].copy(), [np.zeros(len(demand))] * lead
    sold = wanted = held = 0
    for week, plan in enumerate(plans):
        if projected:
            expected = on_arrival(stock, pipeline, plan["mean"], plan["variance"])
            order = np.round(plan["after_delivery"] - expected)
        else:
            order = np.fmin(plan["top"] - stock - sum(pipeline), plan["cap"])
        stock, pipeline = stock + pipeline[0], [*pipeline[1:], np.maximum(order, 0)]
        sales = np.minimum(stock, demand[:, week])
        if week >= WARM_UP:
            sold, wanted = sold + sales.sum(), wanted + demand[:, week].sum()
            held += cost @ (stock - sales / 2) / (len(plans) - WARM_UP)
        stock = stock - sales
    return sold / wanted, held


def levels(history, items, lead, target, as_of):
    defaults = {"model": "lost_sales", "policy": "base_stock", "cap_orders": True}
    defaults |= {"review_days": 7, "lead_time_days": 7 * lead, "target_fill_rate": target}
    plan = stockplan.plan(history, items, settings={"defaults": defaults}, as_of=as_of)
    rows = items.select("item").join(plan.parameters, "item", "left", maintain_order="left")
    rows = rows.select(
        top=pl.coalesce("order_up_to", col("reorder_point") + 1),
        cap="order_cap",
        mean=7 * col("demand_per_day"),
        variance=7 * col("demand_sd_per_day") ** 2,
        after_delivery=col("on_hand") + 3.5 * col("demand_per_day") * col("fill_rate"),
    )
    return {name: rows[name].to_numpy().astype(float) for name in rows.columns}


def generated():
    random = np.random.default_rng(0)
    mean, ratio = random.lognormal(2, 1, MOST_SERIES), random.uniform(1.2, 5, MOST_SERIES)
    demand = random.negative_binomial(mean / (ratio - 1), 1 / ratio, (2000, MOST_SERIES)).T
    items = pl.DataFrame({"item": [f"{n:03}" for n in range(MOST_SERIES)], "unit_cost": 1.0})
    items = items.with_columns(demand_per_day=mean / 7, demand_sd_per_day=np.sqrt(mean * ratio / 7))
    return None, items, demand, [None] * demand.shape[1]


def real(name):
    data = PUBLIC[name]()
    code = pl.concat_str("^(item|location)$", separator="|").alias("item")
    items = data.items.select(code, col("unit_cost").fill_null(1)).sort("item")
    items = items.sample(min(MOST_SERIES, items.height), seed=0).sort("item")
    history = data.demand.select(code, "date", "quantity").join(items, "item", "semi")
    weeks = history["date"].unique().sort().tail(WEEKS)
    cells = items.select("item").join(weeks.to_frame(), how="cross", maintain_order="left_right")
    cells = cells.join(history, ["item", "date"], "left", maintain_order="left")
    demand = cells["quantity"].fill_null(0).to_numpy().reshape(items.height, -1)
    return history, items, demand, [weeks[week // EVERY * EVERY] for week in range(WEEKS)]


def main():
    print("Stock of the projected policy over the capped one's, at the latter's fill rate for 95%")
    for name in ("generated", "vn2", "favorita", "m5_tiny", "orange_juice", "manufacturer"):
        history, items, demand, days = generated() if name == "generated" else real(name)
        cost, line = items["unit_cost"].to_numpy(), f"{name:14}"
        for lead in (2, 4):
            found = []
            for target in TARGETS:
                plans = {day: levels(history, items, lead, target, day) for day in set(days)}
                weekly = [plans[day] for day in days]
                found.append([replay(demand, weekly, lead, cost, way) for way in (False, True)])
            capped, projected = np.array(found).transpose(1, 2, 0)
            rate, stock = capped[:, 1]
            at = -np.log1p(-rate), -np.log1p(-projected[0])
            equal = np.interp(*at, np.log(projected[1]), left=np.nan, right=np.nan)
            line += f"  {lead} weeks: {np.exp(equal) / stock:5.3f} at {rate:.1%}"
        print(line, flush=True)


if __name__ == "__main__":
    main()

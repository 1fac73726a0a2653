import itertools
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy.stats import poisson

import stockplan
from stockplan import InputError

AS_OF = date(2025, 1, 6)
ITEM = {"item": "a", "demand_per_day": 10.0, "lead_time_days": 14.0, "review_days": 6.0}


def day(offset):
    return AS_OF + timedelta(days=offset)


def during(first, last, **values):
    return {"item": "a", "from": day(first), "to": day(last)} | values


def plan(overrides, items=(ITEM,), as_of=AS_OF, demand=None, **defaults):
    return stockplan.plan(
        demand,
        pl.DataFrame(list(items)),
        overrides=pl.DataFrame(overrides) if overrides else None,
        as_of=as_of,
        settings={"defaults": defaults},
    )


def weekly(quantities):
    dates = [day(7 * (week - len(quantities))) for week in range(len(quantities))]
    return pl.DataFrame({"item": "a", "date": dates, "quantity": quantities})


@pytest.mark.parametrize(
    ("overrides", "lead", "cover"),
    [
        ([{"item": "a", "demand_factor": 2}], 280, 400),
        ([during(0, 0, demand_factor=3)], 160, 220),
        ([during(-9, -1, demand_factor=3)], 140, 200),
        ([during(20, 30, demand_factor=3)], 140, 200),
        ([during(12, 15, demand_per_day=30)], 180, 280),
        ([during(19, 99, demand_per_day=0)], 140, 190),
        ([during(0, 9, demand_per_day=5), during(5, 14, demand_factor=2)], 155, 225),
    ],
)
def test_an_override_counts_for_the_days_it_covers(overrides, lead, cover):
    row = plan(overrides).forecasts.row(0, named=True)
    assert (row["lead_time_demand"], row["cover_demand"]) == pytest.approx((lead, cover))


def test_an_override_plans_like_the_demand_it_describes():
    columns = ["reorder_point", "fill_rate", "demand_per_day", "demand_sd_per_day"]
    expected = plan([], [ITEM | {"demand_per_day": 20.0}]).parameters.select(columns).row(0)
    for values in ({"demand_factor": 2}, {"demand_per_day": 20}):
        found = plan([{"item": "a"} | values]).parameters.select(columns).row(0)
        assert found == pytest.approx(expected)
    # Of a variance of 25, chance explains 10, which doubles; the other 15 grow fourfold.
    spread = plan([{"item": "a", "demand_factor": 2}], [ITEM | {"demand_sd_per_day": 5.0}])
    assert spread.parameters["demand_sd_per_day"][0] ** 2 == pytest.approx(80)


def test_a_rate_stocks_a_new_item_and_a_factor_of_zero_ends_one():
    new = plan([{"item": "a", "demand_per_day": 0.5}], [ITEM | {"demand_per_day": None}])
    like = plan([], [ITEM | {"demand_per_day": 0.5}])
    assert new.parameters["reorder_point"].equals(like.parameters["reorder_point"])
    ended = plan([{"item": "a", "demand_factor": 0, "reason": "recalled"}])
    assert ended.parameters["reorder_point"][0] == -1
    assert new.exceptions.drop_nulls("item")["kind"].to_list() == ["override"]
    assert ["recalled" in m for m in ended.exceptions.drop_nulls("item")["message"]] == [True]


def test_the_override_of_a_location_beats_the_general_one_on_its_days():
    items = [ITEM | {"location": place} for place in "XY"]
    own = during(0, 9, location="Y", demand_factor=3)
    found = plan([{"item": "a", "demand_factor": 2}, own], items)
    assert found.forecasts["cover_demand"].to_list() == pytest.approx([400, 500])


def test_a_past_campaign_is_taken_out_of_the_history():
    items, usual = [{"item": "a"}], [70, 63, 77] * 10
    sold = [*usual[:-2], 3 * 63, 77 + 2 * 22]
    cleaned = plan([during(-14, -6, demand_factor=3)], items, demand=weekly(sold))
    assert cleaned.parameters.equals(plan([], items, demand=weekly(usual)).parameters)
    assert any("divided by the factor" in note for note in cleaned.assumptions)
    # Without a start, the factor only looks ahead; dividing the past would cancel it.
    ahead = plan(
        [{"item": "a", "demand_factor": 2}], items, demand=weekly([70] * 30), calibrate=False
    )
    assert ahead.parameters["demand_per_day"][0] == pytest.approx(20)
    closed = plan(
        [during(-14, -1, demand_factor=0)],
        items,
        demand=weekly([70] * 30 + [0, 0]),
        calibrate=False,
    )
    assert closed.parameters["demand_per_day"][0] == pytest.approx(10)


RATES, COSTS = (0.2, 0.3, 0.1), (5.0, 2.0, 9.0)
SLOW = [
    {"item": name, "demand_per_day": rate, "unit_cost": cost, "lead_time_days": 10.0}
    for name, rate, cost in zip("abc", RATES, COSTS, strict=True)
]


def exact(rate, level):
    """Fill rate and stock with Poisson demand, lots of one and continuous review."""
    units = np.arange(level + 2)
    return poisson.cdf(level, 10 * rate), np.sum(
        (level + 1 - units) * poisson.pmf(units, 10 * rate)
    )


@pytest.mark.parametrize("pin", [3, 5, 40])
def test_the_others_adapt_to_a_pin_at_the_least_cost(pin):
    settings = {"review_days": 0, "target_fill_rate": 0.93, "min_fill_rate": 0}
    found = plan([{"item": "a", "reorder_point": pin}], SLOW, **settings)
    values = []
    for levels in itertools.product([pin], range(-1, 14), range(-1, 10)):
        fill, stock = np.array([exact(*pair) for pair in zip(RATES, levels, strict=True)]).T
        if np.average(fill, weights=RATES) >= 0.93:
            values.append(stock @ COSTS)
    assert found.parameters.select("reorder_point", "fill_rate", "on_hand").row(0) == pytest.approx(
        (pin, *exact(0.2, pin))
    )
    assert found.groups.select("status", "stock_value").row(0) == ("ok", pytest.approx(min(values)))


@pytest.mark.parametrize("allocation", ["optimal", "uniform", "h1", "h2", "h3", "h4", "greedy"])
def test_a_pin_that_puts_the_target_out_of_reach_piles_up_no_stock(allocation):
    found = plan([{"item": "a", "reorder_point": 0}], SLOW, allocation=allocation)
    alone = plan([], SLOW[1:], allocation=allocation)
    assert found.parameters["reorder_point"].to_list() == [0, *alone.parameters["reorder_point"]]
    assert found.groups["status"][0] == "target_not_met"
    assert "1 pinned reorder point" in found.groups["reason"][0]


def test_pins_use_up_the_budget_even_without_demand():
    items = [*SLOW, {"item": "idle", "demand_per_day": 0.0, "unit_cost": 10.0}]
    within = plan([{"item": "idle", "reorder_point": 4}], items, budget=150)
    rest = plan([], SLOW, budget=100)
    assert within.parameters["reorder_point"].to_list() == [*rest.parameters["reorder_point"], 4]
    assert within.groups["stock_value"][0] == pytest.approx(rest.groups["stock_value"][0] + 50)
    over = plan([{"item": "idle", "reorder_point": 40}], items, budget=150)
    assert over.groups["status"][0] == "over_budget"
    assert "410.00" in over.groups["reason"][0]


@pytest.mark.parametrize("policy", ["lots", "base_stock"])
@pytest.mark.parametrize("whole_units", [True, False])
def test_any_pin_is_published_as_given(policy, whole_units):
    kinds = [(0.0, None), (0.2, None), (50.0, 20.0)]
    cases = list(itertools.product(kinds, [-30, -1, 0, 2.5, 7, 1e9]))
    items = [
        {"item": f"{n:02}", "demand_per_day": rate, "demand_sd_per_day": sd, "lot_size": 4}
        for n, ((rate, sd), _) in enumerate(cases)
    ]
    pins = [{"item": f"{n:02}", "reorder_point": float(pin)} for n, (_, pin) in enumerate(cases)]
    found = plan(pins, items, policy=policy, whole_units=whole_units)
    assert found.parameters["reorder_point"].to_list() == [pin for _, pin in cases]
    assert (found.exceptions["kind"] == "override").sum() == len(cases)
    assert found.parameters["on_hand"][5::6].to_list() == pytest.approx([1e9] * 3, rel=1e-5)


def test_a_pin_holds_only_between_its_dates():
    free = plan([]).parameters["reorder_point"][0]
    for first, last, expected in [(0, 0, 7), (-5, -1, free), (1, 9, free)]:
        found = plan([during(first, last, reorder_point=7)])
        assert found.parameters["reorder_point"][0] == expected
    assert found.exceptions["message"].str.contains("not pinned yet").sum() == 1


def test_overrides_that_cannot_be_used_are_reported():
    overrides = [
        during(0, 5, demand_factor=2, reason="fair"),
        {"item": "typo", "reorder_point": 3},
        {"item": "a", "location": "Mars", "reorder_point": 3},
    ]
    found = plan(overrides, as_of=None)
    assert found.parameters.equals(plan([], as_of=None).parameters)
    unused = found.exceptions.filter(kind="override_unused").sort("item", "location")
    assert unused.select("item", "location").rows() == [("a", None), ("a", "Mars"), ("typo", None)]
    assert "as-of date" in unused["message"][0]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (during(30, 29, demand_factor=2), "row 2: to 2025-02-04 is before from 2025-02-05"),
        (during(30, 31, reason="oops"), "row 2: it sets nothing"),
        (during(9, 12, demand_factor=3), "row 2: it sets demand_factor of item 'a' .* row 1"),
        ({"item": "a", "demand_factor": 3}, "row 1: it sets demand_factor .* row 2"),
    ],
)
def test_a_bad_row_is_named(second, message):
    with pytest.raises(InputError, match=message):
        plan([during(0, 9, demand_factor=2), second])

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from stockplan.errors import InputError
from stockplan.purchasing.calendars import Calendars
from stockplan.settings.parse import parse_settings


def test_lead_times_against_counting_the_days(shop):
    random = np.random.default_rng(0)
    settings = parse_settings({"suppliers": {"Acme": {"order_days": ["Tuesday", "fri"]}}})
    for _ in range(30):
        (a, b), (c, d) = np.sort(random.integers(-5, 40, (2, 2)))
        closures = pl.concat(
            [shop.closed(a, b, supplier="Acme"), shop.closed(c, d)], how="diagonal"
        )
        days, working = int(random.integers(0, 12)), bool(random.integers(2))
        row = {"supplier": "Acme", "count_working_days": working, "review_days": 7.0}
        rows = pl.DataFrame([row | {"lead_time_days": days * (1.4 if working else 1.0)}])
        rows = rows.with_columns(
            pl.lit(None, pl.String).alias(n) for n in ("location", "supplied_by")
        )
        calendars = Calendars(rows, closures, settings, shop.today, 30)
        for wanted in range(0, 30, 3):
            day = wanted
            while day % 7 not in (1, 4) or a <= day <= b or c <= day <= d:
                day += 1
            end, counted = day, 0
            while counted < days:
                end += 1
                off = end % 7 > 4 or c <= end <= d
                counted += not (a <= end <= b or (working and off))
            while c <= end <= d:
                end += 1
            assert calendars.order_day(np.array([0]), np.array([wanted])) == day
            assert calendars.days_to_stock(np.array([0]), np.array([day])) == end - day


def levels(plan):
    return plan.parameters["lead_time_days", "review_days", "reorder_point"].rows()


def test_a_shutdown_raises_the_levels_of_its_supplier_alone(shop):
    items = [{}, {"item": "B", "supplier": "Other", "group": "other"}]
    closed = shop.plan(items, closures=shop.closed(20, 40, supplier="Acme"))
    assert levels(closed) == [*levels(shop.plan([{"lead_time_days": 35.0}])), *levels(shop.plan())]
    assert any("add up to 21 days" in note for note in closed.assumptions)
    for first, last in ((-30, -1), (60, 80)):
        assert levels(shop.plan(closures=shop.closed(first, last))) == levels(shop.plan())


def test_working_days(shop):
    def lead_time(days, **tables):
        items = [{"lead_time_days": days, "count_working_days": True}]
        return levels(shop.plan(items, **tables))[0][0]

    assert lead_time(10.0) == 14
    assert lead_time(3.0) == 5  # from a Thursday to the Tuesday after
    assert lead_time(10.0, closures=shop.closed(17, 17)) == 17  # the tenth day slips past a weekend


def test_the_service_through_a_shutdown(shop):
    """Stock kept day by day under what `orders` says each Monday, with a plan that is older."""
    paths, closures = 400, shop.closed(35, 62, supplier="Acme")
    plan = shop.plan([{"item": f"{n:03}", "target_fill_rate": 0.95} for n in range(paths)])

    def fill_rate(**known):
        random, net = np.random.default_rng(2), np.full(paths, plan.parameters["reorder_point"][0])
        due, served, wanted = np.zeros((140, paths)), 0, 0
        for day in range(98):
            net += due[day]
            if day % 7 == 0 and not 35 <= day <= 62:
                stock = {"on_order": due[day + 1 :].sum(axis=0)}
                lines = shop.orders(plan, net, day, stock, **known).orders
                arrives = day + 14 + (28 if 21 <= day < 35 else 0)
                due[arrives, lines["item"].cast(int)] += lines["quantity"].to_numpy()
            demand = random.poisson(2, paths)
            served, wanted = served + np.clip(net, 0, demand).sum(), wanted + demand.sum()
            net -= demand
        return served / wanted

    assert fill_rate() < 0.75
    assert fill_rate(closures=closures) > 0.95


def test_nothing_is_ordered_from_a_closed_supplier(shop):
    found = shop.orders(shop.plan(), [0], closures=shop.closed(-3, 4, supplier="Acme"))
    assert found.orders.is_empty()
    assert found.not_due["order_on"].to_list() == [shop.day(5)]


def test_order_days_set_the_review_and_hold_back_orders(shop):
    settings = {"suppliers": {"Acme": {"order_days": ["mon", "thu"]}}}
    plan = shop.plan(settings=settings)
    assert levels(plan) == levels(shop.plan([{"review_days": 4.0}]))
    assert plan.suppliers.is_empty()
    found = [shop.orders(plan, [0], day, settings=settings) for day in range(7)]
    assert [one.orders.height for one in found] == [1, 0, 0, 1, 0, 0, 0]
    assert found[4].not_due["order_on"].to_list() == [shop.day(7)]
    assert found[0].orders["position"][0] == found[3].orders["position"][0] == 0


def test_whose_turn_it_is(shop):
    terms = {"ordering_cost": 30, "base": "weeks", "cycle_start": shop.today - timedelta(70)}
    settings = {"suppliers": {"Acme": terms}, "defaults": {"ordering_cost": 20}}
    plan = shop.plan([{"unit_cost": 400.0}, {"item": "B", "unit_cost": 12.0}], settings)
    first, second = (int(days) for days in plan.parameters["review_days"])
    assert second > first
    at_the_point = plan.parameters["reorder_point"].to_list()
    for day in range(0, 2 * second, 7):
        turns = [item for item, days in (("A", first), ("B", second)) if (day + 70) % days == 0]
        found = shop.orders(plan, at_the_point, day, settings=settings)
        assert found.orders["item"].to_list() == turns
        assert found.not_due.height == 2 - len(turns)
    day = next(d for d in range(second) if (d + 70) % first == 0 and (d + 70) % second)
    urgent = shop.orders(plan, [999, 0], day, settings=settings).orders
    assert urgent["reason"][0].endswith("It would not last until its own turn.")
    assert shop.orders(plan, at_the_point, 1).orders.height == 2  # no start, so no turns


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"order_days": ["moonday?"]}, "mon, tue"),
        ({"cycle_start": "2026-01-05"}, "needs an ordering_cost"),
        ({"ordering_cost": 1, "cycle_start": "soon"}, "a date such as"),
        ({"ordering_cost": 1, "order_days": ["mon"], "base": "days"}, 'must be "weeks"'),
    ],
)
def test_bad_terms(section, words):
    with pytest.raises(InputError, match=words):
        parse_settings({"suppliers": {"Acme": section}})

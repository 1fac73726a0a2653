from datetime import date, timedelta

import polars as pl
import pytest

import stockplan
from stockplan.ordering import propose


class Shop:
    """Items with given demand, planned as of a Monday. Days count from it."""

    today = date(2026, 3, 2)

    def day(self, number):
        return self.today + timedelta(int(number))

    def lines(self, *rows):
        rows = [(item, float(units), self.day(day)) for item, units, day in rows]
        schema = {"item": pl.String, "quantity": pl.Float64, "due": pl.Date}
        return pl.DataFrame(rows, schema, orient="row")

    def closed(self, first, last, **more):
        return pl.DataFrame([{"from": self.day(first), "to": self.day(last), **more}])

    def plan(self, items=({},), settings=None, **tables):
        usual = {"item": "A", "demand_per_day": 2.0, "unit_cost": 10.0, "lead_time_days": 14.0}
        rows = pl.DataFrame([usual | {"supplier": "Acme"} | row for row in items])
        return stockplan.plan(items=rows, settings=settings, as_of=self.today, **tables)

    def orders(self, plan, on_hand, day=0, stock=None, **more):
        rows = plan.parameters.select("item", "location", on_hand=pl.lit(pl.Series(on_hand)))
        rows = rows.with_columns(**{n: pl.Series(v) for n, v in (stock or {}).items()})
        return propose(plan, rows, today=self.day(day), **more)


@pytest.fixture(scope="session")
def shop():
    return Shop()

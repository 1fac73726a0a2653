from datetime import date
from xml.etree import ElementTree

import polars as pl
import pytest

import stockplan
from tasks.artifacts.backtest import backtest_page, curve_chart

NAME = "<b>a|b</b> & c"


@pytest.mark.parametrize("later", [0, 5])
def test_the_chart_and_the_page_keep_names_as_text_even_with_nothing_to_draw(later):
    weeks = pl.date_range(date(2025, 1, 6), date(2025, 5, 19), "1w", eager=True)
    demand = pl.DataFrame({"item": "A", "date": weeks, "quantity": [4, 6] * 5 + [later] * 10})
    items = pl.DataFrame({"item": ["A"], "group": [NAME]})
    result = stockplan.backtest(demand, items, start=weeks[10], every=10)
    chart = curve_chart(result)
    words = list(ElementTree.fromstring(chart).itertext())
    assert (NAME if later else "No demand was scored") in words
    body = backtest_page(result, chart).body
    assert r"| \<b\>a\|b\</b\> \& c |" in body
    assert ("nothing is measured" in body) == (not later)

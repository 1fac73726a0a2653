import re
from base64 import b64decode
from dataclasses import replace
from datetime import date
from pathlib import Path
from xml.etree import ElementTree

import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import stockplan
from tasks.artifacts import markdown as md
from tasks.artifacts.changes import changes_page
from tasks.artifacts.exceptions import exceptions_page
from tasks.artifacts.loads import loads_page
from tasks.artifacts.summary import summary_page
from warehouse.ingest import LoadResult

ODD = "<b>a|b</b> *[x](y)*"
PLAIN_TAGS = {"div", "p", "h3", "ul", "li", "strong", "code", "img"}
TABLE_TAGS = {"table", "thead", "tbody", "tr", "th", "td"}


def render(markdown):
    parser = MarkdownIt().enable(["table", "strikethrough"])
    parser.validateLink = lambda address: True  # Prefect's UI shows SVG data as well
    return ElementTree.fromstring(f"<div>{parser.render(markdown)}</div>")


def words(element):
    return "".join(element.itertext())


def rows(page):
    return [[words(cell) for cell in row] for row in render(page.body).iter("tr")]


def chart(page):
    [image] = render(page.body).iter("img")
    return ElementTree.fromstring(b64decode(image.get("src").partition(",")[2]))


@pytest.fixture(scope="module")
def plan():
    items = pl.DataFrame(
        {"item": [ODD, "b", "c"], "group": [ODD, "short", "tools"], "demand_per_day": [0.0, 2, 3]}
    )
    made = stockplan.plan(items=items)
    groups = made.groups.with_columns(
        fill_rate=pl.Series([0.951, 0.7, 0.9525]),
        stock_value=pl.Series([100.0, 500, 3000]),
        uniform_stock_value=pl.Series([125.0, 900, 4000]),
        status=pl.Series(["ok", "target_not_met", "ok"]),
        reason=pl.Series([None, ODD, None]),
    )
    return replace(made, plan_id="second", groups=groups, assumptions=(ODD,))


@pytest.fixture(scope="module")
def previous(plan):
    return replace(
        plan,
        plan_id="first",
        groups=plan.groups.with_columns(stock_value=pl.Series([100.0, 900, 2000])),
        parameters=plan.parameters.with_columns(
            pl.col("reorder_point") + pl.Series([5, 0, 20]),
            lead_time_days=pl.Series([14.0, 14, 21]),
        ),
    )


@given(st.text(" \\`*_[]()<>|~&#!+-=.:/@;1aw\n", min_size=1, max_size=30).filter(str.strip))
@example("1. a")
@example("---")
@example("&amp; \\| `a`")
@example("a@b.example www.b.example")
def test_any_text_reads_the_same_in_a_paragraph_a_list_and_a_cell(value):
    blocks = (md.text(value), md.bullets([value], 1), md.table(["h"], [[md.text(value)]]))
    shown = render("\n\n".join(blocks))
    assert {element.tag for element in shown.iter()} <= {"div", "p", "ul", "li", *TABLE_TAGS}
    found = [words(element) for element in shown.iter() if element.tag in ("p", "li", "td")]
    assert found == [" ".join(value.split())] * 3


def test_the_summary_gives_each_groups_result_and_no_saving_for_a_missed_target(plan, previous):
    page = summary_page(plan, previous, None)
    assert page.headline == "**Published.** 3 items, stock value 3,600 (+20.0%). 1 group to check."
    assert rows(page) == [
        ["Group", "Items", "Target", "Fill rate", "Stock value", "Change", "Saving"],
        ["tools", "1", "95%", "95.25%", "3,000", "+1,000", "1,000 (25.0%)"],
        ["short", "1", "95%", "70.00%", "500", "-400", ""],
        [ODD, "1", "95%", "95.10%", "100", "0", "25 (20.0%)"],
        ["All groups", "3", "", "", "3,600", "+600", "1,025 (24.8%)"],
    ]
    assert "Change" not in rows(summary_page(plan, None, None))[0]


def test_the_bars_are_to_scale(plan):
    svg = chart(summary_page(plan, None, None))
    bars = [float(e.get("width")) for e in svg if e.get("height") == "16"]
    values = [4000 * width / bars[0] for width in bars]
    assert values == pytest.approx([4000, 3000, 500, 125, 100], abs=0.5)
    assert ODD in [e.text for e in svg]


def test_a_held_plan_opens_with_the_reason_and_the_way_out(plan, previous):
    page = summary_page(plan, previous, ODD)
    title, reason, advice = map(words, render(page.body)[:3])
    assert page.headline.startswith("**Held.**")
    assert (title, reason) == ("Held for approval", ODD)
    assert "stockplan approve second" in advice


def test_changes_and_exceptions_name_their_items(plan, previous):
    changes = changes_page(previous, plan)
    assert changes.headline == "2 items with new levels."
    assert [(row[0], row[3], row[-1].split()) for row in rows(changes)[1:]] == [
        ("c", "-20", ["lead", "time", "21", "→", "14"]),
        (ODD, "-4.00", []),
    ]
    assert changes_page(plan, plan).headline == "Every item keeps its levels."
    assert [ODD, ODD] in [row[:2] for row in rows(exceptions_page(plan))]
    for page in (changes, exceptions_page(plan), summary_page(plan, previous, ODD)):
        assert {element.tag for element in render(page.body).iter()} <= PLAIN_TAGS | TABLE_TAGS


def test_loads_show_rejections_first_and_what_each_file_did():
    days = date(2025, 1, 6), date(2025, 3, 30)
    new = LoadResult(7, "demand", "/in/new_1_.csv", 1200, 30, 4, True, *days, (ODD,))
    again = LoadResult(2, "items", "/in/items.csv", 4, 0, 4, False, None, None, ())
    page = loads_page([new, again], [(Path("/in/rejected/bad.csv"), f"/in/bad.csv, row 3: {ODD}")])
    assert page.headline == (
        "**1 file rejected.** 1 file loaded, with 1,200 rows. 1 file already loaded."
    )
    assert [row for row in rows(page) if "File" not in row] == [
        ["bad.csv", f"bad.csv, row 3: {ODD}"],
        ["7", "new_1_.csv", "demand", "1,200", "4", "2025-01-06", "2025-03-30", "replaced 30 rows"],
        ["2", "items.csv", "items", "4", "4", "", "", "none: already loaded"],
    ]
    assert f"new_1_.csv: {ODD}" in words(render(page.body))


def test_ten_thousand_groups_with_long_names_make_small_pages(plan):
    names = pl.Series([f"\x07{'long ' * 40}{number}" for number in range(10_000)])

    def many(frame, **columns):
        return frame[[min(1, frame.height - 1)] * len(names)].with_columns(**columns)

    large = replace(
        plan,
        groups=many(plan.groups, group=names),
        parameters=many(plan.parameters, item=names, group=names),
        exceptions=many(plan.exceptions, item=names, group=names),
        assumptions=tuple(names),
    )
    summary = summary_page(large, plan, None)
    loads = loads_page([], [(Path(name), name) for name in names])
    for page in (summary, changes_page(plan, large), exceptions_page(large), loads):
        assert len(page.body) < 30_000
        assert re.search(r"the first \d\d of 10,00\d", page.body)
    assert rows(summary)[-1][:5] == ["All groups", "10,000", "", "", "5,000,000"]
    assert "the largest 12 of 10,000" in words(chart(summary))

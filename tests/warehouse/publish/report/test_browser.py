"""The report in headless Chromium. No test may cause a request or a line in the console."""

import shutil
from dataclasses import replace

import polars as pl
import pytest
from playwright.sync_api import expect, sync_playwright

import stockplan
from stockplan.settings.parse import Settings
from warehouse.publish.report import figures_of, render
from warehouse.publish.report.hold import Hold
from warehouse.publish.report.track_record import TrackRecord

expect.set_options(timeout=30_000)
# Whether a chart holds a pixel in the colour of the chosen point and of the forecast.
GREEN = """(canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.some((red, at) => red === 0x0d && data[at + 1] === 0x8a && data[at + 2] === 0x63);
}"""


# Not for the session: Playwright keeps an event loop running, which Prefect's tests would meet.
@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser, company, tmp_path):
    path, noticed = tmp_path / "report.html", []
    with browser.new_context(offline=True, timezone_id="America/Los_Angeles") as context:
        page = context.new_page()
        page.on("request", lambda request: noticed.append(request.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: noticed.append(str(what)))

        def open_report(plan=company.plan, settings=company.settings, hold=None):
            figures = figures_of(plan, settings, TrackRecord("none", []), hold)
            path.write_bytes(render(plan, figures))
            page.goto(path.as_uri())
            expect(page.locator("body")).to_have_attribute("data-state", "ready")
            return page

        yield open_report
    assert noticed == [path.as_uri()]


def open_item(page, code):
    page.get_by_label("Search items").fill(code)
    page.locator("#items tbody button").first.click()
    expect(page.locator("dialog[open] h2")).to_have_text(code)
    return page.locator("dialog")


def test_a_manager_sees_the_saving_and_what_another_target_would_cost(show, company):
    def value(**defaults):
        settings = {"period": "week", "defaults": defaults | {"min_fill_rate": 0.5}}
        plan = stockplan.plan(company.demand, company.items, settings=settings)
        return plan.parameters["stock_value"].sum()

    page, now = show(), company.plan.parameters["stock_value"].sum()
    saved = value(target_fill_rate=0.93, allocation="uniform") - now
    expect(page.locator("h1")).to_contain_text(f"{saved:,.0f} less")
    more = value(target_fill_rate=0.97) - now
    expect(page.locator("#what-if")).to_contain_text(f"{more:,.0f} more than this plan")
    page.get_by_role("button", name="93%").click()
    expect(page.locator(".answer b")).to_have_text(["the same as this plan"] * 2)
    assert [canvas.evaluate(GREEN) for canvas in page.locator("#curves canvas").all()] == [True] * 2
    expect(page.locator("#warnings")).to_contain_text("Expensive items are served worse")
    expect(page.locator(".parted .name")).to_have_text(["plain"])
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 380


def test_a_held_plan_opens_with_the_reason_and_not_with_a_saving(show, company):
    page = show(hold=Hold(f"Stock value rises in {company.markup}."))
    expect(page.locator("h1")).to_have_text("This plan is held, and not in force")
    expect(page.locator("header")).to_contain_text(f"rises in {company.markup}")
    expect(page.locator("header")).not_to_contain_text("less")


def test_items_are_searched_sorted_and_paged(show):
    page = show()
    codes, position = page.locator("#items tbody button"), page.locator("#items [role=status]")
    expect(position).to_have_text("1 to 15 of 604")
    page.get_by_label("Search items").fill("p-1")
    expect(position).to_have_text("1 to 15 of 101")
    expect(codes.first).to_have_text("P-1")
    page.get_by_label("Search items").fill("ACME p-5")
    page.locator("#items").get_by_role("button", name="Item", exact=True).click()
    page.locator("#items").get_by_role("button", name="Next").click()
    expect(codes).to_have_text([f"P-{number}" for number in range(515, 530)])
    page.get_by_label("Search items").fill(".*")
    expect(position).to_have_text("Nothing matches.")


@pytest.mark.parametrize(
    ("code", "first_bar"),
    [("P-003", "2025-01-06: 3"), ("P-599", "2025-01-06: 4"), ("late", "2025-03-17: 1")],
)
def test_an_item_shows_its_own_history_and_rule(show, company, code, first_bar):
    item = open_item(show(), code)
    level = company.plan.parameters.filter(item=code)["reorder_point"].item()
    expect(item.locator(".rule")).to_contain_text(f"at or below {level:.0f},")
    item.locator(".u-over").hover(position={"x": 8, "y": 50})
    expect(item.locator(".readout")).to_have_text(first_bar)
    assert item.locator("canvas").evaluate(GREEN)


def test_markup_in_the_data_stays_text(show, company):
    page, markup = show(), company.markup
    expect(page.locator("#curves h3").last).to_have_text(markup)
    expect(page.locator("#groups .name").last).to_have_text(markup)
    expect(page.locator("#assumed li")).to_have_text(markup)
    page.get_by_label("Group", exact=True).select_option(markup)
    expect(page.locator("#items tbody tr")).to_have_count(4)
    expect(open_item(page, markup).locator("small")).to_contain_text(markup)
    page.keyboard.press("Escape")
    page.get_by_label("Search exceptions").fill("unsold")
    page.locator("#exceptions").get_by_role("button", name="<b>unsold</b>").click()
    expect(page.locator("dialog .rule")).to_contain_text("Not stocked")
    expect(page.locator("dialog .caution")).not_to_have_count(0)
    expect(page.locator("img")).to_have_count(0)


def test_a_plan_with_no_history_details_or_saving_and_another_policy(show):
    items = pl.DataFrame({"item": ["A"], "location": ["north"], "demand_per_day": [2.0]})
    plan = stockplan.plan(items=items)
    page = show(
        replace(
            plan,
            parameters=plan.parameters.with_columns(
                policy=pl.lit("min_max"),
                reorder_point=1234.125,
                order_quantity=pl.lit(None, pl.Float64),
                order_up_to=2000.0,
                order_cap=50.0,
            ),
            groups=plan.groups.with_columns(
                objective=pl.lit("backorder_cost"),
                target=12.5,
                uniform_stock_value=pl.lit(None, pl.Float64),
            ),
            exceptions=plan.exceptions.clear(),
        ),
        Settings(),
    )
    for words in ("No saving is stated", "no curves", "backorder cost 12.5", "nothing to check"):
        expect(page.locator("body")).to_contain_text(words)
    page.locator("#items tbody button").click()
    expect(page.locator("dialog h2")).to_have_text("A at north")
    expect(page.locator(".rule")).to_contain_text("1,234.125, order up to 2,000, at most 50")


def test_a_plan_in_which_nothing_sells(show):
    plan = stockplan.plan(items=pl.DataFrame({"item": ["A"], "demand_per_day": [0.0]}))
    expect(show(plan, Settings()).locator("#groups .tag")).to_have_text("no demand")

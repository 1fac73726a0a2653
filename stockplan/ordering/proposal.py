"""What to order now, and what there is too much of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl

from stockplan.errors import InputError, suggestion
from stockplan.ordering import lists, reschedule
from stockplan.ordering.book import book_of, checked, doubts, uncounted, unserved, with_book
from stockplan.ordering.fleet import Fleet, fleet_changes, lent
from stockplan.ordering.outlook import Outlook
from stockplan.ordering.overstock import overstock
from stockplan.ordering.projection import Projection
from stockplan.ordering.run_down import leftovers, run_down_list, with_inherited
from stockplan.ordering.service import unit_weights
from stockplan.ordering.sizing import shared_fairly, sized
from stockplan.ordering.terms import STOCK_FIGURES, levels_and_terms
from stockplan.ordering.timing import with_claims, with_timing
from stockplan.purchasing.prices import price_lists
from stockplan.result import Plan, described
from stockplan.schema.frames import complete
from stockplan.schema.inputs import CLOSURES, KEY, ORDER_BOOKS, PRICE_BREAKS, STOCK
from stockplan.settings.parse import Settings, parse_settings
from stockplan.support.arguments import at_least_zero, instance_of, single
from stockplan.support.words import some

col = pl.col
TABLES = (*ORDER_BOOKS, PRICE_BREAKS.name, CLOSURES.name)


@dataclass(frozen=True)
class Proposal:
    """The result of `propose`. Each field is a Polars frame.

    If the plan describes its items, the lists of items end with the column `description`.

    Attributes:
        orders: A line for each order, with its `quantity` in units, its `value` and its `reason`.
        suppliers: The number of lines and their value, by supplier.
        overstock: Positions above what the plan's own orders can cause, with the `excess` in units.
        no_stock: Planned items whose stock is unknown.
        no_plan: Stock rows that have no levels.
        moves: Spare rental copies to send to another location.
        retire: Rental copies that no location needs.
        run_down: What is `left` or owed of discontinued and replaced items, with the `reason`.
        projection: Each item's expected day of running out, `runs_out`, and its `stockout_chance`.
        expedite: Open orders that come too late, with the day that they are `needed_by`.
        delay: Open orders that are not needed for at least two weeks after their day.
        cancel: Open orders that are not needed within a year of it.
        overdue: Open orders whose day has passed.
        not_due: Orders that wait for their supplier's day or their turn, `order_on`.
        left_out: What the budget, or a warehouse's stock, did not allow.
        filled: The order of each supplier that has a minimum value or full loads.
        doubts: A `message` on each thing that the dated orders leave open.

    Example:
        >>> import polars as pl
        >>> import stockplan
        >>> items = pl.DataFrame({"item": ["A", "B"], "demand_per_day": 5.0, "unit_cost": 2.0})
        >>> plan = stockplan.plan(items=items)
        >>> proposal = propose(plan, pl.DataFrame({"item": ["A", "C"], "on_hand": [0, 7]}))
        >>> proposal.no_stock["item"].to_list(), proposal.no_plan["item"].to_list()
        (['B'], ['C'])
    """

    orders: pl.DataFrame
    suppliers: pl.DataFrame
    overstock: pl.DataFrame
    no_stock: pl.DataFrame
    no_plan: pl.DataFrame
    moves: pl.DataFrame
    retire: pl.DataFrame
    run_down: pl.DataFrame = field(default_factory=pl.DataFrame)
    projection: pl.DataFrame = field(default_factory=pl.DataFrame)
    expedite: pl.DataFrame = field(default_factory=pl.DataFrame)
    delay: pl.DataFrame = field(default_factory=pl.DataFrame)
    cancel: pl.DataFrame = field(default_factory=pl.DataFrame)
    overdue: pl.DataFrame = field(default_factory=pl.DataFrame)
    not_due: pl.DataFrame = field(default_factory=pl.DataFrame)
    left_out: pl.DataFrame = field(default_factory=pl.DataFrame)
    filled: pl.DataFrame = field(default_factory=pl.DataFrame)
    doubts: pl.DataFrame = field(default_factory=pl.DataFrame)


def propose(
    plan: Plan,
    stock: pl.DataFrame,
    supplier: str | None = None,
    rentals: pl.DataFrame | None = None,
    *,
    today: date | None = None,
    budget: float | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    **tables: pl.DataFrame | None,
) -> Proposal:
    """Apply a plan's levels to today's stock: what to order, and what there is too much of.

    Args:
        plan: The result of `stockplan.plan`.
        stock: The input table `stock`, in units, with one row for each item and location.
        supplier: A name, to keep only that supplier's items.
        rentals: The input table `rentals`. Its open loans are copies that are owned, though not on
            hand.
        today: The day of the stock. Default: its `as_of`, else the plan's, else the real day.
        budget: The most money to spend, on the units that add the most service.
        settings: A mapping in the shape of stockplan.toml, for its sections on suppliers.
        **tables: The input tables `open_orders`, `customer_orders`, `price_breaks` and `closures`.

    Returns:
        A `Proposal`. Its `orders` have a `rank`. They are in that order if there are dated orders
        or a budget, and otherwise by supplier and item.

    Example:
        >>> import polars as pl
        >>> import stockplan
        >>> items = pl.DataFrame({"item": ["A", "B"], "demand_per_day": 5.0, "unit_cost": 2.0})
        >>> plan = stockplan.plan(items=items)
        >>> proposal = propose(plan, pl.DataFrame({"item": ["A", "B"], "on_hand": [0, 9000]}))
        >>> proposal.orders["item"].to_list(), proposal.overstock["item"].to_list()
        (['A'], ['B'])
    """
    instance_of(Plan, plan=plan)
    instance_of(pl.DataFrame, stock=stock)
    instance_of(pl.DataFrame, rentals=pl.DataFrame() if rentals is None else rentals)
    instance_of(str, supplier="" if supplier is None else supplier)
    if budget is not None:
        single(budget=budget)
        at_least_zero(budget=budget)
    for name in tables.keys() - TABLES:
        raise InputError(f"orders use no table '{name}'.{suggestion(name, TABLES)}")
    given = {name: frame for name, frame in tables.items() if frame is not None}
    terms = settings if isinstance(settings, Settings) else parse_settings(settings)
    stock = _checked(stock)
    today = today or stock.select(pl.max("as_of")).item() or plan.as_of or date.today()
    instance_of(date, today=today)

    levels = levels_and_terms(plan).drop("on_hand").with_row_index("row")
    levels = levels.with_columns(
        price_lists(levels, checked(PRICE_BREAKS, given.get(PRICE_BREAKS.name))),
        unit_weights(plan),
        supplier=pl.coalesce("supplied_by", "supplier"),
    )
    book, planned = book_of(levels, given, today), levels
    stock = with_book(stock, levels, book)
    projection = Projection(Outlook(plan, today), book, plan.period)
    rows, left, fleet, no_plan = _with_stock(levels, stock, rentals)
    messages = [*doubts(book, stock), *unserved(book, levels, left)]
    known = rows.drop_nulls("on_hand").with_columns(col("on_order", "backorders").fill_null(0))
    known = with_timing(known, plan, checked(CLOSURES, given.get(CLOSURES.name)), terms, today)
    known = sized(with_claims(known, projection), projection)
    known = known.with_columns(quantity=shared_fairly(known, projection))
    moves, retire = fleet.moves, fleet.retire
    if supplier is not None:
        levels = _of_supplier(levels, supplier)
        rows, known, left = (
            table.join(levels, on=KEY, how="semi", nulls_equal=True, maintain_order="left")
            for table in (rows, known, left)
        )
        moves, retire = (
            t.join(levels, "item", "semi", maintain_order="left") for t in (moves, retire)
        )
    if budget is not None or any(map(terms.suppliers_with, ("min_order_value", "full_load"))):
        from stockplan.ordering.spending import filled, within_budget  # slow to import

        known = known.with_columns(quantity=filled(known, projection, terms))
        if budget is not None:
            known = known.with_columns(quantity=within_budget(known, projection, terms, budget))

    known = lists.with_risk(lists.with_minimums(known, terms), projection, today)
    sold, orders = known.filter(~lent()), lists.order_lines(known, projection, today)
    by_supplier = orders.sort("supplier", *KEY, nulls_last=True)
    lines = reschedule.open_lines(book, sold, planned)
    delay, cancel = reschedule.to_put_off(lines, projection, today)
    unknown = rows.filter(col("on_hand").is_null())
    unknown = unknown.sort("stock_value", descending=True, maintain_order=True)
    messages += uncounted(book, unknown)
    of_items = {
        "orders": orders if book.dated or budget is not None else by_supplier,
        "overstock": overstock(sold),
        "no_stock": unknown.select("supplier", *KEY, "reorder_point", "demand_per_day"),
        "moves": moves,
        "retire": retire,
        "run_down": run_down_list(left),
        "projection": lists.projected(sold, today),
        "expedite": reschedule.to_expedite(lines, projection, today),
        "delay": delay,
        "cancel": pl.concat([cancel, reschedule.of_ended_items(book, left, levels)]),
        "overdue": reschedule.overdue(book, levels, today),
        "not_due": lists.not_due(known, projection, today),
        "left_out": lists.left_out(known, projection),
    }
    return Proposal(
        **{name: described(frame, plan) for name, frame in of_items.items()},
        suppliers=by_supplier.group_by("supplier", maintain_order=True).agg(
            lines=pl.len(), value=col("value").sum()
        ),
        no_plan=no_plan,
        filled=lists.whole_orders(known, terms),
        doubts=pl.DataFrame({"message": messages}, {"message": pl.String}),
    )


def _with_stock(
    levels: pl.DataFrame, counted: pl.DataFrame, rentals: pl.DataFrame | None
) -> tuple[pl.DataFrame, pl.DataFrame, Fleet, pl.DataFrame]:
    """The items that are still ordered, with their stock; what is left of the others; the changes
    to rental fleets; and the stock rows that are none of these."""
    stock = counted.select(*KEY, *STOCK_FIGURES)
    held = (
        levels.filter("discontinued")
        .drop("location")
        .unique("item")
        .join(stock.select(KEY), "item")
    )
    loans = fleet_changes(held, counted, rentals).holdings.drop("moved")
    left = leftovers(
        levels, stock.hstack([counted["handed_on"]]).join(loans, KEY, "left", nulls_equal=True)
    )
    levels = (
        with_inherited(levels.drop("row"), left).with_row_index("row").filter(~col("discontinued"))
    )
    own_copies = levels.with_columns((col("order_up_to") - col("inherited")).clip(0))
    fleet = fleet_changes(own_copies, counted.join(left, KEY, "anti", nulls_equal=True), rentals)
    judged = pl.concat([rows.select(KEY) for rows in (levels, fleet.holdings, left)])
    no_plan = stock.join(judged, on=KEY, how="anti", nulls_equal=True).sort(KEY)
    stock = stock.hstack([counted["undated"]]).join(fleet.holdings, KEY, "left", nulls_equal=True)
    stock = stock.with_columns(
        col("on_loan", "moved").fill_null(0),
        # A reservation waits for a copy to come back, and is no reason to own another.
        pl.when(col("on_loan").is_null()).then("backorders"),
    )
    return levels.join(stock, KEY, "left", nulls_equal=True).sort(KEY), left, fleet, no_plan


def _checked(stock: pl.DataFrame) -> pl.DataFrame:
    if missing := [name for name in ("item", "on_hand") if name not in stock.columns]:
        raise InputError(f"stock has no column {some(missing)}.")
    try:
        rows = complete(STOCK, stock)
    except pl.exceptions.PolarsError as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"stock has a value of the wrong kind: {cause}") from None
    for spec in STOCK.columns:
        if (
            spec.name in STOCK_FIGURES
            and (wrong := rows.filter(~spec.in_range(col(spec.name).fill_nan(None)))).height
        ):
            raise InputError(
                f"{spec.name} in stock must be {spec.expected()}, not "
                f"{wrong[spec.name][0]:g} (item '{wrong['item'][0]}')."
            )
    if (repeated := rows.filter(pl.struct(KEY).is_duplicated())).height:
        items = some(repeated["item"].unique().sort())
        raise InputError(f"the stock table has several rows for {items}. Keep one for each.")
    return rows


def _of_supplier(levels: pl.DataFrame, supplier: str) -> pl.DataFrame:
    names = levels["supplier"].drop_nulls().unique().sort().to_list()
    alike = [name for name in names if name.casefold() == supplier.casefold()]
    if not alike:
        known = f"The plan has {some(names)}." if names else "The plan names no suppliers."
        raise InputError(f"there is no supplier '{supplier}'.{suggestion(supplier, names)} {known}")
    return levels.filter(col("supplier").is_in([supplier] if supplier in alike else alike))

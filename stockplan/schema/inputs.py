"""The tables that users supply."""

from dataclasses import dataclass

from stockplan.errors import InputError, suggestion
from stockplan.schema.fields import Field
from stockplan.schema.settings import ITEM_SETTINGS


@dataclass(frozen=True)
class Table:
    """A table's columns and, if rows must be unique, the columns that identify one.

    `may_be_empty` names required columns whose cells need not be filled. In a `counted` table, a
    row that repeats another may be a second bin of the same goods, so it is refused, not dropped.
    The rows of a `numbered` table keep their number in the source, as `row`, for later messages.
    """

    name: str
    columns: tuple[Field, ...]
    key: tuple[str, ...] = ()
    may_be_empty: tuple[str, ...] = ()
    counted: bool = False
    numbered: bool = False


ITEM = Field("item", "text", "Item code. Always text: 00123 keeps its zeros.", required=True)
LOCATION = Field("location", "text", "Where the item is stocked, if in more than one place.")
DESCRIPTION = Field("description", "text", "What the item is, in words.")
KEY = ("item", "location")

DEMAND = Table(
    "demand",
    (
        ITEM,
        LOCATION,
        Field("date", "timestamp", "Time of the order line, or its period.", required=True),
        Field(
            "quantity",
            "number",
            "Units demanded. Negative is a return; empty is unknown, not zero.",
            required=True,
        ),
        Field("in_stock", "flag", "False marks a period in which the item ran out."),
        Field("unit_price", "number", "Selling price; its median stands in for a missing cost."),
        Field("unit", "text", "The unit of `quantity` and `unit_price`. Empty: the stock unit."),
    ),
)

ITEMS = Table(
    "items",
    (
        ITEM,
        LOCATION,
        Field("group", "text", "The group whose target the item shares."),
        Field("unit_cost", "number", "Value of one unit in stock.", at_least=0),
        Field("weight", "number", "The item's weight when `weights` is `custom`.", at_least=0),
        Field("supplier", "text", "Who delivers the item."),
        Field("supplied_by", "text", "The location that replenishes this one."),
        Field("capacity", "number", "Units that fit in the item's bin.", at_least=1),
        Field("genre", "text", "Model `rental`: titles of a genre stand in for each other."),
        Field("demand_per_day", "number", "Mean demand; replaces the forecast.", at_least=0),
        Field(
            "demand_sd_per_day",
            "number",
            "Standard deviation of one day's demand. Without it, a given mean is Poisson.",
            at_least=0,
        ),
        *ITEM_SETTINGS,
        DESCRIPTION,
        Field("replaced_by", "text", "The item that takes over its demand and its history."),
        Field("discontinued", "flag", "True stops all ordering of the item."),
        Field("unit", "text", "The stock unit, in which its cost, lots and levels are counted."),
        Field("current_reorder_point", "number", "The ERP orders today at or below this."),
        Field("current_order_quantity", "number", "The lot that it orders today.", above=0),
        Field("current_order_up_to", "number", "The maximum that it orders up to today.", above=0),
    ),
    key=KEY,
)

UNITS = Table(
    "units",
    (
        Field("unit", "text", "A unit in which demand is counted, such as Box.", required=True),
        Field("factor", "number", "Stock units in one such unit.", required=True, above=0),
        Field("item", "text", "Narrows the row to one item."),
    ),
    key=("unit", "item"),
)

FACTORS = Table(
    "factors",
    (
        Field("date", "date", "A day in the period that the value is for.", required=True),
        Field("factor", "text", "Name of something that drives demand.", required=True),
        Field(
            "value",
            "number",
            "The factor's value. Empty, or no row for a period, is unknown, not zero.",
            required=True,
        ),
        Field("item", "text", "Narrows the row to one item."),
        Field("location", "text", "Narrows the row to one location."),
        Field("group", "text", "Narrows the row to one group."),
    ),
    key=("date", "factor", "item", "location", "group"),
)

RECEIPTS = Table(
    "receipts",
    (
        ITEM,
        LOCATION,
        Field("ordered", "date", "The day the order was placed.", required=True),
        Field("received", "date", "The day it was in stock; empty while open.", required=True),
    ),
    may_be_empty=("received",),
)

OVERRIDES = Table(
    "overrides",
    (
        ITEM,
        LOCATION,
        Field("from", "date", "First day on which the override holds. Empty: from now."),
        Field("to", "date", "Last day on which it holds. Empty: until it is withdrawn."),
        Field("demand_per_day", "number", "Replaces the forecast on those days.", at_least=0),
        Field(
            "demand_factor",
            "number",
            "Multiplies demand on those days: 1.5 is half as much again.",
            at_least=0,
            at_most=1000,
        ),
        Field("reorder_point", "number", "Is published as given."),
        Field("reason", "text", "Why; shown among the exceptions."),
        Field("withdraw", "flag", "True takes back the item's earlier overrides on those days."),
    ),
)

CAMPAIGNS = Table(
    "campaigns",
    (
        Field("item", "text", "The item that is promoted. Give this or `group`."),
        Field("location", "text", "Narrows the campaign to one location."),
        Field("group", "text", "The group whose items are all promoted."),
        Field("from", "date", "First day of the campaign, past or coming.", required=True),
        Field("to", "date", "Its last day.", required=True),
        Field("kind", "text", "Such as `feature`. Each kind has a lift of its own."),
        Field(
            "price", "number", "Selling price, compared with the demand's `unit_price`.", above=0
        ),
        Field("discount", "number", "In place of a price: 0.2 is 20% off.", at_least=0, below=1),
        Field("withdraw", "flag", "True takes back the campaign that has the same key."),
    ),
    key=("item", "location", "group", "from", "kind"),
)

STOCK = Table(
    "stock",
    (
        ITEM,
        LOCATION,
        Field("on_hand", "number", "Units in stock. Empty is unknown, not zero.", required=True),
        Field("on_order", "number", "Units ordered and not yet received.", at_least=0),
        Field("backorders", "number", "Units owed, and not yet taken off `on_hand`.", at_least=0),
        Field("as_of", "date", "The day of these figures. Default: the day they are loaded."),
    ),
    counted=True,
    key=KEY,
    may_be_empty=("on_hand",),
)

OPEN_ORDERS = Table(
    "open_orders",
    (
        ITEM,
        Field("quantity", "number", "Units that are still to come.", required=True, at_least=0),
        Field("due", "date", "The day on which they are expected in stock.", required=True),
        LOCATION,
        Field("order", "text", "The order's number."),
        Field("supplier", "text", "Who delivers it. Empty: the item's supplier."),
    ),
    numbered=True,
)

CUSTOMER_ORDERS = Table(
    "customer_orders",
    (
        ITEM,
        Field("quantity", "number", "Units that are still to go out.", required=True, at_least=0),
        Field("due", "date", "The day on which they leave the stock.", required=True),
        LOCATION,
        Field("order", "text", "The order's number."),
    ),
    numbered=True,
)

PRICE_BREAKS = Table(
    "price_breaks",
    (
        ITEM,
        Field("quantity", "number", "The order that earns the price.", required=True, at_least=0),
        Field("unit_cost", "number", "The price of a unit.", required=True, above=0),
        Field("supplier", "text", "Whose price it is. Empty: that of any supplier."),
        Field(
            "kind",
            "text",
            "Under `all_units`, the default, the whole order has the price. Under `incremental`, "
            "only the units beyond `quantity`.",
            choices=("all_units", "incremental"),
        ),
        Field("up_to", "number", "The largest order with this price. It is only checked.", above=0),
    ),
    numbered=True,
)

CLOSURES = Table(
    "closures",
    (
        Field("from", "date", "The first closed day.", required=True),
        Field("to", "date", "The last closed day.", required=True),
        Field("supplier", "text", "The supplier that is closed. Empty: we are."),
        Field("location", "text", "Narrows the row to one location."),
    ),
    numbered=True,
)

BOM = Table(
    "bom",
    (
        Field("parent", "text", "The item that is made.", required=True),
        Field("component", "text", "An item that goes into it.", required=True),
        Field("quantity", "number", "Units in one unit of the parent.", required=True, at_least=0),
        Field("location", "text", "Where this bill holds. Empty: wherever the parent has none."),
    ),
    counted=True,
    key=("parent", "component", "location"),
)

ROUTINGS = Table(
    "routings",
    (
        ITEM,
        Field("location", "text", "Where it holds. Empty: wherever the item is made or bought."),
        Field("resource", "text", "A machine, line or crew that an order needs.", required=True),
        Field("hours_per_unit", "number", "Its time for one unit.", required=True, at_least=0),
        Field("setup_hours", "number", "Its time for each order, whatever the size.", at_least=0),
    ),
    counted=True,
    key=(*KEY, "resource"),
)

RESOURCES = Table(
    "resources",
    (
        Field("resource", "text", "The name used in `routings`.", required=True),
        Field("hours_per_day", "number", "Mean over all seven days.", required=True, at_least=0),
        Field("from", "date", "The row holds from this day until the next row's. Empty: always."),
    ),
    key=("resource", "from"),
)

RENTALS = Table(
    "rentals",
    (
        ITEM,
        Field("location", "text", "The branch that lent it, if there are several."),
        Field("lent", "date", "The day the copy went out. One row for each copy.", required=True),
        Field("returned", "date", "The day it came back; empty while out.", required=True),
        Field("customer", "text", "Who borrowed it. Shows which genres stand in for each other."),
    ),
    may_be_empty=("returned",),
)

SUBSTITUTES = Table(
    "substitutes",
    (
        ITEM,
        Field("substitute", "text", "A title that is taken when `item` is out.", required=True),
        Field("weight", "number", "How often, against its others. Empty: 1. 0: never.", at_least=0),
    ),
    key=("item", "substitute"),
)

JOBS = Table(
    "jobs",
    (
        Field("job", "text", "Code of a repair job. It has a row for each part.", required=True),
        Field("tour", "text", "Code of one van's jobs between two restocks.", required=True),
        Field("item", "text", "A part that the job needed. Empty: it needed none.", required=True),
        Field("quantity", "number", "Units needed, in the van or not.", required=True, at_least=0),
        Field("group", "text", "The kit that serves the job, if there are several."),
        Field("date", "timestamp", "Day or time of the first visit."),
    ),
    may_be_empty=("item",),
)

INPUT_TABLES = {
    table.name: table
    for table in (DEMAND, ITEMS, FACTORS, RECEIPTS, OVERRIDES, STOCK, BOM, ROUTINGS, RESOURCES)
}
INPUT_TABLES |= {table.name: table for table in (JOBS, RENTALS, SUBSTITUTES, CAMPAIGNS, UNITS)}
INPUT_TABLES |= {t.name: t for t in (OPEN_ORDERS, CUSTOMER_ORDERS, PRICE_BREAKS, CLOSURES)}
# A file of these is all that is open, so one without rows says that nothing is.
ORDER_BOOKS = (OPEN_ORDERS.name, CUSTOMER_ORDERS.name)
# A file of these is the whole list, so one without rows says that there is none.
WHOLE_LISTS = (*ORDER_BOOKS, CLOSURES.name)
# No plan depends on these, so loading them is no reason to replan.
NOT_FOR_PLANNING = (STOCK.name, BOM.name, ROUTINGS.name, RESOURCES.name, *ORDER_BOOKS)


def input_table(name: str) -> Table:
    """The definition of an input table; an `InputError` if there is none."""
    if name in INPUT_TABLES:
        return INPUT_TABLES[name]
    known = f"The tables are: {', '.join(INPUT_TABLES)}."
    raise InputError(f"there is no table '{name}'.{suggestion(name, INPUT_TABLES)} {known}")

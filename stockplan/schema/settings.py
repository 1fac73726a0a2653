"""Every setting, declared once."""

from stockplan.schema.fields import Field
from stockplan.schema.traits import ModelNames

DAYS_PER_YEAR = 365.25
PERIOD_DAYS = {"day": 1.0, "week": 7.0, "month": DAYS_PER_YEAR / 12}
DEFAULT_GROUP = "default"
DEFAULT_MODEL = "backorder"
_SIZING_LOTS = ("backorder", "lost_sales")
_ON_CURVES = ("backorder", "lost_sales", "contract", "network")
NETWORK_HEURISTICS = ("triple_search", "newsvendor")
# Values of `allocation` for networks, each with the objective that it plans for.
ECHELON_METHODS = {"clark_scarf": "backorder_cost", "guaranteed_service": "target_cycle_service"}
DEFAULT_FLOOR = 0.80
HIGHEST_TARGET = 0.999999
HIGHEST_CONFIDENCE = 0.999
LONGEST_DAYS = 3660
# A supplier that is closed for longer has gone.
LONGEST_CLOSURE_DAYS = 366
EXPORT_FORMATS = ("odoo17", "odoo18", "odoo19", "erpnext", "business-central", "sap", "xlsx")

ERP_SYSTEMS = ("odoo", "tryton")

TOP_LEVEL = (
    Field(
        "period",
        "text",
        "Length of a forecast period. Default: that of the data, and week for order lines.",
        choices=tuple(PERIOD_DAYS),
    ),
    Field(
        "exclude",
        "patterns",
        "Item codes that are not goods. `*` and `?` are wildcards; case counts.",
        default=(),
    ),
    Field(
        "replan_days",
        "number",
        "How long levels usually stay in the ERP. Calibration allows for their growing stale.",
        default=28.0,
        above=0,
        at_most=366,
    ),
    Field(
        "group_by",
        "text",
        "The class that names the group of an item without a `group` of its own.",
        default="none",
        choices=("none", "abc", "pattern", "abc_pattern"),
    ),
    Field(
        "max_alerts",
        "integer",
        "Most items that each of the checks on demand lists as exceptions.",
        default=25,
        at_least=0,
    ),
    Field(
        "cover_new_items",
        "flag",
        "Whether calibration allows for new items being short until their first delivery. Set it "
        "to false if you stock them before launch.",
        default=True,
    ),
    Field(
        "date_order",
        "text",
        "How to read a column in which every date, such as 01/02/2025, reads both ways.",
        choices=("day_first", "month_first", "year_first"),
    ),
    Field(
        "decimal_mark",
        "text",
        "How to read a column in which every number, such as 1,234, reads both ways.",
        choices=("point", "comma"),
    ),
    Field("encoding", "text", "Code page of text files that are not Unicode, such as cp1250."),
    Field("sheet", "text", "The sheet to read from workbooks. Default: the one that fits."),
    Field(
        "exports",
        "patterns",
        "Formats to write into the folder of every plan.",
        default=(),
        choices=EXPORT_FORMATS,
    ),
    Field(
        "export_location",
        "text",
        "The ERP's warehouse or plant for exported rows that have no location.",
    ),
    Field("erp", "text", "The ERP that `serve` pulls from on its schedule.", choices=ERP_SYSTEMS),
    Field("erp_url", "text", "The ERP's address, such as https://erp.example.com."),
    Field("erp_database", "text", "The name of its database."),
    Field("erp_user", "text", "The login, for Tryton."),
    Field(
        "erp_secret",
        "text",
        "The Prefect Secret block that holds the key. Default: the variable STOCKPLAN_ERP_KEY.",
    ),
    Field(
        "erp_demand",
        "text",
        "What a pull takes for demand: confirmed orders, or what was delivered.",
        default="orders",
        choices=("orders", "deliveries"),
    ),
    Field("erp_push", "flag", "`serve` writes each plan in force to the ERP.", default=False),
    Field("schedule", "text", "Cron line on which `stockplan serve` replans. Default: none."),
    Field("timezone", "text", "Time zone of the schedule, such as Europe/Berlin.", default="UTC"),
    Field(
        "max_change",
        "number",
        "A plan is held for approval when its stock value moves by more than this share. The "
        "guard's other limits follow it.",
        default=0.3,
        at_least=0,
    ),
    Field(
        "max_vanished",
        "number",
        "A plan is held when more than this share of the stocked items loses its row or its stock.",
        default=0.1,
        at_least=0,
        at_most=1,
    ),
    Field(
        "notify",
        "text",
        "Where alerts go: a webhook's address, or mailto:// for e-mail. `${NAME}` is a variable.",
    ),
    Field(
        "max_feed_days",
        "number",
        "Days since the end of the demand history after which its feed counts as stopped. "
        "Default: 7, 14 or 45 for a period of a day, week or month.",
        above=0,
    ),
    Field(
        "keep_plans",
        "integer",
        "Number of plans to keep; older ones are deleted. Default: keep all.",
        at_least=2,
    ),
    Field(
        "wait_seconds",
        "number",
        "How long a command waits for another that is writing to the workspace.",
        default=600.0,
        at_least=0,
    ),
    Field(
        "dask_scheduler",
        "text",
        "Address of a Dask scheduler for forecasts and levels. Default: work on this machine.",
    ),
)

# These say how files are read, or how a plan is run and released. A replan does not depend on them.
OPERATING_SETTINGS = (
    "date_order",
    "decimal_mark",
    "encoding",
    "sheet",
    "schedule",
    "timezone",
    "max_change",
    "max_vanished",
    "notify",
    "max_feed_days",
    *(setting.name for setting in TOP_LEVEL if setting.name.startswith("erp")),
    "keep_plans",
    "wait_seconds",
    "dask_scheduler",
)

# One value for a whole group: given in [defaults] or [groups.<name>].
GROUP_SETTINGS = (
    Field(
        "model",
        "text",
        "What happens to demand that finds no stock.",
        default=DEFAULT_MODEL,
        choices=ModelNames(),
    ),
    Field(
        "budget",
        "number",
        "Most stock value the group may hold; takes the place of `target_fill_rate`.",
        at_least=0,
    ),
    Field(
        "weights",
        "text",
        "How much each item counts in the group's fill rate; `custom` reads the `weight` column.",
        default="volume",
        choices=("volume", "turnover", "equal", "custom"),
    ),
    Field(
        "allocation",
        "text",
        "How the group's target is shared among its items. `triple_search`, `newsvendor`, "
        "`clark_scarf` and `guaranteed_service` are for networks.",
        default="optimal",
        choices=(
            *("optimal", "uniform", "h1", "h2", "h3", "h4", "greedy"),
            *NETWORK_HEURISTICS,
            *ECHELON_METHODS,
        ),
    ),
    Field(
        "lost_sales",
        "flag",
        "Whether customers who find no stock in a network go away, instead of waiting.",
        default=False,
        models=("network",),
    ),
    Field(
        "rationing",
        "text",
        "Whom a warehouse that is short serves: the orders that came first, or the locations most "
        "likely to run out. `auto` is `fair_share` for items with min/max or lost sales.",
        default="auto",
        choices=("auto", "first_come", "fair_share"),
        models=("network",),
    ),
    Field(
        "room_space", "number", "The space that the group's bins share.", above=0, models=("bin",)
    ),
    Field(
        "substitute_share",
        "number",
        "Share of those who find a title out that take another.",
        default=0.0,
        at_least=0,
        at_most=1,
        models=("rental",),
    ),
    Field(
        "transfer_share",
        "number",
        "Share that have it sent, if another branch has a copy.",
        default=0.0,
        at_least=0,
        at_most=1,
        models=("rental",),
    ),
    Field(
        "wait_share",
        "number",
        "Share that reserve it, if no branch has a copy.",
        default=0.0,
        at_least=0,
        at_most=1,
        models=("rental",),
    ),
    Field(
        "rebalancing",
        "text",
        "`none` leaves a sent copy at its new branch; `home` takes it back after "
        "the loan; `nightly` deals out all shelf copies again every night.",
        default="none",
        choices=("none", "home", "nightly"),
        models=("rental",),
    ),
    Field(
        "rental_history_days",
        "integer",
        "The last days of `rentals` from which demand and loan times are taken.",
        default=365,
        at_least=1,
        at_most=LONGEST_DAYS,
        models=("rental",),
    ),
    Field(
        "van_space", "number", "The space that the kit may take.", above=0, models=("repair_kit",)
    ),
    Field(
        "return_visit_cost",
        "number",
        "Cost of an unfinished job; takes the place of `target_fill_rate`.",
        above=0,
        models=("repair_kit",),
    ),
    Field("whole_units", "flag", "Whether reorder levels are whole numbers.", default=True),
)

# Given there too, or per item as a column of the `items` table.
ITEM_SETTINGS = (
    Field(
        "policy",
        "text",
        "`lots` orders multiples of the order quantity; `min_max` orders up to the reorder point "
        "plus that quantity; `base_stock` replaces what was sold.",
        default="lots",
        choices=("lots", "min_max", "base_stock"),
    ),
    Field(
        "lead_time_days",
        "number",
        "Days from ordering to having the goods in stock.",
        default=14.0,
        at_least=0,
        at_most=LONGEST_DAYS,
    ),
    Field(
        "lead_time_sd_days",
        "number",
        "Standard deviation of the lead time.",
        default=0.0,
        at_least=0,
        at_most=LONGEST_DAYS,
    ),
    Field(
        "orders_overtake",
        "flag",
        "Whether each order's lead time is independent, so that a later one can arrive first.",
        default=False,
    ),
    Field(
        "use_receipts",
        "flag",
        "Whether lead times measured from `receipts` take the place of the two above.",
        default=True,
    ),
    Field(
        "review_days",
        "number",
        "Days between chances to order; 0 is continuous review. Default: one period.",
        at_least=0,
        at_most=LONGEST_DAYS,
    ),
    Field("lot_size", "number", "Pack size: orders are multiples of it.", default=1.0, above=0),
    Field("min_order", "number", "Smallest order, in units.", default=0.0, at_least=0),
    Field(
        "ordering_cost",
        "number",
        "Cost of one order line. When given, the order quantity is optimised.",
        at_least=0,
    ),
    Field(
        "lot_sizing",
        "text",
        "`economic` sizes orders as if demand were steady, `joint` together with the reorder "
        "point. `auto` is `joint` under a `backorder_cost`.",
        default="auto",
        choices=("auto", "economic", "joint"),
        models=_SIZING_LOTS,
    ),
    Field(
        "production_per_day",
        "number",
        "Rate at which a lot arrives, if gradually.",
        above=0,
        models=_SIZING_LOTS,
    ),
    Field(
        "discount_quantity",
        "number",
        "Smallest order that earns the discount.",
        above=0,
        models=_SIZING_LOTS,
    ),
    Field(
        "discount_unit_cost",
        "number",
        "Price of every unit in such an order.",
        above=0,
        models=_SIZING_LOTS,
    ),
    Field(
        "holding_rate",
        "number",
        "Yearly cost of holding stock, as a share of `unit_cost`.",
        default=0.25,
        above=0,
        at_most=5,
    ),
    Field(
        "target_fill_rate",
        "number",
        "Share of demand to serve from stock. As an item's column: the least that item gets.",
        default=0.95,
        above=0,
        at_most=HIGHEST_TARGET,
    ),
    Field(
        "min_fill_rate",
        "number",
        "Floor under each item's fill rate. Default: 0.80, or the target if that is lower.",
        at_least=0,
        at_most=HIGHEST_TARGET,
    ),
    Field("max_fill_rate", "number", "Cap on each item's fill rate.", above=0, at_most=1),
    Field(
        "distribution",
        "text",
        "Distribution of demand over the lead time.",
        default="auto",
        choices=(
            *("auto", "poisson", "negative_binomial", "compound_poisson", "binomial"),
            *("gamma", "normal"),
        ),
    ),
    Field(
        "bin_rule",
        "text",
        "How the reorder point within a capacity is chosen.",
        default="best",
        choices=("best", "spreadsheet", "same_orders"),
        models=("bin",),
    ),
    Field(
        "loan_days",
        "number",
        "Mean days from lending to return. Default: measured from `rentals`.",
        at_least=0,
        at_most=LONGEST_DAYS,
        models=("rental",),
    ),
    Field(
        "shelf_copies",
        "integer",
        "Most copies of the group that a branch may own. As an item's column: the "
        "limit of that row's branch.",
        at_least=0,
        models=("rental",),
    ),
    Field(
        "units_per_bin",
        "integer",
        "With `room_space`: units in a bin.",
        default=1,
        at_least=1,
        models=("bin",),
    ),
    Field(
        "space_per_bin",
        "number",
        "With `room_space`: space of a bin.",
        default=1.0,
        above=0,
        models=("bin",),
    ),
    Field(
        "min_bins",
        "integer",
        "With `room_space`: fewest bins for an item with demand.",
        default=1,
        at_least=0,
        models=("bin",),
    ),
    Field(
        "unit_space",
        "number",
        "With `van_space`: space of a unit.",
        default=1.0,
        at_least=0,
        models=("repair_kit",),
    ),
    Field(
        "forecast",
        "text",
        "Forecast method.",
        default="auto",
        choices=(
            "auto",
            "moving_average",
            "ses",
            "holt",
            "winters",
            "regression",
            "croston",
            "sba",
            "tsb",
            "arima",
        ),
    ),
    Field(
        "seasonality",
        "text",
        "`auto` uses seasonal indices with the `auto` forecast; `group` with any smoothing method.",
        default="auto",
        choices=("auto", "group", "none"),
    ),
    Field(
        "fit_constants",
        "flag",
        "Whether `alpha`, `beta` and `gamma` of a named method are fitted to each item, where they "
        "are not given.",
        default=False,
    ),
    Field(
        "alpha",
        "number",
        "Smoothing constant of the level; in Croston and SBA, of the interval; in TSB, of the "
        "chance of demand. Default 0.1.",
        above=0,
        at_most=1,
    ),
    Field(
        "beta",
        "number",
        "Smoothing constant of the trend (default 0.05); in Croston, SBA and TSB, of the size "
        "(default `alpha`).",
        at_least=0,
        at_most=1,
    ),
    Field(
        "gamma",
        "number",
        "Smoothing constant of Winters' seasonal indices. Default 0.2.",
        at_least=0,
        at_most=1,
    ),
    Field(
        "mad_alpha",
        "number",
        "Smoothing constant of MAD, squared error and mean error.",
        default=0.1,
        above=0,
        at_most=1,
    ),
    Field(
        "window",
        "integer",
        "Periods in a moving average or a regression on time. Default: 2 / `alpha` - 1.",
        at_least=1,
        at_most=LONGEST_DAYS,
    ),
    Field(
        "calibrate",
        "flag",
        "True takes the distribution from past forecast errors of similar items; false is the "
        "textbook's 1.25 x MAD x root of time.",
        default=True,
    ),
    Field(
        "cap_orders",
        "flag",
        "Whether a single order is limited, to the published `order_cap`.",
        default=False,
        models=("lost_sales",),
    ),
    Field(
        "target_cycle_service",
        "number",
        "Chance of no stockout in a cycle, for each item by itself.",
        above=0,
        at_most=HIGHEST_TARGET,
    ),
    Field(
        "target_ready_rate",
        "number",
        "Share of time with stock on hand, for each item by itself.",
        above=0,
        at_most=HIGHEST_TARGET,
    ),
    Field("backorder_cost", "number", "Cost of a unit short for a day.", above=0),
    Field("shortage_cost", "number", "Cost of a unit short.", above=0),
    Field(
        "allow_negative_levels",
        "flag",
        "Whether a reorder point may lie below -1, so that customers wait before anything is "
        "ordered. A `backorder_cost`, or a network for its warehouses, may choose one anyway.",
        default=False,
    ),
    Field(
        "max_lot_days",
        "number",
        "Most days of forecast in a lot that stockplan chooses. A supplier's pack or minimum "
        "overrules it, with an exception.",
        default=365.0,
        above=0,
    ),
    Field(
        "max_cover_days",
        "number",
        "Most days of forecast that level plus lot may hold: shelf life, or a limit on risk.",
        above=0,
        models=(*_ON_CURVES, "bin"),
    ),
    Field(
        "steady_levels",
        "flag",
        "Whether the previous plan's level and lot are kept where a move is not worth it.",
        default=True,
    ),
    Field(
        "count_working_days",
        "flag",
        "Whether `lead_time_days` counts only Monday to Friday, less our own `closures`.",
        default=False,
    ),
    Field(
        "safety_days",
        "number",
        "Safety time: `orders` and `mrp` expect every delivery this many days late.",
        default=0.0,
        at_least=0,
        at_most=366,
    ),
    Field(
        "unit_load",
        "number",
        "What a unit takes of its supplier's `full_load`, such as its weight or volume.",
        default=1.0,
        at_least=0,
    ),
    Field(
        "contract_days",
        "number",
        "The days over which the fill rate is scored.",
        at_least=1,
        at_most=LONGEST_DAYS,
        models=("contract",),
    ),
    Field(
        "contract_start",
        "text",
        "`steady` if a contract inherits the stock of the last; `full` if it starts at the level.",
        default="steady",
        choices=("steady", "full"),
        models=("contract",),
    ),
    Field(
        "contract_confidence",
        "number",
        "Chance with which each contract must reach the target. Default: reach it on average.",
        above=0,
        at_most=HIGHEST_CONFIDENCE,
        models=("contract",),
    ),
    Field(
        "contract_penalty",
        "number",
        "Penalty for each unit by which a contract misses its target; sets the confidence.",
        above=0,
        models=("contract",),
    ),
)

# The days of which a supplier's base cycle is a whole number.
SUPPLIER_BASES = {"free": None, "days": 1.0, "weeks": 7.0}

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

# In [suppliers.<name>]. All of these need the first.
CYCLE_SETTINGS = (
    Field(
        "ordering_cost",
        "number",
        "Cost of an order as a whole, besides its lines. It gives the supplier an order cycle.",
        above=0,
    ),
    Field(
        "base",
        "text",
        "Whether the time between orders is any length, whole days or whole weeks.",
        default="free",
        choices=tuple(SUPPLIER_BASES),
    ),
    Field(
        "method",
        "text",
        "`cheapest` is the better of `iterative` and `powers_of_two`. `periodic` reviews every "
        "item for every order, under min/max.",
        default="cheapest",
        choices=("cheapest", "iterative", "powers_of_two", "periodic"),
    ),
    Field(
        "max_review_days",
        "number",
        "Longest interval that an item may get.",
        default=float(LONGEST_DAYS),
        at_least=1,
        at_most=LONGEST_DAYS,
    ),
    Field(
        "cycle_start",
        "date",
        "A day on which all its items are, or were, ordered. `orders` counts the turns from it.",
    ),
)

SUPPLIER_SETTINGS = (
    *CYCLE_SETTINGS,
    Field(
        "order_days",
        "patterns",
        "The days of the week on which it takes orders. Default: any.",
        default=(),
        choices=WEEKDAYS,
    ),
    Field("min_order_value", "number", "Least value of an order as a whole.", above=0),
    Field(
        "full_load",
        "number",
        "What a pallet or container holds, as a sum of `unit_load`. Orders fill whole ones.",
        above=0,
    ),
)

# Under these, each item is set by itself. An item's own column beats its group's objective.
ITEM_OBJECTIVES = ("target_cycle_service", "target_ready_rate", "backorder_cost", "shortage_cost")

# A group has one of these; naming one in a group sets aside the one in [defaults].
OBJECTIVES = ("target_fill_rate", "budget", "return_visit_cost", *ITEM_OBJECTIVES)

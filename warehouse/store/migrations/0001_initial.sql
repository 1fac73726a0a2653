-- Tables live in the schema `store` and are ours to change. Users query the views in `main`.
-- Times of loads, plans and releases are UTC.

CREATE TABLE store.loads (
    load_id BIGINT NOT NULL,
    table_name VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    -- Of the bytes and the way they were read: equal for loads of the same file.
    fingerprint VARCHAR NOT NULL,
    -- Recognises an inbox file that a crash left there after it was loaded.
    arrival VARCHAR,
    columns VARCHAR[] NOT NULL,
    appended BOOLEAN NOT NULL,
    -- What a row of demand stands for: an instant, a day, a week or a month.
    grain VARCHAR,
    -- The time that a demand file spans; `ends` lies just outside it.
    starts TIMESTAMP,
    ends TIMESTAMP,
    row_count BIGINT NOT NULL,
    item_count BIGINT NOT NULL,
    replaced BIGINT NOT NULL,
    loaded_at TIMESTAMP NOT NULL,
    unloaded_at TIMESTAMP
);

CREATE VIEW loads AS
SELECT load_id, table_name, source, row_count AS "rows", item_count AS items, replaced, appended,
    starts::DATE AS "first", (ends - INTERVAL 1 MICROSECOND)::DATE AS "last", grain,
    CASE WHEN unloaded_at IS NULL THEN 'loaded' ELSE 'unloaded' END AS status,
    loaded_at, unloaded_at, sha256
FROM store.loads;

-- What --skip-bad-rows left out: a row for each bad cell, or for a row that is bad as a whole.
CREATE TABLE store.rejects (
    load_id BIGINT NOT NULL,
    "row" BIGINT,
    "column" VARCHAR,
    value VARCHAR,
    reason VARCHAR,
    cells VARCHAR
);

CREATE VIEW rejected_rows AS
SELECT load_id, table_name, source, "row", "column", value, reason, cells
FROM store.rejects JOIN store.loads USING (load_id) WHERE unloaded_at IS NULL;

-- Every row ever loaded. `replaced_by` is the first later load, still in force, that covers it.
CREATE TABLE store.demand_rows (
    load_id BIGINT NOT NULL,
    replaced_by BIGINT,
    item VARCHAR,
    location VARCHAR,
    date TIMESTAMP,
    quantity DOUBLE,
    in_stock BOOLEAN,
    unit_price DOUBLE
);

CREATE VIEW demand AS
SELECT * EXCLUDE (load_id, replaced_by), load_id FROM store.demand_rows
WHERE replaced_by IS NULL
    AND load_id IN (SELECT load_id FROM store.loads WHERE unloaded_at IS NULL);

CREATE VIEW replaced_demand AS
SELECT * EXCLUDE (load_id, replaced_by), load_id, replaced_by FROM store.demand_rows
WHERE replaced_by IS NOT NULL
    AND load_id IN (SELECT load_id FROM store.loads WHERE unloaded_at IS NULL);

-- A keyed table has its rows as loaded in <name>_rows, and their merged result in <name>.
CREATE TABLE store.items (
    item VARCHAR,
    location VARCHAR,
    "group" VARCHAR,
    unit_cost DOUBLE,
    weight DOUBLE,
    supplier VARCHAR,
    supplied_by VARCHAR,
    demand_per_day DOUBLE,
    demand_sd_per_day DOUBLE,
    policy VARCHAR,
    lead_time_days DOUBLE,
    lead_time_sd_days DOUBLE,
    review_days DOUBLE,
    lot_size DOUBLE,
    min_order DOUBLE,
    ordering_cost DOUBLE,
    lot_sizing VARCHAR,
    production_per_day DOUBLE,
    discount_quantity DOUBLE,
    discount_unit_cost DOUBLE,
    holding_rate DOUBLE,
    target_fill_rate DOUBLE,
    min_fill_rate DOUBLE,
    max_fill_rate DOUBLE,
    distribution VARCHAR,
    forecast VARCHAR,
    alpha DOUBLE,
    beta DOUBLE,
    mad_alpha DOUBLE,
    "window" BIGINT,
    calibrate BOOLEAN,
    seasonality VARCHAR,
    fit_constants BOOLEAN,
    use_receipts BOOLEAN,
    cap_orders BOOLEAN,
    capacity DOUBLE,
    genre VARCHAR,
    loan_days DOUBLE,
    shelf_copies BIGINT,
    bin_rule VARCHAR,
    units_per_bin BIGINT,
    space_per_bin DOUBLE,
    min_bins BIGINT,
    unit_space DOUBLE,
    orders_overtake BOOLEAN,
    target_cycle_service DOUBLE,
    target_ready_rate DOUBLE,
    backorder_cost DOUBLE,
    shortage_cost DOUBLE,
    gamma DOUBLE,
    contract_days DOUBLE,
    contract_start VARCHAR,
    contract_confidence DOUBLE,
    contract_penalty DOUBLE
);

CREATE TABLE store.items_rows AS SELECT 0::BIGINT AS load_id, * FROM store.items;

CREATE VIEW items AS SELECT * FROM store.items;

CREATE TABLE store.factors (
    date DATE,
    factor VARCHAR,
    value DOUBLE,
    item VARCHAR,
    location VARCHAR,
    "group" VARCHAR
);

CREATE TABLE store.factors_rows AS SELECT 0::BIGINT AS load_id, * FROM store.factors;

CREATE VIEW factors AS SELECT * FROM store.factors;

CREATE VIEW store.loads_in_force AS SELECT load_id FROM store.loads WHERE unloaded_at IS NULL;

CREATE TABLE store.receipts_rows (
    load_id BIGINT NOT NULL,
    item VARCHAR,
    location VARCHAR,
    ordered DATE,
    received DATE
);

-- store.replaced_<name> pairs each part of a row with every later load that replaces it, in force
-- or not. An order's rows come from the last file that has the order, but an order that was
-- received is never open again.
CREATE VIEW store.replaced_receipts AS
SELECT earlier.rowid AS row_id, earlier.load_id, earlier.item, 'row' AS part,
    later.load_id AS replaced_by
FROM store.receipts_rows AS earlier JOIN store.receipts_rows AS later
    ON later.item = earlier.item AND later.location IS NOT DISTINCT FROM earlier.location
    AND later.ordered = earlier.ordered AND later.load_id > earlier.load_id
WHERE later.received IS NOT NULL OR earlier.received IS NULL;

-- The same rule without the pairs, whose number grows with the square of the extracts.
CREATE VIEW receipts AS
SELECT item, location, ordered, received, load_id
FROM (FROM store.receipts_rows SEMI JOIN store.loads_in_force USING (load_id)) AS given JOIN (
    SELECT item AS its_item, location AS its_location, ordered AS its_date, max(load_id) AS latest,
        max(load_id) FILTER (received IS NOT NULL) AS latest_received
    FROM store.receipts_rows SEMI JOIN store.loads_in_force USING (load_id) GROUP BY ALL
) ON item = its_item AND location IS NOT DISTINCT FROM its_location AND ordered = its_date
WHERE load_id = CASE WHEN received IS NULL THEN latest ELSE latest_received END;

CREATE TABLE store.rentals_rows (
    load_id BIGINT NOT NULL,
    item VARCHAR,
    location VARCHAR,
    lent DATE,
    returned DATE,
    customer VARCHAR
);

-- The loans in force, were it not for one load. A title has, at a branch and on a day, as many as
-- the file with the most shows. Returned loans take those places first, the latest file's foremost.
CREATE MACRO store.loans(left_out) AS TABLE
SELECT item, location, lent, returned, customer, load_id FROM (
    SELECT item, location, lent, returned, arg_max(customer, load_id) AS customer,
        max(load_id) AS load_id, max(in_file) AS in_file, twin
    FROM (
        SELECT *, count(*) OVER (PARTITION BY item, location, lent, load_id) AS in_file,
            row_number() OVER (
                PARTITION BY item, location, lent, returned, load_id ORDER BY customer
            ) AS twin
        FROM store.rentals_rows
        WHERE load_id <> left_out AND load_id IN (SELECT load_id FROM store.loads_in_force)
    ) GROUP BY item, location, lent, returned, twin
) QUALIFY row_number() OVER (
    PARTITION BY item, location, lent ORDER BY returned IS NULL, load_id DESC, returned, twin
) <= max(in_file) OVER (PARTITION BY item, location, lent);

CREATE VIEW rentals AS FROM store.loans(0);

CREATE TABLE store.substitutes (item VARCHAR, substitute VARCHAR, weight DOUBLE);

CREATE TABLE store.substitutes_rows AS SELECT 0::BIGINT AS load_id, * FROM store.substitutes;

CREATE VIEW substitutes AS SELECT * FROM store.substitutes;

CREATE TABLE store.jobs_rows (
    load_id BIGINT NOT NULL,
    job VARCHAR,
    tour VARCHAR,
    item VARCHAR,
    quantity DOUBLE,
    "group" VARCHAR,
    date TIMESTAMP
);

-- A job's rows all come from the last file that has the job.
CREATE VIEW store.replaced_jobs AS
SELECT earlier.rowid AS row_id, earlier.load_id, earlier.item, 'row' AS part,
    later.load_id AS replaced_by
FROM store.jobs_rows AS earlier JOIN (SELECT DISTINCT job, load_id FROM store.jobs_rows) AS later
    ON later.job = earlier.job AND later.load_id > earlier.load_id;

CREATE VIEW jobs AS
SELECT job, tour, item, quantity, "group", date, load_id FROM store.jobs_rows SEMI JOIN (
    SELECT job, max(load_id) AS load_id
    FROM store.jobs_rows SEMI JOIN store.loads_in_force USING (load_id) GROUP BY job
) USING (job, load_id);

CREATE TABLE store.overrides_rows (
    load_id BIGINT NOT NULL,
    item VARCHAR,
    location VARCHAR,
    "from" DATE,
    "to" DATE,
    demand_per_day DOUBLE,
    demand_factor DOUBLE,
    reorder_point DOUBLE,
    reason VARCHAR,
    withdraw BOOLEAN
);

-- A row for each of the three values that an override may set.
CREATE VIEW store.override_parts AS
SELECT rowid AS row_id, load_id, item, location, reason, "from", "to",
    coalesce("from", DATE '0001-01-01') AS first_day, coalesce("to", DATE '9999-12-31') AS last_day,
    coalesce(withdraw, false) AS withdraw,
    coalesce(demand_per_day, demand_factor, reorder_point) IS NULL AS sets_nothing,
    unnest(['demand_per_day', 'demand_factor', 'reorder_point']) AS part,
    unnest([demand_per_day, demand_factor, reorder_point]) AS value
FROM store.overrides_rows;

-- A value goes when a later row sets or withdraws it on any of its days, or has the same dates and
-- an empty cell for it.
CREATE VIEW store.replaced_overrides AS
SELECT earlier.row_id, earlier.load_id, earlier.item, earlier.part, later.load_id AS replaced_by
FROM store.override_parts AS earlier JOIN store.override_parts AS later
    ON later.item = earlier.item AND later.location IS NOT DISTINCT FROM earlier.location
    AND later.part = earlier.part AND later.load_id > earlier.load_id
JOIN store.loads ON loads.load_id = later.load_id
WHERE earlier.value IS NOT NULL AND NOT earlier.withdraw
    AND later.first_day <= earlier.last_day AND earlier.first_day <= later.last_day
    AND (later.value IS NOT NULL OR later.sets_nothing OR (
        NOT later.withdraw AND list_contains(loads.columns, later.part)
        AND later.first_day = earlier.first_day AND later.last_day = earlier.last_day
    ));

CREATE VIEW overrides AS
SELECT item, location, "from", "to",
    max(value) FILTER (part = 'demand_per_day') AS demand_per_day,
    max(value) FILTER (part = 'demand_factor') AS demand_factor,
    max(value) FILTER (part = 'reorder_point') AS reorder_point,
    reason, withdraw, load_id
FROM store.override_parts ANTI JOIN (
    SELECT row_id, part FROM store.replaced_overrides
    WHERE replaced_by IN (SELECT load_id FROM store.loads_in_force)
) USING (row_id, part)
WHERE value IS NOT NULL AND NOT withdraw AND load_id IN (SELECT load_id FROM store.loads_in_force)
GROUP BY row_id, item, location, "from", "to", reason, withdraw, load_id;

CREATE TABLE store.stock_rows (
    load_id BIGINT NOT NULL,
    item VARCHAR,
    location VARCHAR,
    on_hand DOUBLE,
    on_order DOUBLE,
    backorders DOUBLE,
    as_of DATE
);

-- The rows that no later load in force has replaced.
CREATE TABLE store.stock AS FROM store.stock_rows;

CREATE VIEW stock AS SELECT * EXCLUDE (load_id), load_id FROM store.stock;

CREATE TABLE store.bom (parent VARCHAR, component VARCHAR, quantity DOUBLE, location VARCHAR);

CREATE TABLE store.bom_rows AS SELECT 0::BIGINT AS load_id, * FROM store.bom;

CREATE VIEW bom AS SELECT * FROM store.bom;

CREATE TABLE store.routings (
    item VARCHAR,
    location VARCHAR,
    resource VARCHAR,
    hours_per_unit DOUBLE,
    setup_hours DOUBLE
);

CREATE TABLE store.routings_rows AS SELECT 0::BIGINT AS load_id, * FROM store.routings;

CREATE VIEW routings AS SELECT * FROM store.routings;

CREATE TABLE store.resources (resource VARCHAR, hours_per_day DOUBLE, "from" DATE);

CREATE TABLE store.resources_rows AS SELECT 0::BIGINT AS load_id, * FROM store.resources;

CREATE VIEW resources AS SELECT * FROM store.resources;

-- The latest time-phased plan only. `assumptions` is JSON.
CREATE TABLE store.mrp_run (
    run_id VARCHAR NOT NULL,
    plan_id VARCHAR NOT NULL,
    created TIMESTAMP NOT NULL,
    start DATE NOT NULL,
    period VARCHAR NOT NULL,
    periods BIGINT NOT NULL,
    lots VARCHAR NOT NULL,
    stages VARCHAR NOT NULL,
    cost DOUBLE NOT NULL,
    gap DOUBLE,
    assumptions VARCHAR NOT NULL
);

CREATE VIEW mrp_run AS SELECT * FROM store.mrp_run;

CREATE TABLE store.planned_orders (
    plan_id VARCHAR,
    item VARCHAR,
    location VARCHAR,
    kind VARCHAR,
    source VARCHAR,
    release_date DATE,
    due_date DATE,
    quantity DOUBLE,
    value DOUBLE,
    past_due BOOLEAN,
    days_late BIGINT,
    shortage DOUBLE,
    stock_assumed BOOLEAN
);

CREATE VIEW planned_orders AS
SELECT * FROM store.planned_orders ORDER BY release_date, item, location;

CREATE TABLE store.resource_loads (resource VARCHAR, date DATE, hours DOUBLE, capacity DOUBLE);

CREATE VIEW resource_loads AS SELECT * FROM store.resource_loads ORDER BY resource, date;

CREATE TABLE store.plans (
    plan_id VARCHAR NOT NULL,
    -- Counts up as plans are stored.
    plan_number BIGINT NOT NULL,
    created TIMESTAMP NOT NULL,
    as_of DATE,
    -- Null when the date was left to the data.
    asked_as_of DATE,
    period VARCHAR NOT NULL,
    -- These three are JSON. DuckDB 1.0 cannot read a list column that 2.0 left with empty lists only.
    loads VARCHAR NOT NULL,
    settings VARCHAR NOT NULL,
    assumptions VARCHAR NOT NULL,
    version VARCHAR NOT NULL,
    flow_run_id VARCHAR,
    -- Why the guard held the plan. It stays after an approval.
    held_reason VARCHAR
);

-- Only a folder named here is ever removed from published/.
CREATE TABLE store.pruned_plans (
    plan_id VARCHAR NOT NULL,
    pruned_at TIMESTAMP NOT NULL
);

-- Each time a plan was put in force. The last row names the current plan.
CREATE TABLE store.releases (
    release_id BIGINT NOT NULL,
    plan_id VARCHAR NOT NULL,
    -- publish, approve or rollback
    action VARCHAR NOT NULL,
    released_at TIMESTAMP NOT NULL
);

CREATE VIEW releases AS
SELECT release_id, plan_id, action, released_at,
    lag(plan_id) OVER (ORDER BY release_id) AS replaced
FROM store.releases;

CREATE VIEW store.current_plan AS
SELECT plan_id FROM store.releases ORDER BY release_id DESC LIMIT 1;

CREATE TABLE store.parameters (
    plan_id VARCHAR NOT NULL,
    row_index BIGINT NOT NULL,
    item VARCHAR,
    location VARCHAR,
    "group" VARCHAR,
    model VARCHAR,
    policy VARCHAR,
    reorder_point DOUBLE,
    order_quantity DOUBLE,
    order_up_to DOUBLE,
    order_cap DOUBLE,
    review_days DOUBLE,
    lead_time_days DOUBLE,
    safety_stock DOUBLE,
    demand_per_day DOUBLE,
    demand_sd_per_day DOUBLE,
    mad DOUBLE,
    forecast_method VARCHAR,
    distribution VARCHAR,
    fill_rate DOUBLE,
    on_hand DOUBLE,
    stock_value DOUBLE,
    evaluation VARCHAR,
    capacity_used DOUBLE,
    mean_loan_days DOUBLE,
    approximate_fill_rate DOUBLE,
    long_run_level DOUBLE,
    long_run_fill_rate DOUBLE,
    contract_saving DOUBLE,
    contract_chance DOUBLE,
    delay_days DOUBLE,
    supplied_per_day DOUBLE
);

CREATE VIEW parameters AS SELECT * EXCLUDE (row_index) FROM store.parameters;

CREATE VIEW current_parameters AS
SELECT * EXCLUDE (row_index) FROM store.parameters
WHERE plan_id = (SELECT plan_id FROM store.current_plan) ORDER BY row_index;

CREATE VIEW level_history AS
SELECT item, location, valid_from, valid_to, plan_id, "group", policy, reorder_point,
    order_quantity, order_up_to, order_cap, safety_stock, demand_per_day, fill_rate, stock_value
FROM store.parameters JOIN (
    SELECT plan_id, release_id, released_at AS valid_from,
        lead(released_at) OVER (ORDER BY release_id) AS valid_to
    FROM store.releases
) USING (plan_id)
ORDER BY item, location, release_id;

CREATE TABLE store.groups (
    plan_id VARCHAR NOT NULL,
    row_index BIGINT NOT NULL,
    "group" VARCHAR,
    model VARCHAR,
    items BIGINT,
    target DOUBLE,
    fill_rate DOUBLE,
    fill_rate_by_volume DOUBLE,
    fill_rate_by_turnover DOUBLE,
    stock_value DOUBLE,
    uniform_stock_value DOUBLE,
    lower_bound DOUBLE,
    status VARCHAR,
    objective VARCHAR,
    reason VARCHAR,
    approximate_fill_rate DOUBLE,
    contract_saving DOUBLE,
    replayed_fill_rate DOUBLE,
    space_used DOUBLE
);

CREATE VIEW groups AS SELECT * EXCLUDE (row_index) FROM store.groups;

CREATE VIEW current_groups AS
SELECT * EXCLUDE (row_index) FROM store.groups
WHERE plan_id = (SELECT plan_id FROM store.current_plan) ORDER BY row_index;

CREATE TABLE store.exceptions (
    plan_id VARCHAR NOT NULL,
    row_index BIGINT NOT NULL,
    item VARCHAR,
    location VARCHAR,
    "group" VARCHAR,
    kind VARCHAR,
    value_at_stake DOUBLE,
    message VARCHAR
);

CREATE VIEW exceptions AS SELECT * EXCLUDE (row_index) FROM store.exceptions;

CREATE VIEW current_exceptions AS
SELECT * EXCLUDE (row_index) FROM store.exceptions
WHERE plan_id = (SELECT plan_id FROM store.current_plan) ORDER BY row_index;

CREATE TABLE store.forecasts (
    plan_id VARCHAR NOT NULL,
    row_index BIGINT NOT NULL,
    item VARCHAR,
    location VARCHAR,
    forecast_method VARCHAR,
    pattern VARCHAR,
    periods BIGINT,
    forecast DOUBLE,
    level DOUBLE,
    trend DOUBLE,
    season DOUBLE,
    "interval" DOUBLE,
    periods_since_demand BIGINT,
    mad DOUBLE,
    squared_error DOUBLE,
    mean_error DOUBLE,
    alpha DOUBLE,
    unit_cost DOUBLE,
    lead_time_demand DOUBLE,
    lead_time_demand_sd DOUBLE,
    cover_demand DOUBLE,
    cover_demand_sd DOUBLE,
    abc VARCHAR,
    lead_time_sd_days DOUBLE,
    lead_time_source VARCHAR,
    receipts BIGINT
);

CREATE VIEW forecasts AS SELECT * EXCLUDE (row_index) FROM store.forecasts;

CREATE VIEW current_forecasts AS
SELECT * EXCLUDE (row_index) FROM store.forecasts
WHERE plan_id = (SELECT plan_id FROM store.current_plan) ORDER BY row_index;

CREATE TABLE store.suppliers (
    plan_id VARCHAR NOT NULL,
    row_index BIGINT NOT NULL,
    supplier VARCHAR,
    items BIGINT,
    ordering_cost DOUBLE,
    method VARCHAR,
    base VARCHAR,
    base_days DOUBLE,
    cost DOUBLE,
    lower_bound DOUBLE
);

CREATE VIEW suppliers AS SELECT * EXCLUDE (row_index) FROM store.suppliers;

CREATE VIEW current_suppliers AS
SELECT * EXCLUDE (row_index) FROM store.suppliers
WHERE plan_id = (SELECT plan_id FROM store.current_plan) ORDER BY row_index;

CREATE VIEW store.statuses AS
WITH ends AS (
    SELECT replaced AS plan_id, arg_max(action, release_id) AS ended_by
    FROM main.releases GROUP BY replaced
)
SELECT plan_id, plan_number,
    CASE WHEN plan_id IN (SELECT plan_id FROM store.current_plan) THEN 'current'
        WHEN ended_by = 'rollback' THEN 'rolled_back'
        WHEN ended_by IS NOT NULL THEN 'superseded'
        WHEN plan_number < (
            SELECT max(plan_number) FROM store.plans JOIN store.releases USING (plan_id)
        ) THEN 'overtaken'
        ELSE 'held' END AS status
FROM store.plans LEFT JOIN ends USING (plan_id);

CREATE VIEW plans AS
SELECT plan_id, status, created, as_of, period, items, stock_value, loads::BIGINT[] AS loads,
    settings, assumptions, version, flow_run_id, held_reason
FROM store.plans JOIN store.statuses USING (plan_id) LEFT JOIN (
    SELECT plan_id, sum(items)::BIGINT AS items, sum(stock_value) AS stock_value
    FROM store.groups GROUP BY plan_id
) USING (plan_id);

-- The latest backtest only: one row here, with `loads` and `notes` as JSON.
CREATE TABLE store.backtest (
    created TIMESTAMP NOT NULL,
    start DATE NOT NULL,
    "end" DATE NOT NULL,
    period VARCHAR NOT NULL,
    every BIGINT NOT NULL,
    loads VARCHAR NOT NULL,
    notes VARCHAR NOT NULL
);

CREATE TABLE store.backtest_curve (
    "group" VARCHAR,
    recipe VARCHAR,
    target DOUBLE,
    weights VARCHAR,
    items BIGINT,
    promised_fill_rate DOUBLE,
    delivered_fill_rate DOUBLE,
    delivered_low DOUBLE,
    delivered_high DOUBLE,
    promised_stock_value DOUBLE,
    stock_value DOUBLE,
    orders BIGINT,
    forecast_error DOUBLE,
    forecast_bias DOUBLE,
    demand DOUBLE,
    served DOUBLE,
    demand_without_level DOUBLE
);

CREATE TABLE store.backtest_summary AS
SELECT * EXCLUDE (recipe), delivered_fill_rate AS textbook_delivered_fill_rate,
    stock_value AS textbook_stock_value, orders AS textbook_orders,
    forecast_error AS textbook_forecast_error, forecast_bias AS textbook_forecast_bias,
    stock_value AS textbook_stock_at_same_fill_rate
FROM store.backtest_curve;

CREATE VIEW backtest_summary AS
SELECT * FROM store.backtest_summary CROSS JOIN store.backtest ORDER BY "group";

CREATE VIEW backtest_curve AS SELECT * FROM store.backtest_curve ORDER BY "group", recipe, target;

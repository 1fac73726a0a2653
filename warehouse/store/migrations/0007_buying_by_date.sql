-- Orders by date, price lists and calendars. `row` is the row's number in its file.
CREATE TABLE store.open_orders (
    item VARCHAR,
    quantity DOUBLE,
    due DATE,
    location VARCHAR,
    "order" VARCHAR,
    supplier VARCHAR,
    "row" BIGINT
);
CREATE TABLE store.customer_orders AS SELECT * EXCLUDE (supplier) FROM store.open_orders;
CREATE TABLE store.price_breaks (
    item VARCHAR,
    quantity DOUBLE,
    unit_cost DOUBLE,
    supplier VARCHAR,
    kind VARCHAR,
    up_to DOUBLE,
    "row" BIGINT
);
CREATE TABLE store.closures ("from" DATE, "to" DATE, supplier VARCHAR, location VARCHAR, "row" BIGINT);

CREATE TABLE store.open_orders_rows AS SELECT 0::BIGINT AS load_id, * FROM store.open_orders;
CREATE VIEW open_orders AS SELECT * FROM store.open_orders;
CREATE TABLE store.customer_orders_rows AS SELECT 0::BIGINT AS load_id, * FROM store.customer_orders;
CREATE VIEW customer_orders AS SELECT * FROM store.customer_orders;
CREATE TABLE store.price_breaks_rows AS SELECT 0::BIGINT AS load_id, * FROM store.price_breaks;
CREATE VIEW price_breaks AS SELECT * FROM store.price_breaks;
CREATE TABLE store.closures_rows AS SELECT 0::BIGINT AS load_id, * FROM store.closures;
CREATE VIEW closures AS SELECT * FROM store.closures;

ALTER TABLE store.items ADD COLUMN count_working_days BOOLEAN;
ALTER TABLE store.items ADD COLUMN safety_days DOUBLE;
ALTER TABLE store.items ADD COLUMN unit_load DOUBLE;
ALTER TABLE store.items_rows ADD COLUMN count_working_days BOOLEAN;
ALTER TABLE store.items_rows ADD COLUMN safety_days DOUBLE;
ALTER TABLE store.items_rows ADD COLUMN unit_load DOUBLE;

CREATE OR REPLACE VIEW items AS SELECT * FROM store.items;

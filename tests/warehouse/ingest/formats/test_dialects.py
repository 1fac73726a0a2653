"""A table written in a random dialect reads back exactly, or is refused for true ambiguity."""

import csv
import gzip
import io
import random
import re
from datetime import date, datetime, timedelta

import pytest

from stockplan import InputError

CODES = ["007", "NA", "1E5", "12345678901234567890", "Köln", "a,b", "a;b", "a|b", '3" nail', "1.10"]
CODES += ["=2+3", "two words", "two\nlines", "2025-01-01", "O'Neil", "-5", "#1"]
NAMES = {
    "item": ["item", "SKU", "Stock Code", " MATERIAL "],
    "location": ["location", "Store"],
    "date": ["date", "InvoiceDate", "posting_date"],
    "quantity": ["Quantity", "QTY", "Units Sold"],
    "unit_cost": ["unit_cost", "Standard Cost"],
    "supplier": ["Supplier", "Vendor"],
    "ordered": ["ordered", "PO Date"],
    "received": ["Received", "Receipt Date"],
}
TABLES = {
    "demand": ["item", "location", "date", "quantity"],
    "items": ["item", "unit_cost", "supplier"],
    "receipts": ["item", "ordered", "received"],
}
ORDERS = {"%d/%m/%Y": "day_first", "%d.%m.%y": "day_first", "%m/%d/%Y": "month_first"}
DATES = [*ORDERS, *ORDERS, "%Y-%m-%d", "%Y%m%d", "%d-%b-%y", "%B %d, %Y", "%Y-%m-%dT00:00:00+02:00"]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]


def random_rows(rng, table):
    def number():
        return rng.choice([rng.randrange(20), rng.randrange(10**4), rng.randrange(10**7)]) / scale

    rows, scale = [], rng.choice([1, 1, 100, 1000])
    for code in rng.sample(CODES, rng.randint(1, 4)):
        day = date(2025, 1, 1) + timedelta(rng.randrange(365))
        time = datetime(day.year, day.month, day.day)
        row = {
            "demand": (code, rng.choice(CODES), time, number() * rng.choice([1, 1, -1])),
            "items": (code, number(), rng.choice(CODES)),
            "receipts": (code, day, day + timedelta(rng.randrange(9))),
        }
        rows.append(row[table])
    return rows


class Dialect:
    def __init__(self, rng):
        self.rng, self.dates = rng, rng.choice(DATES)
        self.decimal, self.thousands = rng.choice(MARKS)
        self.negative = rng.choice(["-{}", "{}-", "({})"])
        self.currency = rng.choice(["{}", "{}", "${}", "{} €"])
        self.numbers, self.days = [], []

    def spell(self, value):
        if isinstance(value, date):
            self.days.append(value)
            return value.strftime(self.dates)
        if isinstance(value, str):
            return value
        digits = f"{abs(value):,.3f}".rstrip("0").rstrip(".")
        self.numbers.append(digits.translate({ord("."): self.decimal, ord(","): self.thousands}))
        return (self.negative if value < 0 else "{}").format(self.currency.format(self.numbers[-1]))

    def sheet(self, table, rows, cell):
        rng, columns = self.rng, TABLES[table]
        order = rng.sample(range(len(columns)), len(columns))
        lines = [[rng.choice(NAMES[columns[place]]) for place in order]]
        lines += [[cell(row[place]) for place in order] for row in rows]
        if rng.random() < 0.3:
            lines.insert(rng.randint(1, len(lines)), [None] * len(order))
        if rng.random() < 0.3:
            sums = {"item": "Total", "quantity": "99", "unit_cost": "99"}
            lines.append([sums.get(columns[place]) for place in order])
        if rng.random() < 0.3:
            gap = rng.randint(0, len(order))
            lines = [[*line[:gap], None, *line[gap:]] for line in lines]
        return rng.choice([[], [["Acme, Inc.; all items"]], [["Export"], []]]) + lines

    def open_settings(self):
        """The settings that the written values leave open, with their true values."""
        found = {}
        marked = [number for number in self.numbers if re.search("[.,]", number)]
        if marked and all(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", number) for number in marked):
            found["decimal_mark"] = "point" if self.decimal == "." else "comma"
        both_ways = all(day.day <= 12 for day in self.days)
        if self.dates in ORDERS and both_ways and any(day.day != day.month for day in self.days):
            found["date_order"] = ORDERS[self.dates]
        return found


def check(read, data, table, rows, settings):
    try:
        found = read(data, table)
    except InputError as error:
        assert any(f"Set {name}" in str(error) for name in settings), str(error)
        found = read(data, table, **settings)
    assert found.rows == rows


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("seed", range(40))
def test_text(read, table, seed):
    rng = random.Random(f"{table} {seed}")
    rows, dialect, text = random_rows(rng, table), Dialect(rng), io.StringIO()
    separator, ending = rng.choice(";\t|," if dialect.decimal == "." else ";\t|"), "\r\n"
    if rng.random() < 0.2:
        text.write(f"sep={separator}{ending}")
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerows(dialect.sheet(table, rows, dialect.spell))
    data = text.getvalue().removesuffix(rng.choice(["", ending]))
    data = data.replace(ending, rng.choice(["\n", "\r\n", "\r"]))
    data = data.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    check(read, rng.choice([bytes, gzip.compress])(data), table, rows, dialect.open_settings())


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("seed", range(12))
def test_workbooks(read, workbook, table, seed):
    rng = random.Random(f"{table} {seed}")
    rows, dialect = random_rows(rng, table), Dialect(rng)
    dates_as_text, share_as_text = rng.random() < 0.5, rng.choice([0, 0.5, 1])

    def cell(value):
        as_text = dates_as_text if isinstance(value, date) else rng.random() < share_as_text
        return dialect.spell(value) if as_text else value

    data = workbook(dialect.sheet(table, rows, cell))
    check(read, data, table, rows, dialect.open_settings())

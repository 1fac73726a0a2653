"""Notice what nobody has said: a ledger's signs, rows that are no demand, a line number as item.

Each finding has a stake, the share of the file that would be misread. A large one stops the load,
and a small one is a warning. Both give the settings that settle it.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import polars as pl

from stockplan.schema.inputs import ORDER_BOOKS
from stockplan.support.words import count, percent, some
from stockplan.tables import row_kinds
from stockplan.tables.advice import Advice
from stockplan.tables.header_units import PIECES
from stockplan.tables.names import against_open_units, may_be_a_name, rival_codes
from stockplan.tables.selection import as_text

# The stake from which a load or a plan stops. Below it, an error in demand is about that of a
# forecast, and a warning does less harm than a day without a plan.
STOPS_AT = 0.2
# A file of a few rows may well hold returns alone.
_FEWEST_NEGATIVE = 5
# Goods that come in, as a share of those that go out, beyond which they are hardly all returns.
_MOST_RETURNS = 0.5
# A column of states has few values. That, and its being there at all, shows in the first rows.
_MOST_STATES, _SAMPLE = 12, 2000
# Above this many values, a column that is named like states holds something else.
_MOST_KINDS = 300
# A number above 0, and no date.
_SOME_UNITS = r"^[0,. ]*[1-9]\d*(?:[, ]\d+)*(?:\.\d+)?$"
_SUMS = ("rows", "sales", "returns", "sold", "returned")

col = pl.col


class Finding(NamedTuple):
    stake: float
    advice: Advice


class Survey:
    """Sums over the pieces of one table. `stated` has its settings, with its own column names."""

    def __init__(self, first: pl.DataFrame, theirs: Mapping[str, str], stated: Advice) -> None:
        self._table, self._theirs, self._stated = stated.table, theirs, stated
        kept, dropped = (stated.read.get(rule, {}) for rule in ("keep", "drop"))
        # A value that is kept by name is meant, and an empty list says that all of them are.
        self._meant = {*kept, *(name for name, values in dropped.items() if not values)}
        unused = [name for name in first.columns if name not in theirs.values()]
        self._states = [
            name
            for name in (unused if self._table in ("demand", "receipts", *ORDER_BOOKS) else [])
            if row_kinds.by_name(name) or _has_few_words(first[name].head(_SAMPLE))
        ]
        chosen = "item" in stated.columns or "item" not in theirs
        self._rivals = [] if chosen else rival_codes(unused, self._table)
        self._whole = dict.fromkeys(_SUMS, 0.0)
        self._by_state: dict[str, list[pl.DataFrame]] = {name: [] for name in self._states}
        self._pairs: dict[str, list[pl.DataFrame]] = {name: [] for name in self._rivals}
        self._placeless = 0
        unsettled = self._table in ORDER_BOOKS and "quantity" not in stated.columns
        done, units = against_open_units(theirs["quantity"], unused) if unsettled else ([], [])
        self._delivered, self._packed = dict.fromkeys(done, 0), dict.fromkeys(units, 0)

    def add(self, frame: pl.DataFrame, values: pl.DataFrame) -> None:
        """Count the rows that are kept, given as they came and as typed values."""
        units = col("quantity") if self._table == "demand" else pl.repeat(1.0, pl.len())
        sums = {
            "rows": pl.len(),
            "sales": (units > 0).sum(),
            "returns": (units < 0).sum(),
            "sold": units.clip(0).sum(),
            "returned": -units.clip(None, 0).sum(),
        }
        plain = self._table == "demand" and not (values["quantity"] < 0).any()
        needed = {name: sums[name] for name in _SUMS if not (plain and name.startswith("return"))}
        for name, value in values.select(**needed).row(0, named=True).items():
            self._whole[name] += value
        for name, parts in list(self._by_state.items()):
            if not row_kinds.by_name(name) and not _has_odd_words(frame[name]):
                continue
            found = values.with_columns(state=frame[name]).group_by("state").agg(**sums)
            parts.append(found.with_columns(as_text(found["state"])))
            if found.height > _MOST_KINDS and not row_kinds.marks_cancelled(name):
                del self._by_state[name]
        for name, parts in self._pairs.items():
            pairs = values.select("item", rival=as_text(frame[name]))
            parts.append(pairs.filter(col("rival") != "").group_by(pl.all()).len())
        for name in self._delivered:
            self._delivered[name] += int(as_text(frame[name]).str.contains(_SOME_UNITS).sum())
        for name in self._packed:
            named = as_text(frame[name]).str.to_lowercase().str.strip_chars_end(".")
            self._packed[name] += int((~named.is_in(["", "unit(s)", *PIECES.split()])).sum())
        if "location" in values:
            self._placeless += values["location"].null_count()

    def findings(self) -> list[Finding]:
        """What is in doubt, once all pieces are counted."""
        if not self._whole["rows"]:
            return []
        found, sums = list(self._other_items()), self._whole
        turned: list[Finding] = []
        for name, parts in ((name, parts) for name, parts in self._by_state.items() if parts):
            states = pl.concat(parts).group_by("state").sum().sort("state")
            turned += self._unsigned_returns(name, states)
            if odd := self._odd(name, states):
                found.append(self._other_rows(name, states, odd))
                # Receipts hide a ledger's signs, so those are judged without them.
                out = states.filter(col("state").is_in(odd)).select(_SUMS).sum().row(0, named=True)
                if found[-1].stake >= STOPS_AT and out["rows"] < self._whole["rows"]:
                    sums = {key: self._whole[key] - out[key] for key in _SUMS}
        # Which rows are returns shows only once the others are sorted out.
        found += self._signs(sums)
        return [*(found or turned[:1]), *self._missing_places(), *self._not_open_units()]

    def _odd(self, name: str, states: pl.DataFrame) -> list[str]:
        values = states["state"].to_list()
        if name in self._meant:
            return []
        if self._table != "demand":
            return row_kinds.never_happened(name, values)
        odd = set(row_kinds.not_demand(name, values))
        if self._stated.read.get("issues") == "negative" and row_kinds.of_movements(name):
            inward = states.filter(col("sales") == 0, col("returns") > 0)["state"]
            odd |= (
                set(inward).difference(row_kinds.returns(name, values))
                if states["sales"].sum()
                else set()
            )
        return sorted(odd)

    def _unsigned_returns(self, name: str, states: pl.DataFrame) -> Iterator[Finding]:
        kinds = row_kinds.returns(name, states["state"].to_list())
        rows = states.filter(col("state").is_in(kinds), col("returns") == 0, col("sales") > 0)
        if rows.height and self._table == "demand" and "reverse" not in self._stated.read:
            reason = (
                f"{count(int(rows['rows'].sum()), 'row')} where '{name}' is {some(rows['state'])} "
                "seem to be returns, but have the sign of a sale. If they are sales, write "
                "reverse = {} instead."
            )
            # They are added where they should be taken off.
            stake = 2 * float(rows["sold"].sum()) / self._whole["sold"]
            read = {"reverse": {name: rows["state"].to_list()}}
            yield Finding(stake, Advice(self._table, reason, read=read))

    def _other_items(self) -> Iterator[Finding]:
        for rival, parts in self._pairs.items():
            pairs = pl.concat(parts).group_by("item", "rival").sum().sort(pl.all())
            merged = pairs.filter(pl.len().over("item") > 1)
            stake = float(merged["len"].sum()) / self._whole["rows"]
            small = pairs["item"].str.contains(r"^0*\d{1,3}$").all()
            tens = small and pairs["item"].str.ends_with("0").all()
            from_ten = (pairs["item"].str.strip_chars_start("0") == "10").any()
            if pairs.height and tens and (merged.height or (from_ten and self._table == "demand")):
                stake, sign = 1.0, f"holds only line numbers, such as {pairs['item'][0]}"
            elif merged.height and (small or not may_be_a_name(rival)):
                item = merged["item"][0]
                codes = some(merged.filter(item=item)["rival"])
                sign = f"has one value for several of its codes: '{item}' for {codes}"
            else:
                continue
            name = self._theirs["item"]
            reason = (
                f"'{rival}' could be the item as well as '{name}', which {sign}. If '{name}' is "
                f'right, write item = "{name}" instead.'
            )
            yield Finding(stake, Advice(self._table, reason, columns={"item": rival}))
            return

    def _other_rows(self, name: str, states: pl.DataFrame, odd: list[str]) -> Finding:
        rows, moved = states.filter(col("state").is_in(odd)), col("sold") + col("returned")
        stake = units = rows.select(moved.sum()).item() / max(
            self._whole["sold"] + self._whole["returned"], 1e-300
        )
        if rows["rows"].sum() == self._whole["rows"]:  # so perhaps the word means something else
            stake = min(stake, STOPS_AT / 2)
        read: dict[str, Any] = {
            "drop": {name: [*self._stated.read.get("drop", {}).get(name, []), *odd]}
        }
        rest = set(states["state"]).difference(odd)
        if "" in rest and len(rest) > 1 and not row_kinds.marks_cancelled(name):
            # An order's state is often on its first line alone.
            read["fill_down"] = [*self._stated.read.get("fill_down", []), name]
        if row_kinds.is_sap_movement(name, states["state"].to_list()):
            read = {"keep": {name: row_kinds.SAP_ISSUES}}
        elif row_kinds.marks_cancelled(name):
            read = {"keep": {name: sorted({"", *states["state"]}.difference(odd))}}
        share = f", with {percent(units)} of the units," * (self._table == "demand")
        reason = (
            f"{count(int(rows['rows'].sum()), 'row')}{share} may not belong among the "
            f"{self._table}: '{name}' is {some(odd)}. If they do, write "
            f'drop = {{ "{name}" = [] }} instead.'
        )
        return Finding(stake, Advice(self._table, reason, read=read))

    def _signs(self, sums: Mapping[str, float]) -> Iterator[Finding]:
        read = self._stated.read
        ledger = read.get("issues") == "negative"
        if self._table != "demand" or read.get("issues") == "positive" or "returns" in read:
            return
        against = int(sums["returns"])
        if against > sums["sales"] and (against >= _FEWEST_NEGATIVE or not sums["sales"]):
            sign, other = ("positive", "negative") if ledger else ("negative", "positive")
            reason = (
                f"{against:,} of {count(int(sums['rows']), 'row')} have a {sign} quantity, so "
                "they would be taken for returns. It seems that this is the sign of goods going "
                f'out. If they are returns, write issues = "{other}" and returns = "net" instead.'
            )
            stake = 1.0 if against >= _FEWEST_NEGATIVE else 0.0
            yield Finding(stake, Advice(self._table, reason, read={"issues": sign}))
        elif (ledger or against >= _FEWEST_NEGATIVE) and sums["returned"] > _MOST_RETURNS * sums[
            "sold"
        ]:
            share = sums["returned"] / sums["sold"]
            reason = (
                f"Rows of the other sign would be netted as returns of {percent(share)} of "
                "the units. They seem to be receipts. If they are returns, write "
                'returns = "net" instead.'
            )
            # Outside a ledger, one cancelled order of absurd size can do this.
            stake = share if ledger or against > _MOST_RETURNS * sums["sales"] else 0.0
            said = {"returns": "drop"} if ledger else {"issues": "negative", "returns": "drop"}
            yield Finding(stake, Advice(self._table, reason, read=said))

    def _not_open_units(self) -> Iterator[Finding]:
        """An order line must have what is still open, in stock units."""
        for counts, stops, text in (
            (self._delivered, True, "'{}' shows a delivery in {}"),
            (self._packed, False, "'{}' has another unit than pieces in {}, and is not converted"),
        ):
            for name, rows in ((name, rows) for name, rows in counts.items() if rows):
                quantity = self._theirs["quantity"]
                reason = (
                    f"{text.format(name, count(rows, 'row'))}. The quantity must be the stock "
                    "units that are still open: add them to the file as Open Quantity. The setting "
                    f"is only for a file whose '{quantity}' holds them already."
                )
                advice = Advice(self._table, reason, columns={"quantity": quantity})
                yield Finding(stops * rows / self._whole["rows"], advice)

    def _missing_places(self) -> Iterator[Finding]:
        mixed = 0 < self._placeless < self._whole["rows"]
        if mixed and self._table in ("demand", "stock") and "fill_down" not in self._stated.read:
            reason = (
                f"{count(self._placeless, 'row')} without a location stand among rows with one. "
                "Perhaps it is given only on the first row of each block. If not, write "
                "fill_down = [] instead."
            )
            read = {"fill_down": [self._theirs["location"]]}
            yield Finding(0.0, Advice(self._table, reason, read=read))


def _has_few_words(cells: pl.Series) -> bool:
    if cells.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return False
    values = as_text(cells.unique())
    return values.len() <= _MOST_STATES and bool(values.str.contains(r"^\p{L}").any())


def _has_odd_words(cells: pl.Series) -> bool:
    values = cells.unique().head(_MOST_KINDS)
    return bool(row_kinds.not_demand(cells.name, as_text(values).to_list()))

"""Keep codes that are not goods, such as postage, out of the plan."""

from collections.abc import Sequence

import polars as pl


def excluded_codes(codes: pl.Series, patterns: Sequence[str]) -> pl.Series:
    """Those of `codes` that match a pattern in full. Only `*` and `?` are special."""
    if not patterns:
        return codes.clear()
    choices = [pl.escape_regex(p).replace(r"\*", ".*").replace(r"\?", ".") for p in patterns]
    return codes.filter(codes.str.contains(f"(?s)^(?:{'|'.join(choices)})$")).unique().sort()

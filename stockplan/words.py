"""Small pieces of the sentences that users read."""

from collections.abc import Iterable
from itertools import islice

_SHOWN = 8


def count(number: int, noun: str) -> str:
    """`1 item`, `1,200 items`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Iterable[str]) -> str:
    """The first few names in quotes, and how many more there are."""
    rest = iter(names)
    shown = ", ".join(f"'{name}'" for name in islice(rest, _SHOWN))
    more = sum(1 for _ in rest)
    return f"{shown} and {more:,} more" if more else shown

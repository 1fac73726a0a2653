"""The release number, written into every plan's manifest."""

from collections.abc import Callable
from typing import Any

__version__ = "0.1.0"


def at_version(expected: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` for another machine, which must not get another release's numbers."""
    if expected != __version__:
        raise ImportError(f"it has version {__version__}, but the flow has {expected}")
    return function(*arguments)

"""The whole sample company: the wholesale business, and a group for every other model."""

import numpy as np
import polars as pl

from stockplan.sample import departments, hire, vans, wholesale

_PARTS = (departments, vans, hire)

SETTINGS = wholesale.SETTINGS + "".join(f"\n{part.SETTINGS.strip()}\n" for part in _PARTS)


def tables() -> dict[str, pl.DataFrame]:
    """Its input tables by name. They are the same every time."""
    parts = [vars(wholesale.generate())]
    parts += [part.tables(np.random.default_rng(wholesale.SEED)) for part in _PARTS]
    names = dict.fromkeys(name for part in parts for name in part)
    return {
        name: pl.concat([part[name] for part in parts if name in part], how="diagonal_relaxed")
        for name in names
    }

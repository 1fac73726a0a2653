"""The sample company's service vans: generated parts, and half a year of generated jobs."""

from datetime import date, timedelta

import numpy as np
import polars as pl

SETTINGS = """
[groups.vans]                # a repair is finished only if every part is in the van
model = "repair_kit"
target_fill_rate = 0.92
van_space = 160
review_days = 7
"""

_PARTS, _VANS, _WEEKS = 60, 12, 26
_FIRST_MONDAY = date(2025, 6, 23)
_PARTS_PER_JOB = 1.1
# The first few parts often take a seal with them, which is the last part.
_SEALED, _SEAL_CHANCE = 3, 0.6


def tables(random: np.random.Generator) -> dict[str, pl.DataFrame]:
    """Each van is restocked on Mondays."""
    codes = pl.Series([f"VN-{number:05}" for number in range(1, _PARTS + 1)])
    items = pl.DataFrame(
        {
            "item": codes,
            "group": "vans",
            "unit_cost": np.round(random.lognormal(3.2, 1.1, _PARTS), 2),
            "unit_space": random.choice([0.5, 1.0, 2.0, 4.0], _PARTS, p=[0.3, 0.4, 0.2, 0.1]),
        }
    )
    tour = np.repeat(np.arange(_VANS * _WEEKS), random.integers(6, 13, _VANS * _WEEKS))
    day = np.sort(7 * tour + random.integers(0, 5, tour.size)) % 7 + 7 * (tour // _VANS)
    popularity = random.lognormal(0, 1.1, _PARTS)
    needed = random.random((tour.size, _PARTS)) < _PARTS_PER_JOB * popularity / popularity.sum()
    needed[:, -1] |= needed[:, :_SEALED].any(axis=1) & (random.random(tour.size) < _SEAL_CHANCE)
    job, part = np.nonzero(needed)
    units = random.choice([1, 2, 4], _PARTS, p=[0.8, 0.15, 0.05])
    lines = pl.DataFrame({"number": job, "item": codes.gather(part), "quantity": units[part]})
    visits = pl.DataFrame(
        {
            "number": np.arange(tour.size),
            "job": [f"J{number:05}" for number in range(1, tour.size + 1)],
            "tour": [f"van{t % _VANS + 1:02}-week{t // _VANS + 1:02}" for t in tour],
            "date": [_FIRST_MONDAY + timedelta(int(days)) for days in day],
            "group": "vans",
        }
    )
    jobs = visits.join(lines, on="number", how="left", maintain_order="left_right")
    return {"items": items, "jobs": jobs.select("job", "tour", "date", "group", "item", "quantity")}

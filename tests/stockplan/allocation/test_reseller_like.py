"""Stock values of the generated 34,621-item assortment, computed independently with SciPy."""

import polars as pl
import pytest

import stockplan

# weights, target, floor: fractional uniform and h1 to h4; share at the floor under h2;
# in whole units uniform, h2, optimal and its bound.
CASES = {
    ("volume", 0.99, 0.95): (
        (3491836, 2907959, 2868310, 2909677, 2907432),
        0.5,
        (3561327, 2934287, 2924897, 2924895),
    ),
    ("volume", 0.95, 0.8): (
        (2672249, 1913927, 1859374, 1905912, 1910251),
        0.602,
        (2738160, 1913936, 1907571, 1907571),
    ),
    ("turnover", 0.99, 0.95): (
        (3491836, 3491836, 3388035, 3492244, 3743136),
        0.055,
        (3561327, 3454539, 3408195, 3408189),
    ),
    ("turnover", 0.95, 0.8): (
        (2672249, 2672249, 2423511, 2552284, 2863578),
        0.202,
        (2738160, 2481828, 2439725, 2439724),
    ),
}


@pytest.mark.parametrize("case", CASES, ids=str)
def test_reference_stock_values(data_dir, case):
    items = pl.read_parquet(data_dir / "reseller-like" / "items.parquet")
    given = dict(zip(("weights", "target_fill_rate", "min_fill_rate"), case, strict=True))

    def plan(allocation, whole_units):
        chosen = {"distribution": "gamma", "allocation": allocation, "whole_units": whole_units}
        return stockplan.plan(items=items, settings={"defaults": given | chosen})

    fractional, at_floor, whole = CASES[case]
    plans = [plan(method, False) for method in ("uniform", "h1", "h2", "h3", "h4")]
    assert [p.groups["stock_value"][0] for p in plans] == pytest.approx(fractional, rel=1e-4)
    share = (plans[2].parameters["fill_rate"] < case[2] + 1e-7).mean()
    assert share == pytest.approx(at_floor, abs=1e-3)

    best = plan("optimal", True).groups.row(0, named=True)
    h2 = plan("h2", True).groups["stock_value"][0]
    found = best["uniform_stock_value"], h2, best["stock_value"], best["lower_bound"]
    assert found == pytest.approx(whole, rel=1e-4)

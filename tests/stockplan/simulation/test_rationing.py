"""The fair share, against handing out one pack at a time and against enumeration."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from stockplan.errors import InputError
from stockplan.simulation.rationing import fair_shares


def pack_by_pack(left, wanted, pack, position, mean, sd):
    sent = np.zeros(wanted.size)
    while left > 0 and (sent < wanted).any():
        piece = np.minimum(pack, wanted - sent)
        safe = np.where(piece > 0, (position + sent - mean) / sd, np.inf)
        fits = (piece > 0) & (piece <= left)
        to = np.where(fits, safe, np.inf).argmin() if fits.any() else safe.argmin()
        sent[to] += min(piece[to], left)
        left -= min(piece[to], left)
    return sent


def test_many_warehouses_share_as_if_pack_by_pack():
    random = np.random.default_rng(1)
    owner = random.integers(0, 200, 900)
    pack = random.choice([1.0, 1, 6, 25], owner.size)
    wanted = pack * random.integers(0, 30, owner.size) + random.choice([0, 0, 2], owner.size)
    mean, sd = random.uniform(1, 90, owner.size), random.uniform(1, 30, owner.size)
    position = random.integers(-20, 60, owner.size)
    available = np.round(np.bincount(owner, wanted, 200) * random.uniform(0, 1.2, 200))
    columns = (wanted, pack, position, mean, sd)
    sent = fair_shares(available, owner, *columns)
    for warehouse, stock in enumerate(available):
        own = owner == warehouse
        assert sent[own].tolist() == pack_by_pack(stock, *(c[own] for c in columns)).tolist()


def test_no_other_split_leaves_a_lower_worst_chance_of_running_out():
    position, mean, sd = np.array([2, -3, 9]), np.array([8, 5, 20]), np.array([2, 3, 7])

    def worst(sent):
        return norm.sf(position + np.array(sent), mean, sd).max()

    for stock in range(1, 30, 4):
        splits = [s for s in product(range(13), repeat=3) if sum(s) == stock]
        sent = fair_shares([stock], [0, 0, 0], 12, 1, position, mean, sd)
        assert worst(sent) == pytest.approx(min(map(worst, splits)))


@pytest.mark.parametrize("pack", [0, np.nan, 1])
def test_billions_end_at_one_safety_factor(pack):
    mean, sd = np.array([4e9, 1e9, 2e9]), np.array([1e9, 1e8, 9e8])
    sent = fair_shares([8e9], [0, 0, 0], 9e9, pack, 0, mean, sd)
    assert sent == pytest.approx(mean + 0.5 * sd, rel=1e-8)


def test_a_location_without_demand_comes_last_and_certain_demand_first():
    sent = fair_shares([14], [0, 0, 0], 10, 1, 0, mean=[0, 6, 6], sd=[0, 0, 2])
    assert sent.tolist() == [0, 6, 8]


def test_less_than_a_pack_goes_loose_and_a_deficit_sends_nothing():
    sent = fair_shares([7, -5], [0, 0, 1], 10, 10, position=[5, 1, 0], mean=8, sd=2)
    assert sent.tolist() == [0, 7, 0]


def test_no_transfers_and_an_unknown_warehouse():
    assert fair_shares([3], [], [], [], [], [], []).size == 0
    with pytest.raises(InputError, match="index into available"):
        fair_shares([3], [1], 1, 1, 0, 1, 1)

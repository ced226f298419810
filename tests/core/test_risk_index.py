"""The shortcuts that index a large cohort, against plain counting and sorting."""

import numpy as np
import pandas as pd
import pytest

import biostat3 as b3
from biostat3.core.randomness import stable_order
from tests.cohorts import F

N = 70_000  # more than two of the pieces in which rows are counted
EXITS = {
    "even": lambda rng: rng.integers(1, 10**6, N),
    "tied": lambda rng: rng.integers(1, 40, N),
    "bunched": lambda rng: 1000 * rng.integers(1, 5, N) ** 5 + rng.integers(0, 50, N),
    "long tail": lambda rng: np.ceil(rng.lognormal(5, 2, N)),
}


@pytest.mark.parametrize("groups", [1, 3, 5000])
@pytest.mark.parametrize("name", EXITS)
def test_risk_sets_hold_those_at_risk_however_times_are_spread(name, groups):
    rng = np.random.default_rng(1)
    exit, g = EXITS[name](rng), rng.integers(0, groups, N)
    entry, event = np.floor(exit * rng.random(N)), rng.random(N) < 0.01
    data = pd.DataFrame({"entry": entry, "exit": exit, "event": event, "g": g})
    table = b3.risk_sets(data, **F, match="g")
    sets = sorted(set(zip(g[event], exit[event], strict=True)))
    counted = [((g == own) & (entry < time) & (time <= exit)).sum() for own, time in sets]
    assert table["n_at_risk"].tolist() == counted


@pytest.mark.parametrize("largest", [5, 2**53 - 1, 2**53, 2**62])
def test_codes_too_large_to_pack_with_their_rows_are_still_sorted(largest):
    codes = np.random.default_rng(1).choice(np.array([-1, 0, 3, largest]), 1000)
    assert stable_order(codes).tolist() == sorted(range(1000), key=codes.tolist().__getitem__)

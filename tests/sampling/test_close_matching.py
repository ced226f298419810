"""Calipers and draws in turn, on cohorts large enough to leave the simplest paths."""

import zlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare, kstest

import biostat3 as b3
from tests.cohorts import F, alike, at_risk, quick, tied_cohorts

pytestmark = pytest.mark.filterwarnings("ignore::biostat3.DataWarning")
CALIPERS = {
    "none": None,
    "one": {"u": 0.05},
    "two": {"u": 0.1, "v": 0.1},
    "wide": {"u": 0.6, "v": 0.6},
    "four": {"u": 0.2, "v": 0.2, "entry": 3, "w": 0.5},
}


def register(n=12_000):
    u, v, w, entry, length, fails, exposed, g = np.random.default_rng(1).random((8, n))
    return pd.DataFrame(
        {
            "entry": 10 * entry,
            "exit": 10 * entry + 0.1 + 5 * length,
            "event": fails < 0.2,
            "onset": np.where(exposed < 0.05, 10 * entry + length, np.nan),
            "u": u,
            "v": v.round(2),
            "w": np.floor(100 * w),
            "g": g < 0.1,
        }
    )


def checksums(caliper, **options):
    data, common = register(), {**F, "match": "g", "caliper": caliper, "seed": 1, **options}
    samples = [b3.nested_case_control(data, controls=3, **common)] + [
        b3.matched_cohort(data, exposed_at="onset", unexposed=3, replace=replace, **common)
        for replace in (True, False)
    ]
    return [zlib.crc32(s[["set_id", "cohort_row"]].to_numpy("<i8").tobytes()) for s in samples]


# What `checksums` gave in release 2865ddc.
RELEASED = {
    "none": [1913255697, 1052064926, 3941704502],
    "one": [2831688247, 2040248055, 2647984355],
    "two": [1125003204, 2715599757, 1353963764],
    "wide": [889157734, 374207940, 3238887056],
    "four": [1938945425, 3550085961, 1421699197],
}


@pytest.mark.parametrize("name", CALIPERS)
def test_a_seed_gives_the_released_rows(name):
    assert checksums(CALIPERS[name]) == RELEASED[name]


@pytest.mark.parametrize(
    ("name", "frozen"),
    [
        ("two", [848837352, 3590263731, 4122683429]),
        ("four", [1650789595, 4127047495, 1233438639]),
    ],
)
def test_a_seed_keeps_its_rows_in_a_fast_draw_too(name, frozen):
    assert checksums(CALIPERS[name], fast=True) == frozen


@pytest.mark.parametrize("name", ["two", "wide", "four"])
def test_the_eligible_are_counted_across_blocks(name):
    data, caliper = register(), CALIPERS[name]
    sample = b3.nested_case_control(data, **F, match="g", caliper=caliper, controls=3, seed=1)
    for _, rows in sample[sample["set_id"] % 10 == 1].groupby("set_id"):
        case = rows["cohort_row"].iloc[0]
        eligible = at_risk(data, data["exit"].iloc[case]) & alike(data, case, caliper)
        assert eligible[rows["cohort_row"]].all() and rows["n_at_risk"].iloc[0] == eligible.sum()


def assert_filled_in_turn(data, caliper, controls, id=None):
    sample = b3.nested_case_control(
        data, **F, match="g", caliper=caliper, controls=controls, id=id, replace=False, seed=1
    )
    drawn, is_case = sample["cohort_row"].to_numpy(), sample["is_case"].to_numpy() == 1
    sets = {rows[0]: rows[1:] for rows in np.split(drawn, np.flatnonzero(is_case)[1:])}
    person = np.arange(len(data)) if id is None else data[id].to_numpy()
    used, exit = np.zeros(len(data), dtype=bool), data["exit"].to_numpy()
    for case in sorted(np.flatnonzero(data["event"]), key=lambda row: exit[row]):
        eligible = at_risk(data, exit[case]) & alike(data, case, caliper) & ~used[person]
        eligible[case] = False
        rows = sets.get(case, [])
        assert len(set(rows)) == len(rows) == min(controls, eligible.sum())
        assert eligible[rows].all()
        used[person[rows]] = True


@pytest.mark.parametrize("caliper", [None, {"u": 0}, {"u": 2, "v": 1}])
@quick
@given(data=tied_cohorts(), controls=st.sampled_from([1, 3, 10**30]))
def test_nobody_is_a_control_twice(caliper, data, controls):
    assert_filled_in_turn(data, caliper, controls)


@pytest.mark.parametrize("name", ["none", "two", "four"])
def test_nobody_is_a_control_twice_through_another_row(name):
    whole = register(1500).assign(person=range(1500))
    middle = (whole["entry"] + whole["exit"]) / 2
    early = whole.assign(exit=middle, event=False, g=whole["u"] < 0.5)
    data = pd.concat([early, whole.assign(entry=middle)])
    assert_filled_in_turn(data, CALIPERS[name], 3, id="person")


@pytest.mark.parametrize("misfits", [0, 200])
def test_draws_in_turn_are_even_across_cells(misfits):
    """Person 0 is the case, and 1 to 5 are eligible. With many misfits, all are tested at once."""
    u = [1.5, 0.6, 0.9, 1.2, 2.1, 2.4, 0, *[2.7] * misfits]
    one = pd.DataFrame({"entry": 0, "exit": 2, "event": 0, "u": u, "person": range(len(u))})
    one.loc[0, ["exit", "event"]] = 1
    data = one.loc[np.tile(one.index, 1000)].assign(g=np.repeat(range(1000), len(one)))
    sample = b3.nested_case_control(
        data, **F, match="g", caliper={"u": 1}, controls=2, replace=False, seed=1
    )
    seen = sample.query("is_case == 0")["person"].value_counts()
    assert set(seen.index) == {1, 2, 3, 4, 5} and seen.sum() == 2000
    assert chisquare(seen).pvalue > 0.001


def test_a_control_used_once_may_become_a_case_and_the_cost_is_told():
    data = pd.DataFrame({"entry": [0, 0, 1, 1], "exit": [1, 2, 3, 4], "event": [1, 1, 1, 0]})
    with pytest.warns(b3.DataWarning) as caught:
        sample = b3.nested_case_control(data, **F, controls=2, replace=False, seed=1)
    assert sample.groupby("set_id")["cohort_row"].agg(set).tolist() == [{0, 1}, {1, 2, 3}]
    assert "biased" in str(caught[-1].message) and "left 1 place" in str(caught[-1].message)


def test_a_slow_scan_points_to_the_fast_draw(monkeypatch):
    monkeypatch.setattr("biostat3.sampling.in_turn._LONG_SCAN", 100)
    with pytest.warns(b3.DataWarning) as caught:
        b3.matched_cohort(
            register(1000), **F, exposed_at="onset", caliper={"u": 0.1}, replace=False, seed=1
        )
    assert sum("fast=True" in str(warning.message) for warning in caught) == 1


@pytest.mark.parametrize("misfits", [0, 200])
def test_a_fast_draw_fills_each_set_independently(misfits):
    """Persons 0 and 1 are cases in turn, and 2 to 5 are eligible for both."""
    u = [1.5, 1.5, 0.6, 1.2, 2.1, 2.4, 0, *[2.7] * misfits]
    one = pd.DataFrame({"entry": 0, "exit": 3, "event": 0, "u": u, "v": 0, "person": range(len(u))})
    one.loc[[0, 1], ["entry", "exit", "event"]] = [[0, 1, 1], [1, 2, 1]]
    data = one.loc[np.tile(one.index, 1000)].assign(g=np.repeat(range(1000), len(one)))
    sample = b3.nested_case_control(
        data, **F, match="g", caliper={"u": 1, "v": 1}, controls=2, fast=True, seed=1
    )
    sets = sample.query("is_case == 0").groupby(["g", "set_time"])["person"].agg(frozenset)
    seen = sets.unstack().value_counts()
    assert set().union(*sets) == {2, 3, 4, 5} and seen.sum() == 1000
    assert len(seen) == 6 * 6 and chisquare(seen).pvalue > 0.001


@pytest.mark.parametrize("name", ["none", "one"])
def test_fast_changes_nothing_where_counting_is_quick(name):
    options = {**F, "caliper": CALIPERS[name], "seed": 1}
    pd.testing.assert_frame_equal(
        b3.nested_case_control(register(500), **options, fast=True).iloc[:, :-1],
        b3.nested_case_control(register(500), **options).iloc[:, :-1],
    )


def test_a_fast_sample_is_fitted_and_says_what_it_cannot_give():
    sample = b3.nested_case_control(register(2000), **F, caliper=CALIPERS["two"], fast=True, seed=1)
    fit = b3.fit("w", sample)
    assert fit.params.equals(b3.clogit("is_case ~ w", sample, group="set_id").params)
    with pytest.raises(b3.DataError, match="fast=True"):
        b3.absolute_risk(fit, pd.DataFrame({"w": [1]}), times=[5])
    with pytest.raises(b3.DataError, match="fast=True"):
        b3.reuse_controls(sample)
    with pytest.raises(b3.DataError, match="this is a sample"):
        b3.inclusion_probabilities(sample, **F)


def test_a_fast_sample_too_large_to_hold_is_refused_before_the_draw(monkeypatch):
    monkeypatch.setattr("biostat3.core.limits.MAX_ROWS", 10_000)
    options = {**F, "caliper": CALIPERS["wide"], "fast": True}
    with pytest.raises(b3.DataError, match="smaller sample"):
        b3.nested_case_control(register(2000), **options, controls=10**30)
    with pytest.raises(b3.DataError, match="smaller sample"):
        b3.matched_cohort(register(2000), **options, exposed_at="onset", unexposed=10**30)


@pytest.mark.parametrize("name", ["two", "wide", "four"])
def test_a_fast_draw_takes_the_eligible_evenly_from_long_lists(name):
    data, caliper = register(), CALIPERS[name]
    sample = b3.nested_case_control(
        data, **F, match="g", caliper=caliper, controls=3, fast=True, seed=1
    )
    sets = np.split(sample["cohort_row"].to_numpy(), np.flatnonzero(sample["is_case"])[1:])
    exit, places = data["exit"].to_numpy(), {"u": [], "v": [], "entry": [], "exit": []}
    rng = np.random.default_rng(1)
    for case, *rows in sets:
        eligible = at_risk(data, exit[case]) & alike(data, case, caliper)
        eligible[case] = False
        assert eligible[rows].all() and len(set(rows)) == len(rows) == min(3, eligible.sum())
        for column, seen in places.items():  # a control's rank among the eligible is uniform
            values = data[column].to_numpy()
            others, own = values[eligible], values[rng.choice(rows)]
            seen.append((others < own).mean() + rng.random() * (others == own).mean())
    assert all(kstest(seen, "uniform").pvalue > 0.001 for seen in places.values())

"""Each sampler against a direct statement of who is eligible."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

import biostat3 as b3
from biostat3.core.randomness import distinct_ranks, generator
from biostat3.sampling import blocks
from tests.cohorts import F, alike, at_risk, cohort, quick, tied_cohorts

pytestmark = pytest.mark.filterwarnings("ignore::biostat3.DataWarning")
CALIPERS = [None, {"u": 1}, {"u": 2, "v": 1}]
DRAWS = [*((caliper, False) for caliper in CALIPERS), (CALIPERS[-1], True)]


@pytest.mark.parametrize(("caliper", "fast"), DRAWS)
@quick
@given(data=tied_cohorts(), controls=st.sampled_from([1, 3, 99]))
def test_every_control_was_at_risk_and_matched(caliper, fast, data, controls):
    before = data.copy()
    sample = b3.nested_case_control(
        data, **F, match="g", caliper=caliper, controls=controls, fast=fast, seed=1
    )
    pd.testing.assert_frame_equal(data, before)
    sets = {rows["cohort_row"].iloc[0]: rows for _, rows in sample.groupby("set_id")}
    short = 0
    for case in np.flatnonzero(data["event"]):
        eligible = at_risk(data, data["exit"].iloc[case]) & alike(data, case, caliper)
        assert (case in sets) == (eligible.sum() > 1)
        if case in sets:
            rows = sets[case]
            assert rows["is_case"].tolist() == [1] + [0] * min(controls, eligible.sum() - 1)
            assert eligible[rows["cohort_row"]].all() and rows["cohort_row"].is_unique
            assert "n_at_risk" not in rows if fast else (rows["n_at_risk"] == eligible.sum()).all()
            short += len(rows) <= controls
    assert sample.attrs["short_sets"] == short
    assert sample.attrs["unmatched_cases"] == data["event"].sum() - len(sets)
    assert sample["set_time"].is_monotonic_increasing


def test_scanning_in_batches_gives_the_same_sample(monkeypatch):
    options = {**F, "caliper": {"z": 0.5, "entry": 1}, "controls": 2, "seed": 1}
    whole = b3.nested_case_control(cohort(), **options)
    monkeypatch.setattr(blocks, "_WORDS_AT_ONCE", 150)
    pd.testing.assert_frame_equal(b3.nested_case_control(cohort(), **options), whole)


@pytest.mark.parametrize("size", [1, 2, 4])
def test_every_subset_is_equally_likely(size):
    _, ranks = distinct_ranks(generator(1), np.full(6000, 5), np.full(6000, size))
    seen = pd.Series(map(tuple, ranks.reshape(-1, size))).value_counts()
    assert set(seen.index) == set(combinations(range(5), size))
    assert chisquare(seen).pvalue > 0.001


def many_copies():
    """3,000 strata of the same eight persons. The fourth is the case, at time 5."""
    one = pd.DataFrame(
        {
            "person": range(8),
            "entry": [0, 4, 0, 1, 5, 2, 0, 3],
            "exit": [9, 6, 4, 5, 9, 7, 8, 6],
            "event": [0, 0, 0, 1, 0, 0, 0, 0],
            "u": [0, 1, 1, 1, 1, 2, 1, 1],
            "v": 0,
        }
    )
    return one.loc[np.tile(range(8), 3000)].assign(g=np.repeat(range(3000), 8))


@pytest.mark.parametrize(("caliper", "fast"), DRAWS)
def test_each_eligible_control_is_equally_likely(caliper, fast):
    sample = b3.nested_case_control(
        many_copies(), **F, match="g", caliper=caliper, controls=2, fast=fast, seed=1
    )
    seen = sample.query("is_case == 0")["person"].value_counts()
    assert set(seen.index) == {0, 1, 5, 6, 7}
    assert chisquare(seen).pvalue > 0.001


@pytest.mark.parametrize("caliper", CALIPERS[:2])
@pytest.mark.parametrize("replace", [True, False])
def test_each_eligible_comparator_is_equally_likely(caliper, replace):
    data = many_copies().assign(onset=lambda d: np.where(d["person"] == 3, 4, np.nan))
    sample = b3.matched_cohort(
        data, **F, exposed_at="onset", match="g", caliper=caliper, replace=replace, seed=1
    )
    seen = sample.query("is_exposed == 0")["person"].value_counts()
    assert set(seen.index) == {0, 1, 5, 6, 7}
    assert chisquare(seen).pvalue > 0.001


def test_a_wide_window_without_replacement_is_drawn_evenly():
    data = pd.DataFrame({"entry": 0, "exit": np.tile([9, 1], 2000), "event": 0, "u": range(4000)})
    data["onset"] = np.where(data["u"] % 8 == 0, 2, np.nan)
    sample = b3.matched_cohort(
        data, **F, exposed_at="onset", caliper={"u": 4000}, replace=False, seed=1
    )
    drawn = sample.query("is_exposed == 0")
    assert len(drawn) == 500 and drawn["u"].is_unique and (drawn["exit"] == 9).all()
    assert chisquare(np.bincount(drawn["u"] // 400)).pvalue > 0.001


@pytest.mark.parametrize("caliper", CALIPERS)
@pytest.mark.parametrize("replace", [True, False])
@pytest.mark.parametrize("fast", [True, False])
@quick
@given(data=tied_cohorts())
def test_comparators_are_followed_and_not_yet_exposed(caliper, replace, fast, data):
    sample = b3.matched_cohort(
        data,
        **F,
        exposed_at="onset",
        unexposed=2,
        match="g",
        caliper=caliper,
        replace=replace,
        fast=fast,
        seed=1,
    )
    entry, exit, onset = data[["entry", "exit", "onset"]].to_numpy().T
    sets = {rows["cohort_row"].iloc[0]: rows for _, rows in sample.groupby("set_id")}
    used = np.zeros(len(data), dtype=bool)
    for person in np.argsort(onset, kind="stable"):
        time = onset[person]
        eligible = (entry <= time) & (time < np.minimum(exit, onset)) & ~used
        eligible &= alike(data, person, caliper)
        assert (person in sets) == (entry[person] <= time < exit[person] and eligible.any())
        if person in sets:
            rows = sets[person]["cohort_row"].to_numpy()[1:]
            assert len(set(rows)) == len(rows) == min(2, eligible.sum()) and eligible[rows].all()
            ends = [exit[person], *np.minimum(exit, onset)[rows]]
            assert (sets[person]["followup_time"] + time).tolist() == ends
            used[rows] = not replace


@quick
@given(tied_cohorts())
def test_counter_matching_weights_add_up_to_each_level_at_risk(data):
    data = pd.concat([data, data.head(1).assign(v=1, event=0), data.head(1).assign(v=0, event=0)])
    sample = b3.counter_match(data, **F, by="v", per_level=2, match="g", seed=1)
    for _, rows in sample.groupby("set_id"):
        eligible = at_risk(data, rows["set_time"].iloc[0]) & (data["g"] == rows["g"].iloc[0])
        levels = data["v"][eligible].value_counts()
        assert eligible.to_numpy()[rows["cohort_row"]].all() and rows["cohort_row"].is_unique
        assert rows.groupby("v")["design_weight"].sum().to_dict() == levels.to_dict()
        assert rows["v"].value_counts().to_dict() == levels.clip(upper=2).to_dict()


def test_inclusion_probabilities_equal_the_share_of_samples():
    one = cohort(30).round({"exit": 0}).query("exit > entry").reset_index(drop=True)
    data = one.loc[np.tile(one.index, 4000)].assign(copy=np.repeat(range(4000), len(one)))
    sample = b3.nested_case_control(data, **F, controls=2, match=["copy", "g"], seed=1)
    share = np.bincount(sample["cohort_row"].unique() % len(one), minlength=len(one)) / 4000
    expected = b3.inclusion_probabilities(one, **F, controls=2, match="g").to_numpy()
    others = one["event"] == 0
    assert ((expected > 0.1) & (expected < 0.9)).sum() > 5 and (expected[~others] == 1).all()
    assert (np.abs(share - expected) <= 4 * np.sqrt(expected * (1 - expected) / 4000))[others].all()

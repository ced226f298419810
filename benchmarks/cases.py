"""What is measured, and on which data.

To add a case, name its call in `calls.CALLS` and list that name here. Untimed work, such as the
fit that a call starts from, goes in `calls.PREPARE`. A peer's call has the same name, in
`calls.CALLS` or in `peers.R`. A compared call returns a fit, or (estimates, standard errors).
"""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from benchmarks import analyses, inputs

Maker = Callable[[int], pd.DataFrame]


class Comparison(NamedTuple):
    """A call against its peers. `random` means that each program draws its own sample."""

    title: str
    call: str
    make: Maker
    size: int
    peers: list[str]
    random: bool = False


class Growth(NamedTuple):
    """A table of calls at several sizes. A row of `rows` is a label, the data and their calls."""

    sizes: list[int]
    rows: list[tuple[str, Maker, list[str]]]


COMPARISONS = [
    Comparison(
        "Nested sample, 1:5, 100,000 persons", "nested", inputs.register, 10**5, ["R"], True
    ),
    Comparison("Cox, delayed entry, 100,000 persons", "cox", inputs.register, 10**5, ["coxdev"]),
    Comparison(
        "Cox, delayed entry, 1,000,000 persons",
        "cox",
        inputs.register,
        10**6,
        ["coxdev", "R", "survival", "lifelines", "statsmodels"],
    ),
    Comparison(
        "Conditional logistic, 20,000 sets of six",
        "clogit",
        inputs.sets_of_six,
        120_000,
        ["coxdev", "R", "survival", "statsmodels"],
    ),
    Comparison("Lin-Ying, 5% of 1,000,000", "cch", inputs.subcohort, 10**6, ["R", "survival"]),
    Comparison("Draw and fit 1:1, colon, per replicate", "colon", inputs.colon, 0, ["R"], True),
    Comparison("`cox.zph`, 200,000 persons", "ph_test", inputs.with_deaths, 200_000, ["R"]),
    Comparison(
        "survey: raking and fit, 5% of 30,000",
        "calibrate and fit",
        inputs.with_deaths,
        30_000,
        ["R"],
    ),
    Comparison(
        "riskRegression: two fits and risks, 20,000 persons",
        "competing risks",
        inputs.with_deaths,
        20_000,
        ["R"],
    ),
]

_DESIGNS = [
    "nested", "nested, no re-use", "counter_match", "case_cohort", "matched_cohort", "case_control",
    "two_stage", "propensity_match", "ccwc", "sttocc", "cox",
]  # fmt: skip
_CLOSE = [
    "two calipers", "two wide calipers", "two calipers, fast", "two wide calipers, fast",
    "matched in turn", "in turn, two calipers", "in turn, two wide calipers",
]  # fmt: skip
GROWTH = {
    "scaling": Growth([10**6, 10**7], [("", inputs.register, _DESIGNS)]),
    "matching": Growth([10**5, 10**6, 10**7], [("", inputs.register, _CLOSE)]),
    "analyses": Growth(
        [10**5, 10**6],
        [
            ("", inputs.prescriptions, ["exposure_history"]),
            ("", inputs.with_deaths, list(analyses.CALLS)[1:]),
        ],
    ),
    # Data on which a naive method turns quadratic.
    "corners": Growth(
        [10**5, 10**6],
        [
            ("Short follow-up", inputs.short_follow_up, ["nested", "cox"]),
            ("Strata of ten", inputs.many_strata, ["nested", "stratified cox"]),
            ("Heavy ties", inputs.heavy_ties, ["nested", "efron"]),
            ("", inputs.register, ["caliper", "wide caliper", "in turn, two calipers, not fast"]),
        ],
    ),
}

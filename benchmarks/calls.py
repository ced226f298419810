"""The timed calls. Each is a whole public call, with its checks."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import biostat3 as b3
from benchmarks import analyses
from benchmarks.coxdev_fit import newton
from benchmarks.inputs import COVARIATES, FOLLOW_UP

TERMS = " + ".join(COVARIATES)
COLON_REPLICATES = 1000
Call = Callable[[Any], Any]
TWO_CALIPERS, TWO_WIDE = {"x3": 0.3, "x4": 0.3}, {"x3": 1.5, "x4": 1.5}

_nested = partial(b3.nested_case_control, **FOLLOW_UP, controls=5, match="region", seed=1)
_cox = partial(b3.cox, TERMS, **FOLLOW_UP)
_matched = partial(
    b3.matched_cohort, **FOLLOW_UP, exposed_at="exposed_at", unexposed=5, match="region", seed=1
)
_in_turn = partial(_matched, match=(), replace=False)


def _clogit(data: pd.DataFrame) -> Any:
    return b3.clogit(f"is_case ~ {TERMS}", data, group="set_id")


def _case_cohort_cox(data: pd.DataFrame) -> Any:
    size = int(data["cohort_size"].iloc[0])
    return b3.case_cohort_cox(
        TERMS, data, **FOLLOW_UP, subcohort="in_subcohort", cohort_size=size, method="lin-ying"
    )


def _colon(data: pd.DataFrame) -> Any:
    for seed in range(COLON_REPLICATES):
        sample = b3.nested_case_control(data, exit="surv_mm", event="event", seed=seed)
        fit = b3.clogit("is_case ~ sex + C(agegrp) + year8594", sample, group="set_id")
    return fit


def _rust_cox(data: pd.DataFrame) -> Any:
    import survival

    return survival.coxph(f"Surv(entry, exit, event) ~ {TERMS}", data, ties="breslow")


def _rust_clogit(data: pd.DataFrame) -> Any:
    import survival

    return survival.clogit(f"is_case ~ {TERMS} + strata(set_id)", data)


def _rust_cch(data: pd.DataFrame) -> Any:
    import survival

    formula, size = f"Surv(entry, exit, event) ~ {TERMS}", int(data["cohort_size"].iloc[0])
    return survival.cch(formula, data, "in_subcohort", "cohort_row", None, size, "LinYing")


def _coxdev_cox(data: pd.DataFrame) -> Any:
    start, exit, event = (data[name].to_numpy() for name in ("entry", "exit", "event"))
    return newton(data[COVARIATES], start=start, event=exit, status=event)


def _coxdev_clogit(data: pd.DataFrame) -> Any:
    """With one case in a set, this is Cox regression within sets at a single time."""
    sets, is_case = data["set_id"].to_numpy(), data["is_case"].to_numpy()
    return newton(data[COVARIATES], event=np.ones(len(data)), status=is_case, strata=sets)


def _lifelines_cox(data: pd.DataFrame) -> Any:
    from lifelines import CoxPHFitter

    return CoxPHFitter().fit(data[[*FOLLOW_UP, *COVARIATES]], "exit", "event", entry_col="entry")


def _statsmodels_cox(data: pd.DataFrame) -> Any:
    from statsmodels.duration.hazard_regression import PHReg

    return PHReg(data["exit"], data[COVARIATES], data["event"], entry=data["entry"]).fit()


def _statsmodels_clogit(data: pd.DataFrame) -> Any:
    from statsmodels.discrete.conditional_models import ConditionalLogit

    return ConditionalLogit(data["is_case"], data[COVARIATES], groups=data["set_id"]).fit()


CALLS: dict[str, dict[str, Call]] = {
    "biostat3": {
        "nested": _nested,
        "cox": _cox,
        "clogit": _clogit,
        "cch": _case_cohort_cox,
        "colon": _colon,
        "caliper": partial(_nested, caliper={"x3": 0.001}),
        "wide caliper": partial(_nested, caliper={"x3": 0.5}),
        "two calipers": partial(_nested, match=(), caliper=TWO_CALIPERS),
        "two wide calipers": partial(_nested, match=(), caliper=TWO_WIDE),
        "two calipers, fast": partial(_nested, match=(), caliper=TWO_CALIPERS, fast=True),
        "two wide calipers, fast": partial(_nested, match=(), caliper=TWO_WIDE, fast=True),
        "nested, no re-use": partial(_nested, replace=False),
        "counter_match": partial(b3.counter_match, **FOLLOW_UP, by="x1", per_level=3, seed=1),
        "case_cohort": partial(b3.case_cohort, event="event", fraction=0.05, seed=1),
        "matched_cohort": _matched,
        "matched in turn": partial(_matched, replace=False),
        "in turn, two calipers": partial(_in_turn, caliper=TWO_CALIPERS, fast=True),
        "in turn, two wide calipers": partial(_in_turn, caliper=TWO_WIDE, fast=True),
        "in turn, two calipers, not fast": partial(_in_turn, caliper=TWO_CALIPERS),
        "case_control": partial(b3.case_control, event="event", controls=5, match="region", seed=1),
        "two_stage": partial(b3.two_stage, event="event", by="x1", per_cell=500, seed=1),
        "propensity_match": partial(b3.propensity_match, "event ~ x1 + x2 + x3 + x4 + x5", seed=1),
        "ccwc": partial(b3.ccwc, exit="exit", fail="event", entry="entry", controls=5, seed=1),
        "sttocc": partial(b3.sttocc, **FOLLOW_UP, number=5, seed=1),
        "stratified cox": partial(_cox, strata="region"),
        "efron": partial(_cox, ties="efron"),
        **analyses.CALLS,
    },
    "coxdev": {"cox": _coxdev_cox, "clogit": _coxdev_clogit},
    "survival": {"cox": _rust_cox, "clogit": _rust_clogit, "cch": _rust_cch},
    "lifelines": {"cox": _lifelines_cox},
    "statsmodels": {"cox": _statsmodels_cox, "clogit": _statsmodels_clogit},
}
# Untimed work that turns the data into what one of our calls takes, such as a fit.
PREPARE: dict[str, Call] = analyses.PREPARE


def estimates(program: str, result: Any) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients and standard errors of a call's result. A nested sample is fitted first."""
    if isinstance(result, tuple):
        return np.asarray(result[0]), np.asarray(result[1])
    if program == "survival":
        return np.asarray(result.coefficients), np.sqrt(np.diag(result.var))
    if program == "lifelines":
        return result.params_.to_numpy(), result.standard_errors_.to_numpy()
    if program == "statsmodels":
        # Its conditional fit stops short of the maximum, and ignores gtol. This step is not timed.
        step = np.asarray(result.cov_params()) @ result.model.score(np.asarray(result.params))
        return np.asarray(result.params) + step, np.asarray(result.bse)
    fit = _clogit(result) if isinstance(result, pd.DataFrame) else result
    return np.asarray(fit.params), np.asarray(fit.bse)

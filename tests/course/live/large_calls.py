"""Every sampler and model on 200,000 persons. This file runs here and in the browser alike."""

import functools
import hashlib

import numpy as np

import biostat3 as b3

PERSONS = 200_000
F = {"entry": "entry", "exit": "exit", "event": "event"}
SEEDED = {**F, "seed": 5}
MATCHED = {**SEEDED, "exposed_at": "exposed_at", "unexposed": 2}
X = "exposure + confounder"


@functools.cache
def cohort():
    data = b3.simulate_cohort(
        PERSONS, rate=0.002, entry=(40, 60), confounder_on_outcome=1.5, seed=1
    )
    rng = np.random.default_rng(2)
    # Rounded, since the last bit of a logarithm differs between machines.
    data = data.round({"entry": 4, "exit": 4, "confounder": 3})
    data = data.assign(exit=np.maximum(data["exit"], data["entry"] + 0.001))
    onset = data["entry"] + rng.integers(1, 20_000, PERSONS) / 100
    return data.assign(
        other=(1 - data["event"]) * (data["id"] % 30 == 0),
        exposed_at=onset.where(onset < data["exit"]),
        height=rng.integers(1500, 2000, PERSONS),
        weight_kg=rng.integers(50, 110, PERSONS),
        clinic=rng.integers(0, 5000, PERSONS),
        treated=1 * (rng.random(PERSONS) < 0.02 + 0.02 * (data["confounder"] > 0)),
    )


ONE, TWO = {"height": 20}, {"height": 20, "weight_kg": 5}
WIDE = {"height": 200, "weight_kg": 25}  # so that many sets cover a whole block of rows
SAMPLES = {
    "nested": ("nested_case_control", {**SEEDED, "controls": 4}),
    "nested-in-clinics": ("nested_case_control", {**SEEDED, "controls": 2, "match": "clinic"}),
    "nested-caliper": ("nested_case_control", {**SEEDED, "caliper": ONE}),
    "nested-calipers": ("nested_case_control", {**SEEDED, "caliper": TWO, "match": "group"}),
    "nested-wide-calipers": ("nested_case_control", {**SEEDED, "caliper": WIDE}),
    "nested-3-calipers": ("nested_case_control", {**SEEDED, "caliper": {**TWO, "entry": 5}}),
    "nested-fast": ("nested_case_control", {**SEEDED, "caliper": TWO, "fast": True}),
    "nested-once": ("nested_case_control", {**SEEDED, "controls": 2, "replace": False}),
    "nested-once-calipers": ("nested_case_control", {**SEEDED, "caliper": TWO, "replace": False}),
    "counter-matched": ("counter_match", {**SEEDED, "by": "surrogate"}),
    "matched": ("matched_cohort", {**MATCHED, "match": "group"}),
    "matched-calipers": ("matched_cohort", {**MATCHED, "caliper": TWO}),
    "matched-once": ("matched_cohort", {**MATCHED, "match": "group", "replace": False}),
    "matched-once-caliper": ("matched_cohort", {**MATCHED, "caliper": ONE, "replace": False}),
    "matched-once-calipers": ("matched_cohort", {**MATCHED, "caliper": TWO, "replace": False}),
    "matched-fast": ("matched_cohort", {**MATCHED, "caliper": TWO, "replace": False, "fast": True}),
    "case-cohort": ("case_cohort", {"event": "event", "fraction": 0.3, "seed": 5}),
    "stratified": (
        "case_cohort",
        {"event": "event", "fraction": 0.03, "strata": "group", "seed": 5},
    ),
    "case-control": (
        "case_control",
        {"event": "event", "controls": 2, "match": "group", "seed": 5},
    ),
    "two-stage": ("two_stage", {"event": "event", "by": "surrogate", "per_cell": 900, "seed": 5}),
    "sttocc": ("sttocc", {**SEEDED, "match": "clinic"}),
    "ccwc": (
        "ccwc",
        {"entry": "entry", "exit": "exit", "fail": "event", "match": "clinic", "seed": 5},
    ),
}


@functools.cache
def sample(name):
    sampler, options = SAMPLES[name]
    return getattr(b3, sampler)(cohort(), **options)


def _subcohort(name, **options):
    return b3.case_cohort_cox(X, sample(name), **F, subcohort="in_subcohort", **options)


def _clogit(name="nested", **options):
    return b3.clogit(f"is_case ~ {X}", sample(name), group="set_id", **options)


def _risks(fit):
    return b3.absolute_risk(fit, cohort().head(2), times=[55, 60], start=50)


def _history():
    rng = np.random.default_rng(3)
    records = cohort()[["id"]].iloc[rng.integers(0, PERSONS, 5 * PERSONS)]
    records = records.assign(age=rng.integers(4000, 7000, len(records)) / 100, dose=10**9)
    options = {"id": "id", "date": "age", "amount": "dose", "window": 5}
    return b3.exposure_history(sample("nested"), records, **options, cohort=cohort())


def _calibrated():
    extra = b3.auxiliaries("surrogate + confounder", cohort(), **F)
    return b3.calibrate(sample("stratified"), cohort().join(extra), on=list(extra.columns))


def _competing_risks():
    fits = [b3.cox(X, cohort(), **F | {"event": event}) for event in ("event", "other")]
    return b3.absolute_risk(fits[0], cohort().head(2), [55, 60], start=50, competing=fits[1])


TABLE = {"outcome": "event", "exposure": "exposure"}
CALLS = {name: functools.partial(sample, name) for name in SAMPLES} | {
    "simulate": cohort,
    "risk-sets": lambda: b3.risk_sets(cohort(), **F, match="clinic"),
    "inclusion": lambda: b3.inclusion_probabilities(cohort(), **F, controls=2),
    "propensity": lambda: b3.propensity_match("treated ~ confounder", cohort(), seed=5),
    "balance": lambda: b3.balance(f"treated ~ {X}", cohort()),
    "pool-sets": lambda: b3.pool_sets(sample("matched"), match="group"),
    "borgan-weights": lambda: b3.borgan_weights(cohort(), event="event", subcohort="treated"),
    "history": _history,
    "mcnemar": lambda: b3.mcnemar(cohort(), exposure=["exposure", "surrogate"]),
    "rates": lambda: b3.rates(b3.split_time(cohort(), **F, at=[50, 60]), **F, by="group"),
    "rate-ratio": lambda: b3.rate_ratio(cohort(), **F, exposure="exposure"),
    "odds-ratio": lambda: b3.odds_ratio(cohort(), **TABLE),
    "mantel-haenszel": lambda: b3.mantel_haenszel(cohort(), **TABLE, strata="group"),
    "cox": lambda: b3.cox(X, cohort(), **F, ties="efron", cluster="clinic"),
    "cox-strata": lambda: b3.cox(X, cohort(), **F, strata="clinic"),
    "cox-risk": lambda: _risks(b3.cox(X, cohort(), **F)),
    "clogit": _clogit,
    "clogit-risk": lambda: _risks(_clogit()),
    "clogit-weights": lambda: _clogit("counter-matched", weights="design_weight"),
    "borgan-ii": lambda: _subcohort("case-cohort", cohort_size=PERSONS),
    "prentice": lambda: _subcohort("case-cohort", cohort_size=PERSONS, method="prentice"),
    "borgan-iii": lambda: b3.fit(X, sample("stratified"), **F, method="borgan-iii"),
    "calibrated": lambda: b3.fit(X, _calibrated(), **F),
    "reused-controls": lambda: b3.fit(X, b3.reuse_controls(sample("nested"))),
    "fit-case-control": lambda: b3.fit(f"{X} + C(group)", sample("case-control")),
    "fit-matched-cohort": lambda: b3.fit("is_exposed", sample("matched")),
    "firth": lambda: _clogit(firth=True),
    "ph-test": lambda: b3.cox(X, cohort(), **F).ph_test(),
    "residuals": lambda: b3.cox(X, cohort(), **F).residuals("deviance"),
    "incidence": lambda: b3.cumulative_incidence(cohort(), **F, competing="other", by="group"),
    "competing-risks": _competing_risks,
    "two-stage-logit": lambda: b3.two_stage_logit(
        f"event ~ {X}", sample("two-stage"), by="surrogate"
    ),
    "poisson": lambda: b3.conditional_poisson(f"event ~ {X}", cohort(), group="clinic"),
    "risk-ratio": lambda: b3.case_cohort_risk_ratio(
        f"event ~ {X}", sample("case-cohort"), subcohort="in_subcohort", fraction=0.3
    ),
}


def outcome(name):
    """A digest of each column of whole numbers, and the other numbers or their weighted sums."""
    result = CALLS[name]()
    if isinstance(result, b3.Fit):
        return {"exact": {}, "close": [*result.params, *result.bse]}
    if hasattr(result, "estimate"):
        return {"exact": {}, "close": [result.estimate, *result.conf_int()]}
    table = result.to_frame() if result.ndim == 1 else result
    whole = table.select_dtypes(["integer", "bool"])
    place = np.linspace(1, 2, len(table))
    return {
        "exact": {
            str(name): hashlib.sha256(column.to_numpy("int64").tobytes()).hexdigest()
            for name, column in whole.items()
        },
        "close": [
            len(table),
            *(np.nansum(c * place) for _, c in table.select_dtypes("floating").items()),
        ],
    }

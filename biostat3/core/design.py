"""The facts of how a sample was drawn, and the methods paragraph that they make."""

from dataclasses import dataclass, field
from html import escape
from textwrap import fill

NESTED, COUNTER_MATCHED, CASE_COHORT = "nested case-control", "counter-matched", "case-cohort"
CASE_CONTROL, TWO_STAGE, REUSED = "case-control", "two-stage", "re-used controls"
MATCHED_COHORT, PROPENSITY = "matched cohort", "propensity-matched"
MATCHED_SETS = "matched case-control"  # drawn elsewhere, and not from risk sets

RISK_SETS = (NESTED, COUNTER_MATCHED)
CASES_IN_SETS = (*RISK_SETS, MATCHED_SETS)
WEIGHTED = (CASE_COHORT, CASE_CONTROL, TWO_STAGE, REUSED)  # design_weight is one over a chance
ON_EXPOSURE = (MATCHED_COHORT, PROPENSITY)  # cohorts in their own right
ON_OUTCOME = (*CASES_IN_SETS, *WEIGHTED)
DESIGNS = (*ON_OUTCOME, *ON_EXPOSURE)


@dataclass(frozen=True, repr=False)
class Record:
    """How a sample was drawn. Printed, it is a methods paragraph.

    It holds counts and the names of columns, and no value of any person's.

    Attributes
    ----------
    design : str
        The design's name, such as "nested case-control".
    event, exit, entry, origin
        The outcome's columns, as a list, and the follow-up columns that the sampler was given.
    match, caliper, strata
        What was matched on, and the columns that were stratified or counter-matched on.
    cohort_size, sizes
        The persons in the cohort, and in each sampling stratum.
    cases, members
        The cases drawn (the exposed, in a matched cohort), and all members of the sample.
    end : float
        The end of the cohort's follow-up, on the time scale.
    seed : int
        The seed, if it was a number.
    fast : bool
        Whether `fast=True` was given, which changes the rows that the seed names.
    """

    design: str
    event: list[str] = field(default_factory=list)
    exit: str | None = None
    entry: str | None = None
    origin: str | None = None
    end: float | None = None
    exposure: str | None = None
    match: list[str] = field(default_factory=list)
    caliper: dict[str, float] = field(default_factory=dict)
    strata: list[str] = field(default_factory=list)
    cohort_size: int | None = None
    sizes: list[int] = field(default_factory=list)
    unrepresented: int = 0  # persons in strata from which nobody was drawn
    cases: int = 0
    members: int = 0
    subcohort: int | None = None
    per_set: int | None = None
    replace: bool = True
    censored: bool = True  # comparators, at their own exposure
    short: int = 0
    unmatched: int = 0
    seed: int | None = None
    fast: bool = False
    version: str | None = None  # None: drawn elsewhere
    # The columns whose names give way to the cohort's own.
    person: str | None = None
    stratum: str | None = None
    index_date: str | None = None
    base_weight: str | None = None
    # What has been done since the draw.
    split: dict[str, str] = field(default_factory=dict)
    lost: int = 0
    calibration: str | None = None
    auxiliaries: list[str] = field(default_factory=list)
    # The number of rows and the sum of their cohort_row show at a glance that none has changed.
    rows: int = 0
    checksum: float | None = None

    @property
    def anchor(self) -> str:
        """The column that marks those whom the sample was built round."""
        return "is_exposed" if self.design in ON_EXPOSURE else "is_case"

    @property
    def has_sets(self) -> bool:
        """Whether a person is a member once for each of their sets."""
        return self.design in (*CASES_IN_SETS, *ON_EXPOSURE)

    def __str__(self) -> str:
        return " ".join(filter(None, [*_drawing(self), *_afterwards(self)]))

    def __repr__(self) -> str:
        return fill(str(self), 88, break_on_hyphens=False)

    def _repr_html_(self) -> str:
        return f'<p class="tex2jax_ignore mathjax_ignore">{escape(str(self))}</p>'


def _listed(names: list[str]) -> str:
    words = [str(name) for name in names]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _drawing(record: Record) -> list[str]:
    size = f" of {record.cohort_size:,} persons" if record.cohort_size else ""
    kind = NESTED if record.design == REUSED else record.design
    noun = "" if kind == MATCHED_COHORT else " sample"
    outcome = f" ({_listed(record.event)})" if record.event else ""
    cases, others = f"{record.cases:,} cases{outcome}", f"{record.members - record.cases:,}"
    within = f" within strata of {_listed(record.strata)}" if record.strata else ""
    each = f" up to {record.per_set:,}" if record.per_set else ""
    plural = "" if record.per_set == 1 else "s"
    near = [f"{name} within {width:g}" for name, width in record.caliper.items()]
    matched = f", matched on {_listed([*record.match, *near])}" if record.match or near else ""
    again = "could serve in several sets" if record.replace else "served in one set at most"
    exposed = f"{record.cases:,} exposed persons" + f" ({record.exposure})" * bool(record.exposure)
    how = {
        NESTED: f"For each of {cases},{each} control{plural} came at random from those still at "
        f"risk{matched}: {others} in all. A control {again}, and could later become a case.",
        COUNTER_MATCHED: f"Each of {cases} got controls at random from those still at risk"
        f"{matched}, so that its set spans the levels of {_listed(record.strata) or 'a surrogate'}"
        f": {others} in all. Members are weighted by the number at risk at their level.",
        MATCHED_SETS: f"It holds {cases} and {others} controls in sets{matched}.",
        CASE_COHORT: f"It holds all {cases} and a random subcohort of {record.subcohort or 0:,}"
        f"{within}: {record.members:,} persons in all.",
        CASE_CONTROL: f"It holds {cases} and {others} controls, chosen at random from the "
        f"non-cases{matched.replace('matched', 'frequency-matched', 1)}.",
        TWO_STAGE: f"It holds {cases} and {others} non-cases, chosen at random{within}.",
        REUSED: f"Controls were drawn from those still at risk{matched}. The matching was then "
        f"broken: {cases} count once each, and {others} others are weighted by the inverse of "
        "their chance of ever being drawn.",
        MATCHED_COHORT: f"Each of {exposed} got{each} comparator{plural} at random from those "
        f"still followed and unexposed{matched}: {others} in all. A comparator {again}, and was "
        f"{'' if record.censored else 'not '}censored on becoming exposed.",
        PROPENSITY: f"Each of {exposed} got{each} comparator{plural} nearest in propensity score"
        f"{matched}: {others} in all. A comparator {again}.",
    }[record.design]
    source = f" from a cohort{size}" * (bool(size) or kind not in (MATCHED_SETS, CASE_CONTROL))
    scale = f", with time measured from {record.origin}" if record.origin else ""
    start = record.entry or record.origin or "time 0"
    return [
        f"A {kind}{noun} was drawn{source}.",
        f"Follow-up ran from {start} to {record.exit}{scale}." * bool(record.exit),
        how,
        f"Sets that were short of members: {record.short:,}." * bool(record.short),
        f"Left out for want of a match: {record.unmatched:,}." * bool(record.unmatched),
    ]


def _afterwards(record: Record) -> list[str]:
    seed = "" if record.seed is None else f" and seed {record.seed}"
    seed += ", with its fast option" * record.fast
    return [
        f"The weights were adjusted for {record.lost:,} further persons who lack a measurement."
        * bool(record.lost),
        f"The weights were calibrated ({record.calibration}) to the cohort's sampling strata and "
        f"its totals of {_listed(record.auxiliaries)}." * bool(record.calibration),
        f"The draw used biostat3 {record.version}{seed}." * bool(record.version),
    ]

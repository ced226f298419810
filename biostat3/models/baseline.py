"""What a fit keeps for its residuals, and for `absolute_risk` to recover the baseline hazard."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from biostat3.core.columns import Names, as_names, first_rows, group_codes, positive
from biostat3.core.design import Record
from biostat3.core.errors import DataError
from biostat3.core.followup import DAYS_PER_YEAR, FollowUp, read_times
from biostat3.core.indices import bincount
from biostat3.core.record import present_name
from biostat3.core.variance import Variance
from biostat3.models.covariates import Design
from biostat3.models.likelihood import Likelihood


@dataclass(frozen=True)
class Clock:
    """A fit's time scale. Sampled risk sets have no `times`, the follow-up of the rows used."""

    on_calendar: bool = False
    origin: str | None = None
    last_time: float = np.inf
    times: FollowUp | None = None

    @classmethod
    def of(cls, times: FollowUp, origin: str | None) -> "Clock":
        """The scale of some follow-up, in arrays that the user cannot change afterwards."""
        own = replace(times, entry=times.entry.copy(), exit=times.exit.copy(), origin=None)
        return cls(times.on_calendar, origin, float(times.exit.max()), own)


def fingerprint(times: FollowUp) -> float:
    """A number by which two fits know that they were given the same rows in the same order."""
    return float(times.exit @ np.arange(1.0, len(times.exit) + 1))


@dataclass(frozen=True)
class Hazards:
    """A likelihood whose risk sets stand for the whole cohort's, and each event's place."""

    design: Design
    likelihood: Likelihood
    time: np.ndarray  # by event
    centre: np.ndarray  # by event: the means that were taken off the covariates
    clock: Clock
    strata: pd.DataFrame = field(default_factory=pd.DataFrame)  # by event
    variance: Variance | None = None
    offset: str | None = None
    source: np.ndarray | None = None  # by row of the likelihood, if that repeats the design's
    lost_cases: int = 0
    caveats: list[str] = field(default_factory=list)  # warnings that bear on risks too
    outcome: str | None = None
    fingerprint: float | None = None

    @property
    def event_rows(self) -> np.ndarray:
        """Each event's row in the data."""
        rows = self.likelihood.event_rows
        return self.design.rows[rows if self.source is None else self.source[rows]]

    def hazards(self, match: Names) -> "Hazards":
        """Itself: the fit knew its strata."""
        if as_names(match):
            raise DataError(
                "match describes a nested case-control sample, and this is not the fit of one. "
                "Leave it out; a stratified Cox fit takes its strata from the profiles."
            )
        return self


@dataclass(frozen=True)
class SampledSets:
    """A conditional logistic fit. Its sets give hazards only if they were drawn from risk sets."""

    design: Design
    data: pd.DataFrame  # whole, since `match` may name any column of a sample without a record
    record: Record | None
    is_case: np.ndarray  # by row of `data`
    group: np.ndarray  # by row of `data`
    likelihood: Likelihood | None  # None where a set has several cases
    centres: np.ndarray
    weighted: bool
    offset: str | None
    caveats: list[str]
    left_out: int  # members without a complete row
    lost_cases: int

    def __getstate__(self) -> dict[str, Any]:
        """A saved fit keeps only the columns that its risks need."""
        names = ["set_time", "n_at_risk", *(self._fact("match") or ())]
        present = dict.fromkeys(present_name(self.data, name) for name in names)
        kept = self.data[[name for name in present if name in self.data]].reset_index(drop=True)
        kept.attrs = {key: self._fact(key) for key in ("match", "caliper")}
        return vars(self) | {"data": kept}

    def _fact(self, name: str) -> Any:
        return self.data.attrs.get(name) if self.record is None else getattr(self.record, name)

    def set_times(self) -> tuple[np.ndarray, Clock] | None:
        """The time of each row's set, and the time scale; None if the sets have no time."""
        if (name := present_name(self.data, "set_time")) not in self.data:
            return None
        time, dated = read_times(self.data, name, "data")
        end = self.record and self.record.end
        clock = Clock(dated, self.record.origin if self.record else None, end or np.inf)
        return time / (DAYS_PER_YEAR if dated else 1), clock

    def at_risk(self) -> np.ndarray | None:
        """The number at risk at each row's set, if the whole cohort was."""
        name = present_name(self.data, "n_at_risk")
        if name not in self.data or self._fact("match") != [] or self._fact("caliper"):
            return None
        return positive(self.data, name, "data")

    def hazards(self, match: Names) -> Hazards:
        """Langholz and Borgan: each member of a set stands for its share of those at risk."""
        data, model, timed = self.data, self.likelihood, self.set_times()
        if model is None or timed is None or present_name(data, "n_at_risk") not in data:
            raise DataError(
                "Absolute risk from conditional logistic regression needs sets drawn from a "
                "cohort's risk sets: one case in each, and the columns 'set_time' and "
                "'n_at_risk' that nested_case_control and counter_match add. A draw with "
                "fast=True has no 'n_at_risk'."
            )
        if self.offset is not None:
            raise DataError(
                "Absolute risk cannot tell a sampling offset from a part of the hazard. "
                "Refit without offset=, giving counter-matching weights as weights=."
            )
        names, rows = self._matching(match), self.design.rows
        group, cases = self.group[rows], rows[model.event_rows]
        if not self.weighted:
            at_risk = positive(data, present_name(data, "n_at_risk"), "data")[rows]
            model = replace(model, risk_weight=at_risk / bincount(group)[group])
        elif self.left_out:
            raise DataError(
                "The fit left out rows of a counter-matched sample, so the weights no longer add "
                "up to the risk sets. Fill in or impute the missing values and refit."
            )
        return Hazards(
            self.design,
            model,
            timed[0][cases],
            self.centres[self.group[cases]],
            timed[1],
            data[names].take(cases),
            lost_cases=self.lost_cases,
            caveats=self.caveats,
            outcome=self.record.event[0] if self.record and self.record.event else None,
        )

    def _matching(self, match: Names) -> list[str]:
        """The matching columns. Never guessed: an error would add up the strata's hazards."""
        recorded = self._fact("match")
        if self._fact("caliper"):
            raise DataError(
                "A caliper gives each case a risk set of its own, with no common baseline hazard. "
                "For absolute risks, break the matching with biostat3.reuse_controls, match on "
                "categories instead, or draw a case-cohort sample."
            )
        if match is None and recorded is None:
            raise DataError(
                "Say how the controls were matched, since each matching stratum has its own "
                "baseline hazard: match=['sex', ...], or match=[] if on time alone. If a caliper "
                "was used, there is none; biostat3.declare records that."
            )
        names = as_names(recorded if match is None else match)
        if recorded is not None and set(names) != set(recorded):
            raise DataError(f"match is {names}, but the sample was matched on {recorded}. Omit it.")
        names = [present_name(self.data, name) for name in names]
        first = first_rows(self.group)[self.group]
        stratum = group_codes(self.data, names, "match")
        if (stratum != stratum[first]).any():
            raise DataError(f"match: {names} vary within sets. Name the matching columns only.")
        return names


Baseline = Hazards | SampledSets

"""The chance of ever being drawn into a nested case-control sample."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from biostat3.core.columns import Names, group_codes, whole_number
from biostat3.core.contradictions import check_cohort
from biostat3.core.eligibility import Eligibility, read_calipers
from biostat3.core.errors import DataError
from biostat3.core.followup import follow_up, require_events
from biostat3.core.risksets import risk_index


def inclusion_probabilities(
    data: pd.DataFrame,
    *,
    exit: str,
    event: str,
    entry: str | None = None,
    origin: str | None = None,
    controls: int = 1,
    match: Names = (),
    caliper: Mapping[str, float] | None = None,
) -> pd.Series:
    """Each person's probability of being in a nested case-control sample (Samuelsen, 1997).

    Keep each sampled person once and weight by the inverse: the controls then stand for the
    cohort, and can serve another outcome or time scale in `cox`. Give that outcome's cases
    weight 1. The robust variance of such a fit is slightly conservative.
    `reuse_controls` does all this from the sample alone, with a variance by design.

    Parameters
    ----------
    data
        The full cohort. Pieces from `split_time` each get their person's probability.
    exit, event, entry, origin, controls, match, caliper
        As they were given to `nested_case_control`.

    Returns
    -------
    Series
        A probability for each row: 1 for a case, and 0 for one who was in no case's risk set.

    Examples
    --------
    >>> cohort = pd.DataFrame({"years": [1, 2, 3, 4, 5], "died": [1, 0, 1, 0, 0]})
    >>> inclusion_probabilities(cohort, exit="years", event="died").round(3).tolist()
    [1.0, 0.25, 1.0, 0.625, 0.625]
    """
    controls = whole_number(controls, "controls")
    times = follow_up(data, exit=exit, event=event, entry=entry, origin=origin)
    if "set_id" in data and "cohort_row" in data and ("n_at_risk" in data or "set_time" in data):
        raise DataError(
            "inclusion_probabilities counts everyone at risk, so it needs the full cohort, and "
            "this is a sample. Pass the cohort, then pick the result's rows by 'cohort_row'."
        )
    check_cohort(data, "inclusion_probabilities")
    require_events(times.event, event)
    group = group_codes(data, match, "match")
    sets = Eligibility(risk_index(times, group), group, read_calipers(data, caliper))
    others = np.rint(sets.sums(np.ones((len(data), 1)))[:, 0]) - 1
    chance = np.where(times.event, 1.0, sets.chance_of_ever(controls / np.maximum(others, 1)))
    if times.person is not None:
        missed = pd.Series(1 - chance).groupby(times.person).transform("prod")
        chance = 1 - missed.to_numpy()
    return pd.Series(chance, data.index, name="inclusion_probability")

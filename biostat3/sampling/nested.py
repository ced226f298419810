"""Nested case-control sampling."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from biostat3.core.columns import Names, as_names, group_codes, require_free, whole_number
from biostat3.core.contradictions import check_cohort
from biostat3.core.design import NESTED, Record
from biostat3.core.eligibility import read_calipers
from biostat3.core.errors import warn
from biostat3.core.followup import follow_up, require_events, require_no_overlap
from biostat3.core.indices import bincount
from biostat3.core.limits import require_room
from biostat3.core.randomness import Seed, generator, seed_label
from biostat3.core.risksets import risk_index
from biostat3.sampling.calipers import pool_for
from biostat3.sampling.in_turn import draw_in_turn, most_rows
from biostat3.sampling.output import assemble_sets, count_shortfall, followed, sample_frame
from biostat3.sampling.pool import draw

SET_COLUMNS = ("set_id", "is_case", "set_time", "n_at_risk", "cohort_row")


def nested_case_control(
    data: pd.DataFrame,
    *,
    exit: str,
    event: str,
    entry: str | None = None,
    origin: str | None = None,
    controls: int = 1,
    match: Names = (),
    caliper: Mapping[str, float] | None = None,
    id: str | None = None,
    replace: bool = True,
    fast: bool = False,
    seed: Seed = None,
) -> pd.DataFrame:
    """Draw controls for each case from those at risk when the case occurs.

    By default sets are drawn independently, so a person may be a control twice, or a control and
    later a case. Each case has its own set, and tied cases may be each other's controls.

    Parameters
    ----------
    data
        The cohort: a row per person, or start-stop rows.
    exit, event, entry, origin
        The follow-up columns, as numbers or dates.
    controls
        Controls per case. A set with fewer eligible takes them all; a case with none is left out.
    match
        Columns in which a control must equal the case.
    caliper
        The largest difference from the case, by column, as in ``{"age": 2}``. Days for dates.
    id
        The person's identifier in start-stop rows, which are then checked for overlap. A control
        comes with the row that covers the set's time.
    replace
        Whether a person may be a control in several sets. If not, sets are filled in time order,
        and a control may still become a case. That can bias the ratios, and a warning says so.
        `n_at_risk` still counts those already used. Give `id` with start-stop rows.
    fast
        Under two or more calipers, draw by the same rules without counting the eligible, in time
        that grows in step with the cohort. A seed may then give other rows, and the sample has no
        `n_at_risk`, which `absolute_risk` and `reuse_controls` need.
    seed
        An integer or a NumPy Generator. The same seed and data always give the same sample.

    Returns
    -------
    DataFrame
        The cohort's columns with `set_id` (from 1, in time order), `is_case`, `set_time`,
        `n_at_risk` (the case and all eligible controls) and `cohort_row` (position in `data`).
        Dates give each member an `index_date` too. The last column is the design record.
        Its `attrs` count the `cases`, `controls`, `short_sets` and `unmatched_cases`.

    Examples
    --------
    >>> cohort = pd.DataFrame({"years": [2, 5, 3, 7, 6], "died": [1, 1, 0, 0, 0]})
    >>> sample = nested_case_control(cohort, exit="years", event="died", seed=1)
    >>> sample[["set_id", "is_case", "set_time", "n_at_risk"]]
       set_id  is_case  set_time  n_at_risk
    0       1        1       2.0          5
    1       1        0       2.0          5
    2       2        1       5.0          3
    3       2        0       5.0          3
    """
    controls, rng = min(whole_number(controls, "controls"), 2**62), generator(seed)
    require_free(data, SET_COLUMNS)
    check_cohort(data, "nested_case_control")
    times = follow_up(data, exit=exit, event=event, entry=entry, origin=origin)
    require_events(times.event, event)
    if id is not None:
        require_no_overlap(data, times, id)
    group, calipers = group_codes(data, match, "match"), read_calipers(data, caliper)

    index = risk_index(times, group)
    events = index.events_in_time_order()
    cases = index.event_rows[events]
    pool = None if fast and len(calipers) > 1 else pool_for(index, group, calipers, events)
    if replace and pool is not None:
        sizes = np.minimum(controls, pool.counts - 1)
        require_room(data, int(sizes.sum()) + len(cases))
        sets, chosen = draw(rng, pool, sizes, barred=cases)
    else:
        if replace:
            require_room(data, most_rows(index, controls))
        person = None if id is None or replace else group_codes(data, id, "id")
        sets, chosen = draw_in_turn(
            rng, index, group, calipers, events, controls, person, replace=bool(replace)
        )
        sizes = bincount(sets, minlength=len(cases))
    short, unmatched = count_shortfall(sizes, controls, "cases", "controls")
    if not replace:
        _warn_of_no_reuse(sizes, sizes if pool is None else pool.counts - 1, controls)
    rows, case, set_id, is_case = assemble_sets(cases, sets, chosen)
    set_time = index.time[index.event_slot[events]][case]
    added = {
        "set_id": set_id,
        "is_case": is_case,
        "set_time": times.for_display(set_time),
    }
    if pool is not None:
        added["n_at_risk"] = pool.counts[case]
    widths = {name: float(width) for name, width in (caliper or {}).items()}
    record = Record(
        NESTED,
        **followed(times, exit, event, entry, origin),
        match=as_names(match),
        caliper=widths,
        per_set=controls,
        replace=bool(replace),
        fast=bool(fast),
        short=short,
        unmatched=unmatched,
    )
    return sample_frame(
        data,
        rows,
        added,
        record,
        index_date=times.dates_of(rows, set_time),
        design="nested case-control",
        seed=seed_label(seed),
        cases=len(cases) - unmatched,
        controls=sizes.sum(),
        short_sets=short,
        unmatched_cases=unmatched,
        match=as_names(match),
        caliper=widths,
    )


def _warn_of_no_reuse(found: np.ndarray, eligible: np.ndarray, wanted: int) -> None:
    lost = int((np.minimum(wanted, eligible) - found).sum())
    warn(
        "Controls are never re-used, so later sets are not random samples of those at risk: they "
        "favour recent entrants. The ratios are then biased, most of all if exposure goes with "
        "the time of entry and a large share of the cohort is drawn. "
        + (f"It also left {lost:,} place(s) for a control empty. " if lost else "")
        + "Re-use, the default, is free of this, and inclusion_probabilities assumes it."
    )

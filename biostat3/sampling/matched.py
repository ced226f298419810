"""Matched cohorts: comparators for each person at the moment of exposure."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from biostat3.core.columns import (
    Names,
    as_names,
    first_rows,
    group_codes,
    require_free,
    whole_number,
)
from biostat3.core.contradictions import check_cohort
from biostat3.core.design import MATCHED_COHORT, Record
from biostat3.core.eligibility import read_calipers
from biostat3.core.errors import DataError, warn
from biostat3.core.followup import FollowUp, follow_up, rounding_tolerance
from biostat3.core.indices import bincount
from biostat3.core.limits import require_room
from biostat3.core.persons import require_whole_persons
from biostat3.core.randomness import Seed, generator, seed_label
from biostat3.core.risksets import risk_index
from biostat3.sampling.calipers import Windows, pool_for
from biostat3.sampling.in_turn import draw_in_turn, most_rows, scan_in_turn
from biostat3.sampling.output import assemble_sets, count_shortfall, followed, sample_frame
from biostat3.sampling.pool import draw

_COLUMNS = ("set_id", "is_exposed", "index_time", "followup_time", "followup_event", "cohort_row")


def matched_cohort(
    data: pd.DataFrame,
    *,
    exit: str,
    event: str,
    entry: str | None = None,
    origin: str | None = None,
    exposed_at: str,
    unexposed: int = 1,
    match: Names = (),
    caliper: Mapping[str, float] | None = None,
    replace: bool = True,
    censor_at_exposure: bool = True,
    fast: bool = False,
    seed: Seed = None,
) -> pd.DataFrame:
    """Match each person, on becoming exposed, to others who are followed and not yet exposed.

    A comparator may become exposed later, and then starts a set too: nothing depends on the
    future. Those exposed before entry have no index time and are left out, with a warning.

    Parameters
    ----------
    data
        The cohort, a row per person.
    exit, event, entry, origin
        The follow-up columns, as numbers or dates.
    exposed_at
        The time of exposure, given as `exit` is; missing for the never exposed.
    unexposed
        Comparators for each exposed person.
    match, caliper
        As in `nested_case_control`.
    replace
        Whether a person may be a comparator in several sets. If not, sets are filled in time
        order, the one order that does not depend on the future. If comparators recur often,
        analyse with `pool_sets` as strata and ``cluster="cohort_row"``.
    censor_at_exposure
        Whether a comparator's follow-up stops on becoming exposed. If not, the comparison is of
        exposure at the index time, and later exposure dilutes it.
    fast
        Draw by the same rules in time that grows in step with the cohort; a seed then gives other
        rows. It acts under two or more calipers, and under one if ``replace=False``. It matters
        most for ``replace=False``, whose seeded draw otherwise grows with the cohort's square.
    seed
        An integer or a NumPy Generator.

    Returns
    -------
    DataFrame
        The cohort's columns with `set_id`, `is_exposed`, `index_time`, `followup_time` (from the
        index time; years for dates), `followup_event` and `cohort_row`.

    Examples
    --------
    >>> cohort = pd.DataFrame({"years": [9, 6, 1], "died": [1, 1, 0], "began": [2, None, None]})
    >>> sample = matched_cohort(cohort, exit="years", event="died", exposed_at="began", seed=1)
    >>> sample[["set_id", "is_exposed", "index_time", "followup_time"]]
       set_id  is_exposed  index_time  followup_time
    0       1           1         2.0            7.0
    1       1           0         2.0            4.0
    """
    wanted, rng = min(whole_number(unexposed, "unexposed"), 2**62), generator(seed)
    require_free(data, _COLUMNS)
    check_cohort(data, "matched_cohort")
    require_whole_persons(data, "matched_cohort")
    times = follow_up(data, exit=exit, event=event, entry=entry, origin=origin)
    waiting, n_prevalent = _until_exposure(times, data, exposed_at)
    group, calipers = group_codes(data, match, "match"), read_calipers(data, caliper)
    index = risk_index(waiting, group, closed="left")
    events = index.events_in_time_order()
    exposed = index.event_rows[events]
    if replace and fast and len(calipers) > 1:
        require_room(data, most_rows(index, wanted))
        sets, comparators = draw_in_turn(rng, index, group, calipers, events, wanted, replace=True)
    elif replace:
        pool = pool_for(index, group, calipers, events)
        sizes = np.minimum(wanted, pool.counts)
        require_room(data, int(sizes.sum()) + len(exposed))
        sets, comparators = draw(rng, pool, sizes)
    elif calipers and seed is not None and not fast:
        sets, comparators = scan_in_turn(rng, Windows(index, group, calipers, events), wanted)
    else:
        sets, comparators = draw_in_turn(rng, index, group, calipers, events, wanted)
    found = bincount(sets, minlength=len(exposed))
    short, unmatched = count_shortfall(found, wanted, "exposed persons", "comparators")

    rows, position, set_id, is_exposed = assemble_sets(exposed, sets, comparators)
    index_time = index.time[index.event_slot[events]][position]
    censored = waiting.event[rows] & (is_exposed == 0) & censor_at_exposure
    added = {
        "set_id": set_id,
        "is_exposed": is_exposed,
        "index_time": times.for_display(index_time),
        "followup_time": np.where(censored, waiting.exit[rows], times.exit[rows]) - index_time,
        "followup_event": (times.event[rows] & ~censored).astype(np.int64),
    }
    widths = {name: float(width) for name, width in (caliper or {}).items()}
    record = Record(
        MATCHED_COHORT,
        **followed(times, exit, event, entry, origin),
        exposure=exposed_at,
        match=as_names(match),
        caliper=widths,
        per_set=wanted,
        replace=bool(replace),
        fast=bool(fast),
        censored=bool(censor_at_exposure),
        short=short,
        unmatched=unmatched,
    )
    return sample_frame(
        data,
        rows,
        added,
        record,
        index_date=times.dates_of(rows, index_time),
        design="matched cohort",
        seed=seed_label(seed),
        exposed=len(exposed) - unmatched,
        unexposed=len(comparators),
        short_sets=short,
        unmatched_exposed=unmatched,
        exposed_before_entry=n_prevalent,
        match=as_names(match),
        caliper=widths,
    )


def _until_exposure(times: FollowUp, data: pd.DataFrame, exposed_at: str) -> tuple[FollowUp, int]:
    """Unexposed follow-up, with exposure as its event; and how many were exposed before entry."""
    onset = times.times_of(data, exposed_at, "exposed_at")
    stop = np.fmin(times.exit, onset)
    tolerance = max(times.tolerance, rounding_tolerance(onset[onset < times.exit].max(initial=0)))
    prevalent = onset < times.entry - tolerance
    becomes_exposed = (onset < times.exit - tolerance) & ~prevalent
    if not becomes_exposed.any():
        raise DataError(
            f"exposed_at: nobody's {exposed_at!r} falls between entry and exit. Give the time of "
            "exposure in the same way as exit, and leave it missing for the never exposed."
        )
    if prevalent.any():
        warn(
            f"Left out {prevalent.sum():,} persons who were exposed before entry: they have no "
            "index time and cannot be comparators."
        )
    return replace(times, exit=stop, event=becomes_exposed, tolerance=tolerance), int(
        prevalent.sum()
    )


def pool_sets(data: pd.DataFrame, *, match: Names, group: str = "set_id") -> pd.Series:
    """Merge the matched sets that have equal matching values into one stratum each.

    Larger strata lose fewer comparisons to censoring and missing values. Time was matched on
    too: add `index_time`, or a grouping of it, to `match` if the hazard depends on it.

    Parameters
    ----------
    data
        A matched sample.
    match
        The columns that were matched exactly.
    group
        The column that names the sets.

    Examples
    --------
    >>> sample = pd.DataFrame({"set_id": [1, 1, 2, 2, 3, 3], "sex": list("FFMMFF")})
    >>> pool_sets(sample, match="sex").tolist()
    [1, 1, 2, 2, 1, 1]
    """
    if not as_names(match):
        raise DataError("match must name the matching columns, as in match=['sex', 'region'].")
    sets = group_codes(data, group, "group")
    first = first_rows(sets)[sets]
    for name in as_names(match):
        values = group_codes(data, name, "match")
        if (values != values[first]).any():
            raise DataError(
                f"match: column {name!r} varies within sets, so pooling on it would break them. "
                "Name only columns that were matched exactly."
            )
    return pd.Series(group_codes(data, match, "match") + 1, data.index, name="pooled_set")

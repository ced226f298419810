"""Who is at risk when: the index that the samplers and the models share."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from biostat3.core.columns import Names, as_names, first_rows, group_codes, require_free
from biostat3.core.contradictions import check_cohort
from biostat3.core.followup import FollowUp, follow_up
from biostat3.core.indices import bincount, wide

PIECE = 2**15  # rows at a time: temporary arrays of this size stay in the processor's cache


@dataclass(frozen=True)
class RiskIndex:
    """Risk sets, numbered by group and then by time. Each number is a *slot*.

    In that order every row is at risk in one unbroken run of slots, `first <= slot < stop`.
    """

    first: np.ndarray  # by row
    stop: np.ndarray  # by row
    event_rows: np.ndarray  # by event, in the order of the rows
    event_slot: np.ndarray  # by event
    time: np.ndarray  # by slot
    group: np.ndarray  # by slot

    def n_at_risk(self) -> np.ndarray:
        """The size of each risk set."""
        size = len(self.time) + 1
        change = bincount(self.first, minlength=size) - bincount(self.stop, minlength=size)
        return np.cumsum(change)[:-1]

    def n_events(self) -> np.ndarray:
        """The number of events in each risk set."""
        return bincount(self.event_slot, minlength=len(self.time))

    def events_in_time_order(self) -> np.ndarray:
        """The order that sorts the events by time, and tied events by row."""
        return np.argsort(self.time[self.event_slot], kind="stable")


def risk_index(
    times: FollowUp, group: np.ndarray, closed: Literal["right", "left", "both"] = "right"
) -> RiskIndex:
    """Index the risk sets within `group`. `closed` says which ends of follow-up are at risk."""
    event_rows = np.flatnonzero(times.event)
    distinct, event_rank = np.unique(times.exit[event_rows], return_inverse=True)
    is_new = np.diff(distinct, prepend=-np.inf) > times.tolerance
    distinct, event_rank = distinct[is_new], (np.cumsum(is_new) - 1)[event_rank]

    with_ties, without_ties = distinct - times.tolerance, distinct + times.tolerance
    first = count_up_to(with_ties if closed == "right" else without_ties, times.entry)
    stop = count_up_to(without_ties if closed == "left" else with_ties, times.exit)
    # A chain of near ties can be wider than the tolerance; an event stays in its own risk set.
    stop[event_rows] = event_rank + (closed != "left")
    first[event_rows] = np.minimum(first[event_rows], event_rank)
    np.minimum(first, stop, out=first)
    if not group.any():
        return RiskIndex(
            first, stop, event_rows, event_rank, distinct, np.zeros(len(distinct), int)
        )

    group, width = wide(group), len(distinct) + 1
    keys, event_slot = np.unique(group[event_rows] * width + event_rank, return_inverse=True)
    before_group = group * width
    before_group -= 1
    for ends in (first, stop):
        ends += before_group
        count_up_to(keys, ends, out=ends)
    return RiskIndex(first, stop, event_rows, event_slot, distinct[keys % width], keys // width)


def count_up_to(
    ordered: np.ndarray, values: np.ndarray, out: np.ndarray | None = None
) -> np.ndarray:
    """How many of `ordered` are at or below each value.

    A binary search mispredicts a branch at most steps. So cut the range into equal cells, start
    from the count below a value's cell, and search only where one step from there is too few.
    """
    out = np.empty(len(values), dtype=np.int64) if out is None else out
    n_cells = 4 * len(ordered)
    if (
        n_cells < 8
        or len(values) < 1000
        or not 1e-100 < float(ordered[-1]) - float(ordered[0]) < np.inf
    ):
        out[:] = np.searchsorted(ordered, values, side="right")
        return out

    def cell(times: np.ndarray) -> np.ndarray:
        scaled = (times - ordered[0]) * (n_cells / (ordered[-1] - ordered[0]))
        return np.clip(scaled, 0, n_cells - 1, out=scaled).astype(np.intp)

    below = np.cumsum(bincount(cell(ordered) + 1), dtype=np.int32)
    for start in range(0, len(values), PIECE):
        piece, counts = values[start : start + PIECE], out[start : start + PIECE]
        found = below.take(cell(piece)).astype(np.intp)
        found += ordered.take(found) <= piece
        further = np.flatnonzero(ordered.take(found, mode="clip") <= piece)
        found[further] = np.searchsorted(ordered, piece[further], side="right")
        counts[:] = found
    return out


def split_level(first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The level at which a run of slots straddles the middle of an aligned block.

    A run at level L > 0 is the tail of one block of 2**(L - 1) slots and the head of the next.
    A run at level 0 is a single slot. So any risk set is one tail or head for each level.
    """
    return np.frexp(first ^ last)[1].astype(np.int64)


def risk_sets(
    data: pd.DataFrame,
    *,
    exit: str,
    event: str,
    entry: str | None = None,
    origin: str | None = None,
    match: Names = (),
) -> pd.DataFrame:
    """Count the events and the persons at risk at each event time.

    Parameters
    ----------
    data
        The cohort.
    exit, event, entry, origin
        The follow-up columns. A row is at risk at t when entry < t <= exit.
    match
        Columns within whose values the risk sets are formed.

    Returns
    -------
    DataFrame
        A row per event time: the `match` columns, `time`, `n_events` and `n_at_risk`.

    Examples
    --------
    >>> cohort = pd.DataFrame({"years": [2, 5, 2, 7], "died": [1, 1, 0, 0]})
    >>> risk_sets(cohort, exit="years", event="died")
       time  n_events  n_at_risk
    0   2.0         1          4
    1   5.0         1          2
    """
    times = follow_up(data, exit=exit, event=event, entry=entry, origin=origin)
    check_cohort(data, "risk_sets")
    group, names = group_codes(data, match, "match"), as_names(match)
    index = risk_index(times, group)
    require_free(data[names], ["time", "n_events", "n_at_risk"])
    table = (
        data[names]
        .take(first_rows(group)[index.group])
        .assign(
            time=times.for_display(index.time),
            n_events=index.n_events(),
            n_at_risk=index.n_at_risk(),
        )
    )
    return table.sort_values([*names, "time"], ignore_index=True)

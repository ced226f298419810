"""New weights for a sample that has been drawn: for lost specimens, and for re-used controls."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from biostat3.core.columns import (
    Names,
    as_names,
    binary,
    column,
    first_rows,
    group_codes,
    numbers,
    positive,
    require_free,
    which_rows,
)
from biostat3.core.contradictions import audit
from biostat3.core.design import NESTED, REUSED, WEIGHTED, Record
from biostat3.core.draws import recorded_follow_up, sampling_strata, sets_of
from biostat3.core.errors import DataError, warn
from biostat3.core.followup import follow_up
from biostat3.core.indices import bincount
from biostat3.core.record import counted, design_of, free_name, present_name, with_record


def whole_sample(sample: pd.DataFrame, function: str, suits: Collection[str]) -> Record:
    """The record of a sample that has a row for each member, as at the draw."""
    record = design_of(sample)
    if record.design not in suits:
        first = " Break its matching with reuse_controls first." * (
            record.design == NESTED and REUSED in suits
        )
        raise DataError(
            f"{function} is for a {' or '.join(suits)} sample, and this is a {record.design} one."
            + first
        )
    if record.split and len(sample) > record.members:
        raise DataError(f"{function} needs a row per person. Call it before split_time.")
    repeats, losses = audit(sample, record)
    if repeats or losses:
        raise DataError(f"{function} needs every member once, as drawn. {repeats or losses}")
    return record


def reweighted(
    sample: pd.DataFrame, record: Record, weight: np.ndarray, base: np.ndarray
) -> pd.DataFrame:
    """`sample`, which is used up, with its new weights, those they came from, and its record."""
    name = present_name(sample, record.base_weight) or free_name("base_weight", sample.columns)
    sample[present_name(sample, "design_weight")], sample[name] = weight, base
    sample.attrs = {}
    cases = int(binary(sample, present_name(sample, "is_case"), "sample").sum())
    record = replace(record, base_weight=name, cases=cases, members=len(sample))
    return with_record(sample, counted(record, sample))


def adjust_for_loss(sample: pd.DataFrame, measured: Names, *, by: Names = ()) -> pd.DataFrame:
    """Drop the members who lack a measurement, and let like members stand for them.

    Within each sampling stratum, cases apart, the weights of those measured grow to make up the
    total. That is right if the loss is unrelated to the lost values within those cells.

    Parameters
    ----------
    sample
        A whole weighted sample, with a row for each member, measured or not.
    measured
        The columns that are missing where a specimen was lost.
    by
        Further columns on which the loss depends, such as the hospital.

    Returns
    -------
    DataFrame
        The measured members, with a new `design_weight` and the old one as `base_weight`.

    Examples
    --------
    >>> import biostat3 as b3
    >>> cohort = b3.datasets.nwtco().drop(columns="in_subcohort")
    >>> sample = b3.case_cohort(cohort, event="rel", size=400, seed=1)
    >>> sample["assay"] = sample["histol"].where(sample["seqno"] % 10 > 0)
    >>> round(adjust_for_loss(sample, "assay")["design_weight"].sum())
    4028
    """
    record = whole_sample(sample, "adjust_for_loss", WEIGHTED)
    if record.calibration:
        raise DataError("These weights are calibrated. Adjust for loss first, then calibrate.")
    if not as_names(measured):
        raise DataError("measured must name the column that is missing for a lost specimen.")
    kept = np.all([column(sample, n, "measured").notna() for n in as_names(measured)], axis=0)
    weight = positive(sample, present_name(sample, "design_weight"), "sample")
    base = positive(sample, present_name(sample, record.base_weight or "design_weight"), "sample")
    cells = pd.DataFrame({0: sampling_strata(sample, record), 1: group_codes(sample, by, "by")})
    cell = group_codes(cells, cells.columns, "by")
    whole, left = bincount(cell, weight), bincount(cell, weight * kept)
    if (left == 0).any():
        raise DataError(
            f"Nobody who was measured is like {which_rows(sample, left[cell] == 0)} in outcome, "
            "stratum and by=, so nobody can stand for them. Use fewer or coarser columns in by=."
        )
    record = replace(record, lost=record.lost + int((~kept).sum()))
    return reweighted(
        sample[kept].copy(), record, (weight * (whole / left)[cell])[kept], base[kept]
    )


def reuse_controls(sample: pd.DataFrame) -> pd.DataFrame:
    """Break a nested sample's matching, so that each person serves for all their follow-up.

    Each is weighted by the inverse of their chance of ever being drawn (Samuelsen, 1997). `fit`
    then gives a weighted Cox model with the design's variance, for any outcome or time scale, and
    absolute risks even under calipers. Put the matching factors in the formula. Those who could
    have been nobody's control are not represented, so close matching leaves a bias.

    Parameters
    ----------
    sample
        A whole sample from `nested_case_control`, with the cohort's follow-up and matching columns.

    Returns
    -------
    DataFrame
        A row per person, with `design_weight`. `is_case` marks whoever was ever a case, and a
        case's row keeps its set's `n_at_risk` and `n_controls`.

    Examples
    --------
    >>> import biostat3 as b3
    >>> cohort = b3.datasets.nwtco()
    >>> sample = b3.nested_case_control(cohort, exit="edrel", event="rel", seed=1)
    >>> b3.fit("C(histol)", reuse_controls(sample)).title
    'Weighted Cox regression'
    """
    record = whole_sample(sample, "reuse_controls", [NESTED])
    if record.exit is None or record.person is None:
        raise DataError("reuse_controls needs each person's follow-up. Declare exit= and id=.")
    if not record.replace and record.version:
        raise DataError(
            "These controls were never re-used, so their chances are not those of random draws "
            "from the risk sets. Analyse the sets as they are."
        )
    if record.cohort_size and "is_last_piece" in sample:
        raise DataError(
            "This sample was drawn from pieces of follow-up, so it lacks the rest of each "
            "person's. Draw from the cohort before split_time, and split afterwards."
        )
    require_free(sample, ["design_weight", "n_controls"])
    name = {n: present_name(sample, n) for n in ("set_id", "is_case", "n_at_risk", "set_time")}
    if name["n_at_risk"] not in sample:
        raise DataError(
            "reuse_controls needs the column 'n_at_risk', the size of each case's risk set. Draw "
            "without fast=True, or name that column in declare(n_at_risk=...)."
        )
    is_case, sets = (
        binary(sample, name["is_case"], "sample"),
        group_codes(sample, name["set_id"], "sample"),
    )
    order = np.argsort(~is_case, kind="stable")  # so that a case's first row is that of its own set
    person = group_codes(sample.take(order), present_name(sample, record.person), "sample")
    rows = np.sort(order[first_rows(person)])
    gone = [name["set_id"], name["set_time"], present_name(sample, record.index_date)]
    persons = (
        sample.take(rows).drop(columns=[n for n in gone if n in sample]).reset_index(drop=True)
    )
    at_risk = numbers(persons, name["n_at_risk"], "sample")
    is_case, controls = is_case[rows], (bincount(sets) - 1)[sets[rows]]
    persons[name["n_at_risk"]], persons["n_controls"] = at_risk * is_case, controls * is_case

    times = follow_up(persons, event=name["is_case"], **recorded_follow_up(persons, record))
    eligible = sets_of(persons, record, times, np.arange(len(persons)))
    chance = eligible.chance_of_ever((controls / np.maximum(at_risk - 1, 1))[is_case])
    chance[is_case] = 1.0
    if (chance == 0).any():
        raise DataError(
            f"{which_rows(sample, rows[chance == 0])} are controls who match no case while at "
            "risk. Their follow-up or matching columns must have changed since the draw."
        )
    if record.unmatched:
        warn(f"{record.unmatched:,} cases had no control and are absent, so risks will be too low.")
    return reweighted(
        persons, replace(record, design=REUSED, index_date=None), 1 / chance, 1 / chance
    )

"""`biostat3 sample`: draw, write, and report what a methods section needs."""

import argparse
import re
import secrets
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

import biostat3 as b3
from biostat3.cli.study import table
from biostat3.cli.study.messages import flag, printable
from biostat3.core.columns import which_rows
from biostat3.core.errors import DataError, warn
from biostat3.core.record import with_record
from biostat3.files.options import shell_words
from biostat3.files.writing import check_destination, write_sample

PERSON = re.compile(r"id|pnr|ssn|lopnr|(pat|patient|person|subj|subject)[_ ]?id", re.IGNORECASE)


@dataclass
class Drawn:
    """A sample, the lines that describe it, and the model and flags that analyse it."""

    sample: pd.DataFrame
    lines: dict[str, Any]
    model: str
    fit_flags: list[str]
    advice: str = ""


def run(args: argparse.Namespace) -> None:
    """Carry out the command."""
    out = args.out.expanduser()
    check_destination(out, source=Path(args.file).expanduser(), force=args.force)
    cohort = table.open_table(args)
    seed = secrets.randbelow(10**9) if args.seed is None else args.seed
    times = table.time_columns(cohort, args, *["exposed_at"] * (args.design == "matched-cohort"))
    event, meaning = table.event_indicator(cohort, args)
    if not getattr(args, "id", None):
        _warn_of_repeated_persons(cohort, args.design)
    own_columns, labels = list(cohort.columns), dict(cohort.attrs)
    cohort[event.name] = event

    drawn = DESIGNS[args.design](cohort, args, {**times, "event": event.name, "seed": seed})
    sample = drawn.sample.drop(columns=cohort.columns.difference(own_columns))
    design, sample.attrs = drawn.sample.attrs["design"], labels
    write_sample(sample, out, force=args.force)

    lines = {
        "Design": design,
        "Cohort": f"{len(cohort):,} rows, {event.sum():,} events",
        "Event": meaning,
        "Time scale": _time_scale(cohort, times),
        **drawn.lines,
        "Distinct cohort rows": sample["cohort_row"].nunique(),
        "Seed": f"{seed}{' (chosen at random; --seed repeats it)' * (args.seed is None)}",
        "Draw": "--fast" * getattr(args, "fast", False),
        "Version": f"biostat3 {b3.__version__}",
        "Written": f"{out} ({len(sample):,} rows)",
    }
    for label, value in lines.items():
        if value not in (None, ""):
            shown = value if isinstance(value, str) else f"{value:,}"
            print(printable(f"{label + ':':<22}{shown}"))
    capitals = [word for word in ("EXPOSURE", "EXIT") if word in " ".join(drawn.fit_flags).split()]
    yours = f", with your own columns for {' and '.join(capitals)}" if capitals else ""
    command = shell_words(["biostat3", "fit", drawn.model, out, *drawn.fit_flags])
    if drawn.advice:
        print(printable(f"\n{drawn.advice}"))
    print(printable(f"\nTo analyse it{yours}:\n  {command}"))


def _warn_of_repeated_persons(cohort: pd.DataFrame, design: str) -> None:
    """Extracts often have a row for each diagnosis, or were joined twice."""
    name = next((name for name in cohort.columns if PERSON.fullmatch(name)), None)
    if name is None:
        return
    repeats = (cohort[name].duplicated() & cohort[name].notna()).to_numpy()
    if repeats.any():
        periods = f", or add {shell_words(['--id', name])} if they are periods of follow-up"
        warn(
            f"column {name!r} repeats an earlier value in {which_rows(cohort, repeats)}, and each "
            f"row was taken for a person. Keep one row for each{periods * (design == 'ncc')}."
        )


def _time_scale(cohort: pd.DataFrame, times: dict[str, str]) -> str | None:
    if "exit" not in times:
        return None
    dated = cohort[times["exit"]].dtype.kind == "M"
    scale = "calendar time" if dated else "time as given"
    if "origin" in times:
        scale = f"{'years' if dated else 'time'} since {times['origin']}"
    start = times.get("entry", times.get("origin", 0))
    return f"{scale}, at risk from {start} to {times['exit']}"


def _matching(cohort: pd.DataFrame, args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """The matching keywords, and the same in words."""
    keywords: dict[str, Any] = {"match": table.columns(cohort, args.match, "match")}
    words = list(keywords["match"])
    for word in getattr(args, "caliper", None) or ():
        typed, equals, width = word.rpartition("=")
        if not equals:
            raise DataError(f"--caliper needs COLUMN=WIDTH, such as age=2, not {word!r}.")
        name = table.column(cohort, typed, "caliper")
        if name in keywords.setdefault("caliper", {}):
            raise DataError(f"--caliper gives {name!r} twice.")
        keywords["caliper"][name] = table.number(width, float, "caliper")
        unit = " days" * (cohort[name].dtype.kind == "M")
        words.append(f"{name} within {keywords['caliper'][name]:g}{unit}")
    if getattr(args, "fast", False):
        keywords["fast"] = True
    return keywords, ", ".join(["time", *words])


def _set_counts(sample: pd.DataFrame) -> dict[str, int]:
    keys = ("cases", "controls", "short_sets", "unmatched_cases")
    return {key.replace("_", " ").capitalize(): sample.attrs[key] for key in keys}


def _nested(cohort: pd.DataFrame, args: argparse.Namespace, common: dict[str, Any]) -> Drawn:
    matching, words = _matching(cohort, args)
    person = args.id and table.any_column(cohort, args.id, "id")
    sample = b3.nested_case_control(cohort, **common, **matching, controls=args.controls, id=person)
    lines = {"Matched on": words, "Controls per case": args.controls, **_set_counts(sample)}
    return Drawn(sample, lines, "clogit", ["--formula", "is_case ~ EXPOSURE", "--group", "set_id"])


def _counter(cohort: pd.DataFrame, args: argparse.Namespace, common: dict[str, Any]) -> Drawn:
    matching, words = _matching(cohort, args)
    by = table.any_column(cohort, args.by, "by")
    codes = table.codes_of(cohort, [by])
    per_level = table.by_level(args.per_level or ["1"], int, "per_level", cohort[by], codes)
    sample = b3.counter_match(cohort, **common, **matching, by=by, per_level=per_level)
    lines = {
        "Matched on": words,
        "Counter-matched on": by,
        "Members per level": ", ".join(_pairs(per_level)),
        **_set_counts(sample),
    }
    flags = ["--formula", "is_case ~ EXPOSURE", "--group", "set_id", "--weights", "design_weight"]
    return Drawn(sample, lines, "clogit", flags)


def _pairs(amount: Any) -> list[str]:
    if not isinstance(amount, dict):
        return [str(amount)]
    return [f"{table.as_word(level)}={each}" for level, each in amount.items()]


def _case_cohort(cohort: pd.DataFrame, args: argparse.Namespace, common: dict[str, Any]) -> Drawn:
    # The draw needs no times, but a fault in them is cheaper to find before the laboratory work.
    times = {key: common[key] for key in ("origin", "entry", "exit") if key in common}
    if times and "exit" not in times:
        raise DataError("--entry and --origin need --exit.")
    names = table.columns(cohort, args.strata, "strata")
    strata = table.combined(cohort, names, "strata") if names else None
    keyword, kind = ("fraction", float) if args.fraction else ("size", int)
    codes = table.codes_of(cohort, names)
    amount = table.by_level(getattr(args, keyword), kind, keyword, strata, codes)
    if strata is not None:
        cohort[strata.name], common["strata"] = strata, strata.name
    sample = b3.case_cohort(cohort, **common, **{keyword: amount})
    sample = with_record(sample, replace(b3.design_of(sample), strata=names))

    inside, is_case = sample["in_subcohort"] == 1, sample["is_case"] == 1
    sizes: Any = len(cohort) if strata is None else strata.value_counts().sort_index().to_dict()
    lines = {
        "Stratified by": ", ".join(names),
        f"{keyword.capitalize()} asked for": ", ".join(_pairs(amount)),
        "Subcohort": f"{inside.sum():,} ({inside.sum() / len(cohort):.1%} of the cohort)",
        "Cases": is_case.sum(),
        "Cases in subcohort": (inside & is_case).sum(),
    }
    if strata is not None:
        drawn = sample.loc[inside, strata.name].value_counts()
        shares = (f"{level} {drawn.get(level, 0):,} of {size:,}" for level, size in sizes.items())
        lines["Subcohort by stratum"] = "; ".join(shares)
    flags = ["--formula", "EXPOSURE"]
    for key, name in (times or {"exit": "EXIT"}).items():
        flags += [flag(key), name]
    flags += ["--event", "is_case", "--subcohort", "in_subcohort"]
    flags += ["--strata", *names] if names else []
    return Drawn(sample, lines, "case-cohort", [*flags, "--cohort-size", *_pairs(sizes)])


def _check_exposure_times(times: pd.Series) -> None:
    """With no empty cell everyone is exposed, so a 0 is more likely to mean never."""
    if times.dtype.kind == "M" or times.hasnans or not (times == 0).any():
        return
    needed = "It needs the time of exposure, and an empty cell for the never exposed."
    if times.isin([0, 1]).all():
        raise DataError(f"--exposed-at: column {times.name!r} holds only 0 and 1. {needed}")
    warn(f"--exposed-at: 0 in column {times.name!r} was read as exposed at time 0. {needed}")


def _matched(cohort: pd.DataFrame, args: argparse.Namespace, common: dict[str, Any]) -> Drawn:
    _check_exposure_times(cohort[common["exposed_at"]])
    matching, words = _matching(cohort, args)
    choices = {key: getattr(args, key) for key in ("unexposed", "replace", "censor_at_exposure")}
    sample = b3.matched_cohort(cohort, **common, **matching, **choices)
    keys = ("exposed", "unexposed", "short_sets", "unmatched_exposed")
    lines = {
        "Exposed at": common["exposed_at"],
        "Matched on": words,
        "Comparators": f"{args.unexposed} per exposed, with{'out' * (not args.replace)} "
        f"replacement, {'not ' * (not args.censor_at_exposure)}censored at their own exposure",
        **{key.replace("_", " ").capitalize(): sample.attrs[key] for key in keys},
        "Events in sample": sample["followup_event"].sum(),
    }
    flags = ["--formula", "is_exposed", "--exit", "followup_time", "--event", "followup_event"]
    if not args.replace:
        return Drawn(sample, lines, "cox", [*flags, "--strata", "set_id"])
    flags += ["--strata", *matching["match"]] if matching["match"] else []
    inexact = " and ".join(["index_time", *matching.get("caliper", ())])
    advice = (
        "A person can be in several sets, so --strata set_id would give too narrow limits.\n"
        f"The command below leaves {inexact} out. Add what affects the hazard to the formula."
    )
    return Drawn(sample, lines, "cox", [*flags, "--cluster", "cohort_row"], advice)


DESIGNS = {
    "ncc": _nested,
    "counter-match": _counter,
    "case-cohort": _case_cohort,
    "matched-cohort": _matched,
}

"""`biostat3 sample`: the library's sample, a true report, and no file lost."""

import os
import re
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import biostat3 as b3
from biostat3.core.record import without_record

TIMES = "--origin born --entry entry --exit exit"
FOLLOW_UP = f"{TIMES} --event STATUS --event-value dead"
NCC = f"sample ncc cohort.csv {FOLLOW_UP}"
F = {"origin": "born", "entry": "entry", "exit": "exit", "event": "died"}
# The flags, and the same sample and fit from the library.
DESIGNS = {
    "ncc --controls 2 --match sex --caliper born=3000": (
        lambda d: b3.nested_case_control(
            d, **F, controls=2, match="sex", caliper={"born": 3000}, seed=3
        ),
        lambda s, d: b3.clogit("is_case ~ bmi + stage", s, group="set_id"),
    ),
    "counter-match --by smoker --per-level 0=1 1=2": (
        lambda d: b3.counter_match(d, **F, by="smoker", per_level={0: 1, 1: 2}, seed=3),
        lambda s, d: b3.clogit("is_case ~ bmi + stage", s, group="set_id", weights="design_weight"),
    ),
    "ncc --caliper bmi=5 smoker=1 --fast": (
        lambda d: b3.nested_case_control(
            d, **F, caliper={"bmi": 5, "smoker": 1}, fast=True, seed=3
        ),
        lambda s, d: b3.clogit("is_case ~ bmi + stage", s, group="set_id"),
    ),
    "case-cohort --size 50": (
        lambda d: b3.case_cohort(d, event="died", size=50, seed=3),
        lambda s, d: b3.case_cohort_cox(
            "bmi + stage", s, **F, subcohort="in_subcohort", cohort_size=len(d)
        ),
    ),
    "case-cohort --strata sex,smoker --fraction female/0=30% female/1=.5 male/0=.4 male/1=1": (
        lambda d: b3.case_cohort(
            d,
            event="died",
            strata=["sex", "smoker"],
            fraction={("Female", 0): 0.3, ("Female", 1): 0.5, ("Male", 0): 0.4, ("Male", 1): 1},
            seed=3,
        ),
        lambda s, d: b3.case_cohort_cox(
            "bmi + stage",
            s,
            **F,
            subcohort="in_subcohort",
            strata=["sex", "smoker"],
            cohort_size=d.groupby(["sex", "smoker"]).size(),
        ),
    ),
    "matched-cohort --exposed-at operated --unexposed 2 --no-replace": (
        lambda d: b3.matched_cohort(
            d, **F, exposed_at="operated", unexposed=2, replace=False, seed=3
        ),
        lambda s, d: b3.cox(
            "is_exposed", s, exit="followup_time", event="followup_event", strata="set_id"
        ),
    ),
    "matched-cohort --exposed-at operated --unexposed 3 --match sex": (
        lambda d: b3.matched_cohort(
            d, **F, exposed_at="operated", unexposed=3, match="sex", seed=3
        ),
        lambda s, d: b3.cox(
            "is_exposed",
            s.assign(pooled=b3.pool_sets(s, match="sex")),
            exit="followup_time",
            event="followup_event",
            strata="pooled",
            cluster="cohort_row",
        ),
    ),
}


@pytest.fixture(autouse=True)
def register(cohort, tmp_path):
    cohort["stage"] = pd.Categorical.from_codes(cohort.index % 2, ["Low", "High"])
    cohort["operated"] = (cohort.entry + (cohort.exit - cohort.entry) / 3).dt.ceil("D")
    cohort["operated"] = cohort["operated"].where(cohort.index % 3 == 0)
    cohort.to_csv(tmp_path / "cohort.csv", index=False)
    return cohort


def report(out):
    return dict(re.findall(r"^([A-Z][\w -]+): +(.+)$", out, re.M))


@pytest.mark.filterwarnings("ignore::biostat3.DataWarning")
@pytest.mark.parametrize("flags", DESIGNS)
def test_every_format_gives_the_librarys_sample_and_fit(register, command, flags):
    """The input is labelled, with a reference level that is not first in the alphabet."""
    register.to_stata("cohort.dta", write_index=False, version=118)
    draw, fit = DESIGNS[flags]
    expected = draw(register.assign(died=register.status == "Dead"))
    summary = str(fit(expected, register).summary())
    design, _, flags = flags.partition(" ")
    for name in ("my sample.csv", "s.dta", "s.parquet"):
        out = command(f"sample {design} cohort.dta {flags} {FOLLOW_UP} --seed 3 --out '{name}'").out
        written = b3.read(name)
        pd.testing.assert_frame_equal(
            without_record(written),
            without_record(expected).drop(columns="died"),
            check_dtype=False,
            check_exact=True,
        )
        # The command has its own words for the event, and always knows the follow-up.
        own = dict.fromkeys(["event", "exit", "entry", "origin", "end"])
        assert replace(b3.design_of(written), **own) == replace(b3.design_of(expected), **own)
        printed = out.splitlines()[-1].strip().removeprefix("biostat3 ")
        printed = printed.replace("~ EXPOSURE", "~ bmi + stage").replace("EXPOSURE", "bmi+stage")
        assert command(printed).out.strip() == summary


def test_the_report_counts_what_the_file_holds(register, command):
    run = command(f"{NCC} --controls 3 --match town sex --out s.csv")
    lines, sample = report(run.out), b3.read("s.csv")
    cases, events = sample.is_case.sum(), (register.status == "Dead").sum()
    assert int(lines["Cases"]) == cases
    assert int(lines["Controls"]) == len(sample) - cases
    assert int(lines["Short sets"]) == (sample.groupby("set_id").size() < 4).sum() > 0
    assert int(lines["Unmatched cases"]) == events - cases > 0
    assert lines["Event"] == "status is 'Dead', and not 'Alive'"
    assert lines["Version"] == f"biostat3 {b3.__version__}"
    assert re.fullmatch(r"biostat3: warning: \d+ of \d+ sets are short[^\n]*unmatched\.\n", run.err)


def test_a_chosen_seed_is_shown_and_repeats_the_sample(command):
    seed = report(command(f"{NCC} --out a.csv").out)["Seed"].split()[0]
    command(f"{NCC} --out b.csv --seed {seed}")
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()


def test_no_file_is_replaced_unasked_and_the_input_never(command):
    Path("s.csv").write_text("mine")
    assert "--force" in command(f"{NCC} --out s.csv", 2).err
    command(f"{NCC} --out s.csv --force --controls 0", 2)
    assert Path("s.csv").read_text() == "mine"
    command(f"{NCC} --out s.csv --force")
    assert "set_id" in b3.read("s.csv")

    before = Path("cohort.csv").read_bytes()
    (os.link if os.name == "nt" else os.symlink)("cohort.csv", "link.csv")  # needs no privilege
    for name in ("cohort.csv", "./cohort.csv", "link.csv"):
        assert "is the input" in command(f"{NCC} --out {name} --force", 2).err
    assert Path("cohort.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{NCC} --match sexx", "Did you mean 'sex'"),
        (f"{NCC} --event-value ded", "Did you mean 'Dead'"),
        (f"sample ncc cohort.csv {TIMES} --event status", "'Alive', 'Dead'.*--event-value"),
        (f"sample ncc cohort.csv {TIMES} --event operated", "--missing-is-censored"),
        ("sample ncc cohort.csv --exit exit --event smoker", "Give --entry"),
        (f"{NCC} --match operated", r"data row 2, 3, 5.*delete those rows"),
        (f"{NCC} --caliper bmi", "COLUMN=WIDTH"),
        (f"{NCC} --caliper bmi=wide", "needs a number"),
        (f"{NCC} --seed -1", "--seed must"),
        (f"sample ncc cohrt.csv {FOLLOW_UP}", "Did you mean cohort.csv"),
        ("sample case-cohort cohort.csv --event smoker --size male=3", "unless --strata"),
        ("sample case-cohort cohort.csv --event smoker --strata sex --size male=3", "'Female'"),
        ("sample case-cohort cohort.csv --event smoker --size 9 --entry entry", "need --exit"),
    ],
)
def test_a_mistake_gets_one_line_and_no_file(command, line, message):
    run = command(f"{line} --out s.csv", 2)
    assert re.fullmatch(f"biostat3: error: .*{message}.*\n", run.err)
    assert os.listdir() == ["cohort.csv"]


def test_an_unknown_format_is_refused(command):
    assert ".csv, .dta" in command(f"{NCC} --out s.xlsx", 2).err


def test_events_by_code_label_or_empty_cell(register, command):
    dead = register.status == "Dead"
    register["code"] = dead * (1 + register.index % 2)
    register["labelled"] = pd.Categorical.from_codes(dead.astype(int), ["No", "Yes"])
    register["cause"] = register.status.where(dead, "")
    register.to_stata("coded.dta", write_index=False, version=118)
    for event in [
        "code --event-value 1 2.0",
        "labelled",
        "labelled --event-value 1",
        "labelled --event-value YES",
        "cause --event-value dead --missing-is-censored",
    ]:
        command(f"sample case-cohort coded.dta --event {event} --size 120 --out s.csv --force")
        assert b3.read("s.csv").is_case.tolist() == dead.tolist()


def test_dates_stored_as_numbers_are_pointed_out(register, command):
    dates = ["born", "entry", "exit"]
    command(f"{NCC} --seed 1 --out clean.csv")
    serial = {name: (register[name] - pd.Timestamp("1899-12-30")).dt.days for name in dates}
    compact = {name: register[name].dt.strftime("%Y%m%d").astype(int) for name in dates}
    for numbers, kind, status in [(serial, "csv", 0), (compact, "parquet", 2)]:
        getattr(register.assign(**numbers), f"to_{kind}")(f"n.{kind}", index=False)
        line = f"sample ncc n.{kind} {FOLLOW_UP} --seed 1 --out s.csv --force"
        assert "--dates born entry exit" in command(line, status).err
        command(f"{line} --dates born entry exit")
        pd.testing.assert_frame_equal(b3.read("s.csv")[dates], b3.read("clean.csv")[dates])
    register.assign(left=serial["exit"]).to_csv("n.csv", index=False)
    line = "sample ncc n.csv --exit left --event smoker --out s.csv --force"
    assert "--dates left" in command(line).err


def test_a_person_in_several_rows_is_pointed_out(register, command):
    assert "repeats" not in command(f"{NCC} --out once.csv").err
    pd.concat([register, register.iloc[:2]]).to_csv("cohort.csv", index=False)
    assert re.search(r"'id' repeats .* 2 rows .*121.*--id id", command(f"{NCC} --out s.csv").err)


def test_an_indicator_is_no_time_of_exposure(register, command):
    register.assign(began=register.smoker * 2.5).to_csv("cohort.csv", index=False)
    line = "sample matched-cohort cohort.csv --exit bmi --event smoker --out s.csv --exposed-at"
    assert "only 0 and 1" in command(f"{line} smoker", 2).err
    assert "read as exposed at time 0" in command(f"{line} began").err


def test_help_has_examples_that_parse_and_loads_nothing_heavy(command):
    from biostat3.cli import build_parser

    examples = "".join(
        command(f"{name} --help").out.split("examples:")[1] for name in ("sample", "fit")
    )
    lines = examples.replace("\\\n", "").split("  biostat3 ")[1:]
    assert len(lines) == 12
    for line in lines:
        words = shlex.split(line)
        assert build_parser().parse_args(words).file == words[2]
        assert f"biostat3 {words[0]} {words[1]}" in command(f"{words[0]} {words[1]} -h").out
    check = "import sys, biostat3.cli.study; sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)

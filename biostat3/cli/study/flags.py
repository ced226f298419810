"""Flags that several designs and models share."""

import argparse
from pathlib import Path
from typing import Any

MANY: dict[str, Any] = {"nargs": "+", "action": "extend"}
BOTH = ("exit", "event")
READING = (
    "columns", "sheet", "encoding", "separator", "header_row", "skip_rows", "decimal",
    "date_order", "last_year", "dates", "numbers", "text", "missing", "labels",
)  # fmt: skip


def add_output(parser: argparse.ArgumentParser) -> None:
    """Where a sample goes, and its seed."""
    add = parser.add_argument_group("sample").add_argument
    add("--out", required=True, type=Path, metavar="FILE", help="a .csv, .dta or .parquet file")
    add("--force", action="store_true", help="replace that file if it exists (never the input)")
    add("--seed", type=int, metavar="N", help="names the sample for good (default: chosen, shown)")


def add_checks(parser: argparse.ArgumentParser) -> None:
    """The test of proportional hazards, and absolute risks."""
    add = parser.add_argument_group("checks and risks").add_argument
    scales = ["km", "rank", "identity", "log"]
    add("--check", nargs="?", const="km", choices=scales, help="test proportional hazards")
    add("--risks", **MANY, metavar="TIME", help="absolute risks by these times")
    add("--profile", nargs="+", action="append", metavar="NAME=VALUE", help="for whom; repeat it")
    add("--start", metavar="TIME", help="when they are known to be free of the event")
    add("--competing", metavar="COLUMN", help="1 for an event that competes with the outcome")
    add("--competing-value", **MANY, metavar="VALUE", help="the labels or codes that compete")


def add_report(parser: argparse.ArgumentParser) -> None:
    """Where a fit's tables and forest plot go."""
    add = parser.add_argument_group("report").add_argument
    add("--report", type=Path, metavar="FILE", help="also write tables to a .docx, .xlsx or .tex")
    add("--force", action="store_true", help="replace that file if it exists (never the input)")


def add_follow_up(parser: argparse.ArgumentParser, required: tuple[str, ...]) -> None:
    """The library's follow-up keywords, and how to read a coded outcome."""
    add = parser.add_argument_group("follow-up (times are all numbers or all dates)").add_argument
    for name, meaning in {
        "entry": "start of follow-up (default: time 0)",
        "exit": "end of follow-up",
        "origin": "time runs from this, as age does from birth",
        "event": "1 for an event at exit, else 0; or see --event-value",
    }.items():
        add(f"--{name}", required=name in required, metavar="COLUMN", help=meaning)
    add("--event-value", **MANY, metavar="VALUE", help="the labels or codes that are events")
    add("--missing-is-censored", action="store_true", help="an empty --event cell means no event")


def add_matching(group: Any, *, caliper: bool) -> None:
    """Exact matching and, where the design has them, calipers."""
    group.add_argument("--match", **MANY, metavar="COLUMN", help="must be equal within a set")
    if caliper:
        meaning = "the largest difference allowed (days for dates)"
        group.add_argument("--caliper", **MANY, metavar="COLUMN=WIDTH", help=meaning)
        meaning = "with calipers in a large cohort: a quicker draw, whose seed gives other rows"
        group.add_argument("--fast", action="store_true", help=meaning)


def add_ties(group: Any) -> None:
    """The method for tied event times."""
    choices = ["breslow", "efron"]
    group.add_argument(
        "--ties", type=str.lower, choices=choices, default="breslow", help="default breslow"
    )


def add_weights(group: Any) -> None:
    """Weights and an offset."""
    group.add_argument("--weights", metavar="COLUMN", help="a weight for each row")
    group.add_argument("--offset", metavar="COLUMN", help="added to the linear predictor")


def add_reading(parser: argparse.ArgumentParser) -> None:
    """The file, and the keywords of `read`."""
    parser.add_argument(
        "file", metavar="FILE", help="CSV, TSV, Excel, Stata, SAS, SPSS, R, Parquet"
    )
    add = parser.add_argument_group("reading the file (a message says when one is needed)")
    add_flag = add.add_argument
    add_flag("--columns", **MANY, metavar="COLUMN", help="read only these")
    add_flag("--sheet", metavar="NAME", help="the Excel sheet or R data frame")
    add_flag("--encoding", metavar="NAME", help="such as cp1250")
    add_flag("--separator", metavar="CHARACTER", help="such as ';' or tab")
    add_flag("--header-row", type=int, metavar="ROW", help="the row of column names, from 1")
    add_flag("--skip-rows", **MANY, type=int, metavar="ROW", help="rows that are not data")
    add_flag("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")
    add_flag("--date-order", type=str.lower, choices=["dmy", "mdy", "ymd"], help="for 03/04/2001")
    add_flag("--last-year", type=int, metavar="YEAR", help="the latest that two digits can mean")
    add_flag("--dates", **MANY, metavar="COLUMN", help="dates stored as numbers or text")
    add_flag("--numbers", **MANY, metavar="COLUMN", help="numbers with leading zeros, or as text")
    add_flag("--text", **MANY, metavar="COLUMN", help="keep exactly as written")
    add_flag("--missing", **MANY, metavar="VALUE", help="more values that mean missing")
    add_flag("--no-labels", dest="labels", action="store_false", help="codes in place of labels")

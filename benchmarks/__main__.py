"""Measure biostat3 and its peers on the same data, and print the performance page's tables."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import biostat3 as b3
from benchmarks.calls import CALLS
from benchmarks.cases import COMPARISONS, GROWTH
from benchmarks.measure import Measurement, measure

NAMES = {"survival": "survival (PyPI)"}


def _save(data: pd.DataFrame, folder: Path, name: str = "data") -> Path:
    data.to_pickle(folder / f"{name}.pkl")
    return folder / f"{name}.pkl"


def _line(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def _head(*cells: str) -> str:
    return "\n" + _line(*cells) + "\n" + "|---" * len(cells) + "|"


def _time(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def agree(ours: Measurement, theirs: Measurement, *, random: bool) -> bool:
    """Fits agree to a hundredth of a standard error; two random samples to four of them."""
    gap = np.abs(np.subtract(ours.coef, theirs.coef)) / ours.se
    close_errors = np.allclose(ours.se, theirs.se, rtol=0.2 if random else 1e-3, atol=0)
    return bool((gap < (4 if random else 0.01)).all() and close_errors)


def _chosen(call: str, args: argparse.Namespace) -> bool:
    return args.calls is None or call in args.calls


def side_by_side(folder: Path, args: argparse.Namespace) -> Iterator[str]:
    """Our time against each peer's."""
    yield _head("Work", "Program", "CPU time", "Peak MB", "We are faster by", "Estimates")
    for case in COMPARISONS:
        peers = [peer for peer in case.peers if args.peers is None or peer in args.peers]
        if not peers or not _chosen(case.call, args):
            continue
        if case.call == "colon" and b3.datasets.colon_path() is None:
            yield _line(case.title, "", "no cohort: run `biostat3 data --fetch`", *[""] * 3)
            continue
        data = case.make(round(case.size * args.share))
        path = _save(data, folder)
        if "R" in peers:
            data.drop(columns=["exposed_at", "biostat3_design"], errors="ignore").to_csv(
                path.with_suffix(".csv"), index=False
            )
        ours = measure("biostat3", case.call, path)
        if ours.failure:
            raise SystemExit(f"{case.title}: biostat3 {ours.failure}")
        yield _line(case.title, "biostat3", _time(ours.seconds), ours.peak_bytes // 10**6, "", "")
        for peer in peers:
            theirs, name = measure(peer, case.call, path), NAMES.get(peer, peer)
            if theirs.failure:
                yield _line("", name, theirs.failure, *[""] * 3)
                continue
            yield _line(
                "",
                name,
                _time(theirs.seconds),
                theirs.peak_bytes // 10**6,
                f"{theirs.seconds / ours.seconds:,.1f}×",
                "agree" if agree(ours, theirs, random=case.random) else "DISAGREE",
            )


def tenfold(part: str, folder: Path, args: argparse.Namespace) -> Iterator[str]:
    """One table of time and memory as the data grow."""
    table = GROWTH[part]
    sizes = [round(size * args.share) for size in table.sizes]
    memory = [] if args.quick else ["Memory"]
    yield _head("Call", *(f"{size:,}" for size in sizes), "Growth", *memory)
    for label, make, listed in table.rows:
        calls = [call for call in listed if _chosen(call, args)]
        paths = [_save(make(size), folder, str(size)) for size in sizes] if calls else []
        for call in calls:
            run = measure("biostat3", call, *paths, mode="quick" if args.quick else "scale")
            if run.failure:
                raise SystemExit(f"{call}: biostat3 {run.failure}")
            seconds = [*run.smaller, run.seconds]
            yield _line(
                f"{label}: {call}" if label else call,
                *map(_time, seconds),
                ", ".join(f"{b / a:.1f}×" for a, b in pairwise(seconds)),
                *(f"{run.memory:.1f}×" for _ in memory),
            )


def start_up(folder: Path, args: argparse.Namespace) -> Iterator[str]:
    """The command line's help."""
    seconds = []
    for _ in range(9):
        before = sum(os.times()[2:4])
        subprocess.run(
            [sys.executable, "-m", "biostat3", "--help"], capture_output=True, check=True
        )
        seconds.append(sum(os.times()[2:4]) - before)
    yield _head("Command", "CPU time")
    yield _line("`biostat3 --help`", _time(statistics.median(seconds)))


PARTS: dict[str, Callable[[Path, argparse.Namespace], Iterator[str]]] = {
    "peers": side_by_side,
    **{part: partial(tenfold, part) for part in GROWTH},
    "start-up": start_up,
}


def main() -> int:
    """Print the tables. The exit status is 1 if any estimates disagree."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--share", type=float, default=1.0, help="shrink the data: 0.1 is a tenth")
    parser.add_argument("--calls", nargs="+", choices=CALLS["biostat3"], metavar="CALL")
    parser.add_argument("--peers", nargs="+", choices=["R", *list(CALLS)[1:]])
    parser.add_argument(
        "--quick", action="store_true", help="growth tables: run long calls once, trace no memory"
    )
    args, status = parser.parse_args(), 0
    warnings.simplefilter("ignore", b3.DataWarning)
    if args.share != 1:
        print(f"The data are {args.share:g} times the size that the titles speak of.")
    with tempfile.TemporaryDirectory() as folder:
        for part in args.only:
            for line in PARTS[part](Path(folder), args):
                print(line, flush=True)
                status |= "DISAGREE" in line
    return status


if __name__ == "__main__":
    raise SystemExit(main())

"""Run one program on one data set in a child process, within limits of time and memory."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import psutil

HERE = Path(__file__).parent
PEER_SECONDS, MEMORY_BYTES = 120, 12e9
# CPU time would count against a program that spreads its work.
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "RAYON")}


@dataclass
class Measurement:
    """A median CPU time and a process's peak memory, or the reason why there is none."""

    failure: str = ""
    seconds: float = float("nan")
    smaller: list[float] = field(default_factory=list)  # the seconds for each smaller data set
    peak_bytes: int = 0
    memory: float = float("nan")  # the input and all that the call allocates, over the input
    coef: list[float] = field(default_factory=list)
    se: list[float] = field(default_factory=list)


@cache
def installed(program: str) -> bool:
    """Whether a program can be run here."""
    if program != "R":
        return find_spec(program) is not None
    probe = ["Rscript", "-e", "library(survival); library(Epi)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def measure(program: str, call: str, *data_files: Path, mode: str = "compare") -> Measurement:
    """Time `call` on each file, the largest last. R reads the CSV that stands beside that one."""
    data_file = data_files[-1]
    if not installed(program):
        return Measurement("missing")
    result, log = data_file.with_name("result.json"), data_file.with_name("log.txt")
    if program == "R":
        command = ["Rscript", HERE / "peers.R", call, data_file.with_suffix(".csv"), result]
    else:
        command = [sys.executable, "-m", "benchmarks.worker", program, call, result, mode]
        command += data_files
    # R always makes three runs, and ours at ten million rows make six.
    limit = PEER_SECONDS * (4 if program in ("R", "biostat3") else 1)
    with log.open("w") as output:
        child = psutil.Popen(
            list(map(str, command)),
            cwd=HERE.parent,
            env=os.environ | ONE_THREAD,
            stdout=output,
            stderr=output,
        )
        peak, failure = _watch(child, limit)
    if failure or child.returncode:
        return Measurement(failure or f"failed: {log.read_text().strip().splitlines()[-1:]}")
    report = json.loads(result.read_text())
    return Measurement(
        peak_bytes=peak, **report | {"seconds": statistics.median(report["seconds"])}
    )


def _watch(child: psutil.Popen, limit: float) -> tuple[int, str]:
    peak, used = 0, 0.0
    try:
        while child.poll() is None:
            with suppress(psutil.Error):
                peak, used = max(peak, child.memory_info().rss), sum(child.cpu_times()[:2])
            if peak > MEMORY_BYTES:
                return peak, f"stopped at {MEMORY_BYTES / 1e9:.0f} GB"
            if used > limit:
                return peak, f"stopped at {limit:.0f} s"
            time.sleep(0.02)
        return peak, ""
    finally:
        with suppress(psutil.Error):
            child.kill()
        child.wait()

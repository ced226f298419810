"""Time one Python call in a process of its own: worker PROGRAM CALL RESULT MODE DATA..."""

import json
import statistics
import sys
import time
import tracemalloc
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.calls import CALLS, COLON_REPLICATES, PREPARE, Call, estimates

ROUNDS = 5


def _timed(call: Call, given: Any) -> tuple[float, Any]:
    start = time.process_time()
    result = call(given)
    return time.process_time() - start, result


def _compare(program: str, name: str, given: Any) -> dict[str, Any]:
    seconds: list[float] = []
    # A peer that takes half a minute is run once.
    while sum(seconds) < 30 and (len(seconds) < 3 or (sum(seconds) < 3 and len(seconds) < 15)):
        result = None
        took, result = _timed(CALLS[program][name], given)
        seconds.append(took)
    if name == "colon":
        seconds = [total / COLON_REPLICATES for total in seconds]
    coef, se = (values.tolist() for values in estimates(program, result))
    return {"seconds": seconds, "coef": coef, "se": se}


def _grow(call: Call, inputs: list[Any], rounds: int) -> dict[str, Any]:
    """The sizes take turns, so that a change in the machine's speed meets them all.

    A process that saw only small data would also spend longer getting memory, and flatter growth.
    """
    smaller: list[list[float]] = [[] for _ in inputs[:-1]]
    largest = []
    for _ in range(rounds):
        for seconds, given in zip(smaller, inputs, strict=False):
            seconds += [_timed(call, given)[0] for _ in range(min(rounds, 3))]
        largest.append(_timed(call, inputs[-1])[0])
    return {"seconds": largest, "smaller": list(map(statistics.median, smaller))}


def _peak_bytes(call: Call, given: Any) -> int:
    tracemalloc.start()  # tracing slows a call, so this run is not timed
    call(given)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main(program: str, name: str, result_file: str, mode: str, *data_files: str) -> None:
    """Write the times, and either the estimates or the memory that the call allocates."""
    warnings.simplefilter("ignore")
    import_module(program)
    frames, call = [pd.read_pickle(path) for path in data_files], CALLS[program][name]
    prepared = program == "biostat3" and name in PREPARE
    inputs = [PREPARE[name](data) if prepared else data for data in frames]
    if mode == "compare":
        report = _compare(program, name, inputs[-1])
    elif mode == "quick":
        report = _grow(call, inputs, 1)
    else:
        memory = 1 + _peak_bytes(call, inputs[-1]) / frames[-1].memory_usage().sum()
        report = _grow(call, inputs, ROUNDS) | {"memory": memory}
    Path(result_file).write_text(json.dumps(report))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Times one job in this process, which may be a peer's environment. Takes an order in JSON."""

import contextlib
import json
import sys
import time
from pathlib import Path

import numpy as np

from .jobs import JOBS

COMPILED_LATE = "A kernel was compiled after the warm-up."


def memory(name):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(name))


def load(path):
    return np.load(path) if path.endswith(".npy") else path


def watch_compiler(program):
    if program != "catchpit":
        return contextlib.nullcontext()
    from catchpit.core.runtime.jit import notify_on_compile

    return notify_on_compile(lambda _: print(COMPILED_LATE))


def main(order):
    job = JOBS[order["program"]][order["job"]]
    # Imports and compiling are measured elsewhere.
    job(load(order["warm_up"]), order["threads"])()
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before = memory("VmRSS")

    dem = load(order["dem"])
    runs = []
    while not runs or (len(runs) < order["runs"] and sum(s for s, *_ in runs) < order["seconds"]):
        timed = outcome = None  # frees the last run's arrays
        timed = job(dem, order["threads"])
        with watch_compiler(order["program"]):
            started = time.perf_counter()
            outcome = timed()
            seconds = time.perf_counter() - started
        runs.append((seconds, memory("VmHWM") - before, outcome.stages))

    seconds, _, stages = min(runs, key=lambda run: run[0])
    figures = {"seconds": seconds, "peak": runs[0][1], "stages": stages}
    if order["result"]:
        figures["facts"] = outcome.facts()
        np.save(order["result"], np.asarray(outcome.array()))
    Path(order["figures"]).write_text(json.dumps(figures, default=float))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))

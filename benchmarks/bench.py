"""What every section needs: cached terrains, a profile, and programs run and measured."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from scripts import terrains
from scripts.qgis_profile import ROOT, Profile

from .tables import Report
from .worker import COMPILED_LATE

FULL_SIDE = 4000
TINY_SIDE = 64
TERRAINS = ("smooth", "lidar", "srtm")
# Everything runs again until it has taken this long or this often. The best time counts.
ENOUGH_SECONDS, ENOUGH_RUNS = 4, 15
# Whole programs get longer, as most of a short run is their start.
ENOUGH_PROGRAM_SECONDS = 5


class Run(NamedTuple):
    seconds: float = 0.0
    peak: int = 0  # bytes
    stages: dict = {}  # noqa: RUF012
    facts: dict = {}  # noqa: RUF012
    problem: str = ""  # why there is no time


SKIPPED = Run(problem="skipped")


class Bench:
    def __init__(self, side, real_dem, scratch):
        self.side = side
        self.real_dem = real_dem
        self.scratch = Path(scratch)
        self.report = Report()
        self.state = Path(os.environ["CATCHPIT_STATE"])
        self.profile = Profile(self.scratch / "profile")
        # As on a user's machine, Python keeps its bytecode.
        self.profile.environment.pop("PYTHONDONTWRITEBYTECODE", None)
        self.profile.environment["TMPDIR"] = str(self.scratch)
        self.profile.link_checkout()
        sys.path.append(str(self.profile.plugins))
        self._runs = {}

    def cached(self, name, make):
        """A file that `make(path)` writes the first time."""
        path = self.state / "terrains" / name
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_stem(f"partial-{os.getpid()}")
            make(partial)
            partial.replace(path)
        return path

    def array_file(self, kind, side=None):
        if kind == "real":
            path = self.scratch / "real.npy"
            np.save(path, _read_real(self.real_dem))
            return path
        side = side or self.side
        return self.cached(f"{kind}-{side}.npy", lambda to: np.save(to, terrains.KINDS[kind](side)))

    def array(self, kind, side=None):
        return np.load(self.array_file(kind, side))

    def raster(self, kind, side=None):
        name = f"{kind}-{side or self.side}.tif"
        return self.cached(name, lambda to: terrains.save(self.array(kind, side), to))

    def python_of(self, program):
        """The interpreter that has this program, or None."""
        if program in ("catchpit", "numpy"):
            return sys.executable
        folder = Path(os.environ["CATCHPIT_PEERS"], program)
        return folder / "bin" / "python" if (folder / "installed").exists() else None

    def job(self, program, job, kind, threads=2, side=None, keep=True, runs=None):
        """Time a job of `jobs.py` in a process of its own. `keep` saves its facts and array.

        `runs` fixes how often it runs, however long that takes.
        """
        key = program, job, kind, threads, side or self.side
        if key in self._runs:
            return self._runs[key]
        python = self.python_of(program)
        if python is None:
            return SKIPPED
        # A peer that takes files gets the same heights as a GeoTIFF.
        source = self.raster if program == "overflow-hydro" else self.array_file
        order = {
            "program": program,
            "job": job,
            "threads": threads,
            "dem": str(source(kind, side)),
            "warm_up": str(source("srtm" if kind == "real" else kind, TINY_SIDE)),
            "result": str(self._result_file(program, job, kind)) if keep else None,
            "figures": str(self.scratch / "figures.json"),
            "seconds": float("inf") if runs else ENOUGH_SECONDS,
            "runs": runs or ENOUGH_RUNS,
        }
        worker = [python, "-m", "benchmarks.worker", json.dumps(order)]
        run = self.command(worker, self.python_path)
        # The tiny DEM of the warm-up does not reach every kernel.
        if COMPILED_LATE in run.facts.get("output", ""):
            run = self.command(worker, self.python_path)
        if not run.problem:
            run = Run(**json.loads(Path(order["figures"]).read_text()))
        self._runs[key] = run
        return run

    @property
    def python_path(self):
        return {"PYTHONPATH": str(self.profile.plugins)}

    def result(self, program, job, kind):
        return np.load(self._result_file(program, job, kind), mmap_mode="r")

    def _result_file(self, program, job, kind):
        return self.scratch / f"{program}-{job}-{kind}.npy"

    def command(self, command, environment=None):
        """One run of a whole program. `facts["output"]` is what it printed."""
        if shutil.which(command[0]) is None:
            return SKIPPED
        # A child of this large process would inherit its peak; a child of GNU time does not.
        peak = self.scratch / "peak.txt"
        started = time.perf_counter()
        done = subprocess.run(
            ["/usr/bin/time", "-f", "%M", "-o", peak, *command],
            env={**self.profile.environment, **(environment or {})},
            cwd=ROOT,
            capture_output=True,
            text=True,
        )
        seconds = time.perf_counter() - started
        if done.returncode != 0:
            tail = (done.stdout + done.stderr)[-1200:]
            print(f"Exit {done.returncode} of {command}:\n{tail}", file=sys.stderr)
            return Run(problem="crashed" if done.returncode > 128 else "failed")
        return Run(seconds, int(peak.read_text()) * 1024, facts={"output": done.stdout})

    def tool(self, name, environment=None, **parameters):
        """One run through `qgis_process`. `facts` holds its results and its "log"."""
        run = self.command(self.profile.command(f"catchpit:{name}", **parameters), environment)
        if run.problem:
            self.report.faults += 1
            return run
        report = self.profile.parse(run.facts["output"])
        return run._replace(facts={**report["results"], "log": str(report.get("log"))})

    def warm_tool(self, name, **parameters):
        """`tool`, run again if it had to compile."""
        run = self.tool(name, **parameters)
        return self.tool(name, **parameters) if "Compiling" in run.facts.get("log", "") else run


def best(measure, runs=ENOUGH_RUNS):
    """The fastest of several calls of `measure`."""
    done = [measure()]
    while not done[-1].problem and len(done) < runs:
        if sum(run.seconds for run in done) >= ENOUGH_PROGRAM_SECONDS:
            break
        done.append(measure())
    return min(done, key=lambda run: run.seconds)


def read_raster(path, *window):
    raster = gdal.Open(str(path))
    return raster.GetRasterBand(1).ReadAsArray(*window)


def _read_real(path):
    """The programs treat NoData differently, so all get it as the lowest ground instead."""
    raster = gdal.Open(str(path))
    band = raster.GetRasterBand(1)
    heights = band.ReadAsArray()
    valid = (band.GetMaskBand().ReadAsArray() != 0) & np.isfinite(heights)
    heights[~valid] = heights[valid].min()
    return heights

"""Whole programs, from file to file, with their start-up."""

import json
import shutil
import sys
from functools import partial

import numpy as np
from osgeo import ogr

from scripts import terrains
from scripts.qgis_profile import Profile

from .bench import TINY_SIDE, best, read_raster
from .tables import agreement, at_least, at_most, figure, ratio, shown

LOAD_PLUGIN = """
import time
from qgis.core import QgsApplication
application = QgsApplication([], False)
application.initQgis()
started = time.perf_counter()
import catchpit
catchpit.classFactory(None).initProcessing()
print(time.perf_counter() - started, flush=True)
import os; os._exit(0)
"""


def files(bench):
    """The command line and qgis_process beside SAGA and GRASS"""
    dem, folder = bench.raster("lidar"), bench.scratch
    filled = folder / "filled.tif"
    bench.tool("fill", INPUT=dem, OUTPUT=filled)  # QGIS's first start is slow
    fill = best(lambda: bench.warm_tool("fill", INPUT=dem, OUTPUT=filled))
    saga = ["saga_cmd", "ta_preprocessor", "5", f"-ELEV={dem}", "-MINSLOPE=0"]
    saga = best(lambda: bench.command([*saga, f"-FILLED={folder / 'saga.sdat'}"]))
    direct = [sys.executable, "-m", "catchpit", "fill", dem, "--output", folder / "direct.tif"]
    bench.command(direct, bench.python_path)  # may compile
    command = best(lambda: bench.command(direct, bench.python_path))
    bench.report.faults += bool(command.problem)

    def beside_saga(name, run, path, target):
        same = None
        if not (run.problem or saga.problem):
            same = np.array_equal(read_raster(path), read_raster(folder / "saga.sdat"))
        return [
            *(name, _with_peak(run), "`saga_cmd ta_preprocessor 5`", _with_peak(saga)),
            *(at_least(ratio(saga, run), target), f"{target}×", agreement(same)),
        ]

    outputs = {"DIRECTION": folder / "direction.tif", "ACCUMULATION": folder / "accumulation.tif"}
    flow = best(lambda: bench.warm_tool("flow", INPUT=dem, **outputs))
    watershed = "r.watershed -s elevation=dem drainage=direction accumulation=accumulation"
    grass = best(lambda: run_grass(bench, dem, watershed, "direction", "accumulation"))
    beside_grass = ratio(grass, flow)
    bench.report.table(
        "File to file",
        "Seconds for the whole command on lidar, start-up included, and peak MB in brackets.",
        ["job", "Catchpit", "peer", "its time", "speed-up", "target", "identical"],
        [
            beside_saga("`catchpit fill`", command, folder / "direct.tif", 8),
            beside_saga("fill by `qgis_process`", fill, filled, 3),
            [
                *(
                    "flow by `qgis_process`",
                    _with_peak(flow),
                    "GRASS `r.watershed -s`",
                    _with_peak(grass),
                ),
                *(f"{figure(beside_grass)}×" if beside_grass else "–", "–", "–"),
            ],
        ],
    )


def _with_peak(run):
    return run.problem or f"{shown(run)} ({run.peak / 1e6:,.0f})"


def run_grass(bench, dem, step, *outputs):
    """`step` on the map `dem`, with each output saved as grass-NAME.tif."""
    steps = ['r.external input="$0" output=dem', "g.region raster=dem", step]
    steps += [f'r.out.gdal -cf --o input={name} output="$1/grass-{name}.tif"' for name in outputs]
    script = ["sh", "-ec", "\n".join(steps), dem, bench.scratch]
    return bench.command(["grass", "--tmp-location", f"EPSG:{terrains.EPSG}", "--exec", *script])


def geopackage(bench):
    """Writing the table of depressions beside ogr2ogr"""
    rows = [_writing(bench, side) for side in (bench.side // 2, bench.side)]
    bench.report.table(
        "Writing depressions",
        "Seconds to write lidar's depressions to a GeoPackage: `hierarchy`, less the same run with "
        "a filter that leaves none. It may take 2× what `ogr2ogr` needs to copy that file.",
        ["depressions", "writing", "µs each", "`ogr2ogr`", "ratio"],
        rows,
    )


def _writing(bench, side):
    dem = bench.raster("lidar", side)
    table, copy = bench.scratch / f"table-{side}.gpkg", bench.scratch / f"copy-{side}.gpkg"
    empty = best(lambda: bench.warm_tool("hierarchy", INPUT=dem, MIN_DEPTH=1e6, OUTPUT=table), 2)
    full = bench.warm_tool("hierarchy", INPUT=dem, OUTPUT=table)
    if full.problem or empty.problem:
        return ["failed"] * 5
    source = ogr.Open(str(table))
    count = source.GetLayer().GetFeatureCount()
    writing = full._replace(seconds=full.seconds - empty.seconds)
    copying = bench.command(["ogr2ogr", copy, table])
    each = figure(writing.seconds / count * 1e6)
    return [f"{count:,}", shown(writing), each, shown(copying), at_most(ratio(writing, copying), 2)]


def small_runs(bench):
    """Each tool's parameters for a run on a tiny DEM. `accumulate` reads what `flow` writes."""
    folder = bench.scratch
    dem = {"INPUT": bench.raster("lidar", TINY_SIDE)}
    raster = {**dem, "OUTPUT": folder / "small.tif"}
    table = {**dem, "OUTPUT": folder / "small.gpkg"}
    line = [(terrains.WEST + step, terrains.NORTH - step) for step in (10.5, 30.5)]
    direction, cover = folder / "small-direction.tif", folder / "small-cover.tif"
    terrains.save(terrains.land_cover((TINY_SIDE, TINY_SIDE)), cover)
    houses = bench.cached("houses-tiny.gpkg", lambda to: terrains.save_houses(dem["INPUT"], to, 16))
    return {
        "fill": raster,
        "breach": raster,
        "burn": {**raster, "FEATURES": _layer(folder, "LineString", line)},
        "findculverts": table,
        "labels": {**dem, "LEAF": raster["OUTPUT"]},
        "hierarchy": table,
        "storagecurves": table,
        "landcover": {**raster, "LAND_COVER": cover},
        "runoff": raster,
        "storm": {**raster, "DURATION": 1},
        "scenarios": {**raster, "RUNOFFS": "10; 20", "TABLE": table["OUTPUT"]},
        "floodthreshold": raster,
        "probability": {**raster, "RUNS": 2},
        "sealevel": {**raster, "SEA_LEVEL": 300},
        "exposure": {**table, "FEATURES": houses},
        "compare": {**raster, "AFTER": dem["INPUT"]},
        "flow": {**dem, "DIRECTION": direction, "ACCUMULATION": raster["OUTPUT"]},
        "accumulate": {**raster, "INPUT": direction},
        "watersheds": {**table, "POINTS": _layer(folder, "Point", line[1])},
    }


def _layer(folder, kind, coordinates):
    path = folder / f"{kind}.geojson"
    crs = {"type": "name", "properties": {"name": f"EPSG:{terrains.EPSG}"}}
    geometry = {"type": kind, "coordinates": coordinates}
    feature = {"type": "Feature", "properties": {}, "geometry": geometry}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]}))
    return path


def startup(bench):
    """Each tool's first compile and warm start, and the plugin's load"""
    bare = Profile(bench.scratch / "bare")
    dem = bench.raster("lidar", TINY_SIDE)
    native = bare.command("native:rasterlayerproperties", INPUT=dem)
    own = partial(bench.command, native, {"QGIS_CUSTOM_CONFIG_PATH": str(bare.folder)})
    loads = [bench.command([sys.executable, "-c", LOAD_PLUGIN], bench.python_path) for _ in "123"]
    load = min(
        (float(run.facts["output"]) * 1000 for run in loads if not run.problem), default=None
    )
    bench.report.table(
        "Start-up",
        f"Seconds on a tiny DEM. QGIS's own start, for a native tool without the plugin, takes "
        f"{shown(best(own))} s. A first run may compile for 20 s, and a later one may add 1 s "
        f"to that start. Loading the plugin may take 50 ms: {at_most(load, 50, ' ms')}.",
        ["tool", "kernels", "first compile", "added to QGIS's start"],
        (_starting(bench, own, *tool) for tool in small_runs(bench).items()),
    )
    bench.report.missed += load is None or load > 50


def _starting(bench, start_qgis, tool, parameters):
    cache = bench.scratch / "kernels"
    shutil.rmtree(cache, ignore_errors=True)
    environment = {"NUMBA_CACHE_DIR": str(cache)}
    first = bench.tool(tool, environment, **parameters)
    # In turn, so that a busy spell of the machine slows both.
    pairs = [(start_qgis(), bench.tool(tool, environment, **parameters)) for _ in range(3)]
    own, later = (min(runs, key=lambda run: (not run.problem, run.seconds)) for runs in zip(*pairs))
    if first.problem or later.problem:
        return [f"`{tool}`", "–", "failed", "failed"]
    compiling, added = max(first.seconds - later.seconds, 0), later.seconds - own.seconds
    kernels = len(list(cache.rglob("*.kernel")))
    return [f"`{tool}`", kernels, at_most(compiling, 20, ""), at_most(added, 1, "")]

"""The rest of a town's screening from disk, beside the same runs in memory."""

import hashlib
import json

from osgeo import ogr

from scripts import terrains

from .bench import FULL_SIDE, TINY_SIDE, read_raster
from .large import scaled_budget
from .tables import agreement, at_most, figure, ratio, shown

# Large enough to run from disk with the least budget, which compiles what that needs.
WARM_SIDE = 300


def _curve_numbers(bench, side):
    def write(path):
        terrains.save(60 + terrains.land_cover((side, side)).astype("float32") / 4, path)

    return {"CURVE_NUMBER_RASTER": bench.cached(f"curve-numbers-{side}.tif", write)}


def _houses(bench, side):
    count = round(100_000 * (side / (2 * FULL_SIDE)) ** 2)

    def write(path):
        terrains.save_houses(bench.raster("srtm", side), path, count)

    return {"FEATURES": bench.cached(f"houses-srtm-{side}-{count}.gpkg", write)}


def _earthworks(bench, side):
    # A smaller terrain's houses stand in one corner.
    return {**_houses(bench, max(side // 4, WARM_SIDE)), "MODE": 2}


def _points(bench, side):
    places = [
        (terrains.WEST + side * n / 11, terrains.NORTH - side * (n * 4 % 11) / 11)
        for n in range(1, 11)
    ]
    crs = {"type": "name", "properties": {"name": f"EPSG:{terrains.EPSG}"}}
    path = bench.scratch / "points.geojson"
    path.write_text(json.dumps({"type": "MultiPoint", "crs": crs, "coordinates": places}))
    return {"POINTS": path, "SNAP": 100}


# By row: the tool, its outputs, and what makes its other parameters for a DEM of a given side.
CASES = {
    "`floodthreshold`": ("floodthreshold", ["OUTPUT.tif"], lambda *_: {"WATER_DEPTH": 0.1}),
    "`floodthreshold`, curve numbers": ("floodthreshold", ["OUTPUT.tif"], _curve_numbers),
    "`runoff`, lakes": ("runoff", ["OUTPUT.tif", "LAKES.gpkg"], lambda *_: {}),
    "`runoff`, paths": ("runoff", ["OUTPUT.tif", "PATHS.gpkg"], lambda *_: {}),
    "`hierarchy`, polygons": ("hierarchy", ["OUTPUT.gpkg", "POLYGONS.gpkg"], lambda *_: {}),
    "`flow`, streams": ("flow", ["DIRECTION.tif", "STREAMS.gpkg"], lambda *_: {}),
    "`burn`": ("burn", ["OUTPUT.tif"], _earthworks),
    "`exposure`": ("exposure", ["OUTPUT.gpkg"], _houses),
    "`watersheds`": ("watersheds", ["OUTPUT.gpkg"], _points),
    "`fill`, gradient": ("fill", ["OUTPUT.tif"], lambda *_: {"GRADIENT": 1}),
    "`breach`": ("breach", ["OUTPUT.tif"], lambda *_: {}),
}


def screening(bench):
    """64 million cells from disk, for the tools that the section `disk` leaves out"""
    side, budget = 2 * bench.side, scaled_budget(bench, 400)
    tiny = bench.warm_tool(
        "fill", INPUT=bench.raster("srtm", TINY_SIDE), OUTPUT=bench.scratch / "tiny.tif"
    )
    bench.report.table(
        "Screening from disk",
        f"Whole `qgis_process` runs on {figure(side**2 / 1e6)} million cells of srtm. With "
        f"`MEMORY={budget}` a run may take 4× the time in memory, and peak 500 MB above a fill of "
        "a tiny DEM.",
        ["job", "in memory, s", "peak MB", "from disk, s", "ratio", "peak MB", "identical"],
        ([name, *_both_ways(bench, case, side, budget, tiny)] for name, case in CASES.items()),
    )


def _both_ways(bench, case, side, budget, tiny):
    _run(bench, case, WARM_SIDE, 1)
    (whole, expected), (streamed, found) = (_run(bench, case, side, own) for own in (0, budget))
    if tiny.problem or whole.problem or streamed.problem:
        return [shown(whole), "–", shown(streamed), "–", "–", "–"]
    return [
        *(shown(whole), figure((whole.peak - tiny.peak) / 1e6), shown(streamed)),
        at_most(ratio(streamed, whole), 4),
        at_most((streamed.peak - tiny.peak) / 1e6, 500, ""),
        agreement(found == expected),
    ]


def _run(bench, case, side, budget):
    """The run, and a digest of each output."""
    tool, outputs, parameters = case
    paths = {name.split(".")[0]: bench.scratch / f"screening-{name}" for name in outputs}
    inputs = {"INPUT": bench.raster("srtm", side), **parameters(bench, side)}
    run = (bench.tool if side == WARM_SIDE else bench.warm_tool)(
        tool, **inputs, **paths, MEMORY=budget
    )
    if run.problem:
        return run, None
    if ("runs from disk" in run.facts["log"]) != bool(budget):
        run = run._replace(problem="not run from disk" if budget else "too large for memory")
    return run, [_digest(path) for path in paths.values()]


def _digest(path):
    digest = hashlib.sha256()
    if path.suffix == ".tif":
        digest.update(read_raster(path))
    else:
        source = ogr.Open(str(path))
        for feature in source.GetLayer():
            digest.update(repr(feature.items()).encode() + feature.GetGeometryRef().ExportToWkb())
        del source
    path.unlink()
    return digest.digest()

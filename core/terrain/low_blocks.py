"""Level blocks far below all their surroundings, such as a missing tile that was stored as 0.

Such a block is at 0 or at the DEM's minimum, and has a cliff on every side. The floor of a quarry
or sinkhole is not level, or has a ramp or slope somewhere along its foot.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Cells, Heights
from ..runtime import Grid, Strip, Work, with_halo
from ..structures.bit_scan import true_cells
from ..translation import tr
from .cell_size import Geometry
from .neighbours import COLUMN_STEP, ROW_STEP
from .regions import SeamRegions, dilate, find_runs, join_seams, seam_regions

_MIN_CELLS = 4
# The cliff must be higher than this many metres, and than this many times the cell size.
_CLIFF_AROUND_ZERO = 10.0, 0.05
_CLIFF_AROUND_OTHERS = 100.0, 2.0


class _Blocks(NamedTuple):
    """For each region: its first cell, its number of cells, and the lowest ground beside it."""

    first: Cells
    sizes: Array
    rim: Heights


def warn_of_low_blocks(
    heights: Grid, minima: Sequence[float], geometry: Geometry, sea_level: float | None, work: Work
) -> None:
    """`minima` has one for each strip. A block at or below `sea_level` is taken as sea."""
    strips, lowest = work.strips(heights.shape), min(minima)
    cell_size = float(max(geometry.width.max(), geometry.length.max()))
    for level in [lowest, 0.0] if lowest < 0 else [lowest]:
        if sea_level is not None and level <= sea_level:
            continue
        metres, cells = _CLIFF_AROUND_OTHERS if level else _CLIFF_AROUND_ZERO
        cliff = max(metres, cells * cell_size) / geometry.metres_per_height
        # On most DEMs this reads one strip, and ends there.
        low = [strip for strip in strips if minima[strip.number] <= level]
        if not any(work.map(_has_cliff, low, heights, level, level + cliff)):
            continue
        blocks = _find_blocks(heights, minima, level, level + cliff, work)
        if blocks.first.size:
            row, column = divmod(int(blocks.first.min()), heights.shape[1])
            message = tr(
                "{count:,} cells have the height {level:g}, at least {drop:,.0f} m below all the "
                "ground around them. The first is at row {row}, column {column}. They are probably "
                "missing data, such as a missing tile, and they collect or drain the water. If so, "
                "set {level:g} as a NoData value in the layer's properties (Transparency)."
            )
            drop = np.floor((float(blocks.rim.min()) - level) * geometry.metres_per_height)
            count = int(blocks.sizes.sum())
            work.warn(message.format(count=count, level=level, drop=drop, row=row, column=column))


def _has_cliff(strip: Strip, heights: Grid, level: float, min_rim: float) -> bool:
    """Whether any cell at `level` has a cliff or nothing west of it, as a block's first has."""
    block = heights[strip.rows]
    is_level = block == level
    starts = true_cells(is_level.ravel()[1:] > is_level.ravel()[:-1])
    return bool(is_level[:, 0].any() or not (block.take(starts).astype(float) <= min_rim).all())


def _find_blocks(
    heights: Grid, minima: Sequence[float], level: float, min_rim: float, work: Work
) -> _Blocks:
    strips = work.strips(heights.shape)
    seams, on_seams, inner = zip(
        *work.map(_scan_strip, strips, heights, level, min_rim, each=minima)
    )
    parts = _Blocks(*map(np.concatenate, zip(*on_seams)))
    roots = join_seams(seams)
    count = np.bincount(roots, parts.sizes, roots.size)
    np.minimum.at(parts.rim, roots, parts.rim.copy())
    joined = _suspect(_Blocks(parts.first, count, parts.rim), min_rim)
    return _Blocks(*map(np.concatenate, zip(joined, *inner)))


def _suspect(blocks: _Blocks, min_rim: float) -> _Blocks:
    chosen = (blocks.sizes >= _MIN_CELLS) & (blocks.rim > min_rim) & (blocks.rim < np.inf)
    return _Blocks(*(column[chosen] for column in blocks))


def _scan_strip(
    strip: Strip, heights: Grid, level: float, min_rim: float, minimum: float
) -> tuple[SeamRegions, _Blocks, _Blocks]:
    """The regions at `level` that reach the strip's seams, and the suspect ones that do not."""
    if minimum > level or not (mask := heights[strip.rows] == level).any():
        nowhere, none = np.full(heights.shape[1], -1, np.int32), np.empty(0, np.int64)
        blocks = _Blocks(none, none, np.empty(0))
        return SeamRegions(none, nowhere, nowhere), blocks, blocks
    runs, around = find_runs(mask), with_halo(heights, strip, np.nan)
    # Only cells on a region's border have other ground beside them.
    cells = np.flatnonzero(mask & dilate(around != level))
    row, column = np.divmod(cells, mask.shape[1])
    beside = around[row + 1 + ROW_STEP[:8, None], column + 1 + COLUMN_STEP[:8, None]]
    lowest = np.where((beside == level) | np.isnan(beside), np.inf, beside).min(axis=0)
    rim = np.full(runs.first_cells.size, np.inf)
    np.minimum.at(rim, runs.region[np.searchsorted(runs.start, cells, "right") - 1], lowest)
    count = np.bincount(runs.region, runs.stop - runs.start)
    blocks = _Blocks(runs.first_cells + strip.start * mask.shape[1], count, rim)
    seam = seam_regions(runs, mask.shape)
    inner = _Blocks(*(np.delete(values, seam.regions) for values in blocks))
    return seam, _Blocks(*(values[seam.regions] for values in blocks)), _suspect(inner, min_rim)

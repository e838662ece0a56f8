"""Connected regions of a mask, found strip by strip and joined over the seams.

A strip's mask is held as runs: unbroken parts of one row. Regions touch through corners too.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Cells, Mask
from ..runtime import Grid, Strip, Work, write_strip
from ..runtime.jit import kernel
from ..structures.bit_scan import true_cells
from ..structures.union_find import find_root


class Runs(NamedTuple):
    """Runs in row order, as index ranges into the flattened strip, and the region of each.

    Regions are numbered from 0 in the order of their first cells, which `first_cells` gives.
    """

    start: Array
    stop: Array
    region: Array
    first_cells: Cells


class SeamRegions(NamedTuple):
    """The regions on a strip's first and last rows: which they are, and where (-1 for none)."""

    regions: Array
    top: Array
    bottom: Array


def find_runs(mask: Mask) -> Runs:
    rows, columns = mask.shape
    # With a blank column after each row, no run wraps and no two touch around the edge.
    spaced = np.zeros(rows * (columns + 1) + 1, bool)
    spaced[1:].reshape(rows, columns + 1)[:, :-1] = mask
    changes = true_cells(spaced[1:] != spaced[:-1])
    start, stop = changes[0::2].copy(), changes[1::2].copy()
    region = np.arange(start.size, dtype=np.int32)
    _join_runs(start, stop, columns + 1, region)
    is_first = region == np.arange(start.size)
    row = start // (columns + 1)
    start -= row
    return Runs(start, stop - row, (np.cumsum(is_first) - 1)[region], start[is_first])


@kernel
def _join_runs(start: Array, stop: Array, stride: int, sets: Array) -> None:
    """Point each run at the first run of its region."""
    above = 0
    for run in range(start.size):
        while stop[above] < start[run] - stride:
            above += 1
        other = above
        while start[other] <= stop[run] - stride:
            one, two = find_root(sets, run), find_root(sets, other)
            sets[max(one, two)] = min(one, two)
            other += 1
    for run in range(start.size):
        sets[run] = sets[sets[run]]


def paint(runs: Runs, values: Array, shape: tuple[int, ...], elsewhere: int = 0) -> Array:
    """The strip with each region's value in its cells."""
    bounds = np.concatenate([[0], np.stack([runs.start, runs.stop], 1).ravel(), [np.prod(shape)]])
    segments = np.full(bounds.size - 1, elsewhere, values.dtype)
    segments[1::2] = values[runs.region]
    return np.repeat(segments, np.diff(bounds)).reshape(shape)


def seam_regions(runs: Runs, shape: tuple[int, ...]) -> SeamRegions:
    rows, columns = shape
    last_row = (rows - 1) * columns
    regions = np.unique(runs.region[(runs.start < columns) | (runs.start >= last_row)])
    places = np.searchsorted(regions, np.arange(runs.first_cells.size)).astype(np.int32)
    sides = []
    for offset in (0, last_row):
        on = (runs.start >= offset) & (runs.start < offset + columns)
        row = Runs(runs.start[on] - offset, runs.stop[on] - offset, runs.region[on], regions)
        sides.append(paint(row, places, (columns,), -1))
    return SeamRegions(regions, *sides)


def join_seams(seams: Sequence[SeamRegions]) -> Array:
    """For all the seam regions, one strip after another: the first that each is joined to."""
    firsts = np.cumsum([0] + [seam.regions.size for seam in seams])
    sets = np.arange(firsts[-1], dtype=np.int32)
    for number in range(1, len(seams)):
        above, below = seams[number - 1].bottom, seams[number].top
        _join_rows(above, firsts[number - 1], below, firsts[number], sets)
    while True:
        roots = sets[sets]
        if np.array_equal(roots, sets):
            return sets
        sets = roots


def by_strip(values: Array, seams: Sequence[SeamRegions]) -> list[Array]:
    """Split values that are ordered as in `join_seams`."""
    return np.split(values, np.cumsum([seam.regions.size for seam in seams])[:-1])


@kernel
def _join_rows(above: Array, first_above: int, below: Array, first_below: int, sets: Array) -> None:
    for column in range(below.size):
        if below[column] >= 0:
            for other in range(max(column - 1, 0), min(column + 2, below.size)):
                if above[other] >= 0:
                    one = find_root(sets, first_above + above[other])
                    two = find_root(sets, first_below + below[column])
                    sets[max(one, two)] = min(one, two)


def dilate(mask: Mask) -> Array:
    """The inner cells of a padded mask that are set or have a neighbour that is."""
    tall = mask[:-2] | mask[1:-1] | mask[2:]
    return np.asarray(tall[:, :-2] | tall[:, 1:-1] | tall[:, 2:])


def connected_to_edge(mask: Grid, work: Work) -> Grid:
    """The part of `mask` that is connected to the grid's edge."""
    strips = work.strips(mask.shape)
    seams, touching = zip(*work.map(_edge_seams, strips, mask))
    joined = join_seams(seams)
    reaches = np.isin(joined, joined[np.concatenate(touching)])
    result = work.grid(mask.shape, bool)
    work.map(_paint_reaching, strips, mask, result, each=by_strip(reaches, seams))
    return result


def _touching_the_edge(strip: Strip, mask: Grid) -> tuple[Runs, SeamRegions, Array]:
    rows, columns = mask.shape
    runs = find_runs(mask[strip.rows])
    row = strip.start + runs.start // columns
    on_edge = (runs.start % columns == 0) | (runs.stop % columns == 0) | (row == 0)
    touching = np.zeros(runs.first_cells.size, bool)
    touching[runs.region[on_edge | (row == rows - 1)]] = True
    return runs, seam_regions(runs, (strip.stop - strip.start, columns)), touching


def _edge_seams(strip: Strip, mask: Grid) -> tuple[SeamRegions, Array]:
    _, seam, touching = _touching_the_edge(strip, mask)
    return seam, touching[seam.regions]


def _paint_reaching(strip: Strip, mask: Grid, result: Grid, reaches: Array) -> None:
    runs, seam, touching = _touching_the_edge(strip, mask)
    touching[seam.regions] = reaches
    with write_strip(result, strip) as block:
        block[:] = paint(runs, touching, block.shape)

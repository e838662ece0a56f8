"""Sums over cells by key, with the same bits whatever the strips.

A task sums only along runs: neighbours in one row that share a key. The runs are then added up
in row order, in one place.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Heights, zeros
from ..runtime import Strip
from ..runtime.jit import at, kernel, unsigned, width
from .bit_scan import true_cells

# The columns of a table of totals.
CELLS, AREA, VOLUME = range(3)


class RunSums(NamedTuple):
    """A strip's runs: key, number of cells and summed depth. `row_ends` counts runs so far."""

    keys: Array
    cells: Array
    depths: Array
    row_ends: Array


def allocate_runs(shape: tuple[int, ...]) -> RunSums:
    """Space for the maximum number of runs in a strip. Pages that stay unused cost nothing."""
    size = shape[0] * shape[1] + 1
    return RunSums(
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.float64),
        np.empty(shape[0], np.int64),
    )


def trimmed(sums: RunSums) -> RunSums:
    used = sums.row_ends[-1]
    keys, cells, depths = (column[:used].copy() for column in sums[:3])
    return RunSums(keys, cells, depths, sums.row_ends)


def sum_runs(keys: Array, depths: Array) -> RunSums:
    """The runs of a strip's Int32 keys, with the sums of their depths."""
    sums = allocate_runs(keys.shape)
    _find_runs(keys, depths, sums)
    return trimmed(sums)


@kernel
def _find_runs(keys: Array, depths: Array, sums: RunSums) -> None:
    run = -1
    for row in range(keys.shape[0]):
        last, cells, depth = -1, 0, 0.0
        for column in range(width(keys)):
            # Without branches, as runs on noisy ground end at random.
            same = keys[at(row, column)] == last
            last = keys[at(row, column)]
            run += 0 if same else 1
            cells = cells + 1 if same else 1
            depth = (depth if same else 0.0) + depths[at(row, column)]
            sums.keys[unsigned(run)] = last
            sums.cells[unsigned(run)] = cells
            sums.depths[unsigned(run)] = depth
        sums.row_ends[row] = run + 1


def sum_depths(heights: Heights, keys: Array, levels: Array) -> RunSums:
    sums = allocate_runs(keys.shape)
    _sum_depths(heights, keys, levels, sums)
    return trimmed(sums)


@kernel
def _sum_depths(heights: Heights, keys: Array, levels: Array, sums: RunSums) -> None:
    """Sum each run's depths below its key's level. Key 0 is left out.

    Depths and not heights, because sums of heights near 3,000 m cancel badly.
    """
    run = -1
    for row in range(keys.shape[0]):
        last, cells, depth = 0, 0, 0.0
        for column in range(width(keys)):
            key = keys[at(row, column)]
            if key:
                same = key == last
                last = key
                run += 0 if same else 1
                cells = cells + 1 if same else 1
                depth = (depth if same else 0.0) + (
                    np.float64(levels[unsigned(key)]) - heights[at(row, column)]
                )
                sums.keys[unsigned(run)] = key
                sums.cells[unsigned(run)] = cells
                sums.depths[unsigned(run)] = depth
        sums.row_ends[row] = run + 1


def total_by_key(
    run_sums: Iterable[RunSums], strips: Iterable[Strip], areas: Array, keys: int
) -> Array:
    """For each key, its `CELLS`, `AREA` and `VOLUME`. `areas` has one for each row."""
    totals = zeros((keys, 3))
    for sums, strip in zip(run_sums, strips):
        _add(sums, areas[strip.rows], totals)
    return totals


@kernel
def _add(sums: RunSums, areas: Array, totals: Array) -> None:
    first = 0
    for row in range(areas.size):
        for run in range(first, sums.row_ends[row]):
            key, cells = unsigned(sums.keys[unsigned(run)]), sums.cells[unsigned(run)]
            totals[key, CELLS] += cells
            totals[key, AREA] += cells * areas[row]
            totals[key, VOLUME] += sums.depths[unsigned(run)] * areas[row]
        first = sums.row_ends[row]


class RunLengths(NamedTuple):
    """A strip's runs where only their lengths count: each one's key and its last cell."""

    keys: Array
    lasts: Array
    row_ends: Array


def run_lengths(keys: Array) -> RunLengths:
    ends = np.ones(keys.shape, bool)
    np.not_equal(keys[:, :-1], keys[:, 1:], out=ends[:, :-1])
    lasts = true_cells(ends)
    row_ends = np.searchsorted(lasts, np.arange(1, keys.shape[0] + 1) * keys.shape[1])
    return RunLengths(keys.take(lasts), lasts.astype(np.int32), row_ends)


def area_by_key(
    parts: Iterable[RunLengths], strips: Iterable[Strip], areas: Array, keys: int
) -> Array:
    """The area of each key's cells."""
    totals = zeros(keys)
    for part, strip in zip(parts, strips):
        _add_areas(part, areas[strip.rows], totals)
    return totals


@kernel
def _add_areas(part: RunLengths, areas: Array, totals: Array) -> None:
    first, before = 0, -1
    for row in range(areas.size):
        for run in range(first, part.row_ends[row]):
            last = part.lasts[unsigned(run)]
            totals[unsigned(part.keys[unsigned(run)])] += (last - before) * areas[row]
            before = last
        first = part.row_ends[row]

"""Label each cell with the sink that its path ends in. Sinks count from 1, in row order."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Cells, Ids
from ..errors import CatchpitError
from ..runtime import Grid, Strip, Work, write_strip
from ..runtime.jit import kernel, unsigned
from ..terrain.neighbours import OUTLET, PIT
from ..translation import tr
from .flow_paths import Crossings, crossings_of, follow, joined, seam_rows, trace

# A tree has fewer than twice as many depressions as leaves, and their ids have 32 bits.
MAX_SINKS = 2**30 - 1


class LabelTable(NamedTuple):
    """What turns one strip's ends into labels: those of its seam cells, and of its own sinks."""

    seam_labels: Array
    sinks_before: int
    sinks: int

    def apply(self, ends: Array, labels: Ids) -> None:
        own = np.arange(self.sinks_before, self.sinks_before + self.sinks + 1, dtype=np.int32)
        own[0] = 0
        _look_up(np.concatenate([self.seam_labels, own]), ends.ravel(), labels.ravel())


class Traced(NamedTuple):
    """Every strip's ends (see `Trace`), still to be labelled. `sinks` index the flattened grid."""

    strips: list[Strip]
    ends: Grid
    label_tables: list[LabelTable]
    sinks: Cells
    crossings: Crossings

    def with_neighbours(self) -> Iterator[tuple[LabelTable, Array | None, Array | None]]:
        """Each strip's label table, with the labels of the rows above and below it."""
        columns = self.ends.shape[1]
        above = [None, *(table.seam_labels[columns:] for table in self.label_tables[:-1])]
        below = [*(table.seam_labels[:columns] for table in self.label_tables[1:]), None]
        return zip(self.label_tables, above, below)


def trace_to_sinks(directions: Grid, work: Work, *, outlets_too: bool = False) -> Traced:
    """Trace all paths to the pits, and to the outlets too if those are to have labels."""
    columns = directions.shape[1]
    strips = work.strips(directions.shape)
    ends = work.grid(directions.shape, np.int32)
    sinks, seam_ends, parts = zip(*work.map(_trace_strip, strips, directions, outlets_too, ends))
    counts = np.array([part.size for part in sinks])
    if counts.sum() > MAX_SINKS:
        raise CatchpitError(
            tr(
                "The DEM has {count:,} pits, and the limit is {limit:,}. Clip the DEM, or "
                "first fill its smallest depressions tile by tile."
            ).format(count=counts.sum(), limit=MAX_SINKS)
        )
    before = (np.cumsum(counts) - counts).astype(np.int32)
    crossings = joined(list(parts))
    own = np.stack(seam_ends) - np.int32(2 * columns)
    own += before[:, None] * (own > 0)
    labels = own.ravel()[follow(crossings.onward)].reshape(own.shape)
    label_tables = [LabelTable(*each) for each in zip(labels, before.tolist(), counts.tolist())]
    return Traced(strips, ends, label_tables, np.concatenate(sinks), crossings)


def _trace_strip(
    strip: Strip, directions: Grid, outlets_too: bool, ends: Grid
) -> tuple[Array, Array, Crossings]:
    codes = directions[strip.rows]
    traced = trace(codes, (codes == PIT) | (codes == OUTLET) if outlets_too else None, strip.start)
    with write_strip(ends, strip) as block:
        block[:] = traced.ends
    sinks = traced.sinks + strip.start * codes.shape[1]
    seam_ends = seam_rows(traced.ends)
    return sinks, seam_ends, crossings_of(strip, codes, seam_ends)


def label_basins(directions: Grid, work: Work) -> Grid:
    """Each cell's basin: every outlet and every pit has its own. NoData is 0."""
    with work.step("basins", 0.7):
        traced = trace_to_sinks(directions, work, outlets_too=True)
    return _label(traced, work)


def label_catchments(directions: Grid, work: Work) -> Grid:
    """The pit that each cell drains to. An outlet and NoData are 0."""
    return _label(trace_to_sinks(directions, work), work)


def _label(traced: Traced, work: Work) -> Grid:
    labels = work.reuse_grid(traced.ends)
    work.map(_label_strip, traced.strips, traced.ends, labels, each=traced.label_tables)
    return labels


def _label_strip(strip: Strip, ends: Grid, labels: Grid, table: LabelTable) -> None:
    with write_strip(labels, strip) as block:
        table.apply(ends[strip.rows], block)


def values_at(grid: Grid, cells: Cells, work: Work) -> Array:
    """The grid's values in these cells, read strip by strip."""
    if isinstance(grid, np.ndarray):
        return np.asarray(grid.take(cells))
    strips = work.strips(grid.shape)
    distinct, places = np.unique(cells, return_inverse=True)
    firsts = [strip.start * grid.shape[1] for strip in strips[1:]]
    each = np.split(distinct, np.searchsorted(distinct, firsts))
    return np.asarray(np.concatenate(work.map(_take, strips, grid, each=each))[places])


def _take(strip: Strip, grid: Grid, cells: Cells) -> Array:
    return np.asarray(grid[strip.rows].ravel()[cells - strip.start * grid.shape[1]])


def lookup(keys: Array, *, table: Array) -> Array:
    """`table[keys]`, without NumPy's copy of the keys at 64 bits."""
    values = np.empty(keys.shape, table.dtype)
    _look_up(table, keys.ravel(), values.ravel())
    return values


@kernel
def _look_up(table: Array, keys: Array, values: Array) -> None:
    for index in range(unsigned(keys.size)):
        values[index] = table[unsigned(keys[index])]

"""The basin graph: leaves, their catchments, and the passes that join them to the outlets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Cells, Heights
from ..drainage.basins import LabelTable, Traced, lookup, trace_to_sinks
from ..drainage.d8 import point_downhill
from ..drainage.flats import Flats
from ..drainage.flow_paths import Crossings
from ..runtime import Grid, Strip, Work, with_halo, write_strip
from ..runtime.jit import inlined, kernel, unsigned
from ..structures.radix_sort import radix_argsort
from ..structures.union_find import find_root
from ..terrain import Terrain
from ..terrain.neighbours import offsets
from ..terrain.padding import padded_index
from ..translation import tr
from .passes import Passes, find_passes, lower_neighbours

# Serial loops over passes and depressions stop this often, for progress and cancel.
BATCH = 1 << 19
BYTES_PER_PIT = 150


class Graph(NamedTuple):
    """leaves: the leaf that each cell drains to, 0 for an outlet or NoData.
    pit_cells, pit_heights: indexed by leaf, with a blank for 0.
    passes: one for each leaf, in rising order. They span the leaves and the outlet.
    strips, crossings: how the paths of `directions` go on from one of these strips to another.
    """

    directions: Grid
    leaves: Grid
    pit_cells: Cells
    pit_heights: Heights
    passes: Passes
    strips: list[Strip]
    crossings: Crossings

    def cells_beyond(self, passes: Array) -> Cells:
        """For indices of passes between a leaf and the outlets: the cell outside the leaf."""
        across = offsets(self.directions.shape[1])[self.passes.code[passes]]
        return np.asarray(self.passes.cell[passes] + across * (self.passes.high_label[passes] > 0))


def build_graph(
    terrain: Terrain, routing: int | str, work: Work, flats: Flats = Flats.FEWEST_STEPS
) -> Graph:
    with work.step("downhill", 0.4):
        directions = point_downhill(terrain, routing, work, flats=flats)
    with work.step("labels", 0.25):
        traced = trace_to_sinks(directions, work)
    work.require_memory(
        BYTES_PER_PIT * traced.sinks.size,
        tr("The hierarchy of {count:,} pits").format(count=traced.sinks.size),
    )
    with work.step("passes", 0.2):
        leaves, candidates, pit_heights = _label_and_find_passes(terrain, traced, work)
    with work.step("spanning tree", 0.15):
        passes = _spanning_passes(candidates, traced.sinks.size, work)
    pits = _pit_table(traced.sinks, pit_heights, work)
    return Graph(directions, leaves, *pits, passes, traced.strips, traced.crossings)


def _label_and_find_passes(
    terrain: Terrain, traced: Traced, work: Work
) -> tuple[Grid, list[list[Array]], list[Heights]]:
    """The leaves; and strip by strip, the columns of `Passes` and the pits' heights."""
    leaves = work.reuse_grid(traced.ends)
    firsts = [table.sinks_before for table in traced.label_tables[1:]]
    each = zip(traced.with_neighbours(), np.split(traced.sinks, firsts))
    shared = terrain.heights, traced.ends, leaves
    columns: list[list[Array]] = [[] for _ in Passes._fields]
    pit_heights = [np.full(1, np.nan, terrain.heights.dtype)]
    for passes, heights in work.map(_scan_strip, traced.strips, *shared, each=each, lazy=True):
        pit_heights.append(heights)
        for column, part in zip(columns, passes):
            column.append(part)
    return leaves, columns, pit_heights


def _pit_table(cells: Cells, heights: list[Heights], work: Work) -> tuple[Cells, Heights]:
    pit_cells = work.move_to_disk(np.concatenate([[-1], cells]))
    return pit_cells, work.move_to_disk(np.concatenate(heights))


def _scan_strip(
    strip: Strip,
    heights: Grid,
    ends: Grid,
    leaves: Grid,
    own: tuple[tuple[LabelTable, Array | None, Array | None], Array],
) -> tuple[Passes, Array]:
    """Label the strip, and return its passes and the heights of its pits."""
    (table, above, below), pits = own
    block = with_halo(heights, strip, np.nan)
    labels = np.empty(block.shape, np.int32)
    labels[:, 0] = labels[:, -1] = 0
    labels[0, 1:-1] = 0 if above is None else above
    labels[-1, 1:-1] = 0 if below is None else below
    with write_strip(leaves, strip) as inner:
        table.apply(ends[strip.rows], inner)
        labels[1:-1, 1:-1] = inner
    pit_heights = block.take(padded_index(pits - strip.start * heights.shape[1], heights.shape[1]))
    passes = find_passes(block, lower_neighbours(block), labels, strip.start)
    return _needed(passes, table), pit_heights


def _needed(passes: Passes, table: LabelTable) -> Passes:
    """In rising order, and without those that close a cycle among the strip's own leaves.

    That is over half of them, found here on any thread and within the cache.
    """
    order = radix_argsort(passes.height)
    sets = np.arange(table.sinks + 1, dtype=np.int32)
    count = _accept(order, passes.high_label, passes.low_label, table.sinks_before, sets)
    return Passes(*(lookup(order[:count], table=column) for column in passes))


def _spanning_passes(columns: list[list[Array]], leaf_count: int, work: Work) -> Passes:
    """The minimum spanning tree. `columns` is emptied on the way, as it is the peak of memory."""
    height = np.concatenate(columns.pop(0))
    order = radix_argsort(height, work.check)
    work.page_out()
    high, low = np.concatenate(columns.pop(0)), np.concatenate(columns.pop(0))
    sets = np.arange(leaf_count + 1, dtype=np.int32)
    count = 0
    for first in range(0, order.size, BATCH):
        work.report(first / order.size)
        batch = order[first : first + BATCH]
        accepted = _accept(batch, high, low, 0, sets)
        order[count : count + accepted] = batch[:accepted]
        count += accepted
    columns[:0] = [height], [high], [low]
    del height, high, low, sets

    def chosen(parts: list[Array]) -> Array:
        column = parts[0] if len(parts) == 1 else np.concatenate(parts)
        parts.clear()
        return lookup(order[:count], table=column)

    if work.on_disk:
        return Passes(*(work.move_to_disk(chosen(parts)) for parts in columns))
    return Passes(*work.map_local(chosen, columns))


def _accept(order: Array, high: Array, low: Array, before: int, sets: Array) -> int:
    """Move the passes that join two sets to the front of `order`, and count them.

    `sets` has the outlets, and the leaves that follow `before`. A pass to any other leaf is kept.
    """
    # Looked up while joining, each pass would wait for memory after a mispredicted branch.
    return _join(order, lookup(order, table=high), lookup(order, table=low), before, sets)


@kernel
def _join(order: Array, high: Array, low: Array, before: int, sets: Array) -> int:
    count = 0
    for place in range(unsigned(order.size)):
        one, two = high[place], low[place]
        order[unsigned(count)] = order[place]
        if _is_among(one, before, sets.size) & _is_among(two, before, sets.size):
            one, two = find_root(sets, max(one - before, 0)), find_root(sets, max(two - before, 0))
            sets[unsigned(max(one, two))] = min(one, two)
        count += one != two
    return count


@inlined
def _is_among(leaf: int, before: int, size: int) -> bool:
    return (leaf == 0) | ((before < leaf) & (leaf < before + size))

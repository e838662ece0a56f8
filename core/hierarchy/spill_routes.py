"""Directions that lead through every depression: down to its pit, and up over its pass.

The spanning passes are oriented towards the outlets. In each leaf, the path from its pass down to
its pit is then turned around (Barnes et al. 2020, section 6.2).
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Cells, Directions, Ids, zeros
from ..drainage.flow_paths import Crossings, seam_cells
from ..runtime import Grid, Strip, Work, write_strip
from ..runtime.jit import kernel, unsigned
from ..terrain.neighbours import COLUMN_STEP, PIT, ROW_STEP, offsets
from .basin_graph import Graph
from .passes import Passes


def route_through_passes(graph: Graph, work: Work) -> Grid:
    """Direction codes with no pit: every path ends at an outlet."""
    strips, columns = graph.strips, graph.directions.shape[1]
    each = work.map_local(lambda passes: _exits_by_strip(passes, strips, columns), [graph.passes])[
        0
    ]
    begun = work.grid(graph.directions.shape, np.uint8)
    with work.step("turn paths", 0.5):
        parts = work.map(_turn_strip, strips, graph.directions, begun, each=each)

    # The paths that left their strip go on from seam to seam. No two share a cell.
    turned = np.full(graph.crossings.onward.size, PIT, np.uint8)
    nodes, steps = (np.concatenate(column) for column in zip(*parts))
    _mark_arrivals(nodes, steps, graph.crossings, turned)
    arrivals = turned.reshape(len(strips), -1)
    each_arrival = (_arrivals(strip, columns, arrivals[strip.number]) for strip in strips)
    routes = work.reuse_grid(begun)
    with work.step("turn paths", 0.3):
        work.map(_turn_strip, strips, begun, routes, each=each_arrival)
    return routes


def _exits_by_strip(passes: Passes, strips: list[Strip], columns: int) -> list[tuple[Array, Array]]:
    """For each leaf, its own cell of the pass that it drains over, and the direction across."""
    size = passes.height.size + 1
    counts, onward = zeros((2, size), np.int32)
    _orient(passes.high_label, passes.low_label, counts, onward, np.empty(size + 1, np.int32))
    cells, codes = np.empty(size, np.int64), np.empty(size, np.uint8)
    _list_exits(passes, onward, offsets(columns), cells, codes)
    owners = cells[1:] // (strips[0].stop * columns)
    order = np.argsort(owners.astype(np.min_scalar_type(len(strips))), kind="stable")
    bounds = np.searchsorted(owners, np.arange(1, len(strips)), sorter=order)
    return list(zip(*(np.split(column[1:].take(order), bounds) for column in (cells, codes))))


@kernel
def _orient(high: Ids, low: Ids, counts: Array, onward: Ids, queue: Ids) -> None:
    """Peel the spanning tree towards 0. A leaf with one pass left drains over that one.

    `onward` holds the XOR of a leaf's neighbours. When one is left, it is that one.
    """
    for index in range(high.size):
        one, two = high[index], low[index]
        counts[unsigned(one)] += 1
        counts[unsigned(two)] += 1
        onward[unsigned(one)] ^= two
        onward[unsigned(two)] ^= one
    counts[0] = done = size = 0
    for leaf in range(counts.size):
        queue[unsigned(size)] = leaf
        size += counts[leaf] == 1
    while done < size:
        leaf = queue[unsigned(done)]
        other = unsigned(onward[unsigned(leaf)])
        counts[other] -= 1
        onward[other] ^= leaf
        queue[unsigned(size)] = other
        done, size = done + 1, size + (counts[other] == 1)


@kernel
def _list_exits(passes: Passes, onward: Ids, steps: Array, cells: Cells, codes: Directions) -> None:
    for index in range(passes.cell.size):
        high, low, code = passes.high_label[index], passes.low_label[index], passes.code[index]
        # The outlets have no neighbour left, and so never match.
        upwards = np.int64(onward[unsigned(high)] != low)
        leaf = unsigned(high + (low - high) * upwards)
        cells[leaf], codes[leaf] = passes.cell[index] + steps[code] * upwards, code ^ 4 * upwards


def _turn_strip(
    strip: Strip, source: Grid, target: Grid, starts: tuple[Array, Array]
) -> tuple[Array, Array]:
    """Turn the paths from `starts`. Returns the seam cells that they go on to, and the steps."""
    columns = source.shape[1]
    cells, codes = starts[0] - strip.start * columns, starts[1].copy()
    with write_strip(target, strip) as block:
        block[:] = source[strip.rows]
        _turn(block.ravel(), offsets(columns), cells, codes)
    left = np.flatnonzero(codes < PIT)
    cells, codes = cells[left], codes[left]
    beyond = np.where(ROW_STEP[codes] < 0, -columns, 2 * columns) + COLUMN_STEP[codes]
    return 2 * columns * strip.number + beyond + cells % columns, codes


@kernel
def _turn(directions: Directions, steps: Array, cells: Cells, codes: Directions) -> None:
    """Give each cell its code, and point the path below it back up, as far as the strip goes.

    `cells` and `codes` become the last cell that was turned, and the direction that it had.
    """
    for index in range(cells.size):
        cell, code = cells[index], codes[index]
        while True:
            former = directions[unsigned(cell)]
            directions[unsigned(cell)] = code
            if former >= PIT or not 0 <= cell + steps[former] < directions.size:
                break
            cell, code = cell + steps[former], np.uint8(former ^ 4)
        cells[index], codes[index] = cell, former


@kernel
def _mark_arrivals(nodes: Array, steps: Array, crossings: Crossings, turned: Array) -> None:
    for index in range(nodes.size):
        node = nodes[index]
        turned[node] = steps[index] ^ 4
        while crossings.onward[node] != node:
            turned[crossings.onward[node]] = crossings.arrival[node] ^ 4
            node = crossings.onward[node]


def _arrivals(strip: Strip, columns: int, turned: Array) -> tuple[Array, Array]:
    numbers = np.flatnonzero(turned < PIT)
    return seam_cells(strip, columns, numbers) + strip.start * columns, turned[numbers]

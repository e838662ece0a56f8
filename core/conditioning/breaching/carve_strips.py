"""`carve` without limits, strip by strip: in two rounds, with the seams solved in between.

A cell ends at the least of its own height and of every height upstream, less a step for each cell
on the way. So a strip need only tell how many steps each path from its seams takes to leave it.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array, Directions, Heights
from ...drainage.flow_paths import Crossings, crossings_of, joined, seam_rows
from ...drainage.strip_order import kept_inside, order_strip
from ...hierarchy.basin_graph import build_graph
from ...hierarchy.spill_routes import route_through_passes
from ...runtime import Grid, Strip, StripStore, Work, update_strip, write_strip
from ...runtime.jit import kernel, unsigned
from ...structures.float_steps import MIN_STEP, narrowed, take_steps_down
from ...terrain import Terrain
from ...terrain.neighbours import PIT, offsets
from .carve import lower_receivers

# From this size on, every height of either type is a multiple of the smallest step.
_SMALL = 2.0**-40


def carve_strips(terrain: Terrain, routing: int, work: Work) -> tuple[Grid, Grid] | None:
    """The carved heights and the directions of their channels, as `carve` gives them.

    None if heights near 0 are finer than a step, as the order of the cells would then matter.
    """
    strips = work.strips(terrain.shape)
    with work.step("check", 0.03):
        ground = narrowed(terrain.heights, work)
        if any(work.map(_is_finer_than_a_step, strips, ground)):
            return None
    with work.step("graph", 0.45):
        graph = build_graph(terrain, routing, work)
    with work.step("routes", 0.1):
        routes = route_through_passes(graph, work)
    del graph
    carved, tails = work.grid(ground.shape, ground.dtype), work.strip_store()
    with work.step("carve", 0.35):
        levels, lengths, parts = zip(*work.map(_carve_alone, strips, ground, routes, carved, tails))
    with work.step("seams", 0.07):
        seams, onward = np.concatenate(levels), joined(list(parts)).onward
        level, waiting = np.empty(1, seams.dtype), np.zeros(seams.size, np.int32)
        bits = level.view(f"i{level.itemsize}")
        _lower_seams(onward, np.concatenate(lengths), waiting, level, bits, seams)
        work.map(_carve_tail, strips, routes, carved, tails, each=seams.reshape(len(strips), -1))
    return carved, routes


def _is_finer_than_a_step(strip: Strip, ground: Grid) -> bool:
    heights = ground[strip.rows]
    if np.fmin.reduce(heights, None) >= _SMALL:
        return False
    return bool(np.fmod(heights[np.abs(heights) < _SMALL], MIN_STEP).any())


def _carve_alone(
    strip: Strip, ground: Grid, routes: Grid, carved: Grid, tails: StripStore
) -> tuple[Heights, Array, Crossings]:
    """By seam cell: its height, and the steps to the first cell of another strip on its path."""
    codes = routes[strip.rows]
    order, steps = order_strip(strip, codes), offsets(codes.shape[1])
    with write_strip(carved, strip) as heights:
        heights[:] = ground[strip.rows]
        for cells in (order.head, order.tail):
            lower_receivers(cells, order.codes, steps, heights.ravel())
    tails[strip.number] = order.tail.copy()
    lengths = np.empty(codes.shape, np.int32)
    _count_steps(order.tail, order.codes, steps, lengths.ravel())
    return seam_rows(heights), seam_rows(lengths), crossings_of(strip, codes, seam_rows(order.ends))


@kernel
def _count_steps(order: Array, codes: Directions, steps: Array, lengths: Array) -> None:
    for index in range(order.size - 1, -1, -1):
        cell = order[index]
        code = codes[unsigned(cell)]
        lengths[unsigned(cell)] = lengths[unsigned(cell + steps[code])] + 1 if code < PIT else 1


@kernel
def _lower_seams(
    onward: Array, lengths: Array, waiting: Array, level: Heights, bits: Array, seams: Heights
) -> None:
    """Lower each seam cell's next, in flow order. `bits` is `level` seen as an integer."""
    for node in range(onward.size):
        waiting[unsigned(onward[node])] += onward[node] != node
    for start in range(onward.size):
        node = start
        while waiting[node] == 0 and onward[node] != node:
            waiting[node] = -1
            level[0] = seams[node]
            take_steps_down(level, bits, lengths[node])
            node = onward[node]
            if level[0] < seams[node]:
                seams[node] = level[0]
            waiting[node] -= 1


def _carve_tail(
    strip: Strip, routes: Grid, carved: Grid, tails: StripStore, seams: Heights
) -> None:
    codes = routes[strip.rows]
    with update_strip(carved, strip) as block:
        for row, levels in zip((block[0], block[-1]), seams.reshape(2, -1)):
            np.copyto(row, levels, where=levels < row)
        steps = offsets(codes.shape[1])
        lower_receivers(tails[strip.number], kept_inside(codes), steps, block.ravel())

"""Breaching along the flow paths through the spill points (Barnes et al. 2020, section 6.2).

One pass in flow order lowers each cell to just below the lowest that drains into it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, Directions, Heights, Mask
from ...drainage.flow_order import flow_order
from ...hierarchy.basin_graph import build_graph
from ...hierarchy.spill_routes import route_through_passes
from ...runtime import STOP, Work, read_all
from ...runtime.jit import inlined, kernel, uncounted, unsigned
from ...structures.float_steps import float32_if_exact, step_down, step_up
from ...terrain import Terrain
from ...terrain.neighbours import PIT, ROW_STEP, offsets
from .limits import Limits

_UNLESS = np.array([np.inf, 0], np.float32)


class _Grids(NamedTuple):
    """Flattened rasters, but `distances`, which is by row and direction code.

    downhill, routes: the directions before and after the paths to the pits were turned.
    clearance: the lowest that a cell can be without a cut below it getting too deep.
    in_channel: whether a cell was lowered by a channel that is known to be within the limits.
    """

    ground: Heights
    downhill: Directions
    routes: Directions
    steps: Array
    distances: Array
    clearance: Heights
    in_channel: Mask


def carve(terrain: Terrain, routing: int, limits: Limits, work: Work) -> tuple[Array, Array]:
    """The carved heights and the directions of their channels. No cell is raised."""
    ground = float32_if_exact(terrain.arrays()[0])
    downhill, routes = _find_routes(terrain, routing, work)
    steps = offsets(terrain.shape[1])
    with work.step("carve", 0.35):
        order = flow_order(routes, work)
        carved = np.empty_like(ground)
        work.map_local(
            lambda strip: np.copyto(carved[strip.rows], ground[strip.rows]), order.strips
        )
        if not limits.any_set:
            order.downstream(lower_receivers, routes.ravel(), steps, carved.ravel(), work=work)
            return carved, routes
        clearance = np.full(ground.size, -np.inf, ground.dtype)
        distances = terrain.geometry.distances()
        rasters = ground.ravel(), downhill, routes.ravel()
        grids = _Grids(*rasters, steps, distances, clearance, np.zeros(ground.size, bool))
        depth, length, floors = limits.depth, limits.length, limits.floors_as(ground.dtype).ravel()
        if depth < np.inf or floors.size:
            order.upstream(_find_clearance, grids, depth, floors, work=work)
        order.downstream(
            _carve_within, grids, depth, length, carved.ravel(), work.progress_flags, work=work
        )
    return carved, routes


def _find_routes(terrain: Terrain, routing: int, work: Work) -> tuple[Directions, Directions]:
    """The downhill directions, flattened, and those that lead on over the passes."""
    with work.step("graph", 0.55):
        graph = build_graph(terrain, routing, work)
    with work.step("routes", 0.1):
        return read_all(graph.directions).ravel(), read_all(route_through_passes(graph, work))


@kernel
def lower_receivers(order: Array, routes: Directions, steps: Array, heights: Heights) -> None:
    for cell in order:
        code = routes[unsigned(cell)]
        receiver = unsigned(cell + steps[code])
        height, below = heights[unsigned(cell)], heights[receiver]
        # Chosen by index, as a branch here would be mispredicted.
        cut = step_down(height) + _UNLESS[unsigned((below >= height) & (code < PIT))]
        heights[receiver] = cut if cut < below else below


@kernel
def _find_clearance(order: Array, grids: _Grids, max_depth: float, floors: Heights) -> None:
    for index in range(order.size - 1, -1, -1):
        cell = order[index]
        code = grids.routes[unsigned(cell)]
        if code < PIT:
            receiver = unsigned(cell + grids.steps[code])
            deepest = np.float64(grids.ground[receiver]) - max_depth
            if floors.size:
                deepest = max(deepest, np.float64(floors[receiver]))
            rounded = grids.ground.dtype.type(deepest)
            rounded = step_up(rounded) if rounded < deepest else rounded
            lowest = min(grids.ground[receiver], max(rounded, grids.clearance[receiver]))
            grids.clearance[unsigned(cell)] = step_up(lowest)


@inlined
def _is_short(start: int, height: Any, grids: _Grids, max_length: float) -> bool:
    """Whether the channel from `start` ends within the length, measured to its last cut cell."""
    cell, row, length = np.int64(start), start // grids.steps[2], 0.0
    while length <= max_length:
        code = grids.routes[unsigned(cell)]
        cell += grids.steps[code]
        if code >= PIT or grids.ground[unsigned(cell)] < height:
            return True
        length += grids.distances[row, code]
        row += ROW_STEP[code]
        height = step_down(height)
    return False


@uncounted
def _carve_within(
    order: Array,
    grids: _Grids,
    max_depth: float,
    max_length: float,
    heights: Heights,
    progress_flags: Array,
) -> None:
    """A channel starts only in a pit, and only if all of it is within the limits.

    Grading a flat by the smallest steps is no channel, and may be of any length.
    """
    for cell in order:
        here = unsigned(cell)
        code, height = grids.routes[here], heights[here]
        receiver = unsigned(cell + grids.steps[code])
        if code >= PIT or heights[receiver] < height:
            continue
        is_cut = grids.in_channel[here]
        if not is_cut:
            below = grids.ground[unsigned(cell + grids.steps[grids.downhill[here]])]
            if below < height and height == grids.ground[here]:
                continue  # the side of a pit that stays
            is_cut = grids.ground[receiver] > grids.ground[here]
            if not is_cut:
                if np.float64(grids.ground[receiver]) - step_down(height) > max_depth:
                    continue
            else:
                fits = height >= grids.clearance[here] and not progress_flags[STOP]
                if fits and max_length < np.inf:
                    fits = _is_short(cell, height, grids, max_length)
                if not fits:
                    continue
        heights[receiver], grids.in_channel[receiver] = step_down(height), is_cut

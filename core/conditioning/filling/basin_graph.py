"""The flat fill from a basin graph that each strip contracts to its seams.

A fill needs no particular labels: any lower neighbour will do, and ties may point to the earlier
cell. Each strip also takes the last row of the one above. Both let that row drain only along
itself, so they agree on its pits, the *seam pits*. Every other pit rises to the level at which it
meets a seam pit or an outlet, or to that one's own level. Only the seam pits are solved together.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, Heights, Ids
from ...drainage.basins import lookup
from ...drainage.flow_paths import trace
from ...hierarchy.passes import find_passes, lower_neighbours
from ...runtime import Grid, Strip, StripStore, Work, with_halo, write_strip
from ...runtime.jit import kernel, unsigned
from ...terrain import LAND, Terrain
from ...terrain.neighbours import EAST, VOID, WEST, first_of
from ...terrain.padding import padded
from .contraction import contract

# Paths that keep to one sense of the rows are traced in the fewest sweeps.
_RISING_PREFERENCE = np.array([6, 7, 5, 2, 1, 3, 4, 0], np.int64)


class _Contracted(NamedTuple):
    """A strip's graph over 0 for the outlets, then its upper and its lower seam pits.

    Each of those has one pass: to `joins`, at `level`. That is infinite if there is none.
    """

    upper_pits: int
    joins: Array
    level: Array


class _Store(NamedTuple):
    """Between the two passes: each cell's label, and each label's level and seam pit."""

    labels: StripStore
    levels: StripStore
    anchors: StripStore


def fill_flat(terrain: Terrain, dtype: Any, work: Work) -> Grid:
    strips = work.strips(terrain.shape)
    filled = work.grid(terrain.shape, dtype)
    store = _Store(work.strip_store(), work.strip_store(), work.strip_store())
    with work.step("basin graph", 0.75):
        parts = work.map(_contract_strip, strips, terrain.heights, terrain.roles, store, filled)
    with work.step("seams", 0.05):
        seam_levels = _solve_seams(parts)
    with work.step("raise", 0.2):
        work.map(_raise_strip, strips, terrain.heights, store, filled, each=seam_levels)
    return filled


def _contract_strip(
    strip: Strip, heights: Grid, roles: Grid, store: _Store, filled: Grid
) -> _Contracted:
    shared = Strip(strip.number, max(strip.start - 1, 0), strip.stop)
    block = with_halo(heights, shared, np.nan)
    block[0] = block[-1] = np.nan
    lower = lower_neighbours(block)
    has_upper, has_lower = strip.start > 0, strip.stop < heights.shape[0]
    ways = lower.copy()
    ways[[0] * has_upper + [-1] * has_lower] &= 1 << EAST | 1 << WEST
    _choose_ways(roles[shared.rows].ravel(), ways.ravel())
    ways = padded(ways, VOID).reshape(block.shape)

    # The labels are `outlets`, and from there on the pits in row order.
    labels, sinks = trace(ways)
    outlets, pits, stride = 2 * ways.shape[1], sinks.size, ways.shape[1]
    own = _room_for_labels(filled, strip, outlets + pits)
    own[:] = labels[1 + has_upper : -1, 1:-1]
    store.labels[strip.number] = own
    passes = find_passes(block, lower, labels, 0, to_lowest=False)

    # The graph numbers the seam pits first, so the lower ones move ahead of the inner ones.
    upper = int(np.searchsorted(sinks, 2 * stride)) if has_upper else 0
    inner_end = int(np.searchsorted(sinks, ways.size - 2 * stride)) if has_lower else pits
    kept = 1 + upper + pits - inner_end
    node_of = np.r_[np.zeros(outlets, int), : upper + 1, kept : pits + 1, upper + 1 : kept]
    node_of = node_of.astype(np.int32)
    ends = lookup(passes.high_label, table=node_of), lookup(passes.low_label, table=node_of)
    joins, level = contract(passes.height, *ends, pits + 1, kept)
    contracted = _Contracted(upper, joins[:kept].copy(), level[:kept].copy())
    joins[:kept], level[:kept] = np.arange(kept), -np.inf
    store.anchors[strip.number] = joins.take(node_of)
    store.levels[strip.number] = level.take(node_of)
    return contracted


def _room_for_labels(filled: Grid, strip: Strip, highest: int) -> Array:
    """If it can, a label waits where its cell's height will be. That spares clearing a raster."""
    size = filled.dtype.itemsize
    if isinstance(filled, np.ndarray) and size in (2, 4) and highest < 256**size:
        return np.asarray(filled[strip.rows].view(f"u{size}"))
    return np.empty((strip.stop - strip.start, filled.shape[1]), np.uint32)


@kernel
def _choose_ways(roles: Array, ways: Array) -> None:
    """Replace each cell's bits for lower neighbours by a direction code."""
    for cell in range(unsigned(ways.size)):
        role, way = roles[cell], first_of(ways[cell], _RISING_PREFERENCE)
        ways[cell] = way if role == LAND else role


def _solve_seams(parts: list[_Contracted]) -> list[Array]:
    """For each strip, the level of each node of its contracted graph."""
    # A strip's upper seam pits are the lower ones of the strip above, so numbers run on.
    firsts = np.cumsum([0] + [part.upper_pits for part in parts[:-1]])
    nodes = [
        np.r_[0, first + 1 : first + part.joins.size].astype(np.int32)
        for first, part in zip(firsts, parts)
    ]
    height = np.concatenate([part.level for part in parts])
    one = np.concatenate(nodes)
    two = np.concatenate([own.take(part.joins) for own, part in zip(nodes, parts)])
    real = np.isfinite(height)
    _, level = contract(height[real], one[real], two[real], int(one.max()) + 1, 1)
    level[0] = -np.inf
    return [level.take(own) for own in nodes]


def _raise_strip(
    strip: Strip, heights: Grid, store: _Store, filled: Grid, seam_levels: Array
) -> None:
    levels = np.maximum(store.levels[strip.number], seam_levels.take(store.anchors[strip.number]))
    # Adding 0 turns -0 into 0, so that every method writes the same bits.
    levels += 0
    ground, labels = heights[strip.rows], store.labels[strip.number]
    with write_strip(filled, strip) as block:
        raised = block if block.dtype == ground.dtype else np.empty_like(ground)
        _raise(ground.ravel(), labels.ravel(), levels, raised.ravel())
        if raised is not block:
            block[:] = raised


@kernel
def _raise(heights: Heights, labels: Ids, levels: Array, filled: Array) -> None:
    for cell in range(unsigned(heights.size)):
        level, height = levels[unsigned(labels[cell])], heights[cell]
        filled[cell] = level if level > height else height

"""What each depression holds when it is full (Barnes et al. 2021, equation 3)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..runtime import Grid, Strip, Work
from ..runtime.jit import kernel, unsigned
from ..structures.keyed_sums import AREA, CELLS, VOLUME, RunSums, total_by_key
from ..terrain import Terrain
from .chains import Chains, lay_out_chains, sum_by_holder
from .tree import Tree


class Sizes(NamedTuple):
    """By depression, descendants included; but `layer` is the volume above its children's."""

    cells: Array
    area: Array
    layer: Array


def measure(tree: Tree, terrain: Terrain, leaves: Grid, leaf_count: int, work: Work) -> Sizes:
    sizes = _by_depression(*_sum_own_cells(tree, terrain, leaves, leaf_count, work), work)
    work.page_out()
    _include_children(tree, sizes)
    return sizes


def _sum_own_cells(
    tree: Tree, terrain: Terrain, leaves: Grid, leaf_count: int, work: Work
) -> tuple[Array, Array]:
    """Each depression's slot, and by slot the totals of the cells that it holds."""
    chains = lay_out_chains(tree, leaf_count, terrain.heights.dtype)
    work.page_out()
    strips = work.strips(terrain.shape)
    run_sums = work.map(_sum_strip, strips, terrain.heights, leaves, chains, lazy=True)
    return chains.slot_of, total_by_key(run_sums, strips, terrain.geometry.area, tree.size)


def _by_depression(slot_of: Array, totals: Array, work: Work) -> Sizes:
    """The sizes without descendants. From disk, only one column is in memory at a time."""

    def column(which: int) -> Array:
        values = np.empty(slot_of.size)
        _take_column(totals, which, slot_of, values)
        values[0] = 0
        return values.astype(np.int64) if which == CELLS else values

    if work.on_disk:
        return Sizes(*(work.move_to_disk(column(which)) for which in (CELLS, AREA, VOLUME)))
    return Sizes(*work.map_local(column, (CELLS, AREA, VOLUME)))


def _sum_strip(strip: Strip, heights: Grid, leaves: Grid, chains: Chains) -> RunSums:
    return sum_by_holder(heights[strip.rows], leaves[strip.rows], chains)


@kernel
def _take_column(totals: Array, which: int, slot_of: Array, values: Array) -> None:
    for node in range(unsigned(slot_of.size)):
        values[node] = totals[unsigned(slot_of[node]), unsigned(which)]


@kernel
def _include_children(tree: Tree, sizes: Sizes) -> None:
    for node in range(1, tree.parent.size):
        one, two = unsigned(tree.child_a[node]), unsigned(tree.child_b[node])
        below = sizes.area[one] + sizes.area[two]
        rise = tree.spill[node] - tree.spill[one] if one else 0.0
        sizes.cells[node] += sizes.cells[one] + sizes.cells[two]
        sizes.area[node] += below
        sizes.layer[node] += below * rise

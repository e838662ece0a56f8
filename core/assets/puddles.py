"""The water that floods nothing: small puddles, and those in the stair-steps of raised walls.

On a grid a slanting wall is a staircase, and each step that faces uphill dams a cell or a few. So
does a gap between two houses that is narrower than a cell. Water runs along the real wall, and
through the real gap. On a steep slope such a puddle is deeper than a doorstep, and it may lie high
on the side of a large basin, so neither its volume nor its top-level depression tells it apart.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..hierarchy import Hierarchy
from ..hierarchy.chains import depressions_by_slot, holder_slots, lay_out_chains
from ..hierarchy.filters import large_enough
from ..hierarchy.tree import inherit, lowest_leaves, summed_upwards, tops_of
from ..runtime import DONE, STOP, Grid, Strip, Work
from ..runtime.jit import uncounted
from ..terrain.neighbours import COLUMN_STEP, OUTLET, ROW_STEP
from .contacts import BESIDE, BUILDING, STEP
from .impact import sample

# The search for a way off the bare ground gives up after this many cells, and the water counts.
_MAX_SEARCH = 4096


def small_puddles(hierarchy: Hierarchy, min_volume: float) -> Array:
    """By leaf: whether its top-level depression holds less than `min_volume`."""
    tops = tops_of(hierarchy.tree)[: hierarchy.leaf_count + 1]
    return np.asarray(~large_enough(hierarchy, None, None, min_volume)[tops])


def step_levels(hierarchy: Hierarchy, ground: Grid, marks: Array, roof: float, work: Work) -> Array:
    """By leaf: the level up to which its water is only a stair-step's, or minus infinity.

    That is a depression which covers only cells beside buildings, one of them a step, and which
    they dam: it spills over a `roof`, or would drain off the bare `ground`.
    """
    tree, terrain = hierarchy.tree, hierarchy.terrain
    strips = work.strips(marks.shape)
    if not any((marks[strip.rows] & STEP).any() for strip in strips):
        return np.full(hierarchy.leaf_count + 1, -np.inf)
    wall_cells, steps = _count_walls(hierarchy, ground, marks, work)
    is_puddle = (wall_cells == hierarchy.sizes.cells) & (steps > 0)
    is_puddle[0] = False
    doubtful = np.flatnonzero(is_puddle & (tree.spill < roof))
    pits = hierarchy.graph.pit_cells[lowest_leaves(tree, hierarchy.graph.pit_heights)[doubtful]]
    # Half way up, so that the noise of lidar does not pass for a dam of the ground's own.
    limits = (tree.spill[doubtful] + sample(ground, pits, work)) / 2
    seen = work.allocate(marks.size, bool).reshape(marks.shape)
    grids = work.random_access(ground), work.random_access(terrain.roles), marks, seen
    queue = np.empty((_MAX_SEARCH, 2), np.int64)
    # Strip by strip, or from disk the search would bring in whole rasters at once.
    strip_of = pits // (strips[0].stop * marks.shape[1])
    for number in np.unique(strip_of):
        own = np.flatnonzero(strip_of == number)
        drains = np.zeros(own.size, bool)
        with work.step("drains", 0.5 * own.size / pits.size):
            work.run_kernel(
                _find_drains, pits[own], limits[own], *grids, queue, drains, total=own.size
            )
        is_puddle[doubtful[own]] = drains
    is_highest = is_puddle & (inherit(tree.parent, is_puddle)[tree.parent] == 0)
    return np.asarray(tree.spill[inherit(tree.parent, is_highest)[: hierarchy.leaf_count + 1]])


def _count_walls(hierarchy: Hierarchy, ground: Grid, marks: Array, work: Work) -> list[Array]:
    """By depression: how many cells beside buildings it covers, and how many steps."""
    tree = hierarchy.tree
    chains = lay_out_chains(tree, hierarchy.leaf_count)
    ids = depressions_by_slot(chains)

    def holders(strip: Strip) -> tuple[Array, Array]:
        own = marks[strip.rows]
        walls = np.flatnonzero(own & BESIDE != 0)
        heights, leaves = (grid[strip.rows].take(walls) for grid in (ground, hierarchy.leaves))
        found = ids[holder_slots(heights, leaves, chains)]
        return found[found > 0], found[own.take(walls) & STEP != 0]

    return [
        summed_upwards(tree.parent, np.bincount(np.concatenate(parts), minlength=tree.size))
        for parts in zip(*work.map_local(holders, work.strips(marks.shape)))
    ]


@uncounted
def _find_drains(
    pits: Array,
    limits: Array,
    ground: Array,
    roles: Array,
    marks: Array,
    seen: Array,
    queue: Array,
    drains: Array,
    flags: Array,
) -> None:
    """Whether a way below its limit leads from each pit to an outlet or to lower open ground."""
    rows, columns = ground.shape
    for index in range(pits.size):
        flags[DONE] = index
        if flags[STOP]:
            return
        row, column = divmod(np.int64(pits[index]), columns)
        bottom, taken, queued = ground[row, column], 0, 1
        queue[0, 0], queue[0, 1], seen[row, column] = row, column, True
        while taken < queued <= len(queue) - 8 and not drains[index]:
            for code in range(8):
                row, column = queue[taken, 0] + ROW_STEP[code], queue[taken, 1] + COLUMN_STEP[code]
                if not (0 <= row < rows and 0 <= column < columns) or seen[row, column]:
                    continue
                if ground[row, column] < limits[index]:
                    is_lower = ground[row, column] < bottom and not marks[row, column] & BUILDING
                    drains[index] |= is_lower or roles[row, column] == OUTLET
                    queue[queued, 0], queue[queued, 1], seen[row, column] = row, column, True
                    queued += 1
            taken += 1
        for place in range(queued):
            seen[queue[place, 0], queue[place, 1]] = False

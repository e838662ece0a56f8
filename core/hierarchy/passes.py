"""The passes between catchments.

Cells are ranked by height, then by position. A pass joins a cell to a lower-ranked neighbour with
another label, and passes are ranked by their higher cell, then by their lower one. If a cell's
lower neighbours touch each other, they were joined before it, so only the lowest of each touching
group can matter, and none of a group that holds the cell's own label. That leaves the saddles.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Heights, Ids
from ..runtime.jit import at, centre, inlined, kernel, uncounted, unsigned, width
from ..structures.bit_scan import true_cells
from ..terrain.neighbours import BITS, NO_BITS, WEST, beside, offsets

# For any set of neighbours, as bits: their codes in row order, and then the first again.
_BY_POSITION = (5, 6, 7, 4, 0, 3, 2, 1)
_MEMBERS = np.array(
    [
        (codes + codes[:1] * 8)[:8]
        for codes in ([c for c in _BY_POSITION if bits >> c & 1] or [0] for bits in range(256))
    ],
    np.uint8,
)
# So many members are compared whether there are as many or not, which spares a branch.
_USUAL = 3


class Passes(NamedTuple):
    """For each pass: its height, the labels of its higher and lower cell, the higher cell's index
    in the flattened grid, and the direction from there to the lower."""

    height: Array
    high_label: Ids
    low_label: Ids
    cell: Array
    code: Array


class _Block(NamedTuple):
    """A padded strip, flattened. `first` is the index in the grid of its first inner cell."""

    heights: Heights
    labels: Ids
    steps: Array
    columns: int
    first: int


def join_passes(parts: Sequence[Passes]) -> Passes:
    return Passes(*(np.concatenate(column) for column in zip(*parts)))


def lower_neighbours(heights: Heights) -> Array:
    """For each inner cell of padded heights, a bit for each lower-ranked neighbour."""
    lower = np.empty((heights.shape[0] - 2, heights.shape[1] - 2), np.uint8)
    _compare_heights(heights, lower)
    return lower


@kernel
def _compare_heights(heights: Heights, lower: Array) -> None:
    for row in range(lower.shape[0]):
        for column in range(width(lower)):
            here = heights[centre(row, column)]
            bits = NO_BITS
            for code in range(8):
                there = beside(row, column, code)
                # From west on, the codes point to earlier cells.
                is_lower = heights[there] <= here if code >= WEST else heights[there] < here
                bits += BITS[code] if is_lower else NO_BITS
            lower[at(row, column)] = np.int32(bits)


def find_passes(
    heights: Heights, lower: Array, labels: Ids, first_row: int, to_lowest: bool = True
) -> Passes:
    """A strip's passes, by the position of the higher cell. Heights and labels are padded.

    to_lowest: false if any cell of a group will do, as it does where only levels matter.
    """
    foreign = np.empty_like(lower)
    _compare_labels(labels, foreign)
    _drop_touching(lower.ravel(), foreign.ravel())
    saddles = true_cells(foreign)
    # A ring of eight holds at most four separate groups.
    capacity = 4 * saddles.size
    kinds = heights.dtype, np.int32, np.int32, np.int64, np.uint8
    passes = Passes(*(np.empty(capacity, kind) for kind in kinds))
    columns = lower.shape[1]
    block = _Block(
        heights.ravel(), labels.ravel(), offsets(columns + 2), columns, first_row * columns
    )
    count = _list_passes(block, _without_group(), foreign.ravel(), saddles, to_lowest, passes)
    return Passes(*(column[:count] for column in passes))


@kernel
def _compare_labels(labels: Ids, same: Array) -> None:
    for row in range(same.shape[0]):
        for column in range(width(same)):
            here = labels[centre(row, column)]
            bits = NO_BITS
            for code in range(8):
                there = beside(row, column, code)
                bits += BITS[code] if labels[there] == here else NO_BITS
            same[at(row, column)] = np.int32(bits)


@inlined
def _groups_of(members: int, lower: int) -> int:
    """All of the neighbours `lower` that are connected to `members` around the ring."""
    reached = np.uint8(members & lower)
    # No way around the ring is longer than four steps, as orthogonal neighbours touch too.
    for _ in range(4):
        sides = np.uint8(reached & 0x55)
        beside = np.uint8(reached << 1) | (reached >> 7) | (reached >> 1) | np.uint8(reached << 7)
        across = np.uint8(sides << 2) | (sides >> 6) | (sides >> 2) | np.uint8(sides << 6)
        reached = np.uint8((reached | beside | across) & lower)
    return int(reached)


@kernel
def _drop_touching(lower: Array, neighbours: Array) -> None:
    """Replace the neighbours with the cell's label by the lower ones that touch none of those."""
    for cell in range(unsigned(lower.size)):
        neighbours[cell] = lower[cell] ^ _groups_of(neighbours[cell], lower[cell])


@cache
def _without_group() -> Array:
    """At `8 * neighbours + code`: those neighbours, less the group that `code` is in."""
    table = np.tile(1 << np.arange(8), 256).astype(np.uint8)
    _drop_touching(np.repeat(np.arange(256), 8).astype(np.uint8), table)
    return table


@uncounted
def _list_passes(
    block: _Block, without: Array, foreign: Array, saddles: Array, to_lowest: bool, passes: Passes
) -> int:
    heights, labels, steps, columns, first = block
    count, row_end, padding = 0, columns, columns + 3
    for cell in saddles:
        while cell >= row_end:
            row_end, padding = row_end + columns, padding + 2
        here, left = cell + padding, unsigned(foreign[unsigned(cell)])
        while left:
            best = np.int64(_MEMBERS[left, 0])
            if to_lowest:
                lowest = heights[unsigned(here + steps[unsigned(best)])]
                for rank in range(1, 8):
                    code = np.int64(_MEMBERS[left, rank])
                    if rank >= _USUAL and code == _MEMBERS[left, 0]:
                        break
                    height = heights[unsigned(here + steps[unsigned(code)])]
                    best += (code - best) * (height < lowest)
                    lowest = height if height < lowest else lowest
            place = unsigned(count)
            passes.height[place] = heights[unsigned(here)]
            passes.high_label[place] = labels[unsigned(here)]
            passes.low_label[place] = labels[unsigned(here + steps[unsigned(best)])]
            passes.cell[place], passes.code[place] = first + cell, best
            count += 1
            left = unsigned(without[unsigned(8 * np.int64(left) + best)])
    return count

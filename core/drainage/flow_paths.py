"""Where the path from each cell of a strip ends, and how paths go on over the seams.

A *seam cell* lies in a strip's first or last row. Within a strip it is numbered
`side * columns + column`, with side 0 for the first row. Over the whole grid, each strip's
`2 * columns` numbers follow those of the strip above.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Cells, Directions
from ..errors import CatchpitError
from ..runtime import Strip
from ..runtime.jit import kernel, unsigned
from ..structures.bit_scan import true_cells
from ..terrain.neighbours import COLUMN_STEP, PIT, ROW_STEP
from ..translation import tr

# Each sweep at least halves every path, so a pointer that has not arrived by now never will.
_MAX_SWEEPS = 34


class Trace(NamedTuple):
    """ends: for each cell, where its path ends within the strip.

    That is the number of the seam cell from which it leaves; or `2 * columns` for an end that
    is not a sink; or `2 * columns + n` for the nth of the `sinks`, counted from 1.
    """

    ends: Array
    sinks: Cells


class Crossings(NamedTuple):
    """For each seam cell, the next seam cell of another strip on its path, and the direction of
    the step onto that. A cell whose path ends in its own strip has itself."""

    onward: Array
    arrival: Array


def trace(codes: Directions, is_sink: Array | None = None, first_row: int = 0) -> Trace:
    """Follow every path in a strip. Sinks are the pits unless given. No path leaves sideways."""
    rows, columns = codes.shape
    sinks = true_cells(codes == PIT if is_sink is None else is_sink)
    # The possible ends come first, and point at themselves.
    base = 2 * columns + 1 + sinks.size
    pointers = np.empty(base + codes.size, np.int32)
    pointers[:base] = np.arange(base, dtype=np.int32)
    cells = pointers[base:]
    _point(codes.ravel(), columns, base, cells)
    cells[sinks] = pointers[2 * columns + 1 : base]
    upwards, downwards = leaving(codes)
    cells[upwards] = upwards
    cells[(rows - 1) * columns + downwards] = columns + downwards
    _sweep(pointers, base)
    if _finish(pointers, base, true_cells(cells >= base)):
        return Trace(cells.reshape(rows, columns), sinks)
    raise loop_error(int(cells.max()) - base + first_row * columns, columns)


def leaving(codes: Directions) -> tuple[Array, Array]:
    """The columns at which a step leaves the strip from its first row, and from its last."""
    return np.flatnonzero(ROW_STEP[codes[0]] < 0), np.flatnonzero(ROW_STEP[codes[-1]] > 0)


def loop_error(cell: int, columns: int) -> CatchpitError:
    row, column = divmod(cell, columns)
    return CatchpitError(
        tr(
            "The flow directions run in a loop through row {row}, column {column}. Check "
            "that the encoding is right, or compute the directions again."
        ).format(row=row, column=column)
    )


@kernel
def _point(codes: Directions, columns: int, base: int, cells: Array) -> None:
    """Point each cell at the next, or at the end that is not a sink."""
    end = np.int32(2 * columns)
    zero, one, three, five = np.float32(0), np.float32(1), np.float32(3), np.float32(5)
    for cell in range(unsigned(codes.size)):
        # Comparisons of floats vectorise well. Those of bytes do not, nor a look-up in a table.
        code = np.float32(codes[cell])
        down = one if (code >= one) & (code <= three) else (-one if code >= five else zero)
        # How far the code is around the ring from west.
        turn = abs(code - three - one)
        across = -one if turn <= one else (one if turn >= three else zero)
        step = np.int32(np.int32(np.int32(down) * np.int32(columns)) + np.int32(across))
        onward = np.int32(np.int32(step + np.int32(cell)) + np.int32(base))
        cells[cell] = onward if code < np.float32(PIT) else end


@kernel
def _sweep(pointers: Array, first: int) -> None:
    """Jump the pointers from `first` on, forwards and then backwards.

    One sweep finishes every part of a path that runs against it, with no branch to mispredict.
    Two jumps each way leave few cells waiting, and a third costs more than it saves.
    """
    for index in range(unsigned(first), unsigned(pointers.size)):
        pointers[index] = pointers[np.uint32(pointers[np.uint32(pointers[index])])]
    for place in range(pointers.size - 1, first - 1, -1):
        index = unsigned(place)
        pointers[index] = pointers[np.uint32(pointers[np.uint32(pointers[index])])]


@kernel
def _finish(pointers: Array, first: int, waiting: Cells) -> bool:
    """Sweep the few cells that are `waiting`, to and fro, and say whether all have arrived."""
    count = waiting.size
    for _ in range(_MAX_SWEEPS):
        for place in range(count):
            index = unsigned(first + waiting[place])
            pointers[index] = pointers[unsigned(pointers[index])]
        kept = count
        for place in range(count - 1, -1, -1):
            cell = waiting[place]
            end = pointers[unsigned(pointers[unsigned(first + cell)])]
            pointers[unsigned(first + cell)] = end
            waiting[unsigned(kept - 1)] = cell
            kept -= end >= first
        waiting, count = waiting[kept:count], count - kept
    return not count


def follow(pointers: Array) -> Array:
    """Where each chain of Int32 pointers ends, at one that points to itself. There is no loop."""
    ends = pointers.copy()
    while True:
        _sweep(ends, 0)
        if np.array_equal(ends.take(ends), ends):
            return ends


def seam_rows(block: Array) -> Array:
    """A strip's values at its seam cells."""
    return np.concatenate([block[0], block[-1]])


def crossings_of(strip: Strip, codes: Directions, exits: Array) -> Crossings:
    """exits: the `Trace.ends` of the seam cells."""
    columns = codes.shape[1]
    first = 2 * columns * strip.number
    if first + 4 * columns > np.iinfo(np.int32).max:
        raise CatchpitError(
            tr("The memory budget is too small for this DEM's width. Increase it (MEMORY).")
        )
    stays = exits >= 2 * columns
    arrival = seam_rows(codes)[np.where(stays, 0, exits)]
    # The last row of the strip above, or the first of the one below, is one row of numbers away.
    beyond = exits + ROW_STEP[arrival] * columns + COLUMN_STEP[arrival]
    onward = first + np.where(stays, np.arange(2 * columns), beyond)
    return Crossings(onward.astype(np.int32), arrival)


def joined(parts: list[Crossings]) -> Crossings:
    return Crossings(*(np.concatenate(column) for column in zip(*parts)))


def seam_cells(strip: Strip, columns: int, numbers: Array) -> Array:
    """From the numbers of seam cells within a strip to indices into the flattened strip."""
    last_row = (strip.stop - strip.start - 1) * columns
    return np.where(numbers < columns, numbers, numbers - columns + last_row)


def path_from(cell: int, directions: Directions, steps: Array) -> Cells:
    """The cells from `cell` to its path's end, in flattened `directions` with their `offsets`."""
    cells = np.empty(_list_path(cell, directions, steps, np.empty(0, np.int64)), np.int64)
    _list_path(cell, directions, steps, cells)
    return cells


@kernel
def _list_path(cell: int, directions: Directions, steps: Array, cells: Cells) -> int:
    """Count the cells from `cell` to its path's end, and list those that `cells` has room for."""
    count = 0
    while True:
        if count < cells.size:
            cells[count] = cell
        count += 1
        if directions[cell] >= PIT:
            return count
        cell += steps[directions[cell]]

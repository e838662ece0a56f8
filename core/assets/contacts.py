"""The cells by which each feature is judged: a building's wall cells, or those a line touches."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..runtime import DONE, STOP, Work
from ..runtime.jit import uncounted, unsigned
from ..terrain import Geometry
from ..terrain.rasterize import Runs, rasterize, trace
from ..terrain.shapes import HOLE, POLYGON, Shapes

# The bits of `Contacts.marks`. A cell is BESIDE a building if they share a side or a corner. A STEP
# is a wall cell in an inner corner of a slanting wall's staircase.
BUILDING, BESIDE, STEP = 1, 2, 4
_OWN = 8
# In cells: less than this is rounding.
_TOLERANCE = 1e-6


class Contacts(NamedTuple):
    """Where water can meet each feature, sorted by feature. A cell may be listed several times.

    By contact: its feature (`owner`), its `cell`, and the `length` of wall or line on it.
    By feature: whether it is `on_data`, and so has an answer, and whether it is `partly_off`. One
    that is on the data and has no contact is shut in by buildings.
    max_length: by feature, the most that can be wet, where its contacts' lengths add up to more.
    marks: a grid of the bits above.
    """

    owner: Array
    cell: Array
    length: Array
    on_data: Array
    partly_off: Array
    max_length: Array
    marks: Array

    @property
    def enclosed(self) -> Array:
        return np.asarray(self.on_data & (self.total(np.ones(self.owner.size)) == 0))

    def total(self, values: Array) -> Array:
        """By feature: the sum of its contacts' values."""
        return np.bincount(self.owner, values, self.on_data.size).astype(np.float64)

    def reduce(self, function: Any, values: Array, empty: float) -> Array:
        """By feature: such as the `np.fmax` of its contacts' values. NaN if it is off the data."""
        result = np.where(self.on_data, empty, np.nan)
        starts = np.searchsorted(self.owner, np.arange(result.size + 1))
        listed = np.flatnonzero(np.diff(starts))
        if listed.size:
            result[listed] = function.reduceat(values, starts[listed])
        return result


def find_contacts(
    shapes: Shapes, valid: Array, geometry: Geometry, work: Work, *, under_roofs: bool = True
) -> Contacts:
    """valid: a grid that is true on the data.
    under_roofs: whether lines and points count where they lie in a building.

    A building smaller than a cell is not marked, as its cells would dam far more than it does.
    It is judged by the cells that its outline touches too.
    """
    size, is_ring = valid.shape, shapes.kinds >= POLYGON
    least, most = shapes.bounds()
    overhangs = ((least < -_TOLERANCE) | (most > np.add(size, _TOLERANCE))).any(axis=1)
    marks, valid = work.allocate(valid.size, np.uint8).reshape(size), valid.ravel()

    rings = shapes.select(is_ring)
    is_small = _areas(rings) < 1 - _TOLERANCE
    with work.step("footprints", 0.3):
        runs = rasterize(rings, size)
    with work.step("walls", 0.5):
        sides, has_ground = _sides(runs, is_small, marks, valid, geometry, work)
        outline, scale, slants = _measure_outlines(rings, sides, overhangs, geometry)
        is_built = (sides.cell >= 0) & (marks.ravel()[sides.cell] != 0)
        is_open = (sides.cell >= 0) & ~is_built & valid[sides.cell]
        borders_void = _any(sides.owner, ~is_built & ~is_open, shapes.size)
        # Many DTMs have no data under buildings. Such a hole has ground all around it.
        on_data = has_ground | (_any(sides.owner, is_open, shapes.size) & ~borders_void)
        owner, cell, length = (column[is_open & on_data[sides.owner]] for column in sides)
        del sides, runs
        length *= scale[owner]
        is_wall = ~is_small[owner]
        _mark_walls(cell[is_wall], slants[owner[is_wall]], size[1], marks.ravel())
        on_data &= _any(owner, slice(None), shapes.size) | ~borders_void
    with work.step("lines", 0.2):
        lines = _touched(
            shapes.select(~is_ring | (is_small & on_data)[shapes.owners]), size, geometry
        )
        is_valid = valid[lines.cell]
        on_data |= _any(lines.owner, is_valid, shapes.size)
        partly_off = overhangs | borders_void | _any(lines.owner, ~is_valid, shapes.size)
        if not under_roofs:
            is_valid &= marks.ravel()[lines.cell] & BUILDING == 0
        columns = [np.append(a, b[is_valid]) for a, b in zip((owner, cell, length), lines)]
        if owner.size and is_valid.any():
            order = np.argsort(columns[0], kind="stable")
            columns = [column[order] for column in columns]
    has_lines = _any(shapes.owners, ~is_ring, shapes.size)
    max_length = np.where(is_small & ~has_lines, outline, np.inf)
    owner, cell, length = map(work.move_to_disk, columns)
    return Contacts(owner, cell, length, on_data, partly_off & on_data, max_length, marks)


class _Lengths(NamedTuple):
    owner: Array
    cell: Array
    length: Array


def _any(owner: Array, wanted: Array | slice, count: int) -> Array:
    """By feature: whether it owns an entry that is wanted."""
    found = np.zeros(count, bool)
    found[owner[wanted]] = True
    return found


def _areas(rings: Shapes) -> Array:
    """By feature, in cells."""
    part = rings.parts_of_vertices()
    own = rings.vertices - rings.vertices[rings.starts[:-1]][part]
    crossed = own[:, 0] * own[rings.following(), 1] - own[:, 1] * own[rings.following(), 0]
    areas = np.abs(np.bincount(part, crossed, rings.kinds.size)) / 2
    return np.bincount(rings.owners, np.where(rings.kinds == HOLE, -areas, areas), rings.size)


def _touched(lines: Shapes, size: tuple[int, ...], geometry: Geometry) -> _Lengths:
    pieces = trace(lines, size)
    row = pieces.cell // size[1]
    length = np.hypot(pieces.down * geometry.length[row], pieces.across * geometry.width[row])
    return _Lengths(lines.owners[pieces.part], pieces.cell, length)


def _sides(
    runs: Runs, is_small: Array, marks: Array, valid: Array, geometry: Geometry, work: Work
) -> tuple[_Lengths, Array]:
    """The sides around each footprint's cells, with the cell across each, or -1 off the grid.

    Also marks the buildings, and says by feature whether any of its own cells is valid.
    """
    count = is_small.size
    firsts, has_ground = np.searchsorted(runs.owner, np.arange(count + 1)), np.zeros(count, bool)
    grids = marks.ravel(), valid, geometry.width, geometry.length
    shared = runs, firsts, is_small, *grids, has_ground
    found = 0
    for _ in "count", "list":
        sides = _Lengths(np.empty(found, np.int32), np.empty(found, np.int64), np.empty(found))
        with work.step("sides", 0.3):
            found = work.run_kernel(_list_sides, *shared, sides, total=count)
    return sides, has_ground


@uncounted
def _list_sides(
    runs: Runs,
    firsts: Array,
    is_small: Array,
    marks: Array,
    valid: Array,
    widths: Array,
    lengths: Array,
    has_ground: Array,
    sides: _Lengths,
    flags: Array,
) -> int:
    """Returns the number of sides, and lists those that there is room for."""
    count, columns = 0, marks.size // widths.size
    for owner in range(has_ground.size):
        flags[DONE] = owner
        if flags[STOP]:
            break
        _paint(runs, firsts[owner], firsts[owner + 1], _OWN, marks)
        for run in range(firsts[owner], firsts[owner + 1]):
            row, column = divmod(runs.start[run], columns)
            for cell in range(runs.start[run], runs.stop[run]):
                has_ground[owner] |= valid[unsigned(cell)]
                for across, exists, length in (
                    (cell - columns, row > 0, widths[row]),
                    (cell - 1, column > 0, lengths[row]),
                    (cell + 1, column + 1 < columns, lengths[row]),
                    (cell + columns, row + 1 < widths.size, widths[row]),
                ):
                    if not (exists and marks[unsigned(across)] & _OWN):
                        if count < sides.cell.size:
                            sides.owner[count], sides.length[count] = owner, length
                            sides.cell[count] = across if exists else -1
                        count += 1
                row, column = (row, column + 1) if column + 1 < columns else (row + 1, 0)
        _paint(runs, firsts[owner], firsts[owner + 1], 0 if is_small[owner] else BUILDING, marks)
    return count


@uncounted
def _paint(runs: Runs, first: int, stop: int, value: int, marks: Array) -> None:
    for run in range(first, stop):
        for cell in range(runs.start[run], runs.stop[run]):
            marks[unsigned(cell)] = marks[unsigned(cell)] & BUILDING | value


def _measure_outlines(
    rings: Shapes, sides: _Lengths, overhangs: Array, geometry: Geometry
) -> tuple[Array, Array, Array]:
    """By feature: its outline's length, that for each metre of its cells' sides, and if it slants.

    A staircase is up to 41% longer than the wall that it stands for.
    """
    owner = rings.owners[rings.parts_of_vertices()]
    down, across = np.abs(rings.vertices[rings.following()] - rings.vertices).T
    slants = _any(owner, np.minimum(down, across) > _TOLERANCE, rings.size)
    row = np.clip(rings.vertices[:, 0], 0, geometry.width.size - 1).astype(np.int64)
    down, across = down * geometry.length[row], across * geometry.width[row]
    true = np.bincount(owner, np.hypot(down, across), rings.size)
    # The sides of a footprint that leaves the grid are known only in part.
    whole = np.bincount(owner, down + across, rings.size)
    stepped = np.where(overhangs, whole, np.bincount(sides.owner, sides.length, rings.size))
    return true, true / np.where(stepped > 0, stepped, 1), slants


@uncounted
def _mark_walls(cells: Array, slants: Array, columns: int, marks: Array) -> None:
    for index in range(cells.size):
        cell = cells[index]
        column = cell % columns
        west, east = cell - (column > 0), cell + (column + 1 < columns)
        north = cell - columns if cell >= columns else cell
        south = cell + columns if cell + columns < marks.size else cell
        marks[cell] |= BESIDE
        if (marks[north] | marks[south]) & BUILDING:
            for along in west, east:
                marks[along] |= 0 if marks[along] & BUILDING else BESIDE
            if slants[index] and (marks[west] | marks[east]) & BUILDING:
                marks[cell] |= STEP

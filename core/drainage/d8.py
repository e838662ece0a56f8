"""Point each cell at a lower neighbour."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np

from ..arrays import Array, Directions, Heights
from ..runtime import Grid, Strip, Work, with_halo, write_strip
from ..runtime.jit import at, centre, inlined, kernel, unsigned, width
from ..terrain import LAND, Terrain, choose
from ..terrain.neighbours import BITS, EAST, NO_BITS, PIT, PREFERENCE, SOUTH, SOUTH_EAST, beside
from .flats import Flats, drain_flats


class Routing(IntEnum):
    STEEPEST = 0
    LOWEST = 1


def point_downhill(
    terrain: Terrain, routing: int | str, work: Work, *, flats: Flats | None = Flats.FEWEST_STEPS
) -> Grid:
    """Each cell's direction code, with flats resolved. Every path ends at a pit or an outlet.

    If `flats` is None, every cell that has no lower neighbour stays a pit.
    """
    with work.step("directions", 0.4):
        directions, ties, has_flats = point_to_lower(terrain, routing, work)
    with work.step("flats", 0.6):
        if flats is None or not has_flats:
            return directions
        return drain_flats(directions, ties, flats, work)


def point_to_lower(terrain: Terrain, routing: int | str, work: Work) -> tuple[Grid, Grid, bool]:
    """Direction codes with each flat cell a pit, their `ties`, and whether there is a flat."""
    strips = work.strips(terrain.shape)
    directions = work.grid(terrain.shape, np.uint8)
    ties = work.grid(terrain.shape, np.uint8)
    each: list[Array | None] = [None] * len(strips)
    if choose(Routing, routing, "routing") == Routing.STEEPEST:
        weights = 1 / terrain.geometry.distances()
        each = [weights[strip.rows] for strip in strips]
    shared = terrain.heights, terrain.roles, directions, ties
    return directions, ties, any(work.map(_point_strip, strips, *shared, each=each))


def _point_strip(
    strip: Strip, heights: Grid, roles: Grid, directions: Grid, ties: Grid, weights: Array | None
) -> bool:
    block = with_halo(heights, strip, np.nan)
    with write_strip(directions, strip) as codes, write_strip(ties, strip) as equal:
        if weights is None:
            _lowest(block, codes, equal)
        elif np.array_equal(weights[:, EAST], weights[:, SOUTH]):
            _steepest_of_squares(block, weights, codes, equal)
        else:
            _steepest(block, weights, codes, equal)
        _keep_to_land(roles[strip.rows].ravel(), codes.ravel(), equal.ravel())
        return bool(equal.max())


@inlined
def _lower_of(one: Any, first: Any, two: Any, second: int) -> tuple[Any, Any]:
    """The lower of two heights with its code, or else the first. `one` is not NaN."""
    return (two if two < one else one), (np.float32(second) if two < one else first)


@kernel
def _lowest(heights: Heights, codes: Directions, ties: Array) -> None:
    """As `_steepest` with equal weights. It needs no arithmetic, and so no Float64."""
    for row in range(codes.shape[0]):
        for column in range(width(codes)):
            lowest = here = heights[centre(row, column)]
            best, equal = np.float32(PIT), NO_BITS
            for rank in range(8):
                code = PREFERENCE[rank]
                other = heights[beside(row, column, code)]
                lowest, best = _lower_of(lowest, best, other, code)
                equal += BITS[code] if other == here else NO_BITS
            codes[at(row, column)] = np.int32(best)
            ties[at(row, column)] = np.int32(equal if best == np.float32(PIT) else NO_BITS)


@kernel
def _steepest(heights: Heights, weights: Array, codes: Directions, ties: Array) -> None:
    """Choose the largest drop times weight, and of equal ones the lowest neighbour.

    A cell with no lower neighbour is a `PIT`, and its `ties` has a bit for each equal neighbour.
    `heights` is padded. No comparison with its NaN holds, which makes them walls.
    """
    for row in range(codes.shape[0]):
        across, diagonal, down = weights[row, EAST], weights[row, SOUTH_EAST], weights[row, SOUTH]
        for column in range(width(codes)):
            # Of neighbours at one distance the lowest is the steepest, so three slopes will do.
            low_x = low_y = low_xy = own = heights[centre(row, column)]
            code_x = code_y = code_xy = np.float32(PIT)
            equal = NO_BITS
            for code in range(8):
                other = heights[beside(row, column, code)]
                if code & 1:
                    low_xy, code_xy = _lower_of(low_xy, code_xy, other, code)
                elif code & 2:
                    low_y, code_y = _lower_of(low_y, code_y, other, code)
                else:
                    low_x, code_x = _lower_of(low_x, code_x, other, code)
                equal += BITS[code] if other == own else NO_BITS
            here = np.float64(own)
            slope_x, slope_y = (here - low_x) * across, (here - low_y) * down
            wins_tie = (low_y < low_x) | ((low_y == low_x) & (code_y < code_x))
            by_y = (slope_y > slope_x) | ((slope_y == slope_x) & wins_tie)
            slope, lowest = slope_y if by_y else slope_x, low_y if by_y else low_x
            best = code_y if by_y else code_x
            slope_xy = (here - low_xy) * diagonal
            by_xy = (slope_xy > slope) | ((slope_xy == slope) & (low_xy < lowest))
            best = code_xy if by_xy else best
            codes[at(row, column)] = np.int32(best)
            ties[at(row, column)] = np.int32(equal if best == np.float32(PIT) else NO_BITS)


@kernel
def _steepest_of_squares(heights: Heights, weights: Array, codes: Directions, ties: Array) -> None:
    """As `_steepest` where cells are square, and two slopes will do."""
    for row in range(codes.shape[0]):
        side, diagonal = weights[row, EAST], weights[row, SOUTH_EAST]
        for column in range(width(codes)):
            low = low_xy = own = heights[centre(row, column)]
            best = code_xy = np.float32(PIT)
            equal = NO_BITS
            for code in range(8):
                other = heights[beside(row, column, code)]
                if code & 1:
                    low_xy, code_xy = _lower_of(low_xy, code_xy, other, code)
                else:
                    low, best = _lower_of(low, best, other, code)
                equal += BITS[code] if other == own else NO_BITS
            here = np.float64(own)
            by_xy = ((here - low_xy) * diagonal >= (here - low) * side) & (low_xy < low)
            best = code_xy if by_xy else best
            codes[at(row, column)] = np.int32(best)
            ties[at(row, column)] = np.int32(equal if best == np.float32(PIT) else NO_BITS)


@kernel
def _keep_to_land(roles: Array, codes: Directions, ties: Array) -> None:
    """Apart from `_steepest`, because LLVM vectorises no loop over so many arrays."""
    for cell in range(unsigned(roles.size)):
        role, code, equal = roles[cell], codes[cell], ties[cell]
        codes[cell] = code if role == LAND else role
        ties[cell] = equal if role == LAND else 0

"""The eight neighbours of a cell, and the direction codes used everywhere inside the core.

Codes 0 to 7 run clockwise from east, so even codes are orthogonal and `code ^ 4` points back.
Row 0 is the northernmost.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..runtime.jit import expanded, inlined, unsigned

EAST, SOUTH_EAST, SOUTH, SOUTH_WEST, WEST, NORTH_WEST, NORTH, NORTH_EAST = range(8)

# A cell that points to no neighbour has one of these codes.
PIT = 8
OUTLET = 9
VOID = 10  # NoData
FLAT = 11  # only until flats are resolved

# A cell's role is `OUTLET`, `VOID` or this.
LAND = 0

# Indexed by any code: those that point nowhere step nowhere.
ROW_STEP = np.array([0, 1, 1, 1, 0, -1, -1, -1, 0, 0, 0, 0], np.int64)
COLUMN_STEP = np.array([1, 1, 0, -1, -1, -1, 0, 1, 0, 0, 0, 0], np.int64)
# Between equally good neighbours, the first of these wins: orthogonal steps are the shorter.
PREFERENCE = np.array([0, 2, 4, 6, 1, 3, 5, 7], np.int64)
# Each code's bit. Kernels add these up as floats: LLVM would pack integers into bytes after every
# comparison, which costs more than all the rest.
BITS = np.float32(2) ** np.arange(8, dtype=np.float32)
NO_BITS = np.float32(0)


def offsets(columns: int) -> Array:
    """How far each code moves in a flattened grid that is `columns` wide."""
    return ROW_STEP * columns + COLUMN_STEP


@inlined
def beside(row: int, column: int, code: int) -> tuple[int, int]:
    """The index of its neighbour in a padded copy."""
    return unsigned(row + 1 + ROW_STEP[code]), unsigned(column + 1 + COLUMN_STEP[code])


@expanded
def first_of(neighbours: Any, preference: Array) -> Any:
    """The first code in `preference` whose bit is set, or `PIT`. All in bytes, for wide vectors."""
    best = np.uint8(PIT)
    for rank in range(8):
        code = preference[7 - rank]
        best = np.uint8(code) if np.uint8(neighbours & (1 << code)) else best
    return best

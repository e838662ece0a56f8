"""What the passes of a time step share: `momentum`, `continuity`, `stability` and `records`.

Depths lie in cells, and velocities on their faces. Sums are bracketed so that a mirrored tile gives
the mirrored bits. That must be kept, and fast math kept out: a last bit can decide a tile's time
step, and so grow into millimetres.
"""

from __future__ import annotations

from typing import Any

from ..arrays import Array
from ..runtime.jit import inlined, uncounted
from ..runtime.jit.lanes import Lanes, load
from .layout import PLANE, SIDE

Real = Any  # Float32

GRAVITY = 9.81
TINY = 1e-20
# Below this depth nothing flows.
DRY = 1e-5


@inlined
def faces(state: Array, planes: int, k: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The velocities or discharges on the west, east, north and south faces of a cell."""
    x, y = planes + k, planes + PLANE + k
    return load(state, x - 1), load(state, x), load(state, y - SIDE), load(state, y)


@uncounted
def strides(axis: int) -> tuple[int, int, int, int, int]:
    """For faces of one direction: the strides along and across it, the offsets of its planes and
    of the other's, and its first slot. The faces north of the first row belong to the tile too."""
    return (SIDE, 1, PLANE, 0, SIDE) if axis else (1, SIDE, 0, PLANE, 2 * SIDE)

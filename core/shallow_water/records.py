"""The maps that are made only on request: peak speed, hazard and time of arrival."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..runtime.jit import inlined, uncounted
from ..runtime.jit.lanes import (
    LANES,
    Lanes,
    if_above,
    larger,
    load,
    smaller,
    spread,
    square_root,
    store,
)
from .layout import ARRIVAL, DEPTH, DISCHARGE, HAZARD, PLANE, SIDE, SPEED, VELOCITY
from .scheme import DRY, Real

ARRIVAL_DEPTH = np.float32(0.1)
# Ground under less water counts as dry: rain leaves a film on every cell.
WET = np.float32(0.01)
NEVER = np.float32(np.inf)


@inlined
def _component(state: Array, face: int, stride: int, per_section: Lanes) -> Lanes:
    """One component of the speed in a cell, from the face ahead of it and the one behind.

    Discharge over depth means nothing in a cell that is just filling or emptying, so the faces'
    own speeds bound it.
    """
    q, u = DISCHARGE + face, VELOCITY + face
    speed = abs(load(state, q - stride) + load(state, q)) * per_section
    return smaller(speed, larger(abs(load(state, u - stride)), abs(load(state, u))))


@uncounted
def record_flow(state: Array, records: Array, tile: Any, seconds: Real) -> None:
    """Raise the peak speeds and hazards, and note where water has arrived at this time."""
    per_width, per_length = np.float32(1) / tile.width, np.float32(1) / tile.length
    for k in range(2 * SIDE, (tile.rows + 2) * SIDE, LANES):
        depth = load(state, DEPTH + k)
        per_depth = 0.5 / larger(depth, DRY)
        eastwards = _component(state, k, 1, per_length * per_depth)
        southwards = _component(state, PLANE + k, SIDE, per_width * per_depth)
        speed = square_root(eastwards * eastwards + southwards * southwards)
        debris = if_above(depth, 0.25, spread(1), 0.5)
        hazard = if_above(depth, WET, depth * (speed + 0.5) + debris, 0)
        arrival = if_above(depth, ARRIVAL_DEPTH, seconds, NEVER)
        store(records, SPEED + k, larger(load(records, SPEED + k), speed))
        store(records, HAZARD + k, larger(load(records, HAZARD + k), hazard))
        store(records, ARRIVAL + k, smaller(load(records, ARRIVAL + k), arrival))

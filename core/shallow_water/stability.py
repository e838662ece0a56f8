"""The longest time step that is stable on a tile."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..runtime.jit import inlined, uncounted
from ..runtime.jit.lanes import (
    LANES,
    Lanes,
    greatest_so_far,
    if_above,
    larger,
    largest_lane,
    load,
    spread,
    square_root,
    store,
)
from .layout import FACE_DEPTH, RATE, SIDE, VELOCITY
from .scheme import GRAVITY, TINY, Real, faces

# A stable step keeps WAVES times the Courant number of the waves, plus CURRENTS times that of the
# flow, below 1. Theory asks for 1 of each, and for 1.03 with the look ahead.
WAVES = 1.04
CURRENTS = 1.15


@uncounted
def find_rate(state: Array, scratch: Array, per_area: Array, tile: Any) -> Real:
    """The tile's rate: 1 / its longest stable time step."""
    # Gershgorin's bound for the waves takes the faces' depths, which around a pit are small.
    waves = np.float32(WAVES * WAVES * GRAVITY / 2)
    waves_east, waves_south = waves / (tile.width * tile.width), waves / (tile.length * tile.length)
    flow_east, flow_south = (
        np.float32(CURRENTS / 2) / tile.width,
        np.float32(CURRENTS / 2) / tile.length,
    )
    stop = (tile.rows + 2) * SIDE
    for k in range(0, SIDE, LANES):
        store(scratch, RATE + SIDE + k, spread(-1))
        store(scratch, RATE + stop + k, spread(-1))
    for k in range(2 * SIDE, stop, LANES):
        west, east, north, south = faces(scratch, FACE_DEPTH, k)
        rate = square_root(waves_east * (west + east) + waves_south * (north + south))
        west, east, north, south = faces(state, VELOCITY, k)
        rate += flow_east * abs(west + east) + flow_south * abs(north + south)
        store(scratch, RATE + k, if_above(load(per_area, k), 0, abs(rate * rate), -1))
    # Half of a cell's rate comes from its neighbours' swinging against it, so a deep cell among
    # shallow ones needs less than a lake. This step of power iteration finds how much, and is still
    # an upper bound. Ghosts count as the cell itself.
    fastest = spread(0)
    for k in range(2 * SIDE, stop, LANES):
        own = load(scratch, RATE + k)
        west, east, north, south = faces(scratch, FACE_DEPTH, k)
        around = waves_east * (
            west * _beside(scratch, k - 1, own) + east * _beside(scratch, k + 1, own)
        )
        around += waves_south * (
            north * _beside(scratch, k - SIDE, own) + south * _beside(scratch, k + SIDE, own)
        )
        weight = waves_east * (west + east) + waves_south * (north + south)
        squared = 0.5 * (own + around / larger(weight, TINY))
        fastest = greatest_so_far(fastest, if_above(0, own, 0, abs(squared)))
    return np.sqrt(largest_lane(fastest))


@inlined
def _beside(scratch: Array, k: int, own: Lanes) -> Lanes:
    rate = load(scratch, RATE + k)
    return if_above(0, rate, own, rate)

"""The water in a tile's cells: what their faces, sources and drains bring and take."""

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
    largest_lane,
    load,
    multiply_add,
    smaller,
    spread,
    store,
)
from .layout import DEPTH, DISCHARGE, PEAK, PENDING, SHARE, SIDE, SOURCE
from .scheme import TINY, Real, faces, strides


@uncounted
def ration(state: Array, scratch: Array, per_area: Array, tile: Any, step: Real) -> bool:
    """Cut the discharges that would overdraw a cell, and return whether any would.

    per_area: 1 / area for the tile's own cells, and 0 for ghosts, which so never change.
    """
    stop = (tile.rows + 2) * SIDE
    if not _find_shares(state, scratch, per_area, stop, step):
        return False
    _ration(state, scratch, 0, stop)
    _ration(state, scratch, 1, stop)
    return True


@uncounted
def _find_shares(state: Array, scratch: Array, per_area: Array, stop: int, step: Real) -> bool:
    """Whether any cell would give more than it holds. If so, notes what share each can give."""
    overdrawn = spread(0)
    for k in range(2 * SIDE, stop, LANES):
        held, leaving = _budget(state, per_area, k, step)
        overdrawn = larger(overdrawn, leaving - held)
    if not largest_lane(overdrawn) > 0:
        return False
    for k in range(0, SIDE, LANES):
        store(scratch, SHARE + SIDE + k, spread(1))
        store(scratch, SHARE + stop + k, spread(1))
    for k in range(2 * SIDE, stop, LANES):
        held, leaving = _budget(state, per_area, k, step)
        store(scratch, SHARE + k, if_above(leaving, held, held / leaving, 1))
    return True


@inlined
def _budget(state: Array, per_area: Array, k: int, step: Real) -> tuple[Lanes, Lanes]:
    """The depth that a cell can give, and the depth that its faces would take."""
    west, east, north, south = faces(state, DISCHARGE, k)
    leaving = (larger(east, 0) - smaller(west, 0)) + (larger(south, 0) - smaller(north, 0))
    held = load(state, DEPTH + k) + load(state, PENDING + k)
    return larger(held, 0), leaving * (step * load(per_area, k))


@inlined
def _ration(state: Array, scratch: Array, axis: int, stop: int) -> None:
    """Scale each discharge by the share that the cell it leaves can afford."""
    along, _, own, _, first = strides(axis)
    for k in range(first, stop, LANES):
        discharge = load(state, DISCHARGE + own + k)
        share = if_above(discharge, 0, load(scratch, SHARE + k), load(scratch, SHARE + k + along))
        store(state, DISCHARGE + own + k, discharge * share)


@inlined
def _add_depth(state: Array, k: int, change: Lanes) -> Lanes:
    """Add to a cell, and return how much it rose. What Float32 would round away stays pending.

    Otherwise a drizzle would never raise a deep lake.
    """
    before, total = load(state, DEPTH + k), change + load(state, PENDING + k)
    after = larger(0, before + total)
    store(state, DEPTH + k, after)
    store(state, PENDING + k, total - (after - before))
    return after - before


@inlined
def _raise_peak(state: Array, k: int) -> None:
    store(state, PEAK + k, larger(load(state, PEAK + k), load(state, DEPTH + k)))


@uncounted
def update_cells(state: Array, sources: Array, per_area: Array, tile: Any, step: Real) -> Real:
    """The continuity equation, with rain and inflows. Returns the greatest rise of a cell.

    sources: the state that holds the tile's sources.
    """
    greatest, drains = spread(0), tile.drains
    for k in range(2 * SIDE, (tile.rows + 2) * SIDE, LANES):
        west, east, north, south = faces(state, DISCHARGE, k)
        gain = multiply_add(
            (west - east) + (north - south), load(per_area, k), larger(load(sources, SOURCE + k), 0)
        )
        greatest = larger(greatest, _add_depth(state, k, step * gain))
        if not drains:
            _raise_peak(state, k)
    return largest_lane(greatest)


@uncounted
def drain(
    state: Array, sources: Array, scratch: Array, per_area: Array, tile: Any, step: Real
) -> float:
    """Let drains take what they can, and return its volume."""
    volumes = spread(0)
    for k in range(2 * SIDE, (tile.rows + 2) * SIDE, LANES):
        taken = smaller(larger(-step * load(sources, SOURCE + k), 0), load(state, DEPTH + k))
        _add_depth(state, k, 0 - taken)
        _raise_peak(state, k)
        volumes += taken / larger(load(per_area, k), TINY)
    store(scratch, SHARE, volumes)
    volume: Real = 0.0
    for lane in range(LANES):
        volume += np.float64(scratch[SHARE + lane])
    return float(volume)

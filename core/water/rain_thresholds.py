"""Flood thresholds in rain, where the losses differ from cell to cell.

The rain rises in steps, within which every class of losses sheds water at a steady rate. So within
a step the lakes fill and hand on their inflow exactly as in `hierarchy.fill_curves`. Between steps
each lake's inflow is summed again, over the classes in its catchment.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Ids, zeros
from ..hierarchy import Hierarchy
from ..hierarchy.tree import Tree, overflows_to
from ..runtime import Grid, StripStore, Work
from ..runtime.jit import inlined, kernel, uncounted, unsigned
from ..structures.heap import pop, push
from ..structures.union_find import find_root
from .loss_catchments import count_keys, inflow_rates, leaf_catchments, pool_catchments
from .loss_classes import LossClasses, rain_steps

# Catchments are pooled again once this share of them has filled its lake.
_POOLED_AFTER = 0.5


class _Waiting(NamedTuple):
    """The cells that lakes will cover, depression by depression from `starts`, in rising order.

    `value` is the volume of the depression's own layer that floods a cell, and then that rain.
    """

    starts: Array
    value: Array


# For each depression, side by side as they are read together: the volume in its own layer at the
# rain `_SINCE`, its inflow from then on, its room, its next dry cell, and the volume that wets it.
_VOLUME, _SINCE, _RATE, _ROOM, _NEXT, _NEEDED = range(6)


def volumes_to_rain(
    hierarchy: Hierarchy,
    labels: Grid,
    classes: LossClasses,
    bands: range,
    flooders: StripStore,
    thresholds: StripStore,
    work: Work,
) -> None:
    """Replace each volume in `thresholds` by the rain that brings it, in the DEM's unit.

    flooders: like `thresholds` by band, in rising order: the depression that floods a cell, or 0.
    """
    tree, unit = hierarchy.tree, 0.001 / hierarchy.terrain.geometry.metres_per_height
    with work.step("catchments", 0.2):
        waiting = _by_flooder(bands, flooders, thresholds, tree.size, work)
        jump, onsets = np.arange(tree.size, dtype=np.int32), classes.onset
        catchments = leaf_catchments(hierarchy, labels, onsets, work)
    lakes = zeros((tree.size, 6))
    lakes[:, _ROOM], lakes[:, _NEXT] = hierarchy.sizes.layer, waiting.starts[:-1]
    heap = np.empty(tree.size), np.empty(tree.size, np.int32)
    left, filled = tree.size - 1, 0
    steps = rain_steps(classes)
    with work.step("steps", 0.75):
        while left:
            work.report(1 - left / tree.size)
            start, stop, slopes = next(steps)
            rates = inflow_rates(catchments, stop, slopes, work)
            span = start * unit, stop * unit
            count = _rise(*span, catchments.node, rates, tree, jump, lakes, waiting, *heap)
            left, filled = left - count, filled + count
            if filled > _POOLED_AFTER * catchments.node.size:
                catchments, filled = pool_catchments(catchments, jump, onsets), 0
    places = waiting.starts[:-1].copy()
    for band in bands:
        work.check()
        work.page_out()
        rains = thresholds[band]
        _deal(rains, flooders[band], places, waiting.value, True)
        thresholds[band] = rains


def _by_flooder(
    bands: range, flooders: StripStore, volumes: StripStore, size: int, work: Work
) -> _Waiting:
    starts = zeros(size + 1, np.int64)
    for band in bands:
        count_keys(flooders[band], starts[1:])
    np.cumsum(starts, out=starts)
    values, places = work.allocate(int(starts[-1]), np.float64), starts[:-1].copy()
    for band in bands:
        work.check()
        _deal(volumes[band], flooders[band], places, values, False)
        work.page_out()
    return _Waiting(starts, values)


@kernel
def _deal(items: Array, keys: Ids, places: Array, dealt: Array, back: bool) -> None:
    """Put each item in the next place of its key, or take it `back`. Key 0 is left out."""
    for index in range(unsigned(items.size)):
        key = unsigned(keys[index])
        if key:
            if back:
                items[index] = dealt[unsigned(places[key])]
            else:
                dealt[unsigned(places[key])] = items[index]
            places[key] += 1


@uncounted
def _rise(
    start: float,
    stop: float,
    nodes: Ids,
    rates: Array,
    tree: Tree,
    jump: Ids,
    lakes: Array,
    waiting: _Waiting,
    keys: Array,
    queued: Ids,
) -> int:
    """Let the rain rise from `start` to `stop`, and count the depressions that fill."""
    count = 0
    for own in range(unsigned(nodes.size)):
        if rates[own] > 0:
            node = nodes[own] = find_root(jump, nodes[own])
            lake = unsigned(node)
            if node:
                # A negative rain marks the lakes whose inflow is being summed again.
                if lakes[lake, _SINCE] >= 0:
                    _advance(lake, start, lakes, waiting)
                    lakes[lake, _SINCE], lakes[lake, _RATE] = -1.0, 0.0
                    queued[unsigned(count)] = node
                    count += 1
                lakes[lake, _RATE] += rates[own]
    size = 0
    for index in range(count):
        # The heap grows over the part of the list that has been read.
        node = queued[unsigned(index)]
        lakes[unsigned(node), _SINCE] = start
        if _full_at(unsigned(node), lakes) <= stop:
            size = push(keys, queued, size, _full_at(unsigned(node), lakes), node)
    filled = 0
    while size:
        now, node = keys[0], queued[0]
        size = pop(keys, queued, size)
        if jump[node] != node:
            continue
        _advance(unsigned(node), now, lakes, waiting)
        # Rounding may leave the highest cells dry.
        for place in range(int(lakes[node, _NEXT]), waiting.starts[node + 1]):
            waiting.value[unsigned(place)] = now
        filled += 1
        jump[node] = overflows_to(node, tree, jump)
        target = unsigned(find_root(jump, node))
        if target:
            _advance(target, now, lakes, waiting)
            lakes[target, _RATE] += lakes[node, _RATE]
            if _full_at(target, lakes) <= stop:
                size = push(keys, queued, size, _full_at(target, lakes), target)
    return filled


@inlined
def _full_at(lake: int, lakes: Array) -> float:
    room = max(lakes[lake, _ROOM] - lakes[lake, _VOLUME], 0.0)
    return float(lakes[lake, _SINCE] + room / lakes[lake, _RATE])


@inlined
def _advance(lake: int, rain: float, lakes: Array, waiting: _Waiting) -> None:
    """Bring a lake up to `rain`, and give the cells that it covers on the way their thresholds."""
    before, since, rate = lakes[lake, _VOLUME], lakes[lake, _SINCE], lakes[lake, _RATE]
    volume = before + rate * (rain - since)
    if rate > 0 and lakes[lake, _NEEDED] <= volume:
        place, stop = int(lakes[lake, _NEXT]), waiting.starts[lake + unsigned(1)]
        while place < stop and waiting.value[unsigned(place)] <= volume:
            beyond = max(waiting.value[unsigned(place)] - before, 0.0) / rate
            waiting.value[unsigned(place)] = since + beyond
            place += 1
        lakes[lake, _NEXT] = place
        lakes[lake, _NEEDED] = waiting.value[unsigned(place)] if place < stop else np.inf
    lakes[lake, _VOLUME], lakes[lake, _SINCE] = volume, rain

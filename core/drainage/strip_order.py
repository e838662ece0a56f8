"""A strip's cells in flow order, for passes that carry something downstream in two rounds.

Most cells take no water from a seam, and are final after the first round. The others are the
*tail*. Only they are passed over again, once it is known what comes over the seams.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Cells, Directions
from ..runtime import Strip, with_halo
from ..runtime.jit import as_int64, kernel, uncounted, unsigned
from ..structures.bit_scan import true_cells
from ..terrain.neighbours import PIT, VOID, offsets
from .flow_order import count_donors, extend_order, free_receiver
from .flow_paths import leaving, loop_error

# The paths from this many sources are followed together, which keeps them in the cache.
_SOURCES = 1 << 13
# A short queue makes each cell wait for the one before. So more sources join before it is empty.
_SHORT_QUEUE = 256


class StripOrder(NamedTuple):
    """codes: from `kept_inside`. head, tail: indices into those, in flow order.

    ends: as `Trace.ends` without sinks, but only on the tail. That has all the seam cells.
    """

    codes: Directions
    head: Array
    tail: Array
    ends: Array


def kept_inside(codes: Directions) -> Directions:
    """A strip's directions, flattened, in which no step leaves the strip."""
    inside = codes.copy()
    upwards, downwards = leaving(codes)
    inside[0, upwards] = inside[-1, downwards] = PIT
    return inside.ravel()


def order_strip(strip: Strip, codes: Directions) -> StripOrder:
    rows, columns = codes.shape
    waiting = np.empty(codes.shape, np.int8)
    count_donors(with_halo(codes, Strip(0, 0, rows), VOID), waiting)
    inside, steps, order = kept_inside(codes), offsets(columns), np.empty(codes.size + 1, np.int32)
    # The seam cells wait for one more donor than they have, until the head is done.
    seams = np.r_[:columns, max(codes.size - columns, columns) : codes.size]
    arguments = inside, steps, waiting.ravel(), order
    waiting.ravel()[seams] += 1
    head = _follow(true_cells(waiting == 0), *arguments, 0)
    waiting.ravel()[seams] -= 1
    count = _follow(seams[waiting.ravel()[seams] == 0], *arguments, head)
    if count < codes.size:
        raise loop_error(int(waiting.argmax()) + strip.start * columns, columns)

    ends, tail = np.empty(codes.shape, np.int32), order[head:count]
    upwards, downwards = leaving(codes)
    ends.ravel()[tail[inside.take(tail) >= PIT]] = 2 * columns
    ends[0, upwards], ends[-1, downwards] = upwards, columns + downwards
    _hand_upstream(tail, inside, steps, ends.ravel())
    return StripOrder(inside, order[:head], tail, ends)


@uncounted
def _follow(
    sources: Cells, codes: Directions, steps: Array, waiting: Array, order: Array, count: int
) -> int:
    """Add the sources to `order[:count]`, with the cells that they free. Returns the new count."""
    done = count
    for first in range(0, sources.size, _SOURCES):
        for cell in sources[first : first + _SOURCES]:
            order[unsigned(count)] = cell
            count += 1
        while count - done > _SHORT_QUEUE:
            count = free_receiver(order[unsigned(done)], codes, steps, waiting, order, count)
            done += 1
    return extend_order(codes, steps, waiting, order, done, count, as_int64(order.size))[1]


@kernel
def _hand_upstream(order: Array, codes: Directions, steps: Array, values: Array) -> None:
    for index in range(order.size - 1, -1, -1):
        cell = order[unsigned(index)]
        values[unsigned(cell)] = values[unsigned(cell + steps[codes[unsigned(cell)]])]

"""Cells in flow order: each after all that drain into it."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple

import numpy as np

from ..arrays import Array, Directions
from ..runtime import Strip, Work, with_halo
from ..runtime.jit import at, inlined, kernel, uncounted, unsigned, width
from ..structures.bit_scan import true_cells
from ..terrain.neighbours import PIT, VOID, beside, offsets
from ..terrain.padding import should_stop
from .flow_paths import leaving

# The order depends on the strips, and sums depend on the order. So these strips are fixed.
_STRIP_CELLS = 1 << 20
_BATCH = 1 << 22
_LISTED = 255


class FlowOrder(NamedTuple):
    """Indices into the flattened grid. A strip's part holds cells that drain within that strip
    and take no water from another. The tail holds all other cells, and comes after the parts."""

    strips: list[Strip]
    parts: list[Array]
    tail: list[Array]

    def downstream(self, function: Callable[..., None], *arguments: Any, work: Work) -> None:
        """Call `function(cells, *arguments)`, which may change the cells and those they enter."""
        work.map_local(lambda strip: function(self.parts[strip.number], *arguments), self.strips)
        for cells in self.tail:
            work.map_local(lambda batch: function(batch, *arguments), [cells])

    def upstream(self, function: Callable[..., None], *arguments: Any, work: Work) -> None:
        """Likewise, from the outlets up. `function` must go through `cells` backwards."""
        for cells in reversed(self.tail):
            work.map_local(lambda batch: function(batch, *arguments), [cells])
        work.map_local(lambda strip: function(self.parts[strip.number], *arguments), self.strips)


def flow_order(codes: Directions, work: Work) -> FlowOrder:
    """The order of a whole raster of directions, which have no loop."""
    rows, columns = codes.shape
    height = max(1, _STRIP_CELLS // columns)
    starts = range(0, rows, height)
    strips = [Strip(number, row, min(row + height, rows)) for number, row in enumerate(starts)]
    waiting = np.empty(codes.shape, np.int8)
    with work.step("flow order", 0.4):
        parts, exits = zip(
            *work.map_local(lambda strip: _order_part(strip, codes, waiting), strips)
        )
        held = np.concatenate(exits)
        waiting.ravel()[held] -= 1
        ready = held[waiting.ravel()[held] == 0]
        tail = np.empty(codes.size - sum(part.size for part in parts) + 1, np.int32)
        tail[: ready.size] = ready
        done, count = 0, ready.size
        batches = []
        while done < count:
            work.check()
            arguments = codes.ravel(), offsets(columns), waiting.ravel(), tail
            reached, count = extend_order(*arguments, done, count, done + _BATCH)
            batches.append(tail[done:reached])
            done = reached
    return FlowOrder(strips, list(parts), batches)


def _order_part(strip: Strip, codes: Directions, waiting: Array) -> tuple[Array, Array]:
    own, columns = waiting[strip.rows], codes.shape[1]
    count_donors(with_halo(codes, strip, VOID), own)
    upwards, downwards = leaving(codes[strip.rows])
    exits = np.concatenate([upwards, own.size - columns + downwards])
    # These wait for one more donor than they have, which keeps the search inside the strip.
    own.ravel()[exits] += 1
    sources = true_cells(own == 0)
    order = np.empty(own.size + 1, np.int32)
    order[: sources.size] = sources
    arguments = codes[strip.rows].ravel(), offsets(columns), own.ravel(), order
    _, count = extend_order(*arguments, 0, sources.size, own.size)
    order, first = order[:count], strip.start * columns
    order += first
    return order, exits + first


@kernel
def count_donors(codes: Directions, waiting: Array) -> None:
    """The neighbours that drain into each inner cell of padded `codes`."""
    for row in range(waiting.shape[0]):
        for column in range(width(waiting)):
            donors = 0
            for code in range(8):
                there = beside(row, column, code)
                donors += codes[there] == code ^ 4
            waiting[at(row, column)] = donors


@uncounted
def extend_order(
    codes: Directions, steps: Array, waiting: Array, order: Array, done: int, count: int, stop: int
) -> tuple[int, int]:
    """Kahn's algorithm, with `order[done:count]` as its queue, until `done` reaches `stop`."""
    while done < count and done < stop:
        count = free_receiver(order[unsigned(done)], codes, steps, waiting, order, count)
        done += 1
    return done, count


@inlined
def free_receiver(
    cell: int, codes: Directions, steps: Array, waiting: Array, order: Array, count: int
) -> int:
    """Add the cell's receiver to `order[:count]` if it waits for no other. Returns the count."""
    # A path's last cell steps onto itself, and then waits for -1.
    receiver = cell + steps[codes[unsigned(cell)]]
    left = waiting[unsigned(receiver)] - 1
    waiting[unsigned(receiver)] = left
    order[unsigned(count)] = receiver
    return int(count + (left == 0))


def sort_downstream(pointers: Directions, work: Work) -> Array:
    """The cells that are not `VOID`, each before the one it points to. Loops are left out.

    This is the topological sort of RWFlood (Magalhães et al. 2014, figure 4). No pointer may leave
    the grid. A cell that is pointed to but `VOID` is not listed.
    """
    order = np.empty(pointers.size, np.int32)
    inflows = np.zeros(pointers.size, np.uint8)
    steps = offsets(pointers.shape[1])
    count = work.run_kernel(_sort, pointers.ravel(), steps, inflows, order, total=pointers.size)
    return order[:count]


@kernel
def _sort(
    pointers: Directions, steps: Array, inflows: Array, order: Array, progress_flags: Array
) -> int:
    for cell in range(pointers.size):
        if pointers[cell] < PIT:
            inflows[unsigned(cell + steps[pointers[cell]])] += 1
    count = 0
    for source in range(pointers.size):
        if should_stop(progress_flags, source):
            break
        cell = source
        while inflows[unsigned(cell)] == 0 and pointers[unsigned(cell)] != VOID:
            inflows[unsigned(cell)] = _LISTED
            order[unsigned(count)] = cell
            count += 1
            if pointers[unsigned(cell)] >= PIT:
                break
            cell += steps[pointers[unsigned(cell)]]
            inflows[unsigned(cell)] -= 1
    return count

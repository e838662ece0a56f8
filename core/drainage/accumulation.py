"""Flow accumulation, strip by strip.

Floating-point sums depend on their order, and the order depends on the strips. So weights are cut
into *limbs*: whole multiples of a power of two, small enough that every sum of them is exact.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Directions
from ..errors import CatchpitError
from ..runtime import Grid, Strip, StripStore, Work, update_strip, write_strip
from ..runtime.jit import kernel, unsigned
from ..terrain.neighbours import COLUMN_STEP, PIT, ROW_STEP, VOID, offsets
from ..translation import tr
from .basins import lookup
from .flow_paths import Crossings, crossings_of, joined, loop_error, seam_cells, seam_rows
from .strip_order import kept_inside, order_strip

# Weights keep all their digits while the largest is under 2 ** (this - 53) times the smallest.
_MAX_BITS = 160


class _Sources(NamedTuple):
    """What each cell adds: its weight times its row's area, either of which may be missing.

    The sums are multiplied by `factor` at the end. `units` are the limbs' powers of two, rising.
    """

    pointers: Grid
    weights: Grid | None
    row_areas: Array | None
    factor: float = 1.0
    units: tuple[float, ...] = (1.0,)

    @property
    def counts_cells(self) -> bool:
        return self.weights is None and self.row_areas is None

    def values(self, strip: Strip, codes: Directions) -> Array:
        valid = codes != VOID
        if self.weights is None:
            values = valid.astype(np.float64)
        else:
            weights = self.weights[strip.rows]
            values = np.where(valid & ~np.isnan(weights), weights, 0).astype(np.float64)
        if self.row_areas is not None:
            values *= self.row_areas[strip.rows, None]
        return np.ravel(values)

    def limbs(self, strip: Strip, codes: Directions) -> Iterator[Array]:
        """From the finest to the coarsest, each in the place of the one before."""
        values = self.values(strip, codes)
        limb = np.empty_like(values)
        for unit, coarser in zip(self.units, (*self.units[1:], 0.0)):
            _cut_limb(values, unit, coarser, limb)
            yield limb


@kernel
def _cut_limb(values: Array, unit: float, coarser: float, limb: Array) -> None:
    """The digits from `unit` up to `coarser`, or all the way if that is 0."""
    for cell in range(unsigned(values.size)):
        value = values[cell]
        above = np.trunc(value / coarser) * coarser if coarser else 0.0
        limb[cell] = np.trunc(value / unit) * unit - above


class _Store(NamedTuple):
    """Between the two rounds: the sums, each strip's tail, and what that holds so far by limb."""

    sums: Grid
    tails: StripStore
    held: StripStore


def accumulate_flow(
    pointers: Grid, work: Work, weights: Grid | None = None, row_areas: Array | None = None
) -> Grid:
    """For each cell, the Float64 sum over the cells that drain through it, itself included.

    A cell adds 1, times its weight (NaN counts as 0), times its row's area. `VOID` cells get NaN.
    No pointer may lead off the grid.
    """
    strips = work.strips(pointers.shape)
    sources = _Sources(
        work.shareable(pointers), None if weights is None else work.shareable(weights), row_areas
    )
    if row_areas is not None and (row_areas == row_areas[0]).all():
        sources = sources._replace(row_areas=None, factor=float(row_areas[0]))
    if not sources.counts_cells:
        sources = sources._replace(units=_units(sources, strips, work))
    store = _Store(work.grid(pointers.shape, np.float64), work.strip_store(), work.strip_store())
    with work.step("accumulate", 0.8):
        outflows, parts = zip(*work.map(_sum_head, strips, sources, store))
    with work.step("flow over seams", 0.15):
        inflows = _solve_seams(strips, list(outflows), joined(list(parts)), pointers.shape[1])
        work.map(_sum_tail, strips, sources, store, each=inflows)
    return store.sums


def _units(sources: _Sources, strips: list[Strip], work: Work) -> tuple[float, ...]:
    minima, maxima = zip(*work.map(_magnitudes, strips, sources))
    if max(maxima) == np.inf:
        raise CatchpitError(
            tr("A weight is infinite. If that value means NoData, set it as NoData.")
        )
    if not max(maxima):
        return (1.0,)
    top = math.frexp(max(maxima))[1]
    bottom = max(math.frexp(min(minima))[1] - 53, top - _MAX_BITS)
    bits = 53 - math.prod(sources.pointers.shape).bit_length()
    return tuple(math.ldexp(1, max(low - bits, -1074)) for low in range(top, bottom, -bits))[::-1]


def _magnitudes(strip: Strip, sources: _Sources) -> tuple[float, float]:
    sizes = np.abs(sources.values(strip, sources.pointers[strip.rows]))
    return float(sizes.min(where=sizes > 0, initial=np.inf)), float(sizes.max())


def _sum_head(strip: Strip, sources: _Sources, store: _Store) -> tuple[Array, Crossings]:
    """What the strip's own cells send to the row above it and to the row below, limb by limb."""
    codes = sources.pointers[strip.rows]
    columns = codes.shape[1]
    order = order_strip(strip, codes)
    with write_strip(store.sums, strip) as block:
        total, held = block.ravel(), np.empty((len(sources.units), order.tail.size))
        total.fill(sources.counts_cells)
        for limb, own in zip(
            [total] if sources.counts_cells else sources.limbs(strip, codes), held
        ):
            add_downstream(order.head, order.codes, offsets(columns), limb)
            own[:] = lookup(order.tail, table=limb)
            if limb is not total:
                total += limb
        if sources.factor != 1:
            total *= sources.factor
    store.tails[strip.number], store.held[strip.number] = order.tail.copy(), held

    ends = lookup(order.tail, table=order.ends.ravel())
    sums = np.stack([np.bincount(ends, limb, 2 * columns + 1) for limb in held])
    exits = np.flatnonzero(sums[:, :-1].any(axis=0))
    steps = seam_rows(codes)[exits]
    targets = (ROW_STEP[steps] > 0) * columns + exits % columns + COLUMN_STEP[steps]
    outflows = np.stack([np.bincount(targets, own[exits], 2 * columns) for own in sums])
    return outflows, crossings_of(strip, codes, seam_rows(order.ends))


def _solve_seams(
    strips: list[Strip], outflows: list[Array], crossings: Crossings, columns: int
) -> list[Array]:
    """For each strip, all that enters each of its seam cells from outside, limb by limb."""
    inflows = np.zeros((outflows[0].shape[0], len(strips), 2 * columns))
    for number in range(1, len(strips)):
        inflows[:, number - 1, columns:] = outflows[number][:, :columns]
        inflows[:, number, :columns] = outflows[number - 1][:, columns:]
    for limb in inflows:
        waiting = np.zeros(crossings.onward.size, np.int32)
        _accumulate_seams(crossings.onward, waiting, limb.ravel())
        if waiting.max() > 0:
            number, node = divmod(int(waiting.argmax()), 2 * columns)
            cell = int(seam_cells(strips[number], columns, np.array(node)))
            raise loop_error(strips[number].start * columns + cell, columns)
    return [inflows[:, number] for number in range(len(strips))]


@kernel
def _accumulate_seams(onward: Array, waiting: Array, flows: Array) -> None:
    """Add each seam cell's flow to the next on its path. Only cells on a loop stay `waiting`."""
    for node in range(onward.size):
        waiting[unsigned(onward[node])] += onward[node] != node
    for start in range(onward.size):
        node = start
        while waiting[unsigned(node)] == 0 and onward[unsigned(node)] != node:
            waiting[unsigned(node)] = -1
            following = onward[unsigned(node)]
            flows[unsigned(following)] += flows[unsigned(node)]
            waiting[unsigned(following)] -= 1
            node = following


def _sum_tail(strip: Strip, sources: _Sources, store: _Store, inflows: Array) -> None:
    codes, tail = sources.pointers[strip.rows], store.tails[strip.number]
    columns, inside = codes.shape[1], kept_inside(codes)
    with update_strip(store.sums, strip) as block:
        total, joined_limbs = block.ravel(), np.zeros(tail.size)
        for held, inflow in zip(store.held[strip.number], inflows):
            _put(tail, held, total)
            total[:columns] += inflow[:columns]
            total[-columns:] += inflow[columns:]
            add_downstream(tail, inside, offsets(columns), total)
            joined_limbs += lookup(tail, table=total)
        _put(tail, joined_limbs * sources.factor, total)
        if codes.max() >= VOID:
            np.putmask(block, codes == VOID, np.nan)


@kernel
def _put(cells: Array, values: Array, grid: Array) -> None:
    for index in range(unsigned(cells.size)):
        grid[unsigned(cells[index])] = values[index]


@kernel
def add_downstream(order: Array, codes: Directions, steps: Array, sums: Array) -> None:
    for cell in order:
        code = codes[unsigned(cell)]
        if code < PIT:
            sums[unsigned(cell + steps[code])] += sums[unsigned(cell)]

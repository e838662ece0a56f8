"""Directions across flats: the fewest steps to a cell of the same height that drains.

A flat that has no such cell drains to its first cell in row order, which stays a pit. With
`Flats.CONVERGE`, flow also turns away from higher ground (Barnes, Lehman and Mulla 2014).

Two neighbours that both lack a lower neighbour have the same height, so the search needs no
heights: only `ties`, whose bits are a flat cell's equal neighbours. Each strip keeps a padded
array of steps, 0 off the flats. Strips then correct each other over the seams until none changes.
"""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple, Optional

import numpy as np

from ..arrays import Array, Cells, Directions, zeros
from ..runtime import Grid, Strip, StripStore, Work, with_halo, write_strip
from ..runtime.jit import at, centre, kernel, uncounted, unsigned, width
from ..structures.bit_scan import true_cells
from ..terrain.neighbours import COLUMN_STEP, PIT, PREFERENCE, ROW_STEP, WEST, beside, first_of
from ..terrain.regions import SeamRegions, by_strip, find_runs, join_seams, seam_regions

UNREACHED = np.iinfo(np.int32).max - 1
# Few, tall strips need few corrections. This many cells still take well under a second.
_MAX_CELLS = 1 << 24
_FAR = np.uint8(255)
_MAX_DENSE_STEPS = 64
_DENSE_SHARE = 0.012


class Flats(IntEnum):
    FEWEST_STEPS = 0
    CONVERGE = 1


class _Seeds(NamedTuple):
    """Cells of a padded strip, and their steps in rising order."""

    cells: Cells
    steps: Array


# The steps in a strip's first and last rows.
_SeamRows = Array


class Steps(NamedTuple):
    """How far each cell of a flat is from a way out, as a padded array for each of `strips`."""

    strips: list[Strip]
    strip_store: StripStore
    seam_rows: list[_SeamRows]


def count_steps(ties: Grid, work: Work) -> Steps:
    """Flats that have no way out stay `UNREACHED`."""
    rows, columns = ties.shape
    count = work.threads * -(-rows * columns // (work.threads * _MAX_CELLS))
    strips = work.strips(ties.shape, -(-rows // count) * (columns + 2))
    strip_store = work.strip_store()
    seam_rows = work.map(_spread_from_edges, strips, ties, strip_store)
    _relax_seams(strips, seam_rows, strip_store, work)
    return Steps(strips, strip_store, seam_rows)


def point_by_steps(directions: Grid, ties: Grid, steps: Steps, work: Work) -> Grid:
    """`directions`, with each cell of a flat pointed one step nearer its way out."""
    drained, halos = work.reuse_grid(directions), halo_rows(steps.seam_rows)
    work.map(_point_strip, steps.strips, directions, ties, steps.strip_store, drained, each=halos)
    return drained


def drain_flats(directions: Grid, ties: Grid, flats: Flats, work: Work) -> Grid:
    columns = directions.shape[1]
    with work.step("open flats", 0.6):
        strips, strip_store, seam_rows = steps = count_steps(ties, work)
    with work.step("closed flats", 0.2):
        pits = _first_cells_of_closed_flats(strips, columns, strip_store, work)
        _spread_seeds(strips, pits, seam_rows, strip_store, work)
        _relax_seams(strips, seam_rows, strip_store, work)
    if flats == Flats.FEWEST_STEPS:
        return point_by_steps(directions, ties, steps, work)
    drained, from_banks = work.reuse_grid(directions), work.strip_store()
    with work.step("banks", 0.15):
        bank_rows = work.map(_spread_from_banks, strips, ties, from_banks)
        _relax_seams(strips, bank_rows, from_banks, work)
    each = zip(halo_rows(seam_rows), halo_rows(bank_rows))
    work.map(_converge_strip, strips, directions, ties, strip_store, from_banks, drained, each=each)
    return drained


def halo_rows(seam_rows: list[_SeamRows], beyond: float = 0) -> list[tuple[Array, Array]]:
    """For each strip, the rows above and below it, from the first and last row of each."""
    blank = np.full_like(seam_rows[0][0], beyond)
    above = [blank, *(pair[1] for pair in seam_rows)]
    return list(zip(above, [*(pair[0] for pair in seam_rows[1:]), blank]))


def _spread_from_banks(strip: Strip, ties: Grid, strip_store: StripStore) -> _SeamRows:
    """A flat cell with a neighbour that is not equal lies beside higher ground, or a wall."""
    block = np.pad(ties[strip.rows], 1)
    steps = (block != 0) * np.int32(UNREACHED)
    cells = np.flatnonzero((block != 0) & (block != 255))
    seeds = _Seeds(cells, np.ones(cells.size, np.int32))
    return _spread_and_keep(strip, steps.astype(np.int32, copy=False), seeds, strip_store)


def _spread_from_edges(strip: Strip, ties: Grid, strip_store: StripStore) -> _SeamRows:
    """Most flats are narrow. So the first steps are taken by all cells at once, in bytes."""
    block = with_halo(ties, strip, 0)
    near = zeros(block.shape, np.uint8)
    _find_edges(block, near)
    block[0] = block[-1] = 0
    step = 1
    while step < _MAX_DENSE_STEPS and _is_dense(near, step):
        _step_all(near, np.uint8(step), block)
        near, block, step = block, near, step + 1
    cells = true_cells(near == step)
    steps = np.empty(near.shape, np.int32)
    _widen(near.ravel(), np.uint8(step), steps.ravel())
    seeds = _Seeds(cells, np.full(cells.size, step, np.int32))
    return _spread_and_keep(strip, steps, seeds, strip_store)


def _is_dense(near: Array, step: int) -> bool:
    """Whether so many cells are at `step` that a pass over all is quicker than a search."""
    sample = near[1::16]
    return np.count_nonzero(sample == step) > _DENSE_SHARE * sample.size


@kernel
def _find_edges(ties: Array, near: Array) -> None:
    """Mark the flat cells that are beside a way out with 1, and the others as `_FAR`."""
    for row in range(ties.shape[0] - 2):
        for column in range(max(ties.shape[1] - 2, 1)):
            own, draining = ties[centre(row, column)], np.uint8(0)
            for code in range(8):
                bit = np.uint8(1 << code if ties[beside(row, column, code)] == 0 else 0)
                draining = np.uint8(draining | bit)
            far = _FAR if own else np.uint8(0)
            near[centre(row, column)] = np.uint8(1) if np.uint8(own & draining) else far


@kernel
def _step_all(near: Array, step: Any, further: Array) -> None:
    """Copy `near`, with the cells that are `_FAR` but beside one at `step` a step further."""
    following = np.uint8(step + 1)
    for row in range(near.shape[0] - 2):
        for column in range(max(near.shape[1] - 2, 1)):
            own, reached = near[centre(row, column)], False
            for code in range(8):
                reached |= near[beside(row, column, code)] == step
            further[centre(row, column)] = following if reached & (own == _FAR) else own


@kernel
def _widen(near: Array, step: Any, steps: Array) -> None:
    """Cells from `step` on are left for the search."""
    for cell in range(unsigned(near.size)):
        steps[cell] = np.int32(near[cell]) if near[cell] < step else np.int32(UNREACHED)


def _spread_strip(strip: Strip, strip_store: StripStore, seeds: _Seeds) -> _SeamRows:
    return _spread_and_keep(strip, strip_store[strip.number], seeds, strip_store)


def _spread_and_keep(
    strip: Strip, steps: Array, seeds: _Seeds, strip_store: StripStore
) -> _SeamRows:
    fronts = np.empty((2, steps.size + 1), np.int32)
    _spread(steps.ravel(), steps.shape[1], seeds, fronts[0], fronts[1])
    strip_store[strip.number] = steps
    return np.asarray(steps[[1, -2], 1:-1])


@uncounted
def _spread(steps: Array, stride: int, seeds: _Seeds, front: Array, following: Array) -> None:
    """Breadth-first search that only ever lowers `steps`. Each seed joins at its own step."""
    size, seed, step = 0, 0, 0
    while size or seed < seeds.cells.size:
        if not size:
            step = seeds.steps[seed]
        while seed < seeds.cells.size and seeds.steps[seed] == step:
            cell = seeds.cells[seed]
            if steps[cell] > step:
                steps[cell] = step
                front[size] = cell
                size += 1
            seed += 1
        step += 1
        found = 0
        for index in range(size):
            cell = front[index]
            for code in range(8):
                other = cell + ROW_STEP[code] * stride + COLUMN_STEP[code]
                known = steps[unsigned(other)]
                # Written whether or not it counts: that is cheaper than a mispredicted branch.
                following[unsigned(found)] = other
                found += known > step
                steps[unsigned(other)] = min(known, step)
        front, following, size = following, front, found


_MaybeSeeds = Optional[_Seeds]


def _spread_seeds(
    strips: list[Strip],
    seeds: list[_MaybeSeeds],
    seam_rows: list[_SeamRows],
    strip_store: StripStore,
    work: Work,
) -> list[Strip]:
    """Spread in the strips that have seeds, update their seam rows, and return those strips."""
    seeded = [strip for strip in strips if seeds[strip.number] is not None]
    each = (seeds[strip.number] for strip in seeded)
    for strip, pair in zip(seeded, work.map(_spread_strip, seeded, strip_store, each=each)):
        seam_rows[strip.number] = pair
    return seeded


def _relax_seams(
    strips: list[Strip], seam_rows: list[_SeamRows], strip_store: StripStore, work: Work
) -> None:
    changed = strips
    while changed:
        beside = {strip.number + side for strip in changed for side in (-1, 1)}
        seeds = [
            _shortcuts(strip, seam_rows) if strip.number in beside else None for strip in strips
        ]
        changed = _spread_seeds(strips, seeds, seam_rows, strip_store, work)


def _shortcuts(strip: Strip, seam_rows: list[_SeamRows]) -> _MaybeSeeds:
    """The cells of a strip that have a shorter way out through the strip above or below."""
    cells, steps = [np.empty(0, np.int64)], [np.empty(0, np.int32)]
    for side, other, row in (
        (0, strip.number - 1, 1),
        (1, strip.number + 1, strip.stop - strip.start),
    ):
        if 0 <= other < len(seam_rows):
            own, beyond = seam_rows[strip.number][side], seam_rows[other][1 - side]
            through_seam = np.full(own.size + 2, UNREACHED, np.int32)
            np.add(beyond, 1, out=through_seam[1:-1], where=beyond > 0)
            through_seam = np.minimum(
                np.minimum(through_seam[:-2], through_seam[2:]), through_seam[1:-1]
            )
            columns = np.flatnonzero(through_seam < own)
            cells.append(row * (own.size + 2) + 1 + columns)
            steps.append(through_seam[columns])
    seeds = _Seeds(np.concatenate(cells), np.concatenate(steps))
    order = np.argsort(seeds.steps)
    return _Seeds(seeds.cells[order], seeds.steps[order]) if order.size else None


def _first_cells_of_closed_flats(
    strips: list[Strip], columns: int, strip_store: StripStore, work: Work
) -> list[_MaybeSeeds]:
    seams, firsts = zip(*work.map(_find_closed_flats, strips, strip_store))
    joined = join_seams(seams)
    seeds: list[_MaybeSeeds] = []
    continued = by_strip(joined != np.arange(joined.size), seams)
    for seam, cells, began_earlier in zip(seams, firsts, continued):
        row, column = np.divmod(np.delete(cells, seam.regions[began_earlier]), columns)
        pits = (row + 1) * (columns + 2) + column + 1
        seeds.append(_Seeds(pits, np.ones(pits.size, np.int32)) if pits.size else None)
    return seeds


def _find_closed_flats(strip: Strip, strip_store: StripStore) -> tuple[SeamRegions, Array]:
    closed = (strip_store[strip.number] == UNREACHED)[1:-1, 1:-1]
    runs = find_runs(closed)
    return seam_regions(runs, closed.shape), runs.first_cells


def _point_strip(
    strip: Strip,
    directions: Grid,
    ties: Grid,
    strip_store: StripStore,
    drained: Grid,
    beyond: tuple[Array, Array],
) -> None:
    steps = strip_store[strip.number]
    steps[0, 1:-1], steps[-1, 1:-1] = beyond
    with write_strip(drained, strip) as codes:
        codes[:] = directions[strip.rows]
        _point_nearer(steps.astype(np.uint8), ties[strip.rows], codes)


@kernel
def _point_nearer(steps: Array, ties: Array, codes: Directions) -> None:
    """Point each flat cell at an equal neighbour that is one step nearer the way out.

    Neighbours differ by one step at most, so the lowest byte of `steps` will do.
    """
    for row in range(codes.shape[0]):
        for column in range(width(codes)):
            nearer = np.uint8(steps[centre(row, column)] - 1)
            equal, ways = ties[at(row, column)], np.uint8(0)
            for code in range(8):
                bit = np.uint8(1 << code if steps[beside(row, column, code)] == nearer else 0)
                ways = np.uint8(ways | bit)
            best = first_of(np.uint8(ways & equal), PREFERENCE)
            known = codes[at(row, column)]
            codes[at(row, column)] = best if equal else known


def _converge_strip(
    strip: Strip,
    directions: Grid,
    ties: Grid,
    to_exits: StripStore,
    from_banks: StripStore,
    drained: Grid,
    halos: tuple[tuple[Array, Array], tuple[Array, Array]],
) -> None:
    steps, away = to_exits[strip.number], from_banks[strip.number]
    (steps[0, 1:-1], steps[-1, 1:-1]), (away[0, 1:-1], away[-1, 1:-1]) = halos
    with write_strip(drained, strip) as codes:
        codes[:] = directions[strip.rows]
        _point_nearer(steps.astype(np.uint8), ties[strip.rows], codes)
        _point_from_banks(steps, away, codes)


@kernel
def _point_from_banks(steps: Array, away: Array, codes: Directions) -> None:
    """Point each cell that is not beside the way out at the neighbour furthest from the banks.

    The paper adds the two distances up, which leaves a diagonal river in parallel streams. Here a
    step may lead nearer the way out; or as near, and further from the banks; or, in the middle of
    a river, to an equal cell that comes earlier in row order. No loop can be made of those.
    """
    for row in range(codes.shape[0]):
        for column in range(width(codes)):
            here = centre(row, column)
            if steps[here] <= 1 or away[here] == UNREACHED:
                continue
            best, best_rank = PIT, -1
            for code in PREFERENCE:
                there = beside(row, column, code)
                if 0 < steps[there] < steps[here]:
                    rank = 3 * np.int64(away[there]) + 1
                elif steps[there] != steps[here]:
                    continue
                elif away[there] > away[here]:
                    rank = 3 * np.int64(away[there])
                elif away[there] == away[here] and code >= WEST:
                    rank = 3 * np.int64(away[there]) + 2
                else:
                    continue
                if rank > best_rank:
                    best, best_rank = code, int(rank)
            codes[at(row, column)] = best

"""Local time steps: which tiles step when, and how threads share them.

Time passes in cycles of a few seconds. Each tile steps by the longest halving of the cycle that is
stable for it, so a film of rain costs less than a river, and dry land nothing. The tiles that start
a step at one moment are a phase. They read only what earlier phases wrote, so any thread may take
any of them. The thread that finishes a phase plans the next.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..runtime.jit import as_int64, inlined, uncounted, unsigned
from ..runtime.jit.atomics import atomic_add, atomic_load, compare_and_swap
from .continuity import drain, ration, update_cells
from .culverts import run_pipe
from .layout import ASLEEP, DEPTH, PENDING, TICKS
from .momentum import update_faces
from .records import record_flow
from .seams import fetch_mail, is_settled, receive, send
from .stability import find_rate

# Counters, in a cache line each: whether the threads are to stop, the phase's tiles that have yet
# to finish, and for each thread the start and stop of its unclaimed share, in one number.
COUNTER_STRIDE = 8
PAUSED, _UNFINISHED, FIRST_SHARE = range(0, 3 * COUNTER_STRIDE, COUNTER_STRIDE)
_START = 1 << 32

# A tile steps at least this fast for its neighbours' rate, so that it is ready for their water.
_NEIGHBOURLY = 0.25
# Where a cell rises by this many metres in a step, the neighbours keep full pace. A slower seam
# would hold the bore back, and reflect a part of it.
_BORE = 0.03
# Most tiles change slowly. While no cell rises by more metres than this in a step, and the rate
# moves by less than this share, the rate and the cells' budgets are checked only every few steps.
# A cell that is overdrawn in between keeps the debt as pending, so no water is made.
_STEADY_RISE, _STEADY_RATE, _CHECK_STEPS = 0.002, 0.01, 8
# The fastest tile takes about this many steps in a cycle.
_CYCLE_STEPS = 20
# No water moves this fast, in m/s. Waves in the deepest ocean reach 330.
_IMPOSSIBLE_SPEED = 1000.0
# A thread with nothing to do looks this often, for some tens of microseconds, before it rests.
_PATIENCE = 100_000

CLOCK = np.dtype(
    (
        np.record,
        np.dtype(
            [
                ("start", np.float64),  # of the cycle, in seconds
                ("cycle", np.float64),  # its length
                ("goal", np.float64),  # the time to pause at
                ("budget", np.int64),  # the count of tile steps to pause at
                ("now", np.int64),  # in ticks
                ("first", np.int64),  # the count of tile steps before this phase
                ("count", np.int64),  # the tiles in this phase
                ("phases", np.int64),
                ("unstable", np.int64),  # a tile, or -1
                ("threads", np.int64),
            ]
        ),
    )
)


class Model(NamedTuple):
    """All that the kernels share. `states` and `records` have a row for each tile."""

    tiles: Array
    states: Array
    records: Array
    per_area: Array
    sinks: Array
    pipes: Array
    due: Array  # each tile's `until`, side by side for a quick search
    phase: Array
    clock: Array
    counters: Array


@uncounted
def _empty_sinks(state: Array, per_area: Array, sinks: Array, tile: Any) -> None:
    for index in range(tile.first_sink, tile.last_sink):
        k = sinks[unsigned(index)]
        depth = np.float64(state[unsigned(DEPTH + k)]) + np.float64(state[unsigned(PENDING + k)])
        tile.volume_out += depth / per_area[unsigned(k)]
        state[unsigned(DEPTH + k)] = state[unsigned(PENDING + k)] = 0


@inlined
def _step_tile(model: Model, scratch: Array, number: int, following: int) -> None:
    tile, state, clock = model.tiles[number], model.states[number], model.clock[0]
    per_area, sources = model.per_area[tile.areas], model.states[tile.source]
    tick = clock.cycle / TICKS
    step = np.float32((tile.until - tile.since) * tick)
    receive(state, scratch, per_area, model.states, model.tiles, number)
    update_faces(state, model.states[tile.roughness], scratch, model.states[following], tile, step)
    fetch_mail(model.states, model.tiles, following)
    span = tile.until - tile.since
    checks = not tile.steady or tile.until == TICKS or tile.until // span % _CHECK_STEPS == 0
    overdrawn = checks and ration(state, scratch, per_area, tile, step)
    rise = update_cells(state, sources, per_area, tile, step)
    tile.has_bore = rise > _BORE
    _empty_sinks(state, per_area, model.sinks, tile)
    drained = drain(state, sources, scratch, per_area, tile, step) if tile.drains else 0.0
    tile.volume_drained += drained
    if checks or rise > _STEADY_RISE:
        before, tile.rate = tile.rate, find_rate(state, scratch, per_area, tile)
        settled = abs(tile.rate - before) < _STEADY_RATE * before and rise <= _STEADY_RISE
        tile.steady = settled and not (overdrawn or tile.has_culvert)
    if model.records.size:
        seconds = np.float32(clock.start + tile.until * tick)
        record_flow(state, model.records[number], tile, seconds)
    send(state, scratch, model.tiles, number, step)
    idle = tile.rate == 0 and tile.least_rate == 0 and drained == 0 and not tile.has_culvert
    tile.dry = idle and is_settled(state, tile)


@uncounted
def _needed_rate(tiles: Array, number: int) -> float:
    """How often a tile must step, per second. -1 if it and all around it are dry."""
    tile = tiles[number]
    rate, dry = float(max(tile.rate, tile.least_rate, tile.culvert_rate)), tile.dry
    for side in range(4):
        if tile.neighbours[side] >= 0:
            other = tiles[tile.neighbours[side]]
            share = 1.0 if other.has_bore else _NEIGHBOURLY
            rate = max(rate, share * max(other.rate, other.least_rate))
            dry &= other.dry
    return -1.0 if dry else rate


@uncounted
def _cycle_length(tiles: Array, due: Array, remaining: float) -> float:
    """The part of the remaining time whose halvings suit the tiles best."""
    fastest = 0.0
    for number in range(due.size):
        if due[number] != ASLEEP:
            fastest = max(fastest, tiles[number].rate, tiles[number].least_rate)
    fewest = max(math.ceil(remaining * fastest / _CYCLE_STEPS), 1)
    best, least = remaining, np.inf
    for trial in range(8):
        cycles = fewest + max(trial, fewest * trial // 8)
        total = 0
        for number in range(due.size):
            if due[number] != ASLEEP:
                # A little room, or a tile that speeds up would halve its step in mid-cycle.
                needed, steps = 1.01 * _needed_rate(tiles, number) * remaining / cycles, 1
                while steps < needed:
                    steps *= 2
                total += steps * cycles
        if total < least:
            best, least = remaining / cycles, total
    return best


@uncounted
def _close_phase(model: Model) -> None:
    """Deliver the mail of the tiles that have stepped, and wake the neighbours of wet ones."""
    tiles, due, clock = model.tiles, model.due, model.clock[0]
    now = ASLEEP
    for number in range(due.size):
        now = min(now, due[unsigned(number)])
    clock.now = min(now, TICKS)
    for index in range(clock.count):
        tile = tiles[model.phase[index]]
        tile.mailbox ^= 1
        if not tile.rate * min(tile.width, tile.length) < 2 * _IMPOSSIBLE_SPEED:
            clock.unstable = model.phase[index]
        for side in range(4):
            other = tile.neighbours[side]
            if other >= 0 and due[other] == ASLEEP and not tile.dry:
                due[other] = clock.now
    clock.first += clock.count
    clock.count = 0
    clock.phases += 1
    for index in range(model.pipes.size):
        ends = model.pipes[index].tile
        tiles[ends[0]].culvert_rate = tiles[ends[1]].culvert_rate = 0
    for index in range(model.pipes.size):
        # Both ends keep in step, or a slow one would take or get its water in gulps.
        one, other = tiles[model.pipes[index].tile[0]], tiles[model.pipes[index].tile[1]]
        one.culvert_rate = max(one.culvert_rate, other.rate)
        other.culvert_rate = max(other.culvert_rate, one.rate)


@uncounted
def _open_phase(model: Model) -> None:
    """List the tiles that are due, and give each its time step."""
    tiles, due, clock = model.tiles, model.due, model.clock[0]
    now, tick = clock.now, clock.cycle / TICKS
    for number in range(due.size):
        if due[unsigned(number)] != now:
            continue
        tile, rate = tiles[number], _needed_rate(tiles, number)
        # A step starts at a multiple of its own length, so a faster neighbour ends one with it.
        ticks = now & -now if now else TICKS
        while ticks > 1 and ticks * tick * rate > 1:
            ticks >>= 1
        tile.since = now
        tile.until = due[number] = now + ticks if rate >= 0 else ASLEEP
        if rate >= 0:
            model.phase[clock.count] = number
            clock.count += 1
    if tick > 0:
        for index in range(model.pipes.size):
            run_pipe(model.pipes[index], model.states, tiles, now, tick)


@uncounted
def _plan(model: Model) -> None:
    """Hand the threads the next phase, or pause them."""
    due, clock = model.due, model.clock[0]
    while clock.count == 0:
        if clock.now == TICKS:
            remaining = clock.goal - (clock.start + clock.cycle)
            clock.start = clock.goal - remaining if remaining > 1e-9 * clock.goal else clock.goal
            clock.cycle = 0
        if (
            clock.unstable >= 0
            or clock.first >= clock.budget
            or (clock.now == TICKS and clock.start == clock.goal)
        ):
            atomic_add(model.counters, PAUSED, 1)
            return
        if clock.now == TICKS:
            clock.now, clock.cycle = 0, _cycle_length(model.tiles, due, clock.goal - clock.start)
            for number in range(due.size):
                due[number] = ASLEEP if due[number] == ASLEEP else 0
        _open_phase(model)
        if clock.count == 0:
            _close_phase(model)
    count, threads = clock.count, clock.threads
    atomic_add(model.counters, _UNFINISHED, count)
    for thread in range(threads):
        start, stop = count * thread // threads, count * (thread + 1) // threads
        if start < stop:
            atomic_add(model.counters, FIRST_SHARE + thread * COUNTER_STRIDE, start * _START + stop)


@uncounted
def _claim(model: Model, thread: int) -> tuple[int, int, int]:
    """Take some tiles of the phase. Returns the first one's place, their count, and 1 or -1.

    A thread keeps to its own share of the land, as a tile that changes cores must change caches.
    After that it helps the others, from the end of their shares that they would reach last.
    """
    clock = model.clock[0]
    for turn in range(clock.threads):
        share = FIRST_SHARE + (thread + turn) % clock.threads * COUNTER_STRIDE
        unclaimed = atomic_load(model.counters, share)
        if unclaimed:
            start, stop = divmod(unclaimed, _START)
            count = min((stop - start) // 4 + 1, 64)
            # Back and forth, so that a phase starts with the tiles that are still in cache.
            forwards = (clock.phases & 1) == (turn > 0)
            left = unclaimed + count * _START if forwards else unclaimed - count
            if compare_and_swap(
                model.counters, share, unclaimed, left if count < stop - start else 0
            ):
                return (start, count, 1) if forwards else (stop - 1, count, -1)
    return 0, 0, 1


@uncounted
def serve(
    tiles: Array,
    states: Array,
    records: Array,
    per_area: Array,
    sinks: Array,
    pipes: Array,
    due: Array,
    phase: Array,
    clocks: Array,
    counters: Array,
    scratch: Array,
    thread: int,
    starts: bool,
) -> bool:
    """Step tiles until the model pauses, and return true. One of the threads `starts` it.

    Returns false after a wait for another thread, which may need this one's processor.
    """
    # Numba takes a millisecond to find the type of the tuple, if it is an argument.
    model = Model(tiles, states, records, per_area, sinks, pipes, due, phase, clocks, counters)
    clock, waited, plans = clocks[0], 0, starts
    while waited < _PATIENCE:
        if plans:
            _plan(model)
            plans = False
        place, count, way = _claim(model, thread)
        if count == 0:
            if atomic_load(counters, PAUSED):
                return True
            waited += 1
            continue
        for index in range(place, place + count * way, way):
            following = min(max(index + way, 0), clock.count - 1)
            _step_tile(model, scratch, as_int64(phase[index]), as_int64(phase[following]))
        waited = 0
        if atomic_add(counters, _UNFINISHED, -count) == count:
            _close_phase(model)
            plans = True
    return False

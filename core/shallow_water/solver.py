"""The state of a simulation, and the threads that advance it."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np

from ..arrays import Array
from ..runtime import Work
from ..runtime.jit import COMPILED
from . import layout
from .boundaries import BLOCKED, OPEN, SINK, ground_with_border
from .culverts import PIPE, Culvert, lay_pipes
from .layout import ASLEEP, DEPTH, GROUND, PENDING, ROUGHNESS, SIDE, SOURCE, WALL
from .records import record_flow
from .schedule import CLOCK, COUNTER_STRIDE, FIRST_SHARE, PAUSED, Model, serve
from .scheme import GRAVITY
from .seams import MAIL_SIZE, in_transit
from .stability import WAVES
from .tiling import Band, Tiling, own_rows

# The seconds between two looks at progress and cancel.
_BURST_SECONDS = 0.1
_MAX_DELAY = 32  # bursts
# With fewer tiles than this to each, threads would mostly wait.
_TILES_PER_THREAD = 16
_MOVED_TILES = 64


def bytes_needed(tiles: int, records: bool) -> int:
    floats = layout.STATE_SIZE + MAIL_SIZE + (layout.RECORDS_SIZE if records else 0)
    return tiles * (4 * floats + layout.TILE.itemsize)


def thread_count(tiles: int, work: Work) -> int:
    return max(min(work.threads, tiles // _TILES_PER_THREAD), 1) if COMPILED else 1


def _aligned(rows: int, size: int) -> Array:
    """Rows of zeros that start on cache lines, so that half as many vectors straddle two."""
    size += -size % 16
    floats = np.full(rows * size + 16, 0, np.float32)
    skip = -floats.ctypes.data % 64 // 4
    return floats[skip : skip + rows * size].reshape(rows, size)


class Solver:
    """Shallow water on tiles. Times are in seconds, and all else in metres.

    records: whether to keep the peak speed, the hazard and the time of arrival.
    """

    def __init__(self, tiling: Tiling, records: bool, work: Work):
        self.tiling = tiling
        self.threads = thread_count(tiling.count, work)
        self._busy_threads, self._delay, self._bursts_left = self.threads, 1, 0
        self._burst = 1  # in tile steps
        self._scratch = _aligned(self.threads, layout.SCRATCH_SIZE)
        self._scratch[:, layout.PACE : layout.PACE + 2 * layout.PLANE] = 1
        self.model = Model(
            tiling.tiles,
            _aligned(tiling.count, layout.STATE_SIZE + MAIL_SIZE),
            _aligned(tiling.count if records else 0, layout.RECORDS_SIZE),
            tiling.per_area,
            tiling.list_sinks(),
            np.zeros(0, PIPE),
            np.zeros(tiling.count, np.int32),
            np.zeros(tiling.count, np.int32),
            np.zeros(1, CLOCK),
            np.zeros(FIRST_SHARE + self.threads * COUNTER_STRIDE, np.int64),
        )
        self.model.records[:, layout.ARRIVAL + 2 * SIDE :] = np.inf
        # The clock starts in a cycle of no length, in which the tiles learn of each other.
        self._clock = self.model.clock[0]
        self._clock.unstable = -1

    def set_ground(self, band: Band, heights: Array, manning: float | Array) -> None:
        """Give a band its heights and roughness, from the whole grid's."""
        tiling, states = self.tiling, self.model.states
        rows = np.arange(band.start - 1, band.stop + 1)
        kinds = tiling.kinds[np.clip(rows, 0, len(tiling.kinds) - 1)]
        kinds[(rows < 0) | (rows >= len(tiling.kinds))] = BLOCKED
        ground = ground_with_border(heights, band.start - 1, band.stop + 1)
        ground *= tiling.geometry.metres_per_height
        ground[(kinds != OPEN) & (kinds != SINK)] = np.inf
        ground = tiling.cut(ground, band, np.inf, ghosts=1)
        tiling.datum[band.tiles] = datum = ground.min(axis=(1, 2))
        states[band.tiles, GROUND : GROUND + layout.PLANE] = WALL
        own_rows(states, GROUND, band, 1)[:] = np.minimum(ground - datum[:, None, None], WALL)
        if not isinstance(manning, float):
            near = np.pad(manning[np.clip(rows - 1, 0, len(manning) - 1)], ((0, 0), (1, 1)), "edge")
            manning = tiling.cut(near, band, 0, ghosts=1)
        own_rows(states, ROUGHNESS, band, 1)[:] = GRAVITY / 2 * np.square(manning, dtype=float)
        self._share("roughness", band, own_rows(states, ROUGHNESS, band, 1))

    def _share(self, name: str, band: Band, planes: Array) -> None:
        """Point each tile to the first of the run of tiles that have the same plane as it."""
        numbers = np.arange(band.tiles.start, band.tiles.stop)
        numbers[1:][(planes[1:] == planes[:-1]).all(axis=(1, 2))] = 0
        self.model.tiles[name][band.tiles] = np.maximum.accumulate(numbers)

    def set_water(self, band: Band, depths: Array) -> None:
        self.tiling.put(self.model.states, DEPTH, band, depths)

    def set_culverts(self, culverts: Sequence[Culvert]) -> None:
        self.model = self.model._replace(pipes=lay_pipes(culverts, self.tiling, self.model.states))
        self.model.tiles["has_culvert"][self.model.pipes["tile"]] = True

    def set_sources(self, band: Band, rates: Array) -> None:
        """rates: m/s on `band.rows`, negative where drains take more than arrives."""
        model, tiles = self.model, self.model.tiles[band.tiles]
        self.tiling.put(model.states, SOURCE, band, rates)
        sources = own_rows(model.states, SOURCE, band)
        self._share("source", band, sources)
        most = np.maximum(sources.max(axis=(1, 2)), 0)
        # The step in which the source alone makes water so deep that the step is just stable.
        spacing = tiles["width"] ** -2.0 + tiles["length"] ** -2.0
        tiles["least_rate"] = np.cbrt(WAVES**2 * GRAVITY * most * spacing)
        tiles["drains"] = sources.min(axis=(1, 2)) < 0
        changing = (most > 0) | tiles["drains"]
        tiles["dry"] &= ~changing
        due = model.due[band.tiles]
        due[(due == ASLEEP) & changing] = layout.TICKS

    def advance(self, goal: float, pool: ThreadPoolExecutor) -> Iterator[None]:
        """Run until the time `goal`, or until the flow is unstable, and yield now and then."""
        clock = self._clock
        clock.goal = goal
        while clock.unstable < 0 and not (clock.start == goal and clock.now == layout.TICKS):
            clock.budget, clock.threads = clock.first + self._burst, self._busy_threads
            self.model.counters[PAUSED] = 0
            started = time.perf_counter(), time.process_time()
            others = [pool.submit(self._serve, thread) for thread in range(1, clock.threads)]
            try:
                self._serve(0)
            finally:
                self.model.counters[PAUSED] = 1
            for other in others:
                other.result()
            if clock.first >= clock.budget:
                self._adapt(time.perf_counter() - started[0], time.process_time() - started[1])
            yield

    def settle(self, pool: ThreadPoolExecutor) -> None:
        """Put the water that is still crossing seams in their cells, by a step of no length."""
        self._clock.now = 0
        self.model.due[self.model.due != ASLEEP] = 0
        for _ in self.advance(self._clock.goal, pool):
            pass

    def _adapt(self, seconds: float, processor_seconds: float) -> None:
        """Size the next burst from the last. Neither choice changes a result."""
        pace = self._burst / max(seconds, 1e-6)
        self._burst = int(min(pace * _BURST_SECONDS, 4 * self._burst)) + 1
        if seconds < _BURST_SECONDS / 2:
            return
        # On a busy machine, a thread that has no core holds up all the others. So use only as many
        # as got one, and try them all again after a while that doubles each time it fails.
        cores = max(round(processor_seconds / seconds), 1)
        if cores < self._busy_threads:
            self._busy_threads, self._delay = cores, min(2 * self._delay, _MAX_DELAY)
            self._bursts_left = self._delay
        elif self._busy_threads == self.threads:
            self._delay = 1
        else:
            self._bursts_left -= 1
            if self._bursts_left == 0:
                self._busy_threads = self.threads

    def _serve(self, thread: int) -> None:
        starts = thread == 0
        while not serve(*self.model, self._scratch[thread], thread, starts):
            starts = False
            time.sleep(0)

    @property
    def seconds(self) -> float:
        """The time that every tile has reached."""
        return float(self._clock.start + self._clock.cycle * self._clock.now / layout.TICKS)

    @property
    def tile_steps(self) -> int:
        return int(self._clock.first)

    def unstable_cell(self) -> tuple[int, int] | None:
        """The row and column of the fastest water, if the flow has gone unstable."""
        number = self._clock.unstable
        if number < 0:
            return None
        own = self.model.per_area[self.model.tiles[number].areas] > 0
        state = self.model.states[number]
        depth = np.where(own, np.nan_to_num(state[DEPTH : DEPTH + own.size], nan=np.inf), -1)
        return self.tiling.cell_at(number, int(depth.argmax()))

    def volumes(self) -> tuple[float, float]:
        """What has left through sinks, and what drains have taken from the ground."""
        tiles = self.model.tiles
        return float(tiles["volume_out"].sum()), float(tiles["volume_drained"].sum())

    def volume_stored(self) -> float:
        model = self.model
        volume = in_transit(model.states, model.tiles)
        for band in self.tiling.bands():
            per_area = model.per_area[model.tiles["areas"][band.tiles]].reshape(-1, SIDE, SIDE)
            per_area = per_area[:, 2 : 2 + band.stop - band.start]
            depth = own_rows(model.states, DEPTH, band) + own_rows(model.states, PENDING, band)
            volume += (depth[per_area > 0] / per_area[per_area > 0]).sum(dtype=np.float64)
        return float(volume)

    def finish(self) -> tuple[Array, Array]:
        """End the run. Returns each tile's planes of peak and final depth, and its records.

        The two planes are moved to the front of the state's memory, and the rest is given back.
        A copy of them, or the maps, beside the whole state would be the run's peak.
        """
        states, records = self.model.states, self.model.records
        memory: Any = states.base
        size = 2 * layout.PLANE
        for start in range(0, len(states), _MOVED_TILES):
            rows = slice(start, start + _MOVED_TILES)
            planes = np.hstack(
                [states[rows, at : at + layout.PLANE] for at in (layout.PEAK, DEPTH)]
            )
            memory[start * size : start * size + planes.size] = planes.ravel()
        size *= len(states)
        del states, self.model
        with suppress(ValueError):  # something else, such as a debugger, still refers to it
            memory.resize(size)
        return memory[:size].reshape(-1, 2 * layout.PLANE), records

    def sample(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """The depth and speed now at some cells. 0 where water cannot be."""
        depth, speed = np.zeros((2, rows.size))
        is_open = self.tiling.kinds[rows + 1, columns + 1] == OPEN
        numbers, slots = self.tiling.locate(rows, columns)
        for index in np.flatnonzero(is_open):
            state, tile = self.model.states[numbers[index]], self.model.tiles[numbers[index]]
            depth[index] = state[DEPTH + slots[index]]
            now = np.zeros(layout.RECORDS_SIZE, np.float32)
            record_flow(state, now, tile, np.float32(0))
            speed[index] = now[layout.SPEED + slots[index]]
        return depth, speed

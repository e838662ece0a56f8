"""Runs a domain from start to end, and keeps its accounts."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import CatchpitError
from ..runtime import Work
from ..runtime.resources import format_bytes, free_memory
from ..translation import tr
from . import layout
from .boundaries import BLOCKED, OPEN, ROOF
from .domain import Domain
from .rain import pause_times
from .records import WET
from .run_time import Forecast, first_guess, refuse_if_too_long, way_out
from .solver import Solver, bytes_needed, thread_count
from .sources import Sources, part_of
from .tiling import Tiling

OnFrame = Callable[[float, Array], None]
OnNote = Callable[[str], None]
Readings = list[tuple[Array, Array]]

# Rounding leaves about a millionth. More than this means that the numbers have gone wrong.
_WORST_BALANCE = 1e-3


class Hydrograph(NamedTuple):
    """The volumes so far, in m³, at some 60 or more times. The first is the start."""

    minutes: Array
    rain: Array
    inflow: Array
    lost: Array
    out: Array


class Series(NamedTuple):
    """A row for each time, and a column for each gauge. Levels are in the DEM's unit."""

    minutes: Array
    depth: Array
    level: Array
    speed: Array


@dataclass(eq=False)
class Flood:
    """What a storm did. Maps are Float32, and NaN on NoData and outside the land of an `area`.

    depth, final: the peak depth and the depth at the end, in m.
    speed, hazard, arrival: None unless asked for. See `storm`.
    volume_in: rain, inflows and standing water. Like the other volumes, it is in m³.
    wet_area: the m² where the peak depth is above 1 cm.
    simulated_cells: the cells that water could flow on. rained_area: the m² whose rain counts.
    """

    depth: Array = field(repr=False)
    final: Array = field(repr=False)
    speed: Array | None = field(repr=False)
    hazard: Array | None = field(repr=False)
    arrival: Array | None = field(repr=False)
    hydrograph: Hydrograph = field(repr=False)
    series: Series = field(repr=False)
    volume_in: float
    volume_stored: float
    volume_lost: float
    volume_out: float
    wet_area: float
    simulated_cells: int
    rained_area: float


def _require_memory(size: float, limit: int | None) -> None:
    available = min((bound for bound in (free_memory(), limit) if bound is not None), default=size)
    if size > available:
        message = tr("This storm needs {size} of memory, and {available} is available. {way_out}")
        sizes = {"size": format_bytes(size), "available": format_bytes(available)}
        raise CatchpitError(message.format(way_out=way_out(), **sizes))


class Simulation:
    """One run of a domain.

    reports: the times of the gauges' readings and of the frames, in seconds, from 0 to the end.
    maps: which of "speed", "hazard" and "arrival" to make.
    """

    def __init__(
        self, domain: Domain, reports: Array, maps: set[str], memory_limit: int | None, work: Work
    ):
        self._domain, self._reports, self._maps, self._work = domain, reports, maps, work
        self._tiling = tiling = Tiling(domain.kinds, domain.geometry)
        self._cells = int(np.count_nonzero(domain.kinds == OPEN))
        self._rains = bool(np.any(domain.weather.rain))
        # Without rain, most land stays dry and costs nothing.
        wet_tiles = tiling.count if self._rains else np.sqrt(tiling.count)
        threads = thread_count(tiling.count, work)
        self._guess = first_guess(wet_tiles, domain.geometry, reports[-1], threads)
        refuse_if_too_long(self._guess)
        result_bytes = 4 * math.prod(domain.dem_shape)
        _require_memory(bytes_needed(tiling.count, bool(maps)) + result_bytes, memory_limit)
        self._solver = Solver(tiling, bool(maps), work)
        self._standing, self._standing_out = self._fill_tiles()

    def _fill_tiles(self) -> tuple[float, float]:
        """Returns the standing water's volume, and the part of it that is on outlets."""
        domain, solver = self._domain, self._solver
        volume = out = 0.0
        for band in self._tiling.bands():
            self._work.check()
            solver.set_ground(band, domain.heights, domain.manning)
            kinds, area = domain.kinds[1:-1, 1:-1][band.rows], domain.geometry.area[band.rows]
            depths = part_of(domain.water, band.rows) * ((kinds != BLOCKED) & (kinds != ROOF))
            if domain.weather.rained_on is not None:
                depths *= domain.weather.rained_on[band.rows]
            solver.set_water(band, depths * (kinds == OPEN))
            volume += depths.sum(axis=1) @ area
            out += (depths * (kinds != OPEN)).sum(axis=1) @ area
        solver.set_culverts([c for c in domain.culverts if self._is_on_tiles(c.start, c.end)])
        return float(volume), float(out)

    def _is_on_tiles(self, *cells: tuple[int, int]) -> bool:
        return bool((self._tiling.locate(*np.transpose(cells))[0] >= 0).all())

    def run(self, on_frame: OnFrame | None, note: OnNote) -> Flood:
        return self._finish(*self._advance(on_frame, note))

    def _advance(self, on_frame: OnFrame | None, note: OnNote) -> tuple[Hydrograph, Readings]:
        domain, solver, work = self._domain, self._solver, self._work
        hyetograph = domain.weather.hyetograph
        sources = Sources(domain.weather, domain.inflows, solver)
        times = np.append(0, pause_times(hyetograph, self._reports))
        fallen = hyetograph.fallen(times) if self._rains else np.ones(times.size)
        forecast = Forecast(times, fallen, self._guess, note)
        totals = np.array([0, 0, 0, self._standing_out])
        volumes = []
        readings: Readings = []
        with ThreadPoolExecutor(solver.threads, "catchpit") as pool:
            for start, stop in zip(np.append(0, times), times):
                if stop > start:
                    totals += np.multiply(sources.renew(start, stop, work), stop - start)
                for _ in solver.advance(stop, pool):
                    work.report(forecast.fraction(solver.seconds, solver.tile_steps))
                self._check_stable()
                if stop == times[-1]:
                    solver.settle(pool)
                out, drained = solver.volumes()
                volumes.append(np.add(totals, (0, 0, drained, out)))
                if stop == self._reports[len(readings)]:
                    readings.append(solver.sample(*domain.gauges.T))
                    if on_frame is not None:
                        on_frame(stop / 60, self._map(solver.model.states, layout.DEPTH))
        return Hydrograph(times / 60, *np.transpose(volumes)), readings

    def _check_stable(self) -> None:
        cell = self._solver.unstable_cell()
        if cell is not None:
            row, column = (index + part.start for index, part in zip(cell, self._domain.window))
            raise UnstableError(row, column, self._solver.seconds / 60)

    def _map(self, planes: Array, offset: int, elsewhere: float = 0.0) -> Array:
        """A plane on the whole DEM. Buildings and outlets get the value `elsewhere`."""
        domain = self._domain
        whole = np.full(domain.dem_shape, np.nan, np.float32)
        part = whole[domain.window]
        np.copyto(part, elsewhere, where=domain.kinds[1:-1, 1:-1] != BLOCKED)
        self._tiling.gather(planes, offset, part)
        if domain.shown is not None:
            np.copyto(part, np.nan, where=~domain.shown)
        self._work.check()
        return whole

    def _finish(self, hydrograph: Hydrograph, readings: Readings) -> Flood:
        domain = self._domain
        volume_in = self._standing + float(hydrograph.rain[-1] + hydrograph.inflow[-1])
        stored = self._solver.volume_stored()
        lost, out = float(hydrograph.lost[-1]), float(hydrograph.out[-1])
        if not abs(volume_in - stored - lost - out) <= _WORST_BALANCE * volume_in + 1e-9:
            message = tr(
                "The water balance failed: {given:,.6g} m³ came in, and {found:,.6g} m³ is "
                "accounted for. No map is written. Check the inputs for extreme values."
            )
            raise CatchpitError(message.format(given=volume_in, found=stored + lost + out))
        depths, records = self._solver.finish()
        peak, final = self._map(depths, 0), self._map(depths, layout.PLANE)
        speed, hazard, arrival = (
            self._map(records, offset, elsewhere) if name in self._maps else None
            for name, offset, elsewhere in (
                ("speed", layout.SPEED, 0.0),
                ("hazard", layout.HAZARD, 0.0),
                ("arrival", layout.ARRIVAL, np.nan),
            )
        )
        if arrival is not None:
            arrival /= 60
            arrival[np.isinf(arrival)] = np.nan
        at_gauges, speeds = np.transpose(readings, (1, 0, 2))
        ground = domain.heights[tuple(domain.gauges.T)]
        levels = ground + at_gauges / domain.geometry.metres_per_height
        wet_area = (peak[domain.window] > WET).sum(axis=1) @ domain.geometry.area
        rained_on = domain.kinds[1:-1, 1:-1] != BLOCKED
        if domain.weather.rained_on is not None:
            rained_on &= domain.weather.rained_on
        rained_area = float(np.count_nonzero(rained_on, axis=1) @ domain.geometry.area)
        series = Series(self._reports / 60, at_gauges, levels, speeds)
        volumes = volume_in, max(stored, 0.0), lost, out
        maps = peak, final, speed, hazard, arrival
        return Flood(*maps, hydrograph, series, *volumes, float(wet_area), self._cells, rained_area)


class UnstableError(CatchpitError):
    """The flow went unstable at this cell and time. `place` can add the map's coordinates."""

    def __init__(self, row: int, column: int, minutes: float, place: str = ""):
        message = tr(
            "The simulation went unstable after {minutes:.3g} minutes, at row {row}, column "
            "{column}{place}. No map is written. Look there for a wrong height, NoData that is not "
            "marked, or an inflow that is too large for its cells."
        )
        super().__init__(message.format(minutes=minutes, row=row, column=column, place=place))
        self.row, self.column, self.minutes = row, column, minutes

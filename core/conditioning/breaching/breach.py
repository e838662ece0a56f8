"""Breaching, and the choice of method."""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...drainage.d8 import Routing, point_downhill
from ...errors import CatchpitError
from ...hierarchy.filters import Keep, with_kept_pits
from ...runtime import (
    CancelCheck,
    Folder,
    Grid,
    GridLike,
    OnProgress,
    OnWarning,
    Strip,
    Work,
    read_all,
)
from ...terrain import CellSize, Dem, NoDataRole, Terrain, choose, document_keywords, open_terrain
from ...terrain.neighbours import PIT
from ...translation import tr
from ..filling.gradient import gradient_fill
from .carve import carve
from .carve_strips import carve_strips
from .least_cost import cut_least_cost
from .limits import Limits
from .rims import Rims

_BYTES_PER_CELL = 56


class BreachMethod(IntEnum):
    FLOW_PATHS = 0
    LEAST_COST = 1


class Breach(NamedTuple):
    """channels: the method's own record of them. pits_left: not counting those that were kept."""

    heights: Grid
    method: BreachMethod
    channels: Grid
    pits_left: int


@document_keywords
def breach(
    dem: Dem,
    *,
    method: int | str = BreachMethod.FLOW_PATHS,
    max_depth: float | None = None,
    max_length: float | None = None,
    fill_rest: bool = True,
    keep: Keep | None = None,
    routing: int | str = Routing.STEEPEST,
    cell_size: CellSize = 1.0,
    edges_drain: bool = True,
    nodata_role: int | str = NoDataRole.DRAINS,
    sea_level: float | None = None,
    inland_seas: bool = False,
    outlets: GridLike | None = None,
    threads: int = 0,
    scratch: Folder | None = None,
    memory: int | None = None,
    client: Any = None,
    strip_rows: int | None = None,
    progress: OnProgress | None = None,
    cancelled: CancelCheck | None = None,
    warn: OnWarning | None = None,
    work: Work | None = None,
) -> Array:
    """Cut a channel from each pit, so that every cell drains.

    method: a `BreachMethod`. 0: along the flow paths through the spill points. 1: by least cost.
    max_depth: in the DEM's unit. A pit that needs a deeper channel gets none.
    max_length: in the unit of `cell_size`. A pit that needs a longer channel gets none.
    fill_rest: fill the pits that got no channel, with a gradient.
    """
    with open_terrain(dem, locals()) as (terrain, work):
        breached = breach_terrain(
            terrain,
            work,
            method=method,
            max_depth=max_depth,
            max_length=max_length,
            fill_rest=fill_rest,
            keep=keep,
            routing=routing,
        )
        return read_all(breached.heights)


def breach_terrain(
    terrain: Terrain,
    work: Work,
    *,
    method: int | str = BreachMethod.FLOW_PATHS,
    max_depth: float | None = None,
    max_length: float | None = None,
    fill_rest: bool = True,
    keep: Keep | None = None,
    routing: int | str = Routing.STEEPEST,
) -> Breach:
    method = choose(BreachMethod, method, "method")
    routing = choose(Routing, routing, "routing")
    limits = Limits.of(max_depth, max_length)
    opened, kept = with_kept_pits(terrain, keep, routing, work)

    if method == BreachMethod.FLOW_PATHS and not (limits.any_set or kept.size):
        with work.step("breach", 0.9):
            found = carve_strips(terrain, routing, work)
        if found is not None:
            _check_depth(found[0], work)
            return Breach(found[0], method, found[1], 0)
        if work.on_disk:
            _announce_whole_raster(terrain, work)

    def cut(limits: Limits) -> tuple[Array, Array]:
        with work.step("breach", 0.3 if kept.size else 0.5 if limits.any_set else 0.9):
            if method == BreachMethod.LEAST_COST:
                return cut_least_cost(opened, limits, work)
            return carve(opened, routing, limits, work)

    heights, channels = cut(limits)
    _check_depth(heights, work)
    if kept.size:
        rims, protected = Rims(terrain, kept, routing, work), np.zeros(kept.size, bool)
        # Only rims that were cut are protected, because that also stops channels that do no harm.
        for attempt in range(2):
            if not (damaged := rims.opened_in(heights) & ~protected).any():
                break
            protected |= damaged | (attempt > 0)
            limits = limits._replace(floors=rims.floors(protected))
            heights, channels = cut(limits)
        if protected.any():
            work.warn(
                tr(
                    "A channel would have drained a kept depression, so its rim is not cut. Pits "
                    "that have no other way out are {outcome}."
                ).format(outcome=tr("filled") if fill_rest else tr("left"))
            )
    if not limits.any_set:
        return Breach(heights, method, channels, 0)
    with work.step("remaining pits", 0.4):
        carved = opened.with_heights(heights)
        if fill_rest:
            return Breach(read_all(gradient_fill(carved, 0.0, work)), method, channels, 0)
        pits = read_all(point_downhill(carved, routing, work)) == PIT
        return Breach(heights, method, channels, int(np.count_nonzero(pits)))


def _announce_whole_raster(terrain: Terrain, work: Work) -> None:
    subject = tr("With heights as close to 0 as some of these, breaching")
    work.require_memory(_BYTES_PER_CELL * terrain.shape[0] * terrain.shape[1], subject)
    work.warn(
        tr(
            "Some heights differ from 0 by less than breaching's smallest step, so this run "
            "holds the whole raster in memory. Round the DEM to avoid that."
        )
    )


def _check_depth(heights: Grid, work: Work) -> None:
    def is_bottomless(strip: Strip) -> bool:
        return bool(np.fmin.reduce(heights[strip.rows], None) == -np.inf)

    if any(work.map_local(is_bottomless, work.strips(heights.shape))):
        raise CatchpitError(
            tr(
                "A channel would go below the lowest number that the DEM's data type can "
                "store. If the lowest cells mean NoData, set them as NoData."
            )
        )

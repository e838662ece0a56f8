"""Which cells let water leave (Barnes et al. 2020, section 3.1)."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Cells, Heights
from ..errors import CatchpitError
from ..runtime import Derived, Grid, Strip, Work, with_halo, write_strip
from ..translation import tr
from .gaps import find_outside
from .neighbours import LAND, OUTLET, VOID
from .regions import (
    SeamRegions,
    connected_to_edge,
    dilate,
    find_runs,
    join_seams,
    seam_regions,
)


class NoDataRole(IntEnum):
    DRAINS = 0
    HOLES_ARE_WALLS = 1
    WALL = 2
    INTERPOLATE_GAPS = 3


@dataclass(frozen=True)
class Outlets:
    """The rules for outlets. `cells` is a grid that is true on further ones."""

    edges_drain: bool = True
    nodata_role: NoDataRole = NoDataRole.DRAINS
    sea_level: float | None = None
    inland_seas: bool = False
    cells: Grid | None = None


def assign_roles(
    heights: Grid, rules: Outlets, work: Work, may_have_nodata: bool = True
) -> tuple[Grid, int]:
    """Each cell's role, and the number of valid cells."""
    strips = work.strips(heights.shape)
    outside = None
    if rules.nodata_role == NoDataRole.HOLES_ARE_WALLS:
        outside = connected_to_edge(Derived(bool, np.isnan, heights), work)
    sea = find_sea(heights, rules, work)
    roles = work.grid(heights.shape, np.uint8)
    counts = work.map(_assign_strip, strips, heights, rules, outside, sea, may_have_nodata, roles)
    valid, outlets = (sum(column) for column in zip(*counts))
    if not valid:
        raise CatchpitError(
            tr("The DEM has no valid cell: all are NoData. Check the band and its NoData value.")
        )
    if not outlets and not rules.edges_drain:
        raise CatchpitError(
            tr(
                "The DEM has no outlet, so water cannot leave it. Let the edges drain "
                "(EDGES_DRAIN), set a higher sea level (SEA_LEVEL), or give outlets that lie "
                "on the DEM (OUTLETS)."
            )
        )
    has_nodata = valid < heights.shape[0] * heights.shape[1]
    if has_nodata and rules.nodata_role in (NoDataRole.HOLES_ARE_WALLS, NoDataRole.WALL):
        roles = _open_cut_off_land(heights, roles, work)
    return roles, valid


def find_gap_outlets(heights: Grid, roles: Grid, rules: Outlets, work: Work) -> Grid | None:
    """A grid that is true on the outlets that only a gap beside them makes. None if none does."""
    strips, without = work.strips(heights.shape), work.grid(heights.shape, np.uint8)
    outside, sea = find_outside(heights, work), find_sea(heights, rules, work)
    work.map(_assign_strip, strips, heights, rules, outside, sea, True, without)
    found = Derived(bool, np.not_equal, roles, without)
    return found if any(work.map(_has_any, strips, found)) else None


def _has_any(strip: Strip, mask: Grid) -> bool:
    return bool(mask[strip.rows].any())


def find_sea(heights: Grid, rules: Outlets, work: Work) -> Grid | None:
    if rules.sea_level is None:
        return None
    # In the heights' own precision, or a level of 0.1 would miss Float32 cells of 0.1.
    low = Derived(bool, _not_above, heights, level=heights.dtype.type(rules.sea_level))
    return low if rules.inland_seas else connected_to_edge(low, work)


def _not_above(heights: Heights, level: Any) -> Array:
    """Sea, or NoData, through which a sea connects to the edge."""
    return np.asarray(~(heights > level))


def _mark_edge(block: Array, strip: Strip, rows: int, value: int) -> None:
    block[:, 0] = block[:, -1] = value
    if strip.start == 0:
        block[0] = value
    if strip.stop == rows:
        block[-1] = value


def _assign_strip(
    strip: Strip,
    heights: Grid,
    rules: Outlets,
    outside: Grid | None,
    sea: Grid | None,
    may_have_nodata: bool,
    roles: Grid,
) -> tuple[int, int]:
    rows = heights.shape[0]
    start, stop = max(strip.start - 1, 0), min(strip.stop + 1, rows)
    with write_strip(roles, strip) as block:
        block.fill(LAND)
        if rules.edges_drain:
            _mark_edge(block, strip, rows, OUTLET)
        for extra in (sea, rules.cells):
            if extra is not None:
                np.putmask(block, extra[strip.rows], OUTLET)
        voids = 0
        if may_have_nodata and (nodata := np.isnan(heights[start:stop])).any():
            own_nodata = nodata[strip.start - start : strip.stop - start]
            if rules.nodata_role != NoDataRole.WALL:
                draining = nodata if outside is None else outside[start:stop]
                missing_rows = (start - strip.start + 1, strip.stop + 1 - stop)
                np.putmask(block, dilate(np.pad(draining, (missing_rows, (1, 1)))), OUTLET)
            np.putmask(block, own_nodata, VOID)
            voids = int(np.count_nonzero(own_nodata))
        return block.size - voids, int(np.count_nonzero(block)) - voids


class _Exits(NamedTuple):
    """Each region's lowest rim cell and its height: -inf where the region has an outlet."""

    height: Array
    cell: Array


def _open_cut_off_land(heights: Grid, roles: Grid, work: Work) -> Grid:
    """Make an outlet of the lowest rim cell of each region that walls cut off from all others."""
    strips = work.strips(heights.shape)
    seams, on_seams, inner = zip(*work.map(_find_exits, strips, heights, roles))
    height, cell = (np.concatenate(column) for column in zip(*on_seams))
    joined = join_seams(seams)
    order = np.lexsort((cell, height, joined))
    lowest = order[np.unique(joined[order], return_index=True)[1]]
    cells = np.sort(np.concatenate([cell[lowest][height[lowest] > -np.inf], *inner]))
    if not cells.size:
        return roles
    columns = heights.shape[1]
    row, column = divmod(int(cells[0]), columns)
    work.warn(
        tr(
            "NoData walls cut {count:,} part(s) of the DEM off from every outlet. Each "
            "part drains at the lowest cell of its rim, the first at row {row}, column "
            "{column}. To choose these places yourself, give outlets (OUTLETS)."
        ).format(count=cells.size, row=row, column=column)
    )
    opened = work.reuse_grid(roles)
    parts = np.split(cells, np.searchsorted(cells, [s.start * columns for s in strips[1:]]))
    work.map(_open_cells, strips, roles, opened, each=parts)
    return opened


def _find_exits(strip: Strip, heights: Grid, roles: Grid) -> tuple[SeamRegions, _Exits, Array]:
    void = with_halo(roles, strip, VOID) == VOID
    valid = ~void[1:-1, 1:-1]
    is_outlet = roles[strip.rows] == OUTLET
    runs = find_runs(valid)
    cells = np.flatnonzero(valid & dilate(void) | is_outlet)
    height = np.where(is_outlet.ravel()[cells], -np.inf, heights[strip.rows].ravel()[cells])
    region = runs.region[np.searchsorted(runs.start, cells, "right") - 1]
    order = np.lexsort((height, region))
    # Every region has a rim, if only at the ends of its rows.
    lowest = order[np.unique(region[order], return_index=True)[1]]
    exits = _Exits(height[lowest], cells[lowest] + strip.start * valid.shape[1])
    seam = seam_regions(runs, valid.shape)
    cut_off = exits.height > -np.inf
    cut_off[seam.regions] = False
    on_seams = _Exits(exits.height[seam.regions], exits.cell[seam.regions])
    return seam, on_seams, exits.cell[cut_off]


def _open_cells(strip: Strip, roles: Grid, opened: Grid, cells: Cells) -> None:
    with write_strip(opened, strip) as block:
        block[:] = roles[strip.rows]
        block.ravel()[cells - strip.start * block.shape[1]] = OUTLET

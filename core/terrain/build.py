"""From what a caller has to a terrain."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np

from ..arrays import Heights
from ..errors import CatchpitError
from ..runtime import Grid, GridLike, Strip, Work, write_strip
from ..runtime.scratch import DiskGrid
from ..translation import tr
from .cell_size import CellSize, Geometry
from .gaps import interpolate_gaps
from .low_blocks import warn_of_low_blocks
from .outlets import NoDataRole, Outlets, assign_roles
from .terrain import Terrain

Choice = TypeVar("Choice", bound=IntEnum)


def choose(choices: type[Choice], value: Any, name: str) -> Choice:
    """The member of `choices` for an index, a member, or a name in any case."""
    try:
        if isinstance(value, str):
            return choices[value.upper().replace("-", "_").replace(" ", "_")]
        return choices(value)
    except (KeyError, ValueError):
        known = ", ".join(f"{choice.value} ({choice.name.lower()})" for choice in choices)
        raise CatchpitError(
            tr("{name} must be one of {known}; got {value!r}.").format(
                name=name, known=known, value=value
            )
        ) from None


def height_type(dtype: Any) -> np.dtype[Any]:
    """Float32 if that holds every value of `dtype` exactly, else Float64."""
    return np.dtype(np.float32 if np.can_cast(dtype, np.float32) else np.float64)


def as_grid(values: Any, name: str, shape: tuple[int, ...] | None = None) -> Grid:
    """`values` as a grid of real numbers. Masked cells become NaN."""
    if np.ma.isMaskedArray(values):
        values = values.astype(height_type(values.dtype)).filled(np.nan)
    elif hasattr(values, "__array__") or not hasattr(values, "dtype"):
        values = np.asarray(values)
    if values.dtype.kind not in "biuf":
        raise CatchpitError(
            tr("The {name} must hold real numbers, not {type}.").format(
                name=name, type=values.dtype
            )
        )
    if shape is not None and tuple(values.shape) != tuple(shape):
        raise CatchpitError(
            tr("The {name} must have the DEM's shape, {shape}; got {found}.").format(
                name=name, shape=shape, found=values.shape
            )
        )
    if len(values.shape) != 2 or 0 in values.shape:
        raise CatchpitError(
            tr("The {name} must have rows and columns; got the shape {found}.").format(
                name=name, found=values.shape
            )
        )
    grid: Grid = values
    return grid


def make_terrain(
    dem: GridLike,
    work: Work,
    *,
    cell_size: CellSize = 1.0,
    edges_drain: bool = True,
    nodata_role: int | str = NoDataRole.DRAINS,
    sea_level: float | None = None,
    inland_seas: bool = False,
    outlets: GridLike | None = None,
) -> Terrain:
    """Read `dem`, an array or any other grid with north at the top, and find its outlets.

    The keywords are explained in `keywords`.
    """
    source = as_grid(dem, tr("DEM"))
    geometry = Geometry.of(cell_size, source.shape[0])
    if sea_level is not None and not np.isfinite(sea_level):
        raise CatchpitError(
            tr("The sea level must be a finite height; got {value}.").format(value=sea_level)
        )
    if inland_seas and sea_level is None:
        raise CatchpitError(tr("Inland seas need a sea level. Set one, or turn inland seas off."))
    rules = Outlets(
        bool(edges_drain),
        choose(NoDataRole, nodata_role, "nodata_role"),
        sea_level,
        bool(inland_seas),
        None if outlets is None else work.shareable(as_mask(outlets, source.shape)),
    )
    work.warned_of.clear()  # those warnings were about another DEM
    with work.step("read", 0.5):
        heights, minima, has_nodata = _read_heights(source, work)
    with work.step("low blocks", 0.1):
        warn_of_low_blocks(heights, minima, geometry, sea_level, work)
    interpolated = 0
    if rules.nodata_role == NoDataRole.INTERPOLATE_GAPS:
        with work.step("gaps", 0.2):
            heights, interpolated = interpolate_gaps(heights, work)
    with work.step("outlets", 0.2):
        roles, valid_cells = assign_roles(heights, rules, work, has_nodata)
    return Terrain(heights, roles, geometry, valid_cells, rules, interpolated)


def as_mask(values: Any, shape: tuple[int, ...]) -> Grid:
    grid = as_grid(values, tr("outlet mask"), shape)
    if isinstance(grid, np.ndarray) and grid.dtype != bool:
        return np.asarray(np.nan_to_num(grid) != 0)
    return grid


def _read_heights(source: Grid, work: Work) -> tuple[Grid, Sequence[float], bool]:
    """The heights, which are `source` itself if that needs no change; each strip's minimum; and
    whether there is any NoData."""
    strips = work.strips(source.shape)
    dtype = height_type(source.dtype)
    in_place = isinstance(source, np.ndarray) and not work.on_disk and source.flags.c_contiguous
    # A grid on disk was read into this run's scratch already.
    if source.dtype == dtype and (in_place or isinstance(source, DiskGrid)):
        minima, gaps, maxima = zip(*work.map(_extremes, strips, source))
        if -np.inf < min(minima) and max(maxima) < np.inf:
            return source, minima, any(gaps)
    heights = work.grid(source.shape, dtype)
    minima, gaps = zip(*work.map(_copy_heights, strips, work.shareable(source), heights))
    return heights, minima, any(gaps)


def _extremes(strip: Strip, source: Grid) -> tuple[float, bool, float]:
    block = source[strip.rows]
    return *_minimum(block), float(np.fmax.reduce(block, None, initial=-np.inf))


def _minimum(block: Heights) -> tuple[float, bool]:
    """The lowest height, and whether any is NaN."""
    lowest = float(block.min())
    if np.isnan(lowest):
        return float(np.fmin.reduce(block, None, initial=np.inf)), True
    return lowest, False


def _copy_heights(strip: Strip, source: Grid, heights: Grid) -> tuple[float, bool]:
    values = source[strip.rows]
    with write_strip(heights, strip) as block:
        block[:] = values
        if values.dtype.kind == "f":
            np.putmask(block, np.isinf(block), np.nan)
        elif values.dtype.itemsize == 8 and np.abs(block).max() >= 2.0**53:
            raise CatchpitError(
                tr(
                    "The DEM has integers above 2**53, which cannot be compared exactly. If they "
                    "mean NoData, set them to NaN."
                )
            )
        return _minimum(block)

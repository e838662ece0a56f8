"""What one flood does to each feature."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import CatchpitError
from ..runtime import Grid, Strip, Work
from ..terrain import height_type
from ..translation import tr
from .contacts import Contacts


class Impact(NamedTuple):
    """By feature, and NaN for one that is off the data.

    depth: the deepest water at its walls, or on it. flooded: 1 if that is over its limit, else 0.
    wet_length: the length of wall or line under more than that limit.
    """

    depth: Array
    flooded: Array
    wet_length: Array


def depth_limits(water_depth: float | Array, count: int) -> Array:
    """By feature: the depth that water must exceed."""
    if np.shape(water_depth) not in ((), (count,)):
        raise CatchpitError(tr("Give one water depth, or one for each feature."))
    depths = np.broadcast_to(np.asarray(water_depth, np.float64), count)
    wrong = depths[~((depths >= 0) & (depths < np.inf))]
    if wrong.size:
        message = tr("The water depth must be 0 or more; got {depth:g}.")
        raise CatchpitError(message.format(depth=wrong[0]))
    # Water exactly this deep is no flood, however a change of unit is rounded.
    return np.asarray(depths * (1 + 1e-9))


def as_depths(values: Array) -> Array:
    """As floating point, with 0 for what is below 0."""
    return np.asarray(np.maximum(values, 0, dtype=height_type(values.dtype)))


def impact_of(contacts: Contacts, depths: Array, limits: Array) -> Impact:
    """From the depth at each contact, which is NaN where it is unknown."""
    depths = as_depths(depths)
    # In the depths' own type, or a Float32 0.1 would be deeper than 0.1.
    is_wet = depths > limits.astype(depths.dtype)[contacts.owner]
    deepest = contacts.reduce(np.fmax, depths, 0.0)
    unknown = np.where(np.isnan(deepest), np.nan, 0.0)
    flooded = contacts.total(is_wet) > 0
    wet_length = np.minimum(contacts.total(contacts.length * is_wet), contacts.max_length)
    return Impact(deepest, flooded + unknown, wet_length + unknown)


def ranks_of(thresholds: Array) -> Array:
    """1 for the least, and NaN for NaN. Equal thresholds share a rank."""
    ranks = np.searchsorted(np.sort(thresholds), thresholds) + 1
    return np.where(np.isnan(thresholds), np.nan, ranks)


def sample(grid: Grid, cells: Array, work: Work) -> Array:
    """The values of `cells`. Only the strips that hold any are read."""
    if isinstance(grid, np.ndarray):
        return np.asarray(grid.take(cells))
    strips, columns = work.strips(grid.shape), grid.shape[1]
    # NumPy sorts 16-bit integers in linear time.
    numbers = (cells // (strips[0].stop * columns)).astype(np.min_scalar_type(len(strips)))
    starts = np.append(0, np.cumsum(np.bincount(numbers, minlength=len(strips))))
    order = np.argsort(numbers, kind="stable")
    values = np.empty(cells.size, grid.dtype)

    def read(strip: Strip) -> None:
        own = order[starts[strip.number] : starts[strip.number + 1]]
        if own.size:
            values[own] = grid[strip.rows].take(cells[own] - strip.start * columns)

    work.map_local(read, strips)
    return values

"""Rasters as strip functions see them: anything that gives whole rows for `grid[start:stop]`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Callable, NamedTuple, Protocol, Union

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array


class Strip(NamedTuple):
    """Rows `start` to `stop`, without `stop`. Strips are numbered from the top."""

    number: int
    start: int
    stop: int

    @property
    def rows(self) -> slice:
        return slice(self.start, self.stop)


class Grid(Protocol):
    """A NumPy array, a scratch raster on disk, a band of a file, or a function of other grids.

    A grid can be read from several threads at once, and pickled for a cluster's workers.
    What it returns may be a view, so readers do not change it.
    """

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, rows: slice, /) -> Array: ...


# What a caller may give where a raster is wanted.
GridLike = Union[ArrayLike, Grid]


class StripStore(Protocol):
    """Holds one array for each strip number from one pass to the next."""

    def __getitem__(self, number: int, /) -> Array: ...

    def __setitem__(self, number: int, array: Array, /) -> None: ...


class Derived:
    """A grid computed when read: `function(*rows_of_each_grid, **options)`.

    To reach a cluster, `function` must be defined at the top of a module in `core`.
    """

    def __init__(self, dtype: Any, function: Callable[..., Array], *grids: Grid, **options: Any):
        self.shape = grids[0].shape
        self.dtype = np.dtype(dtype)
        self._function = function
        self._grids = grids
        self._options = options

    def __getitem__(self, rows: slice) -> Array:
        values = self._function(*(grid[rows] for grid in self._grids), **self._options)
        return np.asarray(values, self.dtype)


def read_all(grid: Grid) -> Array:
    """All of `grid` in memory. An array is returned as it is."""
    return grid if isinstance(grid, np.ndarray) else grid[0 : grid.shape[0]]


def with_halo(grid: Grid, strip: Strip, beyond: float) -> Array:
    """A copy of the strip with one more cell on every side, `beyond` where the grid ends."""
    rows, columns = grid.shape
    start, stop = max(strip.start - 1, 0), min(strip.stop + 1, rows)
    block = np.empty((strip.stop - strip.start + 2, columns + 2), grid.dtype)
    block[0] = block[-1] = block[:, 0] = block[:, -1] = beyond
    block[start - strip.start + 1 : stop - strip.start + 1, 1:-1] = grid[start:stop]
    return block


@contextmanager
def write_strip(grid: Any, strip: Strip) -> Iterator[Array]:
    """The strip's rows of a grid from `Work.grid`, to be filled in completely."""
    if isinstance(grid, np.ndarray):
        yield grid[strip.rows]
    else:
        rows = np.empty((strip.stop - strip.start, grid.shape[1]), grid.dtype)
        yield rows
        grid.strip_store[strip.number] = rows


@contextmanager
def update_strip(grid: Grid, strip: Strip) -> Iterator[Array]:
    """Likewise, with what they hold. For a task to rerun, a second change must change nothing."""
    with write_strip(grid, strip) as rows:
        if not isinstance(grid, np.ndarray):
            rows[:] = grid[strip.rows]
        yield rows

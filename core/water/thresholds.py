"""The minimum uniform runoff, or rain, that floods each cell."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any, Callable, NamedTuple

import numpy as np

from ..arrays import Array, Heights, Ids, Mask, zeros
from ..drainage.basins import lookup
from ..errors import CatchpitError
from ..hierarchy import Hierarchy
from ..hierarchy.chains import Chains, depressions_by_slot, holder_slots, lay_out_chains
from ..hierarchy.fill_curves import Curves, filling_curves
from ..hierarchy.tree import Tree
from ..runtime import (
    CancelCheck,
    Folder,
    Grid,
    OnProgress,
    OnWarning,
    Strip,
    StripStore,
    Work,
    read_all,
)
from ..runtime.jit import uncounted, unsigned
from ..structures.external_sort import SortedCells, sort_cells
from ..structures.radix_sort import radix_argsort
from ..terrain import document_keywords, open_work
from ..translation import tr
from .loss_classes import classify_losses
from .losses import Losses, rain_from_runoff
from .rain_thresholds import volumes_to_rain

_BATCH = 1 << 20


class _Ground(NamedTuple):
    """A band of the cells that a lake can cover, in rising order."""

    height: Heights
    row: Array
    holder: Ids


class _Gauges(NamedTuple):
    """By band, in rising order: the heights above which the water is measured, and the holder of
    the point that it must pass, or 0 if it never does."""

    bands: range
    height: StripStore
    flooded_by: StripStore


# What a run over the tree holds for each depression: its knots, its heap and its layer.
_BYTES_PER_DEPRESSION = 65

# For each depression, side by side as they are read together: the height up to which its own
# layer is summed, and the area and volume there.
_LEVEL, _AREA, _VOLUME = range(3)


@document_keywords
def flood_threshold(
    hierarchy: Hierarchy,
    water_depth: float = 0.0,
    *,
    losses: Losses | None = None,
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
    """For each cell, the minimum uniform runoff that floods it. NaN where no runoff does.

    water_depth: a cell is flooded when it is under more than this. It is in the DEM's unit, as is
        the result.
    losses: a `Losses`. With it, the result is the rain. That is exact where the losses are even,
        and otherwise within 1% or 0.5 mm, whichever is more.
    """
    with open_work(locals()) as work:
        return read_all(threshold_grid(hierarchy, water_depth, losses, work))


def threshold_grid(hierarchy: Hierarchy, depth: float, losses: Losses | None, work: Work) -> Grid:
    """As `flood_threshold`, but a run from disk leaves the result there."""
    if not 0 <= depth < np.inf:
        raise CatchpitError(
            tr("The water depth must be 0 or more; got {value:g}.").format(value=depth)
        )
    with work.step("ground", 0.3):
        chains = lay_out_chains(hierarchy.tree, hierarchy.leaf_count)
        ground = _coverable_ground(hierarchy, chains, float(depth), None, work)
        del chains
    gauges = _Gauges(ground.bands, ground.columns[0], ground.columns[-1])
    with work.step("thresholds", 0.6):
        values, convert = _thresholds(hierarchy, ground, gauges, float(depth), losses, work)
    del gauges
    ground.columns.clear()
    with work.step("grid", 0.1):
        return ground.to_grid(values, work, convert)


def thresholds_at(
    hierarchy: Hierarchy, leaves: Ids, levels: Array, losses: Losses | None, work: Work
) -> Array:
    """As `flood_threshold`, for water above a level of its own at each of a few cells.

    leaves: the cells' own. A cell may be listed many times, and no level is below its ground.
    """
    chains = lay_out_chains(hierarchy.tree, hierarchy.leaf_count)
    slots = holder_slots(levels, leaves, chains)
    reached = np.flatnonzero(slots)
    reached = reached[radix_argsort(levels[reached], work.check)]
    flooders = depressions_by_slot(chains)[slots[reached]]
    thresholds = np.full(leaves.size, np.nan)
    if reached.size:
        with work.step("ground", 0.25):
            needed = np.bincount(slots[reached], minlength=hierarchy.tree.size) > 0
            ground = _coverable_ground(hierarchy, chains, 0.0, needed, work)
        del chains, slots
        gauges = _Gauges(range(1), {0: levels[reached]}, {0: flooders})
        with work.step("thresholds", 0.75):
            values, convert = _thresholds(hierarchy, ground, gauges, 0.0, losses, work)
        thresholds[reached] = convert(values[0])
    return thresholds


def _thresholds(
    hierarchy: Hierarchy,
    ground: SortedCells,
    gauges: _Gauges,
    depth: float,
    losses: Losses | None,
    work: Work,
) -> tuple[StripStore, Callable[[Array], Array]]:
    """By band, values for `depth` above each gauge, and what turns those into thresholds."""
    size = hierarchy.tree.size
    work.require_memory(
        _BYTES_PER_DEPRESSION * size, tr("Filling {count:,} depressions").format(count=size - 1)
    )
    with work.step("volumes", 0.2):
        values = _flooding_volumes(hierarchy, ground, gauges, depth, work)
    convert: Callable[[Array], Array] = np.asarray
    if losses is not None:
        with work.step("loss classes", 0.1):
            labels, classes = classify_losses(losses, hierarchy.terrain, work)
        if classes.size > 1 or classes.rounded:
            with work.step("rising rain", 0.7):
                flooded = gauges.bands, gauges.flooded_by
                volumes_to_rain(hierarchy, labels, classes, *flooded, values, work)
            return values, convert
        del labels
        convert = partial(
            _as_rain,
            curve_number=classes.curve_number[0],
            drainage=classes.drainage[0],
            millimetres=1000 * hierarchy.terrain.geometry.metres_per_height,
        )
    with work.step("filling curves", 0.55):
        curves = filling_curves(hierarchy, work)
    with work.step("read curves", 0.15):
        _volumes_to_runoff(curves, gauges, values, work)
    return values, convert


def _as_rain(runoff: Array, *, curve_number: float, drainage: float, millimetres: float) -> Array:
    return rain_from_runoff(runoff * millimetres + drainage, curve_number) / millimetres


def _coverable_ground(
    hierarchy: Hierarchy, chains: Chains, depth: float, needed: Mask | None, work: Work
) -> SortedCells:
    """The columns of `_Ground`, and with a `depth` the holder of the point that far above.

    needed: by slot, the layers whose ground is wanted. By default all.
    """
    heights = hierarchy.terrain.heights
    shared = heights, hierarchy.leaves, chains, depressions_by_slot(chains), depth, needed
    types = [heights.dtype] + [np.int32] * (3 if depth else 2)
    return sort_cells(_ground_of_strip, shared, types, heights.shape, work)


def _ground_of_strip(
    strip: Strip,
    heights: Grid,
    leaves: Grid,
    chains: Chains,
    ids: Ids,
    depth: float,
    needed: Mask | None,
) -> list[Array]:
    block, labels = heights[strip.rows].ravel(), leaves[strip.rows].ravel()
    slots = holder_slots(block, labels, chains)
    cells = np.flatnonzero(slots != 0 if needed is None else needed.take(slots))
    height, holder = block.take(cells), lookup(slots.take(cells), table=ids)
    rows = np.arange(strip.start, strip.stop + 1, dtype=np.int32)
    counts = np.diff(np.searchsorted(cells, np.arange(rows.size) * heights.shape[1]))
    columns = [cells.astype(np.int32), height, np.repeat(rows[:-1], counts), holder]
    if depth:
        columns.append(lookup(holder_slots(height, labels.take(cells), chains, depth), table=ids))
    return columns


def _flooding_volumes(
    hierarchy: Hierarchy, ground: SortedCells, gauges: _Gauges, depth: float, work: Work
) -> StripStore:
    """By band: what the layer that floods each gauge holds by then, or NaN."""
    areas, layers = hierarchy.terrain.geometry.area, zeros((hierarchy.tree.size, 3))
    _start_layers(hierarchy.tree, hierarchy.sizes.area, layers)
    beds, values = _bands_of(ground), work.strip_store()
    (bed, is_last), added = next(beds), 0
    for band in gauges.bands:
        work.page_out()
        height, flooded_by = gauges.height[band], gauges.flooded_by[band]
        found, done = np.empty(height.size), 0
        while done < height.size:
            work.report((band + done / height.size) / len(gauges.bands))
            if added == bed.height.size and not is_last:
                (bed, is_last), added = next(beds), 0
            span = done, min(done + _BATCH, height.size), added, is_last, depth
            done, added = _sweep(*span, bed, height, flooded_by, areas, layers, found)
        values[band] = found
    return values


@uncounted
def _start_layers(tree: Tree, area: Array, layers: Array) -> None:
    """A parent's layer starts on its full children."""
    for node in range(tree.child_a.size):
        one = tree.child_a[node]
        if one:
            layers[node, _LEVEL] = tree.spill[one]
            layers[node, _AREA] = area[one] + area[tree.child_b[node]]


def _bands_of(ground: SortedCells) -> Iterator[tuple[_Ground, bool]]:
    """Each band, and whether it is the last."""
    for band in ground.bands:
        yield _Ground(*(column[band] for column in ground.columns[:3])), band == ground.bands[-1]


@uncounted
def _sweep(
    start: int,
    stop: int,
    added: int,
    is_last: bool,
    depth: float,
    ground: _Ground,
    gauges: Heights,
    flooded_by: Ids,
    areas: Array,
    layers: Array,
    volumes: Array,
) -> tuple[int, int]:
    """Raise a level through `gauges`, until `stop` or until it needs the next band of `ground`.

    Returns the next gauge, and how much of `ground` lies below the level. A gauge's volume is that
    of the layer `flooded_by` below the level.
    """
    for index in range(start, stop):
        level = gauges[index] + depth
        while added < ground.height.size and ground.height[added] < level:
            node, height = unsigned(ground.holder[added]), np.float64(ground.height[added])
            layers[node, _VOLUME] += layers[node, _AREA] * (height - layers[node, _LEVEL])
            layers[node, _AREA] += areas[unsigned(ground.row[added])]
            layers[node, _LEVEL] = height
            added += 1
        if added == ground.height.size and not is_last:
            return index, added
        node = unsigned(flooded_by[index])
        volume = layers[node, _VOLUME] + layers[node, _AREA] * (level - layers[node, _LEVEL])
        volumes[index] = volume if node else np.nan
    return stop, added


def _volumes_to_runoff(curves: Curves, gauges: _Gauges, values: StripStore, work: Work) -> None:
    for band in gauges.bands:
        found, flooded_by = values[band], gauges.flooded_by[band]
        for first in range(0, found.size, _BATCH):
            work.report((band + first / found.size) / len(gauges.bands))
            _read_curves(curves, flooded_by[first : first + _BATCH], found[first : first + _BATCH])
        values[band] = found


@uncounted
def _read_curves(curves: Curves, flooded_by: Ids, values: Array) -> None:
    """A layer's volumes come in rising order, so its `first` knot moves on with them."""
    for index in range(values.size):
        node = unsigned(flooded_by[index])
        if node:
            knot, volume = np.int64(curves.first[node]), values[index]
            while curves.following[knot] and curves.volume[curves.following[knot]] <= volume:
                knot = np.int64(curves.following[knot])
            curves.first[node] = knot
            values[index] = curves.runoff[knot] + (volume - curves.volume[knot]) / curves.rate[knot]

"""The rain at which each building, road or point floods, and what a given rain does to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..drainage.d8 import Routing
from ..errors import CatchpitError
from ..hierarchy import Hierarchy, build_hierarchy
from ..runtime import (
    CancelCheck,
    Derived,
    Folder,
    Grid,
    GridLike,
    OnProgress,
    OnWarning,
    Strip,
    Work,
    write_strip,
)
from ..terrain import CellSize, Dem, NoDataRole, Terrain, as_grid, document_keywords, open_terrain
from ..terrain.neighbours import VOID
from ..terrain.rasterize import Shape, pack_shapes
from ..terrain.shapes import Shapes
from ..translation import tr
from ..water import Water, fill_spill_merge
from ..water.losses import Losses
from ..water.thresholds import thresholds_at
from ..water.throughflow import throughflow
from .contacts import BUILDING, Contacts, find_contacts
from .impact import Impact, depth_limits, impact_of, ranks_of, sample
from .puddles import small_puddles, step_levels

# Roofs are this far above the DEM's highest cell, where no lake reaches.
ROOF_METRES = 100.0


@dataclass(eq=False)
class Exposure:
    """All that does not depend on the rain. Keep it, and each further rain costs one pouring.

    Depths are in the DEM's unit, and arrays have a value for each feature.

    thresholds: the runoff, or with losses the rain, beyond which a feature is flooded. NaN if it
        never is, or is off the data. So `thresholds < rain` are those that a rain floods.
    hierarchy: that of the terrain with the buildings raised.
    """

    thresholds: Array
    hierarchy: Hierarchy = field(repr=False)
    contacts: Contacts = field(repr=False)
    limits: Array = field(repr=False)
    losses: Losses | None = field(repr=False)
    # By contact: its leaf and its height.
    _leaves: Array = field(repr=False)
    _heights: Array = field(repr=False)
    # By leaf: the level up to which its water is a puddle that does not count.
    _puddle_levels: Array = field(repr=False)
    _work: Work = field(repr=False)

    @property
    def on_data(self) -> Array:
        """False for a feature that is off the DEM or on NoData, about which nothing is known."""
        return self.contacts.on_data

    @property
    def rank(self) -> Array:
        """1 for the first to flood, and NaN as in `thresholds`. Equal thresholds share a rank."""
        return ranks_of(self.thresholds)

    def count_flooded(self, rain: float) -> int:
        return int(np.count_nonzero(self.thresholds < rain))

    def pour(self, rain: float) -> Water:
        """The water that a runoff, or with losses a rain, leaves between the buildings."""
        return fill_spill_merge(self.hierarchy, rain, losses=self.losses, work=self._work)

    def depth_grid(self, water: Water) -> Grid:
        """The depths by which features are judged: those of `water`, without the puddles."""
        grids = water.depth_grid, self.hierarchy.leaves
        return Derived(np.float64, _without_puddles, *grids, counts=self.levels(water) > -np.inf)

    def impact(self, water: Water) -> Impact:
        """What the result of `pour` does to each feature."""
        depths = self.levels(water).take(self._leaves) - self._heights
        return impact_of(self.contacts, depths, self.limits)

    def impact_of_depths(self, depths: GridLike, scale: float = 1.0) -> Impact:
        """The same for any depths on the DEM's grid, such as a storm's. NaN is unknown.

        scale: their units in one of the DEM's. The result is in their unit.
        """
        grid = as_grid(depths, tr("depth raster"), self.hierarchy.terrain.shape)
        found = sample(grid, self.contacts.cell, self._work)
        return impact_of(self.contacts, found, self.limits * scale)

    def passing(self, water: Water) -> Array:
        """The greatest throughflow at each feature, as an area times the DEM's unit."""
        with self._work.step("throughflow", 0.9):
            leaving = throughflow(water, work=self._work)
        return self.contacts.reduce(np.fmax, sample(leaving, self.contacts.cell, self._work), 0.0)

    def levels(self, water: Water) -> Array:
        """By leaf: the level of the water that counts, or minus infinity."""
        if water.hierarchy is not self.hierarchy:
            raise CatchpitError(tr("This water stands on another terrain. Use Exposure.pour."))
        levels = np.append(water.lakes.level, -np.inf)[water.lakes.of_leaf]
        return np.where(levels > self._puddle_levels, levels, -np.inf)


def _without_puddles(depths: Array, leaves: Array, *, counts: Array) -> Array:
    return np.asarray(depths * counts.take(leaves))


@document_keywords
def exposure(
    dem: Dem | Hierarchy,
    features: Sequence[Shape] | Shapes,
    *,
    water_depth: float | Array = 0.1,
    raise_buildings: bool = True,
    min_volume: float = 1.0,
    losses: Losses | None = None,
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
) -> Exposure:
    """Find the runoff at which each feature floods, and prepare to judge any flood.

    dem: an array of heights, or a `Hierarchy`, which is used again unless buildings are raised.
    features: polygons are buildings, and are judged by the cells outside every building that
        share a side with one of their own. Lines and points are judged by the cells they touch.
    water_depth: a feature is flooded under more than this, in the DEM's unit. One number, or one
        for each feature.
    raise_buildings: whether buildings are obstacles, whose roofs hold no water.
    min_volume: water in a top-level depression that holds less does not count. Nor does that in
        the stair-steps of raised walls, unless this is 0.
    losses: a `Losses`. With it, the thresholds are rain.
    """
    hierarchy = dem if isinstance(dem, Hierarchy) else None
    with open_terrain(dem.terrain if isinstance(dem, Hierarchy) else dem, locals()) as (
        terrain,
        work,
    ):
        shapes = pack_shapes(features)
        if not np.isfinite(shapes.vertices).all():
            raise CatchpitError(tr("Each vertex of a feature needs a finite row and column."))
        limits = depth_limits(water_depth, shapes.size)
        ground = terrain.heights
        with work.step("contacts", 0.15):
            valid = work.random_access(Derived(bool, _is_valid, terrain.roles))
            contacts = find_contacts(
                shapes, valid, terrain.geometry, work, under_roofs=not raise_buildings
            )
            del valid
        roof = np.inf
        if raise_buildings:
            with work.step("roofs", 0.02):
                terrain, roof = _raised(terrain, contacts.marks, work)
        if raise_buildings or hierarchy is None:
            with work.step("hierarchy", 0.35):
                hierarchy = build_hierarchy(terrain, routing=routing, work=work)
        with work.step("puddles", 0.05):
            puddles = np.where(small_puddles(hierarchy, min_volume), np.inf, -np.inf)
            if raise_buildings and min_volume:
                steps = step_levels(hierarchy, ground, contacts.marks, roof, work)
                puddles = np.maximum(puddles, steps)
        with work.step("thresholds", 0.35):
            cells = contacts.cell
            leaves, heights = (
                work.move_to_disk(sample(grid, cells, work)) for grid in (hierarchy.leaves, ground)
            )
            levels = np.maximum(heights + limits[contacts.owner], puddles.take(leaves))
            levels = work.move_to_disk(levels)
            at_contacts = thresholds_at(hierarchy, leaves, levels, losses, work)
    thresholds = contacts.reduce(np.fmin, at_contacts, np.nan)
    return Exposure(thresholds, hierarchy, contacts, limits, losses, leaves, heights, puddles, work)


def _is_valid(roles: Array) -> Array:
    return np.asarray(roles != VOID)


def _raised(terrain: Terrain, marks: Grid, work: Work) -> tuple[Terrain, float]:
    """The terrain with one level roof on every building, and its height.

    A level roof has no hollow, and sheds its rain to the nearest wall.
    """
    ground, strips = terrain.heights, work.strips(terrain.shape)
    highest = np.nanmax(np.array(work.map(_highest, strips, ground), ground.dtype))
    roof = ground.dtype.type(highest + ROOF_METRES / terrain.geometry.metres_per_height)
    raised = work.grid(ground.shape, ground.dtype)
    work.map(_raise_strip, strips, ground, terrain.roles, work.shareable(marks), roof, raised)
    return terrain.with_heights(raised), float(roof)


def _highest(strip: Strip, ground: Grid) -> float:
    return float(np.fmax.reduce(ground[strip.rows], None))


def _raise_strip(
    strip: Strip, ground: Grid, roles: Grid, marks: Grid, roof: float, raised: Grid
) -> None:
    with write_strip(raised, strip) as block:
        block[:] = ground[strip.rows]
        np.putmask(block, (marks[strip.rows] & BUILDING != 0) & (roles[strip.rows] != VOID), roof)

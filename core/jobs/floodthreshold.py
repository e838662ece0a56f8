"""The runoff at which each place floods."""

from __future__ import annotations

from .. import io
from ..drainage.d8 import Routing
from ..terrain import NoDataRole
from ..translation import tr
from ..water.thresholds import threshold_grid
from .context import Context, Results
from .losses import CurveNumber, depths_tag, loss_bytes, read_losses
from .memory_plan import Needs
from .run import start_run
from .signature import (
    AnyNumber,
    Count,
    Float32Raster,
    NonNegative,
    RasterInput,
    Threads,
    VectorInput,
    job,
)
from .workspace import DemInput, HeightUnit


@job
def floodthreshold(
    input: DemInput,
    *,
    band: Count = 1,
    water_depth: NonNegative = 0,
    curve_number: CurveNumber | None = None,
    curve_number_raster: RasterInput | None = None,
    drainage: NonNegative | None = None,
    drainage_raster: RasterInput | None = None,
    edges_drain: bool = True,
    nodata_role: NoDataRole | int = NoDataRole.DRAINS,
    sea_level: AnyNumber | None = None,
    inland_seas: bool = False,
    outlets: VectorInput | None = None,
    z_unit: HeightUnit | int = HeightUnit.FROM_FILE,
    routing: Routing | int = Routing.STEEPEST,
    creation_options: str | None = None,
    threads: Threads = 0,
    memory: Count = 0,
    scheduler: str | None = None,
    output: Float32Raster | None = None,
    context: Context | None = None,
) -> Results:
    """Map how much runoff it takes to flood each cell, or with losses how much rain.

    water_depth: Water depth that counts as flooded (m).
    output: Flood threshold (mm). NoData where no depth is enough.
    """
    size = loss_bytes(curve_number_raster, drainage_raster)
    needs = Needs(70 + size, scratch=(60 if water_depth else 52) + 2 * size)
    with start_run("floodthreshold", locals(), needs) as run:
        losses = read_losses(run, curve_number, drainage)
        dem, hierarchy = run.workspace, run.hierarchy(0.4)
        with run.step("thresholds", 0.6):
            # A lake exactly this deep is no flood, however the change of unit is rounded.
            depth = water_depth / dem.metres * (1 + 1e-9)
            thresholds = threshold_grid(hierarchy, depth, losses, run.work)
        millimetres = io.scaled(thresholds, 1000 * dem.metres)
        run.write_raster("OUTPUT", millimetres, unit="mm", metadata=depths_tag(losses))
        return run.finish(tr("in runoff") if losses is None else tr("in rain"))

"""Flow accumulation from a direction raster."""

from __future__ import annotations

from ..drainage.encoding_check import check_encoding
from ..drainage.encodings import CODES, Encoding, decode
from ..errors import CatchpitError
from ..network.flow import Unit
from ..network.flow import accumulate as accumulate_directions
from ..translation import tr
from .context import Context, Results
from .flow import ENCODING_TAG, accumulation_unit, read_weights
from .memory_plan import Needs
from .run import start_run
from .signature import (
    Count,
    Float64Raster,
    RasterInput,
    Threads,
    job,
)
from .workspace import Workspace


@job
def accumulate(
    input: RasterInput,
    *,
    band: Count = 1,
    encoding: Encoding | int | None = None,
    unit: Unit | int = Unit.CELLS,
    weights: RasterInput | None = None,
    creation_options: str | None = None,
    threads: Threads = 0,
    memory: Count = 0,
    scheduler: str | None = None,
    output: Float64Raster | None = None,
    context: Context | None = None,
) -> Results:
    """Sum cells, area or weights along existing D8 flow directions.

    input: Flow direction. A raster of D8 direction codes.
    encoding: Direction codes. Unset, it is what the file records, or else Esri.
    output: Flow accumulation.
    """
    size = 16 if weights is None else 32
    with start_run("accumulate", locals(), Needs(size, scratch=size, holds_heights=False)) as run:
        directions = run.workspace
        is_assumed = encoding is None and _recorded_encoding(directions) is None
        encoding = _choose_encoding(directions, encoding)
        message = tr("The codes are read as those of {name}.")
        run.context.note(message.format(name=CODES[encoding].program))
        with run.step("check codes", 0.05):
            nodata = directions.raster.band.nodata
            check_encoding(
                directions.heights, encoding, run.work, is_assumed=is_assumed, nodata=nodata
            )
        weight_grid = read_weights(run)
        with run.step("accumulate", 0.95):
            sums = accumulate_directions(
                directions.heights,
                encoding=encoding,
                weights=weight_grid,
                unit=unit,
                cell_size=directions.geometry,
                work=run.work,
            )
        run.write_raster("OUTPUT", sums, unit=accumulation_unit(run, unit))
        return run.finish()


def _recorded_encoding(directions: Workspace) -> Encoding | None:
    return Encoding.__members__.get(directions.raster.metadata.get(ENCODING_TAG, ""))


def _choose_encoding(directions: Workspace, given: int | None) -> Encoding:
    recorded = _recorded_encoding(directions)
    if given is None:
        return recorded or Encoding.ESRI
    chosen = Encoding(given)
    if recorded is not None and recorded != chosen:
        # A foreign code is the plainer proof. But Esri and Whitebox, for one, share theirs.
        decode(directions.heights, chosen, directions.work)
        message = tr(
            "The file records that its codes are those of {recorded}, but ENCODING is "
            "{chosen}. Leave ENCODING unset, or remove {tag} from the file's metadata."
        )
        names = {"recorded": CODES[recorded].program, "chosen": CODES[chosen].program}
        raise CatchpitError(message.format(tag=ENCODING_TAG, **names))
    return chosen

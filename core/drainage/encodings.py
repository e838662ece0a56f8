"""Other programs' codes for D8 directions. They are converted only here, at the core's edge."""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import CatchpitError
from ..runtime import Grid, Strip, Work, with_halo, write_strip
from ..structures.bit_scan import true_cells
from ..terrain.neighbours import COLUMN_STEP, OUTLET, PIT, PREFERENCE, ROW_STEP, VOID
from ..translation import tr
from .basins import lookup


class Encoding(IntEnum):
    ESRI = 0
    QGIS = 1
    GRASS = 2
    TAUDEM = 3
    WHITEBOX = 4
    PCRASTER = 5
    RICHDEM = 6


class Codes(NamedTuple):
    """One program's codes.

    directions: clockwise from east. nowhere: for a cell where flow ends.
    leaving: for an outlet beside the grid's edge or NoData, by the direction in which that lies.
    """

    program: str
    directions: tuple[int, ...]
    nowhere: int
    leaving: tuple[int, ...]
    dtype: Any
    nodata: int


_ESRI = (1, 2, 4, 8, 16, 32, 64, 128)
_QGIS = (2, 3, 4, 5, 6, 7, 0, 1)
_GRASS = (8, 7, 6, 5, 4, 3, 2, 1)
_TAUDEM = (1, 8, 7, 6, 5, 4, 3, 2)
_RICHDEM = (5, 6, 7, 8, 1, 2, 3, 4)

CODES = {
    Encoding.ESRI: Codes("Esri", _ESRI, 0, _ESRI, np.uint8, 255),
    Encoding.QGIS: Codes("QGIS and SAGA", _QGIS, -1, _QGIS, np.int16, -32768),
    Encoding.GRASS: Codes("GRASS", _GRASS, 0, tuple(-code for code in _GRASS), np.int16, -32768),
    Encoding.TAUDEM: Codes("TauDEM", _TAUDEM, 0, _TAUDEM, np.int16, -32768),
    Encoding.WHITEBOX: Codes("Whitebox", (2, 4, 8, 16, 32, 64, 128, 1), 0, (0,) * 8, np.uint8, 255),
    Encoding.PCRASTER: Codes("PCRaster", (6, 3, 2, 1, 4, 7, 8, 9), 5, (5,) * 8, np.uint8, 255),
    Encoding.RICHDEM: Codes("RichDEM", _RICHDEM, 0, _RICHDEM, np.uint8, 255),
}

UNKNOWN = 255
_LOWEST_CODE, _HIGHEST_CODE = -8, 128


def encode(pointers: Grid, encoding: Encoding) -> Grid:
    """The directions in a program's codes, computed when read."""
    return _Encoded(pointers, CODES[encoding])


class _Encoded:
    def __init__(self, pointers: Grid, codes: Codes):
        self.shape = pointers.shape
        self.dtype = np.dtype(codes.dtype)
        self._pointers = pointers
        self._codes = codes

    def __getitem__(self, rows: slice) -> Array:
        codes = self._codes
        start, stop, _ = rows.indices(self.shape[0])
        block = with_halo(self._pointers, Strip(0, start, stop), VOID)
        inner = np.ascontiguousarray(block[1:-1, 1:-1])
        table = np.array(
            [*codes.directions, codes.nowhere, codes.nowhere, codes.nodata], self.dtype
        )
        encoded = lookup(inner, table=table)
        row, column = np.divmod(true_cells(inner == OUTLET), self.shape[1])
        for code in PREFERENCE[::-1]:
            leaves = block[row + 1 + ROW_STEP[code], column + 1 + COLUMN_STEP[code]] == VOID
            encoded[row[leaves], column[leaves]] = codes.leaving[code]
        return np.asarray(encoded)


def decode(directions: Grid, encoding: Encoding, work: Work) -> Grid:
    """The core's pointers for a program's codes. NaN and the encoding's NoData value are `VOID`.

    A cell that points off the grid or into NoData is an `OUTLET`.
    """
    pointers = work.grid(directions.shape, np.uint8)
    strips = work.strips(directions.shape)
    for unknown in work.map(
        _decode_strip, strips, work.shareable(directions), encoding, pointers, lazy=True
    ):
        if unknown is not None:
            raise CatchpitError(_explain(encoding, *unknown))
    return pointers


def look_up(values: Array, codes: Codes) -> Array:
    """The pointer for each of a program's codes, or `UNKNOWN`."""
    table = np.full(_HIGHEST_CODE - _LOWEST_CODE + 2, UNKNOWN, np.uint8)
    table[np.array(codes.leaving) - _LOWEST_CODE] = OUTLET
    table[codes.nowhere - _LOWEST_CODE] = PIT
    table[np.array(codes.directions) - _LOWEST_CODE] = range(8)
    values = values.astype(np.result_type(values, np.float32), copy=False)
    plausible = (values >= _LOWEST_CODE) & (values <= _HIGHEST_CODE) & (np.floor(values) == values)
    pointers = table[np.where(plausible, values - _LOWEST_CODE, -1).astype(np.int16)]
    if codes.nowhere == -1:
        np.putmask(pointers, values == 255, PIT)  # SAGA's signed bytes, as GDAL reads them
    np.putmask(pointers, np.isnan(values) | (values == codes.nodata), VOID)
    return np.asarray(pointers)


def _decode_strip(
    strip: Strip, directions: Grid, encoding: Encoding, pointers: Grid
) -> tuple[int, int, Array] | None:
    """Returns the row and column of the first unknown code, and that row's values from there."""
    rows, columns = directions.shape
    start, stop = max(strip.start - 1, 0), min(strip.stop + 1, rows)
    values = directions[start:stop]
    own = slice(strip.start - start, strip.stop - start)
    decoded = look_up(values, CODES[encoding])
    if (decoded[own] == UNKNOWN).any():
        row, column = divmod(int(np.argmax(decoded[own] == UNKNOWN)), columns)
        return strip.start + row, column, values[own][row, column:]
    void = with_halo(decoded == VOID, Strip(0, own.start, own.stop), True)
    height = strip.stop - strip.start
    with write_strip(pointers, strip) as block:
        block[:] = decoded[own]
        for code in range(8):
            ahead = void[1 + ROW_STEP[code] :, 1 + COLUMN_STEP[code] :][:height, :columns]
            np.putmask(block, ahead & (block == code), OUTLET)
    return None


def _explain(encoding: Encoding, row: int, column: int, values: Array) -> str:
    codes = CODES[encoding]
    known = ", ".join(str(code) for code in sorted(codes.directions))
    fitting = [c.program for c in CODES.values() if (look_up(values, c) != UNKNOWN).all()]
    advice = (
        tr("Choose the encoding that the raster was made with: it could be {programs}.").format(
            programs=tr(" or ").join(fitting)
        )
        if fitting
        else tr("Give a raster of D8 directions, and set its NoData value.")
    )
    return tr(
        "The direction raster has the code {code:g} at row {row}, column {column}, "
        "but the {program} encoding has {known}, and {end} where flow ends. {advice}"
    ).format(
        code=float(values[0]),
        row=row,
        column=column,
        program=codes.program,
        known=known,
        end=codes.nowhere,
        advice=advice,
    )

import numpy as np
import pytest
from drainage import (
    ESRI,
    REAL_DEMS,
    all_paths,
    default_outlets,
    embankment,
    lowest_surface,
    neighbours,
    path_from,
    read_grid,
    walked_sums,
)
from hypothesis import given
from hypothesis import strategies as st
from terrains import bowl, rough_terrain, trough

from catchpit import core
from catchpit.core.errors import CatchpitError

every_method = pytest.mark.parametrize("method", range(3))

# As each program's documentation draws them, with north at the top.
COMPASSES = {
    "esri": [[32, 64, 128], [16, 0, 1], [8, 4, 2]],
    "qgis": [[7, 0, 1], [6, -1, 2], [5, 4, 3]],
    "grass": [[3, 2, 1], [4, 0, 8], [5, 6, 7]],
    "taudem": [[4, 3, 2], [5, 0, 1], [6, 7, 8]],
    "whitebox": [[64, 128, 1], [32, 0, 2], [16, 8, 4]],
    "pcraster": [[7, 8, 9], [4, 5, 6], [1, 2, 3]],
    "richdem": [[2, 3, 4], [1, 0, 5], [8, 7, 6]],
}


@every_method
@given(dem=rough_terrain(), routing=st.integers(0, 1))
def test_every_path_ends_at_an_outlet_and_climbs_no_more_than_it_must(method, dem, routing):
    network = core.flow(dem, method=method, routing=routing)
    outlets = default_outlets(dem)
    filled = lowest_surface(dem, outlets)
    paths = all_paths(network.direction)
    assert len(paths) == np.count_nonzero(~np.isnan(dem))
    for path in paths:
        assert [outlets[cell] for cell in path] == [False] * (len(path) - 1) + [True]
        assert max(dem[cell] for cell in path) == filled[path[0]]
    assert len({(network.basins[path[0]], path[-1]) for path in paths}) == outlets.sum()
    assert np.unique(network.basins[outlets]).size == outlets.sum()


@every_method
@given(dem=rough_terrain(), seed=st.integers(0, 99))
def test_accumulation_is_the_sum_along_every_path(method, dem, seed):
    counted = core.flow(dem, method=method)
    expected = walked_sums(counted.direction, np.ones(dem.shape))
    np.testing.assert_array_equal(counted.accumulation, expected)
    weights = np.random.default_rng(seed).choice([np.nan, -2.5, 0, 0.1, 7], dem.shape)
    sides = np.linspace(1, 1 + seed % 2, len(dem))
    geometry = core.Geometry(sides, 3 * sides, 3 * sides**2)
    weighed = core.flow(dem, method=method, weights=weights, unit=1, cell_size=geometry)
    expected = walked_sums(weighed.direction, np.nan_to_num(weights) * geometry.area[:, None])
    np.testing.assert_allclose(weighed.accumulation, expected, atol=1e-9)


@pytest.mark.slow
@every_method
@pytest.mark.parametrize("name", REAL_DEMS)
def test_all_of_a_real_dem_arrives_at_its_outlets(shared, name, method):
    dem = read_grid(shared / "dems" / name)
    network = core.flow(dem, method=method)
    # No cell on a loop would arrive.
    assert network.accumulation[default_outlets(dem)].sum() == np.count_nonzero(~np.isnan(dem))
    np.testing.assert_array_equal(core.accumulate(network.direction), network.accumulation)


@given(rough_terrain())
def test_over_the_filled_surface_slopes_take_the_steepest_descent(dem):
    filled = lowest_surface(dem, default_outlets(dem)).astype(float)
    slopes = (filled - neighbours(filled)) / np.array([2, 13**0.5, 3, 13**0.5] * 2)[:, None, None]
    direction = core.flow(dem, method=1, cell_size=(2, 3)).direction
    for row, column in np.argwhere(~np.isnan(dem) & ~default_outlets(dem)):
        around = slopes[:, row, column]
        assert around[list(ESRI).index(direction[row, column])] == pytest.approx(around.max())


@given(rough_terrain())
def test_rwflood_points_at_the_neighbour_that_floods_first(dem):
    filled = lowest_surface(dem, default_outlets(dem))
    lowest = np.fmin.reduce(neighbours(filled))
    for path in all_paths(core.flow(dem, method=2).direction):
        assert len(path) == 1 or filled[path[1]] == lowest[path[0]]


@pytest.mark.uncompiled
@pytest.mark.parametrize(("method", "through_pit"), [(0, True), (1, False), (2, False)])
def test_only_the_first_method_goes_by_way_of_the_pit(method, through_pit):
    path = path_from(core.flow(embankment(), method=method).direction, (3, 17))
    assert ((10, 19) in path) == through_pit
    assert (3, 21) in path


@every_method
def test_a_single_outlet_point_takes_all(method):
    dem = trough(1, 2, 3, 4, 5, 6, 7, 99)
    dem[0, 4] = 2
    assert (
        core.flow(dem, method=method, edges_drain=False, outlets=dem == 1).accumulation[1, 0] == 24
    )


@every_method
def test_a_large_integer_basin_does_not_overflow(method):
    dem = np.pad(np.full((198, 198), 5, np.int16), 1, constant_values=9)
    dem[0, 77] = 1
    assert core.flow(dem, method=method).accumulation[0, 77] == 39_205
    weights = np.full(dem.shape, 2**20 + 1, np.float32)
    sums = core.flow(dem, method=method, weights=weights).accumulation
    assert int(sums[0, 77]) == 39_205 * (2**20 + 1)


@pytest.mark.slow
def test_counts_stay_exact_beyond_float32():
    direction = np.full((4097, 4097), 1, np.uint8)
    direction[:, -1] = 4
    assert int(core.accumulate(direction)[-1, -1]) == 4097**2


@every_method
def test_flow_ends_in_a_kept_depression(method):
    network = core.flow(trough(0, 9, 1, 6, 5, 12, 20), method=method, keep=core.Keep(depth=5))
    assert network.direction[1, 1:6].tolist() == [16, 0, 16, 16, 16]
    assert network.accumulation[1, 2] == 4


@pytest.mark.parametrize("encoding", COMPASSES)
def test_each_encoding_has_its_programs_codes(encoding):
    compass = np.array(COMPASSES[encoding])
    funnel = core.flow(bowl(), encoding=encoding, keep=core.Keep(depth=1))
    assert funnel.direction[1:4, 1:4].tolist() == compass[::-1, ::-1].tolist()
    assert core.accumulate(compass[::-1, ::-1], encoding=encoding)[1, 1] == 9
    assert (core.accumulate(compass, encoding=encoding) == 1).all()


@pytest.mark.parametrize(
    ("encoding", "inside", "east_edge"),
    [(0, 1, 1), (1, 2, 2), (2, 8, -8), (3, 1, 1), (4, 2, 0), (5, 6, 5), (6, 5, 5)],
)
def test_a_plane_falls_east_and_leaves_as_each_program_expects(encoding, inside, east_edge):
    direction = core.flow(-np.mgrid[:4, :5][1], encoding=encoding).direction
    assert direction[1:3, 1:].tolist() == [[inside] * 3 + [east_edge]] * 2


@given(rough_terrain(), st.integers(0, 6), st.integers(0, 2), st.sampled_from([None, 1, 3]))
def test_directions_accumulate_again_in_every_encoding(dem, encoding, method, strip_rows):
    options = {"nodata_role": encoding % 3, "warn": lambda _: None, "keep": core.Keep(depth=2)}
    network = core.flow(dem, method=method, encoding=encoding, **options)
    again = core.accumulate(network.direction, encoding=encoding, strip_rows=strip_rows)
    np.testing.assert_array_equal(again, network.accumulation)


def test_directions_and_sums_are_the_same_from_disk(tmp_path):
    dem = np.random.default_rng(5).integers(0, 9, (20, 15)).astype(float)
    dem[dem == 0] = np.nan
    network = core.flow(dem, encoding="grass")
    with core.Work(scratch=tmp_path, strip_rows=3) as work:
        direction = core.flow(dem, encoding="grass", work=work).direction
        assert np.array_equal(direction[:], network.direction)
        sums = core.accumulate(direction, encoding="grass", work=work)
        np.testing.assert_array_equal(sums[:], network.accumulation)


def test_richdems_directions_accumulate_to_its_answers(shared):
    cases = sorted((shared / "expected/richdem/flow_accum").glob("*.d8"))
    assert len(cases) == 24
    for case in cases:
        sums = core.accumulate(read_grid(case), encoding="richdem")
        np.testing.assert_array_equal(sums, read_grid(case.with_suffix(".out")), case.name)


@pytest.mark.parametrize("strip_rows", [None, 1])
def test_a_loop_is_refused_with_one_of_its_cells(strip_rows):
    with pytest.raises(CatchpitError, match=r"loop through row [12], column 1\b"):
        core.accumulate([[1, 4, 0], [0, 4, 0], [0, 64, 0]], strip_rows=strip_rows)


def test_a_loop_far_from_any_seam_is_refused():
    codes = np.zeros((9, 4), int)
    codes[3:6, 2] = 4, 4, 64
    with pytest.raises(CatchpitError, match=r"loop through row [45], column 2\b"):
        core.accumulate(codes)


@pytest.mark.parametrize("strip_rows", [200, 9])
def test_sums_are_right_with_more_sources_than_are_followed_at_once(strip_rows):
    dem = np.random.default_rng(5).random((200, 130))
    weights = np.random.default_rng(6).integers(-(2**30), 2**30, dem.shape)
    network = core.flow(dem, weights=weights, strip_rows=strip_rows)
    assert np.array_equal(network.accumulation, walked_sums(network.direction, weights))


@pytest.mark.parametrize("code", [3, -1, 1.5, 256, 257, 1e30, np.inf])
def test_a_foreign_code_is_refused_with_its_cell(code):
    with pytest.raises(CatchpitError, match="at row 2, column 1") as caught:
        core.accumulate([[1, 1], [1, 1], [1, code]], strip_rows=1)
    assert f"code {code:g} " in str(caught.value)


def test_the_refusal_suggests_the_encodings_that_fit():
    with pytest.raises(CatchpitError, match="could be PCRaster"):
        core.accumulate([[9, 5, 3]])

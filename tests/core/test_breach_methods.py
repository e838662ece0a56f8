import heapq

import numpy as np
import pytest
from drainage import (
    REAL_DEMS,
    STEPS,
    all_paths,
    default_outlets,
    embankment,
    lowest_surface,
    read_grid,
    undrained,
)
from hypothesis import given
from hypothesis import strategies as st
from terrains import bowl, rough_terrain, trough

from catchpit import core
from catchpit.core.conditioning.breaching import breach_terrain, least_cost
from catchpit.core.conditioning.breaching.cuts import find_cuts
from catchpit.core.terrain import open_terrain

both = pytest.mark.parametrize("method", [0, 1])
LEAST_COST = 1


def breach_with_cuts(dem, cell_size=1.0, **limits):
    with open_terrain(dem, {"cell_size": cell_size}) as (terrain, work):
        breach = breach_terrain(terrain, work, **limits)
        return breach, find_cuts(terrain.heights, breach, terrain.geometry, work)


@both
@given(dem=rough_terrain())
def test_without_limits_nothing_rises_and_all_drains(method, dem):
    carved = core.breach(dem, method=method, fill_rest=False)
    assert np.array_equal(np.isnan(carved), np.isnan(dem))
    assert not (carved > dem).any()
    assert not undrained(carved).any()


@given(dem=rough_terrain(), strip_rows=st.sampled_from([1, 3, 100]))
def test_each_cell_ends_a_step_below_all_that_drain_into_it(dem, strip_rows):
    dem = np.float32(dem + 100)
    expected = dem.copy()
    for path in all_paths(core.flow(dem).direction):
        for cell, below in zip(path, path[1:]):
            expected[below] = min(expected[below], np.nextafter(expected[cell], np.float32(0)))
    assert np.array_equal(core.breach(dem, strip_rows=strip_rows), expected, equal_nan=True)


@both
@given(dem=rough_terrain(nodata=False), seed=st.integers(0, 999))
def test_all_drains_to_a_single_outlet(method, dem, seed):
    outlets = np.arange(dem.size).reshape(dem.shape) == seed % dem.size
    carved = core.breach(dem, method=method, edges_drain=False, outlets=outlets, fill_rest=False)
    assert not (carved > dem).any()
    assert not undrained(carved, outlets).any()


@both
@given(
    dem=rough_terrain(),
    depth=st.sampled_from([None, 0.5, 1, 2.5, 300]),
    length=st.sampled_from([None, 0.5, 1, 2, 4]),
    fill_rest=st.booleans(),
)
def test_limits_hold_and_what_is_left_is_filled_or_counted(method, dem, depth, length, fill_rest):
    limits = {"max_depth": depth, "max_length": length, "fill_rest": fill_rest}
    breach, cuts = breach_with_cuts(dem, method=method, **limits)
    if depth is not None:
        assert not (dem.astype(float) - breach.heights > depth).any()
    if length is not None:
        assert not (cuts.length > length + 1e-6).any()
    if fill_rest:
        assert not undrained(breach.heights).any()
    else:
        assert not (breach.heights > dem).any()
        ponds = lowest_surface(breach.heights, default_outlets(dem)) > breach.heights
        assert (breach.pits_left > 0) == ponds.any()


@pytest.mark.slow
@both
@pytest.mark.parametrize("name", REAL_DEMS)
def test_real_dems_drain_after_a_breach(shared, name, method):
    dem = read_grid(shared / "dems" / name)
    carved = core.breach(dem, method=method, fill_rest=False)
    assert not (carved > dem).any()
    assert not undrained(carved).any()
    limited = core.breach(dem, method=method, max_depth=2, max_length=20)
    assert np.nanmax(dem.astype(float) - limited) <= 2
    assert not undrained(limited).any()


@pytest.mark.uncompiled
@both
def test_a_pit_too_far_from_lower_ground_is_filled_or_counted(method):
    dem = trough(1, *[5] * 20, 2, 9)
    filled = core.breach(dem, method=method, max_length=10)
    assert filled[1, 21] == pytest.approx(5, abs=1e-4)
    assert not undrained(filled).any()
    left, cuts = breach_with_cuts(dem, method=method, max_length=10, fill_rest=False)
    assert (left.pits_left, left.heights[1, 21], len(cuts.lines)) == (1, 2, 0)


@both
def test_a_channel_exactly_as_long_as_the_limit_is_cut(method):
    dem = trough(1, *[5] * 20, 2, 9)
    breach, cuts = breach_with_cuts(dem, 3.0, method=method, max_length=60, fill_rest=False)
    assert breach.pits_left == 0
    assert cuts.length.tolist() == [60]
    assert cuts.volume == pytest.approx([20 * 3 * 9], abs=0.01)
    assert (
        breach_with_cuts(dem, 3.0, method=method, max_length=59, fill_rest=False)[0].pits_left == 1
    )


@both
def test_a_deep_hole_does_not_drag_a_trench_down_the_slope(method):
    profile = 100 - 0.1 * np.arange(100)
    profile[10] = 60
    dem = trough(*profile)
    carved = core.breach(dem, method=method, max_depth=2)
    assert (dem - carved).max() <= 2
    assert not undrained(carved).any()


@both
def test_ties_give_the_same_raster_on_any_threads_and_strips(method):
    for dem in trough(1, 5, 3, 5, 3, 5, 1), np.random.default_rng(3).integers(0, 4, (30, 30)):
        runs = [
            core.breach(dem, method=method, threads=threads, strip_rows=rows).tobytes()
            for threads in (1, 2, 5)
            for rows in (1, 2, 7, None)
        ]
        assert len(set(runs)) == 1


@both
def test_a_long_chain_of_equal_pits_drains(method):
    profile = np.zeros(40_001)
    profile[1::2] = np.arange(1, 20_001)
    carved = core.breach(trough(1e6, *profile, 1e6), method=method, fill_rest=False)
    assert not undrained(carved).any()


@pytest.mark.uncompiled
def test_least_cost_cuts_straight_through_the_road_at_the_pit():
    dem = embankment()
    breach, cuts = breach_with_cuts(dem, method=LEAST_COST)
    assert np.argwhere(dem - breach.heights > 1e-9).tolist() == [[10, 20], [10, 21], [10, 22]]
    assert [line.tolist() for line in cuts.lines] == [[419, 420, 421, 422]]
    # The pit is at 18.1, and the road at 21.
    assert np.concatenate(cuts[1:]) == pytest.approx([3, 2.9, 8.7])


def test_the_flow_path_goes_round_by_the_spill_point():
    dem = embankment()
    carved = core.breach(dem)
    assert carved[3, 20:23] == pytest.approx([18.1] * 3)
    assert carved[10, 20:23] == pytest.approx([21] * 3)


def test_a_level_pond_is_cut_where_its_bank_is_thinnest():
    dem = np.full((9, 30), 9.0)
    dem[3:6, 2:28] = 5
    dem[0, 25], dem[1, 25] = 1, 2
    breach, cuts = breach_with_cuts(dem, method=LEAST_COST, max_length=1, fill_rest=False)
    ((start, end),) = cuts.lines
    assert (start - end, end // 30, abs(end % 30 - 25) <= 1) == (30, 2, True)
    assert not undrained(breach.heights).any()


def test_a_dear_short_way_is_taken_when_the_cheap_one_is_too_long():
    dem = np.full((5, 7), 99.0)
    dem[2, 1:] = 0, 50, 1, 1, 1, -1
    dem[1, 2] = 1
    carved = core.breach(dem, method=LEAST_COST, max_length=4, fill_rest=False)
    assert np.argwhere(carved != dem).tolist() == [[2, 2], [2, 3], [2, 4], [2, 5]]


def cheapest_channel(dem, pit):
    """Depth times length, summed from the pit to below it, by a plain Dijkstra search."""
    queue, seen = [(0.0, pit)], set()
    while True:
        cost, cell = heapq.heappop(queue)
        if dem[cell] < dem[pit]:
            return cost
        if cell not in seen:
            seen.add(cell)
            for down, across in STEPS:
                other = cell[0] + down, cell[1] + across
                price = max(dem[other] - dem[pit], 0) * np.hypot(5 * down, 2 * across)
                heapq.heappush(queue, (cost + price, other))


@pytest.mark.parametrize("seed", range(20))
def test_the_channel_is_the_cheapest_there_is(seed, monkeypatch):
    monkeypatch.setattr(least_cost, "_SHORT_SEARCH", 9)
    dem = np.random.default_rng(seed).uniform(1, 9, (17, 17))
    dem = lowest_surface(
        dem, default_outlets(dem) | (np.arange(289) == 144).reshape(17, 17), lambda z: z + 0.01
    )
    dem[8, 8], dem[default_outlets(dem)] = 0, -1
    _, cuts = breach_with_cuts(dem, (2, 5), method=LEAST_COST)
    (line,) = cuts.lines
    row, column = np.divmod(line, 17)
    cost = dem[row[1:], column[1:]] @ np.hypot(5 * np.diff(row), 2 * np.diff(column))
    assert cost == pytest.approx(cheapest_channel(dem, (8, 8)))


@both
def test_an_outlet_is_cut_only_where_the_lake_spills(method):
    carved = core.breach(bowl(np.int32), method=method)
    assert carved.dtype == np.float32
    assert np.argwhere((carved != bowl()) & default_outlets(carved)).tolist() == [[0, 2]]


@both
def test_a_flat_that_gains_a_gradient_is_not_a_cut(method):
    dem = np.full((9, 9), 700, np.int16)
    breach, cuts = breach_with_cuts(dem, method=method, max_length=1 if method else None)
    assert not (breach.heights > dem).any()
    assert not undrained(breach.heights).any()
    assert len(cuts.lines) == 0


@both
@given(dem=rough_terrain())
def test_each_cell_that_is_cut_lies_on_one_line(method, dem):
    breach, cuts = breach_with_cuts(dem, (2, 3), method=method)
    depths = (dem.astype(float) - breach.heights).ravel()
    cells = [cell for line in cuts.lines for cell in line[1:].tolist()]
    assert sorted(cells) == np.flatnonzero(depths > 0.5).tolist()
    for line, length, depth, volume in zip(*cuts):
        down, across = np.diff(np.divmod(line, dem.shape[1]))
        assert (np.maximum(abs(down), abs(across)) == 1).all()
        assert length == pytest.approx(np.hypot(3 * down, 2 * across).sum())
        assert (depth, volume) == pytest.approx(
            (depths[line[1:]].max(), 6 * depths[line[1:]].sum())
        )


@both
def test_a_kept_depression_stays_and_takes_the_flow(method):
    dem = trough(0, 9, 9, 1, 6, 5, 12, 20)
    carved = core.breach(dem, method=method, keep=core.Keep(depth=5))
    assert carved[1, 1:6] == pytest.approx([9, 9, 1, 5, 5], abs=1e-4)
    assert np.argwhere(undrained(carved)).tolist() == [[1, 3]]


@both
def test_a_flat_is_graded_whatever_the_length_limit(method):
    carved = core.breach(np.full((9, 9), 700), method=method, max_length=1, fill_rest=False)
    assert (carved[4, 4] > carved[3:6, 3:6]).any()


@pytest.mark.uncompiled
@both
def test_no_channel_opens_the_rim_of_a_kept_depression(method):
    dem = np.full((6, 7), 9.0)
    dem[1, 3] = dem[1, 5] = dem[1, 6] = 1
    dem[2, 4], dem[3, 3] = 3, 0
    warnings = []
    carved = core.breach(dem, method=method, keep=core.Keep(depth=3), warn=warnings.append)
    assert lowest_surface(carved, default_outlets(dem))[3, 3] == pytest.approx(3)
    assert np.argwhere(undrained(carved)).tolist() == [[3, 3]]
    assert "rim is not cut" in warnings[0]


@both
def test_a_channel_may_enter_a_kept_depression_below_its_spill_level(method):
    dem = trough(0, 8, 1, 9, 7, 20, 20)
    carved = core.breach(dem, method=method, keep=core.Keep(depth=5))
    assert carved[1, :5] == pytest.approx([0, 8, 1, 7, 7], abs=1e-4)


@both
@given(dem=rough_terrain(), depth=st.sampled_from([1, 2, 4, 300]), fill_rest=st.booleans())
@pytest.mark.filterwarnings("ignore:A channel would have drained")
def test_deep_lakes_fill_to_the_same_level_after_a_breach(method, dem, depth, fill_rest):
    outlets = default_outlets(dem)
    before = lowest_surface(dem, outlets)
    carved = core.breach(dem, method=method, keep=core.Keep(depth=depth), fill_rest=fill_rest)
    deep = before - dem >= depth
    np.testing.assert_allclose(lowest_surface(carved, outlets)[deep], before[deep], atol=0.1)


@pytest.mark.parametrize(
    ("shape", "low", "limit"),
    [
        ((6, 6), {(2, 0): 1, (2, 1): 1, (2, 3): 2, (3, 2): 4, (3, 3): 3, (4, 2): 1}, 1),
        ((9, 7), {(0, 2): 1, (2, 3): 3, (2, 4): 1, (3, 3): 4, (4, 4): 1}, 2),
    ],
)
def test_a_least_cost_line_is_the_channel_that_was_cut(shape, low, limit):
    dem = np.full(shape, 20.0)
    dem[tuple(np.transpose(list(low)))] = list(low.values())
    breach, cuts = breach_with_cuts(dem, method=LEAST_COST, max_length=limit, fill_rest=False)
    assert 0 < cuts.length.max() <= limit
    for line in cuts.lines:
        assert breach.heights.ravel()[line] == pytest.approx(dem.ravel()[line[0]], abs=1e-4)


@given(dem=rough_terrain(), length=st.sampled_from([1, 2, 3]))
def test_a_channel_that_is_filled_again_has_no_line(dem, length):
    breach, cuts = breach_with_cuts(dem, method=LEAST_COST, max_length=length)
    cells = [cell for line in cuts.lines for cell in line[1:].tolist()]
    assert (breach.heights < dem).ravel()[cells].all()
    assert set(cells) >= set(np.flatnonzero(dem - breach.heights > 0.5))

"""Threads, strips and the disk change no bit, and no input."""

import gc
import sys

import numpy as np
import pytest
from everything import across_many_seams, differences, everything, screening
from hypothesis import given, settings
from hypothesis import strategies as st
from terrains import rough_terrain, trough

from catchpit import core
from catchpit.scripts import terrains


@settings(max_examples=60)
@given(rough_terrain(largest=20), st.integers(1, 6), st.integers(1, 4))
def test_threads_and_strips_change_no_bit(dem, strip_rows, threads):
    before = dem.tobytes()
    one = everything(dem, threads=1)
    assert differences(one, everything(dem, threads=threads, strip_rows=strip_rows)) == []
    assert dem.tobytes() == before


@pytest.mark.parametrize("strip_rows", [1, 2, 3, 7, 31])
@pytest.mark.parametrize("make", [across_many_seams, lambda: terrains.spiral(41)])
def test_a_run_from_disk_equals_one_in_memory(make, strip_rows, tmp_path):
    dem = make()
    from_disk = everything(dem, strip_rows=strip_rows, scratch=tmp_path)
    assert differences(everything(dem), from_disk) == []
    assert list(tmp_path.iterdir()) == []


@settings(max_examples=15)
@given(rough_terrain(largest=14), st.integers(1, 5))
def test_strips_change_no_bit_of_a_screening(dem, strip_rows):
    assert differences(screening(dem, threads=1), screening(dem, strip_rows=strip_rows)) == []


@pytest.mark.parametrize(("rows", "strip_rows"), [(12, 1), (90, 13)])
def test_a_screening_from_disk_equals_one_in_memory(rows, strip_rows, tmp_path):
    dem = across_many_seams()[:rows]
    from_disk = screening(dem, strip_rows=strip_rows, scratch=tmp_path, memory=10**6)
    assert differences(screening(dem), from_disk) == []
    assert list(tmp_path.iterdir()) == []


def test_large_lakes_have_the_same_level_under_any_budget(tmp_path):
    dem = terrains.smooth(700)
    dem[[0, -1]] = dem[:, [0, -1]] = 600
    assert differences(everything(dem), everything(dem, scratch=tmp_path, memory=10**7)) == []


def test_a_tree_of_many_batches_holds_the_same_water(monkeypatch, tmp_path):
    dem = terrains.lidar(80)
    expected = everything(dem)
    for module in ("hierarchy.basin_graph", "hierarchy.tree", "water.overflow", "water.lakes"):
        monkeypatch.setattr(sys.modules[f"catchpit.core.{module}"], "BATCH", 7)
    assert differences(expected, everything(dem, scratch=tmp_path)) == []


def test_a_level_lake_bed_is_sorted_in_several_bands(tmp_path):
    dem = np.pad(np.zeros((80, 80)), 1, constant_values=2)
    dem[1:41, 1:-1] = 1
    thresholds = core.flood_threshold(
        core.build_hierarchy(dem), 0.5, scratch=tmp_path, strip_rows=3
    )
    # All 6,400 inner cells drain to the lake, and the rim's cells are outlets.
    assert np.all(thresholds[41:-1, 1:-1] == 0.25)
    assert np.all(thresholds[1:41, 1:-1] == 1)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("level", [0, 2.0**-97, 1, -1, 0.1])
def test_a_channel_takes_a_step_for_each_cell_over_the_seams(dtype, level, tmp_path):
    dem = np.full((40, 3), 9, dtype)
    dem[1:, 1] = 5
    dem[1, 1] = level
    expected = [dem[1, 1]]
    for _ in range(38):
        lower = np.nextafter(expected[-1], dem.dtype.type(-9))
        expected.append(min(lower, expected[-1] - dem.dtype.type(2.0**-100)))
    dem[0, 0] = 9.1  # keeps Float64 from being narrowed
    assert core.breach(dem, scratch=tmp_path, strip_rows=7)[1:, 1].tolist() == expected


def test_heights_finer_than_a_step_are_breached_in_memory(tmp_path):
    dem = np.float32(trough(0, 1e-45, 3e-45, 4e-45, 9))
    with pytest.warns(core.CatchpitWarning, match="holds the whole raster"):
        assert np.array_equal(core.breach(dem, scratch=tmp_path)[1], dem[1])


def test_equal_passes_give_the_same_ids_on_every_run():
    dem = trough(1, 5, 3, 5, 3, 5, 1)
    first = everything(dem, threads=1)
    assert all(everything(dem, threads=1 + run % 8, strip_rows=1) == first for run in range(20))


@pytest.mark.parametrize("function", [core.fill, core.build_hierarchy, core.flow, core.breach])
def test_cancel_stops_the_run_and_removes_the_scratch_files(function, tmp_path):
    fractions = []
    options = {"progress": fractions.append, "cancelled": lambda: max(fractions, default=0) > 0.3}
    with pytest.raises(core.Cancelled):
        function(across_many_seams(), strip_rows=4, scratch=tmp_path, **options)
    assert fractions == sorted(fractions)
    assert fractions[-1] < 0.9
    assert list(tmp_path.iterdir()) == []


def test_a_hierarchy_keeps_its_scratch_files_as_long_as_it_lives(tmp_path):
    dem = trough(0, 8, 2, 5, 3, 9, 20)
    hierarchy = core.build_hierarchy(dem, scratch=tmp_path)
    gc.collect()
    assert core.fill_spill_merge(hierarchy, 100).surface[1].tolist() == [0, 8, 8, 8, 8, 9, 20]
    del hierarchy
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("dtype", ["u1", "i2", ">i2", "u2", "i4", "i8", "f2", "f4", ">f8"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_a_flat_fill_keeps_any_type_and_takes_any_layout(dtype, order):
    dem = np.array(trough(0, 8, 2, 5, 3, 9, 20), dtype, order=order)
    dem.flags.writeable = False
    filled = core.fill(dem)
    assert filled.dtype == dem.dtype
    assert filled[1].tolist() == [0, 8, 8, 8, 8, 9, 20]


def test_a_strip_may_have_more_pits_than_its_heights_type_can_count():
    dem = np.full((601, 601), 5, np.int16)
    dem[1::2, 1::2] = 1
    dem[:301] += 2
    expected = np.full(dem.shape, 5)
    expected[:301] = 7
    assert np.array_equal(core.fill(dem, strip_rows=601), expected)


def test_a_tree_that_overfills_the_memory_is_refused(tmp_path):
    dem = np.ones((201, 201))
    dem[1::2, 1::2] = 0
    work = core.Work(scratch=tmp_path, free_memory=lambda: 10**6)
    with work, pytest.raises(core.CatchpitError, match=r"10,000 pits needs about .* 1 MB is free"):
        core.build_hierarchy(dem, work=work)

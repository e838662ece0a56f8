"""The tree, its labels and its sizes."""

import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import Reference
from terrains import bowl, rough_terrain, trough

from catchpit import core


def table(dem, *filters, **options):
    hierarchy = core.build_hierarchy(dem, **options)
    columns = core.list_depressions(hierarchy, *filters).columns()
    return {name: values.tolist() for name, values in columns.items()}


@pytest.mark.uncompiled
def test_a_bowl_holds_20_over_9_cells():
    found = table(bowl())
    assert (found["spill_z"], found["depth"], found["area"], found["volume"]) == (
        [8],
        [4],
        [9],
        [20],
    )
    assert (found["pit_cell"], found["spill_cell"], found["spills_to"]) == ([12], [2], [0])


@pytest.mark.uncompiled
def test_the_worked_example_of_the_hierarchy_paper():
    # Cells A to K of figures 7 and 8. The text gives the passes, and the order of the pits.
    dem = trough(6, 6, 3, 4, 3, 5, 2, 3, 1, 3, 7)
    found = table(dem)
    assert found["parent"] == [6, 6, 5, 5, 7, 7, 0]
    assert found["child_a"][4:] == [3, 1, 5]
    assert found["child_b"][4:] == [4, 2, 6]
    assert found["spill_z"] == [4, 4, 3, 3, 5, 5, 6]
    assert found["spills_to"] == [2, 1, 4, 3, 2, 3, 0]
    labels = core.build_hierarchy(dem).leaves[1]
    assert labels[[0, 1, 2, 4, 5, 6, 7, 8, 9, 10]].tolist() == [0, 1, 1, 2, 3, 3, 4, 4, 4, 0]


def test_an_upper_lake_spills_to_the_lower_without_merging():
    found = table(trough(0, 5, 2, 7, 4, 9, 20))
    assert (found["parent"], found["spill_z"], found["volume"]) == ([0, 0], [5, 7], [3, 3])
    assert found["spills_to"] == [0, 1]


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2), (40, 50)])
def test_tiny_grids_and_planes_have_no_depressions(shape):
    dem = np.full(shape, 3.0)
    hierarchy = core.build_hierarchy(dem)
    assert (hierarchy.leaf_count, hierarchy.top_count, table(dem)["id"]) == (0, 0, [])
    assert not core.fill_spill_merge(hierarchy, 1.0).depth.any()
    assert np.isnan(core.flood_threshold(hierarchy)).all()
    assert np.array_equal(core.fill(dem), dem)


def test_a_tree_200_000_deep_on_a_worker_thread():
    count = 200_000
    profile = np.zeros(2 * count + 3)
    profile[2:-1:2] = np.arange(1, count + 1)
    profile[[0, -1]] = 1e6
    dem = trough(*profile)
    results = {}

    def run():
        hierarchy = core.build_hierarchy(dem)
        results["leaves"] = hierarchy.leaf_count, hierarchy.top_count
        results["volume"] = core.list_depressions(hierarchy).columns()["volume"][-1]
        results["stored"] = core.fill_spill_merge(hierarchy, 1e7).volume_stored
        results["thresholds"] = np.isfinite(core.flood_threshold(hierarchy)).sum()

    worker = threading.Thread(target=run)
    worker.start()
    worker.join()
    volume = (2 * count + 1) * 1e6 - count * (count + 1) / 2
    expected = {"leaves": (count + 1, 1), "volume": volume, "stored": volume}
    assert results == {**expected, "thresholds": 2 * count + 1}


def test_steepest_descent_goes_by_ground_distance():
    dem = np.array([[9, 9, 9], [9, 5, 4], [9, 3, 9.0]])
    east, south = 0, 2
    assert core.build_hierarchy(dem, cell_size=(2, 5)).directions[1, 1] == east
    assert core.build_hierarchy(dem, cell_size=(2, 5), routing=1).directions[1, 1] == south


@settings(max_examples=300)
@given(
    rough_terrain(), st.integers(0, 1), st.sampled_from([1, 2, 3, 100]), st.sampled_from([1.0, 2.0])
)
def test_everything_equals_the_reference(dem, routing, strip_rows, width):
    areas = np.linspace(2, 3, dem.shape[0])
    geometry = core.Geometry(np.full(areas.size, width), np.full(areas.size, 1.0), areas)
    reference = Reference(dem, routing, (width, 1), areas)
    options = {"routing": routing, "cell_size": geometry, "strip_rows": strip_rows}
    assert np.array_equal(
        core.build_hierarchy(dem, **options).leaves, reference.raster(reference.label, 0)
    )
    found = table(dem, **options)
    nodes = reference.depressions[1:]
    assert found["parent"] == [node.parent for node in nodes]
    assert found["spills_to"] == [node.spills_to for node in nodes]
    assert found["spill_z"] == [node.spill for node in nodes]
    assert found["top"] == [reference.top(id_) for id_ in found["id"]]
    for field in "pit", "spill_cell":
        cells = [np.ravel_multi_index(getattr(node, field), dem.shape) for node in nodes]
        assert found[field.replace("pit", "pit_cell")] == cells
    covered = [reference.cells_below(id_) for id_ in found["id"]]
    assert found["cells"] == [len(cells) for cells in covered]
    assert found["area"] == pytest.approx([sum(areas[row] for row, _ in c) for c in covered])
    assert found["volume"] == pytest.approx([reference.volume(id_) for id_ in found["id"]])
    by_leaf, _ = reference.supply(1.0)
    assert found["catchment"] == pytest.approx([sum(by_leaf[x] for x in n.leaves) for n in nodes])


@settings(max_examples=300)
@given(rough_terrain(largest=20), st.sampled_from([1, 2, 3, 7, 100]))
def test_the_fill_equals_a_plain_priority_flood(dem, strip_rows):
    filled = core.fill(dem, strip_rows=strip_rows)
    assert filled.dtype == dem.dtype
    assert np.array_equal(filled, Reference(dem).filled(), equal_nan=True)


@given(st.integers(0, 10**6), st.integers(0, 1))
def test_flipping_a_dem_without_ties_flips_the_answer(seed, routing):
    dem = np.random.default_rng(seed).random((12, 15))

    def depths(heights):
        return core.fill_spill_merge(core.build_hierarchy(heights, routing=routing), 0.03).depth

    assert depths(dem[::-1, ::-1])[::-1, ::-1] == pytest.approx(depths(dem), abs=1e-12)


def test_sums_of_depths_keep_their_digits_at_3000_m():
    dem = np.full((300, 300), 3000.0)
    dem[1:-1, 1:-1] -= 2.0**-30
    assert table(dem)["volume"] == [298 * 298 * 2.0**-30]

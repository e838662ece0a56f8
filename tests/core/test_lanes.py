"""Arithmetic on lanes, compiled or not, against NumPy's."""

import numpy as np
import pytest

from catchpit.core.runtime.jit import lanes, uncounted
from catchpit.core.runtime.jit.lanes import LANES, load, store
from catchpit.core.shallow_water.layout import CACHE_LINE, SIDE

pytestmark = pytest.mark.uncompiled


@uncounted
def calculate(values, out):
    one, other = load(values, 1), load(values, 2)
    store(out[0], 0, (one + 2) * other - 3 / abs(one))
    store(out[1], 0, lanes.larger(one, 0) + lanes.smaller(0.5, other))
    store(out[2], 0, lanes.if_above(one, other, lanes.square_root(abs(one)), -1))
    store(out[3], 0, lanes.multiply_add(one, 4, other))
    store(out[4], 0, lanes.from_bits(lanes.to_bits(lanes.spread(4)) + 2**23))


@uncounted
def greatest(values):
    found = lanes.spread(0)
    for index in range(0, values.size, LANES):
        found = lanes.greatest_so_far(found, load(values, index))
    return lanes.largest_lane(found)


def test_each_lane_has_numpys_answer():
    values = np.random.default_rng(0).normal(size=LANES + 2).astype(np.float32)
    one, other, out = values[1:-1], values[2:], np.zeros((5, LANES), np.float32)
    calculate(values, out)
    expected = [
        (one + 2) * other - 3 / abs(one),
        np.maximum(one, 0) + np.minimum(other, 0.5),
        np.where(one > other, np.sqrt(abs(one)), -1),
        4 * one + other,
        np.full(LANES, 8),
    ]
    np.testing.assert_array_equal(out, expected)


@pytest.mark.parametrize("value", [7, np.nan])
def test_the_greatest_value_or_a_nan_is_found_in_any_lane(value):
    for index in range(2 * LANES):
        values = np.ones(2 * LANES, np.float32)
        values[index] = value
        np.testing.assert_equal(greatest(values), value)


def test_a_pass_over_a_tile_overruns_its_rows_by_no_more_than_the_spare_slots():
    assert max(-rows * SIDE % LANES for rows in range(SIDE)) <= CACHE_LINE // 2

"""A kernel runs the code that was compiled for its arguments' types."""

from typing import NamedTuple

import numpy as np
import pytest

from catchpit.core.runtime.jit import kernel

pytestmark = pytest.mark.uncompiled


class Arrays(NamedTuple):
    heights: np.ndarray
    pointers_with_a_long_name: np.ndarray
    steps_with_a_long_name: np.ndarray


@kernel
def first_height(arrays, added=0):
    return arrays.heights[0] + added


@kernel
def sum_of_heights(arrays):
    return arrays.heights.sum()


def arrays_of(dtype):
    return Arrays(np.full(1, 3, dtype), np.zeros(1, np.uint8), np.zeros(1, np.int64))


def test_tuples_that_differ_only_in_their_first_member_are_told_apart():
    tuples = [arrays_of(dtype) for dtype in (np.float32, np.int32, np.float64)] * 200
    assert {first_height(arrays, 0) for arrays in tuples} == {3}


def test_tuples_that_differ_only_in_an_arrays_layout_are_told_apart():
    heights = np.arange(6, dtype=np.float32)
    for view, total in ((heights, 15), (heights[::2], 6), (heights[:3], 3)) * 2:
        assert sum_of_heights(arrays_of(np.float32)._replace(heights=view)) == total


def test_defaults_and_keywords_work_beside_a_tuple():
    assert first_height(arrays_of(np.float32)) == 3
    assert first_height(added=2, arrays=arrays_of(np.float32)) == 5

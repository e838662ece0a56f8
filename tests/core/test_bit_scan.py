import numpy as np
import pytest

from catchpit.core.structures.bit_scan import true_cells


@pytest.mark.uncompiled
@pytest.mark.parametrize("shape", [(0,), (1,), (63,), (64,), (65,), (7, 45)])
@pytest.mark.parametrize("share", [0, 0.1, 1])
def test_the_true_cells_are_those_that_numpy_finds(shape, share):
    mask = np.random.default_rng(1).random(shape) < share
    for layout in (mask, mask.T, mask * np.uint8(6)):
        assert np.array_equal(true_cells(layout), np.flatnonzero(layout))

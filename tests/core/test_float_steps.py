import numpy as np
import pytest

from catchpit.core.structures.float_steps import take_steps_down

pytestmark = pytest.mark.uncompiled

STEP = 2.0**-100


def lowered(height, count):
    level = np.array([height])
    take_steps_down(level, level.view(f"i{level.itemsize}"), count)
    return level[0]


@pytest.mark.parametrize("real", [np.float32, np.float64])
def test_many_steps_at_once_end_where_single_ones_do(real):
    limits = np.finfo(real)
    border = 2 * STEP / float(limits.eps)
    sizes = [0, 3 * STEP, border - 3 * STEP, border, border + 6 * STEP, 1, 1234.5, limits.max]
    for start in map(real, [*sizes, *(-size for size in sizes)]):
        height = start
        for count in range(1, 9):
            with np.errstate(over="ignore"):
                height = min(np.nextafter(height, real(-np.inf)), height - real(STEP))
            assert lowered(start, count).tobytes() == height.tobytes()


def test_a_billion_steps_below_sea_level_are_taken_at_once():
    assert lowered(np.float64(0), 10**9) == -(10**9) * STEP
    # 2**24 equal steps, and then 2**23 for each doubling.
    assert lowered(np.float32(0), 2**24 + 100 * 2**23) == -(2.0**24)

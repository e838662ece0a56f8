import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catchpit.core.conditioning.filling.contraction import contract


def meeting_levels(passes, size):
    """The lowest level at which each two nodes are joined, by Floyd and Warshall's algorithm."""
    levels = np.full((size, size), np.inf)
    for height, one, two in passes:
        levels[one, two] = levels[two, one] = min(levels[one, two], height)
    np.fill_diagonal(levels, -np.inf)
    for through in range(size):
        levels = np.minimum(levels, np.maximum.outer(levels[:, through], levels[through]))
    return levels


@st.composite
def graphs(draw):
    """Few different heights, repeated passes, and nodes that nothing reaches."""
    size = draw(st.integers(2, 14))
    node = st.integers(0, size - 1)
    passes = draw(st.lists(st.tuples(st.integers(-1, 2), node, node), max_size=30))
    return [p for p in passes if p[1] != p[2]], size, draw(st.integers(1, size))


@pytest.mark.uncompiled
@given(graphs())
def test_every_node_meets_the_kept_ones_at_the_level_of_the_whole_graph(graph):
    passes, size, kept = graph
    height, one, two = np.array(passes, np.int32).reshape(-1, 3).T
    joins, level = contract(height.astype(np.float32), one.copy(), two.copy(), size, kept)
    assert (joins < kept).all()
    contracted = meeting_levels(zip(level, range(size), joins), size)
    assert np.array_equal(contracted[:, :kept], meeting_levels(passes, size)[:, :kept])

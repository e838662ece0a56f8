"""Disjoint sets in one array: each member points towards its root, and a root at itself."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..runtime.jit import inlined, unsigned


@inlined
def find_root(sets: Array, member: int) -> int:
    """The root of `member`'s set. Shortens the path on the way."""
    # Two steps are taken unasked. Most paths are no longer, so the loop is seldom mispredicted.
    at = unsigned(sets[unsigned(member)])
    root = sets[at]
    above = sets[unsigned(root)]
    while above != root:
        sets[at] = above
        at = unsigned(above)
        root = sets[at]
        above = sets[unsigned(root)]
    sets[unsigned(member)] = root
    return int(np.int64(root))

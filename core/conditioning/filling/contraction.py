"""Contract a graph of passes to a few *kept* nodes, without changing the level at which any two
nodes meet. One round of Borůvka's algorithm removes most passes, and Kruskal's takes the rest."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...drainage.basins import lookup
from ...drainage.flow_paths import follow
from ...runtime.jit import kernel, unsigned
from ...structures.radix_sort import radix_argsort
from ...structures.union_find import find_root


def contract(height: Array, one: Array, two: Array, size: int, kept: int) -> tuple[Array, Array]:
    """For each node from `kept` on, a kept node and the level at which it first meets that.
    For the kept nodes, passes among themselves that stand for the whole graph.

    Node 0 is kept. The passes are overwritten.
    """
    lowest, onward = np.full(size, np.inf, height.dtype), np.arange(size, dtype=np.int32)
    _choose_lowest(height, one, two, kept, lowest, onward)
    roots = follow(onward)
    order = radix_argsort(height[: _keep_between_roots(height, one, two, roots)])
    # Looked up while merging, each pass would wait for memory after a mispredicted branch.
    height, one, two = (lookup(order, table=column) for column in (height, one, two))
    joins, level = np.zeros(size, np.int32), np.full(size, np.inf, height.dtype)
    _merge(height, one, two, np.arange(size, dtype=np.int32), joins, level)
    _inherit(kept, roots, lowest, joins, level)
    return joins, level


@kernel
def _choose_lowest(
    height: Array, one: Array, two: Array, kept: int, lowest: Array, onward: Array
) -> None:
    """Point each node that is not kept over its lowest pass. Along such a path, none is higher."""
    for index in range(unsigned(height.size)):
        first, second, own = unsigned(one[index]), unsigned(two[index]), height[index]
        for_first, for_second = lowest[first], lowest[second]
        lowest[first] = own if own < for_first else for_first
        lowest[second] = own if own < for_second else for_second
        # The last of equal passes wins, so that no loop has more than two nodes. To spare a
        # branch, a higher pass is written to node 0.
        onward[first * unsigned(own <= for_first)] = second
        onward[second * unsigned(own <= for_second)] = first
    for node in range(kept):
        onward[node] = node
    for node in range(kept, onward.size):
        other = onward[unsigned(node)]
        onward[unsigned(node)] = node if onward[unsigned(other)] == node else other


@kernel
def _keep_between_roots(height: Array, one: Array, two: Array, roots: Array) -> int:
    """Move the passes between different roots to the front, and count them."""
    count = 0
    for index in range(unsigned(height.size)):
        first, second = roots[unsigned(one[index])], roots[unsigned(two[index])]
        place = unsigned(count)
        height[place], one[place], two[place] = height[index], first, second
        count += first != second
    return count


@kernel
def _merge(height: Array, one: Array, two: Array, sets: Array, joins: Array, level: Array) -> None:
    """Kruskal's algorithm. The lower root always survives, so a set's root is kept if any is."""
    for index in range(unsigned(height.size)):
        first, second = find_root(sets, one[index]), find_root(sets, two[index])
        # Within one set this marks its root, which a real pass or the loop below puts right.
        absorbed = unsigned(max(first, second))
        sets[absorbed] = joins[absorbed] = min(first, second)
        level[absorbed] = height[index]
    for node in range(sets.size):
        if sets[node] == node:
            joins[node], level[node] = 0, np.inf


@kernel
def _inherit(kept: int, roots: Array, lowest: Array, joins: Array, level: Array) -> None:
    """From a pass to some lower node, to the one at which a kept node is met."""
    for node in range(unsigned(kept), unsigned(joins.size)):
        other = unsigned(joins[node])
        source = other if other >= unsigned(kept) else node
        joins[node], level[node] = joins[source], level[source]
    for node in range(unsigned(kept), unsigned(joins.size)):
        root, own = unsigned(roots[node]), lowest[node]
        if root < unsigned(kept):
            joins[node], level[node] = root, own
        else:
            joins[node], level[node] = joins[root], own if own > level[root] else level[root]

"""Lengths along trees of fastest paths."""

from typing import Any

from sdd_gym.engine.compiling.decorators import kernel
from sdd_gym.support.arrays import Floats, Integers


@kernel
def tree_lengths(
    parents: Any, starts: Integers, tails: Integers, km: Floats, out: Floats, stack: Integers
) -> None:
    """Write the length of the way to each node from the root, whose parent is negative.

    The edges into node n run from `starts[n]` to `starts[n + 1]`, with their `tails` and `km`.
    """
    for node in range(len(out)):
        out[node] = 0.0 if parents[node] < 0 else -1.0
    for last in range(len(out)):
        node, depth = last, 0
        while out[node] < 0:
            stack[depth], node, depth = node, parents[node], depth + 1
        for level in range(depth - 1, -1, -1):
            node = stack[level]
            edge = starts[node]
            while tails[edge] != parents[node]:
                edge += 1
            out[node] = out[parents[node]] + km[edge]

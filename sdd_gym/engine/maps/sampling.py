"""Turning uniform draws into the customers of a fitted city."""

import numpy as np

from sdd_gym.engine.compiling.decorators import kernel
from sdd_gym.support.arrays import Floats


@kernel
def mixture_points(cumulative: Floats, components: Floats, draws: Floats, out: Floats) -> None:
    """Write a point to `out`, shape (n, 2), for each row of `draws`, shape (n, 3).

    A component is its mean x and y, then the xx, yx and yy of its covariance's Cholesky factor.
    """
    for row in range(len(out)):
        level, chosen = draws[row, 0] * cumulative[-1], 0
        for index in range(len(cumulative) - 1):
            chosen += cumulative[index] <= level
        component = components[chosen]
        # Box-Muller.
        radius, angle = np.sqrt(-2 * np.log(1 - draws[row, 1])), 2 * np.pi * draws[row, 2]
        east, north = radius * np.cos(angle), radius * np.sin(angle)
        out[row, 0] = component[0] + component[2] * east
        out[row, 1] = component[1] + component[3] * east + component[4] * north

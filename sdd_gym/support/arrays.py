"""Array types, and the columns of a day's orders."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

# Rows may end before SIZE, STORE, PREPARATION or the factors.
MINUTE, X, Y, ALLOWED, SIZE, STORE, PREPARATION = range(7)
TO_FACTOR, AT_FACTOR, FROM_FACTOR = range(7, 10)
# The simulator adds these three where a table or pickup points need them.
POINT, ACCESS, PICKUP_POINT = range(10, 13)


def widened(orders: Floats, columns: int) -> Floats:
    """A copy with at least so many columns: of size 1, with no store or preparation, certain."""
    rows = np.ones((len(orders), max(columns, orders.shape[1])))
    rows[:, STORE : PREPARATION + 1] = np.nan
    rows[:, : orders.shape[1]] = orders
    return rows

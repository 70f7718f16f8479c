"""Array types, and the columns of a day's orders."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

# The size is optional. The last two are added for the engine, under a travel table.
MINUTE, X, Y, ALLOWED, SIZE, POINT, ACCESS = range(7)

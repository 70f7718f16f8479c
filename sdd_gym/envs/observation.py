"""The observation's space, and named views of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from sdd_gym.arrays import Singles
from sdd_gym.engine.features import (
    LIMIT,
    ORDER_FEATURES,
    VEHICLE_FEATURES,
    WIDE_FEATURES,
    WIDE_LIMIT,
    Order,
    Vehicle,
    observation_size,
)
from sdd_gym.errors import InputError

ORDER_NAMES = tuple(feature.name.lower() for feature in Order)
VEHICLE_NAMES = tuple(feature.name.lower() for feature in Vehicle)

_ORDER_VIEW = np.dtype([(name, np.float32) for name in ORDER_NAMES])
_VEHICLE_VIEW = np.dtype([(name, np.float32) for name in VEHICLE_NAMES])


def observation_space(vehicles: int) -> spaces.Space[Any]:
    high = np.full(observation_size(vehicles), LIMIT, np.float32)
    high[ORDER_FEATURES:].reshape(vehicles, -1)[:, :WIDE_FEATURES] = WIDE_LIMIT
    return spaces.Box(-high, high, dtype=np.float32)


def checked(observation: Any) -> tuple[Singles, int]:
    """One observation or a batch as a float32 array, and the size of its fleet."""
    array = np.ascontiguousarray(observation, np.float32)
    vehicles, rest = divmod(array.shape[-1] - ORDER_FEATURES, VEHICLE_FEATURES)
    if rest or vehicles < 1 or array.ndim > 2:
        raise InputError(
            f"an observation has {ORDER_FEATURES} + {VEHICLE_FEATURES} * vehicles values, "
            f"alone or in a batch; got shape {array.shape}"
        )
    return array, vehicles


@dataclass(frozen=True)
class ObservationView:
    """Features by name: `view.order.time_of_day`, or `view.vehicles.delay_change[vehicle]`."""

    order: np.recarray[Any, Any]  # shape (), or (batch,)
    vehicles: np.recarray[Any, Any]  # shape (vehicles,), or (batch, vehicles)


def view(observation: NDArray[Any]) -> ObservationView:
    """Name the features of one observation or of a batch, without copying them."""
    array, _ = checked(observation)
    return ObservationView(
        array[..., :ORDER_FEATURES].view(_ORDER_VIEW)[..., 0].view(np.recarray),
        array[..., ORDER_FEATURES:].view(_VEHICLE_VIEW).view(np.recarray),
    )

"""The observations' names, and named views of them."""

import itertools
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, TypeVar, overload

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from sdd_gym.engine.observations import acceptance, routes_v1
from sdd_gym.engine.observations.features import (
    LIMIT,
    ORDER_FEATURES,
    VEHICLE_FEATURES,
    WIDE_FEATURES,
    WIDE_LIMIT,
    Order,
    Vehicle,
    observation_size,
)
from sdd_gym.engine.observations.forecast import PROBES, OutlookColumn, ProbeColumn
from sdd_gym.engine.observations.outlines import OUTLINE_NAMES, ChangeColumn, outline_shapes
from sdd_gym.engine.observations.routes import (
    CandidateColumn,
    DepotColumn,
    OrderColumn,
    RouteArrays,
    StopColumn,
)
from sdd_gym.engine.observations.trials import TrialColumn
from sdd_gym.errors import InputError
from sdd_gym.support.arrays import Singles


def _names(*columns: Iterable[Enum]) -> tuple[str, ...]:
    return tuple(column.name.lower() for column in itertools.chain(*columns))


TRAINED_IN = "sdd_gym_keys"  # an attribute of an env's observation space
Space = TypeVar("Space", bound=spaces.Space[Any])

ORDER_NAMES, VEHICLE_NAMES = _names(Order), _names(Vehicle)
ROUTE_COLUMNS = {
    "order": _names(OrderColumn),
    "depots": _names(DepotColumn),
    "stops": _names(StopColumn),
    "candidates": _names(CandidateColumn),
}
ROUTE_V1_COLUMNS = {
    "order": _names(OrderColumn, routes_v1.OrderColumn),
    "depots": _names(DepotColumn, routes_v1.DepotColumn),
    "stops": _names(StopColumn, routes_v1.StopColumn),
    "candidates": _names(CandidateColumn, routes_v1.CandidateColumn),
    "vehicles": _names(routes_v1.VehicleColumn),
    "ready": _names(routes_v1.ReadyColumn),
    "changes": _names(ChangeColumn),
    "outlines": OUTLINE_NAMES,
    "outlook": _names(OutlookColumn),
    "probes": _names(ProbeColumn),
    "trials": _names(TrialColumn),
}


def _fields(names: Sequence[str]) -> np.dtype[np.void]:
    return np.dtype([(name, np.float32) for name in names])


_ORDER_VIEW, _VEHICLE_VIEW = _fields(ORDER_NAMES), _fields(VEHICLE_NAMES)
_REQUEST_VIEW = _fields(_names(acceptance.Request))
_CANDIDATE_VIEW = _fields(_names(acceptance.Candidate))
_ROUTE_VIEWS = {part: _fields(names) for part, names in ROUTE_COLUMNS.items()}
_ROUTE_V1_VIEWS = {part: _fields(names) for part, names in ROUTE_V1_COLUMNS.items()}


def marked(space: Space, keys: Mapping[str, str]) -> Space:
    """The space with its env's keys. A model's file keeps the space, but not the env."""
    setattr(space, TRAINED_IN, dict(keys))
    return space


def _highest(vehicles: int) -> Singles:
    high = np.full(observation_size(vehicles), LIMIT, np.float32)
    high[ORDER_FEATURES:].reshape(vehicles, -1)[:, :WIDE_FEATURES] = WIDE_LIMIT
    return high


def observation_space(vehicles: int) -> spaces.Space[Any]:
    return spaces.Box(-_highest(vehicles), _highest(vehicles), dtype=np.float32)


def accept_space(vehicles: int) -> spaces.Space[Any]:
    extra = np.full(acceptance.extra_size(vehicles), LIMIT, np.float32)
    high = np.concatenate([_highest(vehicles), extra])
    return spaces.Box(-high, high, dtype=np.float32)


def accepting_fleet(length: int) -> int:
    """The vehicles that an observation of SDDPSD-Accept-v0 this long has; 0 if it is none."""
    columns = VEHICLE_FEATURES + acceptance.CANDIDATE_COLUMNS
    vehicles, rest = divmod(length - ORDER_FEATURES - acceptance.REQUEST_COLUMNS, columns)
    return 0 if rest else max(vehicles, 0)


def or_refusal(choices: Any, observation: Any) -> Any:
    """An agent's vehicles as its actions: it refuses a request for which none is available."""
    vehicles = accepting_fleet(np.shape(observation)[-1])
    if not vehicles:
        return choices
    seen = checked(observation)[0]
    actions = np.where(shown_available(np.atleast_2d(seen)).any(axis=1), choices, vehicles)
    return actions if seen.ndim > 1 else int(actions[0])


def checked(observation: Any) -> tuple[Singles, int]:
    """One observation or a batch as a float32 array, and the size of its fleet.

    Of an observation of SDDPSD-Accept-v0, it is the part that SDDPSD-v0 has too.
    """
    if isinstance(observation, dict):
        raise InputError(
            "this agent acts on the observation of SDDPSD-v0, not on a dict such as that of "
            "SDDPSD-Routes-v0 or v1; all ids have the same days"
        )
    array = np.ascontiguousarray(observation, np.float32)
    vehicles, rest = divmod(array.shape[-1] - ORDER_FEATURES, VEHICLE_FEATURES)
    if rest and (accepting := accepting_fleet(array.shape[-1])):
        return checked(array[..., : observation_size(accepting)])
    if rest or vehicles < 1 or array.ndim > 2:
        raise InputError(
            f"an observation has {ORDER_FEATURES} + {VEHICLE_FEATURES} * vehicles values, "
            f"alone or in a batch; got shape {array.shape}"
        )
    return array, vehicles


def shown_available(observations: Any) -> Any:
    """Which vehicles a batch shows as available, as the engine's `shows_available` does."""
    rows = observations[:, ORDER_FEATURES:].reshape(len(observations), -1, VEHICLE_FEATURES)
    changes = rows[..., Vehicle.DELAY_CHANGE], rows[..., Vehicle.END_CHANGE]
    return (changes[0] < WIDE_LIMIT) | (changes[1] < WIDE_LIMIT) | (rows[..., Vehicle.MYOPIC] == 1)


def route_shapes(vehicles: int, depots: int, stops: int) -> dict[str, tuple[int, ...]]:
    return {
        "candidates": (vehicles, len(CandidateColumn)),
        "depots": (depots, len(DepotColumn)),
        "order": (len(OrderColumn),),
        "stop_mask": (vehicles, stops),
        "stops": (vehicles, stops, len(StopColumn)),
        "stops_left_out": (vehicles,),
    }


def route_v1_shapes(vehicles: int, depots: int, stops: int) -> dict[str, tuple[int, ...]]:
    shapes = route_shapes(vehicles, depots, stops) | {"vehicles": (vehicles, 0)}
    for part in shapes.keys() & ROUTE_V1_COLUMNS:
        shapes[part] = (*shapes[part][:-1], len(ROUTE_V1_COLUMNS[part]))
    return shapes | {"depot_mask": (depots,)}


def outlined_shapes(vehicles: int) -> dict[str, tuple[int, ...]]:
    """The parts of v1 that `outlines=False` leaves out."""
    return outline_shapes(vehicles) | {"probes": (PROBES, len(ProbeColumn))}


def is_routes_v1(parts: Container[str]) -> bool:
    return "depot_mask" in parts


def route_type(part: str) -> Any:
    return np.bool_ if part.endswith("_mask") else np.float32


def checked_routes(observation: Mapping[str, Any]) -> RouteArrays:
    """One routes observation or a batch, as a batch that kernels may read."""
    try:
        parts = {part: np.asarray(observation[part]) for part in RouteArrays._fields}
        *days, vehicles, stops = parts["stop_mask"].shape
        depots = parts["depots"].shape[-2]
        shapes = route_shapes(vehicles, depots, stops)
        loads = parts["candidates"][..., CandidateColumn.LOAD_DEPOT]
        fits = all(parts[part].shape == (*days, *shape) for part, shape in shapes.items())
        fits &= (
            min(vehicles, stops) > 0 and len(days) < 2 and bool(np.isin(loads, range(depots)).all())
        )
    except (KeyError, IndexError, ValueError):
        fits = False
    if not fits:
        raise InputError(
            "this is no observation of SDDPSD-Routes-v0 as the env gives it, or a batch"
        )
    return RouteArrays(
        *(
            np.require(parts[part].reshape(-1, *shape), route_type(part), ["C", "W"])
            for part, shape in shapes.items()
        )
    )


def checked_outlines(observation: Mapping[str, Any]) -> list[Singles]:
    """The `outlined_shapes` of an observation of v1, checked and as a batch."""
    try:
        *days, vehicles, _ = np.shape(observation["changes"])
        shapes = outlined_shapes(vehicles)
        fits = all(np.shape(observation[part]) == (*days, *shape) for part, shape in shapes.items())
    except (KeyError, ValueError):
        fits = False
    if not fits or len(days) > 1 or not vehicles:
        raise InputError(
            "this is no observation of SDDPSD-Routes-v1 as the env gives it, or a batch"
        )
    return [
        np.require(observation[part], np.float32, ["C", "W"]).reshape(-1, *shape)
        for part, shape in shapes.items()
    ]


@dataclass(frozen=True)
class ObservationView:
    """Features by name: `view.order.time_of_day`, or `view.vehicles.delay_change[vehicle]`."""

    order: np.recarray[Any, Any]  # shape (), or (batch,)
    vehicles: np.recarray[Any, Any]  # shape (vehicles,), or (batch, vehicles)


@dataclass(frozen=True)
class AcceptView(ObservationView):
    """With the further columns of SDDPSD-Accept-v0: `view.candidates.effort[vehicle]`."""

    request: np.recarray[Any, Any]  # shaped like `order`
    candidates: np.recarray[Any, Any]  # and like `vehicles`


@dataclass(frozen=True)
class RoutesView:
    """Columns by name: `view.stops.slack[vehicle, position]`. A batch has one more axis."""

    order: np.recarray[Any, Any]  # shape ()
    depots: np.recarray[Any, Any]  # shape (depots,)
    stops: np.recarray[Any, Any]  # shape (vehicles, max_stops)
    candidates: np.recarray[Any, Any]  # shape (vehicles,)


@dataclass(frozen=True)
class RoutesV1View(RoutesView):
    """The parts up to `trials` are None under `outlines=False`, and `ready` without ready times."""

    vehicles: np.recarray[Any, Any]  # shape (vehicles,)
    changes: np.recarray[Any, Any] | None = None  # shape (vehicles,)
    outlines: np.recarray[Any, Any] | None = None  # shape (vehicles, 2)
    outlook: np.recarray[Any, Any] | None = None  # shape ()
    probes: np.recarray[Any, Any] | None = None  # shape (12,)
    trials: np.recarray[Any, Any] | None = None  # shape (vehicles, 2, 12)
    ready: np.recarray[Any, Any] | None = None  # shape (vehicles, max_stops + 1)


@overload
def view(observation: NDArray[Any]) -> ObservationView: ...
@overload
def view(observation: Mapping[str, Any]) -> RoutesView: ...
def view(observation: Any) -> ObservationView | RoutesView:
    """Name the features of one observation or of a batch, without copying them.

    Examples:
        >>> observation, info = gym.make("SDDPSD-v0", vehicles=4).reset(seed=1_000_000)
        >>> sdd_gym.view(observation).vehicles.delay_change.shape
        (4,)
    """
    if isinstance(observation, Mapping):
        is_v1 = is_routes_v1(observation)
        parts = {
            part: np.ascontiguousarray(observation[part], np.float32).view(fields)[..., 0]
            for part, fields in (_ROUTE_V1_VIEWS if is_v1 else _ROUTE_VIEWS).items()
            if part in observation or part in _ROUTE_VIEWS
        }
        named = {part: rows.view(np.recarray) for part, rows in parts.items()}
        return RoutesV1View(**named) if is_v1 else RoutesView(**named)
    array = np.ascontiguousarray(observation, np.float32)
    shared, extra = np.split(array, [observation_size(checked(array)[1])], axis=-1)
    order, vehicles = _head_and_rows(shared, _ORDER_VIEW, _VEHICLE_VIEW)
    if not extra.shape[-1]:
        return ObservationView(order, vehicles)
    return AcceptView(order, vehicles, *_head_and_rows(extra, _REQUEST_VIEW, _CANDIDATE_VIEW))


def _head_and_rows(array: Singles, head: Any, row: Any) -> tuple[Any, Any]:
    first, rest = np.split(array, [len(head)], axis=-1)
    return first.view(head)[..., 0].view(np.recarray), rest.view(row).view(np.recarray)

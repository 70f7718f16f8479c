"""The observations of the envs whose actions are vehicles, for one day or a batch."""

from abc import ABC, abstractmethod
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from sdd_gym.engine.dynamics.records import NONE, Day
from sdd_gym.engine.observations import acceptance, routes_v1, stepping
from sdd_gym.engine.observations.features import observation_size
from sdd_gym.engine.observations.outlines import Outlines, outline_slots
from sdd_gym.engine.observations.routes import BOUND, RouteArrays
from sdd_gym.engine.observations.stepping import Steps
from sdd_gym.envs.observation import (
    accept_space,
    observation_space,
    outlined_shapes,
    route_shapes,
    route_type,
    route_v1_shapes,
)
from sdd_gym.errors import InputError, warn, whole_number
from sdd_gym.simulation.days.forecasting import forecast_of
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats, Singles

MAX_STOPS, MAX_DEPOTS = 32, 8

RouteObservation = dict[str, Any]
Outcome = tuple[Any, float, bool]  # of a step: the observation, the reward, and the day's end


class Observer:
    """What an env shows of its day."""

    space: spaces.Space[Any]

    @property
    def layout(self) -> dict[str, Any]:
        """The env's arguments that shape the observation."""
        return {}


class CandidateObserver(Observer, ABC):
    """An observer of the candidates, alone or in a batch. It steps and observes in one kernel."""

    @abstractmethod
    def new(self, days: int) -> Any:
        """Make room for the observations of so many days."""

    @abstractmethod
    def write(self, batch: Day, slot: int, out: Any) -> None:
        """Observe the day in this slot."""

    @abstractmethod
    def step(self, batch: Day, steps: Steps, out: Any, first: int, end: int) -> None:
        """Step and observe the days in these slots. Threads may each take their own."""

    @abstractmethod
    def observe(self, simulator: Simulator) -> Any:
        """The observation of a single env's day."""

    @abstractmethod
    def step_one(self, simulator: Simulator, vehicle: int) -> Outcome:
        """Step and observe a single env's day."""

    @abstractmethod
    def copy_of(self, observations: Any, slot: int) -> Any: ...

    def start(self, simulator: Simulator, orders: Floats, slot: int = 0) -> None:
        """Start a day, as far as is needed to observe it."""
        simulator.start(orders, slot)


class Features(CandidateObserver):
    """The observation of SDDPSD-v0. In `padded` fleets, the rows of missing vehicles are zero."""

    def __init__(self, vehicles: int, padded: bool = False) -> None:
        self.space, self._size = observation_space(vehicles), observation_size(vehicles)
        self._padded = padded

    def start(self, simulator: Simulator, orders: Floats, slot: int = 0) -> None:
        simulator.set_day(orders, slot)  # the kernel that observes also prepares

    def observe(self, simulator: Simulator) -> Singles:
        return simulator.observe()

    def step_one(self, simulator: Simulator, vehicle: int) -> Outcome:
        return simulator.step(vehicle)

    def new(self, days: int) -> Singles:
        return (np.zeros if self._padded else np.empty)((days, self._size), np.float32)

    def write(self, batch: Day, slot: int, out: Singles) -> None:
        if self._padded:
            out[slot] = 0
        stepping.step_slot(batch, slot, NONE, out[slot])

    def step(self, batch: Day, steps: Steps, out: Singles, first: int, end: int) -> None:
        stepping.step_slots(batch, steps, out, first, end)

    def copy_of(self, observations: Singles, slot: int) -> Singles:
        return np.array(observations[slot])


class AcceptFeatures(Features):
    """The observation of SDDPSD-Accept-v0: that of SDDPSD-v0, and then columns of its own."""

    def __init__(self, vehicles: int) -> None:
        super().__init__(vehicles)
        self.space = accept_space(vehicles)
        self._size += acceptance.extra_size(vehicles)

    def write(self, batch: Day, slot: int, out: Singles) -> None:
        acceptance.step_slot(batch, slot, NONE, out[slot])

    def step(self, batch: Day, steps: Steps, out: Singles, first: int, end: int) -> None:
        acceptance.step_slots(batch, steps, out, first, end)


class Scales(NamedTuple):
    """The units of the routes observation."""

    centre: tuple[float, float]  # km
    radius: float  # km
    window: float  # minutes


def empty_routes(days: int, shapes: dict[str, tuple[int, ...]]) -> RouteObservation:
    return {part: np.empty((days, *shape), route_type(part)) for part, shape in shapes.items()}


def _box(part: str, shape: tuple[int, ...]) -> spaces.Box:
    low, high = (0, 1) if route_type(part) is np.bool_ else (-BOUND, BOUND)
    return spaces.Box(low, high, shape, route_type(part))


class RouteStops(CandidateObserver):
    """The observation of SDDPSD-Routes-v0."""

    def __init__(self, instance: Instance, max_stops: int) -> None:
        self.max_stops = stops = whole_number("max_stops", max_stops, 1, 100_000)
        rules, vehicles = instance.rules[0], instance.scenario.vehicles
        centre = float(rules["centre_x"]), float(rules["centre_y"])
        self.scales = Scales(centre, float(rules["radius"]), instance.window)
        self._shapes = self._shapes_for(vehicles, len(instance.depots), stops)
        self.space: spaces.Space[Any] = spaces.Dict(
            {part: _box(part, shape) for part, shape in self._shapes.items()}
        )
        self._warned = False

    def _shapes_for(self, vehicles: int, depots: int, stops: int) -> dict[str, tuple[int, ...]]:
        return route_shapes(vehicles, depots, stops)

    @property
    def layout(self) -> dict[str, Any]:
        return {"max_stops": self.max_stops}

    def observe(self, simulator: Simulator) -> RouteObservation:
        out = self.new(1)
        simulator.run(self.write, 0, out)
        return _first_row(out)

    def step_one(self, simulator: Simulator, vehicle: int) -> Outcome:
        out, steps = self.new(1), Steps(np.array([vehicle]), np.zeros(1), np.zeros(1, bool))
        simulator.run(self.step, steps, out, 0, 1)
        if simulator.gate():
            simulator.run(self.write, 0, out)
        return _first_row(out), float(steps.rewards[0]), bool(steps.over[0])

    def new(self, days: int) -> RouteObservation:
        return empty_routes(days, self._shapes)

    def write(self, batch: Day, slot: int, out: RouteObservation) -> None:
        self._check(stepping.observe_routes_of_slot(batch, slot, RouteArrays(**out)))

    def step(self, batch: Day, steps: Steps, out: RouteObservation, first: int, end: int) -> None:
        self._check(stepping.step_slots_with_routes(batch, steps, RouteArrays(**out), first, end))

    def copy_of(self, observations: RouteObservation, slot: int) -> RouteObservation:
        return {name: array[slot].copy() for name, array in observations.items()}

    def _check(self, longest: int) -> None:
        if longest > self.max_stops and not self._warned:
            self._warned = True
            warn(
                f"A route has outgrown max_stops={self.max_stops}. The day goes on unchanged; the "
                "observation shows each route's first stops, and counts the rest in stops_left_out."
            )


class RouteStopsV1(RouteStops):
    """The observation of SDDPSD-Routes-v1."""

    def __init__(self, instance: Instance, max_stops: int, max_depots: int, outlines: bool) -> None:
        if outlines not in (True, False):
            raise InputError(f"outlines={outlines!r}: must be True or False")
        self.max_depots = whole_number("max_depots", max_depots, 1, 100_000)
        self._forecast = forecast_of(instance) if outlines else None
        self._spreads = instance.scenario.travel_spread, instance.scenario.service_spread
        self._has_ready_times = instance.has_ready_times
        super().__init__(instance, max_stops)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays may arrive at a worker read-only, and for those a kernel would be compiled again.
        self.__dict__ |= state | {"_forecast": deepcopy(state["_forecast"])}

    def _shapes_for(self, vehicles: int, depots: int, stops: int) -> dict[str, tuple[int, ...]]:
        shapes = route_v1_shapes(vehicles, self.max_depots, stops)
        if self._has_ready_times:
            shapes["ready"] = vehicles, stops + 1, len(routes_v1.ReadyColumn)
        return shapes | (outlined_shapes(vehicles) if self._forecast else {})

    @property
    def layout(self) -> dict[str, Any]:
        own = {"max_depots": self.max_depots, "outlines": self._forecast is not None}
        return super().layout | own

    def new(self, days: int) -> RouteObservation:
        out = super().new(days)
        out["order"][:, routes_v1.OrderColumn.TRAVEL_SPREAD :] = self._spreads
        if self._forecast:
            out["probes"][:] = self._forecast.probe_rows
        return out

    def write(self, batch: Day, slot: int, out: RouteObservation) -> None:
        self._observe(batch, out, slot, slot + 1)

    def step(self, batch: Day, steps: Steps, out: RouteObservation, first: int, end: int) -> None:
        stepping.step_slots_unseen(batch, steps, first, end)
        self._observe(batch, out, first, end)

    def _observe(self, batch: Day, out: RouteObservation, first: int, end: int) -> None:
        routes, more = _parts(RouteArrays, out), _parts(routes_v1.MoreArrays, out)
        self._check(routes_v1.observe_slots(batch, routes, more, first, end))
        if self._has_ready_times:
            routes_v1.observe_ready_times(batch, out["ready"], first, end)
        if self._forecast:
            outline_slots(batch, self._forecast, _parts(Outlines, out), first, end)


def _parts(kind: Any, out: RouteObservation) -> Any:
    return kind._make(map(out.__getitem__, kind._fields))


def _first_row(batch: RouteObservation) -> RouteObservation:
    return {name: array[0] for name, array in batch.items()}

"""SDDPSD-Routes: the days, actions and rewards of SDDPSD-v0, with the state as observation."""

from typing import Any

import numpy as np

from sdd_gym.engine.observations.stepping import Steps
from sdd_gym.envs.arguments import checked_action
from sdd_gym.envs.env import SddpsdEnv, Step
from sdd_gym.envs.observers import MAX_DEPOTS, MAX_STOPS, RouteObservation, RouteStops, RouteStopsV1
from sdd_gym.envs.vector import SddpsdVectorEnv
from sdd_gym.simulation.settings.instance import Instance, Source


class RoutesEnv(SddpsdEnv):
    """Observes every route's stops, each candidate's insertion, the depots and the order.

    Routes are padded or cut to `max_stops`. docs/routes.md is the reference.
    """

    def __init__(
        self,
        config: Source = None,
        render_mode: str | None = None,
        max_stops: int = MAX_STOPS,
        **scenario: Any,
    ) -> None:
        super().__init__(config, render_mode, **scenario)
        self._observer = self._new_observer(max_stops)
        self.observation_space = self._observer.space
        self.max_stops, self.scales = self._observer.max_stops, self._observer.scales

    def _new_observer(self, max_stops: int) -> RouteStops:
        return RouteStops(self.instance, max_stops)

    @property
    def _layout(self) -> dict[str, Any]:
        """The arguments that shape the observation."""
        return {"max_stops": self.max_stops}

    def _observe(self) -> RouteObservation:
        out = self._observer.new(1)
        self._simulator.run(self._observer.write, 0, out)
        return _only(out)

    def step(self, action: Any) -> Step:
        if not self._running:
            raise self._reset_needed(f"step({action!r})")
        vehicle = checked_action(action, self._simulator.vehicles)
        out = self._observer.new(1)
        steps = Steps(np.array([vehicle]), np.zeros(1), np.zeros(1, bool))
        self._simulator.run(self._observer.step, steps, out, 0, 1)
        return self._stepped(_only(out), float(steps.rewards[0]), bool(steps.over[0]))


def _only(batch: RouteObservation) -> RouteObservation:
    return {name: array[0] for name, array in batch.items()}


class RoutesVectorEnv(SddpsdVectorEnv):
    """The native vector env of `RoutesEnv`."""

    def __init__(self, *arguments: Any, max_stops: int = MAX_STOPS, **keys: Any) -> None:
        self.max_stops = max_stops
        super().__init__(*arguments, **keys)

    def _new_observer(self) -> RouteStops:
        observer = RouteStops(self.instance, self.max_stops)
        self.scales = observer.scales
        return observer

    def _new_env(self, instance: Instance) -> RoutesEnv:
        return RoutesEnv._of(instance, max_stops=self.max_stops)


class RoutesV1Env(RoutesEnv):
    """Also observes the vehicles, each order's depot and the spreads.

    Args:
        max_depots: The depots are padded or cut to so many: the order's own, and the nearest.
        outlines: Whether to add the summaries of the routes that `generalist` acts on.
    """

    def __init__(
        self,
        config: Source = None,
        render_mode: str | None = None,
        max_stops: int = MAX_STOPS,
        max_depots: int = MAX_DEPOTS,
        outlines: bool = True,
        **scenario: Any,
    ) -> None:
        self.max_depots, self.outlines = max_depots, outlines
        super().__init__(config, render_mode, max_stops, **scenario)

    def _new_observer(self, max_stops: int) -> RouteStops:
        return RouteStopsV1(self.instance, max_stops, self.max_depots, self.outlines)

    @property
    def _layout(self) -> dict[str, Any]:
        return super()._layout | {"max_depots": self.max_depots, "outlines": self.outlines}


class RoutesV1VectorEnv(RoutesVectorEnv):
    """The native vector env of `RoutesV1Env`."""

    def __init__(
        self, *arguments: Any, max_depots: int = MAX_DEPOTS, outlines: bool = True, **keys: Any
    ) -> None:
        self.max_depots, self.outlines = max_depots, outlines
        super().__init__(*arguments, **keys)

    def _new_observer(self) -> RouteStops:
        observer = RouteStopsV1(self.instance, self.max_stops, self.max_depots, self.outlines)
        self.scales = observer.scales
        return observer

    def _new_env(self, instance: Instance) -> RoutesEnv:
        layout = {name: getattr(self, name) for name in ("max_stops", "max_depots", "outlines")}
        return RoutesV1Env._of(instance, **layout)


ENVS: dict[str, type[SddpsdEnv]] = {
    "SDDPSD-v0": SddpsdEnv,
    "SDDPSD-Routes-v0": RoutesEnv,
    "SDDPSD-Routes-v1": RoutesV1Env,
}

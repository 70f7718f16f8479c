"""SDDPSD-Routes: the days, actions and rewards of SDDPSD-v0, with the state as observation."""

from typing import Any, cast

from sdd_gym.envs.accept import AcceptEnv
from sdd_gym.envs.arguments import ACCEPT_ID
from sdd_gym.envs.env import SddpsdEnv
from sdd_gym.envs.observers import MAX_DEPOTS, MAX_STOPS, RouteStops, RouteStopsV1
from sdd_gym.envs.vector import SddpsdVectorEnv
from sdd_gym.simulation.settings.instance import Instance, Source


class RoutesEnv(SddpsdEnv):
    """Observes every route's stops, each candidate's insertion, the depots and the order.

    Routes are padded or cut to `max_stops`. docs/routes.md is the reference.
    """

    _observer: RouteStops

    def __init__(
        self,
        config: Source = None,
        render_mode: str | None = None,
        max_stops: int = MAX_STOPS,
        **scenario: Any,
    ) -> None:
        self.max_stops = max_stops
        super().__init__(config, render_mode, **scenario)
        self.scales = self._observer.scales

    def _observer_for(self, instance: Instance) -> RouteStops:
        return RouteStops(instance, self.max_stops)


class RoutesV1Env(RoutesEnv):
    """The routes observation, with the vehicles, each order's depot and the spreads added.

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

    def _observer_for(self, instance: Instance) -> RouteStops:
        return RouteStopsV1(instance, self.max_stops, self.max_depots, self.outlines)


class RoutesVectorEnv(SddpsdVectorEnv):
    """The native vector env of `RoutesEnv`."""

    def __init__(self, *arguments: Any, max_stops: int = MAX_STOPS, **keys: Any) -> None:
        self.max_stops = max_stops
        super().__init__(*arguments, **keys)
        self.scales = cast(RouteStops, self._episodes.observer).scales

    def _single_env(self, instance: Instance) -> RoutesEnv:
        return RoutesEnv._of(instance, max_stops=self.max_stops)


class RoutesV1VectorEnv(RoutesVectorEnv):
    """The native vector env of `RoutesV1Env`."""

    def __init__(
        self, *arguments: Any, max_depots: int = MAX_DEPOTS, outlines: bool = True, **keys: Any
    ) -> None:
        self.max_depots, self.outlines = max_depots, outlines
        super().__init__(*arguments, **keys)

    def _single_env(self, instance: Instance) -> RoutesEnv:
        layout = {name: getattr(self, name) for name in ("max_stops", "max_depots", "outlines")}
        return RoutesV1Env._of(instance, **layout)


# The ids whose actions are vehicles.
ENVS: dict[str, type[SddpsdEnv]] = {
    "SDDPSD-v0": SddpsdEnv,
    "SDDPSD-Routes-v0": RoutesEnv,
    "SDDPSD-Routes-v1": RoutesV1Env,
    ACCEPT_ID: AcceptEnv,
}

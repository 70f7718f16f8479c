"""The Gymnasium environment in which deadlines are offered and priced."""

import copy
from collections.abc import Callable
from functools import cache
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from sdd_gym.engine.compiling.decorators import compiled_for
from sdd_gym.engine.dynamics.records import BufferFullError, allocate
from sdd_gym.engine.observations.features import LIMIT
from sdd_gym.engine.offers import market
from sdd_gym.engine.offers.observation import Offer, Request
from sdd_gym.envs.arguments import Replayer, check_render_mode
from sdd_gym.envs.env import RENDER_FPS, RENDER_MODES, SddpsdEnv, Step
from sdd_gym.envs.offers.terms import Terms, instance_with_offers
from sdd_gym.errors import InputError, whole_number
from sdd_gym.simulation.days.state import DayLog, read_day
from sdd_gym.simulation.settings.instance import Source
from sdd_gym.simulation.settings.travel_models import NO_TABLES
from sdd_gym.support.arrays import ALLOWED, Floats, Singles


class OffersEnv(gymnasium.Env[Any, Any]):
    """At each request, the action prices every deadline of a menu. docs/offers.md has the rules.

    The customers' values are made up: this is a benchmark, and no forecast of revenue.

    Args:
        config: As for SDDPSD-v0.
        render_mode: "rgb_array", "human" or None.
        dispatcher: The agent or planner that places the orders, or its name or folder.
        **keys: `menu`, `worth`, `price_sensitivity`, `delay_cost`, and any scenario key but those
            on deadlines.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        config: Source = None,
        render_mode: str | None = None,
        dispatcher: Any = "myopic",
        **keys: Any,
    ) -> None:
        from sdd_gym.policies.dispatching import Dispatcher

        self.render_mode = check_render_mode(render_mode, RENDER_MODES)
        self.terms = Terms(
            **{key: keys.pop(key) for key in keys.keys() & Terms.model_fields.keys()}
        )
        self.instance = instance_with_offers(self, config, keys)
        self.scenario, self.dispatcher = self.instance.scenario, Dispatcher(dispatcher)
        self.observation_names = (
            *(column.name.lower() for column in Request),
            *(
                f"{column.name.lower()}_{minutes:g}"
                for minutes in self.terms.menu
                for column in Offer
            ),
        )
        self.observation_space = spaces.Box(
            -LIMIT, LIMIT, (len(self.observation_names),), np.float32
        )
        self.action_space = spaces.Box(-1.0, 1.0, (len(self.terms.menu),), np.float32)
        # The day as the dispatcher knows it, which also draws the pictures.
        self._deliveries = SddpsdEnv._of(self.instance, render_mode=render_mode)
        self._deliveries._title = "SDDPSD-Offers-v0"
        self._replayer, self._market = Replayer(), market.no_market()
        self._running, self._earned = False, 0.0

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ |= state
        # Arrays may arrive at a worker read-only, and kernels write to them unchecked.
        self._market = market.Market._make(array.copy() for array in self._market)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        """Draw a day of requests. The `options` of SDDPSD-v0 replay one, without its deadlines."""
        seed, keys = None if seed is None else whole_number("seed", seed, 0), []

        def stream() -> np.random.Generator:
            gymnasium.Env.reset(self, seed=seed)
            keys.append(int(copy.deepcopy(self.np_random).integers(2**63)))
            return self.np_random

        drawn, info = self._replayer.day(self.instance, options, seed is not None, stream)
        self.np_random.random()  # so that the same requests have other tastes the next time
        requests, simulator, terms = drawn.copy(), self._deliveries._simulator, self.terms
        requests[:, ALLOWED] = market.NO_DEADLINE
        tastes = np.random.default_rng([*keys, 3]).gumbel(size=(len(requests), 1 + len(terms.menu)))
        simulator.start(requests)
        self._market = market.market_for(
            tastes,
            np.array(terms.menu),
            np.array(terms.worth),
            terms.price_sensitivity,
            simulator.vehicles,
        )
        self.dispatcher.reset(keys[0] if seed is None else seed)
        self._deliveries._started = self._running = True
        self._earned = 0.0
        return self._go_on(np.zeros(len(terms.menu)))[0], info

    def step(self, action: Any) -> Step:
        if not self._running:
            raise ResetNeeded("step() came outside a day; call reset() to start one")
        observation, earned, over = self._go_on(self._checked(action))
        info = self._summary() if over else {}
        earned = info["profit"] if over else earned
        reward, self._earned, self._running = earned - self._earned, earned, not over
        return observation, reward, over, False, info

    def _checked(self, action: Any) -> Floats:
        try:
            values = np.array(action, np.float64)
        except (TypeError, ValueError):
            values = np.zeros(0)
        if values.shape != self.action_space.shape or not all(
            -1 <= a <= 1 for a in values.tolist()
        ):
            raise InputError(
                f"action {action!r}: must have a number from -1 to 1 for each of the "
                f"{len(self.terms.menu)} deadlines"
            )
        return values

    def _go_on(self, action: Floats) -> tuple[Singles, float, bool]:
        """The next observation, the revenue less the cost of delay, and whether it is over."""
        simulator, seen = (
            self._deliveries._simulator,
            np.empty(len(self.observation_names), np.float32),
        )
        arguments = self._market, action, self.dispatcher.is_myopic, seen
        try:  # without `run`, whose own overhead would show in every step
            stage, revenue, delay, over = _step()(simulator.batch, *arguments)
        except BufferFullError:
            stage, revenue, delay, over = simulator.run(market.step, *arguments)
        if stage == market.DISPATCHING:
            self.dispatcher.place_order(self._deliveries)
            self._market.state["stage"] = market.MOVING_ON
            return self._go_on(action)
        if self.render_mode == "human":
            self.render()
        return seen, revenue - self.terms.delay_cost * delay, over

    def _play(self, weights: Floats, seen: Singles) -> dict[str, Any]:
        """The rest of the day inside the engine, by myopic and a `LinearPricing`."""
        action = np.zeros(len(self.terms.menu))
        self._deliveries._simulator.run(market.play, self._market, weights, action, seen)
        self._running = False
        return self._summary()

    def _summary(self) -> dict[str, Any]:
        choices, measures = self._market.choices, self._deliveries._simulator.summary()
        revenue = float(self._market.state["revenue"][0])
        costs = self.terms.delay_cost * measures["total_delay"] + measures.get("cost", 0.0)
        orders = np.bincount(choices[choices >= 0], minlength=len(self.terms.menu))
        business = {"orders_by_deadline": orders, "revenue": revenue, "profit": revenue - costs}
        return {"requests": len(choices), **measures, **business}

    def day_log(self) -> DayLog:
        """The orders and visits of the finished day, for `sdd_gym.audit`."""
        if self._running or not self._deliveries._started:
            raise InputError("day_log() needs a finished day: step until terminated is true")
        return read_day(self._deliveries._simulator, self.dispatcher.agent.decisions)

    def render(self) -> Any:
        return self._deliveries.render()

    def close(self) -> None:
        self._deliveries.close()


@cache
def _step() -> Callable[..., tuple[int, float, float, bool]]:
    batch, seen = allocate(1, 1, 1, NO_TABLES), np.zeros(1, np.float32)
    return compiled_for(market.step, batch, market.no_market(), np.zeros(1), True, seen)

"""The Gymnasium environment in which deadlines are offered and priced."""

from typing import Any

import numpy as np

from sdd_gym.engine import offers
from sdd_gym.envs.base import DeliveryEnv
from sdd_gym.envs.offers.pricing import Pricing, RequestFeatures, Terms, instance_with_offers
from sdd_gym.simulation.settings.instance import Source
from sdd_gym.support.arrays import Floats, Singles

OFFERS_ID = "SDDPSD-Offers-v0"


class OffersEnv(DeliveryEnv):
    """The env in which each action prices a menu of deadlines. docs/offers.md has the rules.

    The customers' values are made up: this is a benchmark, and no forecast of revenue. The `reset`
    options of SDDPSD-v0 replay a day of requests, without its deadlines.

    Args:
        config: As for SDDPSD-v0.
        render_mode: "rgb_array", "human" or None.
        dispatcher: The agent or planner that places the orders, or its name or folder.
        dispatcher_expects: The orders a day that it is told to expect. By default that follows from
            the share of the day's requests that have become orders so far. With "requests", it
            expects them all, each with a deadline of 60 minutes.
        **keys: `menu`, `worth`, `price_sensitivity`, `delay_cost`, and any scenario key but those
            on deadlines.
    """

    _title = OFFERS_ID

    def __init__(
        self,
        config: Source = None,
        render_mode: str | None = None,
        dispatcher: Any = "myopic",
        *,
        dispatcher_expects: float | str | None = None,
        **keys: Any,
    ) -> None:
        from sdd_gym.policies.dispatching import Dispatcher

        terms = {key: keys.pop(key) for key in keys.keys() & Terms.model_fields.keys()}
        self.terms = Terms(**terms)
        instance = instance_with_offers(self, config, keys)
        self.dispatcher = Dispatcher(dispatcher, instance, self.terms.menu, dispatcher_expects)
        observer = RequestFeatures(self.terms.menu)
        self.observation_names = observer.names
        super().__init__(instance, observer, Pricing(self.terms, self.dispatcher), render_mode)

    @property
    def _arguments(self) -> dict[str, Any]:
        own = {"dispatcher": self.dispatcher.agent, "dispatcher_expects": self.dispatcher.expects}
        return self.terms.model_dump() | own

    def _play(self, weights: Floats, seen: Singles) -> dict[str, Any]:
        """Play the rest of the day inside the engine, by myopic and a `LinearPricing`."""
        simulator, action = self._simulator, np.zeros(len(self.terms.menu))
        simulator.run(offers.play, simulator.market, weights, action, seen)
        self._running = False
        return self._decision.summary(simulator)

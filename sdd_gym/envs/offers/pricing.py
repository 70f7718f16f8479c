"""The decision of SDDPSD-Offers-v0: its terms of business, its observation, and the pricing."""

import copy
from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from gymnasium import spaces
from pydantic import Field, field_validator, model_validator

from sdd_gym.demand.days import labelled_like
from sdd_gym.engine import offers
from sdd_gym.engine.compiling.decorators import compiled_for
from sdd_gym.engine.dynamics.records import BufferFullError, allocate
from sdd_gym.engine.observations.features import LIMIT
from sdd_gym.engine.observations.request import Offer, Request
from sdd_gym.envs.arguments import check_keywords, check_soft
from sdd_gym.envs.decisions import Decision
from sdd_gym.envs.observers import Observer, Outcome
from sdd_gym.errors import InputError, Settings, warn
from sdd_gym.scenario.keys import Minutes, Number, rivals
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.settings.instance import Instance, Source
from sdd_gym.simulation.settings.travel_models import NO_TABLES
from sdd_gym.support.arrays import ALLOWED, Floats, Singles

if TYPE_CHECKING:
    from sdd_gym.policies.dispatching import Dispatcher

Amount = Annotated[Number, Field(ge=0, le=1e9)]

# By this much an action may lie outside [-1, 1], as after a wrapper's arithmetic in float32.
ROUNDING = 1e-6


class Terms(Settings):
    """The customers' values are made up."""

    menu: Annotated[tuple[Minutes, ...], Field(min_length=1, max_length=50)] = (60.0, 120.0, 240.0)
    worth: tuple[Annotated[Amount, Field(gt=0)], ...] = (12.0, 8.0, 6.0)
    price_sensitivity: Amount = 0.5
    delay_cost: Amount = 0.5

    @field_validator("menu", "worth", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        value = value.split(",") if isinstance(value, str) else value
        return (
            np.atleast_1d(value).tolist()
            if np.isscalar(value) or isinstance(value, np.ndarray)
            else value
        )

    @model_validator(mode="after")
    def _one_worth_each(self) -> Self:
        if len(self.menu) != len(self.worth):
            raise ValueError(f"menu has {len(self.menu)} deadlines, so worth needs as many values")
        if len(set(self.menu)) < len(self.menu):
            raise ValueError("menu names a deadline twice")
        return self


def instance_with_offers(env: object, config: Source, keys: dict[str, Any]) -> Instance:
    """The env's scenario, which has 5 vehicles and 800 requests unless a key says otherwise."""
    check_keywords(env, keys, [*Terms.model_fields, "dispatcher", "dispatcher_expects"])
    if refused := keys.keys() & rivals("deadline"):
        raise InputError(
            f"{min(refused)} does not go with offers: customers choose theirs from menu"
        )
    instance = Instance.load(config, **keys)
    check_soft(instance)
    scenario, usual = instance.scenario, dict[str, Any]()
    if not any(map(instance.choices.sets, rivals("vehicles"))):
        usual["vehicles"] = 5
    has_own_days = scenario.order_log or instance.logged or instance.choices.own_demand
    if not (instance.choices.sets("expected_orders") or has_own_days):
        usual["expected_orders"] = 800
    if instance.has_own_deadlines or instance.choices.sets("deadline"):
        warn("The deadlines of the config or the log do not apply: customers choose from menu.")
    instance.warn_of_idle_keys()
    return instance.vary(**usual)


class RequestFeatures(Observer):
    """The request, and what each deadline of the menu would do to the routes."""

    def __init__(self, menu: Sequence[float]) -> None:
        of_offers = (f"{column.name.lower()}_{minutes:g}" for minutes in menu for column in Offer)
        self.names = (*(column.name.lower() for column in Request), *of_offers)
        self.space = spaces.Box(-LIMIT, LIMIT, (len(self.names),), np.float32)

    def new(self) -> Singles:
        return np.empty(len(self.names), np.float32)


class Pricing(Decision):
    """The action prices each deadline. The dispatcher places the order of a customer who buys."""

    def __init__(self, terms: Terms, dispatcher: "Dispatcher") -> None:
        self.terms, self.dispatcher = terms, dispatcher
        self._shape = (len(terms.menu),)
        self.space = spaces.Box(-1.0, 1.0, self._shape, np.float32)
        self.logged_as = dispatcher.agent.decisions
        self._earned = 0.0  # the day's rewards so far
        self._day_key = self._dispatcher_seed = 0

    def reseed(self, rng: np.random.Generator, seed: int | None) -> None:
        self._day_key = int(copy.deepcopy(rng).integers(2**63))
        self._dispatcher_seed = self._day_key if seed is None else seed

    def start(
        self,
        simulator: Simulator,
        observer: RequestFeatures,
        orders: Floats,
        rng: np.random.Generator,
    ) -> Singles:
        rng.random()  # so that the same requests have other tastes the next time
        requests, terms = labelled_like(orders, np.array(orders)), self.terms
        requests[:, ALLOWED] = offers.NO_DEADLINE
        simulator.set_day(requests)
        stream = np.random.default_rng([self._day_key, 3])
        tastes = stream.gumbel(size=(len(requests), 1 + len(terms.menu)))
        menu, worth = np.array(terms.menu), np.array(terms.worth)
        simulator.market = offers.market_for(
            tastes, menu, worth, terms.price_sensitivity, simulator.vehicles
        )
        self.dispatcher.reset(self._dispatcher_seed)
        self._earned = 0.0
        self._go_on(simulator, np.zeros(len(menu)), seen := observer.new())
        return seen

    def step(self, simulator: Simulator, observer: RequestFeatures, action: Any) -> Outcome:
        earned, over = self._go_on(simulator, self._checked(action), seen := observer.new())
        if over:
            earned = self.summary(simulator)["profit"]
        reward, self._earned = earned - self._earned, earned
        return seen, reward, over

    def _checked(self, action: Any) -> Floats:
        try:
            values = np.array(action, np.float64)
        except (TypeError, ValueError):
            values = np.zeros(0)
        if values.shape != self._shape:
            raise self._refusal(action)
        for value in values.tolist():  # for so few values, this is far quicker than NumPy
            if not -1 <= value <= 1:
                if not abs(value) <= 1 + ROUNDING:
                    raise self._refusal(action)
                values = values.clip(-1, 1)
        return values

    def _refusal(self, action: Any) -> InputError:
        return InputError(
            f"action {action!r}: must have a number from -1 to 1 for each of the "
            f"{len(self.terms.menu)} deadlines"
        )

    def _go_on(self, simulator: Simulator, action: Floats, seen: Singles) -> tuple[float, bool]:
        """Go on to the next request. Returns the revenue less the cost of delay, and the end."""
        arguments = simulator.market, action, self.dispatcher.is_myopic, seen
        try:  # without `run`, whose own overhead would show in every step
            stage, revenue, delay, over = _step()(simulator.batch, *arguments)
        except BufferFullError:
            stage, revenue, delay, over = simulator.run(offers.step, *arguments)
        if stage == offers.DISPATCHING:
            self.dispatcher.place_order(simulator)
            market_of(simulator).state["stage"] = offers.MOVING_ON
            return self._go_on(simulator, action, seen)
        if simulator.is_gated and simulator.gate():  # the request is observed again
            market_of(simulator).state["stage"] = offers.MOVING_ON
            return self._go_on(simulator, action, seen)
        return revenue - self.terms.delay_cost * delay, over

    def summary(self, simulator: Simulator) -> dict[str, Any]:
        choices, measures = market_of(simulator).choices, simulator.summary()
        revenue = float(market_of(simulator).state["revenue"][0])
        costs = self.terms.delay_cost * measures["total_delay"] + measures.get("cost", 0.0)
        orders = np.bincount(choices[choices >= 0], minlength=len(self.terms.menu))
        business = {"orders_by_deadline": orders, "revenue": revenue, "profit": revenue - costs}
        return {"requests": len(choices), **measures, **business}


def market_of(simulator: Simulator) -> offers.Market:
    assert simulator.market is not None
    return simulator.market


@cache
def _step() -> Callable[..., tuple[int, float, float, bool]]:
    batch, seen = allocate(1, 1, 1, NO_TABLES), np.zeros(1, np.float32)
    return compiled_for(offers.step, batch, offers.no_market(), np.zeros(1), True, seen)

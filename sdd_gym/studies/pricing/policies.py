"""Prices that are linear in the observation, and playing a day with them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sdd_gym.engine.offers.observation import OFFER_COLUMNS, REQUEST_COLUMNS, Offer, Request
from sdd_gym.envs.offers.env import OffersEnv
from sdd_gym.evaluation.loops.one_by_one import reset_to
from sdd_gym.support.arrays import Floats

POLICIES = ("fixed", "cost-plus", "learned")
# What `learned` estimates the cost to later orders from, besides a constant.
OF_THE_REQUEST = (
    Request.FROM_CENTRE,
    Request.FROM_DEPOT,
    Request.FLEET_ENDS_IN,
    Request.FLEET_STOPS,
    Request.TIME_OF_DAY,
)
OF_THE_OFFER = (Offer.MYOPIC_END_CHANGE, Offer.MYOPIC_TIGHT_CHANGE, Offer.END_CHANGE)


@dataclass(frozen=True, eq=False)
class LinearPricing:
    """A function from an observation, or a batch of them, to the action."""

    # (2, deadlines, observation + 1). The second part fades towards the horizon.
    weights: Floats

    def __call__(self, observation: Any) -> Floats:
        seen = np.asarray(observation, float)
        now, later = (seen @ part[:, :-1].T + part[:, -1] for part in self.weights)
        return np.asarray(np.clip(now + later * seen[..., [Request.TIME_LEFT]], -1, 1))

    @classmethod
    def of(cls, env: OffersEnv, values: Floats) -> "LinearPricing":
        """`values` are as `value_counts` says, with prices in shares of the mean worth."""
        worth, offers = np.array(env.terms.worth), np.arange(len(env.terms.menu))
        known = np.append(values, np.zeros(value_counts(env)[-1] - len(values)))
        base, (multiple,), rest = np.split(known, value_counts(env)[:2])
        rest = rest.reshape(1 + len(offers), -1)
        estimate = rest[0] + rest[1:] / 2  # for all deadlines, and each one's own
        prices = np.zeros((2, len(offers), len(env.observation_names) + 1))
        own = REQUEST_COLUMNS + OFFER_COLUMNS * offers[:, None]
        prices[0, :, -1], prices[1, :, -1] = base, estimate[:, 0]
        prices[1][:, OF_THE_REQUEST] = estimate[:, 1 : 1 + len(OF_THE_REQUEST)]
        prices[1, offers[:, None], own + OF_THE_OFFER] = estimate[:, -len(OF_THE_OFFER) :]
        prices *= worth.mean()
        per_trip = env.terms.delay_cost * env.instance.rules["trip"][0]
        prices[0, offers, own[:, 0] + Offer.DELAY_CHANGE] = multiple * per_trip
        return cls(prices / worth[:, None])


def value_counts(env: OffersEnv) -> tuple[int, int, int]:
    """How many values each of the `POLICIES` has.

    `fixed` has a surcharge for each deadline. `cost-plus` adds a multiple of the delay, and
    `learned` an estimate of the cost to later orders.
    """
    offers = len(env.terms.menu)
    return offers, offers + 1, (offers + 1) * (2 + len(OF_THE_REQUEST) + len(OF_THE_OFFER))


def play(env: OffersEnv, policy: LinearPricing, seed: int) -> dict[str, Any]:
    """Play one day, inside the engine if that is possible, and return its last `info`."""
    seen, over = reset_to(env, seed), False
    if env.dispatcher.is_myopic:
        return env._play(policy.weights, seen)
    while not over:
        seen, _, over, _, info = env.step(policy(seen))
    return info

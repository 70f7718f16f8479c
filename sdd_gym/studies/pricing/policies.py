"""Prices that are linear in the observation, and their tuning by the cross-entropy method."""

import copy
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.engine.observations.request import OFFER_COLUMNS, REQUEST_COLUMNS, Offer, Request
from sdd_gym.envs.offers.env import OffersEnv
from sdd_gym.evaluation.loops import reset_to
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

BEST_SHARE, MEMORY = 0.25, 0.6  # of a generation; and of the spread, from one to the next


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
    if env.dispatcher.is_myopic and not env.instance.hooks.allowed:
        return env._play(policy.weights, seen)
    while not over:
        seen, _, over, _, info = env.step(policy(seen))
    return info


class Effort(NamedTuple):
    generations: int
    population: int
    days: int  # of a generation
    spread: float  # at first


WITH_MYOPIC = Effort(16, 16, 6, 0.3), Effort(16, 20, 6, 0.3), Effort(70, 40, 5, 0.12)
WITH_ANOTHER = Effort(7, 12, 2, 0.12)  # from there on, for a dispatcher that is far slower


def total_generations(is_myopic: bool) -> int:
    more = 0 if is_myopic else WITH_ANOTHER.generations
    return sum(one.generations + more for one in WITH_MYOPIC)


def tuned_values(
    myopic: OffersEnv, own: OffersEnv, days: range, threads: int, advance: Callable[[float], None]
) -> Iterator[Floats]:
    """The values of each of the `POLICIES`. Each starts from the one before."""
    rng, values = np.random.default_rng(0), np.full(len(own.terms.menu), 0.3)

    def improved(env: OffersEnv, centre: Floats, effort: Effort, free: int) -> Floats:
        envs = [copy.deepcopy(env) for _ in range(threads)]
        spread = np.where(np.arange(len(centre)) < free, effort.spread, 0.0)
        with ThreadPoolExecutor(threads) as pool:
            for _ in range(effort.generations):
                steps = rng.standard_normal((effort.population // 2, len(centre))) * spread
                steps, seeds = np.vstack([steps, -steps]), rng.choice(days, effort.days).tolist()
                shares = np.array_split(centre + steps, threads)
                profits = np.concatenate([*pool.map(_profits, envs, shares, [seeds] * threads)])
                best = steps[np.argsort(-profits, kind="stable")[: round(BEST_SHARE * len(steps))]]
                centre = centre + best.mean(axis=0)
                spread = np.sqrt(MEMORY * spread**2 + (1 - MEMORY) * (best**2).mean(axis=0))
                advance(1)
        return centre

    for count, effort in zip(value_counts(own), WITH_MYOPIC, strict=True):
        added = count - len(values)
        more = np.ones(1) if added == 1 else np.zeros(added)  # the delay's multiple starts at 1
        values = improved(myopic, np.append(values, more), effort, count)
        if own.dispatcher.is_myopic:
            yield values
        else:
            yield improved(own, values, WITH_ANOTHER, value_counts(own)[1] + 1)


def _profits(env: OffersEnv, candidates: Floats, seeds: list[int]) -> list[float]:
    policies = (LinearPricing.of(env, values) for values in candidates)
    return [sum(play(env, policy, seed)["profit"] for seed in seeds) for policy in policies]

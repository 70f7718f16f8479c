"""The cross-entropy method: try many values on the same few days, and move towards the best."""

import copy
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from sdd_gym.envs.offers.env import OffersEnv
from sdd_gym.studies.pricing.policies import LinearPricing, play, value_counts
from sdd_gym.support.arrays import Floats

BEST_SHARE, MEMORY = 0.25, 0.6  # of a generation; and of the spread, from one to the next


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


def tuned(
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

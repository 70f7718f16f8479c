"""Signs that a user's agent was not scored as its own loop would score it."""

import numpy as np

from sdd_gym.engine.dynamics.measures import ORDERS, OVERRULED
from sdd_gym.errors import warn
from sdd_gym.evaluation.loops.side_by_side import days_at_once
from sdd_gym.evaluation.playing import MANY_ORDERS, Played, play_days
from sdd_gym.policies.adapters.model import Model, is_stock
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats

OFTEN = 0.01  # of the actions


def play_and_repeat(
    instance: Instance, agent: Agent, seeds: range, all_seeds: range
) -> tuple[Played, Played | None]:
    """Play the days. After the last of `all_seeds`, an agent that may remember repeats the first."""
    played = play_days(instance, agent, seeds)
    if _is_known(agent) or agent.decisions != "assignment" or seeds.stop < all_seeds.stop:
        return played, None
    return played, play_days(instance, agent, all_seeds[: days_at_once(instance, agent) or 1])


def _is_known(agent: Agent) -> bool:
    """Whether it is sure to read its observation alone."""
    return bool(agent.fingerprint) or (isinstance(agent, Model) and is_stock(agent.policy))


def warn_if_overruled(name: str, measures: Floats) -> None:
    """`measures` has a row for each day. No shipped agent is ever overruled."""
    if measures[:, OVERRULED].sum() > OFTEN * measures[:, ORDERS].sum():
        warn(
            f"{name} often names a vehicle that is not available, and is overruled: myopic takes "
            "those orders, so the score is partly myopic's. An act, predict or function with an "
            "argument action_masks is told which vehicles are available."
        )


def warn_if_suspect(name: str, played: Played, again: Played | None) -> None:
    warn_if_overruled(name, played.measures)
    if again is None:
        return
    if not np.array_equal(again.measures, played.measures[: len(again.measures)]):
        warn(
            f"{name} played its first day differently the second time: it draws at random, or "
            "remembers other days, so its score may not repeat. A method reset(seed) is called as "
            "each day starts."
        )
    if 0 < played.lone_days >= (played.measures[:, ORDERS] >= MANY_ORDERS).sum():
        warn(
            f"{name} sent each whole day to one vehicle. If it does not in your own loop, it reads "
            "something that stands still here, or lacks a wrapper."
        )

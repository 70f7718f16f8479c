"""Where the service level is met: the least fleet, and the most orders."""

from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from sdd_gym.errors import Settings
from sdd_gym.evaluation.playing import Played, play_days
from sdd_gym.policies.agent import Agent
from sdd_gym.scenario import MAX_ORDERS, MAX_VEHICLES, Count, Minutes, Number
from sdd_gym.simulation.instance import Instance

# A search first runs on this many days, to start the search on all days next to its answer.
SCREENING_DAYS = (6, 60)


class ServiceLevel(Settings):
    """The settings of a study."""

    threshold: Annotated[Number, Field(gt=0, description="minutes of delay per order")] = 1.0
    cap: Annotated[Count, Field(ge=1, le=MAX_VEHICLES)] = 100
    order_step: Annotated[Count, Field(ge=1, le=MAX_ORDERS)] = 50
    order_cap: Annotated[Count, Field(ge=1, le=MAX_ORDERS)] = 20_000
    shortest_shift: Minutes = 0.0

    def is_met(self, played: Played) -> bool:
        return played.delay_per_order.value < self.threshold


def boundary(holds: Callable[[int], bool], guess: int, most: int) -> int:
    """An n at which `holds` is true while it is false at n - 1, both having been tried.

    It counts as false at 0 and as true at `most + 1`. Steps double away from `guess`, then halve.
    """
    low, high, step = 0, most + 1, 1
    probe = min(max(guess, 1), most)
    while high - low > 1:
        low, high = (low, probe) if holds(probe) else (probe, high)
        if low == 0:
            probe = max(high - step, 1, high // 2)
        elif high > most:
            probe = min(low + step, most)
        else:
            probe = (low + high) // 2
        step *= 2
    return high


def _search(
    play: Callable[[int, range], Played],
    holds: Callable[[Played], bool],
    seeds: range,
    guess: int,
    most: int,
) -> tuple[int, dict[int, Played]]:
    played: dict[int, Played] = {}
    for days in (*(days for days in SCREENING_DAYS if 3 * days <= len(seeds)), len(seeds)):
        played.clear()

        def trial(n: int, part: range = seeds[:days]) -> bool:
            played[n] = play(n, part)
            return holds(played[n])

        guess = boundary(trial, guess, most)
    return guess, played


def least_fleet(
    instance: Instance, agent: Agent, seeds: range, level: ServiceLevel, guess: int | None = None
) -> tuple[int, dict[int, Played]]:
    """The least fleet that meets the level, or `cap + 1`; and the fleets played on all days."""

    def play(vehicles: int, days: range) -> Played:
        return play_days(instance.vary(vehicles=vehicles), agent, days, level.shortest_shift)

    guess = guess or round(instance.mean_orders / 40)
    return _search(play, level.is_met, seeds, guess, level.cap)


def most_orders(
    instance: Instance, agent: Agent, seeds: range, level: ServiceLevel
) -> tuple[int, dict[int, Played]]:
    """The most orders that meet the level, or 0; and the volumes played on all days."""
    step = level.order_step

    def play(steps: int, days: range) -> Played:
        return play_days(instance.vary(expected_orders=steps * step), agent, days)

    guess, most = 30 * instance.scenario.vehicles // step, max(level.order_cap // step, 1)
    failing, played = _search(play, lambda played: not level.is_met(played), seeds, guess, most)
    return (failing - 1) * step, {steps * step: days for steps, days in played.items()}

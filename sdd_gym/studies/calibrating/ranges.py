"""The least fleet under each of the settings that fit a log about equally."""

from functools import partial
from typing import NamedTuple

from sdd_gym.evaluation.playing import play_days
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.calibrating.mechanisms import Run
from sdd_gym.studies.calibrating.replays import Settings, scenario_keys
from sdd_gym.studies.sizing.answers import FleetAnswer, find_fleet
from sdd_gym.studies.sizing.search import ServiceLevel

MOST_SIZED = 14  # settings whose least fleet is worked out
LEADING = 4


class FleetRange(NamedTuple):
    answers: list[FleetAnswer]  # under each of the settings that fit, the best first
    level: ServiceLevel
    floor: float | None  # the delay with an ample fleet, if the level had to allow for it

    @property
    def unmet(self) -> int:
        """How many of the settings no fleet will do for, though one does for the best."""
        sizes = [one.vehicles for one in self.answers]
        return sizes.count(None) if sizes[0] else 0

    @property
    def ends(self) -> list[int | None]:
        """A close call counts both ways. None stands for more than the cap."""
        sizes, limit = [], self.level.threshold
        for one in (one for one in self.answers if one.vehicles or not self.unmet):
            size = one.vehicles or self.level.cap + 1
            fewer, own = one.fewer_delay_interval, one.delay_interval
            may_fall = one.borderline and size > 1 and not (limit and fewer and fewer[0] >= limit)
            may_rise = one.borderline and not (limit and own and own[1] < limit)
            sizes += [size - may_fall, size + may_rise]
        return [size if size <= self.level.cap else None for size in (min(sizes), max(sizes))]


def fleet_range(
    instance: Instance,
    agent: Agent,
    alike: list[Settings],
    days: range,
    level: ServiceLevel,
    run: Run,
) -> FleetRange:
    instances = [_all_day(instance, one) for one in _extremes(alike)]
    floor: float | None = None
    if level == ServiceLevel(cap=level.cap):  # the default level, which may be out of all reach
        ample = play_days(instances[0].vary(vehicles=level.cap), agent, days).delay_per_order.value
        if ample >= 1:
            floor, level = ample, ServiceLevel(threshold=round(ample + 1, 1), cap=level.cap)
    tasks = [partial(find_fleet, one, agent, days, level) for one in instances]
    return FleetRange(run("Sizing fleets", tasks), level, floor)


def _all_day(instance: Instance, settings: Settings) -> Instance:
    return instance.vary(**scenario_keys(settings) | {"vehicles": 1})


def _extremes(alike: list[Settings]) -> list[Settings]:
    """The first settings, and those after them that explain the log differently; then the ends
    of each key, and then the rest.
    """
    alike = [scenario_keys(one) | {"vehicles": 1} for one in alike]
    ways = {(one.get("capacity"), one.get("preemptive_returns")): one for one in reversed(alike)}
    keys = [key for key, value in alike[0].items() if isinstance(value, float)]
    ends = (end(alike, key=lambda one: one[key]) for key in keys for end in (min, max))
    varied = {repr(one): one for one in (*alike[:LEADING], *ways.values(), *ends, *alike)}
    return [*varied.values()][:MOST_SIZED]

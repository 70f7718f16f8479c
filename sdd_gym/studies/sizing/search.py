"""Where the service level is met: the least fleet, and the most orders."""

from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from sdd_gym.errors import InputError, Settings, unknown
from sdd_gym.evaluation.playing import Played, play_days
from sdd_gym.evaluation.statistics import Estimate
from sdd_gym.policies.agent import Agent
from sdd_gym.scenario.keys import MAX_ORDERS, MAX_VEHICLES, Count, Minutes, Number, Scenario
from sdd_gym.seeds import SELECTION_SEED
from sdd_gym.simulation.settings.instance import Instance

# A search first runs on this many days, to start the search on all days next to its answer.
SCREENING_DAYS = (6, 60)
USUAL_SERVED = 0.95
MAX_SELECTION_DAYS = 100_000


class ServiceLevel(Settings):
    """The settings of a study."""

    threshold: Annotated[Number | None, Field(gt=0, description="minutes of delay per order")] = 1.0
    on_time: Annotated[Number | None, Field(gt=0, le=1, description="a share, such as 0.95")] = None
    cap: Annotated[Count, Field(ge=1, le=MAX_VEHICLES)] = 100
    order_step: Annotated[Count, Field(ge=1, le=MAX_ORDERS)] = 50
    order_cap: Annotated[Count, Field(ge=1, le=MAX_ORDERS)] = 20_000
    shortest_shift: Minutes = 0.0
    served: Annotated[Number | None, Field(gt=0, le=1, description="a share, such as 0.95")] = None
    group: str | None = None  # the name of the fleet's group whose count is searched for

    @model_validator(mode="before")
    @classmethod
    def _share_alone(cls, values: dict[str, Any]) -> dict[str, Any]:
        """A share takes the place of the default threshold. A threshold that is set holds too."""
        if values.get("threshold") is not None:
            return values
        return values | {"threshold": None if _has_share(values) else 1.0}

    @classmethod
    def for_scenario(cls, scenario: Scenario, **values: Any) -> Self:
        """Under hard deadlines a delay says nothing, so by default a share must be served."""
        if not scenario.hard_deadlines and values.get("served") is not None:
            raise InputError("served is for hard_deadlines=true; without them, all are served")
        if scenario.hard_deadlines and not _has_share(values):
            values["served"] = USUAL_SERVED
        return cls(**values)

    def limits(self, played: Played) -> list[tuple[Estimate, float]]:
        """Each measure that the level bounds, with what it must stay below."""
        limits = [] if self.threshold is None else [(played.delay_per_order, self.threshold)]
        if self.on_time is not None:
            limits.append((played.missed_share, 1 - self.on_time + 1e-12))
        if self.served is not None:
            limits.append((played.refused_share, 1 - self.served + 1e-12))
        return limits

    def excess(self, played: Played) -> float:
        """The result as a multiple of what the level allows."""
        return max(estimate.value / limit for estimate, limit in self.limits(played))

    def is_met(self, played: Played) -> bool:
        return all(estimate.value < limit for estimate, limit in self.limits(played))

    def is_close(self, played: Played) -> bool:
        """Whether other days might have given the other verdict."""
        return any(estimate.straddles(limit) for estimate, limit in self.limits(played))

    @property
    def wording(self) -> str:
        parts = (
            [] if self.threshold is None else [f"a delay per order below {self.threshold:g} min"]
        )
        parts += [] if self.on_time is None else [f"{100 * self.on_time:g}% of orders on time"]
        parts += [] if self.served is None else [f"{100 * self.served:g}% of requests served"]
        return " and ".join(parts)


def _has_share(values: dict[str, Any]) -> bool:
    return values.get("on_time") is not None or values.get("served") is not None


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


def _stages(seeds: range) -> list[range]:
    return [*(seeds[:days] for days in SCREENING_DAYS if 3 * days <= len(seeds)), seeds]


class _Trials(dict[int, Played]):
    """Plays each number when it is first looked up."""

    def __init__(self, play: Callable[[int, range], Played], days: range) -> None:
        self._play, self._days = play, days

    def __missing__(self, number: int) -> Played:
        self[number] = self._play(number, self._days)
        return self[number]


def selection_days(count: int, reported: range) -> range:
    """Days to choose on, which are never the reported ones."""
    overlaps = reported.start < SELECTION_SEED + count and reported.stop > SELECTION_SEED
    first = reported.stop if overlaps else SELECTION_SEED
    return range(first, first + count)


def with_vehicles(instance: Instance, count: int, name: str | None = None) -> Instance:
    """The scenario with so many like vehicles: in all, or in the fleet's group of this name."""
    if name is not None:
        return _with_group_of(instance, count, name)
    if instance.groups is None:
        return instance.vary(vehicles=count)
    group, *others = instance.groups
    if others or ("shift" in group and not instance.scenario.hard_deadlines):
        example = next((one["name"] for one in instance.groups if "name" in one), "NAME")
        raise InputError(
            "this looks for a number of like vehicles that work all day, but fleet has shifts or "
            f"several groups. To count one group beside the others, say --set group={example}. "
            "`study roster` chooses among all of them; or set vehicles in place of fleet"
        )
    return instance.vary(fleet=[{**group, "count": count}])


def _with_group_of(instance: Instance, count: int, name: str) -> Instance:
    groups = instance.groups or ()
    names = [group["name"] for group in groups if "name" in group]
    if not names:
        raise InputError(f"group={name!r} needs a fleet whose groups have names")
    if name not in names:
        raise InputError(unknown("group", name, names))
    if names.count(name) > 1:
        raise InputError(f"group={name!r}: {names.count(name)} groups of the fleet have that name")
    fleet = [{**group, "count": count} if group.get("name") == name else group for group in groups]
    return instance.vary(fleet=fleet)


def guess_of_fleet(instance: Instance) -> int:
    """The fleet at which a search starts."""
    return round(instance.mean_orders / 40)


def least_fleet(
    instance: Instance, agent: Agent, seeds: range, level: ServiceLevel, guess: int | None = None
) -> tuple[int, dict[int, Played]]:
    """The least fleet that meets the level, or `cap + 1`; and the fleets played on all days."""

    def play(vehicles: int, days: range) -> Played:
        staffed = with_vehicles(instance, vehicles, level.group)
        return play_days(staffed, agent, days, level.shortest_shift)

    is_rough, guess = guess is None, guess or guess_of_fleet(instance)
    for days in _stages(seeds):
        trials = _Trials(play, days)
        least, guess = _least_fleet_among(trials, level, guess, is_rough)
        is_rough = False
    return least, dict(trials)


def _least_fleet_among(
    trials: _Trials, level: ServiceLevel, guess: int, is_rough: bool
) -> tuple[int, int]:
    """The least fleet, and where to start on more days.

    Some agents get worse with large fleets. So where the fleets that fail do not improve as they
    grow, it also looks around the best of them.
    """
    least = boundary(lambda n: level.is_met(trials[n]), guess, level.cap)
    while failing := sorted(n for n in trials if n < least):
        excess = [level.excess(trials[n]) for n in failing]
        index = excess.index(min(excess))
        best, improves = failing[index], excess[-1] <= 1.1 * excess[index]
        below, above = [int(0.6 * best), *failing][index], [*failing, best][index + 1]
        gap, probe = max((best - below, (below + best) // 2), (above - best, (best + above) // 2))
        if gap <= 1 or (improves and (index > 0 or not is_rough)):
            return least, least if least <= level.cap or improves else best
        if level.is_met(trials[probe]):
            least = boundary(lambda n: level.is_met(trials[n]), probe, probe)
    return least, least


def most_orders(
    instance: Instance, agent: Agent, seeds: range, level: ServiceLevel
) -> tuple[int, dict[int, Played]]:
    """The most orders that meet the level, or 0; and the volumes played on all days."""
    step = level.order_step

    def play(steps: int, days: range) -> Played:
        return play_days(instance.vary(expected_orders=steps * step), agent, days)

    failing, most = 30 * instance.scenario.vehicles // step, max(level.order_cap // step, 1)
    for days in _stages(seeds):
        trials = _Trials(play, days)
        failing = boundary(lambda n, at=trials: not level.is_met(at[n]), failing, most)  # type: ignore[misc]
    return (failing - 1) * step, {steps * step: days for steps, days in trials.items()}

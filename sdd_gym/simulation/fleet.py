"""The vehicles of a scenario, each with its shift, capacity, speed, home and costs."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from sdd_gym.clock import DAY, clock_time, minutes_until, moment_text
from sdd_gym.demand.stock import depot_named
from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.errors import InputError, during
from sdd_gym.scenario import COSTS, MAX_VEHICLES, Scenario

Groups = Sequence[Mapping[str, Any]]

BRIEF_SHIFT = 30  # minutes


@dataclass(frozen=True)
class Vehicle:
    """One of the fleet. Times are minutes after opening."""

    shift: tuple[float, float]
    is_closing: bool  # its shift reaches the horizon, so it works until all is done
    capacity: float = math.inf
    speed_factor: float = 1.0
    home: int | None = None  # the depot where its routes end; None for the nearest
    start: int = 0  # and where its day begins
    name: str | None = None
    cost_per_hour: float = 0.0
    cost_per_km: float = 0.0
    cost_per_shift: float = 0.0

    @property
    def kind(self) -> str:
        """Its name, or else what sets it apart."""
        facts = [f"holds {self.capacity:g}"] * (self.capacity < math.inf)
        return self.name or ", ".join(
            facts + [f"speed {self.speed_factor:g}"] * (self.speed_factor != 1)
        )


class SizeLimit(NamedTuple):
    """The largest order that the fleet can be sure to take."""

    size: float
    wording: str


def count_of(groups: Groups) -> int:
    count = sum(group.get("count", 1) for group in groups)
    if not 1 <= count <= MAX_VEHICLES:
        raise InputError(f"fleet has {count:,} vehicles; it must have from 1 to {MAX_VEHICLES:,}")
    return int(count)


def in_minutes_and_numbers(
    groups: Groups, scenario: Scenario, depots: int, names: Sequence[str] | None
) -> tuple[dict[str, Any], ...]:
    """The groups, with shifts in minutes and homes as the numbers of depots."""
    plain = []
    for number, group in enumerate(groups, 1):
        with during(f"fleet, group {number}"):
            own = {key: value for key, value in group.items() if value is not None}
            if "shift" in own:
                own["shift"] = _shift(own["shift"], scenario)
            if "home" in own:
                own["home"] = _home(own["home"], depots, names or ())
        plain.append(own)
    return tuple(plain)


def _shift(given: Sequence[float | str], scenario: Scenario) -> list[float]:
    start, end = given

    def after(minute: float, time: str) -> float:
        if scenario.opening_time is None:
            raise InputError(
                f"its shift names the time {time}, so say when the day opens, as in "
                "opening_time='08:00'"
            )
        offset = minutes_until(clock_time(time), scenario.opening_time)
        return offset + DAY * math.ceil((minute - offset) / DAY)

    # A time that is nearer to the next opening than to the horizon comes before the opening.
    first = after(min(scenario.horizon - DAY, 0) / 2, start) if isinstance(start, str) else start
    last = after(first + 0.5, end) if isinstance(end, str) else end
    if last <= first:
        raise InputError(f"its shift must end after it starts; it is [{first:g}, {last:g}]")
    return [first, last]


def _home(home: int | str, depots: int, names: Sequence[str]) -> int:
    numbered = re.fullmatch(r"D(\d+)", str(home).strip(), re.IGNORECASE)
    if isinstance(home, str) and names and (home in names or not numbered):
        return depot_named(home, names, "")
    number = int(numbered[1]) - 1 if numbered else home
    if not (isinstance(number, int) and 0 <= number < depots):
        raise InputError(f"home={home!r}: must be from 0 to {depots - 1}, or from D1 to D{depots}")
    return number


def vehicles_of(groups: Groups | None, scenario: Scenario, depots: int) -> tuple[Vehicle, ...]:
    """`groups` are in minutes and numbers. Without them, all vehicles are alike."""
    vehicles: list[Vehicle] = []
    for group in groups or [{"count": scenario.vehicles}]:
        start, end = group.get("shift", (0.0, scenario.horizon))
        usual = {key: value for key in ("capacity", *COSTS) if (value := getattr(scenario, key))}
        keys: dict[str, Any] = (
            {"home": 0 if scenario.idle_at == "first" else None} | usual | dict(group)
        )
        count, _ = keys.pop("count", 1), keys.pop("shift", None)
        alike = Vehicle((start, end), end >= scenario.horizon - TOLERANCE, **keys)
        if alike.home is not None:
            vehicles += [replace(alike, start=alike.home)] * count
        else:
            numbers = range(len(vehicles), len(vehicles) + count)
            vehicles += [replace(alike, start=number % depots) for number in numbers]
    if not any(vehicle.is_closing for vehicle in vehicles):
        end = moment_text(scenario.horizon, scenario.opening_time)
        raise InputError(
            f"fleet: no shift reaches the horizon, {end}, so nobody could take the last orders. "
            "Shifts are in minutes after opening, or clock times"
        )
    return tuple(vehicles)


def size_limit(fleet: Sequence[Vehicle], scenario: Scenario) -> SizeLimit | None:
    """None if sizes play no part."""
    if min(vehicle.capacity for vehicle in fleet) == math.inf:
        return None
    size = max(vehicle.capacity for vehicle in fleet if vehicle.is_closing)
    whose = "" if scenario.fleet is None else "the largest closing vehicle's "
    return SizeLimit(size, f"{whose}capacity={size:g}")


def doubts_on(groups: Groups, scenario: Scenario) -> Iterator[str]:
    for number, group in enumerate(groups, 1):
        start, end = group.get("shift", (0.0, scenario.horizon))
        if end - start < min(BRIEF_SHIFT, scenario.horizon / 4):
            yield f"The shift of group {number} lasts {end - start:g} minutes; those are not hours."
    for key in ("capacity", *COSTS):
        if getattr(scenario, key) is not None and all(key in group for group in groups):
            yield f"{key} does not apply: every group of the fleet has its own."
    if "idle_at" in scenario.model_fields_set and all("home" in group for group in groups):
        yield "idle_at does not apply: every group of the fleet has a home."
    for key in COSTS:
        if getattr(scenario, key) is None and 0 < sum(key in g for g in groups) < len(groups):
            yield f"Only some groups of the fleet have a {key}; for the others it is 0."

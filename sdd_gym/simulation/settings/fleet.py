"""The vehicles of a scenario, each with its shift, capacity, speed, home and costs."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.demand.locations import depot_named
from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.errors import InputError, during
from sdd_gym.files.fleets.shifts import LONGEST_SHIFT
from sdd_gym.files.places.plausibility import MAX_OUTSIDE_KM, Area
from sdd_gym.files.places.points import read_places
from sdd_gym.files.table import counted
from sdd_gym.scenario.clock import DAY, clock_time, minutes_until, moment_text
from sdd_gym.scenario.keys import COSTS, MAX_VEHICLES, Scenario
from sdd_gym.scenario.reading import Reading
from sdd_gym.support.arrays import Floats

Groups = Sequence[Mapping[str, Any]]

BRIEF_SHIFT = 30  # minutes


@dataclass(frozen=True)
class Vehicle:
    """One of the fleet. Times are minutes after opening."""

    shift: tuple[float, float]
    is_closing: bool  # whether it works until all is done, whenever its shift ends
    capacity: float = math.inf
    speed_factor: float = 1.0
    home: int | None = None  # the depot where its routes end; None for the nearest
    start: int = 0  # and where its day begins
    name: str | None = None
    cost_per_hour: float = 0.0
    cost_per_km: float = 0.0
    cost_per_shift: float = 0.0
    cost_per_delivery: float = 0.0
    shift_ends: str = "home"
    air_speed: float | None = None  # km/h, if it flies
    loading_time: float | None = None  # None for the scenario's
    service_time: float | None = None
    recharge_time: float = 0.0
    range: float = math.inf  # km between two depot stops

    @property
    def kind(self) -> str:
        """The vehicle's name, or else what sets it apart."""
        facts = [] if self.air_speed is None else ["drone"]
        if self.capacity < math.inf:
            facts.append(f"holds {self.capacity:g}")
        if self.speed_factor != 1:
            facts.append(f"speed {self.speed_factor:g}")
        return self.name or ", ".join(facts)


class SizeLimit(NamedTuple):
    """The largest order that the fleet can be sure to take."""

    size: float
    wording: str


def count_of(groups: Groups) -> int:
    count = sum(group.get("count", 1) for group in groups)
    if not 1 <= count <= MAX_VEHICLES:
        raise InputError(f"fleet has {count:,} vehicles; it must have from 1 to {MAX_VEHICLES:,}")
    return int(count)


class Sites(NamedTuple):
    """The depots, for groups that name one."""

    km: Floats
    names: Sequence[str] | None
    area: Area


def in_minutes_and_numbers(
    groups: Groups, scenario: Scenario, depots: Sites
) -> tuple[dict[str, Any], ...]:
    """The groups, with shifts in minutes and depots by their numbers."""
    plain = []
    for number, group in enumerate(groups, 1):
        with during(f"fleet, group {number}"):
            own = {key: value for key, value in group.items() if value is not None}
            for key in own.keys() & {"home", "origin"}:
                own[key] = _depot(key, own[key], depots, scenario)
            if "speed" in own:
                if rival := own.keys() & {"speed_factor", "air_speed"}:
                    raise InputError(f"it has both speed and {min(rival)}; give one of them")
                own["speed_factor"] = own.pop("speed") / scenario.speed
            first, *morning = _spans(own, scenario)
        plain.append(own | {"shift": first} if "shift" in own else own)
        has_fee = own.get("cost_per_shift", scenario.cost_per_shift)  # which is paid once
        plain += [
            own | {"shift": s} | ({"cost_per_shift": 0.0} if has_fee else {}) for s in morning
        ]
    return tuple(plain)


def kinds_of(groups: Groups, scenario: Scenario, depots: Sites) -> list[dict[str, Any]]:
    """Groups that differ only by name, as drivers do, are one kind without a name."""
    timeless = [{**group, "count": None, "shift": None} for group in groups]
    kinds: dict[str, dict[str, Any]] = {}
    for kind in in_minutes_and_numbers(timeless, scenario, depots):
        nameless = {key: value for key, value in kind.items() if key != "name"}
        key = repr(sorted(nameless.items()))
        kinds[key] = kind if kinds.get(key, kind) == kind else nameless
    return list(kinds.values())


def _spans(group: Mapping[str, Any], scenario: Scenario) -> list[list[float]]:
    """The spans in which a group works, in minutes after opening.

    A shift by the clock comes round every day. One that runs into the next day's hours therefore
    works the start of this day too, as a second span.
    """
    given = group.get("shift") or (0.0, scenario.horizon)
    first, last = _in_minutes(given, scenario)
    if not all(isinstance(end, str) for end in given) or scenario.horizon > DAY:
        return [[first, last]]
    if last - first == DAY:
        return [[0.0, float(DAY)]]
    start, end = first % DAY, first % DAY + last - first
    if end <= DAY:
        return [[first, last]]
    if start >= scenario.horizon:
        return [[start - DAY, end - DAY]]
    return [[start, float(DAY)], [0.0, end - DAY]]


def _in_minutes(given: Sequence[float | str], scenario: Scenario) -> tuple[float, float]:
    start, end = given

    def after(minute: float, time: str) -> float:
        if scenario.opening_time is None:
            raise InputError(
                f"its shift names the time {time}, so say when the day opens, as in "
                f"--set opening_time={start if isinstance(start, str) else '08:00'}"
            )
        offset = minutes_until(clock_time(time), scenario.opening_time)
        return offset + DAY * math.ceil((minute - offset) / DAY)

    # A time that is nearer to the next opening than to the horizon comes before the opening.
    first = after(min(scenario.horizon - DAY, 0) / 2, start) if isinstance(start, str) else start
    last = after(first + 0.5, end) if isinstance(end, str) else end
    if last <= first:
        raise InputError(f"its shift must end after it starts; it is [{first:g}, {last:g}]")
    return first, last


def _depot(key: str, given: Any, depots: Sites, scenario: Scenario) -> int:
    """The number of a depot that is given by its number, its name, or a place near it."""
    if isinstance(given, tuple):
        area, reading = depots.area._replace(off_road=None), Reading(units=scenario.units)
        km = read_places([given], key, reading, area, is_main=True).km
        apart = np.linalg.norm(depots.km - km, axis=1)
        if apart.min() > MAX_OUTSIDE_KM:
            raise InputError(
                f"{key}={list(given)} is {apart.min():,.0f} km from any depot; check its units"
            )
        return int(apart.argmin())
    numbered, count = re.fullmatch(r"D(\d+)", str(given).strip(), re.IGNORECASE), len(depots.km)
    if isinstance(given, str) and depots.names and (given in depots.names or not numbered):
        return depot_named(given, depots.names, "")
    number = int(numbered[1]) - 1 if numbered else given
    if not (isinstance(number, int) and 0 <= number < count):
        raise InputError(f"{key}={given!r}: must be from 0 to {count - 1}, or from D1 to D{count}")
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
        count, shift = keys.pop("count", 1), keys.pop("shift", None)
        origin = keys.pop("origin", keys["home"])
        is_closing = (
            shift is None if scenario.hard_deadlines else end >= scenario.horizon - TOLERANCE
        )
        alike = Vehicle((start, end), is_closing, **keys)
        if origin is not None:
            vehicles += [replace(alike, start=origin)] * count
        else:
            numbers = range(len(vehicles), len(vehicles) + count)
            vehicles += [replace(alike, start=number % depots) for number in numbers]
    if not scenario.hard_deadlines:
        _check_takes_all(vehicles, scenario)
    return tuple(vehicles)


def _check_takes_all(vehicles: Sequence[Vehicle], scenario: Scenario) -> None:
    """Without refusals, some vehicle must be available for every order."""
    if not any(vehicle.is_closing for vehicle in vehicles):
        end = moment_text(scenario.horizon, scenario.opening_time)
        raise InputError(
            f"fleet: no shift reaches the horizon, {end}, so nobody could take the last orders. "
            "Shifts are in minutes after opening, or clock times"
        )
    if not any(map(_is_last_resort, vehicles)):
        raise InputError(
            "fleet: every vehicle that works until the horizon has a range, so an order could be "
            "out of everyone's reach. Add one without a range, or set hard_deadlines=true, which "
            "refuses such orders"
        )


def _is_last_resort(vehicle: Vehicle) -> bool:
    return vehicle.is_closing and vehicle.range == math.inf


def size_limit(fleet: Sequence[Vehicle], scenario: Scenario) -> SizeLimit | None:
    """The largest order that the fleet can take, or None if sizes play no part."""
    if min(vehicle.capacity for vehicle in fleet) == math.inf:
        return None
    if scenario.hard_deadlines and scenario.fleet is not None:
        return SizeLimit(math.inf, "no limit")  # a request that fits nobody is refused
    size = max(vehicle.capacity for vehicle in fleet if _is_last_resort(vehicle))
    whose = "" if scenario.fleet is None else "the largest closing vehicle's "
    ranged = " (of those without a range)" if any(v.range < math.inf for v in fleet) else ""
    return SizeLimit(size, f"{whose}capacity={size:g}{ranged}")


class Staffing(NamedTuple):
    """A fleet in a few figures, by which a user can tell whether it was understood."""

    vehicles: int
    paid_hours: float
    first_start: str
    last_end: str
    most_at_once: int

    @classmethod
    def of(cls, given: Groups, scenario: Scenario) -> "Staffing":
        spans = [(g.get("count", 1), *span) for g in given for span in _spans(g, scenario)]
        counts, starts, ends = np.transpose([span for span in spans if span[0]])
        first, last = (moment_text(m, scenario.opening_time) for m in (min(starts), max(ends)))
        hours = float(counts @ (ends - starts) / 60)
        last = "24:00" if last == "00:00" else last
        return cls(count_of(given), hours, first, last, _most_at_once(counts, starts, ends))

    @property
    def size(self) -> str:
        """Shifts that follow each other can share a vehicle, so they do not count as several."""
        if self.most_at_once >= self.vehicles:
            return counted(self.vehicles, "vehicle")
        return f"{self.vehicles:,} shifts (at most {counted(self.most_at_once, 'vehicle')} at once)"

    def __str__(self) -> str:
        return (
            f"{self.size} and {round(self.paid_hours, 1):,g} paid hours, "
            f"from {self.first_start} to {self.last_end}"
        )


def _most_at_once(counts: Floats, starts: Floats, ends: Floats) -> int:
    changes = np.append(-counts, counts)  # the ends first, so that a relief counts once
    return int(np.cumsum(changes[np.append(ends, starts).argsort(kind="stable")]).max())


def gaps_in(given: Groups, scenario: Scenario) -> Iterator[tuple[float, float]]:
    """The spans before the horizon in which nobody works."""
    covered = 0.0
    for start, end in sorted(s for g in given if g.get("count", 1) for s in _spans(g, scenario)):
        if covered < min(start, scenario.horizon):
            yield covered, min(start, scenario.horizon)
        covered = max(covered, end)


def remarks_on(given: Groups, scenario: Scenario) -> Iterator[str]:
    if split := [n for n, group in enumerate(given, 1) if len(_spans(group, scenario)) > 1]:
        yield (
            f"The shift of group {split[0]} runs into the next day, so it also works the start of "
            f"this one, under another vehicle number. Its hours are paid once.{_likewise(split)}"
        )
    if any("speed" in group for group in given) and (scenario.roads or scenario.travel_times):
        yield (
            "Roads and tables have times of their own, so a group's speed counts only as a factor "
            f"over speed={scenario.speed:g}."
        )
    if count := sum(isinstance(group.get("origin"), tuple) for group in given):
        yield f"In {counted(count, 'group')}, a place as origin stands for the nearest depot."
    running = "cost_per_km", "cost_per_delivery"
    for key in (
        k for k in running if len({g.get(k, getattr(scenario, k)) or 0 for g in given}) > 1
    ):
        yield (
            f"The vehicles differ in {key}. Agents that pick vehicles ignore costs, and "
            "favour the first rows; the planners take the cheaper vehicle where delay allows."
        )


def _odd_shifts(groups: Groups, scenario: Scenario) -> Iterator[str]:
    """One caution for each kind of oddity, about the first group that has it."""
    numbers: dict[str, list[int]] = {}
    texts: dict[str, str] = {}
    for number, group in enumerate(groups, 1):
        spans, shift = _spans(group, scenario), group.get("shift") or ()
        minutes = sum(end - start for start, end in spans)
        if minutes < min(BRIEF_SHIFT, scenario.horizon / 4):
            kind, text = "brief", f"lasts {minutes:g} minutes; those are not hours."
        elif LONGEST_SHIFT < minutes < DAY and any(isinstance(end, str) for end in shift):
            kind, text = (
                "long",
                f"lasts {minutes / 60:g} hours, as its times are on a 24-hour clock.",
            )
        elif spans[0][0] >= scenario.horizon or spans[0][1] <= 0:
            first, last = (moment_text(m, scenario.opening_time) for m in (0, scenario.horizon))
            kind, text = (
                "idle",
                f"lies outside the hours of orders, {first} to {last}, but is paid.",
            )
        else:
            continue
        numbers.setdefault(kind, []).append(number)
        texts.setdefault(kind, text)
    for kind, alike in numbers.items():
        yield f"The shift of group {alike[0]} {texts[kind]}{_likewise(alike)}"


def _likewise(groups: list[int]) -> str:
    return (
        f" It is much the same in {counted(len(groups) - 1, 'more group')}." if groups[1:] else ""
    )


def cautions_on(groups: Groups, scenario: Scenario) -> Iterator[str]:
    """`groups` are as they were given."""
    yield from _odd_shifts(groups, scenario)
    for key in ("capacity", *COSTS):
        if getattr(scenario, key) is not None and all(key in group for group in groups):
            yield f"{key} does not apply: every group of the fleet has its own."
    if "idle_at" in scenario.model_fields_set and all("home" in group for group in groups):
        yield "idle_at does not apply: every group of the fleet has a home."
    for key in COSTS:
        if getattr(scenario, key) is None and 0 < sum(key in g for g in groups) < len(groups):
            yield f"Only some groups of the fleet have a {key}; for the others it is 0."

"""A scenario made concrete: files read, depots sited, everything in kilometres."""

import copy
import hashlib
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from sdd_gym.demand.cities import City, MixtureCity
from sdd_gym.demand.days import Demand, labelled, own_columns_of
from sdd_gym.demand.locations import depot_numbers
from sdd_gym.demand.pickup import PickupPoints
from sdd_gym.demand.random_parts import Preparation, RandomParts
from sdd_gym.demand.replay import LoggedDays, logged_days
from sdd_gym.engine.dynamics.records import Records
from sdd_gym.errors import InputError, during, warn, whole_number
from sdd_gym.files.config import Config, ConfigSource, load_config
from sdd_gym.files.loading import Account
from sdd_gym.files.order_log import read_order_log
from sdd_gym.files.places.coordinates import Frame
from sdd_gym.files.places.plausibility import Area
from sdd_gym.files.places.points import read_places
from sdd_gym.scenario.hooks import Hooks
from sdd_gym.scenario.keys import COSTS, Scenario
from sdd_gym.scenario.reading import Reading
from sdd_gym.seeds import TEST_DAYS
from sdd_gym.simulation.settings.choices import Choices, Parts
from sdd_gym.simulation.settings.deriving import (
    Derived,
    as_replayed,
    derive,
    fleet_as_read,
    groups_of,
    pickup_points_of,
)
from sdd_gym.simulation.settings.engine_records import engine_records, vehicle_records
from sdd_gym.simulation.settings.fleet import (
    Groups,
    Sites,
    SizeLimit,
    Staffing,
    Vehicle,
    kinds_of,
    size_limit,
    vehicles_of,
)
from sdd_gym.simulation.settings.inputs import Inputs, Memo
from sdd_gym.simulation.settings.notes import Derivation, cautions, notes_on, suggestions
from sdd_gym.simulation.settings.own_demand import (
    RESERVED,
    OwnDemand,
    unused_columns,
    with_own_columns,
)
from sdd_gym.simulation.settings.travel_models import Model, drives, nearest_depots, traffic_parts
from sdd_gym.support.arrays import Floats, Integers
from sdd_gym.support.storage import PathLike

MAX_DAYS = 10_000_000
# In the fingerprint, which stored runs hold. A later key may enter it only where it is set.
_FINGERPRINT_KEYS = {
    *("vehicles", "deadline", "expected_orders", "horizon", "service_time", "loading_time"),
    *("speed", "detour_factor", "idle_at", "demand_profile", "deadline_mix"),
}
_RULE_KEYS = {"travel_spread", "service_spread", "stock", *COSTS}
_RULE_KEYS |= {"preparation_time", "preparation_spread", "preemptive_returns"}
_RULE_KEYS |= {"hard_deadlines", "pickup_radius", "pickup_share"}
_LATER_KEYS = Scenario.model_fields.keys() - _FINGERPRINT_KEYS  # described only where they are set
_LATER_KEYS -= {"order_log", "units", "opening_time", "date_order"}


@dataclass(frozen=True, eq=False, init=False)
class Instance:
    """All that a simulation needs. It pickles whole, so a worker needs none of the files.

    `load` makes one from keys. The constructor takes the parts, such as those of another instance.

    Examples:
        >>> instance = sdd_gym.Instance.load("peaks", vehicles=9)
        >>> minutes, x, y = instance.day(seed=1_000_000)[:, :3].T
        >>> instance.vary(deadline=45).scenario.vehicles
        9
    """

    scenario: Scenario  # the user's keys, and the values fitted to a log
    city: City
    frame: Frame
    depots: Floats  # (n, 2), km
    logged: LoggedDays | None  # days to replay, in place of drawn ones
    demand: Demand = field(repr=False)
    travel_model: Model = field(repr=False)  # None for straight lines
    choices: Choices = field(repr=False)
    _inputs: Inputs = field(repr=False)
    _memo: Memo = field(repr=False)
    rules: Records = field(init=False, repr=False)
    depot_records: Records = field(init=False, repr=False)
    _pickup: tuple[PickupPoints | None, Account | None] = field(init=False, repr=False)

    def __init__(
        self,
        scenario: Scenario,
        city: City,
        frame: Frame,
        depots: Any,
        logged: LoggedDays | None = None,
        notes: Any = (),
        travel_model: Model = None,
        choices: Choices | None = None,
        _inputs: Inputs | None = None,
        _memo: Memo | None = None,
        demand: Demand | None = None,
    ) -> None:
        """The arguments after `notes` are those that `dataclasses.replace` passes on."""
        if isinstance(notes, Demand):  # every field, by position
            demand, notes = notes, ()
        depots = _checked_depots(depots)
        is_from_parts = choices is None or _inputs is None
        if choices is None or is_from_parts or _memo is None:
            parts = Parts(city, frame, depots, logged, tuple(notes))
            choices, _memo = Choices(scenario, parts=parts), Memo()
        elif notes:
            self.__dict__["notes"] = tuple(notes)
        derived = derive(choices, _memo)
        if callable(demand):
            choices = choices.then({"demand": demand})
            derived = derive(choices, _memo)
            scenario, city, demand = derived.scenario, derived.demand.city, derived.demand
        elif demand is None or _is_like(demand, derived.demand):
            demand = derived.demand
        else:  # it is one of the choices from now on, so that `vary` keeps it
            choices = replace(choices.then({"demand": None}), demand=demand)
        model = derived.model if is_from_parts else travel_model
        given = Derived(scenario, derived.inputs, depots, logged, demand, model)
        self._fill(given, city, frame, choices, _memo)

    def _fill(
        self, derived: Derived, city: City, frame: Frame, choices: Choices, memo: Memo
    ) -> None:
        self.__dict__.update(
            scenario=derived.scenario,
            city=city,
            frame=frame,
            depots=derived.depots,
            logged=derived.logged,
            demand=derived.demand,
            travel_model=derived.model,
            choices=choices,
            _inputs=derived.inputs,
            _memo=memo,
        )
        pickup = pickup_points_of(choices, derived.inputs, memo)
        drawn = self.demand if self.demand.city is city else replace(self.demand, city=city)
        rules, depots = engine_records(self.scenario, drawn, self.depots, derived.model, self.fleet)
        rules["has_ready_times"] = self.has_ready_times
        self.__dict__.update(rules=rules, depot_records=depots, _pickup=pickup)

    @cached_property
    def hooks(self) -> Hooks:
        """The user's own `objective`, `demand`, `allowed` and `measures`."""
        return self.choices.hooks

    @cached_property
    def groups(self) -> Groups | None:
        """The groups of the key `fleet`, with shifts in minutes and homes as numbers."""
        return groups_of(self.choices, self.scenario, self._inputs, self.depots, self._memo)

    @cached_property
    def fleet(self) -> tuple[Vehicle, ...]:
        return vehicles_of(self.groups, self.scenario, len(self.depots))

    @property
    def staffing(self) -> Staffing:
        """The fleet as it was given, where a shift across the day's end is one vehicle."""
        given = self._fleet_as_read[0] or [{"count": self.scenario.vehicles}]
        return Staffing.of(given, self.scenario)

    @property
    def pickup_points(self) -> Floats:
        """Shape (n, 2), in km; empty without that key."""
        pickup = self._pickup[0]
        return np.zeros((0, 2)) if pickup is None else pickup.places

    @cached_property
    def kinds_of_vehicle(self) -> list[dict[str, Any]]:
        """The different groups of the fleet, without their counts and shifts."""
        depots = Sites(self.depots, self._inputs.depot_names, self.area)
        return kinds_of(self._fleet_as_read[0] or [{}], self.scenario, depots)

    @cached_property
    def vehicle_records(self) -> Records:
        return vehicle_records(self.fleet, self.rules, self.demand)

    @cached_property
    def cost_rates(self) -> Floats | None:
        """Shape (4, vehicles): per hour, km, shift and delivery. None if no cost is set."""
        given = [self.scenario.given(), *(self.groups or ())]
        if not any(keys.keys() & COSTS for keys in given):
            return None
        return np.array([[getattr(vehicle, key) for vehicle in self.fleet] for key in COSTS])

    @cached_property
    def _random_parts(self) -> RandomParts:
        stores = len(self.depots) if self.scenario.stock == "random" else 0
        spreads = self.scenario.travel_spread, self.scenario.service_spread
        return RandomParts(stores, *spreads, self.preparation, self._pickup[0])

    @property
    def luck(self) -> RandomParts:
        """How the orders' stores, preparation and random factors are drawn."""
        return self._random_parts

    @cached_property
    def preparation(self) -> Preparation:
        """How the orders get theirs, unless they bring their own."""
        if isinstance(self.demand, OwnDemand) and not self.logged:
            return Preparation.of(self.scenario, self.demand.sample.preparations)
        return Preparation.of(self.scenario, self._inputs.preparations)

    @cached_property
    def has_ready_times(self) -> bool:
        return self.preparation.mean > 0 or bool(self.logged and self.logged.has_ready_times)

    @classmethod
    def _of(cls, choices: Choices, memo: Memo) -> "Instance":
        derived, instance = derive(choices, memo), object.__new__(cls)
        derived = derived._replace(depots=_checked_depots(derived.depots))
        instance._fill(derived, derived.demand.city, derived.inputs.frame, choices, memo)
        return instance

    def __deepcopy__(self, memo: Any) -> "Instance":
        return self  # nothing in it changes

    @classmethod
    def load(
        cls, config: "Source" = None, orders: PathLike | None = None, **keys: Any
    ) -> "Instance":
        """Build a scenario from a config and keys. With `orders`, its days are that log's."""
        if isinstance(config, Instance):
            changed = keys or orders is not None
            return config._derive(config.choices.then(keys, orders)) if changed else config
        if isinstance(config, Scenario):
            tables = Config(config.without_fitted().given())
        else:
            tables = load_config(config)
        idle = tuple(name for name in ("grid", "study", "train") if getattr(tables, name))
        choices = Choices(idle_tables=idle, calibration=tables.calibration, files=tables.files)
        return cls._of(choices.then(tables.scenario).then(keys, orders), Memo())

    def vary(self, **changes: Any) -> "Instance":
        """The instance that `load` would give with these keys added. Files are not read again."""
        return self._derive(self.choices.then(changes)) if changes else self

    def in_cell(self, changes: Mapping[str, Any]) -> "Instance":
        """`vary` for a cell of a grid, whose `deadline` holds for every order of any log."""
        return self._derive(self.choices.then(changes, in_grid=True)) if changes else self

    def drawing(self) -> "Instance":
        """This instance with days that are drawn like the replayed log's, in place of those."""
        return self._derive(replace(self.choices, replay=False)) if self.logged else self

    def _derive(self, choices: Choices) -> "Instance":
        return self._of(choices, Memo(self._memo))

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was read from the files and how the keys were taken, for output to state."""
        return tuple(notes_on(self._derivation, self.depots))

    @property
    def _notes_without_siting(self) -> tuple[str, ...]:
        return tuple(notes_on(self._derivation, self.depots, on_siting=False))

    @property
    def _fleet_as_read(self) -> tuple[Groups | None, Account | None]:
        return fleet_as_read(self.choices, self.scenario.horizon, self._memo)

    @property
    def _derivation(self) -> Derivation:
        (given, account), inputs = self._fleet_as_read, self._inputs
        if given and account is not None:
            understood = f"The fleet of {account.source} is {Staffing.of(given, self.scenario)}."
            account = replace(account, remarks=(*account.remarks, understood))
            inputs = replace(inputs, accounts=(*inputs.accounts, account))
        pickup, account = self._pickup
        if account is not None:
            inputs = replace(inputs, accounts=(*inputs.accounts, account))
        groups = given and [{k: v for k, v in group.items() if v is not None} for group in given]
        return Derivation(self.choices, inputs, self.scenario, groups, self.demand, pickup)

    def offers_about(self, role: str) -> list[str]:
        """Suggestions of the files' unused columns that could take this role."""
        found = (one for account in self._inputs.accounts for one in account.suggestions)
        return [str(suggestion) for suggestion in found if suggestion.about == role]

    def warn_of_idle_keys(self) -> None:
        """Warn of keys that do not apply, for a caller that has no output to put `notes` in."""
        for text in cautions(derivation := self._derivation):
            warn(text)
        for account in derivation.inputs.accounts:
            if account.left_out:
                warn(f"{account.source}: {' '.join(account.remarks)}")

    @property
    def depot_names(self) -> list[str] | None:
        """The depots' names, if their file has any."""
        return self._inputs.depot_names

    @property
    def area(self) -> Area:
        return self._inputs.area

    @cached_property
    def window(self) -> float:
        """The observation's scale for slack: the mean deadline, or a trip if that is longer."""
        return float(self.rules["window"][0])

    def seeds(self, days: int | None, seed: int) -> range:
        """The numbers of `days` days from `seed` on: by default the test days, or the whole log."""
        available = len(self.logged.days) if self.logged else None
        seed = whole_number("seed", seed, 0, available and available - 1)
        if days is None:
            days = available or TEST_DAYS
        end = seed + whole_number("days", days, 1, MAX_DAYS)
        return range(seed, min(end, available or end))

    def day(self, seed: int) -> Floats:
        """The orders of `reset(seed=seed)`, or of that day of the log."""
        certain = replace(self._random_parts, travel_spread=0.0, service_spread=0.0)
        return self._day(seed, certain)

    def day_with_factors(self, seed: int) -> Floats:
        """The rows of `day`, with the random factors in columns 7 to 9 if the scenario has any."""
        return self._day(seed, self._random_parts)

    def _day(self, seed: int, random_parts: RandomParts) -> Floats:
        orders = None if self.logged is None else self.logged.days[seed]
        if self.logged and not self.logged.is_log:  # rows that were given in code stay as they are
            random_parts = replace(random_parts, pickup=None)
        rng, name = np.random.default_rng(seed), self._day_name(seed)
        return self._named(name, lambda: random_parts.draw(rng, self._drawable(orders), orders))

    def _day_name(self, seed: int) -> str:
        return self.logged.labels[seed] if self.logged else f"the day of seed {seed}"

    def _named(self, day_name: str, draw: Callable[[], Floats]) -> Floats:
        """Draw a day, so that an error in one of the user's functions can say which."""
        if not self.hooks:
            return draw()
        with during(f"on {day_name}"):
            orders = draw()
        return labelled(orders, own_columns_of(orders), day_name)

    def _thinned(self, share: float) -> "Instance":
        """This instance for an agent that gets only a share of its requests as orders."""
        thinned = copy.copy(self)
        thinned.__dict__["demand"] = self.demand.thinned(share)
        return thinned

    def draw(
        self, rng: np.random.Generator, orders: Floats | None = None, keep_places: bool = False
    ) -> Floats:
        """A new day, or these orders; with their random stores, factors and pickup."""
        parts = replace(self._random_parts, pickup=None) if keep_places else self._random_parts
        return parts.draw(rng, self._drawable(orders), orders)

    def _drawable(self, orders: Floats | None) -> Demand:
        has_stores = self.demand.stores is not None or self.choices.own_demand
        if orders is None and self.scenario.stock == "logged" and not has_stores:
            raise InputError("stock='logged' needs a log to draw days from: give order_log")
        return self.demand

    @cached_property
    def _size_limit(self) -> SizeLimit | None:
        return size_limit(self.fleet, self.scenario)

    def travel_minutes(self, origins: Any, targets: Any = None) -> Floats:
        """Free-flow minutes from each of `origins` to each of `targets`, under any travel model.

        Points are in your coordinates: [x, y], or [longitude, latitude]. Row i holds the times from
        origin i; without `targets`, to each of the origins.
        """
        area, reading = self.area._replace(is_strict=False), Reading(units=self.scenario.units)
        sides = {"origins": origins, "targets": origins if targets is None else targets}
        km = (
            read_places(points, key, reading, area, is_main=True).km
            for key, points in sides.items()
        )
        return self.drives(*km)

    def drives(self, origins: Any, targets: Any) -> Floats:
        """`travel_minutes` for points in the engine's kilometres."""
        return drives(self.scenario, self.travel_model, self.rules, origins, targets)

    def nearest_depots(self, places: Any) -> Integers:
        """The depot that is quickest to drive to from each of these places, in km."""
        return nearest_depots(self.scenario, self.travel_model, self.rules, self.depots, places)

    def read_days(self, source: Any) -> LoggedDays:
        """The days of an order log or of rows, in this scenario's kilometres."""
        log = read_order_log(source, self.scenario, self.area, self._inputs.depot_names)
        log.places.account.warn_of_remarks()
        for text in suggestions(self.choices, log.places.account):
            warn(text)
        stores = depot_numbers(log, self.scenario.stock, self.depots, self._inputs.depot_names)
        read = logged_days(log).with_stores(stores)
        days = as_replayed(read, replace(self.choices, deadline_from_grid=False), self._size_limit)
        if days.own_deadlines < read.own_deadlines:
            warn(f"deadline={self.scenario.deadline:g} takes the place of those in {days.source}.")
        own = {k: v for k, v in unused_columns(source, log).items() if k not in RESERVED}
        if self._size_limit is None and not np.isnan(log.sizes).all():
            own["size"] = np.nan_to_num(log.sizes, nan=1.0)  # the engine's are all 1
        return with_own_columns(days, own)

    @cached_property
    def mean_orders(self) -> float:
        """Orders a day: expected, or counted in the replayed log."""
        if self.logged is None:
            return self.demand.expected_orders
        return self.logged.orders / len(self.logged.days)

    @property
    def has_own_deadlines(self) -> bool:
        """Whether some orders have a deadline other than the scenario's."""
        if self.logged is None:
            return self.scenario.deadline_mix is not None
        return self.logged.own_deadlines > 0

    @property
    def is_deadline_assumed(self) -> bool:
        """Whether the default deadline stands in for a promise that nobody has named."""
        is_given = self.choices.sets("deadline") or self.choices.sets("deadline_mix")
        pattern = self._inputs.pattern
        return not (is_given or self.has_own_deadlines or (pattern and pattern.has_deadlines))

    @cached_property
    def fingerprint(self) -> str:
        """A digest of everything that results depend on; of the files' content, not their names.

        Of the user's own functions it covers only the names.
        """
        settings = self.scenario.model_dump(include=_FINGERPRINT_KEYS)
        settings |= self.scenario.model_dump(include={"traffic", "capacity"}, exclude_none=True)
        settings |= self.scenario.model_dump(include=_RULE_KEYS, exclude_defaults=True)
        if self.groups is not None:
            settings["fleet"] = [sorted(group.items()) for group in self.groups]
        if isinstance(self.scenario.traffic, dict):
            settings["traffic"] = traffic_parts(self.scenario)
        if self.travel_model is not None:
            settings["travel"] = self.travel_model.fingerprint
        if self.choices.has_own_code:
            own = self.choices.demand
            forecast = own and (own.expected_orders, own.horizon, own.profile, own.deadline_mix)
            settings["functions"] = [*map(str, self.hooks), forecast]
        digest = hashlib.sha256(repr(settings).encode())
        arrays = [
            self.depots,
            *self.city.__getstate__().values(),
            self.demand.factors,
            self.demand.sizes,
            self.demand.stores,
            self.preparation.logged,
            self.pickup_points if self._pickup[0] else None,
        ]
        for array in arrays + list(self.logged.days if self.logged else ()):
            if isinstance(array, np.ndarray):
                digest.update(repr(array.shape).encode() + array.tobytes())
        return digest.hexdigest()

    def describe(self) -> dict[str, Any]:
        """The scenario's keys as JSON values, with the depots in the user's coordinates."""
        unset = _LATER_KEYS - self.scenario.model_fields_set
        of_own_form = {"locations", "depots", "travel_times", "fleet", "pickup_points"}
        keys = self.scenario.model_dump(mode="json", exclude=of_own_form | unset)
        if self.scenario.pickup_points is not None:
            keys["pickup_points"] = self.frame.from_km(self.pickup_points).tolist()
        if (table := self.scenario.travel_times) is not None:
            keys["travel_times"] = table if isinstance(table, str) else "<a table given in code>"
        if self.groups is not None:
            keys["fleet"] = [dict(group) for group in self.groups]
        locations = self.scenario.locations
        if isinstance(locations, MixtureCity):
            locations = locations.to_dict()
        elif not (locations is None or isinstance(locations, str)):
            locations = f"<{len(locations):,} points given in code>"
        return keys | {"locations": locations, "depots": self.frame.from_km(self.depots).tolist()}

    @cached_property
    def _keys_in_words(self) -> dict[str, str]:
        """The keys and functions that the user gave, each as KEY=VALUE; "" if it is the default."""
        words = {}
        for key, value in self.choices.keys.given().items():
            is_plain = isinstance(value, int | float | str)
            is_usual = is_plain and value == Scenario.model_fields[key].default
            text = f"{value:g}" if isinstance(value, float) else reprlib.repr(value)
            words[key] = "" if is_usual or key in Reading.model_fields else f"{key}={text}"
        hooks = filter(None, (self.hooks.demand, self.hooks.allowed))
        return words | {hook.role: str(hook) for hook in hooks}

    def provenance(self) -> dict[str, Any]:
        """What a stored result needs to say about its scenario."""
        return {
            "scenario": self.describe(),
            "orders": self.logged and self.logged.source,
            "fingerprint": self.fingerprint,
            "notes": list(self.notes),
        } | ({"functions": self.hooks.names} if self.hooks else {})


def _is_like(one: Demand, other: Demand) -> bool:
    """Whether both are what the same keys give, as when an instance is rebuilt from its parts."""
    if isinstance(one, OwnDemand) and isinstance(other, OwnDemand):
        return one.reader.hook.stamp == other.reader.hook.stamp
    return type(one) is type(other) and all(
        np.array_equal(getattr(one, item.name), getattr(other, item.name))
        for item in fields(Demand)
    )


def _checked_depots(given: Any) -> Floats:
    depots = np.asarray(given, float)
    if depots.shape[1:] != (2,) or not (len(depots) and np.isfinite(depots).all()):
        raise InputError(f"depots={reprlib.repr(given)}: must be rows of [x, y] in km, one or more")
    return depots


Source: TypeAlias = Instance | Scenario | ConfigSource

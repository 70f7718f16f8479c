"""A scenario made concrete: files read, depots sited, everything in kilometres."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from sdd_gym.config import ConfigSource, load_config
from sdd_gym.demand.cities import City, MixtureCity
from sdd_gym.demand.days import Demand
from sdd_gym.demand.geometry import engine_records
from sdd_gym.demand.locations import IOWA_CITY_DEPOTS, load_city, load_depots
from sdd_gym.demand.replay import LoggedDays, describe_log, fit_demand, logged_days
from sdd_gym.engine.layout import ALLOWED, PLACE, Floats, Records, allocate
from sdd_gym.engine.travel import fill_legs
from sdd_gym.errors import InputError, whole_number
from sdd_gym.files.coordinates import Frame
from sdd_gym.files.order_log import read_order_log
from sdd_gym.scenario import Scenario
from sdd_gym.seeds import TEST_DAYS
from sdd_gym.storage import PathLike

_FILE_KEYS = {"locations", "order_log", "units", "opening_time", "date_order"}
_VOLUME_KEYS = {"expected_orders", "demand_profile", "deadline_mix"}
_SITED = "No depots were given, so they are sited at the city's k-means centres."


@dataclass(frozen=True, eq=False)
class Instance:
    """All that a simulation needs. It pickles whole, so a worker needs none of the files."""

    scenario: Scenario
    city: City
    frame: Frame
    depots: Floats  # (n, 2), km
    logged: LoggedDays | None = None  # days to replay, in place of drawn ones
    notes: tuple[str, ...] = ()  # what was read from the files, for output to state
    rules: Records = field(init=False, repr=False)
    depot_records: Records = field(init=False, repr=False)

    def __post_init__(self) -> None:
        rules, depots = engine_records(self.scenario, self.city, self.depots)
        object.__setattr__(self, "rules", rules)
        object.__setattr__(self, "depot_records", depots)

    def __deepcopy__(self, memo: Any) -> "Instance":
        return self  # nothing in it changes

    @classmethod
    def load(
        cls, config: "Source" = None, orders: PathLike | None = None, **keys: Any
    ) -> "Instance":
        """Build a scenario from a config and keys. With `orders`, its days are that log's."""
        if isinstance(config, Instance):
            instance = config.vary(**keys)
            return (
                instance if orders is None else replace(instance, logged=instance.read_days(orders))
            )
        base = config if isinstance(config, Scenario) else Scenario(**load_config(config).scenario)
        scenario = base.replace(**keys)

        model = read_order_log(scenario.order_log, scenario) if scenario.order_log else None
        replayed = None if orders is None else read_order_log(orders, scenario)
        uses = (("Demand is modelled on", model), ("Replaying", replayed))
        notes = [describe_log(log, scenario, use) for use, log in uses if log]
        if model and np.isfinite(model.allowed).any() and "deadline" in scenario.model_fields_set:
            notes.append(f"deadline={scenario.deadline:g} takes the place of the log's deadlines.")

        log = model or replayed
        city, frame = load_city(scenario, log)
        if log:
            scenario = fit_demand(scenario, log)
        logged = logged_days(replayed, frame, city) if replayed else None
        depots = load_depots(scenario, city, frame)
        if scenario.depots is None and not np.array_equal(depots, IOWA_CITY_DEPOTS):
            notes.append(_SITED)
        return cls(scenario, city, frame, depots, logged, tuple(notes))

    def vary(self, **changes: Any) -> "Instance":
        """The same city with other settings. A new `deadline` then holds for every order."""
        if not changes:
            return self
        logged = self.logged
        if logged is not None:
            for name in changes.keys() & (_VOLUME_KEYS | _FILE_KEYS):
                raise InputError(
                    f"{name} cannot vary while days are replayed from {logged.source}; "
                    "use the log as the demand model instead (--demand, or order_log=)"
                )
        if "deadline" in changes:
            changes = {"deadline_mix": None} | changes
            logged = logged and logged.without_deadlines()
        scenario = self.scenario.replace(**changes)
        if changes.keys() & _FILE_KEYS:
            return Instance.load(scenario)
        depots, notes = self.depots, self.notes
        if "depots" in changes:
            depots = load_depots(scenario, self.city, self.frame)
            notes = tuple(note for note in notes if note != _SITED)
        return replace(self, scenario=scenario, depots=depots, logged=logged, notes=notes)

    @cached_property
    def demand(self) -> Demand:
        given = self.scenario
        return Demand(
            self.city,
            given.expected_orders,
            given.horizon,
            given.demand_profile,
            given.deadline_mix,
        )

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
        end = seed + whole_number("days", days, 1, 10_000_000)
        return range(seed, min(end, available or end))

    def day(self, seed: int) -> Floats:
        """The orders of `reset(seed=seed)`, or of that day of the log."""
        if self.logged is not None:
            return self.logged.days[seed]
        return self.demand.draw(np.random.default_rng(seed))

    def drives(self, origins: Any, targets: Any) -> Floats:
        """Free-flow minutes from each of `origins` to each of `targets`, points in km."""
        sides = []
        for points in (origins, targets):
            sides.append(np.zeros(len(points), PLACE))
            sides[-1]["x"], sides[-1]["y"] = np.reshape(points, (-1, 2)).T
        minutes, batch = np.empty((len(origins), len(targets))), allocate(1, 0, 0, 0)
        batch.rules[0] = self.rules
        fill_legs(batch, sides[0], sides[1], minutes)
        return minutes

    def read_days(self, source: Any) -> LoggedDays:
        """The days of an order log or of rows, in this scenario's kilometres."""
        return logged_days(read_order_log(source, self.scenario), self.frame, self.city)

    @cached_property
    def mean_orders(self) -> float:
        """Orders a day: expected, or counted in the replayed log."""
        if self.logged is None:
            return self.scenario.expected_orders
        return float(np.mean([len(day) for day in self.logged.days]))

    @property
    def has_own_deadlines(self) -> bool:
        """Whether some orders have a deadline other than the scenario's."""
        if self.logged is None:
            return self.scenario.deadline_mix is not None
        return any(np.isfinite(day[:, ALLOWED]).any() for day in self.logged.days)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of everything that results depend on; of the files' content, not their names."""
        settings = self.scenario.model_dump(exclude={"depots", *_FILE_KEYS})
        digest = hashlib.sha256(repr(settings).encode())
        arrays = [self.depots, *self.city.__getstate__().values()]
        for array in arrays + list(self.logged.days if self.logged else ()):
            if isinstance(array, np.ndarray):
                digest.update(repr(array.shape).encode() + array.tobytes())
        return digest.hexdigest()

    def describe(self) -> dict[str, Any]:
        """The scenario's keys as JSON values, with the depots in the user's coordinates."""
        keys = self.scenario.model_dump(mode="json", exclude={"locations", "depots"})
        locations = self.scenario.locations
        if isinstance(locations, MixtureCity):
            locations = locations.to_dict()
        elif not (locations is None or isinstance(locations, str)):
            locations = f"<{len(locations):,} points given in code>"
        return keys | {"locations": locations, "depots": self.frame.from_km(self.depots).tolist()}

    def provenance(self) -> dict[str, Any]:
        """What a stored result needs to say about its scenario."""
        return {
            "scenario": self.describe(),
            "orders": self.logged and self.logged.source,
            "fingerprint": self.fingerprint,
            "notes": list(self.notes),
        }


Source: TypeAlias = Instance | Scenario | ConfigSource

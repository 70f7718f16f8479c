"""What the user's files hold, read once however many scenarios rest on it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from sdd_gym.demand.cities import City, PointCity
from sdd_gym.demand.locations import city_of_log, load_city
from sdd_gym.demand.pattern import Pattern
from sdd_gym.demand.replay import LoggedDays, describe_log, logged_days
from sdd_gym.errors import InputError
from sdd_gym.files.loading import Account
from sdd_gym.files.order_log import OrderLog, on_one_clock, read_order_log
from sdd_gym.files.places.coordinates import Frame
from sdd_gym.files.places.plausibility import ELSEWHERE, MAX_OFF_ROAD_KM, Area
from sdd_gym.files.travel_tables import read_travel_times
from sdd_gym.roads.table import TravelTable
from sdd_gym.scenario.clock import DAY
from sdd_gym.scenario.keys import Scenario
from sdd_gym.scenario.reading import Reading
from sdd_gym.simulation.settings.choices import Choices
from sdd_gym.support.arrays import Floats, X, Y

if TYPE_CHECKING:
    from sdd_gym.roads.network import Map

Value = TypeVar("Value")

Use = Literal["model", "replay"]  # of a log: to draw days like its own, or to replay them


class Memo:
    """What one instance has read or worked out, and a store that it shares with its variations.

    Only its own part is pickled, so a worker needs none of the files, and gets no other city.
    """

    def __init__(self, parent: "Memo | None" = None) -> None:
        self._own: dict[Hashable, Any] = {}
        self._shared: dict[Hashable, Any] = {} if parent is None else parent._shared

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        if key not in self._shared:
            self._shared[key] = make()
        value: Value = self._own.setdefault(key, self._shared[key])
        return value

    def __getstate__(self) -> dict[str, Any]:
        return {"_own": self._own, "_shared": dict(self._own)}


@dataclass(frozen=True, eq=False)
class Inputs:
    city: City
    frame: Frame
    pattern: Pattern | None = None  # of `order_log`, or else of the replayed log
    logged: LoggedDays | None = None
    notes: tuple[str, ...] = ()
    accounts: tuple[Account, ...] = ()  # of each file
    table: TravelTable | None = None
    map: "Map | None" = None
    logs: tuple[OrderLog, ...] = ()  # the modelled one first; kept only if they name stores
    depot_names: list[str] | None = None
    log_descriptions: tuple[tuple[Use, str], ...] = ()

    @staticmethod
    def key(choices: Choices) -> Hashable:
        """All that `read` depends on."""
        keys, names = choices.keys, ("locations", "order_log", "orders", "roads", "travel_times")
        reading = repr([getattr(keys, name) for name in Reading.model_fields])
        has_log = keys.order_log is not None or choices.orders is not None
        of_logs = has_log and (
            max(keys.horizon, DAY),
            keys.stock == "logged" and (choices.stamps.get("depots"),),
        )
        stamps = map(choices.stamps.get, names)
        return (
            *stamps,
            choices.parts and choices.parts.stamp,
            reading,
            keys.road_profile,
            of_logs,
        )

    @classmethod
    def read(cls, choices: Choices) -> "Inputs":
        keys = choices.keys
        logs: dict[Use, Any] = {"model": keys.order_log or None, "replay": choices.orders}
        if choices.replays_its_order_log:
            logs = {"replay": choices.orders}
        logs = {use: source for use, source in logs.items() if source is not None}
        has_places = keys.locations is not None or bool(logs or choices.parts)
        places = partial(_given, choices) if choices.parts else partial(_places, keys, logs)
        if keys.roads is not None:
            return _on_roads(keys, places) if has_places else _along_roads(keys)
        if keys.travel_times is None:
            return places(None)
        own = places(None) if has_places else None
        area = None if own is None else own.area._replace(is_strict=False)
        given = read_travel_times(keys.travel_times, keys, area)
        own = own or cls(PointCity(given.places.km), given.places.frame)
        table = TravelTable.of(given.places.km, given.minutes, given.km)
        return replace(own, accounts=(*own.accounts, given.places.account), table=table)

    @property
    def store_points(self) -> list[Floats]:
        """The stores' places, for each log that gives them."""
        return [log.stores.km for log in self.logs if log.stores and log.stores.km is not None]

    @property
    def preparations(self) -> Floats | None:
        """The preparation times that the modelled log gives."""
        return None if self.pattern is None else self.pattern.preparations

    @property
    def area(self) -> Area:
        off_road = None if self.map is None else self.map.off_road(self.frame)
        return Area(self.frame, self.city.sample, off_road)


def _places(keys: Scenario, logs: dict[Use, Any], known: Area | None) -> Inputs:
    """The city and the logs. `known` is that city, if they have been read before."""
    city, accounts, read = None, [], []
    with_own_stores = keys.stock == "logged" and bool(logs)
    if (keys.locations is not None and not with_own_stores) or not logs:
        city, frame, account = load_city(keys, known, is_main=not logs)
        accounts += [account] if account else []
    for use, source in logs.items():
        area = known
        if city is not None:
            area = (known or Area(frame, city.sample)) if use == "replay" else ELSEWHERE
        log = read_order_log(source, keys, area)
        if with_own_stores and keys.locations is not None and not log.is_joined:
            raise InputError(
                "stock='logged' takes each customer from the log, with its store; leave out "
                "locations"
            )
        if city is None:
            city, frame = city_of_log(log), log.places.frame
        read.append(log)
        accounts.append(log.places.account)
    assert city is not None
    read = on_one_clock(read)
    described = tuple(zip(logs, (describe_log(log, keys) for log in read), strict=True))
    pattern = Pattern.of(read[0]) if read else None
    logged = logged_days(read[-1]) if "replay" in logs else None
    with_stores = tuple(read) if any(log.stores for log in read) else ()
    return Inputs(
        city,
        frame,
        pattern,
        logged,
        accounts=tuple(accounts),
        logs=with_stores,
        log_descriptions=described,
    )


def _given(choices: Choices, known: Area | None) -> Inputs:
    """The inputs that the parts hold. Files are read only for what the parts cannot hold."""
    keys, parts = choices.keys, choices.parts
    assert parts is not None
    given = Inputs(parts.city, parts.frame, logged=parts.logged, notes=parts.notes)
    if keys.stock == "logged" and parts.logged is None:
        raise InputError("stock='logged' draws stores from a log, so use Instance.load")
    if keys.order_log and (
        keys.volumes == "logged" or keys.capacity or keys.fleet or "ready" in (keys.columns or {})
    ):
        log = read_order_log(keys.order_log, keys.replace(stock="everywhere"), ELSEWHERE)
        given = replace(given, pattern=Pattern.of(log))
    if choices.orders is not None:
        log = read_order_log(choices.orders, keys, known or given.area)
        logs = (log,) if log.stores else ()
        given = replace(given, logged=logged_days(log), accounts=(log.places.account,), logs=logs)
    return given


def _along_roads(keys: Scenario) -> Inputs:
    from sdd_gym.roads.network import Map

    streets = Map.load(str(keys.roads), keys.road_profile, None)
    customers, residential = streets.streets.customers()
    frame = Frame.around(customers)
    which = "residential streets" if residential else "roads, since none is marked residential"
    note = f"No locations were given, so customers are drawn along the {which}."
    return Inputs(PointCity(frame.to_km(customers)), frame, notes=(note,), map=streets)


def _on_roads(keys: Scenario, places: Callable[[Area | None], Inputs]) -> Inputs:
    from sdd_gym.roads.network import Map

    own = places(None)
    if own.frame.origin is None:
        raise InputError(
            "roads are in degrees, so the places must be in latitude and longitude too"
        )
    fixed = [own.city.points] if isinstance(own.city, PointCity) else []
    fixed += [day[:, X : Y + 1] for day in own.logged.days] if own.logged else []
    fixed += own.store_points
    km = np.vstack([own.city.sample, *fixed])
    own = replace(
        own, map=Map.load(str(keys.roads), keys.road_profile, own.frame.from_km(_corners(km)))
    )
    area = own.area
    assert area.off_road is not None
    if fixed and area.off_road(np.vstack(fixed))[0].max(initial=0) > MAX_OFF_ROAD_KM:
        # Again, now that the roads are known, to name those rows or skip them.
        return replace(places(area), map=own.map)
    return own


def _corners(km: Floats) -> Floats:
    (west, south), (east, north) = km.min(axis=0), km.max(axis=0)
    return np.array([[west, south], [east, south], [west, north], [east, north]])

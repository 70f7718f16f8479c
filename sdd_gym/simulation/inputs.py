"""What the user's files hold, read once however many scenarios rest on it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

from sdd_gym.demand.cities import City
from sdd_gym.demand.locations import city_of_log, load_city
from sdd_gym.demand.pattern import Pattern
from sdd_gym.demand.replay import LoggedDays, describe_log, logged_days
from sdd_gym.files.coordinates import Frame
from sdd_gym.files.loading import Account
from sdd_gym.files.order_log import read_order_log
from sdd_gym.files.plausibility import ELSEWHERE, Area
from sdd_gym.files.times import DAY
from sdd_gym.reading import Reading
from sdd_gym.simulation.choices import Choices

Value = TypeVar("Value")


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
    pattern: Pattern | None  # of `order_log`, or else of the replayed log
    logged: LoggedDays | None
    notes: tuple[str, ...]  # on the logs
    accounts: tuple[Account, ...]  # of each file

    @staticmethod
    def key(choices: Choices) -> Hashable:
        """All that `read` depends on."""
        sources = [choices.stamps.get(name) for name in ("locations", "order_log", "orders")]
        reading = repr([getattr(choices.keys, name) for name in Reading.model_fields])
        has_log = choices.keys.order_log is not None or choices.orders is not None
        return *sources, reading, has_log and max(choices.keys.horizon, DAY)

    @classmethod
    def read(cls, choices: Choices) -> "Inputs":
        keys = choices.keys
        logs = {"Demand is modelled on": keys.order_log or None, "Replaying": choices.orders}
        logs = {use: source for use, source in logs.items() if source is not None}
        city, accounts, notes, read = None, [], [], []
        if keys.locations is not None or not logs:
            city, frame, account = load_city(keys, is_main=not logs)
            accounts += [account] if account else []
        for use, source in logs.items():
            area = None
            if city is not None:
                area = Area(frame, city.sample) if use == "Replaying" else ELSEWHERE
            log = read_order_log(source, keys, keys.horizon, area)
            if city is None:
                city, frame = city_of_log(log), log.places.frame
            read.append(log)
            accounts.append(log.places.account)
            notes.append(describe_log(log, keys, use))
        assert city is not None
        pattern = Pattern.of(read[0]) if read else None
        logged = None if choices.orders is None else logged_days(read[-1])
        return cls(city, frame, pattern, logged, tuple(notes), tuple(accounts))

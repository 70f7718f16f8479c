"""What the single and the vector envs are given: keys, actions and reset options."""

import operator
import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from sdd_gym.demand.random_parts import checked_factors, with_factors
from sdd_gym.demand.replay import LoggedDays
from sdd_gym.errors import InputError, UnknownKeywordError, unknown
from sdd_gym.scenario.hooks import HOOK_KEYS
from sdd_gym.scenario.keys import Scenario
from sdd_gym.simulation.settings.instance import Instance, Source
from sdd_gym.support.arrays import Floats

RESET_OPTIONS = ("orders", "day", "factors")
ACCEPT_ID = "SDDPSD-Accept-v0"


def instance_for(env: object, config: Source, keys: dict[str, Any]) -> Instance:
    """The scenario that the constructor of an env with soft deadlines was given."""
    check_keywords(env, keys)
    instance = Instance.load(config, **keys)
    check_soft(instance)
    instance.warn_of_idle_keys()
    return instance


def check_soft(instance: Instance) -> None:
    if instance.scenario.hard_deadlines:
        raise InputError(
            f"hard_deadlines=true needs an env in which requests can be refused: make {ACCEPT_ID}"
        )


def check_keywords(env: object, keys: Iterable[str], others: Iterable[str] = ()) -> None:
    """`others` are the env's own arguments, for a hint."""
    for key in keys:
        if key.partition(".")[0] not in (*Scenario.model_fields, *HOOK_KEYS, "orders"):
            raise UnknownKeywordError(
                f"{type(env).__name__}() got an unexpected keyword argument {key!r}: "
                + unknown("key", key, [*Scenario.model_fields, *HOOK_KEYS, *others])
            )


def check_render_mode(mode: str | None, allowed: list[str]) -> str | None:
    if mode is not None and mode not in allowed:
        raise InputError(unknown("render_mode", mode, allowed))
    return mode


def checked_action(action: Any, vehicles: int, may_refuse: bool = False) -> int:
    if type(action) is int and 0 <= action < vehicles:
        return action
    try:
        vehicle = -1 if isinstance(action, bool) else operator.index(action)
    except TypeError:
        vehicle = -1
    if not 0 <= vehicle < vehicles + may_refuse:
        raise no_vehicle(action, vehicles, may_refuse)
    return vehicle


def no_vehicle(action: Any, vehicles: int, may_refuse: bool = False) -> InputError:
    refusal = f", and {vehicles} to refuse" if may_refuse else ""
    return InputError(
        f"action {action!r} is no vehicle: allowed are the integers 0 to {vehicles - 1}{refusal}"
    )


def name_of_day(seed: int | None, resets: int) -> str:
    """What an error calls the day that comes so many resets after the one with this seed."""
    if seed is None:
        return f"day {resets + 1} of an env without a seed"
    return f"day {resets + 1} from seed {seed}" if resets else f"the day of seed {seed}"


class Replayer:
    """Reads the reset options, and remembers its place in a log of several days."""

    def __init__(self) -> None:
        self._file: tuple[str, int] | None = None
        self._logged: LoggedDays | None = None
        self._next = 0

    def day(
        self,
        instance: Instance,
        options: dict[str, Any] | None,
        restart: bool,
        stream: Callable[[], np.random.Generator],
        day_name: str,
    ) -> tuple[Floats, dict[str, Any]]:
        """The next day's orders, and the reset's `info`. Bad options never call `stream`.

        `day_name` is what an error calls the day, if it is a drawn one.
        """
        options = options or {}
        if strangers := options.keys() - RESET_OPTIONS:
            raise InputError(unknown("reset option", strangers.pop(), RESET_OPTIONS))
        logged, index, info = self._chosen(instance, options, restart)
        if logged is None:
            if options.get("factors") is not None:
                raise InputError("the option 'factors' needs 'orders', with a row for each")
            return instance._named(day_name, lambda: instance.draw(stream())), info
        orders, day_name = logged.days[index], info.get("day", "the day of the given orders")

        def draw() -> Floats:
            return instance.draw(stream(), orders, keep_places=not logged.is_log)

        if options.get("factors") is None:
            return instance._named(day_name, draw), info
        # Each row of factors follows its order, as the orders are sorted by minute.
        factors = checked_factors(options["factors"], len(orders))
        ranks = logged.rows[index].argsort().argsort() if logged.rows else slice(None)
        return with_factors(instance._named(day_name, draw), factors[ranks]), info

    def _chosen(
        self, instance: Instance, options: dict[str, Any], restart: bool
    ) -> tuple[LoggedDays | None, int, dict[str, Any]]:
        """The days to replay, if any, and which of them."""
        given, logged = options.get("orders"), instance.logged
        if isinstance(given, str | os.PathLike):
            logged = self._read(instance, os.fspath(given))
        elif given is not None or logged is None:
            if "day" in options:
                raise InputError(
                    f"day={options['day']!r} needs an order file as the option 'orders'"
                )
            return None if given is None else instance.read_days(given), 0, {}

        index = logged.index(options.get("day", 0 if restart else self._next % len(logged.days)))
        self._next = index + 1
        info = {"day": logged.labels[index], "days": len(logged.days)}
        return logged, index, info | ({"opening_time": logged.opening} if logged.opening else {})

    def _read(self, instance: Instance, path: str) -> LoggedDays:
        file = (path, os.stat(path).st_mtime_ns if os.path.exists(path) else 0)
        if self._logged is None or file != self._file:
            self._logged, self._file, self._next = instance.read_days(path), file, 0
        return self._logged

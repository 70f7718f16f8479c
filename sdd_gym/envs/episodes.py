"""What the single and the vector envs share: options, actions and a batch of running days."""

import operator
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding
from numpy.typing import NDArray

from sdd_gym.arrays import Floats, Integers, Singles
from sdd_gym.demand.replay import LoggedDays
from sdd_gym.engine import playing
from sdd_gym.engine.features import observation_size
from sdd_gym.errors import InputError, unknown
from sdd_gym.simulation.instance import Instance
from sdd_gym.simulation.simulator import Simulator

MAX_ENVS = 100_000
RESET_OPTIONS = ("orders", "day")


def checked_action(action: Any, vehicles: int) -> int:
    try:
        vehicle = -1 if isinstance(action, bool) else operator.index(action)
    except TypeError:
        vehicle = -1
    if not 0 <= vehicle < vehicles:
        raise InputError(
            f"action {action!r} is no vehicle: allowed are the integers 0 to {vehicles - 1}"
        )
    return vehicle


class Replayer:
    """Reads the reset options, and remembers its place in a log of several days."""

    def __init__(self) -> None:
        self._file: tuple[str, int] | None = None
        self._logged: LoggedDays | None = None
        self._next = 0

    def orders(
        self, instance: Instance, options: dict[str, Any] | None, restart: bool
    ) -> tuple[Floats | None, dict[str, Any]]:
        """The orders to replay, or None to draw a day; and the reset's `info`."""
        options = options or {}
        for name in options.keys() - RESET_OPTIONS:
            raise InputError(unknown("reset option", name, RESET_OPTIONS))
        given, logged = options.get("orders"), instance.logged
        if isinstance(given, str | os.PathLike):
            logged = self._read(instance, os.fspath(given))
        elif given is not None or logged is None:
            if "day" in options:
                raise InputError(
                    f"day={options['day']!r} needs an order file as the option 'orders'"
                )
            return None if given is None else instance.read_days(given).days[0], {}

        index = logged.index(options.get("day", 0 if restart else self._next % len(logged.days)))
        self._next = index + 1
        info = {"day": logged.labels[index], "days": len(logged.days)}
        return logged.days[index], info | (
            {"opening_time": logged.opening} if logged.opening else {}
        )

    def _read(self, instance: Instance, path: str) -> LoggedDays:
        file = (path, os.stat(path).st_mtime_ns if os.path.exists(path) else 0)
        if self._logged is None or file != self._file:
            self._logged, self._file, self._next = instance.read_days(path), file, 0
        return self._logged


class Episodes:
    """Many running days, each with its own random stream, as that many envs would have."""

    def __init__(self, instances: Sequence[Instance], count: int) -> None:
        self.instances = list(instances)
        self.simulator = Simulator(instances, count)
        self.streams: list[np.random.Generator | None] = [None] * count
        self.fleets = np.full(count, self.simulator.vehicles, np.uint64)
        self._replayer = Replayer()
        # Smaller fleets of a mix leave the end of their rows at zero.
        padded = any(instance.scenario.vehicles < self.simulator.vehicles for instance in instances)
        self._allocate = np.zeros if padded else np.empty

    def new_observations(self) -> Singles:
        return self._allocate(
            (len(self.fleets), observation_size(self.simulator.vehicles)), np.float32
        )

    def start(
        self,
        slot: int,
        out: Singles,
        seed: int | None = None,
        options: dict[str, Any] | None = None,
    ) -> dict[str, Any]:
        """Start the slot's next day, write its first observation, and return its `info`."""
        restart = seed is not None and slot == 0
        orders, info = self._replayer.orders(self.instances[0], options, restart)
        stream = self.streams[slot]
        if seed is not None or stream is None:
            stream = self.streams[slot] = seeding.np_random(seed)[0]
        if len(self.instances) > 1:
            instance = self.instances[int(stream.random() * len(self.instances))]
            self.simulator.set_instance(slot, instance)
            self.fleets[slot] = instance.scenario.vehicles
            out[:] = 0
        if orders is None:
            orders = self.simulator.instances[slot].demand.draw(stream)
        self.simulator.start(orders, slot)
        playing.observe_slot(self.simulator.batch, slot, out)
        return info

    def stagger(self, observations: Singles) -> None:
        """Let myopic play none of the first day, nearly all of the last, and so on between."""
        batch = self.simulator.batch
        for slot, observation in enumerate(observations):
            for _ in range(batch.clock["orders"][slot, 0] * slot // len(observations)):
                playing.step_slot(batch, slot, int(batch.clock["myopic"][slot, 0]), observation)

    def checked_actions(self, actions: Any) -> Integers:
        """A copy of `actions`, if it names a vehicle for every day."""
        given = np.asarray(actions)
        if given.shape != self.fleets.shape or given.dtype.kind not in "iu":
            raise InputError(
                f"actions must be {len(self.fleets)} integers, one per env; "
                f"got shape {given.shape} and type {given.dtype}"
            )
        vehicles = given.astype(np.int64)
        # Read as unsigned, a negative action is too large as well.
        for slot in (vehicles.view(np.uint64) >= self.fleets).nonzero()[0]:
            checked_action(int(given[slot]), self.fleets[slot])
        return vehicles

    def step(self, vehicles: Integers) -> tuple[Singles, Floats, NDArray[np.bool_]]:
        """Step each day whose vehicle is not NONE."""
        observations = self.new_observations()
        rewards, over = np.zeros(len(vehicles)), np.zeros(len(vehicles), bool)
        playing.step_batch(self.simulator.batch, vehicles, observations, rewards, over)
        return observations, rewards, over

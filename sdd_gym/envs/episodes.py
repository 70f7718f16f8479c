"""A batch of running days, which the vector envs share."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from gymnasium.utils import seeding

from sdd_gym.engine.dynamics.records import NONE, Day
from sdd_gym.engine.insertion import decisions
from sdd_gym.engine.observations import stepping
from sdd_gym.envs.arguments import Replayer, name_of_day, no_vehicle
from sdd_gym.envs.observers import AcceptFeatures, CandidateObserver, Features
from sdd_gym.errors import InputError, whole_number
from sdd_gym.simulation.days.hooking import objective_reward
from sdd_gym.simulation.days.simulator import NO_DRAWS, Simulator
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Flags, Floats, Integers, Singles

MAX_ENVS = 100_000
MAX_THREADS = 1024


STRETCHES_PER_THREAD = 8


class Episodes:
    """Many running days, each with its own random stream, as that many envs would have."""

    def __init__(
        self,
        instances: Sequence[Instance],
        count: int,
        observer: CandidateObserver | None = None,
        threads: int = 1,
    ) -> None:
        self.instances = list(instances)
        self.threads = min(whole_number("threads", threads, 1, MAX_THREADS), count)
        self.simulator = Simulator(instances, count)
        self.streams: list[np.random.Generator | None] = [None] * count
        self.seeds = [0] * count
        self.fleets = np.full(count, self.simulator.vehicles, np.uint64)
        self.started = False
        self.has_objective = any(instance.hooks.objective for instance in instances)
        self._resets = [-1] * count  # since each one's seed
        self._finished: dict[int, Simulator] = {}  # of the last step, where another day has begun
        self._replayer = Replayer()
        padded = any(instance.scenario.vehicles < self.simulator.vehicles for instance in instances)
        if self.simulator.has_hard_deadlines:
            observer = observer or AcceptFeatures(self.simulator.vehicles)
        self.observer = observer or Features(self.simulator.vehicles, padded)

    def new_observations(self) -> Any:
        return self.observer.new(len(self.fleets))

    def stream(self, slot: int, seed: int | None = None) -> np.random.Generator:
        stream = self.streams[slot]
        if seed is not None or stream is None:
            stream, self.seeds[slot] = seeding.np_random(seed)
            self.streams[slot] = stream
        return stream

    def start(
        self,
        slot: int,
        observations: Any,
        seed: int | None = None,
        options: dict[str, Any] | None = None,
    ) -> dict[str, Any]:
        """Start the slot's next day, write its first observation, and return its `info`."""
        orders, info = self.draw(slot, seed, options)
        self.begin(slot, observations, orders)
        return info

    def draw(
        self, slot: int, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """The orders of the slot's next day, and its `info`. Other slots may step meanwhile."""
        self._resets[slot] = 0 if seed is not None else self._resets[slot] + 1
        known_seed = self.seeds[slot] if self.streams[slot] else None
        name = name_of_day(known_seed if seed is None else seed, self._resets[slot])
        restart, instance = seed is not None and slot == 0, self.instances[0]
        if len(self.instances) > 1:
            instance = self.instances[int(self.stream(slot, seed).random() * len(self.instances))]
            self.simulator.set_instance(slot, instance)
            self.fleets[slot], seed = instance.scenario.vehicles, None
        stream = partial(self.stream, slot, seed)
        return self._replayer.day(instance, options, restart, stream, name)

    def begin(self, slot: int, observations: Any, orders: Floats) -> None:
        self.observer.start(self.simulator, orders, slot)
        self.observe(slot, observations)
        self.started = True

    def observe(self, slot: int, observations: Any) -> None:
        self.simulator.run(self.observer.write, slot, observations)
        self._gate(slot, observations)

    def _gate(self, slot: int, observations: Any) -> None:
        """Ask a user's `allowed`, and observe again what it has barred."""
        if self.simulator.gate(slot):
            self.simulator.run(self.observer.write, slot, observations)

    def keep_finished(self, slot: int) -> None:
        """Keep the slot's finished day until the next step, though another starts in its place."""
        self._finished[slot] = self.simulator.copy_of(slot)

    def forget_finished(self) -> None:
        self._finished.clear()

    def finished_day(self, slot: int) -> Simulator | None:
        """The slot's day if it is over, or else the one that ended there in the last step."""
        if slot in self._finished:
            return self._finished[slot]
        single = self.simulator.only(slot)
        return single if self.started and not single.orders_left else None

    def stagger(self, observations: Singles) -> None:
        """Let myopic play none of the first day, nearly all of the last, and so on between."""
        simulator = self.simulator
        for slot, orders in enumerate(simulator.batch.clock["orders"][:, 0].tolist()):
            until = orders * slot // len(observations)
            if simulator.is_gated:
                for order in range(1, until):
                    simulator.run(decisions.play, slot, slot + 1, order, NO_DRAWS)
                    simulator.gate(slot)
            simulator.run(decisions.play, slot, slot + 1, until, NO_DRAWS)
            self.observe(slot, observations)
            if self.has_objective and until:
                objective_reward(simulator, slot)  # so that the agent is not charged for myopic

    def action_masks(self) -> Flags:
        exists = np.arange(self.simulator.actions, dtype=np.uint64) < self._action_counts[:, None]
        return np.asarray(exists & self.simulator.action_masks())

    @property
    def _action_counts(self) -> Any:
        return self.fleets + np.uint64(1) if self.simulator.has_hard_deadlines else self.fleets

    def checked_actions(self, actions: Any) -> Integers:
        """A copy of `actions`, if it has a valid one for every day."""
        given = np.asarray(actions)
        if given.shape != self.fleets.shape or given.dtype.kind not in "iu":
            raise InputError(
                f"actions must be {len(self.fleets)} integers, one per env; "
                f"got shape {given.shape} and type {given.dtype}"
            )
        vehicles = given.astype(np.int64)
        # Read as unsigned, a negative action is too large as well.
        is_wrong = vehicles.view(np.uint64) >= self._action_counts
        if is_wrong.any():
            slot = is_wrong.argmax()
            raise no_vehicle(int(given[slot]), self.fleets[slot], self.simulator.has_hard_deadlines)
        return vehicles

    def step(
        self, vehicles: Integers, meanwhile: Callable[[], None] = lambda: None
    ) -> tuple[Any, Floats, Flags]:
        """Step each day whose vehicle is not NONE. This thread does `meanwhile` before it helps."""
        count, observations = len(vehicles), self.new_observations()
        steps = stepping.Steps(vehicles.copy(), np.zeros(count), np.zeros(count, bool))
        to_do = [meanwhile]  # once, even if a full buffer calls for a second attempt

        def attempt(batch: Day) -> None:
            work = partial(self.observer.step, batch, steps, observations)
            share_out(work, count, self.threads, to_do.pop() if to_do else lambda: None)

        self.forget_finished()
        self.simulator.run(attempt)
        if self.has_objective or self.simulator.is_gated:
            self._call_hooks(np.flatnonzero(vehicles != NONE).tolist(), observations, steps.rewards)
        return observations, steps.rewards, steps.over

    def _call_hooks(self, slots: list[int], observations: Any, rewards: Floats) -> None:
        simulator, self.started = self.simulator, False  # a failure leaves half a step
        if simulator.is_gated:
            for slot in slots:
                self._gate(slot, observations)
        if self.has_objective:
            rewards[slots] = [objective_reward(simulator, slot) for slot in slots]
        self.started = True


def share_out(
    work: Callable[[int, int], None], count: int, threads: int, meanwhile: Callable[[], None]
) -> None:
    """Call `work(first, end)` over `range(count)`. The caller does `meanwhile`, and then helps.

    No thread outlives the call, so there is nothing for a fork or a copy to lose.
    """
    if threads == 1:
        meanwhile()
        work(0, count)
        return
    parts = min(threads * STRETCHES_PER_THREAD, count)
    stretches = deque(pairwise(count * part // parts for part in range(parts + 1)))

    def work_off(take: Callable[[], tuple[int, int]]) -> None:
        while True:
            try:
                stretch = take()
            except IndexError:
                return
            work(*stretch)

    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(work_off, stretches.popleft) for _ in range(threads - 1)]
        meanwhile()
        work_off(stretches.pop)
    for helper in helpers:
        helper.result()

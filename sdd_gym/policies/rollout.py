"""Online lookahead: try the best few vehicles against the same sampled futures."""

from typing import Any

import numpy as np
from pydantic import Field

from sdd_gym.arrays import Floats, Integers, Singles
from sdd_gym.engine import lookahead
from sdd_gym.engine.layout import allocate
from sdd_gym.engine.scoring import workspace_for
from sdd_gym.errors import InputError, Settings
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.baselines import Myopic
from sdd_gym.policies.scorer import Scorer, linear_network
from sdd_gym.simulation.simulator import Simulator


class Budget(Settings):
    """A decision simulates `candidates` x `futures` runs of `minutes` each."""

    candidates: int = Field(4, ge=1, le=10_000)
    futures: int = Field(32, ge=2, le=100_000)
    minutes: float = Field(20.0, gt=0)
    caution: float = Field(0.5, ge=0, description="standard errors that a switch must gain")
    seed: int = Field(0, ge=0)


class Rollout(Agent):
    """Keeps the base policy's choice, unless another vehicle leads to clearly less delay.

    It needs the routes, not only the observation: call `bind(env)` before `act`.
    """

    name = "rollout"

    def __init__(self, base: Agent, /, **budget: Any) -> None:
        if not isinstance(base, Myopic | Scorer):
            raise InputError(
                f"rollout cannot build on {base.name!r}: its base must be myopic, nearest, "
                "weighted or a learned agent"
            )
        self.base, self.budget = base, Budget(**budget)
        self._env: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_env": None}

    def bind(self, env: Any) -> "Rollout":
        if not hasattr(getattr(env, "unwrapped", None), "fork"):
            raise InputError(f"rollout binds to one env from gym.make('SDDPSD-v0'), not to {env!r}")
        self._env = env.unwrapped
        return self

    def act(self, observation: Singles) -> int:
        if self._env is None or np.ndim(observation) != 1:
            raise InputError(
                "rollout needs the routes of one env: use load_agent('rollout').bind(env), "
                "or pass it to sdd_gym.evaluate"
            )
        return self.choose(self._env._simulator)

    def play(self, simulator: Simulator) -> None:
        while simulator.orders_left:
            simulator.step(self.choose(simulator))

    def choose(self, simulator: Simulator) -> int:
        if not simulator.orders_left:
            return 0
        vehicles = self._shortlist(simulator)
        if len(vehicles) == 1:
            return int(vehicles[0])
        delays = self._simulate(simulator, vehicles)
        changes = delays - delays[:, :1]
        errors = changes.std(axis=0, ddof=1) / np.sqrt(len(changes))
        return int(
            vehicles[(changes.mean(axis=0) + self.budget.caution * errors).round(9).argmin()]
        )

    def _shortlist(self, simulator: Simulator) -> Integers:
        """The base policy's choice, then its runners-up."""
        if isinstance(self.base, Scorer):
            ranking = np.argsort(-self.base.scores(simulator.observe()), kind="stable")
        else:
            day = simulator.day
            others = np.arange(simulator.vehicles) != day.clock["myopic"][0]
            changes = day.candidates["end_change"], day.candidates["delay_change"]
            ranking = np.lexsort((*np.round(changes, 9), others))
        return ranking[: self.budget.candidates]

    def _simulate(self, simulator: Simulator, vehicles: Integers) -> Floats:
        """The delay that follows each of `vehicles`, shape (futures, vehicles)."""
        instance, now = simulator.instances[0], simulator.now
        # Seeded by the present alone: the real future, and the day's seed, play no part.
        moment = int(np.float64(now).view(np.uint64))
        rng = np.random.default_rng([self.budget.seed, simulator.order, moment, 3])
        futures = instance.demand.after(simulator.order + 1, now).draw_many(
            rng, self.budget.futures, now, now + self.budget.minutes
        )

        room = simulator.order + 1 + max(map(len, futures)) + simulator.batch.routes["room"].sum()
        sandbox = allocate(
            1, simulator.vehicles, len(instance.depots), room, simulator.batch.extras
        )
        network = self.base.network if isinstance(self.base, Scorer) else _UNUSED
        base = (network is _UNUSED, network, workspace_for(network, simulator.vehicles))
        delays = np.empty((len(futures), len(vehicles)))
        for future, row in zip(futures, delays, strict=True):
            orders, rates = simulator.with_rates(future)
            lookahead.try_vehicles(simulator.batch, sandbox, vehicles, orders, rates, base, row)
        return delays

    @property
    def fingerprint(self) -> str:
        return f"rollout-{self.base.fingerprint}-{self.budget!r}"


_UNUSED = linear_network({})

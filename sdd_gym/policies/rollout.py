"""Online lookahead: try the best few vehicles against the same sampled futures."""

from typing import Any

import numpy as np
from pydantic import Field, field_validator

from sdd_gym.engine.insertion import decisions
from sdd_gym.errors import InputError, Settings
from sdd_gym.policies.agent import Agent, EnvReader, must_refuse
from sdd_gym.policies.attention import Attention
from sdd_gym.policies.baselines import Myopic
from sdd_gym.policies.scorer import Scorer
from sdd_gym.policies.value import ValueAgent
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.support.arrays import Floats, Integers, Singles


class Budget(Settings):
    """A decision simulates up to `candidates` x `futures` runs of `minutes` each."""

    candidates: int = Field(4, ge=1, le=10_000)
    futures: int = Field(32, ge=2, le=100_000)
    minutes: float | None = Field(20.0, gt=0)  # None for a share of the deadline
    caution: float = Field(0.5, ge=0, description="standard errors that a switch must gain")
    margin: float | None = Field(None, ge=0, description="of score, behind the base's choice")
    certainty: float | None = Field(None, gt=0, description="standard errors that rule one out")
    seed: int = Field(0, ge=0)

    @field_validator("minutes", "margin", "certainty", mode="before")
    @classmethod
    def _none_as_text(cls, value: Any) -> Any:
        return None if value == "none" else value


# A learned base makes few mistakes that show within minutes, so it needs long futures. Those are
# slow to play, so they go only to its close calls, and only until those are settled.
ON_A_LEARNED_BASE: dict[str, Any] = {
    "candidates": 3,
    "futures": 96,
    "minutes": None,
    "caution": 0.0,
    "margin": 6.0,
    "certainty": 1.2,
}
MINUTES_MARGIN = 0.75  # for a base whose scores are minutes
DEADLINE_SHARE = 0.75
SWITCH_EVIDENCE = 1.5  # it takes so much more to rule out the base's own choice
ROUND = 12  # futures between two looks at who can still win

_BASES = Myopic, Scorer, Attention, ValueAgent


class Rollout(EnvReader):
    """Keeps the base policy's choice, unless another vehicle leads to clearly less delay.

    It needs the routes, not only the observation: call `bind(env)` before `act`.
    """

    name = "rollout"

    def __init__(self, base: Agent, /, **budget: Any) -> None:
        if not isinstance(base, _BASES):
            raise InputError(
                f"rollout cannot build on {base.name!r}: its base must be myopic, nearest, "
                "weighted or a learned agent that only picks vehicles"
            )
        self.base, self.budget = base, Budget(**_defaults(base) | budget)
        if self.budget.margin is not None and isinstance(base, Myopic):
            raise InputError(
                "margin is for a base that scores vehicles, and myopic only ranks them"
            )

    def act(self, observation: Singles) -> int:
        advice = (
            "rollout needs the routes of one env: use load_agent('rollout').bind(env), "
            "or pass it to sdd_gym.evaluate"
        )
        return self.choose(self._bound_day(observation, advice))

    def play(self, simulator: Simulator) -> None:
        while simulator.orders_left:
            simulator.step(self.choose(simulator))

    def choose(self, simulator: Simulator) -> int:
        if not simulator.orders_left:
            return 0
        if must_refuse(simulator):
            return simulator.vehicles
        budget, vehicles = self.budget, self._shortlist(simulator)
        vehicles = vehicles[simulator.available()[0, vehicles]]
        choice = usual = int(vehicles[0])
        if len(vehicles) == 1:
            return choice
        # Seeded by the present alone: the real future, and the day's seed, play no part.
        moment = int(np.float64(simulator.now).view(np.uint64))
        rng = np.random.default_rng([budget.seed, simulator.order, moment, 3])
        delays = np.empty((0, len(vehicles)))
        while len(delays) < budget.futures and len(vehicles) > 1:
            count = min(ROUND if budget.certainty else budget.futures, budget.futures - len(delays))
            delays = np.vstack([delays, self._simulate(simulator, vehicles, rng, count)])
            best = _least(delays - delays[:, :1], budget.caution)
            choice = int(vehicles[best])
            if budget.certainty:
                evidence = np.where(vehicles == usual, SWITCH_EVIDENCE, 1) * budget.certainty
                left = _may_still_win(delays - delays[:, [best]], evidence) | (vehicles == choice)
                vehicles, delays = vehicles[left], delays[:, left]
        return choice

    def _shortlist(self, simulator: Simulator) -> Integers:
        """The base policy's choice, then its runners-up."""
        if isinstance(self.base, Myopic):
            day = simulator.day
            others = np.arange(simulator.vehicles) != day.clock["myopic"][0]
            changes = day.candidates["end_change"], day.candidates["delay_change"]
            return np.lexsort((*np.round(changes, 9), others))[: self.budget.candidates]
        ranking, scores = self.base.ranked(simulator)
        if self.budget.margin is not None:
            ranking = ranking[scores >= scores[0] - self.budget.margin]
        return ranking[: self.budget.candidates]

    def _simulate(
        self, simulator: Simulator, vehicles: Integers, rng: np.random.Generator, count: int
    ) -> Floats:
        """Minus the rewards that follow each of `vehicles`, shape (futures, vehicles)."""
        instance, now = simulator.instances[0], simulator.now
        end = now + (self.budget.minutes or DEADLINE_SHARE * instance.window)
        futures = instance.demand.after(simulator.request + 1, now).draw_many(rng, count, now, end)

        sandbox = Simulator([instance], len(vehicles), gated=False)
        # A subclass with its own `act` cannot play inside the engine, so it plays by that.
        kind: Any = next(kind for kind in _BASES if isinstance(self.base, kind))
        delays = np.empty((len(futures), len(vehicles)))
        for future, row in zip(futures, delays, strict=True):
            orders = simulator.with_rates(instance.draw(rng, future))
            sandbox.run(decisions.branch, simulator.batch, vehicles, *orders)
            kind.play(self.base, sandbox)
            row[:] = -sandbox.batch.clock["reward"][:, 0]
        return delays

    @property
    def fingerprint(self) -> str:
        return f"rollout-{self.base.fingerprint}-{self.budget!r}"


def _defaults(base: Myopic | Scorer | Attention | ValueAgent) -> dict[str, Any]:
    if isinstance(base, Attention | ValueAgent):
        return ON_A_LEARNED_BASE | {"margin": MINUTES_MARGIN}
    return ON_A_LEARNED_BASE if isinstance(base, Scorer) and base.is_learned else {}


def _errors(differences: Floats) -> Any:
    return differences.std(axis=0, ddof=1) / np.sqrt(len(differences))


def _least(changes: Floats, caution: float) -> int:
    return int((changes.mean(axis=0) + caution * _errors(changes)).round(9).argmin())


def _may_still_win(behind: Floats, evidence: Floats) -> Any:
    return behind.mean(axis=0).round(9) < evidence * _errors(behind).round(9)

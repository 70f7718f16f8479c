"""A reference that knows the whole day in advance, to show how much is left to gain."""

import copy
from collections.abc import Callable
from typing import Any

from pydantic import Field

from sdd_gym.engine.dynamics.measures import TOTAL_DELAY
from sdd_gym.engine.dynamics.records import OWN_ARRAYS, TOLERANCE, Day
from sdd_gym.engine.hindsight import search
from sdd_gym.engine.hindsight.tours import Search, search_for
from sdd_gym.errors import InputError, Settings
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.support.arrays import Singles

ROUNDS_PER_ORDER = 1000  # ends the search early on a small day
STAGE_MOVES = 10_000_000  # between two steps of cooling, which is also when Ctrl-C is heard
LEAST_STAGES = 20


class Effort(Settings):
    moves: int = Field(default=2_000_000_000, ge=0, le=10**13, description="per day")


class Hindsight(Agent):
    """Lets an online planner play the day, and then improves on that with all orders known."""

    name = "hindsight"
    decisions = "hindsight"

    def __init__(self, start: Agent, /, **effort: Any) -> None:
        self.start, self.effort = start, Effort(**effort)

    def act(self, observation: Singles) -> Any:
        raise InputError(
            "hindsight plans whole days, so it has no action for one order: "
            "pass it to sdd_gym.evaluate or sdd_gym.replay"
        )

    def play(self, simulator: Simulator) -> None:
        self.start.play(simulator)
        tours = search_for(simulator.batch)
        moves, rounds = self.effort.moves, ROUNDS_PER_ORDER * simulator.orders
        stages = max(moves // STAGE_MOVES, LEAST_STAGES)
        for stage in range(1, stages + 1):
            limits = moves * stage // stages, rounds * stage // stages
            tours = _run_whole(simulator, search.anneal, tours, stage / stages, *limits)
        if tours.state["least_delay"][0] < simulator.measure()[TOTAL_DELAY] - TOLERANCE:
            _run_whole(simulator, search.drive_best, tours)

    @property
    def fingerprint(self) -> str:
        return f"hindsight-{self.start.fingerprint}-{self.effort.moves}"


def _run_whole(
    simulator: Simulator, kernel: Callable[..., None], tours: Search, *arguments: Any
) -> Search:
    """Run a kernel on copies, since it must start again after a full buffer."""

    def attempt(batch: Day) -> tuple[Day, Search]:
        copies = batch._replace(**{name: getattr(batch, name).copy() for name in OWN_ARRAYS})
        kernel(copies, advanced := copy.deepcopy(tours), *arguments)
        return copies, advanced

    simulator.batch, tours = simulator.run(attempt)
    return tours

"""A reference that knows the whole day in advance, to show how much is left to gain."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field

from sdd_gym.engine.dynamics.measures import LATE_ORDERS, ORDERS, TOTAL_DELAY
from sdd_gym.engine.dynamics.records import BEST, OWN_ARRAYS, TOLERANCE, Day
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
        if simulator.has_hard_deadlines:
            self._serve_more(simulator)
            return
        self.start.play(simulator)
        tours = self._search(simulator)
        if tours.state["least_loss"][0] < simulator.measure()[TOTAL_DELAY] - TOLERANCE:
            _run_whole(simulator, search.drive_best, tours)

    def _serve_more(self, simulator: Simulator) -> None:
        """Search a copy of the played day in which every request has a place."""
        before = simulator.copy_of(0).day
        self.start.play(simulator)
        whole = simulator.copy_of(0)
        _restore_requests(whole.day, before)
        tours = self._search(whole)
        _keep_served(whole.day)
        played = simulator.measure()
        # Random times may have made the played day late, which hindsight cannot be.
        if whole.orders > played[ORDERS] or played[LATE_ORDERS]:
            simulator.batch = whole.batch
            _run_whole(simulator, search.drive_best, tours)

    def _search(self, simulator: Simulator) -> Search:
        tours = search_for(simulator.batch)
        moves, rounds = self.effort.moves, ROUNDS_PER_ORDER * simulator.orders
        stages = max(moves // STAGE_MOVES, LEAST_STAGES)
        for stage in range(1, stages + 1):
            limits = moves * stage // stages, rounds * stage // stages
            tours = _run_whole(simulator, search.anneal, tours, stage / stages, *limits)
        return tours

    @property
    def fingerprint(self) -> str:
        return f"hindsight-{self.start.fingerprint}-{self.effort.moves}"


def _restore_requests(day: Day, before: Day) -> None:
    """Give a finished day the places that it began with, and number its visits by those."""
    clock, depots = day.clock[0], day.rules["depots"][0]
    places = day.visits["place"][: clock["visits"]]
    places[:] = np.where(places < depots, places, depots + day.places["request"][places])
    day.places[: len(before.places)] = before.places
    day.detours[: len(before.detours)] = before.detours
    clock["order"] = clock["orders"] = clock["orders"] + clock["declined"]
    clock["declined"] = 0


def _keep_served(day: Day) -> None:
    """Make the requests of the best tours the day's only orders, numbered without gaps."""
    clock, vehicles, depots = day.clock[0], len(day.vehicles), day.rules["depots"][0]
    best = day.routes[["start", "stops"]][BEST * vehicles :][:vehicles].tolist()
    tours = [day.stops["place"][start:][:count] for start, count in best]
    kept = np.unique(np.concatenate([np.arange(depots), *tours]))
    for places in tours:
        places[:] = kept.searchsorted(places)
    detours = day.detours.reshape(len(day.places), -1)
    day.places[: len(kept)], detours[: len(kept)] = day.places[kept], detours[kept]
    day.places["place"][: len(kept)] = np.arange(len(kept))
    clock["declined"] = clock["orders"] - (len(kept) - depots)
    clock["order"] = clock["orders"] = len(kept) - depots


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

"""One agent's day, kept in full: to audit it, list its visits, or go through it again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sdd_gym.evaluation.loops import Player
from sdd_gym.policies.agent import Agent, is_built_in
from sdd_gym.policies.local_search import SearchPlanner
from sdd_gym.policies.planner import Planner
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import (
    DayLog,
    Decisions,
    Itineraries,
    read_day,
    read_refused,
    read_visits,
    request_numbers,
)
from sdd_gym.simulation.plans import Routes, follow_plan
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import MINUTE, Floats


@dataclass(frozen=True)
class Trace:
    orders: Floats
    finished: Simulator
    decisions: Decisions
    plans: list[Routes | None]  # a planner's: the visits do not show how it changed its mind
    planner: SearchPlanner | None = None  # in place of those: a built-in one simply plans again

    @classmethod
    def play(cls, instance: Instance, agent: Agent, seed: int) -> "Trace":
        plans = []
        own = agent if isinstance(agent, SearchPlanner) and is_built_in(agent) else None
        with Player(instance, agent) as player, player.day(seed):
            while isinstance(player.agent, Planner) and not own and player.simulator.orders_left:
                plans.append(player.agent.decide(player.simulator))
            player.finish()
        return cls(instance.day_with_factors(seed), player.simulator, agent.decisions, plans, own)

    def day_log(self) -> DayLog:
        return read_day(self.finished, self.decisions)

    @property
    def end(self) -> float:
        """The minute at which the last vehicle is home."""
        return float(self.finished.day.vehicles["reached"].max())

    def itineraries_at(self, times: Sequence[float]) -> Iterator[Itineraries]:
        """Make the day's decisions again, and stop the clock at each of `times`."""
        requests, visits = request_numbers(self.finished), read_visits(self.finished)
        choices = {requests[one.order]: one.vehicle for one in visits if one.order is not None}
        simulator = self.finished
        if self.decisions != "hindsight":
            simulator = Simulator(self.finished.instances, gated=False)
            simulator.start(self.orders)
        for time in times:
            while simulator.orders_left and self.orders[simulator.request, MINUTE] <= time:
                if self.planner:
                    self.planner.advance(simulator)
                elif self.plans:
                    follow_plan(simulator, self.plans[simulator.request])
                else:
                    simulator.step(choices.get(simulator.request, simulator.vehicles))
            yield Itineraries.of(simulator)

    def visit_rows(self) -> Iterator[dict[str, Any]]:
        """A row per visit, in minutes after opening and in the user's coordinates.

        Refused requests follow, without a vehicle.
        """
        instance = self.finished.instances[0]
        frame = instance.frame
        for vehicle, tour in enumerate(Itineraries.of(self.finished).tours):
            places = frame.from_km([stop.place for stop in tour]).round(9).tolist()
            for stop, place in zip(tour, places, strict=True):
                order = stop.order
                yield {
                    "vehicle": vehicle,
                    "kind": "customer" if order else "depot",
                    "order": order and order.number,
                    "depot": None if stop.depot is None else f"D{stop.depot + 1}",
                    **dict(zip(frame.axes, place, strict=True)),
                    "arrival": stop.arrival,
                    "start": stop.start,
                    "departure": stop.departure,
                    "placed": order and order.placed,
                    "due": order and order.due,
                    "delay": order and max(0.0, stop.arrival - order.due),
                } | ({"ready": order and order.ready} if instance.has_ready_times else {})
        for request in read_refused(self.finished):
            place = frame.from_km([(request.x, request.y)]).round(9).tolist()[0]
            times = {"placed": request.placed, "due": request.due}
            yield {"kind": "refused", **dict(zip(frame.axes, place, strict=True)), **times}

"""One agent's day, kept in full: to audit it, list its visits, or go through it again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sdd_gym.arrays import MINUTE, Floats
from sdd_gym.evaluation.seats import Seat
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.planner import Planner
from sdd_gym.simulation.instance import Instance
from sdd_gym.simulation.itineraries import Itineraries
from sdd_gym.simulation.plans import Routes, follow_plan
from sdd_gym.simulation.simulator import Simulator
from sdd_gym.simulation.state import DayLog, Decisions, read_day, read_visits


@dataclass(frozen=True)
class Trace:
    orders: Floats
    finished: Simulator
    decisions: Decisions
    plans: list[Routes]  # a planner's, since the visits do not show how it changed its mind

    @classmethod
    def play(cls, instance: Instance, agent: Agent, seed: int) -> "Trace":
        plans = []
        with Seat(instance, agent) as seat, seat.day(seed):
            while isinstance(seat.agent, Planner) and seat.simulator.orders_left:
                plans.append(seat.agent.decide(seat.simulator))
            seat.finish()
        return cls(instance.day_with_factors(seed), seat.simulator, agent.decisions, plans)

    def day_log(self) -> DayLog:
        return read_day(self.finished, self.decisions)

    @property
    def end(self) -> float:
        """When the last vehicle is home."""
        return float(self.finished.day.vehicles["reached"].max())

    def itineraries_at(self, times: Sequence[float]) -> Iterator[Itineraries]:
        """Make the day's decisions again, and stop the clock at each of `times`."""
        choices = {visit.order: visit.vehicle for visit in read_visits(self.finished)}
        simulator = self.finished
        if self.decisions != "hindsight":
            simulator = Simulator(self.finished.instances)
            simulator.start(self.orders)
        for time in times:
            while simulator.orders_left and self.orders[simulator.order, MINUTE] <= time:
                if self.plans:
                    follow_plan(simulator, self.plans[simulator.order])
                else:
                    simulator.step(choices[simulator.order])
            yield Itineraries.of(simulator)

    def visit_rows(self) -> Iterator[dict[str, Any]]:
        """A row per visit, in minutes after opening and in the user's coordinates."""
        frame = self.finished.instances[0].frame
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
                }

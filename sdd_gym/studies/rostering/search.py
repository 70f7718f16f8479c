"""The search for a roster, on the selection days. It plays a fixed number of days."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from sdd_gym.arrays import Floats, Integers
from sdd_gym.engine.dynamics.measures import COST, WORKING_TIME
from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.errors import InputError
from sdd_gym.evaluation.playing import Played, play_days
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.instance import Instance
from sdd_gym.simulation.simulator import Simulator
from sdd_gym.studies.rostering.forecast import DECAY, Forecast, Supply, slot_edges, use_of
from sdd_gym.studies.rostering.shifts import Shifts
from sdd_gym.studies.search import ServiceLevel, least_fleet

PARTS = 10  # of the selection days; a trial plays one
ROUNDS = 10  # of following the forecast, each on another part
CYCLES = 4  # of trying single changes, and then checking the best on all days
MOST_CYCLES = 8  # while no roster has passed that check
TRIALS = 14  # in a cycle
CAUTION = 1.7  # standard errors that a roster must keep from the level
LITTLE = 0.02  # lateness, which keeps a ratio finite
PRIOR = 0.005  # the weight of DECAY, beside what the trials show
UNLIKE = 0.5  # the worth of a kind of vehicle that cannot do the work alone


class BySlot:
    """Adds up the orders, delay and late orders of finished days, by when orders were placed."""

    def __init__(self, edges: Floats) -> None:
        self.edges, self.totals = edges, np.zeros((3, len(edges) - 1))

    def __call__(self, simulator: Simulator) -> None:
        day = simulator.day
        visits = day.visits[: day.clock["visits"][0]]
        is_order = visits["place"] >= day.rules["depots"][0]
        places = visits["place"][is_order]
        delays = np.maximum(visits["arrival"][is_order] - day.places["due"][places], 0)
        slots = self.edges[1:-1].searchsorted(day.places["placed"][places], "right")
        for row, weights in zip(self.totals, (None, delays, delays > TOLERANCE), strict=True):
            row += np.bincount(slots, weights, len(row))


@dataclass(frozen=True, eq=False)
class Trial:
    roster: Integers
    cost: float
    lateness: Floats  # by slot, as shares of what the level allows
    errors: float  # the standard error of their sum on one day, as a share of it


class Search:
    def __init__(
        self, shifts: Shifts, agent: Agent, level: ServiceLevel, days: range, reported: int
    ) -> None:
        self.shifts, self.agent, self.level, self.days = shifts, agent, level, days
        self.instance, self.reported = shifts.instance, reported
        self.part = max(len(days) // PARTS, min(len(days), 8))
        self.aim = 1.0  # the share of the level's allowance that a roster may use
        self.tried: set[bytes] = set()  # changes that did not help
        self.evidence = PRIOR * np.array([DECAY, 1.0])  # the sums of a regression for the steepness

    def run(self) -> Integers | None:
        """None if no roster that it tries meets the level."""
        alone = [self._least_alone(kind) for kind in self.shifts.kinds]
        if min(alone) > self.level.cap and not self._is_in_reach():
            return None
        self.supply = self._supply(alone)
        forecast, roster = self._first_guess(min(alone))
        for round_ in range(ROUNDS):
            trial = self._play(roster, self._part(round_))
            forecast = self._updated(forecast, trial, weight=1 if round_ < 3 else 2 / round_)
            roster = forecast.improved(roster, 3 * roster.sum() if round_ < 3 else 4)

        checked: dict[bytes, Trial] = {}
        for cycle in range(MOST_CYCLES + 1):
            if roster.tobytes() not in checked:
                checked[roster.tobytes()] = self._play(roster, self.days)
            forecast = self._updated(forecast, checked[roster.tobytes()], 1.0)
            safe = [trial for trial in checked.values() if trial.lateness.sum() <= self.aim]
            if cycle >= (CYCLES if safe else MOST_CYCLES):
                break
            roster, forecast = self._polished(forecast, roster, self._part(cycle), checked)
        if safe:
            return min(safe, key=lambda trial: trial.cost).roster
        closest = min(checked.values(), key=lambda trial: trial.lateness.sum())
        return closest.roster if closest.lateness.sum() < 1 else None

    def _part(self, number: int) -> range:
        return self.days[number * self.part % (len(self.days) - self.part + 1) :][: self.part]

    def _least_alone(self, kind: dict[str, object]) -> int:
        try:
            instance = self.instance.vary(fleet=[kind])
        except InputError:  # it cannot carry every order
            return self.level.cap + 2
        return least_fleet(instance, self.agent, self.days[: min(self.part, 17)], self.level)[0]

    def _is_in_reach(self) -> bool:
        """Whether the most vehicles that are allowed, of all kinds and all day, would do."""
        count = -(-self.level.cap // len(self.shifts.kinds))
        staffed = self.instance.vary(fleet=[kind | {"count": count} for kind in self.shifts.kinds])
        return self.level.is_met(play_days(staffed, self.agent, self.days))

    def _supply(self, alone: list[int]) -> Supply:
        shifts, edges, best = self.shifts, slot_edges(self.shifts), min(alone)
        worth = np.where(
            np.less_equal(alone, max(self.level.cap, best)), best / np.array(alone), UNLIKE
        )
        hours = (shifts.ends - shifts.starts) / 60
        # A closing shift also drives the last orders out.
        last_back = self.instance.scenario.horizon + 1.5 * self.instance.rules["trip"][0]
        hours += shifts.is_closing * np.maximum(last_back - shifts.ends, 0) / 60
        prices = hours
        if (rates := self.instance.cost_rates) is not None:
            rates = self.instance.vary(fleet=shifts.kinds).cost_rates
            assert rates is not None
            per_hour, per_km, per_shift = rates[:, shifts.kind]
            km = hours * worth[shifts.kind] * self.instance.scenario.speed / 2
            prices = (
                per_hour * hours + per_shift + (per_km - per_km.min() * 0.8) * km + 1e-6 * hours
            )
        use = use_of(shifts, edges) * worth[shifts.kind, None]
        may_close = shifts.is_closing & np.less(alone, self.level.cap + 2)[shifts.kind]
        return Supply(
            shifts, edges, use, prices, may_close, shifts.rules.most_at_once or self.level.cap
        )

    def _first_guess(self, all_day: int) -> tuple[Forecast, Integers]:
        """Staff follows demand, though less than in proportion; all day, it is that of the peak."""
        supply, edges = self.supply, self.supply.edges
        demand = self.instance.demand.rates(edges[:-1], edges[1])
        staff = min(all_day, self.level.cap) * (demand / max(demand.max(), 1e-9)) ** 0.6
        forecast = Forecast(supply, staff, np.full(len(staff), 1 / len(staff)))
        roster = np.zeros(len(supply.prices), np.int64)
        roster[np.where(supply.may_close, supply.prices, np.inf).argmin()] = 1
        return forecast, forecast.improved(roster, 8 * all_day * len(edges))

    def _play(self, roster: Integers, days: range) -> Trial:
        instance, seen = (
            self.instance.vary(fleet=self.shifts.groups(roster)),
            BySlot(self.supply.edges),
        )
        played = play_days(instance, self.agent, days, look_at=seen)
        limits = self.level.limits(played)
        estimate, limit = max(limits, key=lambda pair: pair[0].value / pair[1])
        is_delay = self.level.threshold is not None and estimate is limits[0][0]
        orders, delay, late = seen.totals
        lateness = (delay if is_delay else late) / max(orders.sum(), 1) / max(limit, 1e-4)
        margin = estimate.interval[1] - estimate.value if estimate.interval else 0.0
        errors = margin / 2 * math.sqrt(len(days)) / max(estimate.value, 1e-9)
        return Trial(roster, _cost(played, instance), lateness, errors)

    def _updated(self, forecast: Forecast, trial: Trial, weight: float) -> Forecast:
        """Move the forecast towards what was seen, and the aim to a safe way from the level."""
        staff = trial.roster @ self.supply.use
        error = trial.errors * math.sqrt(1 / len(self.days) + 1 / self.reported)
        aim = (1 - weight) * self.aim + weight / (1 + CAUTION * min(error, 0.3))
        lateness = (1 - weight) * forecast.by_slot(staff) * self.aim + weight * trial.lateness
        self.aim = aim
        return replace(forecast, staff=staff, lateness=lateness / aim)

    def _polished(
        self, forecast: Forecast, roster: Integers, days: range, known: Collection[bytes]
    ) -> tuple[Integers, Forecast]:
        """Try the most promising changes on the same days, and go on from each that helps.

        Returns the cheapest roster that should meet the aim, or else the one that comes closest.
        """
        best, seen = self._play(roster, days), [(np.inf, np.inf, roster)]
        for _ in range(TRIALS):
            changes = (option - best.roster for option in forecast.ranked(best.roster))
            untried = (one for one in changes if one.any() and one.tobytes() not in self.tried)
            if (change := next(untried, None)) is None:
                break
            trial, late = self._play(best.roster + change, days), forecast.lateness.sum()
            staff = trial.roster @ self.supply.use
            # These few days are luckier or less so than all, but alike for both rosters.
            ratio = (trial.lateness.sum() + LITTLE) / (best.lateness.sum() + LITTLE)
            expected = forecast.by_slot(staff)
            forecast = self._calibrated(
                forecast, (expected.sum() + LITTLE) / (late + LITTLE), ratio
            )
            if trial.roster.tobytes() not in known:
                seen.append((max(late * ratio, 1.0), trial.cost, trial.roster))
            costs = np.array([best.cost, trial.cost])
            before, after = forecast.merit(costs, late * np.array([1, ratio]))
            self.tried.add((change if after >= before else -change).tobytes())
            if after < before:
                slots = expected * late * ratio / max(expected.sum(), 1e-9)
                best, forecast = trial, replace(forecast, staff=staff, lateness=slots)
        return min(seen, key=lambda item: item[:2])[2], forecast

    def _calibrated(self, forecast: Forecast, expected: float, found: float) -> Forecast:
        """From the factor by which a change was to move lateness, and that by which it did."""
        slope = math.log(expected) / forecast.steepness
        self.evidence += slope * np.array([math.log(found), slope])
        steepness = float(np.clip(self.evidence[0] / self.evidence[1], DECAY / 4, DECAY * 3))
        return replace(forecast, steepness=steepness)


def _cost(played: Played, instance: Instance) -> float:
    has_costs = instance.cost_rates is not None
    hours, money = played.measures[:, [WORKING_TIME, COST]].mean(axis=0) / (60, 1)
    return float(money + 1e-6 * hours if has_costs else hours)

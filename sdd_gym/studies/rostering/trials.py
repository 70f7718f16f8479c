"""Playing rosters on the selection days, each on no more of them than its verdict needs."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sdd_gym.engine.dynamics.measures import COST, WORKING_TIME
from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.errors import InputError
from sdd_gym.evaluation.playing import Played, play_days
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.local_search import SearchPlanner
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import request_numbers
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.rostering.shifts import Shifts, cost_of
from sdd_gym.studies.sizing.search import ServiceLevel
from sdd_gym.support.arrays import MINUTE, Floats, Integers

CAUTION = 1.7  # standard errors that a roster must keep from the level
WIDEST_MARGIN = 0.5  # of the delay; or a few days would call for a huge fleet
STAGES = (8, 40, 200)  # days after which a clear verdict ends a trial
MOST_SLOTS = 48


class _Day(NamedTuple):
    measures: Floats
    totals: Floats


@dataclass(frozen=True, eq=False)
class Trial:
    roster: Integers
    played: Played
    totals: Floats  # (3, cells): the requests, their delay, and the late or refused ones

    @property
    def costs(self) -> Floats:
        """The cost of each day."""
        measures = self.played.measures
        return cost_of(measures[:, COST], measures[:, WORKING_TIME] / 60)

    @property
    def cost(self) -> float:
        return float(self.costs.mean())


class Trials:
    """Orders are counted in cells: by the kind of vehicle that suits them, and by slots of time."""

    def __init__(
        self, shifts: Shifts, agent: Agent, level: ServiceLevel, days: range, reported: int
    ) -> None:
        self.shifts, self.agent, self.level, self.days = shifts, agent, level, days
        self.most_at_once = shifts.rules.most_at_once or level.cap
        horizon = shifts.instance.scenario.horizon
        slots = min(math.ceil(horizon / shifts.rules.step), MOST_SLOTS)
        self.edges = np.linspace(0, horizon, slots + 1)
        # From one day's spread to the chance difference between these days and the reported ones.
        self.error_per_spread = math.sqrt(1 / len(days) + 1 / reported)
        self._stages = [*(days[:stage] for stage in STAGES if 2 * stage <= len(days)), days]
        self._days: dict[bytes, dict[int, _Day]] = {}  # by roster and seed
        self._so_far: dict[bytes, list[Trial]] = {}
        self._suited: dict[int, Integers] = {}  # by seed: the kind for each request

    def staffed(self, roster: Integers) -> Instance | None:
        """The scenario with this roster, or None if no closing vehicle holds the largest order."""
        try:
            return self.shifts.instance.vary(fleet=self.shifts.groups(roster))
        except InputError:
            return None

    def learn_kinds_from(self, roster: Integers) -> Trial:
        """Let the kind that suits an order be the one that takes it under this roster."""
        kinds, seeds = np.repeat(self.shifts.kind, roster), iter(self.days)
        if len(self.shifts.kinds) == 1:
            return self.on_all_days(roster)

        def note(simulator: Simulator) -> None:
            suited = np.full(simulator.request, np.bincount(kinds).argmax())  # if it is refused
            suited[request_numbers(simulator)] = kinds[simulator.deliveries().vehicle]
            self._suited[next(seeds)] = suited

        instance = self.staffed(roster)
        assert instance is not None
        play_days(instance, self.agent, self.days, look_at=note)
        self._days.clear()  # their orders were counted under one kind
        return self.play(roster, self.days[: STAGES[-1]])

    def play(self, roster: Integers, days: range) -> Trial:
        """The trial on these days. No roster plays a day twice."""
        known = self._days.setdefault(roster.tobytes(), {})
        if missing := [seed for seed in days if seed not in known]:
            instance = self.staffed(roster)
            assert instance is not None
            known |= zip(missing, self._play_anew(instance, missing), strict=True)
        measures, totals = zip(*(known[seed] for seed in days), strict=True)
        played = Played.empty(len(days), len(measures[0]))
        played.measures[:] = measures
        return Trial(roster, played, np.sum(totals, axis=0))

    def _play_anew(self, instance: Instance, seeds: list[int]) -> list[_Day]:
        play, threads = partial(self._play_days, instance), self.shifts.rules.threads
        # A shipped planner is slow, keeps no state, and lets other threads run while it searches.
        is_planner = isinstance(self.agent, SearchPlanner) and not instance.choices.has_own_code
        if threads == 1 or not is_planner:
            return play(seeds)
        with ThreadPoolExecutor(threads) as pool:
            return [day for (day,) in pool.map(play, ([seed] for seed in seeds))]

    def _play_days(self, instance: Instance, seeds: list[int]) -> list[_Day]:
        totals: list[Floats] = []

        def count(simulator: Simulator) -> None:
            totals.append(self._totals(simulator, seeds[len(totals)]))

        played = play_days(instance, self.agent, seeds, look_at=count)
        return list(map(_Day, played.measures, totals))

    def _totals(self, simulator: Simulator, seed: int) -> Floats:
        day, slots = simulator.deliveries(), len(self.edges) - 1
        placed, delays, is_missed = day.placed, day.delay, day.delay > TOLERANCE
        if simulator.has_hard_deadlines:
            placed, taken = simulator.requests[0][:, MINUTE], request_numbers(simulator)
            delays, is_missed = np.zeros(len(placed)), np.ones(len(placed), bool)
            delays[taken], is_missed[taken] = day.delay, day.delay > TOLERANCE
        cells = self.edges[1:-1].searchsorted(placed, "right") + slots * self._suited.get(seed, 0)
        count = len(self.shifts.kinds) * slots
        return np.vstack([np.bincount(cells, one, count) for one in (None, delays, is_missed)])

    def up_to_stage(self, roster: Integers, stage: int) -> Trial:
        """The trial on the days of this stage and the earlier ones."""
        known, stage = self._so_far.setdefault(roster.tobytes(), []), min(stage, self._last_stage)
        known += (self.play(roster, days) for days in self._stages[len(known) : stage + 1])
        return known[stage]

    def on_all_days(self, roster: Integers) -> Trial:
        return self.up_to_stage(roster, self._last_stage)

    @property
    def _last_stage(self) -> int:
        return len(self._stages) - 1

    def excess(self, trial: Trial) -> tuple[float, float]:
        """Lateness plus margin, as a multiple of the level; and half its 95% interval."""
        found = []
        for (value, interval), limit in self.level.limits(trial.played):
            half = interval[1] - value if interval else 0.0
            error = half / 2 * math.sqrt(len(trial.played.measures)) * self.error_per_spread
            margin = min(CAUTION * error, WIDEST_MARGIN * value)
            found.append(((value + margin) / limit, half / limit))
        return max(found)

    def lateness(self, trial: Trial) -> Floats:
        """`excess`, shared out over the cells."""
        limits = [estimate.value / limit for estimate, limit in self.level.limits(trial.played)]
        is_delay = self.level.threshold is not None and limits[0] == max(limits)
        cells: Floats = trial.totals[1 if is_delay else 2]
        return cells * min(self.excess(trial)[0], 1e4) / (cells.sum() or 1)

    def meets(self, roster: Integers, is_hasty: bool = False) -> bool:
        """Whether it meets the level with the margin. If hasty, a clear yes needs few days too."""
        if roster.tobytes() not in self._so_far and self.staffed(roster) is None:
            return False
        for stage in range(len(self._so_far.get(roster.tobytes(), [0])) - 1, len(self._stages)):
            excess, half = self.excess(self.up_to_stage(roster, stage))
            if excess - half > 1 or (is_hasty and excess + half < 1):
                break
        return excess < 1

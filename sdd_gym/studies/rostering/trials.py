"""Playing rosters on the selection days, each on no more of them than its verdict needs."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sdd_gym.engine.dynamics.measures import COST, WORKING_TIME
from sdd_gym.engine.dynamics.records import TOLERANCE
from sdd_gym.errors import InputError
from sdd_gym.evaluation.playing import Played, play_days
from sdd_gym.policies.agent import Agent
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

    def then(self, later: "Trial") -> "Trial":
        first = len(self.played.measures)
        played = Played.empty(first + len(later.played.measures), self.played.measures.shape[1])
        played.fill(slice(first), self.played)
        played.fill(slice(first, None), later.played)
        return Trial(self.roster, played, self.totals + later.totals)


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
        ends = [0, *(stage for stage in STAGES if 2 * stage <= len(days)), len(days)]
        self._stages = [days[first:end] for first, end in pairwise(ends)]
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
        return self.play(roster, self.days[: STAGES[-1]])

    def play(self, roster: Integers, days: range) -> Trial:
        instance, seeds, slots = self.staffed(roster), iter(days), len(self.edges) - 1
        assert instance is not None
        totals = np.zeros((3, len(self.shifts.kinds) * slots))

        def count(simulator: Simulator) -> None:
            day = simulator.deliveries()
            placed, delays, is_missed = day.placed, day.delay, day.delay > TOLERANCE
            if simulator.has_hard_deadlines:
                placed, taken = simulator.requests[0][:, MINUTE], request_numbers(simulator)
                delays, is_missed = np.zeros(len(placed)), np.ones(len(placed), bool)
                delays[taken], is_missed[taken] = day.delay, day.delay > TOLERANCE
            cells = self.edges[1:-1].searchsorted(placed, "right")
            cells += slots * self._suited.get(next(seeds), 0)
            for row, weights in zip(totals, (None, delays, is_missed), strict=True):
                row += np.bincount(cells, weights, len(row))

        return Trial(roster, play_days(instance, self.agent, days, look_at=count), totals)

    def up_to_stage(self, roster: Integers, stage: int) -> Trial:
        """The trial on the days of this stage and the earlier ones. No day is played twice."""
        known, stage = self._so_far.setdefault(roster.tobytes(), []), min(stage, self._last_stage)
        for days in self._stages[len(known) : stage + 1]:
            trial = self.play(roster, days)
            known.append(known[-1].then(trial) if known else trial)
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

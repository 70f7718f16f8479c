"""The cheapest mix of vehicles that all work from opening to closing.

Kinds may stand in for each other, as vans and bicycles do, or need each other, as the vehicles of
two districts do. So the search starts with some of every kind, and trades them two at a time.
"""

from itertools import permutations

import numpy as np

from sdd_gym.studies.rostering.trials import Trials
from sdd_gym.studies.sizing.search import boundary, guess_of_fleet
from sdd_gym.support.arrays import Integers


def best_all_day(trials: Trials) -> Integers | None:
    """The cheapest all-day roster, or None if no mix that is tried meets the level."""
    while (counts := _Mixes(trials).best()) is not None:
        # A mix that fails on all days is known to fail in the next search.
        if trials.meets(roster := trials.shifts.all_day(counts)):
            return roster
    return None


class _Mixes:
    """A mix is a count for each kind."""

    def __init__(self, trials: Trials) -> None:
        self.trials, self.shifts, self.most = trials, trials.shifts, trials.most_at_once
        self.one_of: Integers = np.eye(len(self.shifts.kinds), dtype=np.int64)

    def best(self) -> Integers | None:
        together = self.one_of.sum(axis=0)
        guess = guess_of_fleet(self.shifts.instance) // len(together)
        # One kind may spoil a mix, so each alone has a chance too.
        starts = (self._filled(0 * step, step, guess) for step in (together, *self.one_of))
        best = next((counts for counts in starts if counts is not None), None)
        while best is not None and (better := self._improved(best)) is not best:
            best = better
        return None if best is None or best.sum() > self.most else best

    def _improved(self, best: Integers) -> Integers:
        for kind, one in enumerate(self.one_of):
            best = self._cheaper(best, self._filled(best * (1 - one), one, best[kind]))
        for fewer, more in permutations(range(len(best)), 2):
            counts, one = best * (1 - self.one_of[more]), self.one_of[more]
            while counts[fewer]:
                counts = counts - self.one_of[fewer]
                if self._meets(counts + one * self._affordable(counts, more, best)):
                    best = self._cheaper(best, self._filled(counts, one, best[more]))
        return best

    def _filled(self, counts: Integers, step: Integers, guess: int) -> Integers | None:
        """The counts with the fewest steps added that meet the level."""
        if self._meets(counts):
            return counts
        steps = boundary(lambda steps: self._meets(counts + steps * step), guess, self.most)
        return counts + steps * step if steps <= self.most else None

    def _affordable(self, counts: Integers, kind: int, best: Integers) -> int:
        """The most vehicles of a kind that can be added, if the mix is to beat `best`."""
        costs, room = self.shifts.costs[self.shifts.is_all_day], self.most - counts.sum()
        too_many, cost = self._rank(best)
        return max(int(room if too_many else min((cost - costs @ counts) / costs[kind], room)), 0)

    def _meets(self, counts: Integers) -> bool:
        return self.trials.meets(self.shifts.all_day(counts), is_hasty=True)

    def _rank(self, counts: Integers) -> tuple[int, float]:
        trial = self.trials.up_to_stage(self.shifts.all_day(counts), 1)
        return max(int(counts.sum()) - self.most, 0), trial.cost

    def _cheaper(self, best: Integers, other: Integers | None) -> Integers:
        return other if other is not None and self._rank(other) < self._rank(best) else best

"""The search for a roster, on the selection days. It starts from the best all-day mix."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from sdd_gym.studies.rostering.forecast import Forecast, Supply, use_of
from sdd_gym.studies.rostering.trials import CAUTION, STAGES, Trial, Trials
from sdd_gym.studies.sizing.search import boundary, guess_of_fleet
from sdd_gym.support.arrays import Integers

PARTS = 10  # of the selection days; the search follows the forecast once on each
CYCLES = 3  # of trying single changes, and then checking the best on all days
CHANGES = 14  # that a cycle tries
LITTLE = 0.02  # lateness, which keeps a ratio finite


class Search:
    def __init__(self, trials: Trials, all_day: Integers) -> None:
        self.trials, self.shifts, self.all_day = trials, trials.shifts, all_day
        self.tried: set[bytes] = set()  # changes that did not help

    def run(self) -> Integers | None:
        """The best roster found, or None if no allowed one that is tried meets the level."""
        found = self._cheapest_found()
        roster = None if found is None else self._trimmed(found)
        if self.shifts.may_work_all_day and (roster is None or not self._saves(roster)):
            return self.all_day
        return roster

    def _saves(self, roster: Integers) -> bool:
        """Whether it is so clearly cheaper than the all-day mix that other days will agree."""
        trials = self.trials
        saved = trials.on_all_days(self.all_day).costs - trials.on_all_days(roster).costs
        return bool(saved.mean() > 2 * CAUTION * saved.std() * trials.error_per_spread)

    def _cheapest_found(self) -> Integers | None:
        trials, (forecast, roster) = self.trials, self._first_guess()
        for part in range(PARTS):
            # The first parts replace the guess. Later ones add to what is known, and change less.
            weight = min(2 / max(part, 1), 1)
            forecast = self._updated(forecast, trials.play(roster, self._part(part)), weight)
            roster = forecast.improved(roster, 3 * roster.sum() if weight == 1 else 4)

        checked: dict[bytes, Trial] = {}
        for cycle in range(3 * CYCLES + 1):
            checked[roster.tobytes()] = trial = trials.on_all_days(roster)
            safe = [one for one in checked.values() if trials.meets(one.roster)]
            if safe and cycle >= CYCLES:
                return min(safe, key=lambda one: one.cost).roster
            forecast = self._updated(forecast, trial, 1.0)
            roster, forecast = self._polished(forecast, roster, self._part(cycle), checked)
        return None

    def _part(self, number: int) -> range:
        days = self.trials.days
        size = max(len(days) // PARTS, min(len(days), STAGES[0]))
        return days[number * size % (len(days) - size + 1) :][:size]

    def _first_guess(self) -> tuple[Forecast, Integers]:
        """Staff follows demand, though less than in proportion. At the peak it is all day's."""
        trials, shifts = self.trials, self.shifts
        trial, counts = trials.learn_kinds_from(self.all_day), self.all_day[shifts.is_all_day]
        orders = trial.totals[0].reshape(len(counts), -1)
        shares = orders / np.maximum(orders.max(axis=1, keepdims=True), 1)
        staff = (counts[:, None] * np.sqrt(shares)).ravel()
        supply = self._supply(trial, counts)
        forecast = Forecast(supply, staff, (staff > 0) / max((staff > 0).sum(), 1))
        roster = np.zeros(len(supply.costs), np.int64)
        roster[np.where(supply.may_close, supply.costs, np.inf).argmin()] = 1
        return forecast, forecast.improved(roster, 8 * counts.sum() * len(trials.edges))

    def _supply(self, all_day: Trial, counts: Integers) -> Supply:
        trials, shifts = self.trials, self.shifts
        # What the mix pays for driving and overtime is shared out by the hour.
        hours, rest = shifts.ends - shifts.starts, all_day.cost - shifts.costs @ self.all_day
        costs = shifts.costs + hours * max(rest, 0) / (hours @ self.all_day)
        is_allowed = ~shifts.is_all_day & (counts > 0)[shifts.kind]
        alone = map(shifts.all_day, np.eye(len(counts), dtype=np.int64))
        carries_all = np.array([trials.staffed(roster) is not None for roster in alone])
        may_close = is_allowed & shifts.is_closing & carries_all[shifts.kind]
        use = use_of(shifts, trials.edges)
        return Supply(shifts, use, costs, is_allowed, may_close, trials.most_at_once)

    def _updated(self, forecast: Forecast, trial: Trial, weight: float) -> Forecast:
        """Move the forecast towards what was seen."""
        staff = trial.roster @ forecast.supply.use
        lateness = (1 - weight) * forecast.by_cell(staff) + weight * self.trials.lateness(trial)
        return replace(forecast, staff=staff, lateness=lateness)

    def _polished(
        self, forecast: Forecast, roster: Integers, days: range, known: dict[bytes, Trial]
    ) -> tuple[Integers, Forecast]:
        """Try the most promising changes on the same days, and go on from each that helps.

        Returns the cheapest roster that should meet the level, or else the one that comes closest.
        """
        trials = self.trials
        best, seen = trials.play(roster, days), [(np.inf, np.inf, roster)]
        for _ in range(CHANGES):
            changes = (option - best.roster for option in forecast.ranked(best.roster))
            untried = (one for one in changes if one.any() and one.tobytes() not in self.tried)
            if (change := next(untried, None)) is None:
                break
            trial, late = trials.play(best.roster + change, days), forecast.lateness.sum()
            # These few days are easier or harder than all, but alike for both rosters.
            ratio = (trials.lateness(trial).sum() + LITTLE) / (trials.lateness(best).sum() + LITTLE)
            if trial.roster.tobytes() not in known:
                seen.append((max(late * ratio, 1.0), trial.cost, trial.roster))
            costs = np.array([best.cost, trial.cost])
            before, after = forecast.merit(costs, late * np.array([1, ratio]))
            self.tried.add((change if after >= before else -change).tobytes())
            if after < before:
                staff = trial.roster @ forecast.supply.use
                expected = forecast.by_cell(staff)
                cells = expected * late * ratio / max(expected.sum(), 1e-9)
                best, forecast = trial, replace(forecast, staff=staff, lateness=cells)
        return min(seen, key=lambda item: item[:2])[2], forecast

    def _trimmed(self, roster: Integers) -> Integers:
        """The roster once no shift can be dropped, or go to a cheaper kind of vehicle."""
        trials = self.trials
        while True:
            cost = trials.on_all_days(roster).cost
            options = (one for one in self._cheaper_by_one(roster) if trials.meets(one))
            better = next((one for one in options if trials.on_all_days(one).cost < cost), None)
            if better is None:
                return roster
            roster = better

    def _cheaper_by_one(self, roster: Integers) -> Iterator[Integers]:
        shifts, numbers = self.shifts, np.arange(len(roster))
        used = sorted(np.flatnonzero(roster), key=lambda shift: -shifts.costs[shift])
        yield from (roster - (numbers == shift) for shift in used)
        for shift in used:
            same_span = shift - shifts.kind[shift] + np.arange(len(shifts.kinds))
            for other in same_span[shifts.costs[same_span] < shifts.costs[shift]]:
                yield roster - (numbers == shift) + (numbers == other)


def best_all_day(trials: Trials) -> Integers | None:
    """The cheapest all-day roster, or None if no mix that is tried meets the level."""
    while (counts := _Mixes(trials).best()) is not None:
        # A mix that fails on all days is known to fail in the next search.
        if trials.meets(roster := trials.shifts.all_day(counts)):
            return roster
    return None


class _Mixes:
    """The search for the cheapest mix of vehicles that all work from opening to closing.

    Kinds may stand in for each other, as vans and bicycles do, or need each other, as the vehicles
    of two districts do. So it starts with some of every kind, and trades them two at a time.
    """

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

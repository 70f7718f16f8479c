"""A rough model of a roster, by which the search chooses what to simulate.

Orders are counted in cells, by their kind of vehicle and their slot of time. A cell's lateness
falls by a constant factor with each vehicle that is of use in it, the less so the more there are.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sdd_gym.studies.rostering.shifts import Shifts
from sdd_gym.support.arrays import Flags, Floats, Integers

DECAY = 2.4  # of the logarithm of lateness, for each vehicle, times the root of their number
LEAST_SHARE = 0.1  # of the lateness that a cell may have; one with less may be about to have more
STRICTNESS = 3.0  # how much dearer it gets to stray further from the aim


@dataclass(frozen=True, eq=False)
class Supply:
    """What each shift brings and costs."""

    shifts: Shifts
    use: Floats  # (shifts, cells), in vehicles
    costs: Floats
    is_allowed: Flags
    may_close: Flags  # closing, and with room for any order
    most_vehicles: int  # at once

    @cached_property
    def cell_costs(self) -> Floats:
        """The least that one more vehicle costs in each cell; 0 where none is allowed."""
        use, costs = self.use[self.is_allowed], self.costs[self.is_allowed]
        least = np.where(use > 0, (costs / use.sum(axis=1))[:, None], np.inf).min(axis=0)
        return np.where(least < np.inf, least, 0.0)

    def changes(self, roster: Integers) -> "Changes":
        """The changes to try: none, and then one shift more, one less, or one for another."""
        fewer, more = (
            [-1, *np.flatnonzero(roster)],
            np.array([-1, *np.flatnonzero(self.is_allowed)]),
        )
        every = Changes(roster, np.repeat(fewer, len(more)), np.tile(more, len(fewer)))
        is_manned = every.totals(self.may_close.astype(float)) > 0
        is_allowed = is_manned & (
            every.totals(self.shifts.present).max(axis=1) <= self.most_vehicles
        )
        is_allowed &= (every.removed != every.added) | (every.added < 0)
        return Changes(roster, every.removed[is_allowed], every.added[is_allowed])


class Changes(NamedTuple):
    """Rosters that each differ from one by a shift or two. -1 stands for no shift."""

    roster: Integers
    removed: Integers
    added: Integers

    def totals(self, by_shift: Floats) -> Floats:
        padded = np.concatenate([by_shift, np.zeros_like(by_shift[:1])])
        sums: Floats = self.roster @ by_shift - padded[self.removed] + padded[self.added]
        return sums

    def made(self, index: int) -> Integers:
        shifts = np.arange(len(self.roster))
        roster: Integers = (
            self.roster - (shifts == self.removed[index]) + (shifts == self.added[index])
        )
        return roster


def use_of(shifts: Shifts, edges: Floats) -> Floats:
    """A vehicle helps with the orders of shortly before its shift, and not with its last ones."""
    rules = shifts.instance.rules[0]
    lead = rules["window"] / 4
    first = shifts.starts - lead
    last = np.maximum(
        shifts.ends - lead - 1.25 * rules["trip"], (first + shifts.ends) / 2 - lead / 2
    )
    last = np.where(shifts.is_closing, np.inf, last)
    overlap = np.minimum(last[:, None], edges[1:]) - np.maximum(first[:, None], edges[:-1])
    shares, is_own = np.maximum(overlap, 0) / np.diff(edges), np.eye(len(shifts.kinds))[shifts.kind]
    return np.asarray(is_own[:, :, None] * shares[:, None]).reshape(len(shares), -1)


@dataclass(frozen=True, eq=False)
class Forecast:
    supply: Supply
    staff: Floats  # by cell, where the lateness was seen
    lateness: Floats  # by cell; the aim is that they add up to 1

    @property
    def decay(self) -> Floats:
        rates: Floats = DECAY / np.sqrt(np.maximum(self.staff, 1))
        return rates

    def by_cell(self, staff: Floats) -> Floats:
        growth = np.exp(np.minimum(self.decay * (self.staff - staff), 50))
        unseen = np.maximum(LEAST_SHARE / len(self.staff) - self.lateness, 0)
        cells: Floats = self.lateness * growth + unseen * np.maximum(growth - 1, 0)
        return cells

    def merit(self, cost: Floats, lateness: Floats) -> Floats:
        """The cost, with lateness valued at what it takes to bring that back to the aim."""
        penalty = (self.supply.cell_costs / self.decay).sum()
        over = np.log(np.maximum(lateness, 1))
        merits: Floats = cost + penalty * (np.minimum(lateness, 1) + over + STRICTNESS * over**2)
        return merits

    def ranked(self, roster: Integers) -> Iterator[Integers]:
        """The rosters that are a change away, the most promising first."""
        changes = self.supply.changes(roster)
        lateness = self.by_cell(changes.totals(self.supply.use)).sum(axis=1)
        merits = self.merit(changes.totals(self.supply.costs), lateness)
        return map(changes.made, merits.argsort(kind="stable").tolist())

    def improved(self, roster: Integers, changes: int) -> Integers:
        for _ in range(changes):
            before, roster = roster, next(self.ranked(roster))
            if np.array_equal(before, roster):
                break
        return roster

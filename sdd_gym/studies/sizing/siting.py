"""The best k of a list of candidate sites: the least fleet, then the least delay."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from sdd_gym.demand.fitting import nearest_centre, site_depots
from sdd_gym.errors import InputError
from sdd_gym.evaluation.playing import check_workload, play_days
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.sizing.answers import DepotsAnswer, find_fleet
from sdd_gym.studies.sizing.search import ServiceLevel, least_fleet, selection_days, with_vehicles
from sdd_gym.support.arrays import Floats

MOST_ENUMERATED = 120  # layouts, unless the user asks for it
MAX_LAYOUTS = 1_000_000
# Each round of a race plays this many days, and lets at most this many layouts go on.
RACE = ((4, 40), (16, 12), (64, 4))

Method: TypeAlias = Literal["auto", "enumerate", "swaps"]
Layout: TypeAlias = tuple[int, ...]  # candidate numbers: D1, then the others in order


@dataclass(frozen=True)
class Siting:
    sites: tuple[tuple[float, float], ...]  # km
    count: int
    method: Method
    selection_days: int

    @property
    def layouts(self) -> int:
        return math.comb(len(self.sites), self.count) * self.count

    @property
    def enumerates(self) -> bool:
        small = self.method == "auto" and self.layouts <= MOST_ENUMERATED
        return small or self.method == "enumerate"

    def check(self, orders: float) -> None:
        """Refuse what cannot be done, or could never finish."""
        if self.count > len(self.sites):
            raise InputError(
                f"cannot choose {self.count} depots from {len(self.sites)} candidate sites"
            )
        if self.enumerates and self.layouts > MAX_LAYOUTS:
            raise InputError(
                f"cannot enumerate {self.layouts:,} layouts; the limit is {MAX_LAYOUTS:,}. "
                "Use method='swaps', or fewer candidates"
            )
        tries = self.layouts if self.enumerates else 1
        check_workload(tries * self.selection_days * orders)


def find_depots(
    instance: Instance, agent: Agent, seeds: range, level: ServiceLevel, siting: Siting
) -> DepotsAnswer:
    """Choose on days of its own, then report the choice on `seeds`."""
    days = selection_days(siting.selection_days, seeds)
    # Replayed days are the reported ones, so the choice is made on days drawn like them.
    search = _Search(instance.drawing(), agent, days, level, siting)

    best = search.enumerate() if siting.enumerates else search.swap()
    return DepotsAnswer(
        candidates=list(best),
        method="enumerate" if siting.enumerates else "swaps",
        layouts=siting.layouts,
        layouts_tried=len(search.tried),
        selection_seed=days.start,
        **find_fleet(_sited(instance, search.sites[list(best)]), agent, seeds, level).model_dump(
            exclude_unset=True
        ),
    )


def _sited(instance: Instance, km: Floats) -> Instance:
    return instance.vary(depots=instance.frame.from_km(km).tolist())


class _Search:
    def __init__(
        self, instance: Instance, agent: Agent, days: range, level: ServiceLevel, siting: Siting
    ) -> None:
        self.instance, self.agent, self.days, self.level = instance, agent, days, level
        self.sites, self.count = np.array(siting.sites), siting.count
        self.tried: set[Layout] = set()
        self._ranks: dict[Layout, tuple[int, float]] = {}

    def enumerate(self) -> Layout:
        subsets = itertools.combinations(range(len(self.sites)), self.count)
        return min(
            (layout for subset in subsets for layout in _with_each_first(subset)), key=self._rank
        )

    def swap(self) -> Layout:
        """Start nearest the k-means centres, and take the best swap while one helps."""
        best = self._central_layout()
        while True:
            better = min([best, *self._race(best)], key=self._rank)
            if better == best:
                return best
            best = better

    def _rank(self, layout: Layout) -> tuple[int, float]:
        if layout not in self._ranks:
            guess = min(self._ranks.values(), default=(None,))[0]
            vehicles, played = least_fleet(
                self._at(layout), self.agent, self.days, self.level, guess
            )
            self._ranks[layout] = vehicles, self.level.excess(played[min(vehicles, self.level.cap)])
            self.tried.add(layout)
        return self._ranks[layout]

    def _race(self, best: Layout) -> list[Layout]:
        """The neighbours not clearly worse than `best`, with its fleet on the same days."""
        vehicles, group = min(self._rank(best)[0], self.level.cap), self.level.group
        rivals = sorted(set(self._neighbours(best)) - self._ranks.keys())
        self.tried.update(rivals)
        for days, places in RACE:
            seeds = self.days[:days]
            incumbent, *others = (
                play_days(with_vehicles(self._at(layout), vehicles, group), self.agent, seeds)
                for layout in (best, *rivals)
            )
            gaps = {
                layout: played.worse_than(incumbent, self.instance)
                for layout, played in zip(rivals, others, strict=True)
            }
            hopeful = [
                layout for layout, gap in gaps.items() if not gap.interval or gap.interval[0] <= 0
            ]
            rivals = sorted(hopeful, key=lambda layout: gaps[layout].value)[:places]
        return rivals

    def _neighbours(self, layout: Layout) -> Iterator[Layout]:
        """Another D1, or one site exchanged for an unused one, which may then be D1."""
        yield from _with_each_first(layout)
        for new in set(range(len(self.sites))) - set(layout):
            for old in layout:
                subset = [new if site == old else site for site in layout]
                yield from (_led_by(first, subset) for first in (subset[0], new))

    def _central_layout(self) -> Layout:
        chosen: list[int] = []
        for centre in site_depots(self.instance.city, self.count):
            distances = nearest_centre(self.sites, centre[None])[1]
            distances[chosen] = np.inf
            chosen.append(int(distances.argmin()))
        return _led_by(chosen[0], chosen)

    def _at(self, layout: Layout) -> Instance:
        return _sited(self.instance, self.sites[list(layout)])


def _led_by(first: int, sites: Sequence[int]) -> Layout:
    return (first, *sorted(set(sites) - {first}))


def _with_each_first(sites: Sequence[int]) -> Iterator[Layout]:
    return (_led_by(first, sites) for first in sites)

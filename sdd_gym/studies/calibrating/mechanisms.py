"""The ways of working that a log leaves open, and the settings that fit it under each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.policies.agent import Agent
from sdd_gym.studies.calibrating.checks import check
from sdd_gym.studies.calibrating.evidence import Evidence
from sdd_gym.studies.calibrating.fitting import RANGES, Fit, first_guess, fitted, misfit
from sdd_gym.studies.calibrating.replays import AIM, Settings

Run = Callable[[str, Sequence[Callable[[], Any]]], list[Any]]  # under a title, side by side

TIE, MUCH_WORSE = 1.08, 1.3  # times the best misfit
AIMS = (1.0, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.6, 0.5, 0.4, 0.2)
# The first is the paper's. With one order at a time, there is no load to return with.
LOADS = [
    {"capacity": None, "preemptive_returns": True},
    {"capacity": None, "preemptive_returns": False},
    {"capacity": 2, "preemptive_returns": False},
    {"capacity": 1, "preemptive_returns": False},
]
NO_PREPARATION = {"preparation_time": 0.0, "preparation_spread": 0.0}


class Found(NamedTuple):
    alike: list[Settings]  # all that fit about equally, the chosen ones first
    assumed: set[str]  # the keys that the log says nothing about


@dataclass(frozen=True)
class Search:
    sample: Evidence  # of few days, for the first rounds
    whole: Evidence
    agent: Agent
    measured: Settings
    run: Run

    def find(self) -> Found:
        if self._open_keys == [AIM] and len(self._loads) == 1:
            return self._by_trying()
        return self._by_fitting()

    def _is_open(self, key: str) -> bool:
        return key not in self.measured and not self.whole.instance.choices.sets(key)

    @property
    def _open_keys(self) -> list[str]:
        instance = self.whole.instance
        idle = {"traffic" if instance.travel_model is None else "speed"}
        if instance.groups is not None:
            idle.add("vehicles")
        if instance.choices.sets("preparation_time") and not instance.scenario.preparation_time:
            idle.add("preparation_spread")
        if "service_time" in self.measured:  # its spread is lost in that of the drives
            idle.add("service_spread")
        return [key for key in RANGES if key not in idle and self._is_open(key)]

    @property
    def _loads(self) -> list[Settings]:
        keys = [key for key in LOADS[0] if self._is_open(key)]
        if any("capacity" in group for group in self.whole.instance.groups or ()):
            keys = [key for key in keys if key != "capacity"]
        return _distinct([{key: way[key] for key in keys} for way in LOADS])

    @property
    def _idling(self) -> list[Settings]:
        """Where free vehicles may wait, the likelier first."""
        instance = self.whole.instance
        if len(instance.depots) == 1 or not self._is_open("idle_at"):
            return [{}]
        places = ["first", "nearest"]
        if instance.scenario.stock != "everywhere":
            places.reverse()
        return [{"idle_at": place} for place in places]

    def _by_trying(self) -> Found:
        """All times are measured, so only the dispatcher's ways are left, and those are few."""
        ways = [self.measured | idle | {AIM: aim} for idle in self._idling for aim in AIMS]
        checks = self.run("Replaying", [partial(check, self.whole, self.agent, w) for w in ways])
        strains = np.array([one.strain for one in checks])
        by_idling = strains.reshape(-1, len(AIMS))
        is_near = by_idling.min(axis=1) <= MUCH_WORSE * strains.min() + 0.05
        first = int(is_near.argmax())
        best = ways[first * len(AIMS) + int(by_idling[first].argmin())]
        return Found([best], {"idle_at"} if is_near.sum() > 1 else set())

    def _by_fitting(self) -> Found:
        guess = first_guess(self.sample, self._open_keys)
        starts = [Fit.first(self.measured | way | self._idling[0], guess) for way in self._loads]
        ranked = self._ranked("Fitting", starts, self.sample, 4)
        others = self._ranked("Trying other ways", [*self._variants(ranked[0][1])], self.sample, 3)
        ranked = sorted([*ranked, *others], key=lambda pair: pair[0])
        near = [fit for error, fit in ranked if error <= 1.15 * MUCH_WORSE * ranked[0][0]]
        finalists = [*near[:3], *(fit for fit in near[3:] if AIM in fit.fixed)]
        ranked = self._ranked("Fitting the best further", finalists, self.whole, 2)
        fits = [fit for error, fit in ranked if error <= MUCH_WORSE * ranked[0][0]]
        ties = [fit for error, fit in ranked if error <= TIE * ranked[0][0]]

        # What the log cannot tell stays as it was assumed.
        usual = self._loads[0] | self._idling[0]
        best = max(ties, key=lambda fit: sum(fit.fixed[key] == usual[key] for key in usual))
        best = next((fit for fit in fits if AIM in fit.fixed), best)  # as a benchmark plays it
        untold = {k: guess[k] for k in best.free if k.startswith("service") and not best.tells(k)}
        assumed = {*untold, *(key for key in usual if len({fit.fixed[key] for fit in ties}) > 1)}
        chosen = best.held_at(untold)
        around = (one for fit in fits for one in (fit.best, *fit.extremes()))
        return Found([*self._alike([chosen, *around]), *self._slow_stores(fits)], assumed)

    def _ranked(
        self, title: str, fits: list[Fit], on: Evidence, rounds: int
    ) -> list[tuple[float, Fit]]:
        """The fits after more rounds, each with its misfit, and the best first."""
        tasks = [partial(_refined, on, self.agent, fit, rounds) for fit in fits]
        ranked = sorted(self.run(title, tasks), key=lambda pair: pair[0])
        import os

        if os.environ.get("DBG"):
            for e, f in ranked:
                print(title[:12], round(e, 4), {k[:4] + k[-3:]: v for k, v in f.best.items()})
        return ranked

    def _variants(self, best: Fit) -> Iterator[Fit]:
        """The best fit so far, with one of its ways changed."""
        changes = self._idling[1:]
        if "capacity" in self._loads[0] and best.fixed["capacity"] != 1:
            changes.append({"capacity": 3})
            if best.fixed.get("preemptive_returns"):
                changes.append({"capacity": 2})
        yield from (replace(best, fixed=best.fixed | change, rounds=1) for change in changes)
        yield best.holding({AIM: 1.0})

    def _alike(self, settings: list[Settings]) -> list[Settings]:
        tasks = [partial(misfit, self.sample, self.agent, one, 2) for one in settings]
        misfits = self.run("Checking", tasks)
        limit = MUCH_WORSE * misfits[0] + 0.01
        return [one for one, own in zip(settings, misfits, strict=True) if own <= limit]

    def _slow_stores(self, fits: list[Fit]) -> list[Settings]:
        """The same times, but with couriers held in the store however late they come.

        A fit never prefers that, since real stays vary, and of the model's only the wait for the
        goods does. So these settings need only pass the checks that a user is shown.
        """
        if not all(map(self._is_open, ("preparation_time", "loading_time"))):
            return []
        starts = []
        for fit in _distinct_by(fits, lambda fit: fit.fixed.get("capacity"))[:2]:
            guess = {key: fit.best[key] for key in fit.free if key not in NO_PREPARATION}
            guess["loading_time"] += fit.best["preparation_time"] / 2
            starts.append(Fit.first(fit.fixed | NO_PREPARATION, guess))
        slow = [fit.best for _, fit in self._ranked("Trying slow stores", starts, self.sample, 4)]
        slow = [one for one in slow if not check(self.sample, self.agent, one).misses]
        # Such a fit makes the drives vary in place of the stays, which would overstate far orders.
        if self._is_open("travel_spread"):
            usual = fits[0].best["travel_spread"]
            slow = [one | {"travel_spread": min(one["travel_spread"], usual)} for one in slow]
        return slow


def _refined(evidence: Evidence, agent: Agent, fit: Fit, rounds: int) -> tuple[float, Fit]:
    fit = fitted(evidence, agent, fit, rounds)
    return misfit(evidence, agent, fit.best, 4), fit


def _distinct(settings: list[Settings]) -> list[Settings]:
    return _distinct_by(settings, repr)


def _distinct_by(items: list[Any], key: Callable[[Any], Any]) -> list[Any]:
    firsts: dict[Any, Any] = {}
    for item in items:
        firsts.setdefault(key(item), item)
    return list(firsts.values())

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

TIE, MUCH_WORSE, PROMISING, STILL_LIKELY = 1.08, 1.3, 1.5, 2.5  # times the best misfit
LEAN = 0.65  # of the best fit's vehicles
AIMS = (1.0, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.6, 0.5, 0.4, 0.2)
# The first is the paper's. With one order at a time, there is no load to return with.
LOADS: list[Settings] = [
    {"capacity": None, "preemptive_returns": True},
    {"capacity": None, "preemptive_returns": False},
    {"capacity": 2, "preemptive_returns": False},
    {"capacity": 1, "preemptive_returns": False},
]
PLAIN = {AIM: 1.0}  # the agent as a study or a benchmark plays it, which is worth some misfit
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
        ranked = self._ranked("Fitting", [starts[0].holding(PLAIN), *starts], self.sample, 4)
        ranked += self._ranked("Trying other ways", self._variants(ranked[0][1]), self.sample, 3)
        ranked.sort(key=lambda pair: pair[0])
        on_the_sample = ranked[0][0]
        near = [fit for error, fit in ranked if error <= PROMISING * on_the_sample]
        plain = [fit for error, fit in ranked if _is_plain(fit) and error <= 2 * on_the_sample]
        finalists = [*dict.fromkeys([*near[:2], *plain[:1]])]
        ranked = self._ranked("Fitting the best further", finalists, self.whole, 2)
        best, found = self._chosen(ranked, guess)
        fits = [best, *(fit for error, fit in ranked if error <= MUCH_WORSE * ranked[0][0])]
        fits = [*dict.fromkeys(fits)]
        around = [one for fit in fits for one in (fit.best, *fit.extremes())]
        first, *others = self._alike([*found.alike, *around, *(fit.best for fit in near)])
        return Found([first, *self._rivals(fits, on_the_sample), *others], found.assumed)

    def _chosen(self, ranked: list[tuple[float, Fit]], guess: Settings) -> tuple[Fit, Found]:
        """The fit to go by, and its settings. What the log cannot tell stays as it was assumed."""
        least = ranked[0][0]
        ties = [fit for error, fit in ranked if error <= TIE * least]
        usual = self._loads[0] | self._idling[0]
        best = max(ties, key=lambda fit: sum(fit.fixed[key] == usual[key] for key in usual))
        plain = (fit for error, fit in ranked if _is_plain(fit) and error <= PROMISING * least)
        best = next(plain, best)
        assumed = {key for key in usual if any(fit.fixed[key] != best.fixed[key] for fit in ties)}
        untold = {k: guess[k] for k in best.free if k.startswith("service") and not best.tells(k)}
        held, own = best.held_at(untold), next(error for error, fit in ranked if fit is best)
        if misfit(self.whole, self.agent, held, 4) > TIE * own:
            return best, Found([best.best], assumed)
        return best, Found([held], assumed | untold.keys())

    def _ranked(
        self, title: str, fits: list[Fit], on: Evidence, rounds: int
    ) -> list[tuple[float, Fit]]:
        """The fits after more rounds, each with its misfit, and the best first."""
        tasks = [partial(_refined, on, self.agent, fit, rounds) for fit in fits]
        return sorted(self.run(title, tasks), key=lambda pair: pair[0])

    def _variants(self, best: Fit) -> list[Fit]:
        """The best fit so far, with one of its ways changed."""
        changes = self._idling[1:]
        if "capacity" in self._loads[0] and best.fixed["capacity"] != 1:
            changes.append({"capacity": 3})
        variants = [replace(best, fixed=best.fixed | change, rounds=1) for change in changes]
        is_usual = all(best.fixed[key] == value for key, value in self._loads[0].items())
        return variants if is_usual or _is_plain(best) else [*variants, best.holding(PLAIN)]

    def _alike(self, settings: list[Settings]) -> list[Settings]:
        tasks = [partial(misfit, self.sample, self.agent, one, 2) for one in settings]
        misfits = self.run("Checking", tasks)
        limit = MUCH_WORSE * misfits[0] + 0.01
        return [one for one, own in zip(settings, misfits, strict=True) if own <= limit]

    def _rivals(self, fits: list[Fit], best_misfit: float) -> list[Settings]:
        """Settings that explain the times quite differently, and still pass the user's checks.

        A fit seldom prefers them, since the model's dispatcher and stays are not the real ones.
        """
        fits = sorted(fits, key=_is_plain)  # a free aim lets more of them fit
        starts = [*self._slow_stores(fits), *self._lean_fleets(fits[0])]
        ranked = self._ranked("Trying other explanations", starts, self.sample, 4)
        rivals = [fit.best for error, fit in ranked if error <= STILL_LIKELY * best_misfit]
        rivals = [one for one in rivals if not check(self.sample, self.agent, one).misses]
        if not self._is_open("travel_spread"):
            return rivals
        # Such a fit makes the drives vary in place of the stays, which would overstate far orders.
        usual = fits[0].best["travel_spread"]
        return [one | {"travel_spread": min(one["travel_spread"], usual)} for one in rivals]

    def _slow_stores(self, fits: list[Fit]) -> Iterator[Fit]:
        """Couriers are held in the store however late they come, and no goods need preparing."""
        if not all(map(self._is_open, ("preparation_time", "loading_time"))):
            return
        for fit in _distinct_by(fits, lambda fit: fit.fixed.get("capacity"))[:2]:
            guess = {key: fit.best[key] for key in fit.free if key not in NO_PREPARATION}
            guess["loading_time"] += fit.best["preparation_time"] / 2
            yield Fit.first(fit.fixed | NO_PREPARATION, guess)

    def _lean_fleets(self, best: Fit) -> Iterator[Fit]:
        """Fewer vehicles work, and make up for that by speed and by full loads."""
        if "vehicles" not in best.free:
            return
        guess = {key: best.best[key] for key in best.free if key != "vehicles"}
        guess |= {"speed": guess["speed"] / LEAN} if "speed" in guess else {}
        vehicles = max(round(LEAN * best.best["vehicles"]), 1)
        load = {"capacity": None} if "capacity" in self._loads[0] else {}
        yield Fit.first(best.fixed | load | {"vehicles": vehicles}, guess)


def _is_plain(fit: Fit) -> bool:
    return AIM in fit.fixed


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

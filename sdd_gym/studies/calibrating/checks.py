"""The figures that a user is shown, for the log beside the model. The verdict rests on these."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.evaluation.deliveries import PERCENTILES
from sdd_gym.policies.agent import Agent
from sdd_gym.studies.calibrating.activity import PHASES, Activity
from sdd_gym.studies.calibrating.evidence import Evidence
from sdd_gym.studies.calibrating.replays import Settings
from sdd_gym.support.arrays import Flags

MOST_MEAN_ERROR = 0.1
MOST_ERROR = 0.2  # of the other figures on the minutes to the door
# Real stays in a store vary and the model's do not, which no fit hides once they are measured.
MOST_ERROR_IF_MEASURED = 0.3
MOST_MECHANISM_ERROR = 0.15
BRIEF_PHASE = 0.1  # of the whole time to the door; a phase may always be off by so much
REPLAYS = range(2 * 10**6, 2 * 10**6 + 4)  # their streams


class _Figures(NamedTuple):
    figure: str
    log: float
    model: float


class Comparison(_Figures):
    allowed: float = MOST_ERROR  # not part of the tuple, whose length is public

    @property
    def error(self) -> float:
        return (self.model - self.log) / max(self.log, 1e-9)

    @property
    def is_close(self) -> bool:
        return abs(self.error) <= self.allowed

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"error": self.error, "allowed": self.allowed}


class Check(NamedTuple):
    """Some days of the log beside their replays."""

    times: list[Comparison]  # from order to door
    mechanism: list[Comparison]
    by_hour: list[Comparison]  # the couriers with an order on hand, from the opening on

    @property
    def judged(self) -> list[Comparison]:
        return [*self.times, *self.mechanism]

    @property
    def misses(self) -> list[Comparison]:
        return [one for one in self.judged if not one.is_close]

    @property
    def strain(self) -> float:
        """The size of the errors in the mean time and the mechanism, and 1 more for each miss."""
        errors = [one.error for one in (self.times[0], *self.mechanism)]
        return float(np.linalg.norm(errors)) + len(self.misses)


class _Figure(NamedTuple):
    name: str
    of: Callable[[Activity], Any]
    most_error: float
    cases: int  # that it rests on; more for a figure that chance moves less

    def compared(self, real: Activity, replays: list[Activity]) -> Comparison:
        model = np.mean([self.of(replay) for replay in replays])
        comparison = Comparison(self.name, float(self.of(real)), float(model))
        # Chance alone moves a mean of n such times by up to about one over the root of n.
        comparison.allowed = self.most_error + self.cases**-0.5
        return comparison


def check(evidence: Evidence, agent: Agent, settings: Settings) -> Check:
    real, replays = evidence.real, [evidence.replayed(agent, settings, n) for n in REPLAYS]
    times, mechanism = (
        [figure.compared(real, replays) for figure in figures]
        for figures in (_on_times(evidence), _on_the_mechanism(evidence))
    )
    if not evidence.is_known(real.courier):
        return Check(times, mechanism, [])
    hours = int(real.busy.end.max() // 60) + 1
    model = np.mean([replay.busy.by_hour(hours) for replay in replays], axis=0)
    pairs = enumerate(zip(real.busy.by_hour(hours).tolist(), model.tolist(), strict=True))
    return Check(times, mechanism, [Comparison(str(hour), *pair) for hour, pair in pairs])


def _on_times(evidence: Evidence) -> Iterator[_Figure]:
    orders = len(evidence.real.to_door)
    yield _Figure("mean", lambda one: one.to_door.mean(), MOST_MEAN_ERROR, 4 * orders)
    most_error = MOST_ERROR_IF_MEASURED if evidence.is_known(evidence.real.courier) else MOST_ERROR
    for share in PERCENTILES:
        nearby = 2 * orders * min(share, 100 - share) // 100
        yield _Figure(f"{share}th percentile", partial(_percentile, share), most_error, nearby)
    for band in evidence.bands:
        km = evidence.orders.km[band]
        name = f"{km.min():.2f} to {km.max():.2f} km"
        yield _Figure(name, partial(_mean_in, band), most_error, len(km))


def _on_the_mechanism(evidence: Evidence) -> Iterator[_Figure]:
    real = evidence.real
    for name, minutes in real.phases().items():
        if evidence.is_known(minutes):
            leeway = BRIEF_PHASE * float(real.to_door.mean())
            if name in ("to_store", "in_store"):
                # Until the goods are ready, it makes no difference where a courier is.
                leeway = max(leeway, evidence.wait_for_goods)
            most_error = max(MOST_MECHANISM_ERROR, leeway / max(float(np.nanmean(minutes)), 1e-9))
            known = int((~np.isnan(minutes)).sum())
            yield _Figure(PHASES[name], partial(_mean_of_phase, name), most_error, known)
    if evidence.is_known(real.courier + real.to_pickup):
        rides = int(real.has_ride.sum())
        yield _Figure("orders carried at once", Activity.mean_carried, MOST_MECHANISM_ERROR, rides)
    if evidence.is_known(real.courier):
        busy = "couriers with an order, at the peak"
        limits = MOST_MECHANISM_ERROR, len(real.courier)
        yield _Figure(busy, lambda one: one.busy.peak(), *limits)
        yield _Figure("their hours with one, a day", lambda one: one.busy.hours(), *limits)


def _percentile(share: int, activity: Activity) -> Any:
    return np.percentile(activity.to_door, share)


def _mean_in(band: Flags, activity: Activity) -> Any:
    return activity.to_door[band].mean()


def _mean_of_phase(name: str, activity: Activity) -> Any:
    return np.nanmean(activity.phases()[name])

"""Settings under which a replay has the log's times, and how far each may be off.

One replay is too noisy for a slope. So each round replays a cloud of settings, each with draws of
its own, lays a plane through their errors, and moves the cloud to where that plane is nearest to
zero. A figure counts by how little it scatters. The search is on logarithms.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sdd_gym.policies.agent import Agent
from sdd_gym.studies.calibrating.evidence import Evidence
from sdd_gym.studies.calibrating.replays import AIM, Settings
from sdd_gym.support.arrays import Floats


class Range(NamedTuple):
    least: float
    most: float
    offset: float  # added before the logarithm, so that the search can reach 0
    doubt: float  # the standard deviation of that logarithm, before the log is looked at
    digits: int | None


RANGES = {
    "speed": Range(3, 90, 0, 0.4, 1),
    "traffic": Range(0.3, 6, 0, 0.4, 2),  # in its place, on roads or a table
    "preparation_time": Range(0, 90, 8, 0.5, 1),
    "preparation_spread": Range(0, 1.2, 0.6, 0.2, 2),
    "loading_time": Range(0, 45, 6, 0.45, 1),
    "service_time": Range(0, 30, 3, 0.3, 1),
    "travel_spread": Range(0, 0.8, 0.5, 0.25, 2),
    "service_spread": Range(0, 1.5, 0.8, 0.25, 2),
    AIM: Range(0.05, 1.5, 0, 0.35, 2),
    "vehicles": Range(1, 2000, 0, 0.6, None),
}
CLOUD = 40  # replays in a round
LEAST_ROUGHNESS = 0.01  # the error that any model leaves in a figure of weight 1
LEAST_CLOUD = 0.05  # of a logarithm
FAR = 2.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Fit:
    fixed: Settings
    free: tuple[str, ...]
    guess: Floats
    centre: Floats
    covariance: Floats  # of the centre
    cloud: Floats  # the covariance of the next round
    points: Floats  # of the last round,
    errors: Floats  # and theirs
    rounds: int = 0

    @classmethod
    def first(cls, fixed: Settings, guess: Settings) -> "Fit":
        centre = np.log([max(value, 0.0) + RANGES[key].offset for key, value in guess.items()])
        doubt, none = np.diag([RANGES[key].doubt ** 2 for key in guess]), np.zeros(0)
        return cls(fixed, tuple(guess), centre, centre, doubt, doubt / 2, none, none)

    @property
    def _ranges(self) -> Floats:
        return np.array([RANGES[key][:4] for key in self.free], float).reshape(-1, 4).T

    @property
    def _bounds(self) -> tuple[Floats, Floats]:
        least, most, offsets, _ = self._ranges
        return np.log(least + offsets), np.log(most + offsets)

    def settings_at(self, point: Floats) -> Settings:
        values = np.exp(np.clip(point, *self._bounds)) - self._ranges[2]
        pairs = zip(self.free, np.maximum(values, 0).tolist(), strict=True)
        return {key: round(value, RANGES[key].digits) for key, value in pairs} | self.fixed

    @property
    def best(self) -> Settings:
        return self.settings_at(self.centre)

    def holding(self, settings: Settings) -> "Fit":
        """A new search from the best settings on, in which these keys keep these values."""
        rest = {key: self.best[key] for key in self.free if key not in settings}
        axes = [self.free.index(key) for key in rest]
        fit = Fit.first(self.fixed | settings, rest)
        return replace(fit, guess=self.guess[axes], cloud=fit.cloud / (2 if self.rounds else 1))

    def _point_of(self, settings: Settings) -> Floats:
        return np.asarray(np.log([settings[key] for key in self.free] + self._ranges[2]))

    def improved(self, evidence: Evidence, agent: Agent) -> "Fit":
        """The fit after one more round."""
        from scipy.optimize import lsq_linear

        rng = np.random.default_rng(self.rounds)
        spread = (
            rng.standard_normal((CLOUD // 2, len(self.free))) @ np.linalg.cholesky(self.cloud).T
        )
        tried = [self.settings_at(self.centre + step) for step in np.vstack([spread, -spread])]
        streams = range(self.rounds * CLOUD, (self.rounds + 1) * CLOUD)
        replays = (evidence.replayed(agent, *pair) for pair in zip(tried, streams, strict=True))
        points, errors = (
            np.array([*map(self._point_of, tried)]),
            np.array([*map(evidence.errors, replays)]),
        )
        after = replace(self, points=points, errors=errors, rounds=self.rounds + 1)
        if self.rounds > 2:  # from here on the cloud moves little, so the last one still counts
            points, errors = np.vstack([self.points, points]), np.vstack([self.errors, errors])

        design = np.column_stack([np.ones(len(points)), points - self.centre])
        plane = np.linalg.lstsq(design, errors, rcond=1e-6)[0]
        scatter = np.cov((errors - design @ plane).T, ddof=design.shape[1])
        noise = 0.6 * scatter + 0.4 * np.diag(scatter.diagonal())  # from few replays, so shrunk
        doubts, step = self._ranges[3], np.zeros(len(self.free))
        for _ in range(3):  # what no step can mend is the model's roughness, and counts as noise
            rough = _roughness(plane[0] + step @ plane[1:], noise, evidence.time_figures)
            whiten = np.linalg.inv(np.linalg.cholesky(noise + np.diag(rough)))
            matrix = np.vstack([whiten @ plane[1:].T, np.diag(1 / doubts)])
            wanted = np.append(-whiten @ plane[0], (self.guess - self.centre) / doubts)
            reach = 2.5 * np.sqrt(self.cloud.diagonal())  # the plane holds only near the cloud
            low, high = (np.clip(end - self.centre, -reach, reach) for end in self._bounds)
            step = lsq_linear(matrix, wanted, (low, high)).x
        covariance = np.linalg.inv(matrix.T @ matrix)
        cloud = 0.3 * self.cloud + covariance + 0.3 * np.outer(step, step)
        cloud += 0.7 * LEAST_CLOUD**2 * np.eye(len(step))
        return replace(after, centre=self.centre + step, covariance=covariance, cloud=cloud)

    def tells(self, key: str) -> bool:
        """Whether the log has left little doubt about this key, or moved it far from the guess."""
        axis = self.free.index(key)
        left, moved = np.sqrt(self.covariance[axis, axis]), abs(self.centre - self.guess)[axis]
        return bool(left < RANGES[key].doubt / 2 or moved > FAR * left)

    def held_at(self, settings: Settings) -> Settings:
        """The best settings, if these keys have these values."""
        axes = [self.free.index(key) for key in settings]
        change = (self._point_of(self.best | settings) - self.centre)[axes]
        along = np.linalg.solve(self.covariance[np.ix_(axes, axes)], change)
        return self.settings_at(self.centre + self.covariance[:, axes] @ along) | settings

    def extremes(self) -> Iterator[Settings]:
        """Each key as low and as high as the log allows, with the others following."""
        for axis, row in enumerate(self.covariance):
            step = FAR * row / np.sqrt(row[axis])
            yield from (self.settings_at(self.centre + sign * step) for sign in (-1, 1))


def _roughness(errors: Floats, noise: Floats, time_figures: int) -> Floats:
    """The variance beyond the noise, alike for the figures on times, and for those on pairs."""
    beyond = np.split(errors**2 - noise.diagonal(), [time_figures])
    times, pairs = (max(part.mean(), LEAST_ROUGHNESS**2) for part in beyond)
    # Where real loads are unlike the model's, its pairs must not pull the times away.
    return np.repeat([times, 4 * pairs], [len(part) for part in beyond])


def fitted(evidence: Evidence, agent: Agent, fit: Fit, rounds: int) -> Fit:
    if not fit.free:
        return fit
    for _ in range(rounds):
        fit = fit.improved(evidence, agent)
    return fit


def misfit(evidence: Evidence, agent: Agent, settings: Settings, replays: int) -> float:
    """The root mean square of the relative errors, in which those on pairs count little."""
    streams = range(10**6, 10**6 + replays)
    errors = np.mean(
        [evidence.errors(evidence.replayed(agent, settings, n)) for n in streams], axis=0
    )
    times, pairs = np.split(errors, [evidence.time_figures])
    return float(np.sqrt(np.mean(times**2) + 0.01 * np.mean(pairs**2)))


def first_guess(evidence: Evidence, free: Collection[str]) -> Settings:
    to_door, instance = evidence.real.to_door, evidence.instance
    fixed = max(float(np.percentile(to_door, 10) - 4 * np.percentile(evidence.orders.km, 10)), 2.0)
    peak = instance.demand.rates(np.linspace(0, instance.scenario.horizon, 25), 60).max()
    guess = {"speed": 21.0, "traffic": 1.2, "vehicles": max(peak * to_door.mean() / 2.5, 1)}
    guess |= {"preparation_time": 0.7 * fixed, "preparation_spread": 0.35, "travel_spread": 0.15}
    guess |= {"loading_time": 0.35 * fixed, "service_time": 2.0, "service_spread": 0.0}
    guess[AIM] = float(
        np.clip(np.percentile(to_door / evidence.orders.allowed.clip(1), 85), 0.1, 1)
    )
    return {key: min(guess[key], RANGES[key].most) for key in free}

"""An order log as a model of demand."""

import datetime
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sdd_gym.files.order_log import OrderLog
from sdd_gym.scenario.keys import Scenario
from sdd_gym.support.arrays import Floats, Integers

FEW = 0.02  # the share of orders, at either end of the day, that may be strays


@dataclass(frozen=True, eq=False)
class Pattern:
    """The times at which a log's orders came, and how long they could take."""

    minutes: Floats
    allowed: Floats
    volumes: Integers  # orders by day
    opening: datetime.time | None
    sizes: Floats | None  # sorted; None if the log gives none
    preparations: Floats | None  # likewise

    @classmethod
    def of(cls, log: OrderLog) -> "Pattern":
        sizes = None if np.isnan(log.sizes).all() else np.sort(np.nan_to_num(log.sizes, nan=1.0))
        known = np.sort(log.preparations[~np.isnan(log.preparations)])
        volumes = np.bincount(log.day, minlength=1)
        return cls(
            log.minutes, log.allowed, volumes, log.opening, sizes, known if len(known) else None
        )

    @property
    def has_deadlines(self) -> bool:
        return bool(np.isfinite(self.allowed).any())

    @property
    def days(self) -> int:
        return len(self.volumes)

    @property
    def swings_widely(self) -> bool:
        """Whether the days differ much more than Poisson days do, and not by chance."""
        from scipy.special import chdtrc

        if self.days < 2:
            return False
        dispersion = self.volumes.var(ddof=1) / self.volumes.mean()
        return bool(dispersion > 2 and chdtrc(self.days - 1, dispersion * (self.days - 1)) < 0.001)

    @cached_property
    def busy_hours(self) -> tuple[float, float]:
        """The minutes at which the full hours begin and end that hold all orders but a few."""
        if len(self.minutes) < 10:
            return 0.0, np.inf
        few = max(int(FEW * len(self.minutes)), 1)
        first, last = np.sort(self.minutes)[[few, -1 - few]].tolist()
        return 60.0 * math.floor(first / 60), 60.0 * max(math.ceil(last / 60), 1)

    def fit(self, given: Scenario) -> dict[str, Any]:
        """The log's hours, daily volume, hourly profile and deadlines, where no key sets them."""
        horizon = given.horizon
        if "horizon" not in given.model_fields_set:
            last_hour = 60.0 * max(math.ceil(self.minutes.max(initial=0) / 60), 1)
            horizon = last_hour if self.opening else max(last_hour, horizon)
        # Orders after a horizon that the user set count towards its last hour.
        capped = np.minimum(self.minutes, horizon)
        hours = np.histogram(capped, math.ceil(horizon / 60), (0, horizon))[0]
        fitted: dict[str, Any] = {
            "horizon": horizon,
            "expected_orders": len(self.minutes) / self.days,
            "demand_profile": hours / self.days,
            "opening_time": self.opening,
        }
        if self.has_deadlines and "deadline" not in given.model_fields_set:
            allowed = np.where(np.isnan(self.allowed), given.deadline, self.allowed.round())
            minutes, counts = np.unique(allowed, return_counts=True)
            fitted["deadline_mix"] = np.column_stack([minutes, counts / counts.sum()])
        return {key: value for key, value in fitted.items() if key not in given.model_fields_set}

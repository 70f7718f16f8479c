"""The orders of some days of a log, with all that a calibration knows about each."""

from collections.abc import Sequence

import numpy as np

from sdd_gym.demand.replay import LoggedDays
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.calibrating.activity import Activity
from sdd_gym.support.arrays import ALLOWED, PREPARATION, STORE, Flags, X, Y, widened

MOSTLY = 0.8  # of the orders must name their courier, or the hours would be too few


def known_by_day(logged: LoggedDays, with_courier: bool) -> list[Flags]:
    """Which orders have a time of delivery, and a courier too if that is asked for."""
    assert logged.delivered is not None
    if with_courier and logged.couriers:
        return [~np.isnan(a + b) for a, b in zip(logged.delivered, logged.couriers, strict=True)]
    return [~np.isnan(day) for day in logged.delivered]


def has_logged_hours(instance: Instance) -> bool:
    """Whether a replay takes its fleet from the log. A fleet that the user has set comes first."""
    logged = instance.logged
    assert logged is not None
    if logged.couriers is None or instance.choices.sets("vehicles") or instance.groups is not None:
        return False
    named, known = (np.hstack(known_by_day(logged, asked)).sum() for asked in (True, False))
    return bool(named >= MOSTLY * known)


class LoggedOrders:
    """A row for each order that has a time of delivery. `known` marks those among all orders."""

    def __init__(self, instance: Instance, days: Sequence[int]) -> None:
        from scipy.spatial import KDTree

        logged, stock = instance.logged, instance.scenario.stock
        assert logged is not None
        self.days, self.all = days, Activity.of_log(logged, days)
        self.has_hours = has_logged_hours(instance)
        known = known_by_day(logged, self.has_hours)
        self.known = np.hstack([known[day] for day in days])
        self.real = self.all.only(self.known)
        rows = np.vstack([widened(logged.days[day], PREPARATION + 1) for day in days])[self.known]
        self.places, self.ready = rows[:, X : Y + 1], rows[:, PREPARATION]
        self.allowed = np.nan_to_num(rows[:, ALLOWED], nan=instance.scenario.deadline)

        # Where the log names no store, the nearest depot stands for it.
        nearest = KDTree(instance.depots).query(self.places)[1]
        is_named = (rows[:, STORE] >= 0) & (stock == "logged")
        self.stores = np.where(is_named, rows[:, STORE], nearest).astype(np.int64)
        self.knows_stores = stock in ("logged", "nearest") or len(instance.depots) == 1
        self.km = np.linalg.norm(self.places - instance.depots[self.stores], axis=1)

"""A user's own `demand(rng)`: reading the days that it returns, and what agents expect of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.demand.cities import PointCity, pick
from sdd_gym.demand.days import Demand, labelled, own_columns_of
from sdd_gym.demand.locations import depot_numbers
from sdd_gym.demand.replay import LoggedDays, logged_days
from sdd_gym.errors import InputError, during
from sdd_gym.files.order_log import OrderLog, read_order_log
from sdd_gym.files.own_columns import Columns, columns_of
from sdd_gym.scenario.hooks import Hook, HookError
from sdd_gym.scenario.keys import Scenario
from sdd_gym.seeds import SELECTION_SEED
from sdd_gym.simulation.settings.fleet import SizeLimit
from sdd_gym.simulation.settings.inputs import Inputs
from sdd_gym.support.arrays import ALLOWED, MINUTE, PREPARATION, SIZE, STORE, Floats, X, Y, widened

# Forecasts are estimated from days with so many orders in all, but from no fewer or more days.
SAMPLE_ORDERS, LEAST_DAYS, MOST_DAYS = 20_000, 5, 200
PROFILE_MINUTES = 30
DEADLINE_CLASSES = 24
LATE_SHARE = 0.01  # of the orders after the horizon, from which on that gets a note
IDLE_IN_OWN_DEMAND = ("expected_orders", "demand_profile", "volumes")
# A view of a day has columns of its own by these names.
RESERVED = {"number", "placed", "x", "y", "due", "size", "ready", "depot"}
RESERVED |= {"vehicle", "loaded", "arrival"}
_BARE_COLUMNS = {"time": MINUTE, "x": X, "y": Y, "deadline": ALLOWED, "due": ALLOWED, "size": SIZE}


def unused_columns(source: Any, log: OrderLog) -> Columns:
    """The columns without a role, if the source is a table in code with a row for each order."""
    used = {use["column"] for use in log.places.account.columns.values()}
    columns = columns_of(source) or {}
    return {
        name: values
        for name, values in columns.items()
        if name not in used and len(values) == len(log.minutes)
    }


def with_own_columns(days: LoggedDays, columns: Columns) -> LoggedDays:
    """The days, with each order's values of these columns of their source."""
    if not columns:
        return days
    own = ({name: values[rows] for name, values in columns.items()} for rows in days.rows)
    return replace(days, days=tuple(map(labelled, days.days, own)))


@dataclass(frozen=True, eq=False)
class DayReader:
    """Calls the user's function, and reads its rows as `reset` would."""

    hook: Hook
    scenario: Scenario
    inputs: Inputs
    depots: Floats
    # For each header met so far, its columns by role; None if only the general reader will do.
    _roles: dict[tuple[str, ...], dict[str, str] | None] = field(default_factory=dict)

    def day(self, rng: np.random.Generator) -> LoggedDays:
        try:
            rows = self.hook.function(rng)
        except Exception as error:
            raise HookError(f"{self.hook}: it raised {type(error).__name__}: {error}") from error
        try:
            return self._read(rows)
        except InputError as error:
            raise HookError(f"{self.hook}: {error}") from None

    def _read(self, rows: Any) -> LoggedDays:
        columns = columns_of(rows) or {}
        header = tuple(columns)
        if (roles := self._roles.get(header)) and (bare := _as_bare(columns, roles)) is not None:
            days = self._days_of(self._log_of(bare))
            own = {name: columns[name] for name in header if name not in roles.values()}
            return with_own_columns(days, own)
        log = self._log_of(rows)
        days, own = self._days_of(log), unused_columns(rows, log)
        if len(days.days) > 1:
            raise InputError(f"it must return the orders of one day, but has {len(days.days)} days")
        if taken := own.keys() & (RESERVED | {"store"}):
            raise InputError(
                f"the column {min(taken)!r} would not be used as its name suggests. Rename it; or "
                "return rows of [minute, x, y, minutes allowed, size, depot, preparation]"
            )
        if columns and len(log.minutes) and header not in self._roles:
            self._roles[header] = self._quick_roles(columns, log, days)
        return with_own_columns(days, own)

    def _quick_roles(
        self, columns: Columns, log: OrderLog, days: LoggedDays
    ) -> dict[str, str] | None:
        """The roles, if bare rows made by them give the same day. Those are read far quicker."""
        roles = {role: use["column"] for role, use in log.places.account.columns.items()}
        if (bare := _as_bare(columns, roles)) is None:
            return None
        try:
            quick = self._days_of(self._log_of(bare)).days[0]
        except InputError:
            return None
        is_same = quick.shape == days.days[0].shape
        return roles if is_same and np.allclose(quick, days.days[0], equal_nan=True) else None

    def _log_of(self, rows: Any) -> OrderLog:
        return read_order_log(rows, self.scenario, self.inputs.area, self.inputs.depot_names)

    def _days_of(self, log: OrderLog) -> LoggedDays:
        stores = depot_numbers(log, self.scenario.stock, self.depots, self.inputs.depot_names)
        return logged_days(log).with_stores(stores)


def _as_bare(columns: Columns, roles: dict[str, str]) -> Floats | None:
    for role, name in roles.items():
        if (
            role not in _BARE_COLUMNS
            or name not in columns
            or columns[name].dtype.kind not in "iuf"
        ):
            return None
    rows = np.full((len(columns[roles["time"]]), SIZE + 1), np.nan)
    for role, name in roles.items():
        rows[:, _BARE_COLUMNS[role]] = columns[name]
    if "due" in roles:
        rows[:, ALLOWED] -= rows[:, MINUTE]
    return rows


class Sample(NamedTuple):
    """Some days of the demand, none of them a test day."""

    orders: Floats  # of them all, with every column up to the preparation
    days: int
    city: PointCity | None  # None if there was no order

    @classmethod
    def of(cls, reader: DayReader) -> "Sample":
        def day(number: int) -> Floats:
            with during("on a day that was drawn to estimate the forecasts"):
                return reader.day(np.random.default_rng([SELECTION_SEED, number, 6])).days[0]

        days, orders = [day(0)], 0
        again = day(0)
        if again.shape != days[0].shape or not np.allclose(again, days[0], equal_nan=True):
            raise HookError(
                f"{reader.hook}: it returned two different days for the same rng, so agents would "
                "not meet the same days. Draw everything from the rng that it is given"
            )
        while len(days) < LEAST_DAYS or (orders < SAMPLE_ORDERS and len(days) < MOST_DAYS):
            days.append(day(len(days)))
            orders += len(days[-1])
        rows = np.vstack([widened(one, PREPARATION + 1) for one in days])
        return cls(rows, len(days), PointCity(rows[:, X : Y + 1].copy()) if len(rows) else None)

    def fitted(self, scenario: Scenario, keeps_deadlines: bool) -> dict[str, Any]:
        """The keys that say what agents expect."""
        horizon, allowed = scenario.horizon, self.orders[:, ALLOWED]
        fitted: dict[str, Any] = {"expected_orders": len(self.orders) / self.days}
        if len(self.orders):
            parts = max(round(horizon / PROFILE_MINUTES), 1)
            minutes = np.minimum(self.orders[:, MINUTE], horizon)
            fitted["demand_profile"] = np.histogram(minutes, parts, (0, horizon))[0] / self.days
        if keeps_deadlines and np.isfinite(allowed).any():
            allowed = np.where(np.isnan(allowed), scenario.deadline, allowed)
            shares = (np.arange(DEADLINE_CLASSES) + 0.5) / DEADLINE_CLASSES
            if len(np.unique(allowed)) > DEADLINE_CLASSES:
                allowed = np.quantile(allowed, shares)
            classes, counts = np.unique(allowed, return_counts=True)
            fitted["deadline_mix"] = np.column_stack([classes, counts / counts.sum()])
        return fitted

    @property
    def preparations(self) -> Floats | None:
        known = self.orders[np.isfinite(self.orders[:, PREPARATION]), PREPARATION]
        return np.sort(known) if len(known) else None


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnDemand(Demand):
    """Draws by the user's function. The fields that it inherits are estimates, for forecasts."""

    reader: DayReader
    sample: Sample
    limit: SizeLimit | None
    keeps_deadlines: bool  # a grid's deadline takes the place of the rows' own
    given_mix: tuple[tuple[float, float], ...] | None  # for the rows without a deadline
    share: float = 1.0  # of the rows, that become orders

    @classmethod
    def of(cls, estimate: Demand, sample: Sample, scenario: Scenario, **parts: Any) -> "OwnDemand":
        sizes, stores = sample.orders[:, SIZE], sample.orders[:, STORE]
        return cls(
            sample.city or estimate.city,
            scenario.expected_orders,
            scenario.horizon,
            scenario.demand_profile,
            scenario.deadline_mix,
            sizes=np.sort(sizes) if (sizes != 1).any() else None,
            stores=stores if len(stores) and (stores >= 0).all() else None,
            sample=sample,
            **parts,
        )

    def thinned(self, share: float) -> "OwnDemand":
        return replace(self, expected_orders=self.expected_orders * share, share=self.share * share)

    def draw(self, rng: np.random.Generator, start: float = 0.0, end: float = np.inf) -> Floats:
        """A new day, or its part after `start`. That part knows nothing of the day so far."""
        days = self.reader.day(rng)
        if self.limit is not None:
            with during(str(self.reader.hook)):
                days.check_sizes(*self.limit)
        orders, own = np.array(days.days[0]), own_columns_of(days.days[0])
        if not self.keeps_deadlines:
            orders[:, ALLOWED] = np.nan
        if self.given_mix:
            minutes, shares = np.transpose(self.given_mix)
            drawn = minutes[pick(np.cumsum(shares), rng.random(len(orders)))]
            orders[:, ALLOWED] = np.where(np.isnan(orders[:, ALLOWED]), drawn, orders[:, ALLOWED])
        kept = ((orders[:, MINUTE] > start) | (start == 0)) & (orders[:, MINUTE] <= end)
        if self.share < 1:
            kept &= rng.random(len(orders)) < self.share
        return labelled(orders[kept], {name: values[kept] for name, values in own.items()})

    def draw_many(
        self, rng: np.random.Generator, count: int, start: float, end: float
    ) -> list[Floats]:
        return [self.draw(rng, start, end) for _ in range(count)]

    def cautions(self, given: Scenario) -> Iterator[str]:
        """What the user set in vain beside this demand."""
        hook, minutes = self.reader.hook, self.sample.orders[:, MINUTE]
        for key in IDLE_IN_OWN_DEMAND:
            if key in given.model_fields_set:
                yield f"{key} does not apply: {hook} draws the days, and forecasts follow those."
        if given.order_log:
            yield f"order_log gives only the city and the hours: {hook} draws the days."
        has_own = self.keeps_deadlines and np.isfinite(self.sample.orders[:, ALLOWED]).any()
        for key in ("deadline", "deadline_mix"):
            if has_own and key in given.model_fields_set:
                yield f"{key} holds only for those orders of {hook} that have no deadline."
        if (minutes > self.horizon).sum() > LATE_SHARE * len(minutes):
            yield (
                f"{(minutes > self.horizon).mean():.0%} of the orders of {hook} come after "
                f"horizon={self.horizon:g}. They count, but agents do not expect them."
            )

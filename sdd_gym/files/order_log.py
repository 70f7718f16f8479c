"""An order log: when and where each order was placed, over one day or many."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.cell_kinds import is_blank
from sdd_gym.files.columns.finding_places import (
    STORE_ROLES,
    assign_coordinates,
    assign_customers,
    assign_stores,
)
from sdd_gym.files.columns.finding_times import assign_times
from sdd_gym.files.columns.roles import ColumnRoles, assign_id_and_size
from sdd_gym.files.formats.opening import Source
from sdd_gym.files.header_words import plain_name
from sdd_gym.files.loading import Wanted, account_of, load_table
from sdd_gym.files.own_columns import near_miss
from sdd_gym.files.places.joining import has_customer_table, joined_places
from sdd_gym.files.places.plausibility import Area
from sdd_gym.files.places.points import Places, locate
from sdd_gym.files.places.stores import Stores, check_store_names, possible_names, read_stores
from sdd_gym.files.questions import Attempt, as_flags, attempt
from sdd_gym.files.suggestions import suggestions_of
from sdd_gym.files.table import Table, counted
from sdd_gym.files.times.dates import Written
from sdd_gym.files.times.order_times import Timing, read_timing
from sdd_gym.files.times.screening import STEPS, note_blanks
from sdd_gym.scenario.clock import minutes_until
from sdd_gym.scenario.keys import MAX_ORDERS, Scenario
from sdd_gym.scenario.reading import Reading
from sdd_gym.support.arrays import Flags, Floats, Integers

_ROLES = (
    "time",
    "date",
    "day",
    "deadline",
    "due",
    "id",
    "size",
    *STEPS,
    "courier",
    "customer",
    *STORE_ROLES,
)
_BARE = ("time", "x", "y", "deadline", "size", "store", "ready")


@dataclass(frozen=True, eq=False)
class OrderLog:
    """Orders in the file's order."""

    places: Places
    minutes: Floats  # after opening
    allowed: Floats  # minutes from order to deadline; NaN where none is given
    sizes: Floats  # NaN where none is given
    preparations: Floats  # minutes from the order until its goods are ready; likewise
    day: Integers  # index into `labels`
    labels: tuple[str, ...]
    opening: datetime.time | None  # None for a log in minutes
    is_typed: bool  # bare rows given in code
    stores: Stores | None = None
    delivered: Floats | None = None  # minutes from order to door; NaN where none is given
    picked_up: Floats | None = None  # likewise, until a vehicle left with it
    at_store: Floats | None = None  # likewise, until that vehicle was at the store
    couriers: Floats | None = None  # a number for whoever delivered it, or NaN

    @property
    def source(self) -> str:
        return self.places.account.source

    @property
    def is_joined(self) -> bool:
        """Whether its places are from the table of `locations`."""
        return "customer" in self.places.account.columns


def read_order_log(
    source: Any, scenario: Scenario, city: Area | None, depot_names: Sequence[str] | None = None
) -> OrderLog:
    """Read a file, or rows given in code. Without a `city`, the log's places make one."""
    return try_order_log(Source(source, "orders"), scenario, city, depot_names).settled()


def try_order_log(
    source: Source, scenario: Scenario, city: Area | None, depot_names: Sequence[str] | None = None
) -> Attempt[OrderLog]:
    def assign(column_roles: ColumnRoles, reading: Reading) -> None:
        in_locations = partial(possible_names, scenario, "locations")
        may_join = has_customer_table(scenario) or "customer" in column_roles.given
        if not (may_join and assign_customers(column_roles, in_locations)):
            assign_coordinates(column_roles, reading.units, customers=True)
        assign_times(column_roles, has_format=reading.format_of("time") is not None)
        assign_id_and_size(column_roles)
        if scenario.stock == "logged" and any(column_roles.sheet.sample):
            assign_stores(column_roles, partial(possible_names, scenario, "depots"))

    def read(answers: Reading) -> OrderLog:
        return _read(
            load_table(source, Wanted(_ROLES, _BARE, 4, assign), answers),
            scenario,
            city,
            depot_names,
        )

    return attempt(read, scenario)


def _read(
    table: Table, scenario: Scenario, city: Area | None, depot_names: Sequence[str] | None
) -> OrderLog:
    if table.from_file and not len(table.rows):
        which = " that keep and drop leave" if table.left_out else ""
        raise InputError(f"{table.source} holds no orders{which}")
    _check_spelling(table)
    places = (
        joined_places(table, scenario, city) if "customer" in table.cells else locate(table, city)
    )
    timing = read_timing(table, scenario.horizon)
    sizes, couriers, stores = _sizes(table), _couriers(table), None
    if table.good.any() and (scenario.stock == "logged" or table.column_roles is None):
        stores = read_stores(table, city or Area(places.frame, places.km[table.good]))
    if stores is not None and stores.names is not None:
        check_store_names(table, stores.names, scenario, depot_names)
    table.settle_bad_rows()
    rows, allowed, sizes, ready = _one_row_per_order(
        table, timing, _with_stores(places.points, stores), sizes
    )

    days, day = np.unique(timing.days[rows], return_inverse=True)
    if len(day) and np.bincount(day).max() > MAX_ORDERS:
        raise InputError(
            f"{table.source} has a day of more than {MAX_ORDERS:,} orders, which is the limit"
        )
    labels = tuple(timing.label(int(number)) for number in days) or ("day 1",)
    places = replace(
        places.only(rows),
        account=replace(account_of(table), suggestions=suggestions_of(table, stores is None)),
    )
    typed = not (table.from_file or table.column_roles)
    columns = (*map(timing.steps.get, ("delivered", "picked_up", "at_store")), couriers)
    real = (None if column is None else column[rows] for column in columns)
    facts = timing.minutes[rows], allowed, sizes, ready, day, labels, timing.opening, typed
    return OrderLog(places, *facts, stores and stores.only(rows), *real)


def _check_spelling(table: Table) -> None:
    """A file has columns of all kinds, so it gets a caution. A table in code is refused."""
    if table.column_roles is None or not (found := near_miss(table.column_roles)):
        return
    column, role = found
    title, answer = table.column_roles.sheet.title(column), table.column_roles.answer
    if not table.from_file:
        question = f"is the column {title!r} meant as {role!r}?"
        raise table.column_roles.ask(question, answer(**{role: column}), answer(**{role: None}))
    flags = as_flags(answer(**{role: column}))
    table.cautions.append(f"{title!r} is not used. If it is the {role}: {flags}")


def _with_stores(points: Floats, stores: Stores | None) -> Floats:
    """Items of one order from two stores stay two orders."""
    if stores is not None and stores.names is not None:
        return np.column_stack([points, Written.of(stores.names).codes])
    return points if stores is None or stores.km is None else np.column_stack([points, stores.km])


def _sizes(table: Table) -> Floats:
    """A column that is merely called `size` never makes a row bad."""
    if "size" not in table.cells:
        return np.full(len(table.rows), np.nan)
    strict = table.column_roles is None or "size" in table.column_roles.given
    judge = table if strict else replace(table, faults=[])
    sizes = judge.numbers("size", blank_allowed=True)
    judge.require(~(sizes < 0), "size", "is negative")
    return np.where(sizes >= 0, sizes, np.nan)


def _couriers(table: Table) -> Floats | None:
    if "courier" not in table.cells:
        return None
    written = Written.of(table.cells["courier"])
    names = [plain_name(text) for text in written.texts]
    blank = np.array([*map(is_blank, written.texts)], bool)[written.codes]
    if table.good.any() and blank[table.good].all():
        raise table.ask(None, f"{table.title('courier')!r} names no courier")
    note_blanks(table, "courier", blank, "courier")
    return np.where(blank, np.nan, Written.of(names).codes[written.codes])


def _one_row_per_order(
    table: Table, timing: Timing, points: Floats, sizes: Floats
) -> tuple[Integers, Floats, Floats, Floats]:
    """Merge rows of one id, time and place: the first deadline, all sizes, the last to be ready."""
    rows = np.flatnonzero(table.good)
    facts = np.column_stack([timing.days, timing.minutes, points])[rows] + 0.0
    twins = _may_have_twins(facts)
    if "id" not in table.cells or not twins.any():
        repeats = twins.sum() - len(np.unique(facts[twins], axis=0))
        if table.column_roles and repeats > len(rows) / 50:
            table.notes.append(
                f"{counted(repeats, 'row')} repeat another's time and place, and count as orders. "
                "If they are items of one order, name its number's column as `columns.id`."
            )
        return rows, timing.allowed[rows], sizes[rows], timing.preparations[rows]

    ids = [table.cells["id"][row] for row in rows[twins].tolist()]
    codes = np.where(list(map(is_blank, ids)), -1 - np.arange(len(ids)), Written.of(ids).codes)
    keys = np.column_stack([codes, facts[twins]])
    _, firsts, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    leaders = np.arange(len(rows))
    leaders[twins] = leaders[twins][firsts[groups.ravel()]]
    (allowed, ready), total = np.full((2, len(rows)), np.nan), np.zeros(len(rows))
    np.fmax.at(ready, leaders, timing.preparations[rows])
    np.fmin.at(allowed, leaders, timing.allowed[rows])
    np.add.at(total, leaders, sizes[rows])
    kept = leaders == np.arange(len(rows))
    if merged := int((~kept).sum()):
        table.left_out["merged into an order of the same id, time and place"] = merged
        table.notes.append(
            f"Merged {counted(merged, 'row')} into orders of the same "
            f"{table.title('id')!r}, time and place."
        )
    return rows[kept], allowed[kept], total[kept], ready[kept]


def _may_have_twins(facts: Floats) -> Flags:
    """Which rows share their hash with another. Hashes are much quicker to sort than rows."""
    mixed = np.zeros(len(facts), np.uint64)
    for column in facts.T:
        bits = np.ascontiguousarray(column).view(np.uint64)
        mixed = (mixed ^ bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    ordered = np.sort(mixed)
    return np.isin(mixed, ordered[1:][ordered[1:] == ordered[:-1]])


def on_one_clock(logs: list[OrderLog]) -> list[OrderLog]:
    """The logs with the earliest of their openings as minute 0 of them all."""
    openings = [log.opening for log in logs if log.opening]
    if len(set(openings)) < 2:
        return logs
    first = min(openings, key=lambda one: max(minutes_until(other, one) for other in openings))
    return [
        replace(log, minutes=log.minutes + minutes_until(log.opening, first), opening=first)
        if log.opening
        else log
        for log in logs
    ]

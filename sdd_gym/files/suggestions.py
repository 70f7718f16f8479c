"""Columns of a log that are too doubtful to use unasked, and too important to pass over."""

from collections.abc import Iterator

from sdd_gym.files.columns.finding_places import possible_stores
from sdd_gym.files.columns.finding_times import (
    possible_deliveries,
    possible_promises,
    possible_steps,
)
from sdd_gym.files.columns.roles import ColumnRoles
from sdd_gym.files.header_words import (
    ARRIVED,
    DELIVERER,
    DUE,
    EXPECTED,
    NAMING,
    PICKED_UP,
    READY,
    SLOT,
    STORE,
)
from sdd_gym.files.loading import Suggestion
from sdd_gym.files.table import Table


def suggestions_of(table: Table, without_stores: bool) -> tuple[Suggestion, ...]:
    if (column_roles := table.column_roles) is None:
        return ()
    stores = _stores(column_roles) if without_stores else ()
    return (
        *_promises(column_roles),
        *stores,
        *_ready_times(column_roles),
        *_deliveries(column_roles),
        *_couriers(column_roles),
    )


def _promises(column_roles: ColumnRoles) -> Iterator[Suggestion]:
    for role, column, minutes in possible_promises(column_roles):
        usual = "" if minutes is None else f" (typically {minutes:.0f} minutes after the order)"
        text = f"If {column_roles.sheet.title(column)!r} is the promised time{usual}"
        yield Suggestion("deadline", text, column_roles.answer(**{role: column}))


def _stores(column_roles: ColumnRoles) -> Iterator[Suggestion]:
    ways = possible_stores(column_roles)
    if ways:
        way = ways[0]
        settings = {"stock": "logged"} | (column_roles.answer(**way) if ways[1:] else {})
        titles, where = column_roles.titles(dict.fromkeys(way.values())), ""
        if "store" in way:
            if len(set(column_roles.sheet.sample[way["store"]])) < 2:
                return
            where = ", given their places and names as depots"
        text = (
            f"The orders' own stores ({titles}) are ignored, so any depot loads any order, and the "
            f"fleet may be far too small. To tie each order to its store{where}"
        )
        yield Suggestion("stock", text, settings)


def _ready_times(column_roles: ColumnRoles) -> Iterator[Suggestion]:
    for column in possible_steps(column_roles, "ready", READY)[:2]:
        text = (
            f"If {column_roles.sheet.title(column)!r} is when an order's goods were ready, or how "
            "long that took"
        )
        yield Suggestion("ready", text, column_roles.answer(ready=column))
    slots = possible_steps(column_roles, "ready", SLOT) if "due" in column_roles.columns else []
    for column in slots:
        if column_roles.words(column) & {"start", "from", "begin", "open", "earliest"}:
            text = (
                "Early delivery is allowed, so an order that arrives before its slot counts as on "
                f"time. To hold its goods back until {column_roles.sheet.title(column)!r}"
            )
            yield Suggestion("slot", text, column_roles.answer(ready=column))
    for column in possible_steps(column_roles, "picked_up", PICKED_UP):
        if not column_roles.words(column) & (EXPECTED | DUE | ARRIVED):
            title = column_roles.sheet.title(column)
            text = f"If {title!r} is when a vehicle left with an order, calibrate can use it"
            yield Suggestion("picked_up", text, column_roles.answer(picked_up=column))


def _deliveries(column_roles: ColumnRoles) -> Iterator[Suggestion]:
    for column in possible_deliveries(column_roles)[:2]:
        text = (
            f"If {column_roles.sheet.title(column)!r} is when orders were really delivered, a "
            "benchmark of the replayed log can show that beside the agents"
        )
        yield Suggestion("delivered", text, column_roles.answer(delivered=column))


def _couriers(column_roles: ColumnRoles) -> Iterator[Suggestion]:
    for column in possible_steps(column_roles, "at_store", STORE):
        words = column_roles.words(column)
        is_arrival = words & ARRIVED or words <= {"at", "time"} | STORE - PICKED_UP
        if is_arrival and not words & (EXPECTED | DUE):
            title = column_roles.sheet.title(column)
            text = f"If {title!r} is when the courier reached the store, calibrate can use it"
            yield Suggestion("at_store", text, column_roles.answer(at_store=column))
    if "courier" in column_roles.given:
        return
    for column in column_roles.free("number", "text"):
        words = column_roles.words(column)
        is_named = words & DELIVERER or words == {"delivered", "by"}
        if is_named and words <= DELIVERER | NAMING:
            title = column_roles.sheet.title(column)
            text = f"If {title!r} says who delivered an order, calibrate can measure their work"
            yield Suggestion("courier", text, column_roles.answer(courier=column))

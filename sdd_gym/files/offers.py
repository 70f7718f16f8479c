"""Columns of a log that are too doubtful to use unasked, and too important to pass over."""

from collections.abc import Iterator

from sdd_gym.files.columns.finding_stores import possible_stores
from sdd_gym.files.columns.finding_times import (
    possible_deliveries,
    possible_promises,
    possible_steps,
)
from sdd_gym.files.columns.roles import Casting
from sdd_gym.files.header_words import DUE, EXPECTED, PICKED_UP, READY, SLOT
from sdd_gym.files.loading import Offer
from sdd_gym.files.table import Table


def offers_of(table: Table, without_stores: bool) -> tuple[Offer, ...]:
    if (casting := table.casting) is None:
        return ()
    stores = _stores(casting) if without_stores else ()
    return *_promises(casting), *stores, *_ready_times(casting), *_deliveries(casting)


def _promises(casting: Casting) -> Iterator[Offer]:
    for role, column, minutes in possible_promises(casting):
        usual = "" if minutes is None else f" (typically {minutes:.0f} minutes after the order)"
        text = f"If {casting.sheet.title(column)!r} is the promised time{usual}"
        yield Offer("deadline", text, casting.answer(**{role: column}))


def _stores(casting: Casting) -> Iterator[Offer]:
    ways = possible_stores(casting)
    for way in ways[:1]:
        settings = {"stock": "logged"} | (casting.answer(**way) if ways[1:] else {})
        titles, where = casting.titles(dict.fromkeys(way.values())), ""
        if "store" in way:
            if len(set(casting.sheet.sample[way["store"]])) < 2:
                return
            where = ", given their places and names as depots"
        text = (
            f"The orders' own stores ({titles}) are ignored, so any depot loads any order, and the "
            f"fleet may be far too small. To tie each order to its store{where}"
        )
        yield Offer("stock", text, settings)


def _ready_times(casting: Casting) -> Iterator[Offer]:
    for column in possible_steps(casting, "ready", READY)[:2]:
        text = (
            f"If {casting.sheet.title(column)!r} is when an order's goods were ready, or how long "
            "that took"
        )
        yield Offer("ready", text, casting.answer(ready=column))
    for column in possible_steps(casting, "ready", SLOT) if "due" in casting.columns else ():
        if casting.words(column) & {"start", "from", "begin", "open", "earliest"}:
            text = (
                "Early delivery is allowed, so an order that arrives before its slot counts as on "
                f"time. To hold its goods back until {casting.sheet.title(column)!r}"
            )
            yield Offer("slot", text, casting.answer(ready=column))
    for column in possible_steps(casting, "picked_up", PICKED_UP):
        if not casting.words(column) & (EXPECTED | DUE | {"arrived", "arrival", "arrive"}):
            title = casting.sheet.title(column)
            text = f"If {title!r} is when a vehicle left with an order, calibrate can use it"
            yield Offer("picked_up", text, casting.answer(picked_up=column))


def _deliveries(casting: Casting) -> Iterator[Offer]:
    for column in possible_deliveries(casting)[:2]:
        text = (
            f"If {casting.sheet.title(column)!r} is when orders were really delivered, a benchmark "
            "of the replayed log can show that beside the agents"
        )
        yield Offer("delivered", text, casting.answer(delivered=column))

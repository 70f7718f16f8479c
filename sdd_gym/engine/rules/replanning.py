"""Replanning: what the paper's section 3.2 asks of a route that comes from outside the engine.

The engine's own searches keep these rules by the way they edit a route.
"""

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.dynamics.edits import nearest_depot, stops_of, to_nearest
from sdd_gym.engine.dynamics.records import (
    NONE,
    TOLERANCE,
    Day,
    Record,
    Records,
    is_over,
    new_order_place,
    record,
)
from sdd_gym.engine.dynamics.travel import travel
from sdd_gym.engine.rules.judge import Rule
from sdd_gym.support.arrays import Integers

CLOSED = -2  # in place of an order's carrier, which is NONE while it is not loaded

# The first rule that a route breaks, and the place that it is about.
VERDICT = record(("delay", "f8"), ("rule", "i8"), ("place", "i8"))
# Scratch space for each place: who loaded its order and when, and the last route that called there.
NOTE = record(("carrier", "i8"), ("loaded_at", "f8"), ("route", "i8"))


@inlined
def note_open_orders(day: Day, notes: Records) -> None:
    for place in range(len(notes)):
        is_new = place == new_order_place(day) and not is_over(day)
        notes[place].carrier = NONE if place < day.rules[0].depots or is_new else CLOSED
        notes[place].route, notes[place].loaded_at = NONE, 0.0
    for number in range(day.rules[0].vehicles):
        for stop in stops_of(day, number):
            notes[stop.place].carrier = number if stop.loaded else NONE
            notes[stop.place].loaded_at = stop.ready if stop.loaded else 0.0


@inlined
def note_breach(verdict: Record, rule: int, place: int) -> None:
    if rule < verdict.rule:
        verdict.rule, verdict.place = rule, place


@inlined
def check_calls(
    day: Day, number: int, places: Integers, notes: Records, route: int, verdict: Record
) -> None:
    """The route keeps its first stop and its load, and calls once at open orders only."""
    driven = stops_of(day, number)
    if not len(places) or places[0] != driven[0].place:
        note_breach(verdict, Rule.FIRST_STOP.value, driven[0].place)
    for place in places:
        if not 0 <= place < len(notes) or notes[place].carrier == CLOSED:
            note_breach(verdict, Rule.OPEN_ORDERS.value, place)
        elif place >= day.rules[0].depots:
            if notes[place].route == route:
                note_breach(verdict, Rule.ONCE.value, place)
            if notes[place].carrier != NONE and notes[place].carrier != number:
                note_breach(verdict, Rule.OWN_LOAD.value, place)
            notes[place].route = route
    for stop in driven:
        if stop.loaded and notes[stop.place].route != route:
            note_breach(verdict, Rule.WHOLE_LOAD.value, stop.place)


@inlined
def check_home(day: Day, number: int, stops: Records, verdict: Record) -> None:
    vehicle, end = day.vehicles[number], stops[-1]
    if vehicle.home == NONE:
        last = stops[max(len(stops) - 2, 0)]
        if not end.at_depot or travel(day, last, end) > to_nearest(day, last.place) + TOLERANCE:
            note_breach(verdict, Rule.HOME.value, nearest_depot(day, last.place))
    else:
        rests = len(stops) == len(stops_of(day, number)) == 1  # at home, or still at its origin
        if end.place != vehicle.home and not rests:
            note_breach(verdict, Rule.HOME.value, vehicle.home)

"""From the day's routes to the planner's copy, and back."""

from sdd_gym.engine.compiling import inlined, routine
from sdd_gym.engine.layout import NONE, Day, at, has_capacity
from sdd_gym.engine.planning.editing import backup, draft, settle
from sdd_gym.engine.planning.plan import DRAFTS, GROWTH, Plan, stops_of
from sdd_gym.engine.pool import route_of
from sdd_gym.engine.routes import link, set_route, set_stop


@routine
def read_routes(day: Day, plan: Plan) -> None:
    """Copy the day's routes. Of several returns to load the first is kept; `settle` adds others."""
    top = longest = 0
    for vehicle in range(day.rules[0].vehicles):
        room = _room(day, day.routes[vehicle].stops)
        top, longest = top + room, max(longest, room)
    for number in range(DRAFTS):
        plan.routes[draft(day, number)].start = top + number * 2 * longest
    top, backups = 0, top + DRAFTS * 2 * longest
    for vehicle in range(day.rules[0].vehicles):
        route, stops = plan.routes[vehicle], route_of(day, vehicle)
        route.start, route.room, route.stops = top, _room(day, len(stops)), len(stops) + 1
        plan.routes[backup(day, vehicle)].start = backups + top
        route.load_at, route.unloaded, route.changed, route.pending = NONE, 0, False, False
        copy, kept = stops_of(plan, vehicle), 0
        for position in range(max(len(stops) - 1, 1)):
            stop = at(stops, position)
            if stop.at_depot and route.load_at != NONE:
                route.changed = True
                continue
            set_stop(day, at(copy, kept), stop.place)
            at(copy, kept).loaded, at(copy, kept).leg = stop.loaded, stop.leg
            route.load_at = kept if stop.at_depot else route.load_at
            route.unloaded += not (stop.loaded or stop.at_depot)
            kept += 1
        set_stop(day, at(copy, kept), stops[-1].place)
        copy[0].arrival, route.stops = stops[0].arrival, kept + 1
        if route.changed:
            for position in range(kept - 1):
                link(day, copy, position)
        settle(day, plan, vehicle)
        top += route.room


@inlined
def _room(day: Day, stops: int) -> int:
    return (stops + GROWTH) * (2 if has_capacity(day) else 1)


@routine
def write_route(day: Day, plan: Plan, vehicle: int) -> None:
    """Make the planned route the vehicle's, with home in place of its last depot."""
    planned = stops_of(plan, vehicle)
    home = planned[-1].place = at(day.places, planned[-2].place).home
    # With nothing to do, it stays at its first stop only if that was its home already.
    was_home = day.routes[vehicle].stops == 1 or not day.rules[0].idle_at_nearest
    stays = len(planned) == 2 and planned[0].place == home and was_home
    calls = planned[: 1 if stays else len(planned)]
    set_route(day, vehicle, calls["place"], calls["loaded"], calls[0].arrival)

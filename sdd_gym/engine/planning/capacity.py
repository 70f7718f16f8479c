"""The planner under capacity. It chooses a route's first load, and the rest follow from that."""

from sdd_gym.engine.compiling import inlined, routine
from sdd_gym.engine.layout import NONE, TOLERANCE, Day, Record, at
from sdd_gym.engine.loads import first_unloaded, on_board, size_of
from sdd_gym.engine.planning.plan import Plan, spend, stops_of
from sdd_gym.engine.returns import add_returns
from sdd_gym.engine.routes import link


@routine
def repair_loads(day: Day, plan: Plan, index: int, spare: int) -> bool:
    """Put the later depot visits where Algorithm 1 would. False if that cannot be done."""
    route, stops = plan.routes[index], stops_of(plan, index)
    free = day.rules[0].capacity - on_board(day, stops, max(route.load_at, 0))
    is_of_use = size_of(day, at(stops, first_unloaded(stops))) <= free + TOLERANCE
    plan.routes[spare].stops = len(stops)
    source, kept, load_at = stops_of(plan, spare), 0, NONE
    for position in range(len(stops)):
        is_load = position == route.load_at and (is_of_use or position == 0)
        if is_load or not at(stops, position).at_depot or position == len(stops) - 1:
            source[kept] = at(stops, position)
            load_at = kept if is_load else load_at
            if kept > 0 and (at(stops, position - 1).at_depot or position == len(stops) - 1):
                link(day, source, kept - 1)
            kept += 1
    count = add_returns(day, source[:kept], load_at, plan.stops[route.start :])
    spend(plan, len(stops))
    if count == NONE:
        return False
    route.stops, route.load_at = count, NONE
    _note_room(day, plan, index)
    return True


@inlined
def _note_room(day: Day, plan: Plan, index: int) -> None:
    """Find the first load, and note at each stop what would fit just before it."""
    stops, capacity = stops_of(plan, index), day.rules[0].capacity
    loaded, delivered, trip_end = 0.0, 0.0, len(stops) - 1
    stops[-1].free = stops[-1].beside_loaded = capacity
    for position in range(len(stops) - 2, -1, -1):
        stop = at(stops, position)
        loaded += stop.loaded * size_of(day, stop)
        stop.beside_loaded, delivered = capacity - loaded, delivered + size_of(day, stop)
        if stop.at_depot:
            plan.routes[index].load_at = position
            free = at(stops, trip_end).beside_loaded - delivered
            for later in range(position + 1, trip_end + 1):
                at(stops, later).free = free
            delivered, trip_end = 0.0, position


@inlined
def has_room_before(stop: Record, order: Record) -> bool:
    """For an unloaded order, beside the loaded ones from this stop on."""
    return bool(order.size <= stop.beside_loaded + TOLERANCE)


@inlined
def overflow_minutes(day: Day, stop: Record, order: Record) -> float:
    """About what one more load would take, if the order does not fit into this stop's trip."""
    minutes: float = day.rules[0].loading_time + order.to_nearest
    return minutes if order.size > stop.free + TOLERANCE else 0.0

"""Step 3 of Algorithm 1 in general: as many returns to load as a route needs."""

from sdd_gym.engine.compiling import routine
from sdd_gym.engine.layout import NONE, Day, Records, at
from sdd_gym.engine.loads import first_unloaded, load_from, next_return, on_board
from sdd_gym.engine.routes import link_both_sides, set_stop


@routine
def add_returns(day: Day, source: Records, load_at: int, target: Records) -> int:
    """Copy linked stops to `target`, with a depot visit wherever an order would be unloaded.

    `load_at` is a visit that they have already, before any unloaded order, or NONE. Returns the
    number of stops, or NONE if some order does not fit beside the loaded ones after it.
    """
    capacity, pending = day.rules[0].capacity, first_unloaded(source)
    if load_at != NONE:
        pending = load_from(day, source, pending, capacity - on_board(day, source, load_at))[0]
    carried, earliest = on_board(day, source, pending), max(load_at, 0) + 1
    copied = written = 0
    while True:
        position, depot = len(source), NONE
        if pending < len(source) - 1:
            following, free, passed = load_from(day, source, pending, capacity - carried)
            if following == pending:
                return NONE
            position, depot = next_return(day, source, earliest, pending, free)
            pending, earliest, carried = following, position, carried - passed
        for index in range(copied, position):
            target[written + index - copied] = at(source, index)
        written, copied = written + position - copied, position
        if depot == NONE:
            return written
        set_stop(day, at(target, written), depot)
        target[written + 1] = at(source, position)
        link_both_sides(day, target, written)
        written += 1

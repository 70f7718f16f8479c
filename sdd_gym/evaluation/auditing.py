"""Check a finished day against the rules, from its log alone. Shares no code with the engine."""

from __future__ import annotations

import math
from bisect import bisect
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate, pairwise
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sdd_gym.simulation.days.state import DayLog, LoggedTable, Visit

Point = tuple[float, float]

SLACK = 1e-6  # minutes of rounding that the checks allow
SAME_PLACE = 1e-9  # km
SINGLE_PRECISION = 1 - 1e-7  # by which the engine may have rounded a table's kilometres down


def audit(log: DayLog) -> list[str]:
    """Every broken rule in the `day_log()` of an env or a replay, in words; none is a pass.

    `log.decisions` says which rules hold: a planner may call at a depot for nothing, and a plan
    made in hindsight may also wait there.

    Examples:
        >>> sdd_gym.audit(sdd_gym.replay("planner", expected_orders=50).day_log())
        []
    """
    problems = list(_unknown_entries(log))
    if problems:
        return problems
    tours: list[list[Visit]] = [[] for _ in range(log.scenario.vehicles)]
    for visit in log.visits:
        tours[visit.vehicle].append(visit)
    checks = [_start, _travel, _loading, _shift, _battery, _end]
    if log.decisions != "hindsight":
        checks.append(_waiting)
    if log.decisions == "assignment":
        checks.append(_diversions)
    for vehicle, tour in enumerate(tours):
        if not tour or tour[0].depot is None or tour[-1].depot is None:
            problems.append(f"vehicle {vehicle} does not start and end at a depot")
            continue
        for check in checks:
            problems += (f"vehicle {vehicle} {problem}" for problem in check(log, tour))
    return [*_service(log), *problems, *_deadlines(log), *_rewards(log)]


def _unknown_entries(log: DayLog) -> Iterator[str]:
    for visit in log.visits:
        at_customer = visit.depot is None and visit.order in range(len(log.orders))
        at_depot = visit.order is None and visit.depot in range(len(log.depots))
        known = visit.vehicle in range(log.scenario.vehicles) and (at_customer or at_depot)
        if not known or not math.isfinite(visit.arrival + visit.start):
            yield f"{visit} names an unknown vehicle, place or time"


def _service(log: DayLog) -> Iterator[str]:
    served = Counter(visit.order for visit in log.visits)
    for number in range(len(log.orders)):
        if served[number] != 1:
            yield f"order {number} is served {served[number]} times"


def _vehicle(log: DayLog, tour: list[Visit]) -> Any:
    """The tour's vehicle: the one in `log.fleet`, or else the scenario's one kind."""
    number, rules = tour[0].vehicle, log.scenario
    if log.fleet:
        return log.fleet[number]
    start, home = (0, 0) if rules.idle_at == "first" else (number % len(log.depots), None)
    limits: dict[str, Any] = {"shift": (0.0, rules.horizon), "capacity": rules.capacity or math.inf}
    limits |= {"shift_ends": "home", "recharge_time": 0.0, "range": math.inf}
    limits |= dict.fromkeys(("air_speed", "loading_time", "service_time"))
    return SimpleNamespace(start=start, home=home, is_closing=True, speed_factor=1.0, **limits)


def _start(log: DayLog, tour: list[Visit]) -> Iterator[str]:
    vehicle = _vehicle(log, tour)
    if tour[0].depot != vehicle.start or abs(tour[0].arrival - vehicle.shift[0]) > SLACK:
        yield f"does not start at D{vehicle.start + 1} at minute {vehicle.shift[0]:g}"


def _arrival(log: DayLog, here: Visit, there: Visit, loads: bool) -> float:
    """The minute at which the vehicle must reach `there`."""
    vehicle, certain = _vehicle(log, [here]), (1.0, 1.0, 1.0)
    ours, theirs = (
        log.factors[visit.order] if log.factors and visit.order is not None else certain
        for visit in (here, there)
    )
    if here.depot is not None:
        stay = _own_time(log, vehicle, "loading_time") * loads
    else:
        stay = 0.0 if _share_a_point(log, here, there) else _own_time(log, vehicle, "service_time")
    leaves = here.start + stay * ours[1]
    drive = _leg(log, vehicle, _place(log, here), _place(log, there)) / vehicle.speed_factor
    drive *= theirs[0] if there.depot is None else ours[2]
    return leaves + drive if vehicle.air_speed else _through_traffic(log, leaves, drive)


def _own_time(log: DayLog, vehicle: Any, name: str) -> float:
    own = getattr(vehicle, name)
    return float(getattr(log.scenario, name) if own is None else own)


def _share_a_point(log: DayLog, here: Visit, there: Visit) -> bool:
    """Whether two customers collect at the same pickup point."""
    places = _place(log, here), _place(log, there)
    if there.order is None or math.dist(*places) > SAME_PLACE:
        return False
    return any(
        all(math.dist(at, point) <= SAME_PLACE for at in places) for point in log.pickup_points
    )


def _loading_visits(log: DayLog, tour: list[Visit]) -> list[bool]:
    """Whether each visit loads. Under stock, one that has taken no time has loaded nothing."""
    has_stock = log.scenario.stock != "everywhere"
    return [
        here.depot is not None
        and not (has_stock and there.arrival < _arrival(log, here, there, loads=True) - SLACK)
        for here, there in pairwise(tour)
    ]


def _travel(log: DayLog, tour: list[Visit]) -> Iterator[str]:
    for (here, there), loads in zip(pairwise(tour), _loading_visits(log, tour), strict=True):
        waited = here.start - here.arrival
        if waited < -SLACK or (here.depot is None and waited > SLACK):
            yield f"starts work at {_name(here)} at {here.start:g}, but arrived at {here.arrival:g}"
        expected = _arrival(log, here, there, loads)
        if abs(there.arrival - expected) > SLACK:
            yield f"reaches {_name(there)} at {there.arrival:g}, but travel times give {expected:g}"


def _loading(log: DayLog, tour: list[Visit]) -> Iterator[str]:
    """An order was on board at least from the last visit that could load it."""
    last_visit: dict[int | None, int] = {}  # to each depot, and under None to any
    carried = [0.0] * len(tour)  # the change at each visit
    for index, (visit, loads) in enumerate(zip(tour, _loading_visits(log, tour), strict=False)):
        if loads:
            last_visit[None] = last_visit[visit.depot] = index
        elif visit.order is not None:
            order = log.orders[visit.order]
            source = last_visit.get(order.depot)
            if source is None or max(order.placed, order.ready) > tour[source].start + SLACK:
                where = "" if order.depot is None else f" at D{order.depot + 1}"
                when = "ready" if order.ready > order.placed else "placed"
                yield f"delivers order {visit.order} without loading it{where} after it was {when}"
            elif not log.scenario.preemptive_returns and any(
                v.order is None for v in tour[source + 1 : index]
            ):
                yield f"calls at a depot with order {visit.order} on board"
            carried[source or 0] += order.size
            carried[index] -= order.size
    capacity = _vehicle(log, tour).capacity
    for visit, on_board in zip(tour, accumulate(carried), strict=True):
        if on_board > capacity + SLACK and visit.depot is not None:
            yield f"has carried {on_board:g} from {_name(visit)}, with a capacity of {capacity:g}"


def _shift(log: DayLog, tour: list[Visit]) -> Iterator[str]:
    """Breaches of the shift. Only a closing shift or a random time may cause overtime."""
    vehicle = _vehicle(log, tour)
    end = vehicle.shift[1]
    if vehicle.is_closing or log.factors:
        return
    if vehicle.shift_ends == "home":
        if tour[-1].arrival > end + SLACK:
            yield f"is back at {tour[-1].arrival:g}, but its shift ends at {end:g}"
        return
    for index, visit in enumerate(tour):
        if visit.order is not None:
            order = log.orders[visit.order]
            starts = [
                v.start for v in tour[:index] if v.order is None and order.depot in (None, v.depot)
            ]
            is_loaded_last = order.ready > order.placed or not log.scenario.preemptive_returns
            if not any(order.ready - SLACK <= s <= end + SLACK for s in starts[-is_loaded_last:]):
                yield f"loads order {visit.order} after its shift ends at {end:g}"


def _charged_at(log: DayLog, tour: list[Visit], index: int) -> float:
    """The minute from which this visit may start."""
    comes_from_customer = index > 0 and tour[index - 1].depot is None
    recharges = comes_from_customer and tour[index].depot is not None
    return float(tour[index].arrival + _vehicle(log, tour).recharge_time * recharges)


def _battery(log: DayLog, tour: list[Visit]) -> Iterator[str]:
    vehicle, km = _vehicle(log, tour), 0.0
    for index, (here, there) in enumerate(pairwise(tour)):
        if here.arrival - SLACK <= here.start < _charged_at(log, tour, index) - SLACK:
            yield f"starts at {_name(here)} at {here.start:g}, before it has recharged"
        if vehicle.range < math.inf:
            km = _km(log, vehicle, here, there) + (km if here.depot is None else 0.0)
            if there.depot is not None and km > vehicle.range + SLACK:
                yield f"covers {km:g} km before {_name(there)}, with a range of {vehicle.range:g}"


def _km(log: DayLog, vehicle: Any, here: Visit, there: Visit) -> float:
    origin, target, table = _place(log, here), _place(log, there), log.table
    if vehicle.air_speed:
        return math.dist(origin, target)
    per_km = log.scenario.detour_factor
    if table is None:
        return math.dist(origin, target) * per_km
    start, end = _anchor(table, origin), _anchor(table, target)
    if table.points[start] == table.points[end]:
        return math.dist(origin, target) * per_km
    between = math.dist(table.anchors[start], table.anchors[end]) * per_km
    if table.km is not None:
        between = float(table.km[table.points[start], table.points[end]])
    access = math.dist(origin, table.anchors[start]) + math.dist(table.anchors[end], target)
    return access * per_km + between * SINGLE_PRECISION


def _end(log: DayLog, tour: list[Visit]) -> Iterator[str]:
    if not _may_rest(log, tour, len(tour) - 1):
        yield f"ends at {_name(tour[-1])}, which is not its home"


def _waiting(log: DayLog, tour: list[Visit]) -> Iterator[str]:
    """A vehicle waits for goods, or at home; and then sets off only when an order comes in."""
    prepared = [order for order in log.orders if order.ready > order.placed]
    minutes = sorted(order.placed for order in log.orders)
    for index, visit in enumerate(tour):
        waits = visit.depot is not None and visit.start > _charged_at(log, tour, index) + SLACK
        on_an_order = bisect(minutes, visit.start - SLACK) < bisect(minutes, visit.start + SLACK)
        if waits and prepared:
            # Until its goods are ready, or until a decision takes away the order that it waits for.
            later = (log.orders[v.order] for v in tour[index:] if v.order is not None)
            if any(o.placed < o.ready and abs(o.ready - visit.start) <= SLACK for o in later) or (
                on_an_order and any(o.placed <= visit.start <= o.ready + SLACK for o in prepared)
            ):
                continue
        if waits and not _may_rest(log, tour, index):
            yield f"waits at {_name(visit)}, which is not its home"
        if waits and not on_an_order:
            yield f"waits at {_name(visit)} until {visit.start:g}, when no order comes in"
        elif (
            index == 0
            and len(tour) > 1
            and not (on_an_order or visit.start > min(minutes, default=math.inf))
        ):
            yield f"sets off at {visit.start:g}, when no order comes in"


def _may_rest(log: DayLog, tour: list[Visit], index: int) -> bool:
    """Whether a route could have ended with this visit to a depot."""
    return index == 0 or _is_home(log, tour[index - 1], tour[index].depot or 0)


def _diversions(log: DayLog, tour: list[Visit]) -> Iterator[str]:
    """Breaches of the rule that a vehicle's next stop is fixed once it reaches a customer.

    A depot other than home needs an order that was known by then and is not on board. Turning
    towards a customer would show as an order that was never loaded, or in the travel times.
    """
    loaded_at = -math.inf
    for index, (here, there) in enumerate(pairwise(tour)):
        if here.depot is not None:
            loaded_at = here.start
        elif there.depot is not None and not _is_home(log, here, there.depot):
            later = (log.orders[v.order].placed for v in tour[index + 1 :] if v.order is not None)
            # Under most further rules, an order may have been left behind at the last load.
            takes_all = (
                _vehicle(log, tour).capacity == math.inf
                and log.scenario.stock == "everywhere"
                and log.scenario.preemptive_returns
                and all(o.ready == o.placed for o in log.orders)
            )
            known_since = loaded_at if takes_all else -math.inf
            if not any(known_since < placed <= here.arrival + SLACK for placed in later):
                yield f"is diverted to {_name(there)} after {_name(here)}"


def _is_home(log: DayLog, last: Visit, depot: int) -> bool:
    vehicle = _vehicle(log, [last])
    if vehicle.home is not None:
        return bool(depot == vehicle.home)
    drives = [_leg(log, vehicle, _place(log, last), site) for site in log.depots]
    return drives[depot] <= min(drives) + SLACK


def _deadlines(log: DayLog) -> Iterator[str]:
    """Under hard deadlines, only a random time that was not foreseen may make an order late."""
    if not log.scenario.hard_deadlines or (log.factors and log.decisions != "hindsight"):
        return
    for visit in log.visits:
        if visit.order is not None and visit.arrival > (due := log.orders[visit.order].due) + SLACK:
            yield f"order {visit.order} arrives at {visit.arrival:g}, but had to by {due:g}"


def _rewards(log: DayLog) -> Iterator[str]:
    if log.scenario.hard_deadlines:
        if log.total_reward != len(log.orders):
            yield f"{len(log.orders)} are taken, but the rewards add up to {log.total_reward:g}"
        return
    delay = math.fsum(
        max(0.0, visit.arrival - log.orders[visit.order].due)
        for visit in log.visits
        if visit.order is not None
    )
    if not math.isclose(delay, -log.total_reward, rel_tol=1e-9, abs_tol=SLACK):
        yield f"the total delay is {delay:g}, but the rewards add up to {log.total_reward:g}"


def _leg(log: DayLog, vehicle: Any, origin: Point, target: Point) -> float:
    if vehicle.air_speed:
        return float(math.dist(origin, target) / vehicle.air_speed * 60)
    return _free_flow(log, origin, target)


def _free_flow(log: DayLog, origin: Point, target: Point) -> float:
    def straight(one: Point, other: Point) -> float:
        return math.dist(one, other) * log.scenario.detour_factor / log.scenario.speed * 60

    table = log.table
    if table is None:
        return straight(origin, target)
    start, end = _anchor(table, origin), _anchor(table, target)
    if table.points[start] == table.points[end]:
        return straight(origin, target)
    between = float(table.minutes[table.points[start], table.points[end]])
    return straight(origin, table.anchors[start]) + between + straight(table.anchors[end], target)


@lru_cache(maxsize=16)
def _anchor(table: LoggedTable, place: Point) -> int:
    east, north = table.anchors.T
    return int(((east - place[0]) ** 2 + (north - place[1]) ** 2).argmin())


def _through_traffic(log: DayLog, departure: float, drive: float) -> float:
    """The end of a drive of so many free-flow minutes."""
    factors, horizon = log.scenario.traffic or (1.0,), log.scenario.horizon
    ends = [*(horizon * part / len(factors) for part in range(1, len(factors))), math.inf]
    for factor, until in log.traffic or zip(factors, ends, strict=True):
        left = max(until - departure, 0.0)
        if drive * factor <= left:
            break
        departure, drive = departure + left, drive - left / factor
    return departure + drive * factor


def _place(log: DayLog, visit: Visit) -> Point:
    if visit.order is None:
        return log.depots[visit.depot or 0]
    return log.orders[visit.order].x, log.orders[visit.order].y


def _name(visit: Visit) -> str:
    return f"order {visit.order}" if visit.depot is None else f"D{visit.depot + 1}"

"""The rules of docs/model.md in plain Python: whole routes, recomputed and copied every time."""

import math
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from types import SimpleNamespace
from typing import NamedTuple

TOLERANCE = 1e-9


class Stop(NamedTuple):
    place: tuple[float, float]
    due: float | None = None  # None at a depot
    loaded: bool = False
    arrival: float = 0.0
    size: float = 0.0
    store: int = -1  # of a depot, its own number
    factors: tuple = (1, 1, 1)
    ready: float | None = None  # of an order whose preparation takes any time

    @property
    def is_depot(self):
        return self.due is None


@dataclass
class Twin:
    depots: list
    vehicles: int = 10
    deadline: float = 60
    horizon: float = 420
    service_time: float = 2
    loading_time: float = 10
    speed: float = 25
    detour_factor: float = 1.4
    idle_at: str = "first"
    travel_times: dict | None = None
    traffic: tuple = (1,)
    capacity: float = math.inf
    fleet: list | None = None
    stock: str = "everywhere"
    preemptive_returns: bool = True
    pickup_points: tuple = ()
    hard_deadlines: bool = False
    routes: list = field(init=False)

    def __post_init__(self):
        self.leg = cache(self.leg)
        self.depots = [Stop(tuple(place), store=n) for n, place in enumerate(self.depots)]
        usual = {"shift": (0, self.horizon), "capacity": self.capacity, "speed_factor": 1}
        usual |= {"shift_ends": "home", "air_speed": None, "recharge_time": 0, "range": math.inf}
        usual |= {"loading_time": self.loading_time, "service_time": self.service_time}
        usual |= {"charged_at": 0, "km_behind": 0}
        usual["home"] = 0 if self.idle_at == "first" else None
        groups = self.fleet or [{"count": self.vehicles}]
        self.own = [SimpleNamespace(**usual | g) for g in groups for _ in range(g.get("count", 1))]
        shifts = [g.get("shift") for g in groups for _ in range(g.get("count", 1))]
        for own, shift in zip(self.own, shifts, strict=True):
            has_end = shift and (self.hard_deadlines or shift[1] < self.horizon)
            own.latest_end = shift[1] if has_end else math.inf
        self.vehicles, self.returns = len(self.own), [own.shift[0] for own in self.own]
        starts = [
            getattr(o, "origin", v % len(self.depots) if o.home is None else o.home)
            for v, o in enumerate(self.own)
        ]
        self.routes = [
            [self.depots[start]._replace(arrival=own.shift[0])]
            for start, own in zip(starts, self.own, strict=True)
        ]

    def straight(self, a, b):
        return math.dist(a, b) * self.detour_factor / self.speed * 60

    def travel(self, a, b, own=None):
        if own and own.air_speed:
            return math.dist(a.place, b.place) / own.air_speed * 60
        return self.leg(a.place, b.place)

    def on_table(self, a, b):
        points = self.travel_times["points"] if self.travel_times else [a]
        i, j = (min(range(len(points)), key=lambda n: math.dist(p, points[n])) for p in (a, b))
        return points, i, j

    def km(self, own, a, b):
        if own.air_speed:
            return math.dist(a.place, b.place)
        points, i, j = self.on_table(a.place, b.place)
        way = [a.place, b.place] if i == j else [a.place, points[i], points[j], b.place]
        return sum(map(math.dist, way, way[1:])) * self.detour_factor

    def leg(self, a, b):
        points, i, j = self.on_table(a, b)
        if i == j:
            return self.straight(a, b)
        between = self.travel_times["minutes"][i][j]
        return self.straight(a, points[i]) + between + self.straight(points[j], b)

    def drive(self, own, now, minutes):
        if own.air_speed:
            return now + minutes
        for part, factor in enumerate(self.traffic, 1):
            ends = self.horizon * part / len(self.traffic) if part < len(self.traffic) else math.inf
            driven = min(minutes, max(ends - now, 0) / factor)
            now, minutes = now + driven * factor, minutes - driven
        return now

    def after_loading(self, own, depot, rest):
        """The stops after a depot visit, with all loaded that it takes on board."""
        room = own.capacity - sum(stop.size for stop in rest if stop.loaded)
        loaded = []
        for index, stop in enumerate(rest):
            has_it = not stop.is_depot and stop.store in (-1, depot.store)
            if not (self.preemptive_returns or has_it):
                room = -math.inf
            if not (stop.is_depot or stop.loaded):
                room -= stop.size
                later = any(s.is_depot and stop.store in (-1, s.store) for s in rest[:index])
                if room >= -TOLERANCE and has_it and not (later and stop.ready is not None):
                    stop = stop._replace(loaded=True)
            loaded.append(stop)
        return loaded

    def loads(self, own, depot, rest):
        after = self.after_loading(own, depot, rest)
        return [new for new, old in zip(after, rest, strict=True) if new != old]

    def as_reached(self, own, route):
        """Each stop, loaded if it is on board when the vehicle gets there; and each one's load."""
        route, loads = list(route), []
        for index, stop in enumerate(route):
            loads.append(self.loads(own, stop, route[index + 1 :]) if stop.is_depot else [])
            if stop.is_depot:
                route[index + 1 :] = self.after_loading(own, stop, route[index + 1 :])
        return route, loads

    def stay(self, own, stop, load, following):
        if not stop.is_depot:
            is_shared = following.place == stop.place and list(stop.place) in self.pickup_points
            return 0 if is_shared and not following.is_depot else own.service_time
        return own.loading_time if load or self.stock == "everywhere" else 0

    def first_unloaded(self, own, route):
        reached = enumerate(self.as_reached(own, route)[0])
        return next((i for i, stop in reached if not (stop.is_depot or stop.loaded)), None)

    def detour(self, own, route, position, stop):
        before, after = route[position - 1], route[position]
        via = self.travel(before, stop, own) + self.travel(stop, after, own)
        return via - self.travel(before, after, own)

    def advance(self, now):
        """Returns what the real times have added to the planned delay."""
        surprise = 0
        for vehicle, (own, route) in enumerate(zip(self.own, self.routes, strict=True)):
            while len(route) > 1:
                load = self.as_reached(own, route)[1][0]
                starts = start(own, route, 0, load)
                if starts >= now - TOLERANCE:
                    break
                stay, left = self.stay(own, route[0], load, route[1]), route.pop(0)
                leg = self.travel(left, route[0], own) / own.speed_factor
                leg *= left.factors[2] if route[0].is_depot else route[0].factors[0]
                self.returns[vehicle] = self.drive(own, starts + stay * left.factors[1], leg)
                own.km_behind = own.km_behind * (not left.is_depot) + self.km(own, left, route[0])
                if route[0].is_depot and not left.is_depot:
                    own.charged_at = self.returns[vehicle] + own.recharge_time
                surprise -= delay(route)
                if left.is_depot:
                    route[:] = self.after_loading(own, left, route)
                route[0] = route[0]._replace(arrival=self.returns[vehicle])
                route[:] = self.scheduled(own, route)
                surprise += delay(route)
            if now < math.inf:
                route[0] = route[0]._replace(arrival=max(route[0].arrival, now))
        return surprise

    def candidate(self, own, route, customer):
        """None if the vehicle is not available."""
        bare = [route[0], *(stop for stop in route[1:-1] if not stop.is_depot), route[-1]]
        room = own.capacity - customer.size + TOLERANCE
        if room < 0:
            return None
        latest_first = [
            i
            for i in range(len(bare) - 1, 0, -1)
            if sum(stop.size for stop in bare[i:] if stop.loaded) <= room
            and (self.preemptive_returns or not any(stop.loaded for stop in bare[i:]))
        ]
        while latest_first:
            position = first_least(latest_first, lambda i: self.detour(own, bare, i, customer))
            new = self.completed(own, [*bare[:position], customer, *bare[position:]])
            if not self.hard_deadlines:
                return new if self.is_legal(own, new) else None
            own_delay = delay([[stop for stop in new[1:] if not stop.is_depot][position - 1]])
            if self.is_legal(own, new) and max(own_delay, delay(new) - delay(route)) <= TOLERANCE:
                return new
            latest_first.remove(position)
        return None

    def completed(self, own, route):
        """The route with its depot visits, its home and its times."""
        while (unloaded := self.first_unloaded(own, route)) is not None:
            reached = self.as_reached(own, route)[0]
            after = max((i for i in range(unloaded) if route[i].is_depot), default=0)
            loads = {
                (i, depot): len(self.loads(own, depot, reached[i:]))
                for i in range(after + 1 if self.preemptive_returns else unloaded, unloaded + 1)
                for depot in self.depots
                if route[unloaded].store in (-1, depot.store)
            }
            options = [option for option, count in loads.items() if count == max(loads.values())]
            route.insert(*first_least(options, lambda option: self.detour(own, route, *option)))
        if own.home is None:
            route[-1] = first_least(self.depots, lambda depot: self.travel(route[-2], depot, own))
        else:
            route[-1] = self.depots[own.home]
        return self.scheduled(own, route)

    def is_legal(self, own, route):
        end, km = route[-1].arrival, own.km_behind
        if own.shift_ends == "last_load":
            loads = enumerate(self.as_reached(own, route)[1])
            end = max(start(own, route, index, load) for index, load in loads if load)
        for stop, following in pairwise(route):
            km = km * (not stop.is_depot) + self.km(own, stop, following)
            if km > own.range + TOLERANCE:
                return False
        return end <= own.latest_end + TOLERANCE

    def scheduled(self, own, route):
        timed = route[:1]
        for stop, load in zip(route[1:], self.as_reached(own, route)[1], strict=False):
            leg = self.travel(timed[-1], stop, own) / own.speed_factor
            leaves = start(own, timed, len(timed) - 1, load) + self.stay(own, timed[-1], load, stop)
            timed.append(stop._replace(arrival=self.drive(own, leaves, leg)))
        return timed

    def receive(
        self, minute, x, y, allowed=None, size=1, store=None, preparation=0, factors=(1, 1, 1)
    ):
        """Each vehicle's candidate route for a new order, with its changes in delay and end."""
        self.advance(minute)
        customer = Stop((x, y), minute + (self.deadline if allowed is None else allowed), size=size)
        if store is None and self.stock == "nearest":
            store = first_least(self.depots, lambda depot: self.travel(depot, customer)).store
        customer = customer._replace(store=-1 if store is None else store, factors=tuple(factors))
        customer = customer._replace(ready=minute + preparation if preparation else None)
        pairs = zip(self.own, self.routes, strict=True)
        self.candidates = [self.candidate(own, route, customer) for own, route in pairs]
        self.changes = [
            (delay(new) - delay(old), new[-1].arrival - old[-1].arrival) if new else (math.inf,) * 2
            for old, new in zip(self.routes, self.candidates, strict=True)
        ]

    def myopic(self):
        if not any(self.candidates):
            return self.vehicles
        least = min(delay for delay, _ in self.changes)
        tied = [v for v, (delay, _) in enumerate(self.changes) if delay <= least + TOLERANCE]
        return first_least(tied, lambda vehicle: self.changes[vehicle][1])

    def act(self, vehicle, until):
        """`until` is the next order's minute, or infinite."""
        if self.hard_deadlines:
            is_taken = bool([*self.candidates, None][vehicle])
            if is_taken:
                self.routes[vehicle] = self.candidates[vehicle]
            self.advance(until)
            return float(is_taken)
        vehicle = vehicle if self.candidates[vehicle] else self.myopic()
        self.routes[vehicle] = self.candidates[vehicle]
        return -self.changes[vehicle][0] - self.advance(until)

    def working_time(self):
        pairs = zip(self.own, self.returns, strict=True)
        return sum(max(own.shift[1], back) - own.shift[0] for own, back in pairs)


def first_least(options, cost):
    costs = [(option, cost(option)) for option in options]
    least = min(value for _, value in costs)
    return next(option for option, value in costs if value <= least + TOLERANCE)


def start(own, route, index, load):
    stop, charged_at = route[index], 0
    if stop.is_depot and index == 0:
        charged_at = own.charged_at
    elif stop.is_depot and not route[index - 1].is_depot:
        charged_at = stop.arrival + own.recharge_time
    return max(
        [stop.arrival, charged_at, *(order.ready for order in load if order.ready is not None)]
    )


def delay(route):
    return sum(max(0, stop.arrival - stop.due) for stop in route if not stop.is_depot)

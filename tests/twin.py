"""The rules of docs/model.md in plain Python: whole routes, recomputed and copied every time."""

import math
from dataclasses import dataclass, field, replace

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Stop:
    place: tuple[float, float]
    due: float | None = None  # None at a depot
    loaded: bool = False
    arrival: float = 0.0
    size: float = 0.0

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
    routes: list = field(init=False)

    def __post_init__(self):
        self.depots = [Stop(tuple(place)) for place in self.depots]
        spread = len(self.depots) if self.idle_at == "nearest" else 1
        self.routes = [[self.depots[vehicle % spread]] for vehicle in range(self.vehicles)]

    def straight(self, a, b):
        return math.dist(a, b) * self.detour_factor / self.speed * 60

    def travel(self, a, b):
        a, b = a.place, b.place
        points = self.travel_times["points"] if self.travel_times else [a]
        i, j = (min(range(len(points)), key=lambda n: math.dist(p, points[n])) for p in (a, b))
        if i == j:
            return self.straight(a, b)
        between = self.travel_times["minutes"][i][j]
        return self.straight(a, points[i]) + between + self.straight(points[j], b)

    def drive(self, now, minutes):
        for part, factor in enumerate(self.traffic, 1):
            ends = self.horizon * part / len(self.traffic) if part < len(self.traffic) else math.inf
            driven = min(minutes, max(ends - now, 0) / factor)
            now, minutes = now + driven * factor, minutes - driven
        return now

    def after_loading(self, rest):
        """The stops after a depot visit, with all loaded that it takes on board."""
        room = self.capacity - sum(stop.size for stop in rest if stop.loaded)
        loaded = []
        for stop in rest:
            if not (stop.is_depot or stop.loaded):
                room -= stop.size
                stop = replace(stop, loaded=room >= -TOLERANCE)
            loaded.append(stop)
        return loaded

    def as_reached(self, route):
        """Each stop, loaded if it is on board when the vehicle gets there."""
        route = list(route)
        for index, stop in enumerate(route):
            if stop.is_depot:
                route[index + 1 :] = self.after_loading(route[index + 1 :])
        return route

    def first_unloaded(self, route):
        reached = enumerate(self.as_reached(route))
        return next((i for i, stop in reached if not (stop.is_depot or stop.loaded)), None)

    def detour(self, route, position, stop):
        before, after = route[position - 1], route[position]
        return self.travel(before, stop) + self.travel(stop, after) - self.travel(before, after)

    def advance(self, now):
        for route in self.routes:
            while len(route) > 1 and route[0].arrival < now - TOLERANCE:
                if route.pop(0).is_depot:
                    route[:] = self.after_loading(route)
            if len(route) == 1:
                route[0] = replace(route[0], arrival=max(route[0].arrival, now))

    def candidate(self, route, customer):
        route = [route[0], *(stop for stop in route[1:-1] if not stop.is_depot), route[-1]]
        room = self.capacity - customer.size + TOLERANCE
        latest_first = [
            i
            for i in range(len(route) - 1, 0, -1)
            if sum(stop.size for stop in route[i:] if stop.loaded) <= room
        ]
        route.insert(first_least(latest_first, lambda i: self.detour(route, i, customer)), customer)
        while (unloaded := self.first_unloaded(route)) is not None:
            reached = self.as_reached(route)
            after = max((i for i in range(unloaded) if route[i].is_depot), default=0)
            loads = {
                i: sum(
                    new != old
                    for new, old in zip(self.after_loading(reached[i:]), reached[i:], strict=True)
                )
                for i in range(after + 1, unloaded + 1)
            }
            best = [i for i, count in loads.items() if count == max(loads.values())]
            options = [(i, depot) for i in best for depot in self.depots]
            route.insert(*first_least(options, lambda option: self.detour(route, *option)))
        if self.idle_at == "nearest":
            route[-1] = first_least(self.depots, lambda depot: self.travel(route[-2], depot))
        return self.scheduled(route)

    def scheduled(self, route):
        timed = route[:1]
        for stop in route[1:]:
            last = timed[-1]
            stay = self.loading_time if last.is_depot else self.service_time
            timed.append(
                replace(stop, arrival=self.drive(last.arrival + stay, self.travel(last, stop)))
            )
        return timed

    def receive(self, minute, x, y, allowed=None, size=1):
        """Each vehicle's candidate route for a new order, with its changes in delay and end."""
        self.advance(minute)
        customer = Stop((x, y), minute + (self.deadline if allowed is None else allowed), size=size)
        self.candidates = [self.candidate(route, customer) for route in self.routes]
        self.changes = [
            (delay(new) - delay(old), new[-1].arrival - old[-1].arrival)
            for old, new in zip(self.routes, self.candidates, strict=True)
        ]

    def myopic(self):
        least = min(delay for delay, _ in self.changes)
        tied = [v for v, (delay, _) in enumerate(self.changes) if delay <= least + TOLERANCE]
        return first_least(tied, lambda vehicle: self.changes[vehicle][1])

    def act(self, vehicle):
        self.routes[vehicle] = self.candidates[vehicle]
        return -self.changes[vehicle][0]

    def working_time(self):
        return sum(max(self.horizon, route[-1].arrival) for route in self.routes)


def first_least(options, cost):
    costs = [(option, cost(option)) for option in options]
    least = min(value for _, value in costs)
    return next(option for option, value in costs if value <= least + TOLERANCE)


def delay(route):
    return sum(max(0, stop.arrival - stop.due) for stop in route if not stop.is_depot)

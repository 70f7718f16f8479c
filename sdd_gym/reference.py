"""The model and the policy of Ulmer (2017), sections 3 and 4, in plain Python and in his symbols.

It has none of the later rules, and needs nothing else of this package. Times are in minutes.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import dist, inf
from typing import NamedTuple

Point = Sequence[float]  # x and y in km
TIE = 1e-9  # values this close are equal


class Problem(NamedTuple):
    D: Sequence[Point] = ((6.79, 5.33), (11.76, 4.85), (4.98, 9.37))  # depots
    m: int = 10  # vehicles
    tau: float = 60  # allowed delivery time
    t_s: float = 2  # service time at a customer
    t_D: float = 10  # loading time at a depot
    d: Callable[[Point, Point], float] = lambda a, b: dist(a, b) * 1.4 * 60 / 25  # travel time


class Stop(NamedTuple):
    place: Point
    delta: float = inf  # a customer's deadline; a depot has none
    loaded: bool = True  # the paper's l(C)
    a: float = 0.0  # arrival time

    @property
    def is_depot(self) -> bool:
        return self.delta == inf


Route = list[Stop]  # the paper's theta; a list of routes is its Theta


def scheduled(p: Problem, theta: Route) -> Route:
    """The route with its arrival times. That of the first stop never changes."""
    timed = theta[:1]
    for stop in theta[1:]:
        last = timed[-1]
        stay = p.t_D if last.is_depot else p.t_s
        timed.append(stop._replace(a=last.a + stay + p.d(last.place, stop.place)))
    return timed


def delay(theta: Route) -> float:
    return sum(max(0.0, stop.a - stop.delta) for stop in theta)


def insertion(p: Problem, theta: Route, options: list[tuple[int, Stop]]) -> Route:
    """Insert the stop at the position that adds least travel. The first option wins a tie."""
    detours = []
    for i, stop in options:
        before, new, after = theta[i - 1].place, stop.place, theta[i].place
        detours.append(p.d(before, new) + p.d(new, after) - p.d(before, after))
    least = min(detours)
    i, stop = next(o for o, detour in zip(options, detours, strict=True) if detour <= least + TIE)
    return [*theta[:i], stop, *theta[i:]]


def algorithm_1(p: Problem, Theta: list[Route], C: Stop) -> tuple[int, Route, float]:
    """The vehicle that takes the new order C, its updated route, and the costs."""
    mincosts = mininsert = inf  # lines 1 and 2
    for v, theta in enumerate(Theta):  # line 4
        customers = [stop for stop in theta[1:] if not stop.is_depot]
        hat = [theta[0], *customers, theta[-1]]  # lines 6 to 15: remove the depot visit
        latest_first = range(len(hat) - 1, 0, -1)
        hat = insertion(p, hat, [(i, C) for i in latest_first])  # line 16: CheapestInsertion
        if not hat[0].is_depot:  # or else the vehicle loads where it is
            loaded = next(i for i, stop in enumerate(hat) if not stop.loaded)  # lines 17 to 22
            visits = [(i, Stop(depot)) for i in range(1, loaded + 1) for depot in p.D]
            hat = insertion(p, hat, visits)  # line 23: DepotInsertion
        hat = scheduled(p, hat)
        costs = delay(hat) - delay(theta)  # line 25
        insert = hat[-1].a - theta[-1].a  # line 26
        if costs < mincosts - TIE or (costs <= mincosts + TIE and insert < mininsert - TIE):  # 27
            mincosts, mininsert, best = costs, insert, (v, hat, costs)  # lines 29 to 31
    return best  # line 36


def transition(theta: Route, t: float) -> Route:
    """The route at the next decision point, after the three updates of section 3.2."""
    while len(theta) > 1 and theta[0].a < t - TIE:
        reached, *theta = theta  # 1. Services
        if reached.is_depot:  # 2. Loading
            theta = [stop._replace(loaded=True) for stop in theta]
    if len(theta) == 1:  # 3. Idling
        theta = [theta[0]._replace(a=max(theta[0].a, t))]
    return theta


def play(p: Problem, orders: Iterable[Sequence[float]]) -> Iterator[tuple[int, float]]:
    """Each order's vehicle and costs, for rows of [t(C), x, y] in the sequence of their times."""
    Theta = [[Stop(p.D[0])] for _ in range(p.m)]  # the initial state
    for t, x, y, *_ in orders:
        Theta = [transition(theta, t) for theta in Theta]
        v, Theta[v], costs = algorithm_1(p, Theta, Stop((x, y), t + p.tau, loaded=False))
        yield v, costs

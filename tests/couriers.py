"""A small courier company that shares no code or dispatcher with the engine, for made-up logs.

Couriers fetch from one shop at a time and wait at their last door. Their stays in the shop vary,
and a delivery is stamped after the handover: all things that the engine does not have.
"""

import datetime
import heapq
import math
import random
from dataclasses import dataclass
from pathlib import Path

HEADER = "placed,x,y,store_x,store_y,arrived_at_store,picked_up_at,delivered_at,courier"
DETOUR = 1.4


@dataclass(frozen=True)
class Order:
    placed: float
    shop: tuple
    door: tuple
    ready: float
    stay: float  # in the shop, if it is the first of a load
    pace: float  # on its rides


@dataclass(frozen=True)
class Company:
    shifts: tuple  # of (couriers, start, end)
    bag: int = 1
    speed: float = 15.0
    in_shop: float = 5.0
    cooking: float = 0.0
    handover: float = 3.0
    shops: int = 20
    radius: float = 1.5
    orders: int = 100
    hours: int = 5
    deadline: float = 60.0
    days: int = 12
    seed: int = 0

    def day(self, number):
        town, rng = random.Random(self.seed), random.Random(1000 * self.seed + number + 1)
        shops = [spot(town, self.radius * 0.6) for _ in range(self.shops)]
        weights, end, orders = [1 / (rank + 3) for rank in range(self.shops)], 60 * self.hours, []
        for _ in range(round(rng.gauss(self.orders, self.orders**0.5))):
            placed = (
                rng.triangular(0, end, 0.4 * end) if rng.random() < 0.6 else rng.uniform(0, end)
            )
            shop = rng.choices(shops, weights)[0]
            door = tuple(
                0.5 * a + b for a, b in zip(shop, spot(rng, self.radius * 0.8), strict=True)
            )
            ready = placed + self.cooking * rng.gammavariate(11, 1 / 11)
            stay, pace = self.in_shop * rng.gammavariate(6, 1 / 6), rng.gammavariate(40, 1 / 40)
            orders.append(Order(placed, shop, door, ready, stay, pace))
        return sorted(orders, key=lambda order: order.placed)

    def play(self, number, shifts):
        """Yield each order with its courier, and the minutes of its three steps.

        Whenever someone is free, the oldest order goes to the nearest free courier. They also take
        the orders that wait at that shop when they get there, as far as the bag allows.
        """
        waiting = self.day(number)
        spans = [(start, end) for count, start, end in shifts for _ in range(count)]
        closing = max(end for _, end in spans)
        free = {courier: (start, (0.0, 0.0)) for courier, (start, _) in enumerate(spans)}
        while waiting:
            first = waiting.pop(0)
            offers = (
                (start, math.dist(place, first.shop), courier)
                for courier, (since, place) in free.items()
                if (start := max(since, first.placed)) < spans[courier][1]
                or spans[courier][1] == closing
            )
            start, km, courier = min(offers)
            arrived = start + self.minutes(km, first)
            there = (one for one in waiting if one.shop == first.shop and one.placed <= arrived)
            load = [first, *heapq.nsmallest(self.bag - 1, there, key=lambda one: one.placed)]
            waiting = [one for one in waiting if one not in load]
            now = left = max(arrived, *(one.ready for one in load)) + first.stay
            place = first.shop
            while load:
                order = min(load, key=lambda one: math.dist(place, one.door))
                now += self.minutes(math.dist(place, order.door), order) + self.handover
                place = order.door
                load.remove(order)
                yield order, courier, (arrived, left, now)
            free[courier] = now, place

    def minutes(self, km, order):
        return 60 * DETOUR * km / self.speed * order.pace

    def least_fleet(self):
        """The fewest couriers who, working all day, keep the delay per order below a minute."""
        for count in range(1, 100):
            delays = [
                max(steps[-1] - order.placed - self.deadline, 0)
                for number in range(self.days)
                for order, _, steps in self.play(number, [(count, 0, 60 * self.hours)])
            ]
            if sum(delays) < len(delays):
                return count
        return None

    def write_log(self, path="log.csv"):
        lines = [HEADER]
        for number in range(self.days):
            opening = datetime.datetime(2031, 5, 1, 11) + datetime.timedelta(number)
            rows = sorted(self.play(number, self.shifts), key=lambda row: row[0].placed)
            for order, courier, steps in rows:
                moments = (opening + datetime.timedelta(minutes=m) for m in (order.placed, *steps))
                placed, *later = (f"{moment:%Y-%m-%d %H:%M:%S}" for moment in moments)
                places = (f"{km:.3f}" for km in (*order.door, *order.shop))
                lines.append(",".join([placed, *places, *later, f"rider {courier}"]))
        Path(path).write_text("\n".join(lines))
        return path


def spot(rng, deviation):
    return rng.gauss(0, deviation), rng.gauss(0, deviation)


COMPANIES = {
    "long stays": Company(((18, 0, 300),), in_shop=16, seed=1),
    "slow kitchens": Company(((14, 0, 300),), in_shop=3, cooking=18, seed=2),
    "quick shops": Company(((10, 0, 300),), speed=20, in_shop=4, deadline=45, seed=3),
    "two shifts": Company(((9, 0, 200), (9, 80, 300)), in_shop=9, cooking=8, speed=18, seed=4),
    "bags of two": Company(((12, 0, 300),), bag=2, in_shop=10, shops=8, orders=120, seed=5),
    "bags of three": Company(((11, 0, 300),), 3, 18, 5, 12, shops=5, orders=140, seed=6),
    "cars": Company(((10, 0, 480), (4, 100, 320)), 1, 32, 7, radius=3, hours=8, orders=140, seed=7),
    "one kitchen": Company(((8, 0, 300),), 4, 22, 4, 10, shops=1, radius=2, deadline=75, seed=8),
    "ample": Company(((26, 0, 300),), 1, 14, 12, 10, handover=5, deadline=75, seed=9),
    "short of hands": Company(((7, 0, 360), (3, 60, 240)), 2, 16, 6, shops=12, hours=6, seed=10),
}

"""Functions as a researcher would write them."""

import numpy as np

BUSY = {"vehicles": 4, "expected_orders": 70, "horizon": 120, "deadline": 35}
IDS = ["SDDPSD-v0", "SDDPSD-Routes-v0", "SDDPSD-Routes-v1"]
CENTRE = (7.0, 6.0)


def late(day):
    return (day.orders.arrival > day.orders.due + 1e-9).sum()


def delay(day):
    return np.maximum(day.orders.arrival - day.orders.due, 0).sum()


def rush(rng):
    count = rng.poisson(50)
    minute = rng.uniform(60, 120, count)  # not in sequence
    x, y = rng.normal([9, 4], 1, (count, 2)).T
    return {"minute": minute, "x": x, "y": y, "priority": (x > 9).astype(int)}


def urgent_delay(day):
    return np.maximum(day.orders.arrival - day.orders.due, 0)[day.orders.priority == 1].sum()


def is_inside(x, y):
    return np.hypot(x - CENTRE[0], y - CENTRE[1]) < 3


def may_enter(day):
    """Only the last vehicle may serve the centre."""
    flags = np.ones(len(day.vehicles.km), bool)
    flags[:-1] = not is_inside(day.order.x, day.order.y)
    return flags


def trespasses(day):
    orders = day.orders
    return (is_inside(orders.x, orders.y) & (orders.vehicle < len(day.vehicles.km) - 1)).sum()

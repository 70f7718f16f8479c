"""How long driving takes. No other kernel knows how, or that a leg takes as long both ways.

A leg is in free-flow minutes, by which positions and depots are chosen. Only `arrival_after`
turns one into a time of day.
"""

import numpy as np

from sdd_gym.arrays import Floats
from sdd_gym.engine.compiling import inlined, kernel
from sdd_gym.engine.layout import Day, Record, Records, day_at


@inlined
def travel(day: Day, origin: Record, target: Record) -> float:
    """The leg from one stop, place or depot to another."""
    east, north = origin.x - target.x, origin.y - target.y
    minutes: float = np.sqrt(east * east + north * north) * day.rules[0].minutes_per_km
    return minutes


@kernel
def fill_legs(batch: Day, origins: Records, targets: Records, out: Floats) -> None:
    day = day_at(batch, 0)
    for row in range(len(origins)):
        for column in range(len(targets)):
            out[row, column] = travel(day, origins[row], targets[column])


@inlined
def there_and_back(day: Day, origin: Record, target: Record) -> tuple[float, float]:
    minutes = travel(day, origin, target)
    return minutes, minutes


@inlined
def arrival_after(day: Day, arrival: float, stay: float, leg: float) -> float:
    """When a vehicle that reaches a stop at `arrival` gets to the next."""
    return arrival + (stay + leg)

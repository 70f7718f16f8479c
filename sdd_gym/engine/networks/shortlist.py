"""A network is too slow to judge every vehicle, so a simple rule picks a few for it."""

from typing import Any

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.support.arrays import Integers


@inlined
def enlist(shortlist: Integers, costs: Any, vehicle: int) -> None:
    """Call it for vehicle 0, 1 and so on. It keeps the cheapest, the lowest first on a tie."""
    rank = min(vehicle, len(shortlist))
    while rank > 0 and costs[vehicle] < costs[shortlist[rank - 1]]:
        if rank < len(shortlist):
            shortlist[rank] = shortlist[rank - 1]
        rank -= 1
    if rank < len(shortlist):
        shortlist[rank] = vehicle

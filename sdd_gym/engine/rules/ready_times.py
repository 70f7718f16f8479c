"""Ready times: a visit waits until the goods that it loads are prepared.

This forbids no route, but an estimate has to allow for the waits.
"""

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.dynamics.records import Day, Record
from sdd_gym.engine.dynamics.schedule import start_of


@inlined
def time_to_join(day: Day, visit: Record, ready: float) -> float:
    """How much later a visit ends if it also loads goods that are ready at this minute."""
    return float(max(ready - start_of(visit), 0.0) + (day.rules[0].loading_time - visit.stay))


@inlined
def carried_on(stop: Record, minutes: float) -> float:
    """How much later a stop is left if it is reached so much later, since a wait absorbs some."""
    return float(max(stop.arrival + stop.recharge + minutes, stop.ready) - start_of(stop))

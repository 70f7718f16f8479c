"""What a dispatcher knows of a day beforehand: typical orders, and how busy it will be."""

from enum import IntEnum, auto
from typing import NamedTuple

from sdd_gym.engine.compiling.decorators import inlined
from sdd_gym.engine.dynamics.records import Day, Records, record
from sdd_gym.support.arrays import Singles

PROBES = 12

# An order that stands for those of one part of the city.
PROBE = record(
    ("x", "f8"),
    ("y", "f8"),
    ("access", "f8"),
    ("point", "i4"),
    ("depot", "i4"),  # its store, or else the depot that is quickest to come from
    ("from_depot", "f8"),
    ("allowed", "f8"),
    ("order_size", "f8"),
    ("preparation", "f8"),
)


class ProbeColumn(IntEnum):
    X = 0
    Y = auto()
    SHARE = auto()
    FROM_DEPOT = auto()
    ALLOWED = auto()


class OutlookColumn(IntEnum):
    CLOSING = 0
    WINDOWS_LEFT = auto()
    DAY_LEFT = auto()
    WORKLOAD_NOW = auto()
    WORKLOAD_SOON = auto()
    WORKLOAD_NEXT = auto()
    WORKLOAD_LATER = auto()
    STAFF_CHANGE = auto()
    TRAFFIC = auto()
    TRAFFIC_LATER = auto()
    ORDERS_PER_TRIP = auto()
    VEHICLE_SHARE = auto()
    WINDOW = auto()
    SHORTEST_DEADLINE = auto()
    LOADING_TIME = auto()
    SERVICE_TIME = auto()
    BETWEEN_CUSTOMERS = auto()
    DEPOT_SHARE = auto()
    STOCK = auto()
    TRAVEL_SPREAD = auto()
    SERVICE_SPREAD = auto()


class Forecast(NamedTuple):
    probes: Records  # (PROBES,)
    probe_rows: Singles  # (PROBES, ProbeColumn)
    outlooks: Singles  # (moments, OutlookColumn), evenly from minute 0 to the horizon
    mean_pace: float  # of traffic


@inlined
def look_out(day: Day, forecast: Forecast, out: Singles) -> None:
    """Write the outlook of this minute, which lies between two of the forecast's."""
    steps = len(forecast.outlooks) - 1
    moment = min(max(day.clock[0].now / day.rules[0].horizon, 0.0), 1.0) * steps
    row = min(int(moment), steps - 1)
    for column in range(len(out)):
        before, after = forecast.outlooks[row, column], forecast.outlooks[row + 1, column]
        out[column] = before + (after - before) * (moment - row)

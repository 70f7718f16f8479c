"""The measures of a finished day, each declared once.

An env's last `info`, the CSV files, and the tables of benchmarks, replays and studies follow from
these declarations.
"""

from typing import Any, Literal, NamedTuple

from sdd_gym.engine.dynamics import measures as columns
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats


class Statistic(NamedTuple):
    """One way to sum a measure up over days."""

    field: str  # of `AgentResult`
    over_days: Literal["total", "worst", "per day", "per order"]
    title: str | None = None  # of its column in a table, if it has one
    spec: str = ""
    divisor: float = 1.0  # from the field's unit to the table's


class Measure(NamedTuple):
    name: str
    column: int  # in the rows of `Simulator.measure`
    statistics: tuple[Statistic, ...] = ()
    day_spec: str | None = None  # its format in the table of one day, if it is shown there
    is_count: bool = False
    needs: Literal["fleet", "masks", "costs", "log", "refusals"] | None = None  # to say anything

    def applies_to(self, instance: Instance) -> bool:
        match self.needs:
            case "fleet":
                return instance.groups is not None
            case "masks":
                return bool(
                    instance.groups or instance.hooks.allowed or instance.scenario.hard_deadlines
                )
            case "refusals":
                return instance.scenario.hard_deadlines
            case "costs":
                return instance.cost_rates is not None
            case "log":
                return instance.logged is not None and instance.logged.delivered is not None
        return True

    def summed_up(self, days: Floats) -> dict[str, Any]:
        """The statistics over these rows of `Simulator.measure`, by field."""
        totals = days.sum(axis=0).tolist()
        total, orders = totals[self.column], totals[columns.ORDERS]
        values = {
            "total": int(total) if self.is_count else total,
            "worst": float(days[:, self.column].max()),
            "per day": total / len(days),
            "per order": total / max(orders, 1),
        }
        return {statistic.field: values[statistic.over_days] for statistic in self.statistics}


COST_PER_DAY = Statistic("cost_per_day", "per day", "cost\nper day", ",.2f")
COST_PER_ORDER = Statistic("cost_per_order", "per order", "cost per\norder", ",.2f")
DAY_COST = Measure("cost", columns.COST, (COST_PER_DAY, COST_PER_ORDER), ",.2f", needs="costs")

# They stand in the sequence of the tables' columns.
MEASURES = (
    Measure("orders", columns.ORDERS, (Statistic("orders", "total"),), ",", is_count=True),
    Measure(
        "late_orders",
        columns.LATE_ORDERS,
        (Statistic("late_share", "per order", "late\norders", ".1%"),),
        day_spec=",",
        is_count=True,
    ),
    Measure("total_delay", columns.TOTAL_DELAY, day_spec=",.1f"),  # results add its intervals
    Measure(
        "time_to_door",
        columns.TIME_TO_DOOR,
        (Statistic("order_to_door", "per order", "order to\ndoor (min)", ".1f"),),
        needs="log",
    ),
    Measure(
        "worst_delay",
        columns.WORST_DELAY,
        (Statistic("worst_delay", "worst", "worst\ndelay", ".1f"),),
        day_spec=",.1f",
    ),
    Measure(
        "working_time",
        columns.WORKING_TIME,
        (Statistic("working_time", "per day", "working\ntime (h)", ".1f", divisor=60),),
        day_spec=",.0f",
    ),
    Measure(
        "overtime",
        columns.OVERTIME,
        (Statistic("overtime", "per day", "overtime\n(h)", ".1f", divisor=60),),
        day_spec=",.0f",
        needs="fleet",
    ),
    Measure(
        "overruled",
        columns.OVERRULED,
        (Statistic("overruled", "total", "over-\nruled", ",.0f"),),
        is_count=True,
        needs="masks",
    ),
    Measure(
        "distance", columns.DISTANCE, (Statistic("distance", "per day", "distance\n(km)", ",.0f"),)
    ),
    DAY_COST,
    Measure("requests", columns.REQUESTS, day_spec=",", is_count=True, needs="refusals"),
    Measure("served", columns.SERVED, day_spec=",", is_count=True, needs="refusals"),
)
_BY_COLUMN = sorted(MEASURES, key=lambda measure: measure.column)


def measures_of(instance: Instance) -> list[Measure]:
    """The measures that are reported by the day: the first columns, up to the last that applies.

    Each therefore has the same column in every scenario that reports it. Under hard deadlines,
    `requests` and `served` come last.
    """
    applying = [measure for measure in MEASURES if measure.applies_to(instance)]
    last = max(one.column for one in applying if one.needs not in ("log", "refusals"))
    return _BY_COLUMN[: 1 + last] + [one for one in applying if one.needs == "refusals"]


def named_measures(values: Floats, instance: Instance) -> dict[str, Any]:
    """A row of `Simulator.measure` as the `info` of a day's last step."""
    measures = measures_of(instance)
    return by_name(measures, values[[measure.column for measure in measures]])


def by_name(measures: list[Measure], values: Floats) -> dict[str, Any]:
    pairs = zip(measures, values.tolist(), strict=True)
    return {measure.name: int(value) if measure.is_count else value for measure, value in pairs}

"""The answer for one scenario and one agent: what it holds, and how it is found."""

from dataclasses import dataclass
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict

from sdd_gym.engine.dynamics.measures import WORKING_TIME
from sdd_gym.evaluation.playing import Played, own_measure_columns, play_days, warn_if_overruled
from sdd_gym.evaluation.results import costs_of
from sdd_gym.evaluation.statistics import Estimate, Interval, mean
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.days.measures import COST_PER_DAY, COST_PER_ORDER, Statistic
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.sizing.search import ServiceLevel, least_fleet, most_orders


@dataclass(frozen=True)
class AnswerField:
    """A field of an answer that gets a column and a figure."""

    key: str
    title: str  # of the column, in up to two lines
    label: str  # of the figure's axis
    figure: str  # its file's name
    spec: str = ","

    @classmethod
    def of(cls, declared: Statistic, label: str, figure: str) -> "AnswerField":
        """The field for one of the statistics that a benchmark has too."""
        return cls(declared.field, declared.title or label, label, figure, declared.spec)


ON_TIME = AnswerField("on_time_share", "on\ntime", "Share of orders on time", "on_time", ".1%")
SERVED = AnswerField(
    "served_share", "requests\nserved", "Share of requests served", "served", ".1%"
)
COSTS = (
    AnswerField.of(COST_PER_DAY, "Cost per day", "cost"),
    AnswerField.of(COST_PER_ORDER, "Cost per order", "cost_per_order"),
)
WORKING = AnswerField(
    "working_time", "working\ntime (min)", "Working time (min a day)", "working_time", ",.0f"
)
LEVEL = ("threshold", "on_time", "served")


class Answer(BaseModel):
    """Fields that were not set are left out of the files."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    measures: ClassVar[tuple[AnswerField, ...]]  # the first is the answer proper
    evidence: ClassVar[dict[str, str]] = {}  # the delays that it rests on, and their titles
    finds: ClassVar[str | None] = None  # the scenario key that the study searches over
    settings: ClassVar[tuple[str, ...]]  # those of the study's settings that bear on it

    delay_per_order: float | None
    delay_interval: Interval
    borderline: bool  # whether other days might have given another answer
    on_time_share: float | None = None
    on_time_interval: Interval = None
    cost_per_day: float | None = None
    cost_per_order: float | None = None
    own_measures: dict[str, Estimate | None] = {}  # the objective and the user's own, for a day
    served_share: float | None = None  # under hard deadlines
    served_interval: Interval = None


class DelayAnswer(Answer):
    measures = (
        SERVED,
        AnswerField("delay_per_order", "delay per\norder (min)", "Delay per order (min)", "delay"),
        ON_TIME,
        *COSTS,
    )
    settings = LEVEL

    meets_level: bool


class FleetAnswer(Answer):
    """The least fleet. In an infeasible cell, the `fewer` figures are those of the cap."""

    measures = (
        AnswerField("vehicles", "vehicles", "Vehicles", "fleet"),
        WORKING,
        AnswerField(
            "shift_time",
            "with shortest\nshift (min)",
            "Working time with shortest shift (min)",
            "shift_time",
            ",.0f",
        ),
        *COSTS,
    )
    evidence = {"delay": "delay per\norder (min)", "fewer_delay": "with one\nfewer"}
    finds = "vehicles"
    settings: ClassVar[tuple[str, ...]] = (*LEVEL, "cap", "shortest_shift", "group")

    vehicles: int | None
    working_time: float | None
    working_time_interval: Interval
    shift_time: float | None = None
    fewer_delay_per_order: float | None
    fewer_delay_interval: Interval
    fewer_on_time_share: float | None = None
    fewer_on_time_interval: Interval = None
    fewer_served_share: float | None = None
    fewer_served_interval: Interval = None


class DepotsAnswer(FleetAnswer):
    settings = (*FleetAnswer.settings, "candidates", "method", "selection_days")

    candidates: list[int]  # the chosen ones, D1 first
    method: str
    layouts: int
    layouts_tried: int
    selection_seed: int


class CapacityAnswer(Answer):
    measures = (
        AnswerField("max_orders", "most\norders", "Most orders a day", "capacity"),
        AnswerField(
            "orders_per_vehicle",
            "orders per\nvehicle",
            "Orders per vehicle",
            "orders_per_vehicle",
            ".1f",
        ),
        *COSTS,
    )
    evidence = {"delay": "delay per\norder (min)", "more_delay": "with one\nstep more"}
    finds = "expected_orders"
    settings = (*LEVEL, "order_step", "order_cap")

    max_orders: int | None
    orders_per_vehicle: float | None
    at_order_cap: bool
    more_delay_per_order: float | None
    more_delay_interval: Interval
    more_on_time_share: float | None = None
    more_on_time_interval: Interval = None
    more_served_share: float | None = None
    more_served_interval: Interval = None


def find_delay(instance: Instance, agent: Agent, seeds: range, level: ServiceLevel) -> DelayAnswer:
    played = play_days(instance, agent, seeds)
    return DelayAnswer(meets_level=level.is_met(played), **evidence(level, instance, delay=played))


def find_fleet(instance: Instance, agent: Agent, seeds: range, level: ServiceLevel) -> FleetAnswer:
    vehicles, tried = least_fleet(instance, agent, seeds, level)
    played = tried.get(vehicles)
    working = mean(played.measures[:, WORKING_TIME]) if played else None
    fields = evidence(level, instance, delay=played, fewer_delay=tried.get(vehicles - 1))
    if level.shortest_shift:
        fields["shift_time"] = played and float(played.shift_time.mean())
    return FleetAnswer(
        vehicles=vehicles if played else None,
        working_time=working.value if working else None,
        working_time_interval=working.interval if working else None,
        **fields,
    )


def find_capacity(
    instance: Instance, agent: Agent, seeds: range, level: ServiceLevel
) -> CapacityAnswer:
    orders, tried = most_orders(instance, agent, seeds, level)
    more = tried.get(orders + level.order_step)
    return CapacityAnswer(
        max_orders=orders or None,
        orders_per_vehicle=orders / instance.scenario.vehicles or None,
        at_order_cap=more is None,
        **evidence(level, instance, delay=tried.get(orders), more_delay=more),
    )


def evidence(level: ServiceLevel, instance: Instance, **runs: Played | None) -> dict[str, Any]:
    """The fields on how these runs did, and on what the answer's own, `delay`, costs."""
    fields: dict[str, Any] = {
        "borderline": any(run and level.is_close(run) for run in runs.values())
    }
    if own := runs["delay"]:
        warn_if_overruled("An agent of this study", own.measures)
    for name, played in runs.items():
        estimate = played.delay_per_order if played else None
        fields[f"{name}_per_order"], fields[f"{name}_interval"] = estimate or (None, None)
        if level.on_time is not None:
            fields |= _share_fields(
                name.replace("delay", "on_time"), played.missed_share if played else None
            )
        if instance.scenario.hard_deadlines:
            fields |= _share_fields(
                name.replace("delay", "served"), played.refused_share if played else None
            )
    if instance.cost_rates is not None:
        fields |= costs_of(own, instance) if own else dict.fromkeys(m.key for m in COSTS)
    if columns := own_measure_columns(instance):
        fields["own_measures"] = {
            name: own.estimate(column) if own else None for name, column in columns.items()
        }
    return fields


def _share_fields(stem: str, failing: Estimate | None) -> dict[str, Any]:
    share, interval = failing.complement if failing else (None, None)
    return {f"{stem}_share": share, f"{stem}_interval": interval}

"""A benchmark's result, as objects, a table, JSON and CSV."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property, partial
from typing import Any

from sdd_gym import __version__
from sdd_gym.engine.dynamics import measures
from sdd_gym.envs.arguments import ACCEPT_ID
from sdd_gym.evaluation.comparison import Comparison, MeasureResult, Panel, save_result
from sdd_gym.evaluation.deliveries import RealDeliveries, door_percentiles, real_deliveries
from sdd_gym.evaluation.lineup import HasLineup, Lineup
from sdd_gym.evaluation.playing import Played, own_measure_columns
from sdd_gym.evaluation.statistics import Interval, delay_percentile, ratio
from sdd_gym.files.table import counted
from sdd_gym.simulation.days.measures import (
    COST_PER_ORDER,
    DAY_COST,
    MEASURES,
    Measure,
    by_name,
    measures_of,
)
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats
from sdd_gym.support.console import delay_text, printable, table, with_margin
from sdd_gym.support.storage import PathLike

RESULT_FORMAT = 1
MOST_NOTES = 30  # in print
_DELAY = "delay per\norder (min)"
SERVED_TITLE = "Requests served a day"
_ON_DELAY = measures.LATE_ORDERS, measures.WORST_DELAY
_LOG_ROW = "(the log)"
_FOR_A_PAPER = (
    ("delay_per_order", "Delay per order (min)", 1.0),
    ("late_share", "Late orders (%)", 100.0),
)


@dataclass(frozen=True, eq=False)
class AgentResult:
    """One agent's figures over all days.

    Delays and working time are in minutes, and distance is in km. Intervals are 95%.
    """

    delay_per_order: float
    delay_interval: Interval
    difference_from_myopic: float  # in delay per order, paired by day
    difference_interval: Interval
    change_from_myopic: float | None  # that difference as a share of myopic's delay
    change_interval: Interval
    late_share: float
    p95_delay: float
    worst_delay: float
    working_time: float  # per day
    distance: float  # per day
    orders: int
    seconds_per_decision: float
    days: Floats = field(repr=False)  # a row per day, in the columns of `measures_of`
    overtime: float = 0.0  # per day
    overruled: int = 0  # actions
    cost_per_day: float | None = None
    cost_per_order: float | None = None
    order_to_door: float = 0.0  # the mean of all orders
    door_percentiles: list[float] | None = None  # 10th, 50th and 90th; only beside a log's own
    # Like those from myopic, which is the baseline unless another was asked for.
    difference_from_baseline: float = 0.0
    baseline_difference_interval: Interval = None
    change_from_baseline: float | None = None
    # The built-in measures, the objective and your own, each with its interval.
    measures: dict[str, MeasureResult] = field(default_factory=dict, repr=False)
    own_days: dict[str, Floats] = field(default_factory=dict, repr=False)  # your own, by day
    runs: tuple["AgentResult", ...] = field(default=(), repr=False)  # if several are pooled
    # Only under hard deadlines. `measures["served"]` has the difference from the baseline.
    served: float | None = None  # the requests taken a day
    served_interval: Interval = None
    served_share: float | None = None  # of all requests
    served_share_interval: Interval = None
    served_change: float | None = None  # as a share of the baseline's
    served_change_interval: Interval = None

    def to_dict(self) -> dict[str, Any]:
        figures = {item.name: getattr(self, item.name) for item in fields(self) if item.repr}
        served = {name: figures.pop(name) for name in list(figures) if name.startswith("served")}
        figures = figures if self.served is None else served | figures
        figures["measures"] = {name: asdict(one) for name, one in self.measures.items()}
        if self.runs:
            figures["runs"] = [run.to_dict() for run in self.runs]
        return figures


def summarize(played: Played, myopic: Played, baseline: Played, instance: Instance) -> AgentResult:
    days, difference = played.measures, played.delay_above(baseline)
    figures: dict[str, Any] = {}
    for measure in MEASURES:
        figures |= costs_of(played, instance) if measure is DAY_COST else measure.summed_up(days)
    if played.runs:
        worst = (run.measures[:, measures.WORST_DELAY].max() for run in played.runs)
        figures["worst_delay"] = float(max(worst))
    orders, own = figures["orders"], own_measure_columns(instance)
    p95_delay = delay_percentile(played.late, orders * max(len(played.runs), 1), 95)
    result_of = partial(MeasureResult.of, played, baseline)
    results = {
        "delay_per_order": result_of(measures.TOTAL_DELAY, per_order=True),
        "late_share": result_of(measures.LATE_ORDERS, per_order=True),
        **{measure.name: result_of(measure.column) for measure in measures_of(instance)},
        **{name: result_of(column) for name, column in own.items()},
    }
    if instance.scenario.hard_deadlines:
        figures |= _served_figures(played, baseline)
    decisions = days[:, measures.REQUESTS].sum()
    return AgentResult(
        *played.delay_per_order,
        *played.delay_above(myopic),
        *_change(played, myopic),
        difference_from_baseline=difference.value,
        baseline_difference_interval=difference.interval,
        change_from_baseline=_change(played, baseline)[0],
        p95_delay=min(p95_delay, figures["worst_delay"]),
        seconds_per_decision=played.seconds / max(decisions, 1),
        days=days[:, [measure.column for measure in measures_of(instance)]],
        door_percentiles=door_percentiles(played.to_door),
        measures=results,
        own_days={name: days[:, column] for name, column in own.items()},
        runs=tuple(summarize(run, myopic, baseline, instance) for run in played.runs),
        **figures,
    )


def _served_figures(played: Played, baseline: Played) -> dict[str, Any]:
    estimates = {
        "served": played.estimate(measures.SERVED, least=0.0),
        "served_share": played.refused_share.complement,
        "served_change": _change(played, baseline, measures.SERVED),
    }
    figures: dict[str, Any] = {}
    for name, estimate in estimates.items():
        figures[name], figures[f"{name}_interval"] = estimate
    return figures


def _change(
    played: Played, other: Played, column: int = measures.TOTAL_DELAY
) -> tuple[float | None, Interval]:
    ours, theirs = (one.measures[:, column] for one in (played, other))
    if not theirs.any():
        return None, None
    our_runs, their_runs = (one.sums_by_run(column) for one in (played, other))
    runs = [] if other is played else [our_runs, their_runs * ours.sum() / theirs.sum()]
    return ratio(ours - theirs, theirs, least=-1.0, runs=runs)


def score_of(result: AgentResult) -> MeasureResult:
    """What an agent is judged by: the requests served under hard deadlines, and else the delay."""
    return result.measures["delay_per_order" if result.served is None else "served"]


def score_text(result: AgentResult) -> str:
    if result.served is None:
        return delay_text(result.delay_per_order, result.delay_interval)
    return with_margin(result.served, result.served_interval, ",.1f")


def difference_text(result: AgentResult) -> str:
    """The agent's difference from the baseline, marked if it is a tie."""
    score, spec = score_of(result), "+.2f" if result.served is None else "+,.1f"
    text = with_margin(score.difference, score.difference_interval, spec)
    return f"{text} (tie)" if score.is_tie else text


def costs_of(played: Played, instance: Instance) -> dict[str, Any]:
    """The figures on cost; none unless the scenario has costs."""
    if not DAY_COST.applies_to(instance):
        return {}
    costs = DAY_COST.summed_up(played.measures)
    has_orders = played.measures[:, measures.ORDERS].any()
    return costs if has_orders else costs | {COST_PER_ORDER.field: None}


def provenance(instance: Instance, seeds: range, lineup: Lineup) -> dict[str, Any]:
    """What it takes to repeat a stored result."""
    return {
        "format_version": RESULT_FORMAT,
        "version": __version__,
        "env_id": ACCEPT_ID if instance.scenario.hard_deadlines else "SDDPSD-v0",
        **instance.provenance(),
        "days": len(seeds),
        "seed": seeds.start,
        "agent_fingerprints": lineup.fingerprints,
        "agent_decisions": lineup.decisions,
        "agent_notes": lineup.notes,
    }


def heading(
    instances: Sequence[Instance],
    seeds: range,
    omitted: Any = (),
    notes: Any = None,
    demand: str = "orders",
) -> str:
    """A line on what the scenarios have in common and on the days, and then the notes.

    `demand` is the word for what a scenario draws.
    """
    first, *others = (_facts(instance, demand) for instance in instances)
    shared = [
        text
        for key, text in first.items()
        if key not in omitted and all(facts.get(key) == text for facts in others)
    ]
    lines = list(instances[0].notes if notes is None else notes)
    if len(lines) > MOST_NOTES:
        lines[MOST_NOTES:] = [f"The JSON has {len(lines) - MOST_NOTES:,} more notes."]
    return printable("\n".join([", ".join([*shared, days_text(instances[0], seeds)]), *lines]))


def days_text(instance: Instance, seeds: range) -> str:
    days = counted(len(seeds), "day")
    return days if instance.logged else f"{days} from seed {seeds.start}"


def _facts(instance: Instance, demand: str) -> dict[str, str]:
    scenario = instance.scenario
    deadline = f"{scenario.deadline:g}-minute deadline"
    demand = "requests" if scenario.hard_deadlines else demand
    facts = {
        "vehicles": instance.staffing.size,
        "depots": counted(len(instance.depots), "depot"),
        "expected_orders": f"{instance.mean_orders:,.0f} {demand} a day",
        "deadline": "deadlines by order" if instance.has_own_deadlines else deadline,
    }
    if scenario.hard_deadlines:
        facts["hard_deadlines"] = "hard deadlines"
    if len(instance.pickup_points):
        facts["pickup_points"] = counted(len(instance.pickup_points), "pickup point")
    if scenario.travel_spread or scenario.service_spread:
        facts["spread"] = "random times"
    if scenario.stock != "everywhere":
        facts["stock"] = f"stock={scenario.stock}"
    if instance.has_ready_times:
        facts["ready"] = "ready times"
    if not scenario.preemptive_returns:
        facts["couriers"] = "no preemptive returns"
    return facts


@dataclass(frozen=True, eq=False, repr=False)
class Benchmark(HasLineup):
    """Results by name in `agents`, myopic included.

    The evaluated agent's figures are also attributes here: `result.delay_per_order`. Of several
    agents, that is the first other than myopic and the baseline.
    """

    instance: Instance
    seeds: range
    agents: dict[str, AgentResult]
    lineup: Lineup
    subject: str
    baseline: str = "myopic"

    def __getattr__(self, name: str) -> Any:
        if name not in AgentResult.__dataclass_fields__:
            raise AttributeError(f"a Benchmark has no attribute {name!r}")
        return getattr(self.agents[self.subject], name)

    def __getitem__(self, name: str) -> AgentResult:
        return self.agents[name]

    def to_dict(self) -> dict[str, Any]:
        agents = {name: result.to_dict() for name, result in self.agents.items()}
        real = {"log": self.log.to_dict()} if self.log else {}
        return (
            provenance(self.instance, self.seeds, self.lineup)
            | {"baseline": self.baseline, "agents": agents}
            | real
        )

    @cached_property
    def log(self) -> RealDeliveries | None:
        """What really happened on these days, if the replayed log has the times of delivery."""
        return real_deliveries(self.instance, self.seeds)

    def day_rows(self) -> list[dict[str, Any]]:
        """A row per agent and day, ready for a data frame. Pooled agents have one per `run`."""
        logged, reported, rows = self.instance.logged, measures_of(self.instance), []
        has_runs = any(result.runs for result in self.agents.values())
        for name, result in self.agents.items():
            for number, run in enumerate(result.runs or [result]):
                for index, seed in enumerate(self.seeds):
                    row: dict[str, Any] = {"agent": name}
                    row |= {"day": logged.labels[seed]} if logged else {"seed": seed}
                    row |= by_name(reported, run.days[index])
                    row |= {key: float(days[index]) for key, days in run.own_days.items()}
                    rows.append(row | {"run": number} if has_runs else row)
        return self.lineup.annotated(rows)

    def comparison(self) -> Comparison:
        """The figures that a paper needs, for its table and its picture."""
        panels = [self._panel(name, name) for name in self.instance.hooks.of_finished_days]
        if self.instance.scenario.hard_deadlines:
            panels.append(self._panel("served", SERVED_TITLE))
        if self._has_delay:
            panels += [self._panel(*shown) for shown in _FOR_A_PAPER]
        caption = f"{heading([self.instance], self.seeds, notes=())}. {self._legend}"
        return Comparison(panels, self.baseline, caption)

    @property
    def _has_delay(self) -> bool:
        """Whether the delay says anything. Under hard deadlines only random times cause any."""
        is_soft = not self.instance.scenario.hard_deadlines
        return is_soft or any(result.late_share for result in self.agents.values())

    def _panel(self, measure: str, title: str, scale: float = 1.0) -> Panel:
        results = {name: agent.measures[measure] for name, agent in self.agents.items()}
        return Panel(title, results, scale)

    @property
    def _legend(self) -> str:
        text = "± gives 95% intervals."
        for name, result in self.agents.items():
            if result.runs:
                text += f" {name} is the mean of {counted(len(result.runs), 'run')}, "
                text += "and its intervals cover both runs and days."
        return printable(text)

    def _own_table(self) -> str:
        """The objective and the user's measures, or nothing."""
        names = list(self.instance.hooks.of_finished_days)
        if not names:
            return ""
        header, rows = ["agent"], {agent: [agent] for agent in self.agents}
        for name in names:
            header += [f"{name}\na day", f"difference\nfrom {self.baseline}"]
            panel = self._panel(name, name)
            for agent, row in rows.items():
                row += [panel.mean_text(agent), panel.difference_text(agent, self.baseline)]
        return f"{table(header, rows.values())}\n\n"

    def save(self, out: PathLike) -> None:
        """Write one file by its suffix, or one of each kind into a folder.

        A .csv has the days, and a .json the summary. A .tex or .md is a table for a paper, and a
        .png, .pdf or .svg a figure that compares the agents.
        """
        save_result(self, out, "benchmark.json", self.instance.choices.files)

    def __repr__(self) -> str:
        real = self.log
        shown = [one for one in MEASURES if one.applies_to(self.instance)]
        if not self._has_delay:
            shown = [one for one in shown if one.column not in _ON_DELAY]
        rows = [_row(name, result, self.baseline, shown) for name, result in self.agents.items()]
        header = list(rows[0])
        legend = f"{self._legend} Working time and distance are per day.{self.lineup.legend}"
        if real is not None:
            rows.append(_log_row(real))
            legend += f"\n{_LOG_ROW} is what really happened to the {real.orders:,} orders "
            legend += "that have a time of delivery."
        cells = ([row.get(title, "") for title in header] for row in rows)
        tables = f"{table(header, cells)}\n\n{self._own_table()}"
        return f"{heading([self.instance], self.seeds)}\n\n{tables}{legend}"


def _row(name: str, result: AgentResult, baseline: str, shown: list[Measure]) -> dict[str, str]:
    is_compared = name != baseline
    row, change = {"agent": name, _DELAY: score_text(result)}, result.change_from_baseline
    if result.served is not None:
        row = {"agent": name, "served\na day": score_text(result)}
        row["share of\nrequests"], change = f"{result.served_share:.1%}", result.served_change
    row[f"difference\nfrom {baseline}"] = difference_text(result) if is_compared else ""
    row["change"] = with_margin(change, None, "+.1%") if is_compared else ""
    for measure in shown:
        if measure.column == measures.WORST_DELAY:
            row["95th\npct."] = f"{result.p95_delay:.1f}"
        row |= _cells(measure, result)
    return row | {"µs per\ndecision": f"{result.seconds_per_decision * 1e6:,.1f}"}


def _cells(measure: Measure, result: AgentResult | RealDeliveries) -> dict[str, str]:
    """The texts of those of the measure's statistics that this result has, by their titles."""
    cells = {}
    for field_name, _, title, spec, divisor in measure.statistics:
        if title and hasattr(result, field_name):
            value = getattr(result, field_name)
            cells[title] = with_margin(value and value / divisor, None, spec)
    if measure.column == measures.TIME_TO_DOOR:
        minutes = result.door_percentiles or ()
        cells["its 10th,\n50th, 90th"] = ", ".join(f"{one:.0f}" for one in minutes)
    return cells


def _log_row(real: RealDeliveries) -> dict[str, str]:
    row = {"agent": _LOG_ROW, _DELAY: delay_text(real.delay_per_order, real.delay_interval)}
    for measure in MEASURES:
        row |= _cells(measure, real)
    return row

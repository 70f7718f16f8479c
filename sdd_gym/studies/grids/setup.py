"""From a study's arguments to its cells."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import Field, field_validator

from sdd_gym.errors import InputError, check_keys
from sdd_gym.evaluation.playing import check_workload
from sdd_gym.files.config import Config, load_config
from sdd_gym.files.sparing import check_spares, files_in, study_files
from sdd_gym.policies.agent import Agent, check_obeys
from sdd_gym.policies.loading import as_agents
from sdd_gym.scenario.hooks import HOOK_KEYS, is_hook_key
from sdd_gym.scenario.keys import Count, Minutes, Scenario, rivals
from sdd_gym.scenario.reading import dotted
from sdd_gym.simulation.settings.choices import stamp
from sdd_gym.simulation.settings.instance import Instance, Source
from sdd_gym.simulation.settings.notes import IDLE_IN_REPLAY
from sdd_gym.simulation.settings.own_demand import IDLE_IN_OWN_DEMAND
from sdd_gym.studies.grids.cells import (
    Axis,
    Cell,
    Point,
    axis_of,
    cell_count,
    checked_grid,
    positions,
)
from sdd_gym.studies.grids.runner import Job, Runner
from sdd_gym.studies.rostering.shifts import ShiftRules
from sdd_gym.studies.sizing.answers import Answer
from sdd_gym.studies.sizing.search import MAX_SELECTION_DAYS, ServiceLevel
from sdd_gym.studies.sizing.siting import Method
from sdd_gym.support.console import progress_bar
from sdd_gym.support.storage import PathLike, check_is_folder, check_writable

MOST_ROSTER_DAYS = 1000

Length = Annotated[Minutes, Field(gt=0)]


class StudySettings(ServiceLevel):
    """The [study] table of a config. These are for choosing depots and rosters."""

    candidates: Any = None
    method: Method = "auto"
    selection_days: Annotated[Count, Field(ge=1, le=MAX_SELECTION_DAYS)] | None = None
    shift_minutes: tuple[Length, Length] = (240.0, 480.0)  # the shortest and the longest
    shift_step: Length = 60.0
    most_at_once: Annotated[Count, Field(ge=1)] | None = None
    currency: Annotated[str, Field(min_length=1, max_length=20)] | None = None  # for a report

    @field_validator("shift_minutes", mode="before")
    @classmethod
    def _one_length(cls, value: Any) -> Any:
        return (value, value) if isinstance(value, int | float) else value

    @property
    def level(self) -> ServiceLevel:
        return ServiceLevel(**{name: getattr(self, name) for name in ServiceLevel.model_fields})


class Question(NamedTuple):
    """A study's cells before they are worked out."""

    axes: list[Axis]
    places: list[tuple[str, Point]]  # each job's agent and point
    jobs: list[Job]

    def cells(self, answers: Sequence[Answer]) -> list[Cell]:
        return [Cell(*place, answer) for place, answer in zip(self.places, answers, strict=True)]


@dataclass(frozen=True)
class Setup:
    instance: Instance
    agents: dict[str, Agent]
    seeds: range
    settings: StudySettings
    grid: dict[str, list[Any]] = field(default_factory=dict)
    runner: Runner = field(default_factory=Runner)
    out: PathLike | None = None
    inputs: tuple[str, ...] = ()  # the files that its arguments name

    @classmethod
    def make(
        cls,
        agents: Any = "myopic",
        *,
        config: Source = None,
        grid: Mapping[str, Any] | None = None,
        days: int | None = None,
        seed: int = 0,
        orders: PathLike | None = None,
        out: PathLike | None = None,
        cache: PathLike | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
        progress: bool = False,
        **keys: Any,
    ) -> "Setup":
        """The arguments that all studies take.

        Args:
            agents: One agent or several, in any form that `evaluate` takes.
            config: As in `gym.make`; its [grid] and [study] tables apply too.
            grid: Lists of values for scenario keys. Every combination is a cell.
            days, seed, orders, jobs, scheduler, progress: As in `evaluate`.
            out: A folder for CSV, JSON and figures.
            cache: A folder that keeps finished cells; by default `cells` in `out`.
            **keys: Scenario keys, your own functions, and `StudySettings` such as `threshold`.
        """
        check_keys(keys, [*Scenario.model_fields, *HOOK_KEYS, *StudySettings.model_fields])
        own = {key: keys.pop(key) for key in keys.keys() & StudySettings.model_fields.keys()}
        hooks = {key: keys.pop(key) for key in list(keys) if is_hook_key(key)}
        tables = Config()
        if not isinstance(config, Instance | Scenario):
            tables = load_config(config)
            config = replace(tables, grid={}, study={})
        tables = tables.then(Config(keys, study=own)).then(Config(grid=dict(grid or {})))
        lists = checked_grid(tables.grid)
        if "hard_deadlines" in lists:
            keys["hard_deadlines"], *others = lists.pop("hard_deadlines")
            if others:
                raise InputError(
                    "the grid cannot vary hard_deadlines, since the service level differs with it. "
                    "Run a study for each value"
                )
        instance, named = Instance.load(config, orders, **keys, **hooks), as_agents(agents)
        settings = StudySettings.for_scenario(instance.scenario, **tables.study)
        for agent in named.values():
            check_obeys(agent, instance)
        if out is not None:
            check_is_folder(out)
            check_writable(out)
            cache = cache or Path(out) / "cells"
        runner = Runner(jobs, scheduler, cache, progress)
        inputs = *instance.choices.files, *files_in([lists, settings.candidates, agents])
        seeds = instance.seeds(days, seed)
        return cls(instance, named, seeds, settings, lists, runner, out, inputs)

    def check_spares(self, *kinds: str) -> None:
        """Refuse to let these studies write over one of their inputs."""
        check_spares(self.inputs, *study_files(self.out, *kinds))

    def refuse_functions(self, who: str, why: str) -> None:
        if hook := next(iter(self.instance.hooks), self.instance.choices.own_demand):
            raise InputError(f"{who} cannot take {hook}: {why}")

    def refuse_hard_deadlines(self, who: str, why: str) -> None:
        if self.instance.scenario.hard_deadlines:
            raise InputError(f"{who} cannot take hard_deadlines=true: {why}")

    def answer(
        self,
        title: str,
        kind: type[Answer],
        find: Callable[..., Answer],
        extras: Callable[[Instance], tuple[Any, ...]] = lambda _: (),
    ) -> tuple[list[Axis], list[Cell]]:
        """Call `find` for every agent at every point of the grid."""
        question = self.ask(kind, find, extras)
        return question.axes, question.cells(self.runner.run(title, question.jobs))

    def ask(
        self,
        kind: type[Answer],
        find: Callable[..., Answer],
        extras: Callable[[Instance], tuple[Any, ...]] = lambda _: (),
    ) -> Question:
        """The first half of `answer`, for a caller who runs several studies side by side."""
        self._check_grid(kind.finds)
        points = self.points()
        orders = sum(point.instance.mean_orders for point in points)
        check_workload(orders * len(self.seeds) * len(self.agents))
        places = [(name, point) for name in self.agents for point in points]
        level, more = self.settings.level, {point: extras(point.instance) for point in points}
        jobs = [
            Job(kind, find, point.instance, name, self.agents[name], self.seeds, level, more[point])
            for name, point in places
        ]
        return Question([self._axis(key, points) for key in self.grid], places, jobs)

    @property
    def shift_rules(self) -> ShiftRules:
        settings = self.settings
        days = settings.selection_days or min(max(2 * len(self.seeds), 40), MOST_ROSTER_DAYS)
        limits = *settings.shift_minutes, settings.shift_step, settings.most_at_once
        return ShiftRules(*limits, days, "shift_minutes" not in settings.model_fields_set)

    def idle_keys(self, *kinds: type[Answer], also: Sequence[str] = ()) -> Iterator[str]:
        """Notes on what the user set in vain, if the study gives answers of these kinds."""
        used = {name for kind in kinds for name in kind.settings} | {*also}
        for key, value in self.settings.given().items():
            if (
                key not in used
                and value is not None
                and value != StudySettings.model_fields[key].default
            ):
                yield f"{key} does not apply to this study."
        for key, value in dotted(self.instance.choices.keys.given()).items():
            values = {other: self.grid[other] for other in rivals(key) & self.grid.keys()}
            if all(kind.finds == key for kind in kinds):
                yield f"{key}={value:g} does not apply: this study finds it."
            elif values and stamp(value) not in map(stamp, values.get(key, ())):
                yield f"{key} does not apply: the grid's {min(values)} takes its place."

    def _check_grid(self, found: str | None) -> None:
        if found in self.grid:
            raise InputError(f"this study finds {found}, so the grid cannot set it")
        varied = {found, *(key for key, values in self.grid.items() if len(values) > 1)}
        own_demand = self.instance.choices.own_demand
        if own_demand and (idle := varied.intersection(IDLE_IN_OWN_DEMAND)):
            raise InputError(f"{idle.pop()} cannot vary, since {own_demand} draws the days")
        logged = self.instance.logged
        if logged and (idle := varied.intersection(IDLE_IN_REPLAY)):
            raise InputError(
                f"{idle.pop()} cannot vary while days are replayed from {logged.source}; "
                "use the log as the demand model instead (--demand, or order_log=)"
            )

    def points(self) -> list[Point]:
        points, count = [], cell_count(self.grid)
        with progress_bar("Preparing", count, self.runner.progress and count > 1000) as advance:
            for place in positions(self.grid):
                changes = {key: self.grid[key][index] for key, index in place.items()}
                points.append(Point(place, self.instance.in_cell(changes)))
                advance(1)
        return points

    def _axis(self, key: str, points: list[Point]) -> Axis:
        along = {point.positions[key]: point for point in reversed(points)}
        return axis_of(key, self.grid[key], [along[index] for index in sorted(along)])

"""From a study's arguments to its cells."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from sdd_gym.config import Config, load_config
from sdd_gym.errors import InputError
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.loading import as_agents
from sdd_gym.scenario import Count, Scenario
from sdd_gym.simulation.instance import Instance, Source
from sdd_gym.storage import PathLike, check_writable
from sdd_gym.studies.grid import checked_grid, combinations
from sdd_gym.studies.runner import Cell, Job, Runner
from sdd_gym.studies.search import ServiceLevel
from sdd_gym.studies.siting import Method


class StudySettings(ServiceLevel):
    """The [study] table of a config. The last three are for choosing depots."""

    candidates: Any = None
    method: Method = "auto"
    selection_days: Annotated[Count, Field(ge=1)] | None = None

    @property
    def level(self) -> ServiceLevel:
        return ServiceLevel(**{name: getattr(self, name) for name in ServiceLevel.model_fields})


@dataclass(frozen=True)
class Plan:
    instance: Instance
    agents: dict[str, Agent]
    seeds: range
    settings: StudySettings
    grid: dict[str, list[Any]] = field(default_factory=dict)
    runner: Runner = field(default_factory=Runner)
    out: PathLike | None = None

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
    ) -> "Plan":
        """The arguments that all studies take.

        Args:
            agents: One agent or several, in any form that `evaluate` takes.
            config: As in `gym.make`; its [grid] and [study] tables apply too.
            grid: Lists of values for scenario keys. Every combination is a cell.
            days, seed, orders, jobs, scheduler, progress: As in `evaluate`.
            out: A folder for CSV, JSON and figures.
            cache: A folder that keeps finished cells; by default `cells` in `out`.
            **keys: Scenario keys, and `StudySettings` such as `threshold` and `cap`.
        """
        tables = Config() if isinstance(config, Instance | Scenario) else load_config(config)
        own = {key: keys.pop(key) for key in keys.keys() & StudySettings.model_fields.keys()}
        settings = StudySettings(**tables.study | own)
        # A key that the caller sets is taken out of the config's grid.
        lists = {key: values for key, values in tables.grid.items() if key not in keys}
        instance = Instance.load(config, orders, **keys)
        if out is not None:
            check_writable(out)
            cache = cache or Path(out) / "cells"
        runner = Runner(jobs, scheduler, cache, progress)
        lists = checked_grid(lists | dict(grid or {}))
        return cls(
            instance, as_agents(agents), instance.seeds(days, seed), settings, lists, runner, out
        )

    def answer(
        self,
        title: str,
        question: Callable[..., Cell],
        found: str | None = None,
        extras: Callable[[Instance], tuple[Any, ...]] = lambda _: (),
    ) -> list[Cell]:
        """Ask `question` in every cell. `found` is the scenario key that it finds a value for."""
        if found in self.grid:
            raise InputError(f"this study finds {found}, so the grid cannot set it")
        scenarios = [
            (changes, self.instance.vary(**changes)) for changes in combinations(self.grid)
        ]
        labels, jobs = [], []
        for name, agent in self.agents.items():
            for changes, instance in scenarios:
                label = {"agent": name} | _label(instance, changes)
                labels.append({key: value for key, value in label.items() if key != found})
                jobs.append(
                    Job(
                        question, instance, agent, self.seeds, self.settings.level, extras(instance)
                    )
                )
        return [
            label | cell for label, cell in zip(labels, self.runner.run(title, jobs), strict=True)
        ]


def _label(instance: Instance, changes: dict[str, Any]) -> Cell:
    described = instance.describe()
    label = {
        "expected_orders": instance.mean_orders,
        "depots": len(instance.depots),
        "deadline": None if instance.has_own_deadlines else instance.scenario.deadline,
        "vehicles": instance.scenario.vehicles,
    }
    label |= {key: described[key] for key in changes if key not in label}
    whole = {
        key: int(value)
        for key, value in label.items()
        if isinstance(value, float) and value.is_integer()
    }
    return label | whole | {"sites": described["depots"]}

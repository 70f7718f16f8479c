"""Running a study's cells, and keeping each as it finishes."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from sdd_gym.console import note, progress_bar
from sdd_gym.errors import InputError
from sdd_gym.evaluation.playing import load_kernels
from sdd_gym.evaluation.workers import code_digest, core_count, run_tasks
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.instance import Instance
from sdd_gym.simulation.simulator import Simulator
from sdd_gym.storage import PathLike, read_stored, write_json
from sdd_gym.studies.search import ServiceLevel

CELL_FORMAT = 1

Cell: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """One cell to work out: `question(instance, agent, seeds, level, *extras)`."""

    question: Callable[..., Cell]
    instance: Instance
    agent: Agent
    seeds: range
    level: ServiceLevel
    extras: tuple[Any, ...] = ()  # their repr must hold all that they mean

    def task(self) -> Callable[[], Cell]:
        return partial(
            self.question, self.instance, self.agent, self.seeds, self.level, *self.extras
        )

    @property
    def key(self) -> str | None:
        """A digest of everything that the answer depends on; None if the agent has none."""
        if self.agent.fingerprint is None:
            return None
        parts = (self.question.__name__, self.instance.fingerprint, self.agent.fingerprint)
        text = repr((*parts, self.seeds, self.level, self.extras, code_digest()))
        return hashlib.sha256(text.encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Runner:
    jobs: int = 1
    scheduler: str | None = None
    cache: PathLike | None = None
    progress: bool = False

    def run(self, title: str, jobs: Sequence[Job]) -> list[Cell]:
        core_count(self.jobs)
        cells = {index: cell for index, job in enumerate(jobs) if (cell := self._saved(job))}
        if cells and self.progress:
            note(f"{len(cells)} of {len(jobs)} cells are already done, in {self.cache}.")
        # The largest first, so that no core ends up alone with one.
        todo = sorted(
            set(range(len(jobs))) - cells.keys(), key=lambda i: (-jobs[i].instance.mean_orders, i)
        )
        if self.scheduler is None:
            for job in {id(jobs[index].agent): jobs[index] for index in todo}.values():
                load_kernels(Simulator([job.instance]), job.agent)

        tasks = [jobs[index].task() for index in todo]
        with progress_bar(title, len(jobs), self.progress, done=len(cells)) as advance:
            for position, cell in run_tasks(tasks, self.jobs, self.scheduler):
                index = todo[position]
                cells[index] = json.loads(json.dumps(cell))  # as a resumed run would read it
                if path := self._path(jobs[index]):
                    write_json(path, {"format_version": CELL_FORMAT, "cell": cell})
                advance(1)
        return [cells[index] for index in range(len(jobs))]

    def _path(self, job: Job) -> Path | None:
        key = job.key
        return None if self.cache is None or key is None else Path(self.cache) / f"{key}.json"

    def _saved(self, job: Job) -> Cell | None:
        if path := self._path(job):
            with contextlib.suppress(InputError):  # missing or damaged: work it out again
                cell = read_stored(path, CELL_FORMAT).get("cell")
                return cell if isinstance(cell, dict) else None
        return None

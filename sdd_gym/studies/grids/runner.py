"""Running a study's cells, and keeping each as it finishes."""

import contextlib
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sdd_gym.errors import InputError, warn
from sdd_gym.evaluation.playing import as_agent_named
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.compiling import compile_for
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.sizing.answers import Answer
from sdd_gym.studies.sizing.search import ServiceLevel
from sdd_gym.support.console import note, progress_bar
from sdd_gym.support.storage import PathLike, read_stored, source_digest, write_json
from sdd_gym.support.workers import core_count, run_tasks

CELL_FORMAT = 1


@dataclass(frozen=True)
class Job:
    """One cell to work out."""

    kind: type[Answer]
    find: Callable[..., Answer]
    instance: Instance
    name: str  # the agent's
    agent: Agent
    seeds: range
    level: ServiceLevel
    extras: tuple[Any, ...] = ()  # their repr must hold all that they mean

    def __call__(self) -> Answer:
        arguments = self.instance, self.agent, self.seeds, self.level, *self.extras
        return as_agent_named(self.name, self.find, *arguments)

    @property
    def effort(self) -> tuple[bool, float]:
        """A rough order of how long it takes."""
        return self.agent.decisions != "assignment", self.instance.mean_orders

    @cached_property
    def key(self) -> str | None:
        """A digest of all that the answer depends on; None if that includes a user's code."""
        if self.agent.fingerprint is None or self.instance.choices.has_own_code:
            return None
        parts = (self.find.__name__, self.instance.fingerprint, self.agent.fingerprint)
        text = repr((*parts, self.seeds, self.level, self.extras, source_digest()))
        return hashlib.sha256(text.encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Runner:
    jobs: int = 1
    scheduler: str | None = None
    cache: PathLike | None = None
    progress: bool = False

    def run(self, title: str, jobs: Sequence[Job]) -> list[Answer]:
        core_count(self.jobs)
        answers = {index: saved for index, job in enumerate(jobs) if (saved := self._saved(job))}
        if answers and self.progress:
            note(f"{len(answers)} of {len(jobs)} cells are already done, in {self.cache}.")
        # The largest first, so that no core ends up alone with one.
        todo = [index for index in range(len(jobs)) if index not in answers]
        todo.sort(key=lambda index: jobs[index].effort, reverse=True)
        if self.scheduler is None:
            agents = {jobs[index].name: jobs[index].agent for index in todo}
            compile_for(agents.values(), self.jobs, self.progress)
        with progress_bar(title, len(jobs), self.progress, done=len(answers)) as advance:
            saving = True
            for position, answer in run_tasks([jobs[i] for i in todo], self.jobs, self.scheduler):
                answers[todo[position]] = answer
                saving = saving and self._save(jobs[todo[position]], answer)
                advance(1)
        return [answers[index] for index in range(len(jobs))]

    def _path(self, job: Job) -> Path | None:
        return None if self.cache is None or not job.key else Path(self.cache) / f"{job.key}.json"

    def _save(self, job: Job, answer: Answer) -> bool:
        """Save a cell. Returns False once saving has failed."""
        try:
            if path := self._path(job):
                cell = answer.model_dump(mode="json", exclude_unset=True)
                write_json(path, {"format_version": CELL_FORMAT, "cell": cell})
        except InputError as error:
            warn(f"Finished cells are not kept from here on, but the study goes on: {error}")
            return False
        return True

    def _saved(self, job: Job) -> Answer | None:
        if path := self._path(job):
            with contextlib.suppress(ValueError):  # missing or damaged: work it out again
                return job.kind.model_validate(read_stored(path, CELL_FORMAT).get("cell"))
        return None

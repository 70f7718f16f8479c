"""A training run: validate, keep the best agent, checkpoint, and resume."""

import contextlib
import hashlib
import json
import os
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import torch
from torch.utils.tensorboard import SummaryWriter

from sdd_gym import __version__
from sdd_gym.config import ConfigSource, load_config
from sdd_gym.console import note, printable, progress_bar
from sdd_gym.errors import InputError
from sdd_gym.evaluation.workers import core_count
from sdd_gym.learning.evolution import EvolutionTrainer
from sdd_gym.learning.folder import Progress, claimed, load_checkpoint, save_checkpoint
from sdd_gym.learning.genomes import PlannerGenome, ScorerGenome
from sdd_gym.learning.mix import Validation, build_mix
from sdd_gym.learning.ppo import PpoTrainer
from sdd_gym.learning.settings import TrainSettings
from sdd_gym.learning.trainer import Task, Trainer
from sdd_gym.plotting.curve import draw_learning_curve
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.loading import agent_folder, as_argument, load_agent
from sdd_gym.policies.local_search import SearchPlanner
from sdd_gym.policies.scorer import Scorer
from sdd_gym.policies.store import read_manifest, save_agent
from sdd_gym.scenario import Scenario
from sdd_gym.simulation.instance import Instance, Source
from sdd_gym.storage import PathLike

CHECKPOINT_SECONDS = 10
_LINEAGE = ("command", "seed", "steps", "training_seconds", "weights_sha256", "started_from")


@dataclass(frozen=True)
class TrainingResult:
    """The best agent is in `folder`. Its figures are from the validation days."""

    folder: Path
    steps: int
    seconds: float
    delay_per_order: float
    change_from_myopic: float
    curve: list[dict[str, float]]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"folder": str(self.folder)}

    def __str__(self) -> str:
        return printable(
            f"Trained for {self.steps:,} steps in {self.seconds:.0f} s. On the validation days the "
            f"best agent has {self.delay_per_order:.2f} min of delay per order, "
            f"{self.change_from_myopic:+.1%} against myopic.\n"
            f"Benchmark it with: sdd-gym benchmark --agent {as_argument(self.folder)}"
        )


def train(
    config: Source = None,
    out: PathLike | None = None,
    *,
    jobs: int = 1,
    progress: bool = False,
    command: str | None = None,
    **keys: Any,
) -> TrainingResult:
    """Train an agent into the folder `out`, or go on with the same run where it stopped.

    Args:
        config: As in `gym.make`; a config's [train] table gives the settings.
        out: By default a folder in `runs/` named after the settings.
        jobs: Processes for `algo="es"` and `"planner"`, or -1 for all cores.
        progress: Show progress on standard error.
        command: What to record in the manifest as the command that made the agent.
        **keys: Scenario keys and `TrainSettings`, such as `algo`, `steps` and `seed`.
    """
    scenario = {key: keys.pop(key) for key in keys.keys() & Scenario.model_fields.keys()}
    base = replace(Instance.load(config, **scenario), logged=None)
    settings = settings_from(None if isinstance(config, Instance | Scenario) else config, keys)
    start, cores = _starting_agent(settings), core_count(jobs)
    instances = build_mix(base, settings.mix, progress)
    digests = {
        "scenario": hashlib.sha256(
            "".join(one.fingerprint for one in instances).encode()
        ).hexdigest(),
        "starting agent": start and start.fingerprint,
    }
    run = {"settings": settings.model_dump(mode="json"), "digests": digests}
    name = hashlib.sha256(json.dumps(run).encode()).hexdigest()[:8]
    folder = Path(f"runs/{settings.algo}-{name}" if out is None else out)

    validation = Validation(instances, settings.validation_days)
    task = Task(settings, instances, validation.myopic, start, cores)
    details = {
        "command": command or f"sdd_gym.learning.train({_arguments(config, scenario | keys)})",
        "seed": settings.seed,
        "version": __version__,
        "scenario": base.describe(),
        "settings": run["settings"],
    }
    if settings.start_from is not None:
        earlier = read_manifest(agent_folder(settings.start_from))
        details["started_from"] = {key: earlier[key] for key in _LINEAGE if key in earlier}
    with _lean_torch():
        trainer = _trainer(task)
        with claimed(folder, run | {"scenario": base.describe()}):
            return _Run(folder, trainer, settings, validation, details).finish(progress)


def settings_from(config: ConfigSource, changes: dict[str, Any]) -> TrainSettings:
    """The algorithm's shipped settings, then the config's, then `changes`."""
    given = load_config(config).train | changes
    if isinstance(given.get("start_from"), os.PathLike):
        given["start_from"] = as_argument(given["start_from"])
    return TrainSettings(**load_config(TrainSettings(**given).algo).train | given)


def _arguments(config: Source, keys: dict[str, Any]) -> str:
    named = {"config": config} if isinstance(config, str | list) else {}
    return ", ".join(f"{key}={value!r}" for key, value in (named | keys).items())


def _starting_agent(settings: TrainSettings) -> Agent | None:
    if settings.start_from is None:
        return None
    agent = load_agent(settings.start_from)
    if settings.algo == "planner":
        fits, needed = isinstance(agent, SearchPlanner), "one of the built-in planners"
    else:
        fits = isinstance(agent, Scorer) and len(agent.network.output) > 0
        needed = "a learned agent that picks vehicles"
    if not fits:
        raise InputError(
            f"{settings.algo} cannot start from {settings.start_from!r}: it is not {needed}"
        )
    return agent


def _trainer(task: Task) -> Trainer:
    if task.settings.algo == "ppo":
        return PpoTrainer(task)
    genome = PlannerGenome if task.settings.algo == "planner" else ScorerGenome
    return EvolutionTrainer(task, genome(task))


@contextlib.contextmanager
def _lean_torch() -> Iterator[None]:
    """One thread: these networks are too small for more, and results would depend on the count."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


class _Run:
    def __init__(
        self,
        folder: Path,
        trainer: Trainer,
        settings: TrainSettings,
        validation: Validation,
        details: dict[str, Any],
    ) -> None:
        self.folder, self.trainer, self.settings = folder, trainer, settings
        self.validation, self.details = validation, details
        self.progress = Progress()
        if checkpoint := load_checkpoint(folder):
            self.progress, state = checkpoint
            trainer.restore(state, self.progress.steps)
        self.started = time.monotonic() - self.progress.seconds

    def finish(self, show: bool) -> TrainingResult:
        steps, total = self.progress.steps, self.settings.steps
        if show:
            state = f"resumes at step {steps:,}" if steps else "starts; the same command resumes it"
            note(f"The run in {self.folder} {'is finished' if steps >= total else state}.")
        if steps < total:
            board: Any = SummaryWriter
            with board(self.folder / "tensorboard", purge_step=steps + 1) as log:
                self._train(log, show)
        best = self._best()
        return TrainingResult(
            self.folder,
            self.progress.steps,
            self.progress.seconds,
            best["delay_per_order"],
            best["change_from_myopic"],
            self.progress.curve,
        )

    def _train(self, log: Any, show: bool) -> None:
        trainer, total, marks = self.trainer, self.settings.steps, self.settings.validations
        if not self.progress.curve:
            self._validate(log, show)
        with progress_bar("Training", total, show, done=trainer.steps) as advance:
            while (before := trainer.steps) < total:
                for name, value in trainer.advance().items():
                    log.add_scalar(f"train/{name}", value, trainer.steps)
                advance(trainer.steps - before)
                if trainer.steps * marks // total > before * marks // total:
                    self._validate(log, show)
                elif self._seconds() > self.progress.seconds + CHECKPOINT_SECONDS:
                    self._checkpoint()

    def _validate(self, log: Any, show: bool) -> None:
        agent, steps = self.trainer.agent(), self.trainer.steps
        score = asdict(self.validation.score(agent))
        self.progress.curve.append({"steps": steps, "seconds": round(self._seconds(), 1)} | score)
        for name, value in score.items():
            log.add_scalar(f"validation/{name}", value, steps)
        log.flush()
        if self._best() is self.progress.curve[-1]:
            trained = {
                "steps": steps,
                "training_seconds": round(self._seconds()),
                "validation": score,
            }
            save_agent(agent, self.folder, overwrite=True, **trained, **self.details)
        draw_learning_curve(self.progress.curve, self.folder / "learning_curve.png")
        self._checkpoint()
        if show:
            note(
                f"step {steps:>11,}  {self._seconds():5.0f} s  "
                f"delay {score['delay_per_order']:.2f}  "
                f"{score['change_from_myopic']:+.1%} against myopic"
            )

    def _checkpoint(self) -> None:
        self.progress.steps, self.progress.seconds = self.trainer.steps, self._seconds()
        save_checkpoint(self.folder, self.progress, self.trainer.state())

    def _best(self) -> dict[str, float]:
        return min(self.progress.curve, key=lambda point: point["change_from_myopic"])

    def _seconds(self) -> float:
        return time.monotonic() - self.started

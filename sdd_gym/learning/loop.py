"""The loop of a run: train, validate, keep the best agent, and checkpoint."""

import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from torch.utils.tensorboard import SummaryWriter

from sdd_gym.errors import InputError, warn
from sdd_gym.learning.folder import Best, Progress, best_agent, resume, save_checkpoint
from sdd_gym.learning.mix import Score, Validation
from sdd_gym.learning.settings import TrainSettings
from sdd_gym.learning.trainer import Trainer
from sdd_gym.plotting.charts import draw_learning_curve
from sdd_gym.policies.loading import as_argument
from sdd_gym.policies.store import save_agent
from sdd_gym.support.console import note, printable, progress_bar

CHECKPOINT_SECONDS = 10


@dataclass(frozen=True)
class TrainingResult:
    """The best agent is in `folder`. Its figures are from the validation days."""

    folder: Path
    steps: int
    seconds: float
    delay_per_order: float
    change_from_myopic: float
    curve: list[dict[str, float]]
    measures: dict[str, float] = field(default_factory=dict)  # the objective and your own, a day
    served_a_day: float | None = None  # under hard deadlines

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"folder": str(self.folder)}

    def __str__(self) -> str:
        score = Score(
            self.delay_per_order, self.change_from_myopic, self.measures, self.served_a_day
        )
        rule = "" if self.served_a_day is None else " --set hard_deadlines=true"
        return printable(
            f"Trained for {self.steps:,} steps in {self.seconds:.0f} s. On the validation days the "
            f"best agent has {_in_words(score)}.\n"
            f"Benchmark it with: sdd-gym benchmark --agent {as_argument(self.folder)}{rule}"
        )


def _in_words(score: Score) -> str:
    delay = f"{score.delay_per_order:.2f} min of delay per order"
    if score.served_a_day is not None:
        delay = f"{score.served_a_day:,.1f} requests served a day"
    change = f"{score.change_from_myopic:+.1%} against myopic"
    if "objective" in score.measures:
        objective = np.format_float_positional(
            score.measures["objective"], 4, fractional=False, trim="-"
        )
        return f"an objective of {objective}, {change}, and {delay}"
    if score.served_a_day is not None:
        return f"{delay}, {-score.change_from_myopic:+.1%} against myopic"
    return f"{delay}, {change}"


class Loop:
    """The folder's manifest alone says which agent is the best so far, so that no stop between two
    writes, and no lost checkpoint, can put a worse one in its place.
    """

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
        self.best: Best | None = best_agent(folder)
        self.progress: Progress = resume(folder, trainer)
        self.started = time.monotonic() - self.progress.seconds

    def finish(self, show: bool) -> TrainingResult:
        steps, total = self.progress.steps, self.settings.steps
        if self.best is None and self.progress.curve:
            warn(f"{self.folder} had lost its best agent; the checkpoint's takes its place.")
            self._keep_if_best()
        if show:
            note(f"The run in {self.folder} {self._state()}.")
        if steps < total:
            board: Any = SummaryWriter
            with board(self.folder / "tensorboard", purge_step=steps + 1) as log:
                self._train(log, show)
        assert self.best is not None
        progress, score = self.progress, asdict(self.best.score)
        return TrainingResult(
            self.folder, progress.steps, progress.seconds, curve=progress.curve, **score
        )

    def _state(self) -> str:
        if self.progress.steps >= self.settings.steps:
            return "is finished"
        if self.progress.steps:
            return f"resumes at step {self.progress.steps:,}"
        if self.best and not self.progress.curve:
            return "has no checkpoint and starts again; its agent stays until a better one is found"
        return "starts; the same command resumes it"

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
        steps, score = self.trainer.steps, self._keep_if_best()
        self.progress.curve.append(
            {"steps": steps, "seconds": round(self._seconds(), 1)} | score.flat()
        )
        self._checkpoint()
        for name, value in score.flat().items():
            log.add_scalar(f"validation/{name}", value, steps)
        log.flush()
        assert self.best is not None
        saved = self.best.steps, self.best.score.change_from_myopic
        try:
            draw_learning_curve(self.progress.curve, saved, self.folder / "learning_curve.png")
        except InputError as error:
            warn(f"Training goes on without its picture: {error}")
        if show:
            note(f"step {steps:>11,}  {self._seconds():5.0f} s  {_in_words(score)}")

    def _keep_if_best(self) -> Score:
        """Score the trainer's agent on the validation days."""
        agent, steps = self.trainer.agent(), self.trainer.steps
        score = self.validation.score(agent)
        if self.best is None or score.change_from_myopic < self.best.score.change_from_myopic:
            trained = {
                "steps": steps,
                "training_seconds": round(self._seconds()),
                "validation": score.to_dict() if score.measures else score.flat(),
            }
            save_agent(agent, self.folder, overwrite=True, **trained, **self.details)
            self.best = Best(steps, score)
        return score

    def _checkpoint(self) -> None:
        self.progress.steps, self.progress.seconds = self.trainer.steps, self._seconds()
        save_checkpoint(self.folder, self.progress, self.trainer.state())

    def _seconds(self) -> float:
        return time.monotonic() - self.started

"""From the arguments of `train` to a run in its folder."""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch

from sdd_gym import __version__
from sdd_gym.envs.accept import with_hard_deadlines
from sdd_gym.errors import InputError, check_keys, warn
from sdd_gym.evaluation.playing import check_workload
from sdd_gym.files.config import load_config
from sdd_gym.learning.evolution import EvolutionTrainer, PlannerGenome, ScorerGenome
from sdd_gym.learning.folder import claimed, default_folder
from sdd_gym.learning.loop import Loop, TrainingResult
from sdd_gym.learning.mix import Validation, build_mix
from sdd_gym.learning.ppo import PpoTrainer
from sdd_gym.learning.selective import SelectiveTrainer
from sdd_gym.learning.settings import TrainSettings, idle_settings
from sdd_gym.learning.trainer import Task, Trainer
from sdd_gym.learning.value.trainer import FINE_TUNING_RATE, ValueTrainer
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.loading import agent_folder, as_argument, load_agent
from sdd_gym.policies.local_search import SearchPlanner
from sdd_gym.policies.scorer import Scorer
from sdd_gym.policies.selective import Selective
from sdd_gym.policies.store import MANIFEST, read_manifest
from sdd_gym.policies.value import ValueAgent
from sdd_gym.scenario.hooks import HOOK_KEYS, Hooks
from sdd_gym.scenario.keys import Scenario
from sdd_gym.simulation.settings.instance import Instance, Source
from sdd_gym.support.console import note
from sdd_gym.support.storage import PathLike
from sdd_gym.support.workers import core_count

_LINEAGE = ("command", "seed", "steps", "training_seconds", "weights_sha256", "started_from")


def train(
    config: Source = None,
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    progress: bool = False,
    command: str | None = None,
    **keys: Any,
) -> TrainingResult:
    """Train an agent into the folder `out`, or go on with the same run where it stopped.

    Args:
        config: As in `gym.make`; a config's [train] table gives the settings.
        out: By default a folder in `runs/` named after the settings.
        jobs: Processes for `algo="es"`, `"planner"` and `"selective"`, or -1 for all cores; by
            default the config's, or one.
        progress: Show progress on standard error.
        command: What to record in the manifest as the command that made the agent.
        **keys: Scenario keys and `TrainSettings`, such as `algo`, `steps` and `seed`; and
            your own `objective`, `demand`, `allowed` and `measures`.

    Examples:
        >>> run = sdd_gym.learning.train(out="mine", algo="es", steps=20_000, validation_days=4)
        >>> agent = sdd_gym.load_agent("mine")
    """
    check_keys(keys, [*Scenario.model_fields, *HOOK_KEYS, *TrainSettings.model_fields])
    command = command or f"sdd_gym.learning.train({_arguments(config, keys)})"
    scenario = {key: keys.pop(key) for key in list(keys) if key not in TrainSettings.model_fields}
    table: dict[str, Any] = {}
    if not isinstance(config, Instance | Scenario):
        tables = load_config(config)
        config, table = replace(tables, train={}), dict(tables.train)
    listed_jobs = table.pop("jobs", None)
    jobs = listed_jobs if jobs is None else jobs
    base, settings = Instance.load(config, **scenario).drawing(), settings_from(table | keys)
    if settings.algo == "selective":
        base = with_hard_deadlines(base, "algo='selective'")
    start, cores = _starting_agent(settings), core_count(1 if jobs is None else jobs)
    _check_obeys(settings.algo, base.hooks)
    instances = build_mix(base, settings.mix, progress)
    _check_deadlines(settings.algo, instances)
    check_workload(settings.validation_days * max(one.mean_orders for one in instances))
    if progress:
        for line in base.notes:
            note(line)
    if settings.mix or not progress:
        for instance in instances:
            instance.warn_of_idle_keys()
    for line in idle_settings(settings, table | keys, cores if jobs != -1 else 1):
        warn(line)
    digests = {
        "scenario": hashlib.sha256(
            "".join(one.fingerprint for one in instances).encode()
        ).hexdigest(),
        "starting agent": start and start.fingerprint,
    }
    validation = Validation(instances, settings.validation_days)
    if any(one.choices.has_own_code for one in instances):
        digests["function"] = validation.digest
    run = {"settings": settings.model_dump(mode="json"), "digests": digests}
    run["scenario"] = base.describe()
    folder = default_folder(run) if out is None else Path(out)

    task = Task(settings, instances, validation.myopic, start, cores)
    details = {
        "command": command,
        "seed": settings.seed,
        "version": __version__,
        "scenario": base.describe(),
        "settings": run["settings"],
    }
    if base.hooks:
        details["functions"] = base.hooks.names
    if settings.start_from is not None:
        details["started_from"] = _lineage(settings.start_from)
    with _lean_torch():
        trainer = _trainer(task)
        with claimed(folder, run):
            return Loop(folder, trainer, settings, validation, details).finish(progress)


def settings_from(given: dict[str, Any]) -> TrainSettings:
    """The algorithm's shipped settings, with the given ones on top."""
    if isinstance(given.get("start_from"), os.PathLike):
        given["start_from"] = as_argument(given["start_from"])
    asked = TrainSettings(**given)
    if asked.algo == "value" and asked.start_from:
        given = {"learning_rate": FINE_TUNING_RATE} | given
    if asked.algo == "selective" and asked.population % 2:
        raise InputError(f"population={asked.population}: must be even, since they play in pairs")
    return TrainSettings(**load_config(asked.algo).train | given)


def _check_obeys(algo: str, hooks: Hooks) -> None:
    if algo == "value" and hooks.objective:
        raise InputError(
            f"algo='value' learns the delay to come, so it cannot obey {hooks.objective}; "
            "ppo and es can"
        )
    if algo == "planner" and hooks.allowed:
        raise InputError(
            f"a planner moves orders between vehicles, so it cannot obey {hooks.allowed}"
        )


def _check_deadlines(algo: str, instances: list[Instance]) -> None:
    are_hard = {instance.scenario.hard_deadlines for instance in instances}
    if algo == "selective" and False in are_hard:
        raise InputError("algo='selective' needs hard_deadlines=true in every scenario of its mix")
    if algo != "selective" and True in are_hard:
        raise InputError(
            f"algo={algo!r} learns to cut delay, which hard deadlines rule out. "
            "Use --algo selective, which learns to serve more requests"
        )


def _arguments(config: Source, keys: dict[str, Any]) -> str:
    named = {"config": config} if isinstance(config, str | list | dict) else {}
    texts = {key: getattr(value, "__name__", repr(value)) for key, value in (named | keys).items()}
    return ", ".join(f"{key}={text}" for key, text in texts.items())


def _lineage(name: str) -> dict[str, Any]:
    folder = agent_folder(name)
    if not (folder / MANIFEST).is_file():
        return {"agent": name}
    earlier = read_manifest(folder)
    return {key: earlier[key] for key in _LINEAGE if key in earlier}


def _starting_agent(settings: TrainSettings) -> Agent | None:
    if settings.start_from is None:
        return None
    agent = load_agent(settings.start_from)
    if settings.algo == "planner":
        fits, needed = isinstance(agent, SearchPlanner), "one of the built-in planners"
    elif settings.algo == "selective":
        fits, needed = isinstance(agent, Selective), "an agent of this algorithm, like selective"
    elif settings.algo == "value":
        fits, needed = isinstance(agent, ValueAgent), "an agent of this algorithm, like generalist"
    else:
        fits = isinstance(agent, Scorer) and agent.is_learned
        needed = "a learned agent that picks vehicles by their features, like ppo"
    if not fits:
        raise InputError(
            f"{settings.algo} cannot start from {settings.start_from!r}: it is not {needed}"
        )
    return agent


def _trainer(task: Task) -> Trainer:
    if task.settings.algo == "ppo":
        return PpoTrainer(task)
    if task.settings.algo == "value":
        return ValueTrainer(task)
    if task.settings.algo == "selective":
        return SelectiveTrainer(task)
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

"""`sdd-gym train`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from sdd_gym.cli import options
from sdd_gym.cli.options import option
from sdd_gym.errors import check_keys


def train(
    context: typer.Context,
    algo: Annotated[
        str | None,
        option("--algo", "ppo|value|es|planner|selective", "The algorithm; ppo by default."),
    ] = None,
    config: options.Configs = None,
    sets: Annotated[
        list[str] | None,
        option("--set", "KEY=VALUE", "A scenario key or a training setting. Repeatable."),
    ] = None,
    steps: Annotated[int | None, option("--steps", "N", "Decisions to train for.")] = None,
    seed: Annotated[
        int | None, option("--seed", "N", "The run's seed; no seed reaches the test days.")
    ] = None,
    days: Annotated[int | None, option("--days", "N", "Validation days.")] = None,
    start_from: Annotated[
        str | None,
        typer.Option(
            "--start-from",
            "--agent",
            metavar="NAME_OR_FOLDER",
            help="A learned agent to go on from.",
        ),
    ] = None,
    demand: Annotated[
        str | None,
        typer.Option(
            "--demand",
            "--orders",
            metavar="FILE",
            help="Train on days drawn like those of an order log.",
        ),
    ] = None,
    jobs: Annotated[
        int | None,
        option("--jobs", "N", "Processes for es, planner and selective; all by default."),
    ] = None,
    out: Annotated[
        Path | None, option("--out", "FOLDER", "The run's folder, which is also the best agent's.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Train an agent. The same command resumes a run that was stopped."""
    from sdd_gym import learning
    from sdd_gym.files.config import load_config
    from sdd_gym.learning.settings import TrainSettings
    from sdd_gym.scenario.hooks import HOOK_KEYS
    from sdd_gym.scenario.keys import Scenario

    run = learning.train
    keys = {
        key.removeprefix("train."): value
        for key, value in options.parse_assignments(sets, "--set").items()
    }
    check_keys(keys, [*Scenario.model_fields, *HOOK_KEYS, *TrainSettings.model_fields, "jobs"])
    flags = {"algo": algo, "steps": steps, "seed": seed, "validation_days": days}
    keys = options.with_flags(keys, **flags, start_from=start_from, order_log=demand, jobs=jobs)
    keys.setdefault("jobs", load_config(config).train.get("jobs", -1))
    command = shlex.join(["sdd-gym", *context.obj])
    options.report(run(config, out, progress=True, command=command, **keys), as_json, None)

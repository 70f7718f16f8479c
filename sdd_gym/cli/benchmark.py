"""`sdd-gym benchmark`."""

from pathlib import Path
from typing import Annotated

from sdd_gym.cli import options
from sdd_gym.cli.options import option

DEFAULT_AGENTS = ["myopic", "random", "nearest", "weighted", "anticipatory", "ppo"]
DEFAULT_AGENTS += ["planner", "planner-learned"]


def benchmark(
    config: options.Configs = None,
    sets: options.Sets = None,
    agent: options.Agents = None,
    days: options.Days = None,
    seed: options.Seed = 0,
    orders: options.Orders = None,
    demand: options.Demand = None,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    out: Annotated[
        Path | None,
        option(
            "--out", "PATH", "A .csv for the days, a .json for the summary, or a folder for both."
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Compare agents with myopic on the same days.

    Without --agent: the baselines, the learned agents and the planners.
    """
    from sdd_gym.evaluation.benchmark import evaluate

    options.check_out(out, (".csv", ".json"))
    instance = options.load_instance(
        config, options.parse_assignments(sets, "--set"), orders, demand
    )
    result = evaluate(
        agent or DEFAULT_AGENTS,
        days,
        seed,
        config=instance,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    options.report(result, as_json, out)

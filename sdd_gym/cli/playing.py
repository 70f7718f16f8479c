"""The commands that play agents on days: `benchmark` and `replay`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sdd_gym.cli import options
from sdd_gym.cli.options import option
from sdd_gym.errors import InputError
from sdd_gym.support.console import note

PICKERS = ["myopic", "random", "nearest", "weighted", "anticipatory", "ppo"]
PICKERS += ["attention", "generalist", "generalist-2"]
PLANNERS = ["planner", "planner-learned"]
DEFAULT_AGENTS = [*PICKERS, *PLANNERS]
FOR_HARD_DEADLINES = ["myopic", "random", "nearest", "generalist-2", "selective", "planner"]


def benchmark(
    config: options.Configs = None,
    sets: options.Sets = None,
    agent: options.Agents = None,
    days: options.Days = None,
    seed: options.Seed = 0,
    orders: options.Orders = None,
    demand: options.Demand = None,
    suite: Annotated[
        bool, typer.Option("--suite", help="Play the suite's tasks, by default on 100 days each.")
    ] = False,
    task: Annotated[
        list[str] | None, option("--task", "NAME", "Only this task of the suite. Repeatable.")
    ] = None,
    baseline: Annotated[
        str, option("--baseline", "NAME", "The agent that the others are paired with, day by day.")
    ] = "myopic",
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    out: Annotated[
        Path | None,
        option(
            "--out",
            "PATH",
            "A .csv for the days, a .json for the summary, a .tex or .md table, a .png, .pdf or "
            ".svg figure, or a folder for all.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Compare agents with a baseline on the same days.

    Without --agent: the baselines, the learned agents and the planners. With --set
    hard_deadlines=true the score is the requests served, and --suite has tasks of its own.
    """
    from sdd_gym.evaluation.benchmark import evaluate
    from sdd_gym.evaluation.comparison import RESULT_SUFFIXES, result_files
    from sdd_gym.evaluation.suite import ACCEPT_TASKS, evaluate_suite
    from sdd_gym.files.config import load_config
    from sdd_gym.scenario.keys import Scenario

    options.check_out(out, RESULT_SUFFIXES)
    running: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "progress": True}
    running["baseline"] = baseline
    keys = options.scenario_keys(sets, demand)
    written = result_files(out, "suite.json" if suite or task else "benchmark.json") if out else []
    options.check_spares(written, config, keys, orders, agent, baseline)
    if suite or task:
        is_hard = keys == {"hard_deadlines": True}
        flags = {
            "--config": config,
            "--set": None if is_hard else sets,
            "--orders": orders,
            "--demand": demand,
        }
        if given := [flag for flag, value in flags.items() if value]:
            raise InputError(
                f"the suite's tasks are fixed, so {given[0]} does not go with it. To vary a task, "
                "leave out --suite and say --config TASK"
            )
        agents = agent or _usual_agents(is_hard or set(task or ()) & set(ACCEPT_TASKS))
        tasks = evaluate_suite(agents, days, seed, tasks=task, hard_deadlines=is_hard, **running)
        options.report(tasks, as_json, out)
        return
    scenario = Scenario(**load_config(config).scenario)
    if "hard_deadlines" in keys:
        scenario = Scenario(hard_deadlines=keys["hard_deadlines"])
    agents = agent or _usual_agents(scenario.hard_deadlines)
    if "allowed" in keys and not agent:
        note("The planners are left out, since they cannot obey allowed.")
        agents = [name for name in agents if name not in PLANNERS]
    result = evaluate(agents, days, seed, config=config, orders=orders, **running, **keys)
    options.report(result, as_json, out)


def _usual_agents(are_deadlines_hard: Any) -> list[str]:
    return FOR_HARD_DEADLINES if are_deadlines_hard else DEFAULT_AGENTS


def replay(
    config: options.Configs = None,
    sets: options.Sets = None,
    agent: options.Agents = None,
    seed: Annotated[
        int, option("--seed", "N", "The day of reset(seed=N), or that day of --orders.")
    ] = 0,
    day: Annotated[
        str | None, option("--day", "DATE", "The day of --orders with this date.")
    ] = None,
    orders: options.Orders = None,
    demand: options.Demand = None,
    out: Annotated[
        list[Path] | None,
        option(
            "--out",
            "FILE",
            "An .html page to play, a .gif animation, a .png, .pdf or .svg map with timelines, a "
            ".csv of visits, or a .geojson of timed routes. Repeatable.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Play one day with each agent, and show it side by side."""
    from sdd_gym.plotting import replaying

    for path in out or []:
        replaying.check_suffix(path)
        options.check_out(path, replaying.SUFFIXES)
    keys = options.scenario_keys(sets, demand)
    options.check_spares(out or [], config, keys, orders, agent)
    result = replaying.replay(
        agent or "myopic", seed, config=config, orders=orders, day=day, **keys
    )
    options.report(result, as_json, None)
    for path in out or []:
        result.save(path, progress=True)
        note(f"Saved to {path}")

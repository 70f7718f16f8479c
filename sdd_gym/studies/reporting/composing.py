"""`report`: the studies, a benchmark and a replay, each with the command that repeats it."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sdd_gym.errors import InputError
from sdd_gym.evaluation.benchmark import compare
from sdd_gym.evaluation.deliveries import Lateness
from sdd_gym.evaluation.playing import play_days
from sdd_gym.evaluation.results import Benchmark
from sdd_gym.files.config import plain_value
from sdd_gym.files.questions import as_flags
from sdd_gym.plotting.replaying import replay
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.baselines import Myopic
from sdd_gym.scenario.reading import dotted
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.calibrating.record import Remarks
from sdd_gym.studies.catalogue import study_fleet, study_roster
from sdd_gym.studies.grids.setup import Setup
from sdd_gym.studies.output.study import Study, save_if_possible
from sdd_gym.studies.reporting.page import Report
from sdd_gym.support.storage import PathLike, check_writable
from sdd_gym.support.workers import run_tasks

DAYS = 60
DEADLINES = (45, 60, 90, 120)
PLANNER = "planner-learned"
LONGEST_VALUE = 4000  # characters, in a command


def report(agents: Any = PLANNER, *, out: PathLike | None = None, **arguments: Any) -> Report:
    """One page on what each deadline takes, how far to trust that, and a day to watch.

    Args:
        agents: To show beside myopic.
        out: An .html file.
        **arguments: As for any study. `days` is 60 by default, and `grid` may list deadlines.

    Examples:
        >>> keys = {"expected_orders": 60, "cost_per_hour": 24, "grid": {"deadline": [60, 90]}}
        >>> page = sdd_gym.report("weighted", out="report.html", days=3, **keys)
    """
    if isinstance(agents, str | os.PathLike) and is_page(agents):
        agents, out = PLANNER, agents
    if out is not None:
        if not is_page(out):
            raise InputError(f"{out}: a report is one page, so name an .html file")
        check_writable(Path(out).parent)
    setup = Setup.make(agents, **arguments)
    setup.refuse_hard_deadlines("a report", "it is about delay. Use `study fleet` and `benchmark`")
    setup.refuse_functions("a report", "its commands could not repeat it. Run the studies")
    instance = setup.instance
    if others := setup.grid.keys() - {"deadline"}:
        key = min(others)
        raise InputError(f"a report varies only the deadline; for a grid of {key}, run a study")
    if arguments.get("days") is None and instance.logged is None:
        setup = replace(setup, seeds=setup.seeds[:DAYS])
    setup = replace(setup, agents={"myopic": Myopic()} | setup.agents)
    present = [] if instance.has_own_deadlines else [instance.scenario.deadline]
    deadlines = setup.grid.get("deadline") or sorted({*DEADLINES, *present})

    alike = _one_kind(instance)
    fleets = study_fleet(
        replace(setup, instance=instance.vary(**alike), grid={"deadline": deadlines})
    )
    rosters = study_roster(replace(setup, grid={}))
    staff = _staff_to_watch(instance, rosters)
    staffed, seeds, runner = instance.vary(**staff), setup.seeds, setup.runner
    tasks = [partial(_lateness, staffed, agent, seeds) for agent in setup.agents.values()]
    lateness = dict(run_tasks(tasks, runner.jobs, runner.scheduler))
    played, log = _benchmark(setup, staffed, seeds), _log_with_real_times(instance)
    checked = played if instance.logged and log else None
    if log and not checked:
        replayed = Instance.load(staffed, log)
        checked = _benchmark(setup, replayed, replayed.seeds(None, 0))

    command = partial(_command, setup, agents)
    days, grid = f"--days {len(seeds)} --seed {seeds.start}", ",".join(f"{d:g}" for d in deadlines)
    commands = {
        "What each deadline takes": command("study fleet", alike, f"{days} --grid deadline={grid}"),
        "The rosters": command("study roster", {}, days),
        "The day to watch": command("replay", staff, f"--seed {seeds.start} --out day.html"),
        "How late orders are": command("benchmark", staff, days),
    }
    if log:
        commands["The model beside the log"] = command("benchmark", staff, "", log)
    commands["This page, with its maps of delay"] = command(
        "report", {}, f"{days} --grid deadline={grid} --out report.html"
    )
    day = replay(setup.agents, seeds.start, config=staffed)
    by_agent = {name: lateness[number] for number, name in enumerate(setup.agents)}
    remarks = Remarks.of(instance)
    result = Report(instance, fleets, rosters, played, checked, day, by_agent, commands, remarks)
    save_if_possible(result, out)
    return result


def is_page(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".html", ".htm")


def _one_kind(instance: Instance) -> dict[str, Any]:
    """Keys that turn a fleet with shifts into its largest kind, which works all day."""
    groups = instance.groups or [{}]
    if len(groups) == 1 and "shift" not in groups[0]:
        return {}
    kind = max(instance.kinds_of_vehicle, key=lambda kind: kind.get("capacity", float("inf")))
    return {"fleet": [kind]}


def _staff_to_watch(instance: Instance, rosters: Study) -> dict[str, Any]:
    """The user's own fleet; or else, in place of a default that may not suit, myopic's roster."""
    roster = rosters.of_agent("myopic")[0].value("fleet")
    is_said = instance.choices.sets("vehicles") or instance.choices.sets("fleet")
    return {} if is_said or roster is None else {"fleet": roster}


def _lateness(instance: Instance, agent: Agent, seeds: range) -> Lateness:
    play_days(instance, agent, seeds, look_at=(lateness := Lateness(instance)).add)
    return lateness


def _benchmark(setup: Setup, instance: Instance, seeds: range) -> Benchmark:
    runner, title = setup.runner, "Playing days" if setup.runner.progress else None
    return compare(instance, setup.agents, seeds, runner.jobs, runner.scheduler, title)


def _log_with_real_times(instance: Instance) -> Any:
    if instance.logged is not None:
        return instance.logged.delivered and instance.logged.source
    return (instance.scenario.columns or {}).get("delivered") and instance.scenario.order_log


def _command(
    setup: Setup,
    agents: Any,
    name: str,
    changes: Mapping[str, Any],
    flags: str,
    log: str | None = None,
) -> str:
    """The command that repeats a study, with every key spelled out so that it needs no config."""
    keys = setup.instance.vary(**changes).choices.keys.given()
    if name.startswith(("study", "report")):
        keys |= setup.settings.model_dump(exclude_defaults=True)
    words = ["sdd-gym", name]
    for key, value in dotted({k: v for k, v in keys.items() if v is not None}).items():
        try:
            flag = as_flags({key: plain_value(key, value, Path())})
        except InputError:
            flag = ""
        words.append(flag if 0 < len(flag) < LONGEST_VALUE else f"--set {key}=YOUR_FILE")
    if orders := log or (setup.instance.logged and setup.instance.logged.source):
        words.append(f"--orders {shlex.quote(orders)}")
    listed = agents.values() if isinstance(agents, Mapping) else agents
    listed = listed if isinstance(agents, Mapping | list | tuple) else [agents]
    named = (
        os.fspath(one) if isinstance(one, str | os.PathLike) else "YOUR_AGENT" for one in listed
    )
    words += (f"--agent {shlex.quote(one)}" for one in dict.fromkeys(["myopic", *named]))
    return " ".join([*words, flags]).strip()

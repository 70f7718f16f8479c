"""`report`: the studies, a benchmark and a replay, each with the command that repeats it."""

import os
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sdd_gym.errors import InputError
from sdd_gym.evaluation.benchmark import compare
from sdd_gym.evaluation.deliveries import Lateness
from sdd_gym.evaluation.lineup import Lineup
from sdd_gym.evaluation.playing import Played, as_agent_named, play_days
from sdd_gym.evaluation.results import Benchmark, summarize
from sdd_gym.files.sparing import check_spares
from sdd_gym.plotting.replaying import replay
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.baselines import Myopic
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.calibrating.record import Remarks
from sdd_gym.studies.catalogue import Pending, ask_fleet, ask_roster, worked_out
from sdd_gym.studies.grids.setup import Setup
from sdd_gym.studies.output.study import Study, save_if_possible
from sdd_gym.studies.reporting.commands import Commands
from sdd_gym.studies.reporting.findings import Findings, Kind
from sdd_gym.studies.reporting.page import Report
from sdd_gym.studies.rostering.answer import RosterAnswer
from sdd_gym.studies.sizing.answers import DelayAnswer, FleetAnswer
from sdd_gym.support.storage import PathLike, check_writable
from sdd_gym.support.workers import run_tasks

DAYS = 60
DEADLINES = (45, 60, 90, 120)
PLANNER = "planner-learned"
MOST_KINDS = 4  # that are priced, each as a fleet of its own


def report(agents: Any = PLANNER, *, out: PathLike | None = None, **arguments: Any) -> Report:
    """One page on what each deadline takes, how far to trust that, and a day to watch.

    Args:
        agents: To show beside myopic.
        out: An .html file.
        **arguments: As for any study. `days` is 60 by default, `grid` may list deadlines, and
            `currency` names the unit of the costs.

    Examples:
        >>> keys = {"expected_orders": 60, "cost_per_hour": 24, "grid": {"deadline": [60, 90]}}
        >>> page = sdd_gym.report("weighted", out="report.html", days=3, currency="EUR", **keys)
    """
    if isinstance(agents, str | os.PathLike) and is_page(agents):
        agents, out = PLANNER, agents
    setup = _setup(agents, out, arguments)
    instance = setup.instance
    present = [] if instance.has_own_deadlines else [instance.scenario.deadline]
    deadlines = setup.grid.get("deadline") or sorted({*DEADLINES, *present})
    kinds, unpriced = _kinds(setup)
    rosters, priced = _studies(setup, kinds, deadlines)

    remarks = Remarks.of(instance)
    today = remarks.record.agent if remarks and remarks.record.agent in setup.agents else "myopic"
    findings = Findings.of(setup, today or "myopic", priced, unpriced, rosters)
    staff = _staff_to_watch(instance, findings)
    played, lateness = _benchmark(setup, instance.vary(**staff))
    log = _log_with_real_times(instance)
    checked = played if instance.logged and log and not staff else None
    if log and not checked:
        replayed, runner = Instance.load(instance, log), setup.runner
        days = replayed.seeds(None, 0)
        checked = compare(replayed, setup.agents, days, runner.jobs, runner.scheduler, None)

    write = Commands(setup, arguments.get("config"), agents)
    result = Report(
        instance,
        findings.best.by_deadline,
        rosters,
        played,
        checked,
        replay(setup.agents, setup.seeds.start, config=played.instance),
        lateness,
        _commands(write, priced, deadlines, staff, log),
        remarks,
        findings,
        tuple(setup.idle_keys(DelayAnswer, FleetAnswer, RosterAnswer, also=("currency",))),
    )
    save_if_possible(result, out)
    return result


def is_page(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".html", ".htm")


def _setup(agents: Any, out: PathLike | None, arguments: dict[str, Any]) -> Setup:
    if out is not None:
        if not is_page(out):
            raise InputError(f"{out}: a report is one page, so name an .html file")
        check_writable(Path(out).parent)
    setup = Setup.make(agents, **arguments)
    check_spares(setup.inputs, out)
    setup.refuse_hard_deadlines("a report", "it is about delay. Use `study fleet` and `benchmark`")
    setup.refuse_functions("a report", "its commands could not repeat it. Run the studies")
    if others := setup.grid.keys() - {"deadline"}:
        key = min(others)
        raise InputError(f"a report varies only the deadline; for a grid of {key}, run a study")
    if setup.settings.group is not None:
        raise InputError("a report prices each kind of vehicle alone; for group, run `study fleet`")
    if arguments.get("days") is None and setup.instance.logged is None:
        setup = replace(setup, seeds=setup.seeds[:DAYS])
    return replace(setup, agents={"myopic": Myopic()} | setup.agents)


def _kinds(setup: Setup) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """The keys that make each kind of vehicle the whole fleet, by its name; and the kinds left out.

    Neither depends on the order of the fleet's rows.
    """
    instance = setup.instance
    groups = instance.groups or [{}]
    if len(groups) == 1 and "shift" not in groups[0]:
        return {groups[0].get("name", ""): {}}, []
    kinds = sorted(instance.kinds_of_vehicle, key=lambda kind: repr(sorted(kind.items())))
    given = Counter(vehicle.name for vehicle in instance.fleet)
    kinds.sort(key=lambda kind: -given[kind.get("name")])
    shared = Counter(kind.get("name") for kind in kinds)
    priced: dict[str, dict[str, Any]] = {}
    unpriced = []
    for kind in kinds:
        facts = ", ".join(f"{key} {value}" for key, value in kind.items() if key != "name")
        name = kind.get("name", "")
        name = f"{name} with {facts}".strip() if shared[kind.get("name")] > 1 and facts else name
        if len(priced) < MOST_KINDS and _can_work_alone(instance, kind):
            priced[name] = {"fleet": [kind]}
        else:
            unpriced.append(name or "the unnamed kind")
    return priced, unpriced


def _can_work_alone(instance: Instance, kind: dict[str, Any]) -> bool:
    """Some closing vehicle must reach every customer, and hold the largest order."""
    try:
        instance.vary(fleet=[kind])
    except InputError:
        return False
    return True


def _studies(
    setup: Setup, kinds: dict[str, dict[str, Any]], deadlines: list[float]
) -> tuple[Study, list[Kind]]:
    """The rosters, and each kind's fleets. The rosters take longest, so they start first."""
    instance = setup.instance
    is_listed = not instance.has_own_deadlines and instance.scenario.deadline in deadlines
    grids: list[dict[str, Any]] = [{"deadline": deadlines}, *([] if is_listed else [{}])]
    pending: list[Pending] = [ask_roster(replace(setup, grid={}))]
    for keys in kinds.values():
        alone = replace(setup, instance=instance.vary(**keys))
        pending += (ask_fleet(replace(alone, grid=grid)) for grid in grids)
    rosters, *fleets = worked_out("Fleets and rosters", pending)
    studies = zip(fleets[:: len(grids)], fleets[len(grids) - 1 :: len(grids)], strict=True)
    return rosters, [Kind(*item, *own) for item, own in zip(kinds.items(), studies, strict=True)]


def _staff_to_watch(instance: Instance, findings: Findings) -> dict[str, Any]:
    """The user's own fleet; or else, in place of a default that may not suit, the answer's."""
    vehicles = findings.present(findings.today).value("vehicles")
    is_said = instance.choices.sets("vehicles") or instance.choices.sets("fleet")
    return {} if is_said or vehicles is None else {"vehicles": vehicles}


def _benchmark(setup: Setup, instance: Instance) -> tuple[Benchmark, dict[str, Lateness]]:
    names, runner = list(setup.agents), setup.runner
    tasks = [
        partial(as_agent_named, name, _played, instance, agent, setup.seeds)
        for name, agent in setup.agents.items()
    ]
    done = dict(run_tasks(tasks, runner.jobs, runner.scheduler))
    myopic = done[names.index("myopic")][0]
    results = {
        name: summarize(done[n][0], myopic, myopic, instance) for n, name in enumerate(names)
    }
    subject = next((name for name in names if name != "myopic"), "myopic")
    played = Benchmark(instance, setup.seeds, results, Lineup.of(setup.agents), subject, "myopic")
    return played, {name: done[number][1] for number, name in enumerate(names)}


def _played(instance: Instance, agent: Agent, seeds: range) -> tuple[Played, Lateness]:
    lateness = Lateness(instance)
    return play_days(instance, agent, seeds, look_at=lateness.add), lateness


def _log_with_real_times(instance: Instance) -> Any:
    if instance.logged is not None:
        return instance.logged.delivered and instance.logged.source
    return (instance.scenario.columns or {}).get("delivered") and instance.scenario.order_log


def _commands(
    write: Commands, kinds: list[Kind], deadlines: list[float], staff: dict[str, Any], log: Any
) -> dict[str, str]:
    seeds, instance = write.setup.seeds, write.setup.instance
    days = f"--days {len(seeds)} --seed {seeds.start}"
    listed = ",".join(f"{one:g}" for one in deadlines)
    grid = f'--grid "deadline={listed}"'
    present = days
    if write.of_configs.grid and not instance.has_own_deadlines:  # or the config's would apply
        present += f" --grid deadline={instance.scenario.deadline:g}"
    commands = {}
    for kind in kinds:
        which = "" if kind is kinds[0] else f", for {kind.name}"
        commands[f"What each deadline takes{which}"] = write(
            "study fleet", f"{days} {grid}", **kind.keys
        )
        if kind.at_present is not kind.by_deadline:
            commands[f"The present promise{which}"] = write("study fleet", present, **kind.keys)
    commands["The rosters"] = write("study roster", present)
    commands["The day to watch"] = write("replay", f"--seed {seeds.start} --out day.html", **staff)
    commands["How late orders are"] = write("benchmark", days, **staff)
    if log:
        commands["The model beside the log"] = write("benchmark", "", log)
    page = write("report", f"{days} {grid} --out report.html")
    return commands | {"This page, with its maps of delay": page}

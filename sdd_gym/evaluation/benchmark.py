"""Play agents on the same days, and compare each with the myopic policy."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

from sdd_gym.engine.dynamics.measures import SERVED
from sdd_gym.envs.accept import with_hard_deadlines
from sdd_gym.envs.arguments import ACCEPT_ID
from sdd_gym.errors import InputError, during
from sdd_gym.evaluation.lineup import Lineup
from sdd_gym.evaluation.loops import days_at_once
from sdd_gym.evaluation.playing import (
    Played,
    as_agent_named,
    check_workload,
    column_count,
    play_and_repeat,
    warn_if_suspect,
)
from sdd_gym.evaluation.results import Benchmark, summarize
from sdd_gym.policies.adapters.adapting import AgentOptions
from sdd_gym.policies.adapters.scenarios import scenario_of
from sdd_gym.policies.agent import Agent, Runs, check_obeys
from sdd_gym.policies.baselines import Myopic
from sdd_gym.policies.compiling import compile_for
from sdd_gym.policies.kinds import kinds_of_agent
from sdd_gym.policies.loading import as_agents, load_agent, single_agents
from sdd_gym.simulation.settings.instance import Instance, Source
from sdd_gym.support.console import delay_text, note, progress_bar, with_margin
from sdd_gym.support.storage import PathLike
from sdd_gym.support.workers import run_tasks

TASKS_PER_AGENT = 20
MOST_DAYS_PER_TASK = 500
FEW_DECISIONS = 100_000


def evaluate(
    agent: Any,
    days: int | None = None,
    seed: int = 0,
    *,
    config: Source = None,
    orders: PathLike | None = None,
    env: Any = None,
    wrappers: Any = (),
    batched: bool | None = None,
    baseline: str = "myopic",
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **scenario: Any,
) -> Benchmark:
    """Benchmark one agent or several against myopic, or another baseline.

    Args:
        agent: An agent, its name or folder, an SB3 model, a torch module or a function of
            the observation; or a list of these, or a dict that names them. In a dict, a list
            holds the runs of one method, whose results are pooled.
        days: How many days: by default 1,000, or all of `orders`.
        seed: Day i is the day of `reset(seed=seed + i)`.
        config: As in `gym.make`, and so are the scenario keys and the functions `objective`,
            `demand`, `allowed` and `measures`. By default it is the one that a model was
            trained in. With `hard_deadlines=True` the score is `served`, the requests taken a day.
        orders: An order log to replay, in place of drawn days.
        env, wrappers, batched: How your own agents play; see `as_agent`. Without a `config`,
            an `env` gives the scenario too.
        baseline: The agent that the others are paired with, day by day: the name of one of them,
            or of another to play too.
        jobs: Processes to use, or -1 for all cores. Results do not depend on it.
        scheduler: The address of a Dask scheduler to run on.
        progress: Show a progress bar on standard error.

    Examples:
        >>> result = sdd_gym.evaluate(["anticipatory", "weighted"], days=20, vehicles=9)
        >>> list(result.agents)
        ['myopic', 'anticipatory', 'weighted']
        >>> low, high = result["anticipatory"].difference_interval
        >>> high < 0  # it has less delay than myopic, beyond the noise
        True
    """
    options = AgentOptions(env, wrappers, batched)
    if config is None:
        config = scenario_of(single_agents(agent), options.stack)
    instance = Instance.load(config, orders, **scenario)
    if options.env_id == ACCEPT_ID:
        instance = with_hard_deadlines(instance, ACCEPT_ID)
    options = replace(options, checks_scenario=config is None)
    seeds, asked = instance.seeds(days, seed), as_agents(agent, replace(options, instance=instance))
    title = "Playing days" if progress else None
    return compare(instance, asked, seeds, jobs, scheduler, title, baseline)


def compare(
    instance: Instance,
    asked: dict[str, Agent],
    seeds: range,
    jobs: int,
    scheduler: str | None,
    progress: str | None,
    baseline: str = "myopic",
) -> Benchmark:
    """`progress` is the title of the progress bar, or None for none."""
    agents = {"myopic": Myopic()} | asked
    if not isinstance(baseline, str):
        raise InputError(f"baseline={baseline!r}: must be a name; put the agent among the others")
    if baseline not in agents:
        with during("baseline"):
            loaded = load_agent(baseline)
        baseline = loaded.name
        agents.setdefault(baseline, loaded)
        if agents[baseline].fingerprint != loaded.fingerprint:
            raise InputError(f"the baseline and another agent are both called {baseline!r}")
    labels = {name: _runs_by_label(name, agent) for name, agent in agents.items()}
    singles = {label: agent for runs in labels.values() for label, agent in runs.items()}
    for agent in singles.values():
        check_obeys(agent, instance)
    check_workload(len(seeds) * instance.mean_orders * len(singles))
    played = _play_all(instance, singles, seeds, jobs, scheduler, progress)
    for name, runs in labels.items():
        if len(runs) > 1:
            played[name] = Played.pooled([played[label] for label in runs])
    results = {
        name: summarize(played[name], played["myopic"], played[baseline], instance)
        for name in agents
    }
    subject = next((name for name in asked if name not in ("myopic", baseline)), baseline)
    return Benchmark(instance, seeds, results, Lineup.of(agents), subject, baseline)


def _runs_by_label(name: str, agent: Agent) -> dict[str, Agent]:
    runs = agent.agents if isinstance(agent, Runs) else [agent]
    if len(runs) == 1:
        return {name: runs[0]}
    return {f"{name}, run {number}": run for number, run in enumerate(runs)}


def _play_all(
    instance: Instance,
    agents: dict[str, Agent],
    seeds: range,
    jobs: int,
    scheduler: str | None,
    progress: str | None,
) -> dict[str, Played]:
    size = min(-(-len(seeds) // TASKS_PER_AGENT), MOST_DAYS_PER_TASK)
    sizes = {name: days_at_once(instance, agent) or size for name, agent in agents.items()}
    parts = [
        (name, slice(first, first + sizes[name]))
        for name in agents
        for first in range(0, len(seeds), sizes[name])
    ]
    tasks = [
        partial(as_agent_named, name, play_and_repeat, instance, agents[name], seeds[part], seeds)
        for name, part in parts
    ]
    totals = {name: Played.empty(len(seeds), column_count(instance)) for name in agents}
    days_left = dict.fromkeys(agents, len(seeds))
    repeats: dict[str, Played | None] = {}
    if scheduler is None:
        compile_for(agents.values(), jobs, bool(progress))
    if jobs == -1 and _is_quick(instance, agents.values(), seeds):
        jobs = 1
    with progress_bar(progress or "", len(seeds) * len(agents), bool(progress)) as advance:
        for index, (played, again) in run_tasks(tasks, jobs, scheduler):
            name, part = parts[index]
            totals[name].fill(part, played)
            repeats[name] = again or repeats.get(name)
            advance(len(played.measures))
            days_left[name] -= len(played.measures)
            if progress and not days_left[name]:
                note(f"{name}: {_score_in_words(totals[name], instance)}")
    for name, played in totals.items():
        warn_if_suspect(name, played, repeats[name])
    return totals


def _score_in_words(played: Played, instance: Instance) -> str:
    if instance.scenario.hard_deadlines:
        return f"{with_margin(*played.estimate(SERVED), ',.1f')} requests served a day"
    return f"{delay_text(*played.delay_per_order)} min of delay per order"


def _is_quick(instance: Instance, agents: Collection[Agent], seeds: range) -> bool:
    """Whether the days would be over before workers had started."""
    if instance.hooks.allowed:
        return False
    for agent in agents:
        if not agent.fingerprint or any(kind.is_slow for kind in kinds_of_agent(agent).values()):
            return False
    return instance.mean_orders * len(seeds) * len(agents) < FEW_DECISIONS

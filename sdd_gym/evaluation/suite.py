"""The suite: fixed tasks that are far from solved, in one table of tasks by agents."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sdd_gym import __version__
from sdd_gym.envs.arguments import ACCEPT_ID
from sdd_gym.errors import InputError, during, unknown, warn
from sdd_gym.evaluation.benchmark import compare
from sdd_gym.evaluation.comparison import Comparison, Panel, save_result
from sdd_gym.evaluation.results import (
    RESULT_FORMAT,
    SERVED_TITLE,
    Benchmark,
    days_text,
    difference_text,
    score_of,
    score_text,
)
from sdd_gym.policies.adapters.adapting import AgentOptions
from sdd_gym.policies.loading import as_agents
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.console import table
from sdd_gym.support.storage import PathLike

# Each is a shipped config, and never changes: papers quote their scores.
FIRST_TASKS = ("tight-fleet", "long-deadlines", "one-depot", "peaks", "small-capacity", "large")
TASKS = (*FIRST_TASKS, "shifts", "uncertain", "stores", "meals")
ACCEPT_TASKS = ("five-vans", "vans-and-drones", "lockers", "flying-meals")  # with hard deadlines
SUITE_DAYS = 100


@dataclass(frozen=True, eq=False, repr=False)
class SuiteResult:
    """A `Benchmark` for each task: `result["peaks"]["ppo"].delay_per_order`."""

    tasks: dict[str, Benchmark]

    def __getitem__(self, task: str) -> Benchmark:
        return self.tasks[task]

    def to_dict(self) -> dict[str, Any]:
        tasks = {task: result.to_dict() for task, result in self.tasks.items()}
        return {"format_version": RESULT_FORMAT, "version": __version__, "tasks": tasks}

    def day_rows(self) -> list[dict[str, Any]]:
        """A row per task, agent and day, ready for a data frame."""
        return [{"task": task} | row for task, one in self.tasks.items() for row in one.day_rows()]

    def comparison(self) -> Comparison:
        """The score in each task, for a paper's table and its picture."""
        first, panels = next(iter(self.tasks.values())), []
        for task, result in self.tasks.items():
            panels.append(Panel(task, {name: score_of(one) for name, one in result.agents.items()}))
        caption = f"{self._title}. {first._legend}"
        return Comparison(panels, first.baseline, caption, by_task=True, unit=self._unit)

    @property
    def _unit(self) -> str:
        return SERVED_TITLE if next(iter(self.tasks)) in ACCEPT_TASKS else "Delay per order (min)"

    @property
    def _title(self) -> str:
        first = next(iter(self.tasks.values()))
        days = days_text(first.instance, first.seeds)
        return f"{self._unit} on the suite of sdd-gym {__version__}, {days}"

    def save(self, out: PathLike) -> None:
        """Write one file by its suffix, as `Benchmark.save` does, or all of them into a folder."""
        save_result(self, out, "suite.json")

    def __repr__(self) -> str:
        first = next(iter(self.tasks.values()))
        rows = [[task, *map(score_text, one.agents.values())] for task, one in self.tasks.items()]
        paired = ""
        if first.baseline != "myopic":
            others = [name for name in first.agents if name != first.baseline]
            cells = (
                [task, *(difference_text(one[n]) for n in others)]
                for task, one in self.tasks.items()
            )
            paired = f"\n\nDifference from {first.baseline}, paired by day\n\n"
            paired += table(["task", *others], cells)
        return (
            f"{self._title}\n\n{table(['task', *first.agents], rows)}"
            f"{paired}\n\n{first._legend}{first.lineup.legend}"
        )


def evaluate_suite(
    agent: Any,
    days: int | None = None,
    seed: int = 0,
    *,
    tasks: Sequence[str] | None = None,
    env: str | None = None,
    wrappers: Any = (),
    batched: bool | None = None,
    baseline: str = "myopic",
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    hard_deadlines: bool = False,
) -> SuiteResult:
    """`evaluate` on each task of the suite, or on those of `tasks`; by default for 100 days.

    In a dict of agents, an entry may be a dict that has an agent for each task. With
    `hard_deadlines`, the tasks are those of SDDPSD-Accept-v0.

    Examples:
        >>> result = sdd_gym.evaluate_suite("weighted", days=5, tasks=["peaks", "stores"])
        >>> result["peaks"]["weighted"].delay_per_order > 0
        True
    """
    is_hard = hard_deadlines or env == ACCEPT_ID
    tasks = [tasks] if isinstance(tasks, str) else tasks
    chosen = list(dict.fromkeys(tasks or (ACCEPT_TASKS if is_hard else _tasks_of(agent))))
    for task in chosen:
        if task not in (*TASKS, *ACCEPT_TASKS):
            raise InputError(unknown("task", task, (*TASKS, *ACCEPT_TASKS)))
        if task in TASKS and (is_hard or set(chosen) & set(ACCEPT_TASKS)):
            raise InputError(
                f"the task {task!r} has soft deadlines, so it is scored by delay. Play it apart "
                f"from those with hard deadlines: {', '.join(ACCEPT_TASKS)}"
            )
    if not isinstance(env, str | None):
        raise InputError(
            "the tasks differ in their envs, so env= takes only an id here. Give wrappers=[...], "
            "or for each task as_agent(model, env=its_env)"
        )
    # Everything is checked before the first day is played.
    plans = {}
    for task in chosen:
        with during(f"task {task!r}"):
            instance = Instance.load(task)
            agents = as_agents(
                _for_task(agent, task), AgentOptions(env, wrappers, batched, instance)
            )
        plans[task] = instance, agents, instance.seeds(SUITE_DAYS if days is None else days, seed)
    results = {}
    for task, plan in plans.items():
        with during(f"task {task!r}"):
            results[task] = compare(*plan, jobs, scheduler, task if progress else None, baseline)
    return SuiteResult(results)


def _tasks_of(agents: Any) -> list[str]:
    """All, but a program that has an agent for each of the first tasks need not know the later."""
    entries = agents.values() if isinstance(agents, Mapping) else ()
    by_task = [entry for entry in entries if isinstance(entry, Mapping)]
    tasks = [task for task in TASKS if task in FIRST_TASKS or all(task in one for one in by_task)]
    left_out = [task for task in TASKS if task not in tasks]
    if left_out and all(task in one for task in FIRST_TASKS for one in by_task):
        warn(f"Not played, for want of an agent in your dict: {', '.join(left_out)}.")
    return tasks


def _for_task(agents: Any, task: str) -> Any:
    if not isinstance(agents, Mapping):
        return agents
    for name, agent in agents.items():
        if isinstance(agent, Mapping) and task not in agent:
            raise InputError(f"{name!r} has no agent for it; add one, or choose with tasks=[...]")
    return {name: one[task] if isinstance(one, Mapping) else one for name, one in agents.items()}

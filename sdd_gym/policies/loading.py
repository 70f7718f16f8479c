"""From a name, a folder, a model or a function to an `Agent`."""

import inspect
import itertools
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import NonNegativeInt

from sdd_gym.console import note
from sdd_gym.errors import InputError, Settings, unknown, warn
from sdd_gym.policies import baselines
from sdd_gym.policies.agent import Agent, FunctionAgent, ModelAgent
from sdd_gym.policies.hindsight import Hindsight
from sdd_gym.policies.local_search import FixedCost, SearchPlanner, checked_coefficients
from sdd_gym.policies.rollout import Rollout
from sdd_gym.policies.scorer import Scorer, checked_network
from sdd_gym.policies.scripts import from_script
from sdd_gym.policies.store import MANIFEST, read_manifest, read_weights
from sdd_gym.resources import shipped
from sdd_gym.storage import PathLike


def shipped_agents() -> list[str]:
    return sorted(path.parent.name for path in shipped("agents").glob(f"*/{MANIFEST}"))


def agent_folder(name: str) -> Path:
    return shipped("agents") / name if name in shipped_agents() else Path(name)


def as_argument(name: PathLike) -> str:
    """A name as it is, and a path so that it cannot be taken for a shipped agent's name."""
    text = os.fspath(name)
    shadowed = not isinstance(name, str) and text in shipped_agents()
    return os.path.join(os.curdir, text) if shadowed else text


def load_agent(name: PathLike, **parameters: Any) -> Agent:
    """Load a shipped agent or an agent's folder. `parameters` override the manifest's.

    They can also follow the name, as on the command line: "rollout:base=ppo,futures=32".
    "rules.py:careful" runs that file and takes its function, agent or class `careful`.
    """
    text = as_argument(name)
    if script := re.fullmatch(r"(.+\.py):(\w+)", text):
        for key in parameters:
            warn(f"{key} does not apply: an agent from a Python file takes no parameters.")
        agent = as_agent(from_script(*script.groups()))
        agent.name = script[2]
        return agent
    location, _, options = text.partition(":")
    if "=" not in options or Path(text).exists():
        location, options = text, ""
    parameters = dict(_option(item, text) for item in options.split(",") if item) | parameters

    folder = agent_folder(location)
    if not (folder / MANIFEST).is_file():
        if folder.is_dir():
            raise InputError(f"{folder} is not an agent's folder: it has no {MANIFEST}")
        raise InputError(unknown("agent", location, shipped_agents()) + ", or an agent's folder")
    if Path(location, MANIFEST).is_file() and not folder.samefile(location):
        note(f"Using the shipped agent {location}; for your folder of that name, say ./{location}")
    manifest = read_manifest(folder)
    agent = _build(folder, manifest, manifest.get("parameters", {}) | parameters)
    agent.name = folder.resolve().name + (f":{options}" if options else "")
    return agent


def _option(item: str, text: str) -> tuple[str, str]:
    key, equals, value = item.partition("=")
    if not equals:
        raise InputError(f"agent {text!r}: {item!r} is not KEY=VALUE")
    return key.strip(), value.strip()


def _build(folder: Path, manifest: dict[str, Any], parameters: dict[str, Any]) -> Agent:
    policy = manifest.get("policy")
    match policy:
        case "rollout":
            base = parameters.pop("base", "myopic")
            beside = isinstance(base, str) and (folder / base / MANIFEST).is_file()
            return Rollout(as_agent(folder / base if beside else base), **parameters)
        case "random":
            return baselines.Random(_Seeded(**parameters).seed)
        case "weighted":
            return baselines.weighted(_Weighted(**parameters).weight)
        case "myopic" | "nearest" | "scorer" if parameters:
            raise InputError(f"agent {folder.name!r} takes no parameters; got {list(parameters)}")
        case "myopic":
            return baselines.Myopic()
        case "nearest":
            return baselines.nearest()
        case "scorer":
            return Scorer(read_weights(folder, manifest, checked_network))
        case "planner":
            cost = FixedCost(**parameters)
            return SearchPlanner(cost.coefficients(), moves=cost.moves, rounds=cost.rounds)
        case "hindsight":
            return Hindsight(load_agent(shipped("agents") / "planner"), **parameters)
        case "learned-planner":
            return SearchPlanner(read_weights(folder, manifest, checked_coefficients), **parameters)
    policies = "myopic random nearest weighted scorer rollout planner learned-planner hindsight"
    raise InputError(f"{folder / MANIFEST}: {unknown('policy', policy, policies.split())}")


class _Seeded(Settings):
    seed: NonNegativeInt = 0


class _Weighted(Settings):
    weight: float = 0.3


def as_agent(given: Any) -> Agent:
    """Accept an agent, its name or folder, an SB3 model, or a function of the observation."""
    if isinstance(given, Agent):
        return given
    if isinstance(given, str | os.PathLike):
        return load_agent(given)
    if inspect.isclass(given) and (issubclass(given, Agent) or hasattr(given, "act")):
        raise InputError(f"{given.__name__} is a class: give an instance, {given.__name__}()")
    if hasattr(given, "predict"):
        model = ModelAgent(given)
        if model.normalize is None and hasattr(model.policy, "scorer"):
            scorer: Scorer = model.policy.scorer(model.name)
            return scorer
        return model
    function = getattr(given, "act", given)
    if not callable(function):
        raise InputError(
            f"{given!r} is no agent: give a name, a folder, an SB3 model "
            "or a function of the observation"
        )
    return FunctionAgent(function, getattr(given, "__name__", type(given).__name__).strip("<>"))


def as_agents(given: Any) -> dict[str, Agent]:
    """One agent, several, or a mapping of names to agents; with a distinct name for each."""
    if isinstance(given, Mapping):
        agents = {str(name): as_agent(agent) for name, agent in given.items()}
    else:
        agents = {}
        for agent in map(as_agent, given if isinstance(given, list | tuple) else [given]):
            name, copies = agent.name, 1
            while name in agents and (agent.fingerprint or agent) != (
                agents[name].fingerprint or agents[name]
            ):
                copies += 1
                name = f"{agent.name}-{copies}"
            agents[name] = agent
    if not agents:
        raise InputError("give at least one agent")
    if not isinstance(agents.get("myopic", baselines.Myopic()), baselines.Myopic):
        own = next(name for n in itertools.count(2) if (name := f"myopic-{n}") not in agents)
        warn(f"The name 'myopic' belongs to the baseline, so your agent is shown as {own}.")
        return {own if name == "myopic" else name: agent for name, agent in agents.items()}
    return agents

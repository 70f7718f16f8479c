"""From a name, a folder, a model or a function to an `Agent`."""

import itertools
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import NonNegativeInt

from sdd_gym.envs.shortlist import END_WEIGHT
from sdd_gym.errors import InputError, Settings, unknown, warn
from sdd_gym.policies import baselines
from sdd_gym.policies.agent import Agent, is_built_in, is_replaced
from sdd_gym.policies.attention import Attention, checked_weights
from sdd_gym.policies.guests.adapting import Hosting, adapt
from sdd_gym.policies.guests.guest import Guest, mask_argument
from sdd_gym.policies.guests.model import load_model
from sdd_gym.policies.hindsight import Hindsight
from sdd_gym.policies.local_search import FixedCost, SearchPlanner, checked_coefficients
from sdd_gym.policies.planner import Planner, PlansBy
from sdd_gym.policies.rollout import Rollout
from sdd_gym.policies.scorer import Scorer, checked_network
from sdd_gym.policies.scripts import from_script
from sdd_gym.policies.store import MANIFEST, read_manifest, read_weights
from sdd_gym.policies.value import ValueAgent, checked_value_weights
from sdd_gym.support.console import note
from sdd_gym.support.resources import shipped
from sdd_gym.support.storage import PathLike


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
    "model.zip" is a Stable-Baselines3 model. Loading one unpickles it, which can run any code.
    """
    text = as_argument(name)
    if own := _from_file(text, Hosting()):
        for key in parameters:
            warn(
                f"{key} does not apply: an agent from a Python file or a model takes no parameters."
            )
        return own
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


def _from_file(text: str, hosting: Hosting) -> Agent | None:
    """The agent of a script or a model's file; None for any other name."""
    if script := re.fullmatch(r"(.+\.py):(\w+)", text):
        name, given = script[2], from_script(*script.groups())
    elif text.lower().endswith(".zip") and not os.path.isdir(text):
        name, given = Path(text).stem, load_model(Path(text))
    else:
        return None
    agent = _hosted(given, hosting, name)
    agent.name = name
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
        case "myopic" | "nearest" | "scorer" | "attention" | "value" if parameters:
            raise InputError(f"agent {folder.name!r} takes no parameters; got {list(parameters)}")
        case "myopic":
            return baselines.Myopic()
        case "nearest":
            return baselines.nearest()
        case "scorer":
            return Scorer(read_weights(folder, manifest, checked_network))
        case "attention":
            return Attention(read_weights(folder, manifest, checked_weights))
        case "value":
            return ValueAgent(read_weights(folder, manifest, checked_value_weights))
        case "planner":
            cost = FixedCost(**parameters)
            return SearchPlanner(cost.coefficients(), moves=cost.moves, rounds=cost.rounds)
        case "hindsight":
            return Hindsight(load_agent(shipped("agents") / "planner"), **parameters)
        case "learned-planner":
            return SearchPlanner(read_weights(folder, manifest, checked_coefficients), **parameters)
    policies = "myopic random nearest weighted scorer attention value rollout"
    policies += " planner learned-planner hindsight"
    raise InputError(f"{folder / MANIFEST}: {unknown('policy', policy, policies.split())}")


class _Seeded(Settings):
    seed: NonNegativeInt = 0


class _Weighted(Settings):
    weight: float = END_WEIGHT


def as_agent(
    given: Any, *, env: Any = None, wrappers: Any = (), batched: bool | None = None
) -> Agent:
    """Make an agent for any benchmark, study or replay, as `evaluate` does of its arguments.

    Args:
        given: An agent, its name or folder, an SB3 model or its file, a torch module, or a
            function of the observation.
        env: The env that it acts in: an id, or an env or SB3 `VecEnv` whose wrappers are copied.
        wrappers: Functions or classes that wrap an env, from the inside out.
        batched: Hand it many days' observations at once; by default only an SB3 model.
    """
    hosting = Hosting(env, wrappers, batched)
    agent = _hosted(given, hosting)
    _note_unused(hosting, [agent], [given])
    return agent


def _hosted(given: Any, hosting: Hosting, name: str | None = None) -> Agent:
    if isinstance(given, str | os.PathLike):
        return _from_file(as_argument(given), hosting) or load_agent(given)
    if isinstance(given, Agent):
        if isinstance(given, Planner) and is_replaced(given, "plan"):
            return PlansBy(given)
        takes_hosting = not is_built_in(given) and hosting.given
        needs_a_host = takes_hosting or is_replaced(given, "act") or mask_argument(given.act, False)
        if not (needs_a_host and given.decisions == "assignment"):
            return given
    return adapt(given, hosting, name)


def _note_unused(hosting: Hosting, agents: Iterable[Agent], given: Iterable[Any]) -> None:
    unused = [name for name in hosting.given if name != "env" or hosting.changes_observation]
    pairs = zip(agents, given, strict=True)
    adapted = any(
        agent is not one and (isinstance(agent, Guest) or hasattr(one, "predict"))
        for agent, one in pairs
    )
    if unused and not adapted:
        warn(
            f"{' and '.join(unused)}= applies to your own models and functions, and there is none."
        )


def as_agents(given: Any, hosting: Hosting | None = None) -> dict[str, Agent]:
    """One agent, several, or a mapping of names to agents; with a distinct name for each."""
    hosting = hosting or Hosting()
    listed = given if isinstance(given, list | tuple) else [given]
    listed = list(given.values()) if isinstance(given, Mapping) else listed
    hosted = [_hosted(one, hosting) for one in listed]
    _note_unused(hosting, hosted, listed)
    if isinstance(given, Mapping):
        agents = dict(zip(map(str, given), hosted, strict=True))
    else:
        agents = {}
        for agent in hosted:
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

"""From a name, a folder, a Python file, a model or a function to an `Agent`."""

import inspect
import itertools
import os
import re
import runpy
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sdd_gym.errors import InputError, during, unknown, warn
from sdd_gym.policies import baselines
from sdd_gym.policies.adapters.adapter import Adapter, mask_argument
from sdd_gym.policies.adapters.adapting import AgentOptions, adapt
from sdd_gym.policies.adapters.model import load_model
from sdd_gym.policies.agent import Agent, Runs, is_built_in, is_replaced
from sdd_gym.policies.kinds import KINDS, Stored
from sdd_gym.policies.local_search import SearchPlanner
from sdd_gym.policies.planner import Planner, PlansBy
from sdd_gym.policies.store import MANIFEST, read_manifest, read_weights
from sdd_gym.support.console import note
from sdd_gym.support.storage import PathLike, shipped

_SCRIPT = re.compile(r"(.+\.py):(\w+)")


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

    Examples:
        >>> agent = sdd_gym.load_agent("weighted", weight=0.5)
        >>> env = gym.make("SDDPSD-v0")
        >>> observation, info = env.reset(seed=1_000_000)
        >>> agent.act(observation) in env.action_space
        True
    """
    text = as_argument(name)
    if own := _from_file(text, AgentOptions()):
        for key in parameters:
            warn(
                f"{key} does not apply: an agent from a Python file or a model takes no parameters."
            )
        return own
    location, _, suffix = text.partition(":")
    if "=" not in suffix or Path(text).exists():
        location, suffix = text, ""
    parameters = dict(_option(item, text) for item in suffix.split(",") if item) | parameters

    folder = agent_folder(location)
    if not (folder / MANIFEST).is_file():
        if folder.is_dir():
            raise InputError(f"{folder} is not an agent's folder: it has no {MANIFEST}")
        raise InputError(unknown("agent", location, shipped_agents()) + ", or an agent's folder")
    if Path(location, MANIFEST).is_file() and not folder.samefile(location):
        note(f"Using the shipped agent {location}; for your folder of that name, say ./{location}")
    manifest = read_manifest(folder)
    agent = _build(folder, manifest, parameters)
    agent.name = folder.resolve().name + (f":{suffix}" if suffix else "")
    return agent


def read_own(text: str) -> tuple[str, Any] | None:
    """The name and the object in a user's script or model file; None for any other text."""
    if script := _SCRIPT.fullmatch(text):
        return script[2], from_script(*script.groups())
    if text.lower().endswith(".zip") and not os.path.isdir(text):
        return Path(text).stem, load_model(Path(text))
    return None


def hook_from_file(key: str, text: Any) -> Any:
    """The function that --set gives as FILE.py:NAME."""
    if not (isinstance(text, str) and (script := _SCRIPT.fullmatch(text))):
        hint = ". For an order log, say --demand FILE" if key == "demand" else ""
        raise InputError(f"--set {key}={text}: must be a function, as FILE.py:NAME{hint}")
    return from_script(*script.groups())


def _from_file(text: str, options: AgentOptions) -> Agent | None:
    if not (read := read_own(text)):
        return None
    name, given = read
    agent = _adapted(given, options, name)
    agent.name = name
    return agent


def _option(item: str, text: str) -> tuple[str, str]:
    key, equals, value = item.partition("=")
    if not equals:
        raise InputError(f"agent {text!r}: {item!r} is not KEY=VALUE")
    return key.strip(), value.strip()


def _build(folder: Path, manifest: dict[str, Any], overrides: dict[str, Any]) -> Agent:
    policy = manifest.get("policy")
    if not isinstance(policy, str) or policy not in KINDS:
        raise InputError(f"{folder / MANIFEST}: {unknown('policy', policy, KINDS)}")
    kind, parameters = KINDS[policy], manifest.get("parameters", {}) | overrides
    if parameters and not kind.takes_parameters:
        raise InputError(f"agent {folder.name!r} takes no parameters; got {list(parameters)}")

    def load(other: Any) -> Agent:
        lies_inside = isinstance(other, str) and (folder / other / MANIFEST).is_file()
        return as_agent(folder / other if lies_inside else other)

    weights = read_weights(folder, manifest, kind.check_weights) if kind.check_weights else None
    return kind.build(Stored(parameters, overrides.keys(), weights, load))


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

    Examples:
        >>> first_rank = sdd_gym.as_agent(lambda observation: 0, wrappers=[sdd_gym.Shortlist])
        >>> result = sdd_gym.evaluate({"mine": first_rank}, days=5)
        >>> result["mine"].orders == result["myopic"].orders
        True
    """
    options = AgentOptions(env, wrappers, batched)
    agent = _adapted(given, options)
    _note_unused(options, [agent], [given])
    return agent


def _adapted(given: Any, options: AgentOptions, name: str | None = None) -> Agent:
    if isinstance(given, str | os.PathLike):
        return _from_file(as_argument(given), options) or load_agent(given)
    if isinstance(given, Agent):
        if isinstance(given, Planner) and is_replaced(given, "plan"):
            return PlansBy(given)
        takes_options = not is_built_in(given) and options.given
        needs_adapter = (
            takes_options or is_replaced(given, "act") or mask_argument(given.act, False)
        )
        if not (needs_adapter and given.decisions == "assignment"):
            return given
    return adapt(given, options, name)


def _note_unused(options: AgentOptions, agents: Iterable[Agent], given: Iterable[Any]) -> None:
    pairs = zip(agents, given, strict=True)
    adapted = any(
        agent is not one and (isinstance(agent, Adapter) or hasattr(one, "predict"))
        for agent, one in pairs
    )
    if not adapted:
        options.warn_that_unused()


def single_agents(given: Any) -> list[Any]:
    """Each agent in an argument of `evaluate`, as it was given. A dict may hold lists of runs."""
    if not isinstance(given, Mapping):
        return _listed(given)
    return [agent for runs in given.values() for agent in _listed(runs)]


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def as_agents(given: Any, options: AgentOptions | None = None) -> dict[str, Agent]:
    """One agent, several, or a mapping of names to agents; with a distinct name for each."""
    options = options or AgentOptions()
    listed = list(given.values()) if isinstance(given, Mapping) else _listed(given)
    singles = single_agents(given)
    adapted = [_adapted(one, options) for one in singles]
    _note_unused(options, adapted, singles)
    agents_given, rest = [], iter(adapted)
    for name, one in zip(given if isinstance(given, Mapping) else listed, listed, strict=True):
        if not (isinstance(given, Mapping) and isinstance(one, list | tuple)):
            agents_given.append(next(rest))
        elif options.instance is None:
            raise InputError(f"{name!r} is a list of runs, which only evaluate can pool")
        else:
            agents_given.append(Runs(str(name), [next(rest) for _ in one]))
    for agent in adapted:
        if isinstance(agent, SearchPlanner) and options.instance:
            agent.warn_of_moved_weights(options.instance)  # here, so that no worker has to
    if isinstance(given, Mapping):
        agents = dict(zip(map(str, given), agents_given, strict=True))
    else:
        agents = {}
        for agent in agents_given:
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


def from_script(path: str, name: str) -> Any:
    """Run the file and return what it calls `name`; of a class, an instance."""
    if not os.path.isfile(path):
        raise InputError(f"cannot read {path}: no such file")
    defined = _run(Path(path).resolve())
    if name not in defined:
        own = [key for key, value in defined.items() if callable(value) and key[0] != "_"]
        raise InputError(f"{path} defines no {name!r}; {unknown('name', name, own)}")
    found = defined[name]
    if not inspect.isclass(found):
        return found
    if inspect.isabstract(found):
        missing = " and ".join(sorted(getattr(found, "__abstractmethods__", ())))
        raise InputError(f"{path}: the class {name} must define {missing}")
    try:
        inspect.signature(found).bind()
    except TypeError as error:
        raise InputError(
            f"{path}: cannot make a {name} without arguments ({error}). "
            f"Add a line such as `agent = {name}(...)`, and say {path}:agent"
        ) from None
    with during(f"{path}:{name}"):
        return found()


def _run(script: Path) -> dict[str, Any]:
    """Run the file as `python script` would, with the modules beside it in reach."""
    folder, before = str(script.parent), set(sys.modules)
    sys.path.insert(0, folder)
    try:
        return runpy.run_path(str(script))
    except ModuleNotFoundError as error:
        raise InputError(f"cannot run {script}: {error}") from None
    finally:
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)  # for imports inside its functions
        # Forget the modules beside the script, so that they are pickled by value for workers.
        new = set(sys.modules) - before
        siblings = {name for name in new if _lies_in(sys.modules[name], script.parent)}
        for name in new:
            if name.partition(".")[0] in siblings:
                del sys.modules[name]


def _lies_in(module: Any, folder: Path) -> bool:
    spec = getattr(module, "__spec__", None)
    places = spec and (spec.submodule_search_locations or [spec.origin])
    return any(isinstance(place, str) and Path(place).parent == folder for place in places or ())

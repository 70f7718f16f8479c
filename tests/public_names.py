"""The names and arguments that a release offers. Run at that release, it prints them as JSON."""

import dataclasses
import inspect
import json

import gymnasium as gym
import typer

import sdd_gym
import sdd_gym.learning
from sdd_gym.cli.main import app


def public_names():
    env = gym.make("SDDPSD-v0", expected_orders=9).unwrapped
    seen = sdd_gym.view(env.reset(seed=0)[0])
    result = sdd_gym.evaluate("myopic", 1, expected_orders=9)
    handed_out = {
        "env": env,
        "vector env": gym.make_vec("SDDPSD-v0"),
        "state": env.state,
        "stop": env.state.routes[0][0],
        "order": env.state.order,
        "view": seen,
        "benchmark": result,
        "agent result": result["myopic"],
        "study": sdd_gym.studies.delay(days=1, expected_orders=9),
        "replay": sdd_gym.replay("myopic", expected_orders=9),
        "day log": finished_day(env),
        "travel": getattr(env, "travel", None),
    }
    found = {name: type(value) for name, value in handed_out.items() if value is not None}
    for module in (sdd_gym, sdd_gym.studies, sdd_gym.learning):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    names = {}
    for name, value in found.items():
        # What is only handed out has no constructor that users call, unless it is an env or data.
        is_built = name.startswith("sdd_gym") or name in ("env", "vector env", "stop", "order")
        names[name] = arguments(value) if is_built else []
        if inspect.isclass(value):
            names |= {f"{name}.{member}": arguments(kind) for member, kind in members(value)}
    return names | dict(commands("sdd-gym", typer.main.get_command(app)))


def finished_day(env):
    while not env.step(0)[2]:
        pass
    return env.day_log()


def members(kind):
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("sdd_gym"):
            fields = [f.name for f in dataclasses.fields(base)] if is_data(base) else []
            for name in (*vars(base), *fields, *getattr(base, "model_fields", ())):
                if not name.startswith(("_", "model_")):
                    yield name, inspect.getattr_static(kind, name, None)


def is_data(kind):
    return dataclasses.is_dataclass(kind)


def arguments(value):
    """Each as its name, its kind, and whether it has a default."""
    try:
        parameters = inspect.signature(getattr(value, "__func__", value)).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, p.default is not p.empty] for p in parameters]


def commands(name, command):
    flags = [flag for p in command.params for flag in p.opts]
    yield name, [[flag, "KEYWORD_ONLY", True] for flag in flags]
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", inner)


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(given)}" for name, given in public_names().items())
    print("{\n" + ",\n".join(lines) + "\n}")

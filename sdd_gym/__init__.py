"""Same-day delivery dispatch as a Gymnasium environment. Importing this registers its ids."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from sdd_gym.errors import InputError

if TYPE_CHECKING:
    from sdd_gym import studies
    from sdd_gym.demand.locations import fit_city
    from sdd_gym.envs.observation import view
    from sdd_gym.evaluation.auditing import audit
    from sdd_gym.evaluation.benchmark import evaluate
    from sdd_gym.evaluation.suite import evaluate_suite
    from sdd_gym.policies.agent import Agent
    from sdd_gym.policies.loading import as_agent, load_agent
    from sdd_gym.policies.planner import Planner
    from sdd_gym.policies.store import save_agent
    from sdd_gym.scenario import Scenario
    from sdd_gym.simulation.instance import Instance
    from sdd_gym.simulation.schedules import Depot, IllegalPlanError, Schedule
    from sdd_gym.simulation.state import Order, Stop
    from sdd_gym.studies.inspection import inspect
    from sdd_gym.studies.replaying import replay

__version__ = "0.1.0"
__all__ = [
    "Agent",
    "Depot",
    "IllegalPlanError",
    "InputError",
    "Instance",
    "Order",
    "Planner",
    "Scenario",
    "Schedule",
    "Stop",
    "as_agent",
    "audit",
    "evaluate",
    "evaluate_suite",
    "fit_city",
    "inspect",
    "load_agent",
    "replay",
    "save_agent",
    "studies",
    "view",
]

# Imported on first use, so that registering the id does not wait for Numba.
_HOMES = {
    "Agent": "policies.agent",
    "Depot": "simulation.schedules",
    "IllegalPlanError": "simulation.schedules",
    "Order": "simulation.state",
    "Schedule": "simulation.schedules",
    "Stop": "simulation.state",
    "Planner": "policies.planner",
    "Instance": "simulation.instance",
    "Scenario": "scenario",
    "as_agent": "policies.loading",
    "audit": "evaluation.auditing",
    "evaluate": "evaluation.benchmark",
    "evaluate_suite": "evaluation.suite",
    "fit_city": "demand.locations",
    "inspect": "studies.inspection",
    "load_agent": "policies.loading",
    "replay": "studies.replaying",
    "save_agent": "policies.store",
    "view": "envs.observation",
}


def __getattr__(name: str) -> Any:
    if name in ("studies", "learning"):
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


gymnasium.register(
    "SDDPSD-v0",
    entry_point="sdd_gym.envs.env:SddpsdEnv",
    vector_entry_point="sdd_gym.envs.vector:SddpsdVectorEnv",
)
gymnasium.register(
    "SDDPSD-Routes-v0",
    entry_point="sdd_gym.envs.routes:RoutesEnv",
    vector_entry_point="sdd_gym.envs.routes:RoutesVectorEnv",
)
gymnasium.register(
    "SDDPSD-Routes-v1",
    entry_point="sdd_gym.envs.routes:RoutesV1Env",
    vector_entry_point="sdd_gym.envs.routes:RoutesV1VectorEnv",
)

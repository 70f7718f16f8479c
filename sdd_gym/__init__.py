"""Same-day delivery dispatch as a Gymnasium environment. Importing this registers its ids."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from sdd_gym.errors import InputError

if TYPE_CHECKING:
    from sdd_gym import studies
    from sdd_gym.demand.locations import fit_city
    from sdd_gym.envs.observation import view
    from sdd_gym.envs.shortlist import Shortlist, VectorShortlist
    from sdd_gym.evaluation.auditing import audit
    from sdd_gym.evaluation.benchmark import evaluate
    from sdd_gym.evaluation.suite import evaluate_suite
    from sdd_gym.plotting.replaying import replay
    from sdd_gym.policies.agent import Agent
    from sdd_gym.policies.loading import as_agent, load_agent
    from sdd_gym.policies.planner import Planner
    from sdd_gym.policies.store import save_agent
    from sdd_gym.scenario.keys import Scenario
    from sdd_gym.simulation.days.state import Order, Stop
    from sdd_gym.simulation.plans.schedules import Depot, IllegalPlanError, Schedule
    from sdd_gym.simulation.settings.instance import Instance
    from sdd_gym.studies.calibrating.calibration import calibrate
    from sdd_gym.studies.inspecting.inspection import inspect
    from sdd_gym.studies.reporting.composing import report

__version__ = "0.5.0"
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
    "Shortlist",
    "Stop",
    "VectorShortlist",
    "as_agent",
    "audit",
    "calibrate",
    "evaluate",
    "evaluate_suite",
    "fit_city",
    "inspect",
    "load_agent",
    "replay",
    "report",
    "save_agent",
    "studies",
    "view",
]

# Imported on first use, so that registering the id does not wait for Numba.
_HOMES = {
    "Agent": "policies.agent",
    "Depot": "simulation.plans.schedules",
    "IllegalPlanError": "simulation.plans.schedules",
    "Order": "simulation.days.state",
    "Schedule": "simulation.plans.schedules",
    "Shortlist": "envs.shortlist",
    "VectorShortlist": "envs.shortlist",
    "Stop": "simulation.days.state",
    "Planner": "policies.planner",
    "Instance": "simulation.settings.instance",
    "Scenario": "scenario.keys",
    "as_agent": "policies.loading",
    "audit": "evaluation.auditing",
    "calibrate": "studies.calibrating.calibration",
    "evaluate": "evaluation.benchmark",
    "evaluate_suite": "evaluation.suite",
    "fit_city": "demand.locations",
    "inspect": "studies.inspecting.inspection",
    "load_agent": "policies.loading",
    "replay": "plotting.replaying",
    "report": "studies.reporting.composing",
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
gymnasium.register("SDDPSD-Offers-v0", entry_point="sdd_gym.envs.offers.env:OffersEnv")
gymnasium.register(
    "SDDPSD-Accept-v0",
    entry_point="sdd_gym.envs.accept:AcceptEnv",
    vector_entry_point="sdd_gym.envs.accept:AcceptVectorEnv",
)

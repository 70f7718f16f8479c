"""Calling a user's objective, constraint and measures on a day, and checking what they return."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from sdd_gym.engine.requests import bar_vehicles
from sdd_gym.scenario.hooks import Hook, HookError
from sdd_gym.simulation.days.view import DayView, Moment

if TYPE_CHECKING:
    from sdd_gym.simulation.days.simulator import Simulator

_NUMBERS = (float, int, np.integer, np.floating, np.bool_)


def objective_reward(simulator: "Simulator", slot: int) -> float:
    """The objective's decrease since the last call. It counts as 0 when a day starts."""
    objective = simulator.instances[slot].hooks.objective
    if objective is None:  # in a mix, only some scenarios may have one
        return float(simulator.batch.clock["last_reward"][slot, 0])
    before = simulator.objective_values[slot]
    after = simulator.objective_values[slot] = _number(objective, simulator, slot)
    return before - after


def own_measures(simulator: "Simulator", slot: int) -> dict[str, float]:
    """The objective and the user's measures of a finished day."""
    hooks = simulator.instances[slot].hooks.of_finished_days
    return {name: _number(hook, simulator, slot) for name, hook in hooks.items()}


def apply_allowed(simulator: "Simulator", slot: int) -> bool:
    """Bar the vehicles that may not take the new order. Returns whether `allowed` was asked."""
    instance, clock = simulator.instances[slot], simulator.batch.clock[slot, 0]
    allowed = instance.hooks.allowed
    if allowed is None or clock["gated"] or clock["order"] >= clock["orders"]:
        return False
    value, vehicles = call_hook(allowed, simulator, slot), instance.scenario.vehicles
    try:
        flags = np.asarray(value)
    except (TypeError, ValueError):
        flags = np.zeros(0)
    are_flags = flags.dtype == bool or (flags.dtype.kind in "iuf" and np.isin(flags, (0, 1)).all())
    if flags.shape != (vehicles,) or not are_flags:
        wanted = f"True or False for each of the {vehicles} vehicles"
        raise allowed.refusal(value, wanted, moment_of(simulator, slot))
    is_any_left = bar_vehicles(simulator.batch, slot, np.logical_not(flags))
    if not (is_any_left or simulator.has_hard_deadlines):
        which = "no vehicle that is available" if flags.any() else "no vehicle"
        raise HookError(
            f"{allowed}, {moment_of(simulator, slot)}: it leaves {which} for that order"
        )
    return True


def _number(hook: Hook, simulator: "Simulator", slot: int) -> float:
    value = call_hook(hook, simulator, slot)
    if isinstance(value, _NUMBERS) or getattr(value, "shape", None) == ():
        number = float(value)
        if math.isfinite(number):
            return number
    raise hook.refusal(value, "one finite number", moment_of(simulator, slot))


def call_hook(hook: Hook, simulator: "Simulator", slot: int) -> Any:
    moment = Moment(simulator, slot)
    try:
        return hook.function(DayView(moment))
    except Exception as error:
        raise hook.failure(error, moment_of(simulator, slot)) from error
    finally:
        moment.simulator = None


def moment_of(simulator: "Simulator", slot: int) -> str:
    clock, day = simulator.batch.clock[slot, 0], simulator.day_names[slot]
    if clock["order"] < clock["orders"]:
        which = f"order {clock['order']}"
        if simulator.has_hard_deadlines:
            which = f"request {clock['order'] + clock['declined']}"
        minute = f"minute {clock['now']:.1f}"
        return f"on {day}, at {which} ({minute})"
    if not clock["orders"]:
        return f"on {day}, which has no orders"
    return f"at the end of {day}, after order {clock['orders'] - 1}"

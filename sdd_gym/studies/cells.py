"""The answer for one scenario and one agent, as JSON values."""

from sdd_gym.engine.measures import WORKING_TIME
from sdd_gym.evaluation.playing import Played, play_days
from sdd_gym.evaluation.statistics import mean
from sdd_gym.policies.agent import Agent
from sdd_gym.simulation.instance import Instance
from sdd_gym.studies.runner import Cell
from sdd_gym.studies.search import ServiceLevel, least_fleet, most_orders


def delay_cell(instance: Instance, agent: Agent, seeds: range, level: ServiceLevel) -> Cell:
    played = play_days(instance, agent, seeds)
    return _evidence(level, delay=played) | {"meets_level": level.is_met(played)}


def fleet_cell(instance: Instance, agent: Agent, seeds: range, level: ServiceLevel) -> Cell:
    """For an infeasible cell, the `fewer` figures are those of the cap."""
    vehicles, tried = least_fleet(instance, agent, seeds, level)
    played = tried.get(vehicles)
    working = played and mean(played.measures[:, WORKING_TIME])
    cell: Cell = {
        "vehicles": played and vehicles,
        "working_time": working and working.value,
        "working_time_interval": working and working.interval,
    }
    if level.shortest_shift:
        cell["shift_time"] = played and float(played.shift_time.mean())
    return cell | _evidence(level, delay=played, fewer_delay=tried.get(vehicles - 1))


def capacity_cell(instance: Instance, agent: Agent, seeds: range, level: ServiceLevel) -> Cell:
    orders, tried = most_orders(instance, agent, seeds, level)
    more = tried.get(orders + level.order_step)
    return {
        "max_orders": orders or None,
        "orders_per_vehicle": orders / instance.scenario.vehicles or None,
        "at_order_cap": more is None,
    } | _evidence(level, delay=tried.get(orders), more_delay=more)


def _evidence(level: ServiceLevel, **runs: Played | None) -> Cell:
    """The delays that an answer rests on, and whether other days might have given another."""
    cell: Cell = {}
    borderline = False
    for name, played in runs.items():
        estimate = played.delay_per_order if played else None
        cell[f"{name}_per_order"], cell[f"{name}_interval"] = estimate or (None, None)
        borderline |= estimate is not None and estimate.straddles(level.threshold)
    return cell | {"borderline": borderline}

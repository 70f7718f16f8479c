"""`calibrate`: measure what a log shows, fit the rest, and find out what stays open."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.evaluation.loops import wants_env
from sdd_gym.files.config import ConfigSource
from sdd_gym.files.sparing import check_spares
from sdd_gym.policies.compiling import compile_for
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.calibrating.checks import check
from sdd_gym.studies.calibrating.evidence import Evidence
from sdd_gym.studies.calibrating.measuring import Measurement
from sdd_gym.studies.calibrating.mechanisms import Search
from sdd_gym.studies.calibrating.orders import LoggedOrders, has_logged_hours, known_by_day
from sdd_gym.studies.calibrating.ranges import fleet_range
from sdd_gym.studies.calibrating.replays import Settings
from sdd_gym.studies.calibrating.result import Calibration, Days
from sdd_gym.studies.grids.setup import Setup
from sdd_gym.studies.output.study import save_if_possible
from sdd_gym.support.console import progress_bar
from sdd_gym.support.storage import PathLike, check_writable
from sdd_gym.support.workers import run_tasks

LEAST_ORDERS = 60
SEARCH_ORDERS, FINAL_ORDERS, CHECKED_ORDERS = 2500, 7500, 20_000  # that one replay has, at most
PARTS = 3  # of the days, each measured alone to show how sure the measurements are


def calibrate(
    log: Any,
    out: PathLike | None = None,
    *,
    config: ConfigSource = None,
    agent: Any = "myopic",
    jobs: int = 1,
    progress: bool = False,
    **keys: Any,
) -> Calibration:
    """Find the settings under which the replayed log has its real times, and its couriers' work.

    Args:
        log: An order log, whose times of delivery `columns.delivered` names.
        out: A .toml file for the config. None is written if nothing fits.
        config, jobs, progress: As in `evaluate`.
        agent: The one that stands for the log's dispatcher.
        **keys: Scenario keys, which stay as they are set; and the service level of `fleet_range`.

    Examples:
        >>> keys = {"stock": "logged", "deadline": 45, "columns": {"delivered": "delivered_at"}}
        >>> log = "docs/guides/sample_stores.csv"
        >>> sdd_gym.calibrate(log, "fitted.toml", vehicles=5, **keys).fits
        True
    """
    if out is not None:
        check_writable(Path(out).parent)
    setup = Setup.make(agent, config=config, orders=log, **keys)
    check_spares(setup.inputs, out)
    setup.refuse_hard_deadlines("a calibration", "a log shows no refusals. Add the key afterwards")
    setup.refuse_functions("calibrate", "its result is a config, and a config never runs code")
    (name, dispatcher), *others = setup.agents.items()
    if others or wants_env(dispatcher):
        raise InputError("calibrate takes one shipped or saved agent, as the log's dispatcher")
    instance, run = _counting_orders(setup.instance), partial(_run, jobs, progress)
    measured_on, held_out = _split(instance)
    compile_for([dispatcher], jobs, progress)

    measurement = Measurement(instance, LoggedOrders(instance, measured_on))
    measured = measurement.settings()

    def evidence(days: list[int], orders: int) -> Evidence:
        return Evidence(instance, _sample(instance, days, orders), measurement)

    whole = evidence(measured_on, FINAL_ORDERS)
    checked = evidence(held_out, CHECKED_ORDERS) if held_out else whole
    values = {key: one.value for key, one in measured.items()}
    sample, granted = evidence(measured_on, SEARCH_ORDERS), measurement.assumptions()
    found = Search(sample, whole, dispatcher, values | granted, run).find()
    chosen = found.alike[0]
    alike = [*found.alike, *(chosen | one for one in _in_parts(instance, measured_on, values))]
    checks = run("Checking", [partial(check, one, dispatcher, chosen) for one in (whole, checked)])
    sized = setup.seeds[:: max(round(len(setup.seeds) * instance.mean_orders / FINAL_ORDERS), 1)]
    days = Days(measured_on, whole.days, checked.days if held_out else [], sized)
    result = Calibration(instance, name, alike, measured, {*found.assumed, *granted}, days, *checks)
    if result.fits:
        fleets = fleet_range(instance, dispatcher, alike, sized, setup.settings.level, run)
        result = replace(result, fleets=fleets)
    save_if_possible(result, out if result.fits else None)
    return result


def _run(jobs: int, progress: bool, title: str, tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    results = {}
    with progress_bar(title, len(tasks), progress) as advance:
        for index, result in run_tasks(tasks, jobs):
            results[index] = result
            advance(1)
    return [results[index] for index in range(len(tasks))]


def _counting_orders(instance: Instance) -> Instance:
    """A capacity that is measured or fitted counts orders, so their sizes must play no part."""
    pattern = instance._inputs.pattern
    is_open = all(one.capacity == np.inf for one in instance.fleet)
    if is_open and pattern is not None and pattern.sizes is not None:
        return instance.vary(columns={"size": ""})
    return instance


def _split(instance: Instance) -> tuple[list[int], list[int]]:
    """The days to fit on, and those to report on: every other, so both have all seasons."""
    logged = instance.logged
    assert logged is not None
    if logged.delivered is None:
        problem = f"calibrate needs the times of delivery in {logged.source}, as columns.delivered."
        raise InputError("\n".join([problem, *instance.offers_about("delivered")]))
    known = np.array([day.sum() for day in known_by_day(logged, has_logged_hours(instance))])
    days = np.flatnonzero(known).tolist()
    if known.sum() < LEAST_ORDERS:
        raise InputError(
            f"{logged.source} has {known.sum()} times of delivery; it takes {LEAST_ORDERS}"
        )
    can_split = min(known[days[::2]].sum(), known[days[1::2]].sum()) >= LEAST_ORDERS
    return (days[::2], days[1::2]) if can_split else (days, [])


def _sample(instance: Instance, days: list[int], orders: int) -> list[int]:
    """Evenly spread days, with about so many orders at most."""
    count = min(max(round(orders / instance.mean_orders), 1), len(days))
    return [days[n * len(days) // count] for n in range(count)]


def _in_parts(instance: Instance, days: list[int], measured: Settings) -> list[Settings]:
    """The measured keys again, from each of some parts of the days."""
    if len(days) < PARTS or not measured:
        return []
    parts = (LoggedOrders(instance, days[first::PARTS]) for first in range(PARTS))
    found = (Measurement(instance, part).settings() for part in parts)
    return [{key: one[key].value for key in one.keys() & measured.keys()} for one in found]

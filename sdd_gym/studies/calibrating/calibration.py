"""`calibrate`: measure what a log shows, fit the rest, and find out what stays open."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.evaluation.loops import wants_env
from sdd_gym.evaluation.playing import play_days
from sdd_gym.files.config import ConfigSource
from sdd_gym.policies.agent import Agent
from sdd_gym.policies.compiling import compile_for
from sdd_gym.scenario.keys import rivals
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.calibrating.evidence import QUICK, Evidence
from sdd_gym.studies.calibrating.fitting import RANGES, Fit, Settings, first_guess, fitted, misfit
from sdd_gym.studies.calibrating.result import Calibration, FleetRange
from sdd_gym.studies.grids.setup import Setup
from sdd_gym.studies.output.study import save_if_possible
from sdd_gym.studies.sizing.answers import find_fleet
from sdd_gym.studies.sizing.search import ServiceLevel
from sdd_gym.support.arrays import PREPARATION, widened
from sdd_gym.support.console import progress_bar
from sdd_gym.support.storage import PathLike, check_writable
from sdd_gym.support.workers import run_tasks

LEAST_ORDERS = 60
SEARCH_ORDERS, FINAL_ORDERS = 3000, 10_000  # that one replay has, at most
TIE, MUCH_WORSE = 1.08, 1.3  # times the best misfit
MOST_SIZED = 14  # settings whose least fleet is worked out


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
    """Find the settings under which the replayed log has its real times to the door.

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
    setup.refuse_hard_deadlines("a calibration", "a log shows no refusals. Add the key afterwards")
    setup.refuse_functions("calibrate", "its result is a config, and a config never runs code")
    (name, dispatcher), *others = setup.agents.items()
    if others or wants_env(dispatcher):
        raise InputError("calibrate takes one shipped or saved agent, as the log's dispatcher")
    instance, run = setup.instance, partial(_run, jobs, progress)
    attempt = partial(_calibration, instance, name, dispatcher, run, _split(instance))
    compile_for([dispatcher], jobs, progress)
    result = attempt(with_deadline=False)
    if not result.fits and not any(map(instance.choices.sets, rivals("deadline"))):
        # Agents use up the time that a deadline leaves, but a real dispatcher may aim at less.
        second = attempt(with_deadline=True)
        result = second if second.fits else result
    if result.fits:
        result = replace(result, fleets=_fleet_range(setup, dispatcher, result.alike, run))
    save_if_possible(result, out if result.fits else None)
    return result


def _calibration(
    instance: Instance,
    name: str,
    dispatcher: Agent,
    run: Callable[..., list[Any]],
    days: tuple[list[int], list[int]],
    with_deadline: bool,
) -> Calibration:
    fitted_on, held_out = days
    evidence, whole = (_at_most(instance, fitted_on, n) for n in (SEARCH_ORDERS, FINAL_ORDERS))
    measured, ways = _measured(whole), _open_ways(instance)
    guess = first_guess(evidence, _open_keys(instance, measured, with_deadline))

    def refined(title: str, fits: list[Fit], on: Evidence, rounds: int) -> tuple[list[Fit], int]:
        """Refine the fits. Returns those near the best, best first, and how many of them tie."""
        fits = run(title, [partial(fitted, on, dispatcher, fit, rounds) for fit in fits])
        misfits = [misfit(on, dispatcher, fit.settings_at(fit.centre), 4) for fit in fits]
        ratios = np.divide(misfits, min(misfits))
        return [fits[n] for n in ratios.argsort() if ratios[n] <= MUCH_WORSE], int(
            (ratios <= TIE).sum()
        )

    each_way = (dict(zip(ways, way, strict=True)) for way in product(*ways.values()))
    fits, _ = refined(
        "Fitting", [Fit.first(measured | way, guess) for way in each_way], evidence, 5
    )
    fits, ties = refined("Fitting the best further", fits[:2], whole, 2)

    # What the log cannot tell stays as it was assumed.
    usual: Settings = {key: values[0] for key, values in ways.items()}
    best = max(fits[:ties], key=lambda fit: sum(fit.fixed[key] == usual[key] for key in usual))
    untold = {key: guess[key] for key in guess if key.startswith("service") and not best.tells(key)}
    assumed = {*untold, *(key for key in usual if len({fit.fixed[key] for fit in fits[:ties]}) > 1)}
    settings = [best.held_at(untold)]
    settings += (one for fit in fits for one in (fit.settings_at(fit.centre), *fit.extremes()))
    misfits = run("Checking", [partial(misfit, evidence, dispatcher, one, 2) for one in settings])
    limit = MUCH_WORSE * misfits[0] + 0.01
    settings = [one for one, own in zip(settings, misfits, strict=True) if own <= limit]

    checked = Evidence(instance, held_out or fitted_on)
    on_fitted_days, comparisons = [
        one.comparisons(one.replayed(dispatcher, settings[0])) for one in (whole, checked)
    ]
    return Calibration(
        instance,
        name,
        settings,
        {*measured},
        assumed,
        whole.days,
        held_out,
        on_fitted_days,
        comparisons,
    )


def _run(jobs: int, progress: bool, title: str, tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    results = {}
    with progress_bar(title, len(tasks), progress) as advance:
        for index, result in run_tasks(tasks, jobs):
            results[index] = result
            advance(1)
    return [results[index] for index in range(len(tasks))]


def _split(instance: Instance) -> tuple[list[int], list[int]]:
    """The days to fit on, and those to report on: every other, so both have all seasons."""
    logged = instance.logged
    assert logged is not None
    if logged.delivered is None:
        problem = f"calibrate needs the times of delivery in {logged.source}, as columns.delivered."
        raise InputError("\n".join([problem, *instance.offers_about("delivered")]))
    known = np.array([(~np.isnan(day)).sum() for day in logged.delivered])
    days = np.flatnonzero(known).tolist()
    if known.sum() < LEAST_ORDERS:
        raise InputError(
            f"{logged.source} has {known.sum()} times of delivery; it takes {LEAST_ORDERS}"
        )
    can_split = min(known[days[::2]].sum(), known[days[1::2]].sum()) >= LEAST_ORDERS
    return (days[::2], days[1::2]) if can_split else (days, [])


def _at_most(instance: Instance, days: list[int], orders: int) -> Evidence:
    count = min(max(round(orders / instance.mean_orders), 1), len(days))
    return Evidence(instance, [days[n * len(days) // count] for n in range(count)])


def _measured(evidence: Evidence) -> Settings:
    """What `ready` and `picked_up` show directly, unless the user has said it."""
    instance, found = evidence.instance, {}
    assert instance.logged is not None
    if instance.logged.has_ready_times:
        found["preparation_time"] = round(instance.preparation.mean, 1)
        found["preparation_spread"] = round(instance.preparation.spread, 2)
        if evidence.has_pickups:
            # Now and then a vehicle is there already, and leaves as soon as it has loaded.
            waits = (
                evidence.real.to_pickup - widened(evidence.orders, PREPARATION + 1)[:, PREPARATION]
            )
            found["loading_time"] = round(max(float(np.nanpercentile(waits, QUICK)), 0.0), 1)
    return {key: value for key, value in found.items() if not instance.choices.sets(key)}


def _open_keys(instance: Instance, measured: Settings, with_deadline: bool) -> list[str]:
    idle = {"traffic" if instance.travel_model is None else "speed", *measured}
    idle |= {"vehicles"} if instance.groups is not None else set()
    idle |= set() if with_deadline else {"deadline"}
    if instance.choices.sets("preparation_time") and not instance.scenario.preparation_time:
        idle.add("preparation_spread")
    return [key for key in RANGES if key not in idle and not instance.choices.sets(key)]


def _open_ways(instance: Instance) -> dict[str, list[Any]]:
    """The ways of working that the user has left open, the likelier first."""
    by_store = instance.scenario.stock != "everywhere"
    ways: dict[str, list[Any]] = {"preemptive_returns": [True, False]}
    if len(instance.depots) > 1:
        ways["idle_at"] = ["nearest", "first"] if by_store else ["first", "nearest"]
    return {key: values for key, values in ways.items() if not instance.choices.sets(key)}


def _fleet_range(
    setup: Setup, agent: Agent, settings: list[Settings], run: Callable[..., list[Any]]
) -> FleetRange:
    # The fleet is what is asked for, so the extremes of the other settings matter.
    keys = [key for key in settings[0] if key != "vehicles"]
    ends = (end(settings, key=lambda one: one[key]) for key in keys for end in (min, max))
    varied = {repr(one): one for one in (settings[0], *ends, *settings)}
    instances = [
        setup.instance.vary(**one | {"vehicles": 1}) for one in [*varied.values()][:MOST_SIZED]
    ]
    days = setup.seeds[
        :: max(round(len(setup.seeds) * setup.instance.mean_orders / FINAL_ORDERS), 1)
    ]
    level = setup.settings.level
    floor: float | None = None
    if level == ServiceLevel(cap=level.cap):  # the default level, which may be out of all reach
        ample = [partial(play_days, one.vary(vehicles=level.cap), agent, days) for one in instances]
        floors = [played.delay_per_order.value for played in run("Trying ample fleets", ample)]
        if min(floors) >= 1:
            floor, level = floors[0], ServiceLevel(threshold=round(floors[0] + 1, 1), cap=level.cap)
    answers = run(
        "Sizing fleets", [partial(find_fleet, one, agent, days, level) for one in instances]
    )
    return FleetRange(answers, level, floor)

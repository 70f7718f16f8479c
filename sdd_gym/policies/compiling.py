"""Compiling the kernels that agents need ahead of their first day, side by side and in parts."""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from sdd_gym.engine import maps, offers, plans, requests
from sdd_gym.engine.compiling.cache import before_compiling, is_kept, say_compiling
from sdd_gym.engine.compiling.decorators import compiled_for
from sdd_gym.engine.compiling.hints import BLOCK
from sdd_gym.engine.dynamics import initial_state, measures, travel
from sdd_gym.engine.dynamics.records import STOP, allocate
from sdd_gym.engine.hindsight import search as annealing
from sdd_gym.engine.hindsight.tours import search_for
from sdd_gym.engine.insertion import decisions
from sdd_gym.engine.networks import scorer, selective
from sdd_gym.engine.networks.attention import network
from sdd_gym.engine.networks.value import choosing, collecting
from sdd_gym.engine.networks.value import network as value
from sdd_gym.engine.observations import acceptance, day_view, outlines, routes_v1, stepping
from sdd_gym.engine.observations.forecast import PROBE, Forecast
from sdd_gym.engine.observations.routes import RouteArrays
from sdd_gym.engine.planning import search
from sdd_gym.engine.planning.plan import plan_for
from sdd_gym.engine.rules.replanning import NOTE, VERDICT
from sdd_gym.envs.observation import route_shapes
from sdd_gym.envs.observers import empty_routes
from sdd_gym.policies.agent import Agent, is_built_in
from sdd_gym.policies.kinds import kinds_of_agent
from sdd_gym.policies.planner import Planner
from sdd_gym.policies.rollout import Rollout
from sdd_gym.policies.scorer import linear_network
from sdd_gym.policies.selective import initial_weights
from sdd_gym.simulation.settings.travel_models import NO_TABLES
from sdd_gym.support.console import progress_bar
from sdd_gym.support.workers import core_count


class Part(NamedTuple):
    lane: int  # the parts of a lane share helpers, so one process compiles them
    effort: int  # roughly, for the progress bar
    calls: list[tuple[Any, ...]]  # each a kernel, and arguments of the types that it gets


@cache
def parts() -> dict[str, Part]:
    batch, seen = (
        allocate(1, 1, 1, NO_TABLES),
        RouteArrays(**empty_routes(1, route_shapes(1, 1, 1))),
    )
    row, table, numbers, flags = np.zeros(1), np.zeros((1, 2)), np.zeros(1, int), np.zeros(1, bool)
    observation, observations = row.astype(np.float32), table.astype(np.float32)
    steps, rule = stepping.Steps(numbers, row, flags), linear_network({})
    scoring, attending = scorer.workspace_for(rule, 1), network.workspace_for(1, 1)
    weights = network.Weights._make(np.zeros(n, np.float32) for n in network.SHAPES.values())
    tours, proposal = search_for(batch), plans.Proposal(numbers, numbers, numbers, row, row)
    notes, spot = np.zeros(1, NOTE), (0.0, 0.0, 0, 0.0)
    values = value.Weights._make(np.zeros(n, np.float32) for n in value.shapes(1, 1).values())
    forecast = Forecast(np.zeros(1, PROBE), observations, observations, 0.0)
    weighing = value.workspace_for(values, 1)
    outlined = outlines.Outlines._make(part[None] for part in weighing.fleet)
    explored = (
        collecting.Exploration(table, 0.0, numbers, True),
        collecting.empty_trajectory(1, 1, 1),
    )
    more = routes_v1.MoreArrays(flags[None], observations[None])
    refusing = initial_weights((BLOCK, BLOCK), 0)
    selecting = selective.workspace_for(refusing, 1)
    return {
        "the simulation": Part(0, 7, [
            (initial_state.start_day, batch, 0, 0, table, row),
            (decisions.play, batch, 0, 0, 0, row),
            (measures.measure_day, batch, 0, row, row, numbers),
        ]),
        "the scoring agents": Part(0, 4, [(scorer.play, batch, 0, 0, 0, rule, scoring)]),
        "attention": Part(0, 6, [(network.play, batch, 0, 0, 0, weights, seen, attending)]),
        "the planners": Part(1, 15, [(search.play, batch, plan_for(batch), 0, table, 0, 0)]),
        "generalist": Part(0, 6, [(choosing.play, batch, 0, 0, 0, values, forecast, weighing)]),
        "selective": Part(0, 3, [(selective.play, batch, 0, 0, 0, refusing, selecting)]),
        "hindsight": Part(1, 5, [
            (annealing.anneal, batch, tours, 0.0, 0, 0),
            (annealing.drive_best, batch, tours),
        ]),
        "users' plans": Part(1, 2, [
            (plans.try_out, batch, proposal, notes, np.zeros(1, VERDICT)),
            (plans.accept, batch),
            (plans.refuse, batch),
            (plans.put_on, batch, proposal, flags),
            (travel.one_leg, batch.rules[0], row, spot, spot),
            (plans.find_nearest_depots, batch),
        ]),
        "rollout": Part(1, 2, [(decisions.branch, batch, batch, numbers, table, row)]),
        "the env": Part(0, 3, [
            (stepping.step_slot, batch, 0, 0, observation),
            (scorer.choose_each, rule, observations, scoring, numbers),
        ]),
        "the other envs": Part(0, 6, [
            (stepping.step_slots, batch, steps, observations, 0, 0),
            (stepping.observe_routes_of_slot, batch, 0, seen),
            (stepping.step_slots_with_routes, batch, steps, seen, 0, 0),
            (network.choose_each, weights, seen, attending, numbers),
        ]),
        "the outlines": Part(1, 6, [
            (stepping.step_slots_unseen, batch, steps, 0, 0),
            (routes_v1.observe_slots, batch, seen, more, 0, 0),
            (routes_v1.observe_ready_times, batch, observations[None, None], 0, 0),
            (outlines.outline_slots, batch, forecast, outlined, 0, 0),
            (choosing.choose_each, values, outlined, observations[None], weighing, numbers),
            (choosing.weigh_first, batch, values, forecast, weighing),
            (collecting.collect, batch, 0, 0, 0, values, forecast, weighing, *explored),
            (collecting.add_later_errors, table, row),
        ]),
        "the offers": Part(0, 3, [
            (offers.step, batch, offers.no_market(), row, True, observation),
            (offers.play, batch, offers.no_market(), table[None], row, observation),
        ]),
        "the refusals": Part(0, 2, [
            (acceptance.step_slot, batch, 0, 0, observation),
            (acceptance.step_slots, batch, steps, observations, 0, 0),
            (selective.choose_each, refusing, observations, selecting, numbers),
            (selective.choose_first, batch, refusing, selecting),
            (decisions.decide_by_myopic, batch),
        ]),
        "users' functions": Part(1, 2, [
            (requests.bar_vehicles, batch, 0, flags),
            (day_view.read_orders, batch, 0, 0, table),
            (day_view.read_planned_loads, batch, 0, np.zeros(1, STOP), table),
            (day_view.read_vehicles, batch, 0, table),
            (day_view.read_added_km, batch, 0, row),
        ]),
        "the maps": Part(1, 3, [
            (maps.mixture_points, row, table, table, table),
            (travel.fill_legs, batch, table),
            (maps.find_nearest, maps.grid_of(table), table, numbers, row),
            (maps.tree_lengths, numbers.astype(np.int32), numbers, numbers, row, row, numbers),
        ]),
    }  # fmt: skip


def parts_for(agent: Agent) -> Iterator[str]:
    """The parts that the agent needs to play days. Any other kernel compiles on its first call."""
    yield "the simulation"
    for kind in kinds_of_agent(agent).values():
        if kind.part:
            yield kind.part
        if kind.base_of:
            yield from parts_for(kind.base_of(agent))
    if isinstance(agent, Rollout) or not is_built_in(agent) or agent.fingerprint is None:
        yield "users' plans" if isinstance(agent, Planner) else "the env"


class _NotInCacheError(Exception):
    pass


def compile_for(agents: Iterable[Agent], jobs: int, progress: bool) -> None:
    """Call it before workers start, so that they find their kernels compiled."""
    compile_parts({part for agent in agents for part in parts_for(agent)}, jobs, progress)


def compile_parts(names: Iterable[str], jobs: int, progress: bool) -> list[str]:
    """Compile those that the cache lacks, and return their names."""
    wanted = set(names)
    missing = [name for name in parts() if name in wanted and not _loads(name)]
    if not missing:
        return []
    say_compiling()
    lanes = [[name for name in missing if parts()[name].lane == lane] for lane in (0, 1)]
    if not (all(lanes) and core_count(jobs) > 1 and is_kept(parts()[missing[0]].calls[0][0])):
        lanes = [missing, []]
    left = [list(lane) for lane in lanes]

    def title() -> str:
        current = " and ".join(lane[0] for lane in left if lane)
        return f"Compiling {current}" if current else "Compiled"

    with progress_bar(title, sum(parts()[name].effort for name in missing), progress) as advance:

        def finished(lane: int) -> None:
            advance(parts()[left[lane].pop(0)].effort)

        with _in_another_process(lanes[1], lambda: finished(1)):
            for name in lanes[0]:
                _compile(name)
                finished(0)
        for name in lanes[1]:  # from the cache, unless that process failed
            _compile(name)
    return missing


def _compile(name: str) -> None:
    for kernel, *arguments in parts()[name].calls:
        compiled_for(kernel, *arguments)


def _loads(name: str) -> bool:
    def refuse() -> None:
        raise _NotInCacheError

    if all(getattr(kernel, "signatures", True) for kernel, *_ in parts()[name].calls):
        return True
    usual = before_compiling.set(refuse)
    try:
        _compile(name)
    except _NotInCacheError:
        return False
    finally:
        before_compiling.reset(usual)
    return True


@contextlib.contextmanager
def _in_another_process(names: list[str], finished_one: Callable[[], None]) -> Iterator[None]:
    if not names:
        yield
        return
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command, pipe = [sys.executable, "-m", __name__, *names], subprocess.PIPE
    with subprocess.Popen(
        command, env=environment, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
    ) as process:

        def listen() -> None:
            for line in process.stdout or ():
                if line.strip().decode(errors="replace") in names:
                    finished_one()

        listener = threading.Thread(target=listen, daemon=True)
        listener.start()
        try:
            yield
            listener.join()
        finally:
            process.kill()


def _serve(names: list[str]) -> None:
    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)  # returns once the parent has gone, however it went
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    for name in names:
        _compile(name)
        print(name, flush=True)
    os._exit(0)


if __name__ == "__main__":
    _serve(sys.argv[1:])

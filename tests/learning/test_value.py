"""`train --algo value`."""

import json

import numpy as np
import pytest
import torch

import sdd_gym
from sdd_gym.engine.networks.value.collecting import (
    Exploration,
    add_later_errors,
    collect,
    empty_trajectory,
)
from sdd_gym.engine.networks.value.network import workspace_for
from sdd_gym.engine.observations.forecast import ProbeColumn
from sdd_gym.learning import train
from sdd_gym.learning.value.experience import Fleets, collect_day
from sdd_gym.learning.value.trainer import Network, initial_weights
from sdd_gym.simulation.days.forecasting import forecast_of
from sdd_gym.simulation.days.simulator import Simulator
from tests.envs.test_routes_v1 import ALL_RULES
from tests.helpers import SMALL

AGENT = sdd_gym.load_agent("generalist")


def practised(keys, weights):
    """A day of three vehicles without exploration, with every moment kept."""
    instance = sdd_gym.Instance.load(**keys)
    simulator, orders = Simulator([instance]), instance.day_with_factors(0)
    count, forecast = len(orders), forecast_of(instance)
    exploration = Exploration(np.zeros((count, 3)), 0.0, np.arange(count), True)
    trajectory = empty_trajectory(count, count, 3)
    simulator.start(orders)
    simulator.play(collect, weights, forecast, workspace_for(weights, 3), exploration, trajectory)
    return simulator, forecast, trajectory


def test_it_learns_the_network_that_plays():
    simulator, forecast, trajectory = practised(SMALL, AGENT.weights)
    assert simulator.summary()["total_delay"] == sdd_gym.evaluate(AGENT, 1, **SMALL).days[0, 1]
    ones, shares = np.ones(simulator.orders, np.float32), forecast.probe_rows[:, ProbeColumn.SHARE]
    routes = [np.concatenate(rows) for rows in (trajectory.inputs, trajectory.covers)]
    fleets = np.full(len(ones), 3), ones / 3, np.outer(ones, shares), ones, ones, ones
    with torch.no_grad():
        delays, savings = Network(AGENT.weights)(Fleets(*fleets, *routes, ones.repeat(3)))
    in_engine = trajectory.expected[:, :-1] - trajectory.expected[:, -1:]
    assert delays.numpy() == pytest.approx(trajectory.expected[:, -1], rel=1e-3, abs=1e-2)
    assert savings.numpy() == pytest.approx(in_engine.ravel(), rel=1e-2, abs=0.05)
    assert min(delays.std(), savings.std()) > 0.5


def test_what_an_agent_that_expects_nothing_finds_adds_up_to_the_days_delay():
    simulator, _, trajectory = practised(ALL_RULES, initial_weights((32, 32), 0))
    minutes = trajectory.found[:, -1].sum() * simulator.instances[0].rules["trip"][0]
    assert minutes == pytest.approx(simulator.summary()["total_delay"], rel=1e-5)
    assert trajectory.found[-1, -1] != 0  # by random times, after the last order


def test_later_errors_worked_out_by_hand():
    add_later_errors(errors := np.array([[1.0], [4], [2]]), np.array([0.25, 0.5, 9]))
    assert errors[:, 0].tolist() == [1 + 0.25 * 5, 4 + 0.5 * 2, 2]


def test_a_batch_keeps_each_fleet_with_its_routes():
    rng = np.random.default_rng(0)
    simulators = [Simulator([sdd_gym.Instance.load(**SMALL | {"vehicles": n})]) for n in (2, 8)]
    days = [collect_day(one, AGENT.weights, 0, 0.1, 0.0, rng) for one in simulators]
    both = Fleets._make(map(np.concatenate, zip(*days, strict=True)))
    batch = both.only(np.array([len(days[0].sizes) + 1, 2]))
    assert batch.delays.tolist() == [days[1].delays[1], days[0].delays[2]]
    assert (batch.inputs == np.vstack([days[1].inputs[8:16], days[0].inputs[4:6]])).all()


@pytest.mark.slow
def test_a_short_run_really_improves(cli):
    line = "train --algo value --steps 300000 --days 20 --set validations=1 --out run --json"
    run = cli(f"{line} --set vehicles=4 --set expected_orders=120").json
    assert run["curve"][0]["change_from_myopic"] > -0.35
    assert run["change_from_myopic"] < -0.5


def test_a_mix_goes_on_from_generalist(write):
    mix = write("mix.toml", "[[train.mix]]\ngrid.vehicles = [1, 4]\ngrid.expected_orders = [0, 30]")
    brief = {"steps": 300, "validations": 1, "validation_days": 4, "horizon": 100}
    run = train(mix, algo="value", start_from="generalist", **brief)
    assert run.curve[0]["change_from_myopic"] < 0
    manifest = json.loads((run.folder / "manifest.json").read_text())
    assert "--config generalist-fine" in manifest["started_from"]["command"]

"""The recipe of the shipped `attention` agent: temporal differences on the state after a choice.

The network learns the delay still to come once an order is in a route, and the agent takes the
vehicle for which that and the change in delay are least. Most of the noise in a temporal difference
is the luck of the next order. The network learns that part too, from features of the order whose
mean is zero, so that taking it out biases nothing.

    python training/shipped_attention.py [ROUNDS]
"""

import copy
import itertools
import sys
import time
import warnings
from collections import deque
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import torch
from attention_network import DelayToCome
from attention_scenarios import made_up_scenario
from scipy.cluster.vq import kmeans2
from soap import Soap
from torch import Tensor

import sdd_gym
from sdd_gym.engine.networks.attention.options import list_options, options_for
from sdd_gym.engine.networks.attention.outlines import PROBES
from sdd_gym.engine.observations.routes import CandidateColumn, RouteArrays
from sdd_gym.evaluation.suite import TASKS
from sdd_gym.seeds import TRAINING_SEED, VALIDATION_SEED

ROUNDS = 750
# Scenarios that stay, and how many days of each run side by side.
RESIDENTS: list[tuple[Any, int]] = [
    ("default", 512),
    *((task, 40) for task in TASKS[:5]),
    ("large", 16),
]
# Beside them run a few made-up ones, of which the oldest makes way every so many rounds.
VISITORS, VISITOR_VEHICLES, ROUNDS_PER_VISITOR = 8, 240, 2
VISITOR_WEIGHT = 0.6
ROLLOUT_STEPS, UPDATES, USED_SHARE = 32, 12, 0.75
LEARNING_RATE, TARGET_RATE = 2e-3, 0.2
HORIZON = 3.5  # windows, after which a delay counts 1/e
EXPLORATION = 0.01  # trips of Gumbel noise
TYPICAL_DELAY = 0.15  # trips per vehicle; errors are weighed against the prediction plus this
SPOTS = 24
STARTS = 25  # times of day at which a scenario's days begin
CHUNK = 128  # days whose activations fit the processor's cache


class Moment(NamedTuple):
    """One decision on each day of a scenario. Delays are in trips per vehicle."""

    fleet: Tensor  # outlines, after the choice
    context: Tensor
    expected: Tensor  # the delay to come after it
    sensitivity: Tensor  # of that delay to the next order's surprise
    best: Tensor  # the least change in delay plus delay to come, of any choice
    surprise: Tensor  # features of this order
    time_left: Tensor
    goes_on: Tensor  # 0 after a day's last order


class Days:
    """Days of one scenario, spread over all times of day."""

    def __init__(self, config: Any, count: int, seed: int, spots: Tensor, probes: Tensor) -> None:
        envs: Any = gym.make_vec(
            "SDDPSD-Routes-v0", count, config=config, autoreset_mode="SameStep"
        )
        self.envs, self.spots, self.probes, scenario = envs, spots, probes.numpy(), envs.scenario
        self.seen = self.envs.reset(seed=seed)[0]
        turns, stride = np.arange(count) * STARTS // count, int(scenario.expected_orders) // STARTS
        for turn in range(STARTS):
            for _ in range(stride):
                myopic = self.seen["candidates"][..., CandidateColumn.MYOPIC].argmax(axis=1)
                self.seen = self.envs.step(myopic)[0]
            self.seen = self.envs.reset(options={"reset_mask": turns == turn})[0]
        self.last: Moment | None = None
        self.weight = 1.0
        self.delays: list[float] = []

    def options(self) -> tuple[Tensor, ...]:
        options = options_for(*self.seen["stop_mask"].shape)
        list_options(RouteArrays(**self.seen), self.probes, options)
        return tuple(map(torch.from_numpy, options[:4]))

    def decide(self, network: DelayToCome, caution: float) -> Moment:
        """With `caution`, choices lean on the rule that makes the shortlist."""
        context, routes, shortlist, rule = self.options()
        days, vehicles = torch.arange(len(rule)), rule.shape[1]
        # For each choice, the rows of `routes` that make up the fleet after it.
        fleets = torch.arange(vehicles).repeat(*shortlist.shape, 1)
        candidates = vehicles + torch.arange(shortlist.shape[1]).expand(shortlist.shape)
        fleets.scatter_(2, shortlist[..., None], candidates[..., None])
        chunks = zip(*(torch.split(one, CHUNK) for one in (routes, fleets, context)), strict=True)
        expected, sensitivity = map(
            torch.cat, zip(*(_judge(network, *one) for one in chunks), strict=True)
        )

        seen = sdd_gym.view(self.seen)
        trip = torch.tensor(seen.order.trip)[:, None]
        costs = torch.tensor(seen.candidates.delay_change).gather(1, shortlist) / trip
        costs += vehicles * expected
        leaning = costs + caution * rule.gather(1, shortlist) / trip
        rank = (leaning + EXPLORATION * torch.empty_like(costs).exponential_().log()).argmin(dim=1)
        surprise, time_left = self._surprise(seen), torch.tensor(seen.order.time_left)
        self.seen, rewards, over, _, _ = self.envs.step(shortlist[days, rank].numpy())
        self.delays.append(-rewards.mean())
        self.last = Moment(
            routes[days[:, None], fleets[days, rank]],
            context,
            expected[days, rank],
            sensitivity[days, rank],
            costs[days, leaning.argmin(dim=1)] / vehicles,
            surprise,
            time_left,
            torch.from_numpy(~over).float(),
        )
        return self.last

    def _surprise(self, seen: Any) -> Tensor:
        """Where the order is, its deadline, and how long after the last one it came."""
        order, scenario = seen.order, self.envs.scenario
        places, wait = torch.tensor(np.stack([order.x, order.y], 1)), torch.zeros(len(order))
        if self.last is not None and scenario.demand_profile is None:  # else its mean is not fixed
            minutes = (
                self.last.time_left - torch.tensor(order.time_left)
            ) * self.envs.scales.window
            wait = (minutes * scenario.expected_orders / scenario.horizon).clamp(0, 8)
        remoteness = torch.tensor(seen.depots.to_order.min(axis=1) / order.trip)
        nearness = (-8 * torch.cdist(places, self.spots) ** 2).softmax(dim=1)
        return torch.column_stack([wait, 5 * remoteness, torch.tensor(order.allowed), 2 * nearness])

    @torch.no_grad()
    def experience(self, network: DelayToCome, caution: float, trace: float) -> list[Tensor]:
        """Fleets, contexts, λ-returns and weights; the next surprise, and what it changed."""
        moments = [self.last or self.decide(network, caution)]
        moments += [self.decide(network, caution) for _ in range(ROLLOUT_STEPS)]
        whole = Moment(*map(torch.stack, zip(*moments, strict=True)))
        now, after = (Moment(*(one[part] for one in whole)) for part in (slice(-1), slice(1, None)))
        kept = now.goes_on * ((after.time_left - now.time_left).clamp(max=0) / HORIZON).exp()
        goes_on = now.goes_on[..., None]
        mean = (after.surprise * goes_on).sum(dim=(0, 1)) / goes_on.sum()
        surprise = (
            (after.surprise - mean) * goes_on * _step_size(now.expected, now.fleet)[..., None]
        )
        change = kept * after.best - now.expected
        errors = change - (now.sensitivity * surprise).sum(dim=2)
        for step in reversed(range(ROLLOUT_STEPS - 1)):
            errors[step] += trace * kept[step] * errors[step + 1]
        # Errors count by their usual noise, so that no overloaded day drowns the rest.
        size = now.expected.clamp(min=0) + TYPICAL_DELAY
        weights = self.weight / size**1.5 / (errors / size**0.5).square().mean().sqrt()
        columns = now.fleet, now.context, now.expected + errors, weights, surprise, change
        return [column.flatten(0, 1) for column in columns]


def _step_size(expected: Tensor, fleet: Tensor) -> Tensor:
    """Roughly, by how much one order moves the delay to come."""
    size: Tensor = (expected.clamp(min=0) + TYPICAL_DELAY).sqrt() / (4 * fleet.shape[-2])
    return size


def _judge(network: DelayToCome, routes: Tensor, fleets: Tensor, context: Tensor) -> list[Tensor]:
    days, choices, vehicles = fleets.shape
    rows = fleets + routes.shape[1] * torch.arange(days)[:, None, None]
    embedded = network.embed(routes.flatten(0, 1)).index_select(0, rows.flatten())
    judged = network(
        embedded.view(days * choices, vehicles, -1), context.repeat_interleave(choices, 0)
    )
    return [one.unflatten(0, (days, choices)) for one in judged]


def learn(network: DelayToCome, optimizer: Soap, batches: list[list[Tensor]], rate: float) -> None:
    draws = [torch.randperm(len(batch[0]))[: int(len(batch[0]) * USED_SHARE)] for batch in batches]
    for parts in zip(*(draw.chunk(UPDATES) for draw in draws), strict=True):
        for batch, part in zip(batches, parts, strict=True):
            for rows in part.split(4 * CHUNK):
                fleet, context, target, weights, surprise, change = (
                    column[rows] for column in batch
                )
                delay, sensitivity = network(network.embed(fleet), context)
                luck = (sensitivity * surprise).sum(dim=1)
                errors = (delay - target) ** 2 + 0.5 * (luck - change) ** 2
                (errors * weights).sum().div(sum(map(len, parts))).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 3.0)
        optimizer.step(rate)


def typical_places(count: int) -> Tensor:
    """Centres of the default city's customers, in radii."""
    envs = gym.make_vec("SDDPSD-Routes-v0", 2000)
    places = envs.reset(seed=TRAINING_SEED)[0]["order"][:, :2]
    return torch.tensor(kmeans2(places, count, minit="++", seed=0)[0])


def train(rounds: int, out: str = "runs/attention") -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    warnings.filterwarnings("ignore", "A route has outgrown")  # under overload, as in use
    spots, probes, started = typical_places(SPOTS), typical_places(PROBES), time.process_time()
    seeds, rng = itertools.count(TRAINING_SEED, 10_000), np.random.default_rng(0)

    def visitor() -> Days:
        instance = made_up_scenario(rng)
        count = max(VISITOR_VEHICLES // instance.scenario.vehicles, 10)
        days = Days(instance, min(count, 40), next(seeds), spots, probes)
        days.weight = VISITOR_WEIGHT
        return days

    residents = [Days(config, count, next(seeds), spots, probes) for config, count in RESIDENTS]
    visitors = deque((visitor() for _ in range(VISITORS)), maxlen=VISITORS)
    sample = torch.cat([days.options()[1].flatten(0, 1) for days in (*residents, *visitors)])
    network = DelayToCome(sample, SPOTS + 3)
    target, optimizer, steps = copy.deepcopy(network), Soap(network.parameters()), 0
    for done in range(1, rounds + 1):
        if done % ROUNDS_PER_VISITOR == 0:
            visitors.append(visitor())
        young, mix = max(1 - done / 75, 0), (*residents, *visitors)
        batches = [days.experience(target, 2 * young**2, 0.65 + 0.25 * young) for days in mix]
        steps += sum(len(batch[0]) for batch in batches)
        learn(network, optimizer, batches, LEARNING_RATE * (1.01 - done / rounds))
        with torch.no_grad():
            for old, new in zip(target.parameters(), network.parameters(), strict=True):
                old.lerp_(new, TARGET_RATE)
        if done % 25 == 0 or done == rounds:
            seconds = round(time.process_time() - started)
            delays = " ".join(
                f"{np.mean(days.delays[-25 * ROLLOUT_STEPS :]):.3f}" for days in residents
            )
            print(f"step {steps:>11,} {seconds:5} s  delay per order {delays}", flush=True)
            made = {"command": "python training/shipped_attention.py", "seed": 0}
            made |= {"steps": steps, "training_seconds": seconds}
            sdd_gym.save_agent(target.agent(probes), out, overwrite=True, **made)


if __name__ == "__main__":
    train(int(sys.argv[1]) if sys.argv[1:] else ROUNDS)
    print(sdd_gym.evaluate(["runs/attention", "ppo"], seed=VALIDATION_SEED))

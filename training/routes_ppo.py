"""PPO on the routes observation: stops are pooled into vehicles, which attend to each other.

python training/routes_ppo.py [STEPS]
"""

import sys
import warnings
from typing import Any

import gymnasium as gym
import torch
from torch import Tensor, nn
from torch.distributions import Categorical

import sdd_gym

STEPS = int(sys.argv[1]) if sys.argv[1:] else 3_000_000
SEED = 100_000_000  # seeds 0 to 999 are the test days
ENVS, ROLLOUT, BATCH, WIDTH = 128, 64, 512, 32
LAYOUT: dict[str, Any] = {"max_stops": 12, "max_depots": 3, "outlines": False}
RATE, GAMMA, LAMBDA, ENTROPY = 3e-3, 0.995, 0.95, 0.01


def layers(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, WIDTH), nn.ReLU(), nn.Linear(WIDTH, outputs))


class Policy(nn.Module):
    def __init__(self, space: Any) -> None:
        super().__init__()
        stop, candidate, order = (
            space[part].shape[-1] for part in ("stops", "candidates", "order")
        )
        self.stop, self.vehicle = nn.Linear(stop, WIDTH), layers(WIDTH + candidate + order, WIDTH)
        self.attention = nn.MultiheadAttention(WIDTH, 1, batch_first=True)
        self.actor, self.critic = layers(WIDTH, 1), layers(WIDTH, 1)

    def logits_and_value(self, seen: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        routes = (self.stop(3 * seen["stops"]).relu() * seen["stop_mask"][..., None]).sum(dim=2)
        order = seen["order"][:, None].expand(-1, routes.shape[1], -1)
        fleet = self.vehicle(torch.cat([routes / 4, seen["candidates"], order], dim=2))
        fleet = fleet + self.attention(fleet, fleet, fleet, need_weights=False)[0]
        rule = -45 * seen["candidates"][..., 0] - 15 * seen["candidates"][..., 1]  # `weighted`
        return rule + 4 * self.actor(fleet)[..., 0], self.critic(fleet.mean(dim=1))[:, 0]

    def forward(self, seen: dict[str, Tensor]) -> Tensor:
        return self.logits_and_value(seen)[0]


def tensors(observation: dict[str, Any]) -> dict[str, Tensor]:
    return {part: torch.from_numpy(array) for part, array in observation.items()}


torch.set_num_threads(1)
torch.manual_seed(0)
warnings.filterwarnings("ignore", "A route has outgrown")
envs = gym.make_vec("SDDPSD-Routes-v1", ENVS, **LAYOUT, autoreset_mode="SameStep")
policy = Policy(envs.single_observation_space)
optimizer = torch.optim.Adam(policy.parameters(), RATE)
seen, updates = tensors(envs.reset(seed=SEED)[0]), max(STEPS // (ENVS * ROLLOUT), 1)

for update in range(updates):
    history = []
    odds, values, rewards, ends, actions = torch.zeros(5, ROLLOUT + 1, ENVS)
    with torch.no_grad():
        for step in range(ROLLOUT):
            logits, values[step] = policy.logits_and_value(seen)
            chosen = torch.multinomial(logits.softmax(dim=1), 1)
            actions[step], odds[step] = chosen[:, 0], logits.log_softmax(1).gather(1, chosen)[:, 0]
            history.append(seen)
            observation, reward, over, _, _ = envs.step(chosen[:, 0].numpy())
            seen = tensors(observation)
            rewards[step], ends[step] = torch.tensor(reward / 50), torch.tensor(over)
        values[-1] = policy.logits_and_value(seen)[1]
    advantages = torch.zeros_like(values)
    for step in reversed(range(ROLLOUT)):
        later = GAMMA * (1 - ends[step]) * (values[step + 1] + LAMBDA * advantages[step + 1])
        advantages[step] = rewards[step] + later - values[step]

    states = {part: torch.cat([one[part] for one in history]) for part in seen}
    optimizer.param_groups[0]["lr"] = RATE * (1 - update / updates)
    for rows in torch.split(torch.randperm(ROLLOUT * ENVS), BATCH):
        action, old, gain, value = (
            one.flatten()[rows] for one in (actions, odds, advantages, values)
        )
        logits, predicted = policy.logits_and_value({part: states[part][rows] for part in states})
        choice: Any = Categorical(logits=logits)
        ratio, scaled = (choice.log_prob(action) - old).exp(), (gain - gain.mean()) / gain.std()
        surrogate = torch.min(ratio * scaled, ratio.clamp(0.8, 1.2) * scaled)
        loss = 0.5 * (predicted - value - gain) ** 2 - surrogate - ENTROPY * choice.entropy()
        optimizer.zero_grad()
        loss.mean().backward()
        nn.utils.clip_grad_norm_(policy.parameters(), 0.5)
        optimizer.step()

env = gym.make("SDDPSD-Routes-v1", **LAYOUT)
print(sdd_gym.evaluate(policy, 1000 if STEPS > 100_000 else 2, env=env, batched=True))

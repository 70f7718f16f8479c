"""Learning curves of four ways to train on the default scenario, with five seeds each.

python training/learning_curves.py [PICTURE]

The curves are from validation days. Finished ones are kept in runs/curves, and not trained again.
"""

import json
import sys
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO

import sdd_gym
from sdd_gym.learning import train
from sdd_gym.plotting import style
from sdd_gym.seeds import VALIDATION_SEED
from sdd_gym.support.storage import write_json

SEEDS, DAYS, POINTS = 5, 60, 6
FOLDER = Path("runs/curves")

Curve = list[tuple[float, float]]  # steps, and the delay per order


def stock_ppo(wrap: Any, steps: int, seed: int) -> Curve:
    model, curve = PPO("MlpPolicy", wrap(gym.make("SDDPSD-v0")), seed=10**8 + seed), Curve()
    for mark in np.linspace(steps / POINTS, steps, POINTS):
        model.learn(int(mark) - model.num_timesteps, reset_num_timesteps=False)
        delay = sdd_gym.evaluate(model, DAYS, VALIDATION_SEED).delay_per_order
        curve.append((model.num_timesteps, delay))
    return curve


def our_trainer(algo: str, steps: int, seed: int) -> Curve:
    keys = {"algo": algo, "steps": steps, "validations": 2 * POINTS, "validation_days": DAYS}
    run = train(None, FOLDER / f"{algo}-{seed}", seed=seed, **keys)  # type: ignore[arg-type]
    return [(point["steps"], point["delay_per_order"]) for point in run.curve[1:]]


METHODS = {
    "Stock PPO with Shortlist": partial(stock_ppo, sdd_gym.Shortlist, 60_000),
    "--algo ppo": partial(our_trainer, "ppo", 600_000),
    "--algo value": partial(our_trainer, "value", 300_000),
    "Stock PPO": partial(stock_ppo, lambda env: env, 60_000),
}

torch.set_num_threads(1)
figure = style.new_figure(7.5, 4.5)
axes = figure.subplots()
for number, (name, method) in enumerate(METHODS.items()):
    paths = [FOLDER / f"method{number}-seed{seed}.json" for seed in range(SEEDS)]
    for seed, path in enumerate(paths):
        if not path.exists():
            write_json(path, method(seed))
    steps, delays = np.array([json.loads(path.read_text()) for path in paths]).T
    look: Any = {"color": style.SERIES[number]}
    axes.fill_between(
        steps.mean(axis=1), delays.min(axis=1), delays.max(axis=1), alpha=0.2, lw=0, **look
    )
    axes.plot(
        steps.mean(axis=1),
        delays.mean(axis=1),
        marker=style.MARKERS[number],
        ms=4,
        label=name,
        **look,
    )
    print(
        f"{name}: {delays[-1].mean():.2f} after {steps[-1, 0]:,.0f} steps;",
        delays[-1].round(2),
        flush=True,
    )

myopic = sdd_gym.evaluate("myopic", DAYS, VALIDATION_SEED).delay_per_order
axes.axhline(myopic, color=style.GREY, linestyle="--", linewidth=1, label="myopic")
axes.set(xscale="log", yscale="log", xlabel="Steps", ylabel="Delay per order (min)")
axes.yaxis.set_major_formatter("{x:g}")
axes.xaxis.set_major_formatter("{x:,.0f}")
axes.legend(frameon=False)
style.tidy(axes)
style.save_figure(figure, sys.argv[1] if sys.argv[1:] else "learning_curves.png")

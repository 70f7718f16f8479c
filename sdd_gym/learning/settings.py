"""The settings of a training run: the [train] table of a config."""

from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from sdd_gym.engine.hints import BLOCK
from sdd_gym.envs.episodes import MAX_ENVS
from sdd_gym.errors import Settings

Fraction = Annotated[float, Field(ge=0, le=1)]
Width = Annotated[int, Field(gt=0, le=1024, multiple_of=BLOCK)]


class MixPart(Settings):
    """Scenarios to train on, as changes to the run's scenario."""

    scenario: dict[str, Any] = Field(default_factory=dict)
    grid: dict[str, Any] = Field(default_factory=dict)
    # Draw this many scenarios from the grid, in place of taking each once.
    draws: PositiveInt | None = None
    # Draw the fleet from this range, in multiples of the least fleet that myopic needs.
    fleet: tuple[PositiveFloat, PositiveFloat] | None = None
    # The cap of that search; the observations of a mix are as wide as its largest fleet.
    most_vehicles: PositiveInt = 40


class TrainSettings(Settings):
    """The values that differ by algorithm are in configs/training/, under its name."""

    algo: Literal["ppo", "es", "planner"] = "ppo"
    steps: PositiveInt = 4_000_000
    seed: Annotated[int, Field(ge=0)] = 0
    hidden: tuple[Width, Width] = (32, 32)
    start_from: str | None = None
    mix: tuple[MixPart, ...] = ()
    validations: PositiveInt = 20
    validation_days: PositiveInt = 200

    # PPO
    envs: Annotated[int, Field(ge=1, le=MAX_ENVS)] = 256
    rollout_steps: Annotated[int, Field(ge=2)] = 64
    batch_size: Annotated[int, Field(ge=2)] = 1024
    epochs: PositiveInt = 1
    learning_rate: PositiveFloat = 5e-3
    gamma: Fraction = 0.995
    gae_lambda: Fraction = 0.96
    entropy: Annotated[float, Field(ge=0)] = 0.01
    without: tuple[str, ...] = ()

    # CMA-ES
    population: Annotated[int, Field(ge=4)] = 24
    generation_days: PositiveInt = 12
    sigma: PositiveFloat | None = None

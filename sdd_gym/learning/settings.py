"""The settings of a training run: the [train] table of a config."""

from collections.abc import Collection, Iterator
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat, PositiveInt, field_serializer

from sdd_gym.engine.compiling.hints import BLOCK
from sdd_gym.envs.episodes import MAX_ENVS
from sdd_gym.errors import Settings
from sdd_gym.scenario.hooks import Hook
from sdd_gym.scenario.keys import rivals
from sdd_gym.studies.grids.cells import MAX_CELLS

Fraction = Annotated[float, Field(ge=0, le=1)]
Width = Annotated[int, Field(gt=0, le=1024, multiple_of=BLOCK)]


class MixPart(Settings):
    """Scenarios to train on, as changes to the run's scenario."""

    scenario: dict[str, Any] = Field(default_factory=dict)
    grid: dict[str, Any] = Field(default_factory=dict)
    # Draw this many scenarios from the grid, in place of taking each once.
    draws: Annotated[int, Field(ge=1, le=MAX_CELLS)] | None = None
    # Draw the fleet from this range, in multiples of the least fleet that myopic needs.
    fleet: tuple[PositiveFloat, PositiveFloat] | None = None
    # The cap of that search; the observations of a mix are as wide as its largest fleet.
    most_vehicles: PositiveInt = 40

    @field_serializer("scenario", "grid", mode="wrap", when_used="json")
    def _functions_by_name(self, keys: dict[str, Any], serialize: Any) -> Any:
        names = {key: Hook.of(key, value).name for key, value in keys.items() if callable(value)}
        return serialize(keys | names)


class TrainSettings(Settings):
    """The values that differ by algorithm are in configs/training/, under its name."""

    algo: Literal["ppo", "value", "es", "planner", "selective"] = "ppo"
    steps: PositiveInt = 4_000_000
    seed: Annotated[int, Field(ge=0)] = 0
    hidden: tuple[Width, Width] = (32, 32)
    start_from: str | None = None
    mix: tuple[MixPart, ...] = ()
    validations: PositiveInt = 20
    validation_days: PositiveInt = 200

    # PPO; `value` has a batch_size and a learning_rate too
    envs: Annotated[int, Field(ge=1, le=MAX_ENVS)] = 256
    rollout_steps: Annotated[int, Field(ge=2)] = 64
    batch_size: Annotated[int, Field(ge=2)] = 1024
    epochs: PositiveInt = 1
    learning_rate: PositiveFloat = 5e-3
    gamma: Fraction = 0.995
    gae_lambda: Fraction = 0.96
    entropy: Annotated[float, Field(ge=0)] = 0.01
    without: tuple[str, ...] = ()

    # CMA-ES; `selective` has these and a learning_rate
    population: Annotated[int, Field(ge=4)] = 24
    generation_days: PositiveInt = 12
    sigma: PositiveFloat | None = None


_PPO = {"envs", "rollout_steps", "batch_size", "epochs", "learning_rate", "gamma", "gae_lambda"}
_PPO |= {"entropy", "without"}
_EVOLUTION = {"population", "generation_days", "sigma"}
_IDLE = {"ppo": _EVOLUTION, "value": _EVOLUTION | _PPO - {"batch_size", "learning_rate"}}
_IDLE |= {"es": _PPO, "planner": {*_PPO, "hidden"}, "selective": _PPO - {"learning_rate"}}


def idle_settings(settings: TrainSettings, given: Collection[str], cores: int) -> Iterator[str]:
    """Notes on those of the `given` settings that change nothing."""
    if idle := [name for name in given if name in _IDLE[settings.algo]]:
        verb = "do" if idle[1:] else "does"
        yield f"{', '.join(idle)} {verb} not apply to algo={settings.algo!r}."
    if "hidden" in given and settings.start_from and settings.algo != "planner":
        yield "hidden does not apply: the widths are those of the agent that the run starts from."
    if cores > 1 and settings.algo in ("ppo", "value"):
        yield f"jobs does not apply to algo={settings.algo!r}, which trains on one core."
    for part in settings.mix:
        if part.fleet and "vehicles" in part.scenario | part.grid:
            yield "vehicles does not apply in a part of the mix whose `fleet` draws the fleet."
        if not part.fleet and "most_vehicles" in part.model_fields_set:
            yield "most_vehicles does not apply in a part of the mix without `fleet`."
        for key in part.scenario:
            if rivals(key) & part.grid.keys():
                yield f"{key} does not apply in a part of the mix whose grid takes its place."

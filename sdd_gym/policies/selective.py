"""A learned agent for hard deadlines, which refuses requests as well as picking vehicles."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sdd_gym.engine.compiling.hints import BLOCK
from sdd_gym.engine.networks import selective
from sdd_gym.engine.networks.selective import Weights, workspace_for
from sdd_gym.engine.observations.acceptance import CANDIDATE_COLUMNS, REQUEST_COLUMNS, Candidate
from sdd_gym.engine.observations.features import observation_size
from sdd_gym.envs.observation import accepting_fleet
from sdd_gym.policies.agent import EnvReader
from sdd_gym.policies.scorer import checked_arrays, hidden_widths, weights_digest
from sdd_gym.simulation.days.simulator import Simulator

# Take a request unless it needs twice the usual time, and the less readily the higher the load.
INITIAL_RULE = {Candidate.AVAILABLE: 1.0, Candidate.EFFORT: -0.5, Candidate.EFFORT_UNDER_LOAD: -0.3}
INITIAL_OUTPUT = 0.03  # not 0, or a small change in a hidden layer would change nothing


def _shapes(first: int, second: int) -> dict[str, tuple[int, ...]]:
    return {
        "request_weights": (REQUEST_COLUMNS, first),
        "candidate_weights": (CANDIDATE_COLUMNS, first),
        "first_bias": (first,),
        "second_weights": (first, second),
        "second_bias": (second,),
        "output": (second,),
        "linear": (CANDIDATE_COLUMNS,),
    }


def checked_selective_weights(arrays: Mapping[str, Any]) -> Weights:
    shapes = _shapes(*hidden_widths(arrays, least=BLOCK))
    return Weights(**checked_arrays(arrays, shapes, "a selective agent"))


def initial_weights(hidden: Sequence[int], seed: int) -> Weights:
    """The start of training: a simple rule, and random hidden layers that add little to it."""
    rng = np.random.default_rng(seed)
    arrays = {name: np.zeros(shape) for name, shape in _shapes(*hidden).items()}
    for name in ("request_weights", "candidate_weights", "second_weights"):
        arrays[name] = rng.normal(0, 1 / np.sqrt(len(arrays[name])), arrays[name].shape)
    arrays["output"] = rng.normal(0, INITIAL_OUTPUT, arrays["output"].shape)
    arrays["linear"][list(INITIAL_RULE)] = list(INITIAL_RULE.values())
    return checked_selective_weights(arrays)


class Selective(EnvReader):
    """Takes the available vehicle with the highest score, or refuses if none is above 0.

    It acts on the observations of SDDPSD-Accept-v0, or in an env of any id after `bind(env)`.
    """

    name = "selective"

    def __init__(self, weights: Weights) -> None:
        self.weights = checked_selective_weights(weights._asdict())

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copied, because arrays may arrive at a worker read-only.
        self.__dict__ |= state | {"weights": checked_selective_weights(state["weights"]._asdict())}

    def act(self, observation: Any) -> Any:
        shape: tuple[int, ...] = () if isinstance(observation, Mapping) else np.shape(observation)
        vehicles = accepting_fleet(shape[-1]) if len(shape) in (1, 2) else 0
        if not vehicles:
            advice = (
                f"{self.name} reads columns that this observation does not hold: make the env as "
                "SDDPSD-Accept-v0, or for one env of any id call agent.bind(env) first"
            )
            simulator = self._bound_day(observation, advice)
            work = workspace_for(self.weights, simulator.vehicles)
            return simulator.run(selective.choose_first, self.weights, work)
        extra = np.atleast_2d(observation)[:, observation_size(vehicles) :]
        columns, actions = np.array(extra, np.float32, order="C"), np.empty(len(extra), np.int64)
        selective.choose_each(self.weights, columns, workspace_for(self.weights, vehicles), actions)
        return actions if len(shape) == 2 else int(actions[0])

    def play(self, simulator: Simulator) -> None:
        work = workspace_for(self.weights, simulator.vehicles)
        simulator.play(selective.play, self.weights, work)

    @property
    def fingerprint(self) -> str:
        return weights_digest(self.weights)

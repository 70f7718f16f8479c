"""A torch module as an agent."""

import sys
from typing import Any

import numpy as np
from gymnasium import spaces

from sdd_gym.errors import InputError
from sdd_gym.policies.adapters.adapter import Adapter, Masks
from sdd_gym.policies.adapters.filters import each


def is_torch_module(given: Any) -> bool:
    torch: Any = sys.modules.get("torch")
    return torch is not None and isinstance(given, torch.nn.Module)


class Module(Adapter):
    """Maps a batch to actions, to a distribution, or among `Discrete` ones to a score for each."""

    def decide(self, observations: Any, many: bool, masks: Masks) -> Any:
        import torch

        out = self._call(observations, masks)
        if isinstance(out, torch.distributions.Distribution):
            return out.mode
        if not isinstance(out, torch.Tensor | np.ndarray):
            raise InputError(
                f"{self.name} returned a {type(out).__name__}; give a function that picks the "
                "actions from it"
            )
        out = torch.as_tensor(out)
        is_discrete = isinstance(self.actions, spaces.Discrete | None)
        if not (is_discrete and out.is_floating_point() and out.ndim == 2):
            return out
        if isinstance(self.actions, spaces.Discrete) and out.shape[1] != self.actions.n:
            raise InputError(
                f"{self.name} gives {out.shape[1]} scores for {self.actions.n} actions"
            )
        if out.isnan().any():
            raise InputError(f"{self.name} gave a score that is not a number")
        return out.argmax(dim=1)

    def as_its_type(self, masks: Any) -> Any:
        import torch

        return torch.as_tensor(masks, device=next(self.given.parameters(), torch.zeros(())).device)

    def _call(self, observations: Any, masks: Masks) -> Any:
        """Call the module with tensors, in eval mode and without gradients."""
        import torch

        weights = next(self.given.parameters(), torch.zeros(()))

        def tensor(array: Any) -> Any:
            kind = weights.dtype if array.dtype.kind == "f" else None
            return torch.as_tensor(array, dtype=kind, device=weights.device)

        training = [part for part in self.given.modules() if part.training]
        try:
            for part in training:
                part.training = False
            with torch.no_grad():
                return self.with_masks(self.given, each(tensor, observations), masks)
        finally:
            for part in training:
                part.training = True

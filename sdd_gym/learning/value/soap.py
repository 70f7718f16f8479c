"""SOAP (Vyas et al. 2024): Adam, run in the eigenbasis of each matrix's gradient moments."""

import itertools
from collections.abc import Iterable

import torch
from torch import Tensor

MOMENTUM, MEMORY = 0.9, 0.99
WEIGHT_DECAY = 0.03
WARM_UP = 50
STEPS_PER_BASIS = 40
LARGEST_STEP = 3.0  # in learning rates; the second moments are stale just after a new basis


class Soap:
    def __init__(self, parameters: Iterable[Tensor]) -> None:
        self._parts = [_Moments(parameter) for parameter in parameters]
        self._steps = torch.tensor(0)

    def tensors(self) -> list[Tensor]:
        """All that it remembers. Writing to them restores it."""
        moments = ((part.first, part.second, *part.sides, *part.bases) for part in self._parts)
        return [self._steps, *itertools.chain(*moments)]

    @torch.no_grad()
    def step(self, learning_rate: float) -> None:
        """Use up the gradients."""
        steps = int(self._steps.add_(1))
        rate = learning_rate * min(steps / WARM_UP, 1)
        for part in self._parts:
            part.matrix.mul_(1 - rate * WEIGHT_DECAY).sub_(part.direction(steps), alpha=rate)
            part.parameter.grad = None


class _Moments:
    def __init__(self, parameter: Tensor) -> None:
        self.parameter, self.matrix = parameter, parameter.detach().view(len(parameter), -1)
        self.first, self.second = torch.zeros_like(self.matrix), torch.zeros_like(self.matrix)
        self.sides = [torch.zeros(size, size) for size in self.matrix.shape]
        self.bases = [torch.eye(size) for size in self.matrix.shape]

    def direction(self, steps: int) -> Tensor:
        assert self.parameter.grad is not None
        gradient = self.parameter.grad.reshape(self.matrix.shape)
        if self.parameter.ndim == 2:
            self.sides[0].lerp_(gradient @ gradient.T, 1 - MEMORY)
            self.sides[1].lerp_(gradient.T @ gradient, 1 - MEMORY)
            if steps < WARM_UP // 2 or steps % STEPS_PER_BASIS == 0:
                for basis, side in zip(self.bases, self.sides, strict=True):
                    basis.copy_(torch.linalg.eigh(side.double())[1])
        left, right = self.bases
        self.first.lerp_(gradient, 1 - MOMENTUM)
        self.second.lerp_((left.T @ gradient @ right).square(), 1 - MEMORY)
        mean = left.T @ self.first @ right / (1 - MOMENTUM**steps)
        spread = (self.second / (1 - MEMORY**steps)).sqrt() + 1e-12
        return left @ (mean / spread).clamp(-LARGEST_STEP, LARGEST_STEP) @ right.T

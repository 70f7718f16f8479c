"""The network of `sdd_gym.engine.networks.attention` in torch, for training."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from sdd_gym.engine.networks.attention.network import (
    DELAY_UNIT,
    EMBEDDED,
    HEAD,
    KEY,
    MOST_LEVEL,
    MOST_MATCH,
    POOLED,
    QUERY,
    THIRD,
    WIDTH,
)
from sdd_gym.engine.networks.attention.options import Context
from sdd_gym.engine.networks.attention.outlines import OUTLINE
from sdd_gym.policies.attention import Attention, checked_weights

POOL_GAIN = 3.0  # a mean over vehicles varies little
LEAST_SPREAD = 0.1


class DelayToCome(nn.Module):
    """Delays are in trips per vehicle. `sample` holds typical outlines, to standardise them by.

    Besides the delay it gives the weights of `surprises` features of the next order: how much
    each adds to that delay, beyond what was to be expected.
    """

    def __init__(self, sample: Tensor, surprises: int) -> None:
        super().__init__()
        self.mean, self.spread = sample.mean(dim=0), sample.std(dim=0).clamp(min=LEAST_SPREAD)
        self.first, self.second = nn.Linear(OUTLINE, WIDTH), nn.Linear(WIDTH, EMBEDDED)
        self.attended = nn.Linear(HEAD, WIDTH, bias=False)
        self.pooled = nn.Linear(WIDTH, POOLED)
        self.context = nn.Linear(len(Context), POOLED, bias=False)
        self.third, self.output = nn.Linear(POOLED, THIRD), nn.Linear(THIRD, 1)
        self.surprise = nn.Linear(POOLED, surprises)
        for weights in self.surprise.parameters():
            nn.init.zeros_(weights)

    def _first_on_raw_outlines(self) -> tuple[Tensor, Tensor]:
        weights = self.first.weight / self.spread
        return weights, self.first.bias - weights @ self.mean

    def embed(self, outlines: Tensor) -> Tensor:
        embedded: Tensor = self.second(
            functional.linear(outlines, *self._first_on_raw_outlines()).relu_()
        )
        return embedded

    def forward(self, fleets: Tensor, context: Tensor) -> tuple[Tensor, Tensor]:
        """Of embedded fleets, shape (batch, vehicles, EMBEDDED)."""
        own, queries, keys, values = torch.split(fleets, [WIDTH, HEAD, HEAD, HEAD], dim=2)
        # Written out, it takes a fifth of the time of torch's own attention on fleets this small.
        shares = (queries @ keys.mT).mul_(HEAD**-0.5).clamp_(-MOST_MATCH, MOST_MATCH).exp()
        attended = (shares @ values) / shares.sum(dim=2, keepdim=True)
        tokens = self.attended(attended).add_(own).relu_()
        hidden = functional.silu(
            self.pooled(POOL_GAIN * tokens.mean(dim=1)) + self.context(context)
        )
        level = self.output(functional.silu(self.third(hidden)))[:, 0].clamp(
            -MOST_LEVEL, MOST_LEVEL
        )
        return DELAY_UNIT * level.sinh(), self.surprise(hidden)

    @torch.no_grad()
    def agent(self, probes: Tensor) -> Attention:
        first, first_bias = self._first_on_raw_outlines()
        scale = torch.ones(EMBEDDED)
        scale[QUERY:KEY] = HEAD**-0.5
        arrays = {
            "probes": probes,
            "first": first.T,
            "first_bias": first_bias,
            "second": self.second.weight.T * scale,
            "second_bias": self.second.bias * scale,
            "attended": self.attended.weight.T,
            "pooled": self.pooled.weight.T * POOL_GAIN,
            "context": self.context.weight.T,
            "pooled_bias": self.pooled.bias,
            "third": self.third.weight.T,
            "third_bias": self.third.bias,
            "output": self.output.weight[0],
            "output_bias": self.output.bias,
        }
        return Attention(
            checked_weights({name: one.detach().numpy() for name, one in arrays.items()})
        )

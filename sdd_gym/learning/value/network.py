"""The network of `sdd_gym.engine.networks.value` in torch."""

import torch
from torch import Tensor, nn
from torch.nn.functional import hardswish

from sdd_gym.engine.networks.value.inputs import (
    LEAST_COVER,
    OF_THE_DAY,
    PROBE_COVER,
    PROBE_INPUTS,
    ROUTE_INPUTS,
    TRIAL,
)
from sdd_gym.engine.networks.value.network import Weights, shapes
from sdd_gym.engine.observations.forecast import PROBES
from sdd_gym.learning.value.experience import Fleets


def initial_weights(hidden: tuple[int, int], seed: int) -> Weights:
    """Weights that expect no delay, so that the agent starts as a myopic one."""
    generator, weights = torch.Generator().manual_seed(seed), {}
    for name, shape in shapes(*hidden).items():
        scale = shape[0] ** -0.5 if len(shape) == 2 else 0.0
        weights[name] = (scale * torch.randn(shape, generator=generator)).numpy()
    return Weights(**weights)


class Network(nn.Module):
    def __init__(self, weights: Weights) -> None:
        super().__init__()
        for name, array in weights._asdict().items():
            self.register_parameter(name, nn.Parameter(torch.tensor(array)))

    def loss(self, fleets: Fleets) -> Tensor:
        delays, savings = self(fleets)
        route_weights = fleets.savings_weights.repeat(fleets.sizes)
        is_compared = route_weights > 0
        of_delays = delays - torch.from_numpy(fleets.delays)
        of_savings = savings - torch.from_numpy(fleets.savings[is_compared])
        total: Tensor = torch.from_numpy(fleets.delay_weights) @ of_delays.square()
        total += torch.from_numpy(route_weights[is_compared]) @ of_savings.square()
        return total / len(is_compared)

    def forward(self, fleets: Fleets) -> tuple[Tensor, Tensor]:
        """Each fleet's delay to come; and where it has a savings weight, what each route saves."""
        sizes, shares, probe_shares, _, _, compared, inputs, covers, _ = map(
            torch.from_numpy, fleets
        )
        owners = torch.repeat_interleave(sizes)
        trials = inputs[:, ROUTE_INPUTS:].view(-1, PROBES, PROBE_INPUTS)
        probed = self._over_probes("probe", trials, probe_shares[owners])
        hidden = hardswish(self._layer("first", torch.cat([inputs[:, :ROUTE_INPUTS], probed], 1)))
        routes = hardswish(self._layer("second", hidden))

        # The whole fleets come first, and then each without one of its routes.
        (gone,) = compared[owners].nonzero(as_tuple=True)
        whole = torch.cat([torch.arange(len(sizes)), owners[gone]])

        def sums(rows: Tensor) -> Tensor:
            total = rows.new_zeros(len(sizes), rows.shape[1]).index_add(0, owners, rows)
            smaller = total.index_select(0, owners[gone]) - rows.index_select(0, gone)
            return torch.cat([total, smaller])

        any_route, shares = (sizes.cumsum(0) - 1)[whole], shares[whole]
        minima = (sums(covers).clamp_(min=0) + LEAST_COVER).sqrt_().rsqrt_() - 1
        kinds = trials[any_route, :, TRIAL:]
        probes = torch.cat([minima.view(-1, PROBES, PROBE_COVER), kinds], 2)
        joined = [
            sums(routes) * shares[:, None],
            self._over_probes("soft_minimum", probes, probe_shares[whole]),
            inputs[any_route, OF_THE_DAY:ROUTE_INPUTS],
        ]
        hidden = hardswish(self._layer("third", torch.cat(joined, 1)))
        hidden = hardswish(self._layer("fourth", hidden))
        level = hidden @ self.get_parameter("output") + self.get_parameter("output_bias")
        delays = level * (1 + level.abs()) / 2 / shares
        return delays[: len(sizes)], delays[len(sizes) :] - delays.index_select(0, owners[gone])

    def _layer(self, name: str, inputs: Tensor) -> Tensor:
        return torch.addmm(getattr(self, f"{name}_bias"), inputs, getattr(self, name))

    def _over_probes(self, name: str, rows: Tensor, shares: Tensor) -> Tensor:
        """The mean of a ReLU layer, weighted by each probe's share of demand."""
        hidden = self._layer(name, rows.flatten(0, 1)).relu_().view(len(rows), PROBES, -1)
        return torch.bmm(shares[:, None], hidden)[:, 0]

"""The street graph: every node can be reached from every other, and no segment is long."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from sdd_gym.errors import InputError
from sdd_gym.files.places.coordinates import Frame
from sdd_gym.roads.extract import Segments
from sdd_gym.roads.profiles import FAST
from sdd_gym.support.arrays import Flags, Floats, Integers

LONGEST_SEGMENT = 0.06  # km; longer ones are cut, so that any place on a road is near a node
LEAST_MINUTES = 1e-6  # a sparse graph takes zero for no edge
CUSTOMER_SPACING = 0.025  # km
MOST_CUSTOMERS = 200_000


@dataclass(frozen=True, eq=False)
class Streets:
    degrees: Floats  # (nodes, 2)
    # By segment. Those of one way follow each other.
    tails: Integers
    heads: Integers
    km: Floats
    minutes: Floats  # (segments, 2): from tail to head, and back; infinite where that is closed
    ranks: Integers
    is_residential: Flags

    @classmethod
    def of(cls, segments: Segments) -> "Streets":
        """All of them, connected or not."""
        degrees, tails, heads, passages, _ = segments
        frame = Frame.around(degrees[tails])
        km = np.linalg.norm(frame.to_km(degrees[tails]) - frame.to_km(degrees[heads]), axis=1)
        with np.errstate(divide="ignore"):
            minutes = np.maximum(60 * km[:, None], LEAST_MINUTES) / passages[:, :2]
        return cls(
            degrees, tails, heads, km, minutes, passages[:, 2].astype(np.int8), passages[:, 3] > 0
        )

    @cached_property
    def graph(self) -> Any:
        """Minutes from node to node."""
        tails, heads, minutes, _ = fastest_edges(self.tails, self.heads, self.minutes, self.km)
        return csr_array((minutes, (tails, heads)), (len(self.degrees),) * 2)

    @cached_property
    def stopping_nodes(self) -> Integers:
        """The nodes where a vehicle may stop: none on a motorway, unless there are no others."""
        slow = self.ranks < FAST if (self.ranks < FAST).any() else np.ones(len(self.ranks), bool)
        return np.unique(np.concatenate([self.tails[slow], self.heads[slow]]))

    def customers(self) -> tuple[Floats, bool]:
        """Evenly spaced along residential streets; and false if there are none, so along all."""
        residential = bool(self.is_residential.any())
        chosen = (
            self.is_residential if residential else self.ranks <= max(self.ranks.min(), FAST - 1)
        )
        ends = np.cumsum(self.km[chosen])
        count = int(np.clip(ends[-1] / CUSTOMER_SPACING, 1, MOST_CUSTOMERS))
        along = (np.arange(count) + 0.5) / count * ends[-1]
        segment = ends.searchsorted(along)
        back = (ends[segment] - along) / np.maximum(self.km[chosen][segment], 1e-12)
        tails, heads = (self.degrees[nodes[chosen][segment]] for nodes in (self.tails, self.heads))
        return heads + back[:, None] * (tails - heads), residential

    def arrays(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def __getstate__(self) -> dict[str, Any]:
        return self.arrays()

    def split(self, source: str) -> tuple["Streets", "Streets"]:
        """The largest strong component, and the rest. One-way streets may lead out and not back."""
        labels = csgraph.connected_components(self.graph, connection="strong")[1]
        inside = labels == np.bincount(labels).argmax()
        kept = inside[self.tails] & inside[self.heads]
        if not kept.any():
            raise InputError(
                f"{source} holds no roads on which a vehicle can get back to its start"
            )
        return self._only(kept)._cut_short(), self._only(~kept)._cut_short()

    def _only(self, kept: Flags) -> "Streets":
        nodes, ends = np.unique([self.tails[kept], self.heads[kept]], return_inverse=True)
        rest = (array[kept] for array in (self.km, self.minutes, self.ranks, self.is_residential))
        return Streets(self.degrees[nodes], *ends.reshape(2, -1), *rest)

    def _cut_short(self) -> "Streets":
        pieces = np.maximum(np.ceil(self.km / LONGEST_SEGMENT), 1).astype(np.int64)
        whole = np.repeat(np.arange(len(pieces)), pieces)
        step = np.arange(len(whole)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        inner = step > 0  # such a piece starts at a new node
        start, end = self.degrees[self.tails[whole]], self.degrees[self.heads[whole]]
        new = (start + (step / pieces[whole])[:, None] * (end - start))[inner]
        tails = np.where(inner, len(self.degrees) + np.cumsum(inner) - 1, self.tails[whole])
        heads = np.where(step == pieces[whole] - 1, self.heads[whole], np.roll(tails, -1))
        return Streets(
            np.vstack([self.degrees, new]),
            tails.astype(np.int32),
            heads.astype(np.int32),
            (self.km / pieces)[whole],
            (self.minutes / pieces[:, None])[whole],
            self.ranks[whole],
            self.is_residential[whole],
        )


def fastest_edges(tails: Integers, heads: Integers, minutes: Floats, km: Floats) -> tuple[Any, ...]:
    """Tails, heads, minutes and km of the open directions, sorted by head.

    Of parallel edges only the fastest is kept, since a sparse array would add them up.
    """
    edges = np.concatenate([tails, heads]), np.concatenate([heads, tails])
    times, lengths = minutes.T.ravel(), np.tile(km, 2)
    order = np.lexsort((times, *edges))
    order = order[np.isfinite(times[order]) & (edges[0] != edges[1])[order]]
    starts, ends = (nodes[order].astype(np.int64) for nodes in edges)
    first = (np.diff(starts, prepend=-1) != 0) | (np.diff(ends, prepend=-1) != 0)
    return starts[first], ends[first], times[order][first], lengths[order][first]

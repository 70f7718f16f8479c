"""The usable ways of an OpenStreetMap extract, as segments between nodes."""

import math
import os
from array import array
from typing import Any, NamedTuple, TypeAlias
from xml.etree.ElementTree import ParseError

import numpy as np

from sdd_gym.errors import InputError, require_extra
from sdd_gym.roads.osm_files import Barrier, Way, elements
from sdd_gym.roads.profiles import PROFILES, Passage
from sdd_gym.support.arrays import Flags, Floats, Integers

Box: TypeAlias = tuple[float, float, float, float]  # west, south, east, north

MAX_EXTRACT_BYTES = 1_000_000_000
MAX_NODES = 2_000_000  # on the roads that are kept
BEFORE_BARRIER = 1e-5  # degrees, about a metre


class Segments(NamedTuple):
    """The straight pieces of the roads. The pieces of one way follow each other."""

    degrees: Floats  # (nodes, 2)
    tails: Integers
    heads: Integers
    passages: Floats  # (segments, 4): the fields of a `Passage`
    ferries: int  # routes that are left out


def check_extract(path: str) -> None:
    try:
        size = os.stat(path).st_size
        with open(path, "rb"):
            pass
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if size > MAX_EXTRACT_BYTES:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB; the limit is {MAX_EXTRACT_BYTES / 1e6:,.0f} MB. "
            "Download a smaller region"
        )


def read_segments(path: str, profile: str, box: Box | None) -> Segments:
    """Read an extract's segments; with a `box`, only those inside it."""
    require_extra("roads", "osmium")
    try:
        ids, degrees, ways, passages, blocked, ferries = _read(path, profile, box)
    except (RuntimeError, ValueError, LookupError, OSError, EOFError, ParseError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is damaged, or no OpenStreetMap extract: {error}") from None
    usable = np.isfinite(degrees[:, 0])
    if len(ids) and not usable.any():
        raise InputError(
            f"{path} has roads, but not their nodes. Export those too; with Overpass, end the "
            "query with (._;>;); out;"
        )
    if box is not None:
        usable &= ((degrees >= box[:2]) & (degrees <= box[2:])).all(axis=1)
    tails = np.flatnonzero(
        (ways[:-1] == ways[1:]) & usable[:-1] & usable[1:] & (ids[:-1] != ids[1:])
    )
    if not len(tails):
        where = " around these places: is it their region?" if box else ""
        raise InputError(f"{path} holds no roads for a {profile}{where}")
    known, firsts, nodes = np.unique(ids, return_index=True, return_inverse=True)
    ends = np.stack([nodes[tails], nodes[tails + 1]])
    degrees = _end_before_barriers(degrees[firsts], ends, np.isin(known, blocked))
    return Segments(degrees, ends[0], ends[1], passages[ways[tails]], ferries)


def _end_before_barriers(degrees: Floats, ends: Integers, is_barrier: Flags) -> Floats:
    """Give each segment at a barrier an end of its own, so that only the passage is closed."""
    cut = is_barrier[ends]
    barriers, back = degrees[ends[cut]], degrees[ends[::-1][cut]] - degrees[ends[cut]]
    share = BEFORE_BARRIER / np.maximum(np.linalg.norm(back, axis=1), 3 * BEFORE_BARRIER)
    ends[cut] = len(degrees) + np.arange(len(barriers))
    return np.vstack([degrees, barriers + share[:, None] * back])


def _read(path: str, profile: str, box: Box | None) -> tuple[Any, ...]:
    rules, blocked, ferries = PROFILES[profile], [], 0
    ids, ways, degrees = array("q"), array("q"), array("d")
    passages: list[Passage] = []
    for item in elements(path):
        if isinstance(item, Barrier):
            if rules.is_blocked_by(item.tags):
                blocked.append(item.id)
        elif item.length > 1 and _may_touch(item, box):
            ferries += item.tags.get("route") == "ferry"
            if passage := rules.passage(item.tags):
                for id_, *place in map(item.node, range(item.length)):
                    ids.append(id_)
                    degrees.extend(place)
                ways.extend([len(passages)] * item.length)
                passages.append(passage)
        if len(ids) > MAX_NODES:
            raise InputError(
                f"{path} has more than {MAX_NODES:,} nodes on its roads, which is the limit. "
                "Give locations or an order log, so that only their surroundings are kept, or "
                "use a smaller extract"
            )
    arrays = np.array(ids), np.reshape(degrees, (-1, 2)), np.array(ways), np.array(passages)
    return *arrays, blocked, ferries


def _may_touch(way: Way, box: Box | None) -> bool:
    """Whether a way may touch the box. Its ends and middle rule out most of a large extract."""
    if box is None:
        return True
    nodes = map(way.node, (0, way.length // 2, way.length - 1))
    known = [(east, north) for _, east, north in nodes if not math.isnan(east)]
    if not known:
        return True
    east, north = zip(*known, strict=True)
    return bool(
        min(east) <= box[2]
        and max(east) >= box[0]
        and min(north) <= box[3]
        and max(north) >= box[1]
    )

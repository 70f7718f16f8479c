"""The usable ways of an OpenStreetMap extract, as segments between nodes."""

import os
from array import array
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sdd_gym.arrays import Floats, Integers
from sdd_gym.errors import InputError, require_extra
from sdd_gym.roads.profiles import PROFILES, Passage

Box: TypeAlias = tuple[float, float, float, float]  # west, south, east, north

MAX_EXTRACT_BYTES = 1_000_000_000
MAX_NODES = 2_000_000  # on the roads that are kept

_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2", b"<": "osm", b"\xef\xbb\xbf<": "osm"}


class Segments(NamedTuple):
    """Those of one way follow each other."""

    degrees: Floats  # (nodes, 2)
    tails: Integers
    heads: Integers
    passages: Floats  # (segments, 4): the fields of a `Passage`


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
    """Only those inside `box`, if one is given."""
    require_extra("roads", "osmium")
    try:
        ids, degrees, ways, passages, blocked = _read(path, profile, box)
    except (RuntimeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is damaged, or no OpenStreetMap extract: {error}") from None
    usable = np.isfinite(degrees[:, 0]) & ~np.isin(ids, blocked)
    if box is not None:
        usable &= ((degrees >= box[:2]) & (degrees <= box[2:])).all(axis=1)
    tails = np.flatnonzero(
        (ways[:-1] == ways[1:]) & usable[:-1] & usable[1:] & (ids[:-1] != ids[1:])
    )
    if not len(tails):
        where = " around these places: is it their region?" if box else ""
        raise InputError(f"{path} holds no roads for a {profile}{where}")
    _, firsts, nodes = np.unique(ids, return_index=True, return_inverse=True)
    return Segments(degrees[firsts], nodes[tails], nodes[tails + 1], passages[ways[tails]])


def _read(path: str, profile: str, box: Box | None) -> tuple[Any, ...]:
    """In two passes, since a way may come before its nodes."""
    import osmium

    with open(path, "rb") as file:
        start = file.read(64).lstrip()
    kind = next((name for mark, name in _FORMATS.items() if start.startswith(mark)), "pbf")
    file_, rules = osmium.io.File(path, kind), PROFILES[profile]
    store = osmium.index.create_map("flex_mem")
    locations = osmium.NodeLocationsForWays(store)
    locations.ignore_errors()  # an extract may cut ways off at its edge
    nodes: Any = osmium.FileProcessor(file_, osmium.osm.NODE).with_filter(locations)
    barriers = nodes.with_filter(osmium.filter.KeyFilter("barrier"))
    blocked = [node.id for node in barriers if rules.is_blocked_by(node.tags)]

    ids, ways, degrees = array("q"), array("q"), array("d")
    passages: list[Passage] = []
    roads: Any = osmium.FileProcessor(file_, osmium.osm.WAY)
    for way in roads.with_filter(osmium.filter.KeyFilter("highway")).with_filter(locations):
        if len(way.nodes) > 1 and _may_touch(way, box) and (passage := rules.passage(way.tags)):
            for node in way.nodes:
                ids.append(node.ref)
                degrees.extend((node.lon, node.lat) if node.location.valid() else (np.nan, np.nan))
            ways.extend([len(passages)] * len(way.nodes))
            passages.append(passage)
            if len(ids) > MAX_NODES:
                raise InputError(
                    f"{path} has more than {MAX_NODES:,} nodes on its roads, which is the limit. "
                    "Give locations or an order log, so that only their surroundings are kept, or "
                    "use a smaller extract"
                )
    return np.array(ids), np.reshape(degrees, (-1, 2)), np.array(ways), np.array(passages), blocked


def _may_touch(way: Any, box: Box | None) -> bool:
    """By its ends and its middle, which spares the look at most of a large extract."""
    if box is None:
        return True
    nodes = (way.nodes[index] for index in (0, len(way.nodes) // 2, -1))
    known = [(node.lon, node.lat) for node in nodes if node.location.valid()]
    if not known:
        return True
    east, north = zip(*known, strict=True)
    return bool(
        min(east) <= box[2]
        and max(east) >= box[0]
        and min(north) <= box[3]
        and max(north) >= box[1]
    )

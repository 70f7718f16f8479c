"""The usable ways of an OpenStreetMap extract, as segments between nodes."""

import bz2
import gzip
import math
import os
import re
from array import array
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias
from xml.etree import ElementTree
from xml.etree.ElementTree import ParseError

import numpy as np

from sdd_gym.errors import InputError, require_extra
from sdd_gym.roads.profiles import PROFILES, Passage
from sdd_gym.support.arrays import Flags, Floats, Integers

_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2", b"<": "osm", b"\xef\xbb\xbf<": "osm"}
_OPENERS: dict[str, Callable[..., Any]] = {"osm": open, "osm.gz": gzip.open, "osm.bz2": bz2.open}
# Deletions and new elements, as an editor saves them; and positions inside ways, as Overpass does.
_BEYOND_OSMIUM = re.compile(rb"""action=["']delete|visible=["']false| id=["']-|<nd [^>]*lon=""")
_NOWHERE = np.nan, np.nan

Box: TypeAlias = tuple[float, float, float, float]  # west, south, east, north

MAX_EXTRACT_BYTES = 1_000_000_000
MAX_NODES = 2_000_000  # on the roads that are kept
BEFORE_BARRIER = 1e-5  # degrees, about a metre


class Barrier(NamedTuple):
    id: int
    tags: Any


class Way(NamedTuple):
    """Valid only until the next one is read."""

    tags: Any
    length: int
    node: Callable[[int], tuple[int, float, float]]  # from a position to an id, and degrees or NaN


def elements(path: str) -> Iterator[Barrier | Way]:
    """The file's barriers and ways. It is read twice, since a way may precede its nodes."""
    with open(path, "rb") as file:
        start = file.read(64).lstrip()
    kind = next((name for mark, name in _FORMATS.items() if start.startswith(mark)), "pbf")
    if kind != "pbf":
        with _OPENERS[kind](path, "rb") as file:
            chunks = iter(lambda: file.read(1 << 22) + file.readline(1 << 22), b"")
            if any(map(_BEYOND_OSMIUM.search, chunks)):
                return _with_element_tree(path, kind)
    return _with_osmium(path, kind)


def _with_osmium(path: str, kind: str) -> Iterator[Barrier | Way]:
    import osmium

    file = osmium.io.File(path, kind)
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()  # an extract may cut ways off at its edge
    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(locations)
    for node in nodes.with_filter(osmium.filter.KeyFilter("barrier")):
        yield Barrier(node.id, node.tags)

    def node_at(position: int) -> tuple[int, float, float]:
        node = calls[position]
        if node.ref < 0:
            raise InputError(f"{path} has new nodes from an editor (negative ids); save it as XML")
        place = node.location
        return node.ref, *((place.lon, place.lat) if place.valid() else _NOWHERE)

    ways: Any = osmium.FileProcessor(file, osmium.osm.WAY)
    for way in ways.with_filter(osmium.filter.KeyFilter("highway", "route")).with_filter(locations):
        calls = way.nodes
        yield Way(way.tags, len(calls), node_at)


def _with_element_tree(path: str, kind: str) -> Iterator[Barrier | Way]:
    """Slower, but it follows edits."""

    def live(name: str) -> Iterator[tuple[Any, dict[str, str]]]:
        with _OPENERS[kind](path, "rb") as file:
            for _, item in ElementTree.iterparse(file):
                gone = item.get("action") == "delete" or item.get("visible") == "false"
                if item.tag == name and not gone:
                    yield item, {tag.attrib["k"]: tag.attrib["v"] for tag in item.iter("tag")}
                if item.tag in ("node", "way", "relation"):
                    item.clear()

    def position(item: Any) -> tuple[float, float]:
        return float(item.get("lon", "nan")), float(item.get("lat", "nan"))

    places = {}
    for node, tags in live("node"):
        places[int(node.attrib["id"])] = position(node)
        if "barrier" in tags:
            yield Barrier(int(node.attrib["id"]), tags)
    for way, tags in live("way"):
        # Without ids, as from Overpass's `out geom noids`, ways meet where their positions do.
        ids = [int(call.get("ref") or hash(position(call))) for call in way.iter("nd")]
        inline = map(position, way.iter("nd"))
        calls = [(id_, *places.get(id_, own)) for id_, own in zip(ids, inline, strict=True)]
        yield Way(tags, len(calls), calls.__getitem__)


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

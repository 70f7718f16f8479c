"""The barriers, roads and ferries of an OpenStreetMap file."""

import bz2
import gzip
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from sdd_gym.errors import InputError

_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2", b"<": "osm", b"\xef\xbb\xbf<": "osm"}
_OPENERS: dict[str, Callable[..., Any]] = {"osm": open, "osm.gz": gzip.open, "osm.bz2": bz2.open}
# Deletions and new elements, as an editor saves them; and positions inside ways, as Overpass does.
_BEYOND_OSMIUM = re.compile(rb"""action=["']delete|visible=["']false| id=["']-|<nd [^>]*lon=""")
_NOWHERE = np.nan, np.nan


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

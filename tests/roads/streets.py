"""Street files made for the tests. Places are km east and north of a point on the equator."""

from itertools import product

from sdd_gym.files.places.coordinates import EARTH_RADIUS

DEGREES_PER_KM = 180 / 3.141592653589793 / EARTH_RADIUS


def degrees(*places):
    return [[round(10 + x * DEGREES_PER_KM, 7), round(y * DEGREES_PER_KM, 7)] for x, y in places]


def osm(*ways, barriers=(), barrier="bollard"):
    """XML of ways, each a list of places and its tags."""
    places = list(dict.fromkeys(place for line, _ in ways for place in line))
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for number, (place, (lon, lat)) in enumerate(zip(places, degrees(*places), strict=True), 1):
        tag = f'<tag k="barrier" v="{barrier}"/>' if place in barriers else ""
        lines.append(f'<node id="{number}" lon="{lon}" lat="{lat}">{tag}</node>')
    for number, (line, tags) in enumerate(ways, 1):
        nodes = "".join(f'<nd ref="{places.index(place) + 1}"/>' for place in line)
        text = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        lines.append(f'<way id="{number}">{nodes}{text}</way>')
    return "\n".join([*lines, "</osm>"])


def town(blocks=4):
    """Blocks of a kilometre. The streets run one way, in turn, and the avenues both."""
    ways = []
    for line, across in product(range(blocks + 1), (False, True)):
        places = [(line, step) if across else (step, line) for step in range(blocks + 1)]
        street = {"highway": "residential", "oneway": ["yes", "-1"][line % 2]}
        ways.append((places, {"highway": "tertiary"} if across else street))
    return osm(*ways)

"""GeoJSON points as plain records."""

from collections.abc import Mapping
from typing import Any

from sdd_gym.errors import InputError
from sdd_gym.files.header_words import AXES, words_of

_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "Point", "MultiPoint")


def is_geojson(values: Any) -> bool:
    return (
        isinstance(values, Mapping)
        and isinstance(values.get("type"), str)
        and values["type"] in _TYPES
    )


def geojson_records(document: Mapping[str, Any], source: str) -> list[dict[str, Any]]:
    """A record per point: its feature's properties, and the geometry's longitude and latitude."""
    features = document.get("features", document.get("geometries", [document]))
    if not isinstance(features, list):
        raise InputError(f"{source}: its features are not a list")
    records = []
    shadowed: dict[str, bool] = {}
    for number, feature in enumerate(features, 1):
        try:
            geometry = feature.get("geometry", feature) or {"type": "no geometry"}
            if geometry["type"] not in ("Point", "MultiPoint"):
                raise ValueError(f"it has {geometry['type']!r}")
            properties = dict(feature.get("properties") or {})
            for key in properties.keys() - shadowed.keys():
                shadowed[key] = any(words_of(key) & names for names in AXES.values())
            kept = {key: value for key, value in properties.items() if not shadowed[key]}
            points = geometry["coordinates"]
            if geometry["type"] == "Point":
                points = [points]
            for longitude, latitude, *_ in points:
                records.append(kept | {"longitude": longitude, "latitude": latitude})
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(f"{source}, feature {number} is not a point: {error}") from None
    return records

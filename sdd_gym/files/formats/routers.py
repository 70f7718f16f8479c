"""The matrix replies of OSRM, openrouteservice and Valhalla, in one form."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sdd_gym.errors import InputError, unknown
from sdd_gym.files.header_words import LENGTHS


class Reply(NamedTuple):
    origins: list[tuple[float, float]]  # longitude and latitude
    targets: list[tuple[float, float]]
    seconds: Any  # rows, yet to be checked
    lengths: Any  # likewise, or None
    unit: str | None  # of the lengths, if the reply says
    notes: list[str]


def router_reply(content: Mapping[str, Any], source: str) -> Reply | None:
    """A router's reply in our form, or None for any other content."""
    try:
        if "sources_to_targets" in content:
            return _valhalla(content, source)
        return _osrm(content, source) if content.keys() & {"durations", "code"} else None
    except (LookupError, TypeError, AttributeError) as error:
        name = "Valhalla's matrix" if "sources_to_targets" in content else "OSRM's table"
        raise InputError(
            f"{source} is no whole answer of {name} service: it needs durations, and sources "
            f"and destinations with locations ({error!r})"
        ) from None


def _osrm(content: Mapping[str, Any], source: str) -> Reply:
    """openrouteservice answers in the same form, but says its unit."""
    if content.get("code", "Ok") != "Ok":
        raise InputError(
            f"{source} holds OSRM's error {content['code']!r}: {content.get('message')}"
        )
    origins, targets = (
        [tuple(point["location"]) for point in content[side]]
        for side in ("sources", "destinations")
    )
    notes = []
    if estimated := len(content.get("fallback_speed_cells") or ()):
        notes.append(
            f"OSRM found no way for {estimated:,} of the entries (fallback_speed_cells), so their "
            "times are estimates from the straight line."
        )
    unit = _unit(content.get("metadata", {}).get("query", {}).get("units"), source)
    return Reply(origins, targets, content["durations"], content.get("distances"), unit, notes)


def _valhalla(content: Mapping[str, Any], source: str) -> Reply:
    def points(side: Any) -> list[tuple[float, float]]:
        return [(p["lon"], p["lat"]) for p in (side[0] if isinstance(side[0], list) else side)]

    cells = content["sources_to_targets"]
    if isinstance(cells, Mapping):  # its concise form
        seconds, lengths = cells["durations"], cells.get("distances")
    else:
        seconds, lengths = (
            [[c[key] for c in row] for row in cells] for key in ("time", "distance")
        )
    unit = _unit(content.get("units"), source)
    return Reply(points(content["sources"]), points(content["targets"]), seconds, lengths, unit, [])


def _unit(name: str | None, source: str) -> str | None:
    if name is not None and name not in LENGTHS:
        raise InputError(f"{source}: {unknown('unit', name, LENGTHS)}")
    return name and LENGTHS[name]

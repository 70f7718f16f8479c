"""The migration of configs from before version 0.5, whose calibration is only in their comments."""

import re
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

from sdd_gym.scenario.keys import SOURCE_KEYS

_TITLE = r"# From sdd-gym calibrate, with (.*) as the dispatcher"
_ENDS = r"fleet_range: (?:(\d+)|more than (\d+)) to (?:(\d+)|more than (\d+)) vehicles"
_ORIGIN = r"(?m)^(\w+) = .*?  +# (measured|fitted|assumed)(.*)"
_NUMBER = r"([\d.]+)"
_CAP = 100  # unless the comments name another


def record_in(text: str, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The table `calibration` that says what the comments do; empty if they are not of one."""
    if not (title := re.match(_TITLE, text)):
        return {}
    agent = title[1].strip("'\"")
    found = re.findall(_ORIGIN, text)
    origins = {key: _origin(key, keys[key], *words) for key, *words in found if key in keys}
    return {"agent": agent, "origins": origins, "fleet_range": _range(text, agent, keys)}


def _origin(key: str, value: Any, source: str, rest: str) -> dict[str, Any]:
    if key in SOURCE_KEYS and isinstance(value, str):
        value = PurePosixPath(value).name
    origin = {"value": value, "source": "set" if rest.startswith(":") else source}
    if source == "measured":
        origin["method"] = rest.removeprefix(", from ").strip()
    if alike := re.match(rf"; {_NUMBER} to {_NUMBER} fit", rest):
        origin["alike"] = [float(end) for end in alike.groups()]
    return origin


def _range(text: str, agent: str, keys: Mapping[str, Any]) -> dict[str, Any] | None:
    if not (ends := re.search(_ENDS, text)):
        return None

    def number(before: str, after: str) -> float | None:
        found = re.search(f"{before} {_NUMBER}{after}", text)
        return float(found[1]) if found else None

    least, cap, most, other_cap = (end and int(end) for end in ends.groups())
    percent, remedies = number("(?:for|and)", "% of orders"), re.search(r"narrow it: (.*)\.", text)
    has_own = keys.get("columns", {}).keys() & {"deadline", "due"}
    return {
        "least": least,
        "most": most,
        "cap": cap or other_cap or int(number("Even", " vehicles") or _CAP),
        "agent": agent,
        "deadline": keys.get("deadline", None if has_own else 60.0),
        "threshold": number("order below", " min"),
        "on_time": percent and percent / 100,
        "floor": number("vehicles leave", " minutes"),
        "narrowed_by": remedies[1].split("; ") if remedies else [],
    }

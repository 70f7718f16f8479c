"""What a config keeps of the calibration that wrote it, and the sentences that are made of that."""

import os
import re
from pathlib import Path
from typing import Any, Literal, NamedTuple

from sdd_gym.errors import Settings, during
from sdd_gym.files.config import load_config
from sdd_gym.files.formats.text import read_text
from sdd_gym.scenario.keys import Scenario

Provenance = Literal["measured", "fitted", "assumed", "set"]

_MEASURED_FROM = {"loading_time": "the quickest pickups after ready"}


class Origin(Settings):
    """Where the value of one key came from."""

    value: bool | int | float | str
    source: Provenance
    alike: tuple[float, float] | None = None  # the values that fit about as well

    def words(self, key: str) -> str:
        if self.source == "measured":
            return f"measured, from {_MEASURED_FROM.get(key, 'the ready times')}"
        if self.source == "assumed":
            return "assumed, since no other value fits clearly better"
        if self.source == "set":
            return "assumed: you set it"
        if self.alike is None:
            return "fitted"
        return f"fitted; {self.alike[0]:g} to {self.alike[1]:g} fit about as well"


class OpenRange(Settings):
    """The fleets that the settings which fit about equally need, and for what."""

    least: int | None = None  # None stands for more than the cap
    most: int | None = None
    cap: int
    agent: str
    service_level: str
    floor: float | None = None  # the delay with an ample fleet, if the level had to allow for it
    narrowed_by: tuple[str, ...]

    def words(self) -> list[str]:
        low, high = (end or f"more than {self.cap}" for end in (self.least, self.most))
        text = (
            f"{low} to {high} vehicles. That is the all-day fleet that {self.agent} needs on the "
            f"log's days for {self.service_level}, under the settings that fit about equally."
        )
        if self.floor is not None:
            text += f" Even {self.cap} vehicles leave {self.floor:.1f} minutes of delay, "
            text += "so the level is one minute more than that."
        return [text, f"These would narrow it: {'; '.join(self.narrowed_by)}."]


class CalibrationRecord(Settings):
    """The entry `calibration` of a config."""

    fleet_range: OpenRange | None = None
    origins: dict[str, Origin]


class Remarks(NamedTuple):
    """What a report says of the calibration behind its scenario."""

    on_the_range: list[str]
    by_key: dict[str, str]

    @classmethod
    def of(cls, config: Any, scenario: Scenario) -> "Remarks | None":
        """The remarks of the last calibrated config, for the keys that still have its values."""
        for source in reversed(config if isinstance(config, list | tuple) else [config]):
            if found := _remarks_in(source):
                remarks, values = found
                kept = {key for key in values if values[key] == getattr(scenario, key, ())}
                by_key = {key: words for key, words in remarks.by_key.items() if key in kept}
                # The range is an answer for any fleet and promise, but only with these times.
                changed = remarks.by_key.keys() - kept - {"vehicles", "deadline"}
                return cls([] if changed else remarks.on_the_range, by_key)
        return None


def _remarks_in(path: Any) -> tuple[Remarks, dict[str, Any]] | None:
    """All remarks of one config, and the values that they are about."""
    if not (isinstance(path, str | os.PathLike) and Path(path).is_file()):
        return None
    config = load_config(path)
    if not config.calibration:
        remarks = _migrated(read_text(Path(path)))
        return remarks and (remarks, config.scenario)
    with during(f"{path}, calibration"):
        record = CalibrationRecord(**config.calibration)
    on_the_range = record.fleet_range.words() if record.fleet_range else []
    by_key = {key: origin.words(key) for key, origin in record.origins.items()}
    return Remarks(on_the_range, by_key), {key: one.value for key, one in record.origins.items()}


def _migrated(text: str) -> Remarks | None:
    """The remarks of a config from before version 0.5, which had them only as its comments."""
    if not text.startswith("# From sdd-gym calibrate"):
        return None
    on_the_range = re.findall(r"(?m)^# (?:fleet_range: |(?=These would))(.*)", text)
    by_key = re.findall(r"(?m)^(\w+) = [\w.]+ +# ((?:measured|fitted|assumed).*)", text)
    return Remarks(on_the_range, dict(by_key))

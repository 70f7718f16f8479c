"""What a config keeps of the calibration that wrote it, and the sentences that are made of that."""

from pathlib import Path
from typing import Any, Literal, NamedTuple

from sdd_gym.errors import InputError, Settings, during
from sdd_gym.files.config import plain_value
from sdd_gym.scenario.keys import COSTS, SOURCE_KEYS
from sdd_gym.scenario.reading import Reading
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.sizing.search import ServiceLevel

Provenance = Literal["measured", "fitted", "assumed", "set"]

WIDE = 1.25  # times the least fleet of a range, and one more vehicle
# These put another question to the same city, or change only money.
_QUESTION_KEYS = {"vehicles", "deadline", "deadline_mix", "volumes", *COSTS, *Reading.model_fields}
_DEMAND_KEYS = {"expected_orders", "demand_profile", "horizon"}


class Origin(Settings):
    """Where the value of one key came from."""

    value: Any = None
    source: Provenance
    method: str | None = None  # of a measured one
    alike: tuple[float, float] | None = None  # the values that fit about as well

    @property
    def words(self) -> str:
        if self.source == "measured":
            return f"measured, from {self.method}"
        if self.source == "assumed":
            return "assumed, since no other value fits clearly better"
        if self.source == "set":
            return "assumed: you set it"
        if self.alike is None:
            return "fitted"
        return f"fitted; {self.alike[0]:g} to {self.alike[1]:g} fit about as well"


class OpenRange(Settings):
    """The fleets that the settings which fit about equally need, and the question they answer."""

    least: int | None = None  # None stands for more than the cap
    most: int | None = None
    cap: int
    agent: str
    deadline: float | None = None  # None for the orders' own
    threshold: float | None = None
    on_time: float | None = None
    floor: float | None = None  # the delay with an ample fleet, if the level had to allow for it
    unmet: int = 0  # the settings under which no fleet will do, and which the ends leave out
    narrowed_by: tuple[str, ...]

    @property
    def is_wide(self) -> bool:
        if self.least is None or self.most is None:
            return self.least is not None
        return self.unmet > 0 or self.most > WIDE * self.least + 1

    @property
    def span(self) -> str:
        low, high = (end or f"more than {self.cap}" for end in (self.least, self.most))
        return f"{low} vehicles" if low == high else f"{low} to {high} vehicles"

    def answers(self, instance: Instance, level: ServiceLevel) -> bool:
        deadline = None if instance.has_own_deadlines else instance.scenario.deadline
        asked = deadline, level.threshold, level.on_time, level.group
        return asked == (self.deadline, self.threshold, self.on_time, None)

    @property
    def words(self) -> str:
        level = ServiceLevel(threshold=self.threshold, on_time=self.on_time)
        promise = "the orders' own deadlines"
        if self.deadline is not None:
            promise = f"a deadline of {self.deadline:g} minutes"
        text = (
            f"{self.span}. That is the all-day fleet that {self.agent} needs on the log's days for "
            f"{level.wording}, with {promise}, under the settings that fit about equally."
        )
        if self.unmet:
            text += f" Under {self.unmet} more of those, no fleet of up to {self.cap} will do."
        if self.floor is not None:
            text += f" Even {self.cap} vehicles leave {self.floor:.1f} minutes of delay, "
            text += "so the level is one minute more than that."
        return text

    @property
    def remedy(self) -> str:
        return f"These would narrow it: {'; '.join(self.narrowed_by)}."


class Checked(Settings):
    """One figure of the log beside the model's."""

    figure: str
    log: float
    model: float
    is_close: bool


class CalibrationRecord(Settings):
    """The table `calibration` of a config."""

    fleet_range: OpenRange | None = None
    origins: dict[str, Origin]
    agent: str | None = None
    aim: float | None = None
    held_out: bool = False  # whether `checked` is of other days than those that were fitted on
    checked: tuple[Checked, ...] = ()  # the mean time to the door first

    @property
    def warning(self) -> str | None:
        missed = [one.figure for one in self.checked if not one.is_close]
        if not missed:
            return None
        return (
            "These settings FAILED their check on the log's other days, so do not rely on them. "
            f"They miss: {'; '.join(missed)}."
        )


class Remarks(NamedTuple):
    """A calibration's record, as far as it still holds under the keys that were set later."""

    record: CalibrationRecord
    changed: set[str]  # the keys that have other values than it knows of

    @classmethod
    def of(cls, instance: Instance) -> "Remarks | None":
        if not instance.choices.calibration:
            return None
        with during("the config's calibration"):
            record = CalibrationRecord(**instance.choices.calibration)
        known = {key: origin.value for key, origin in record.origins.items()}
        given = {
            key: comparable(key, value) for key, value in instance.choices.keys.given().items()
        }
        return cls(record, {key for key in {*known, *given} if known.get(key) != given.get(key)})

    @property
    def by_key(self) -> dict[str, str]:
        origins = self.record.origins
        return {key: origins[key].words for key in origins if key not in self.changed}

    @property
    def has_same_times(self) -> bool:
        """Whether vehicles still work as the calibration found them to."""
        return not self.changed - _QUESTION_KEYS - _DEMAND_KEYS

    def range_for(self, instance: Instance, level: ServiceLevel) -> OpenRange | None:
        """The range, if it answers just this question."""
        found = self.record.fleet_range
        if found and found.answers(instance, level) and not self.changed - _QUESTION_KEYS:
            return found
        return None

    def cautions(self, instances: list[Instance], level: ServiceLevel) -> list[str]:
        """What must stand beside any fleet that is sized for these variations of the config."""
        found, cautions = self.record.fleet_range, [*filter(None, [self.record.warning])]
        if found is None or not found.is_wide:
            return cautions
        each = ((Remarks.of(one), one) for one in instances)
        if any(remarks and remarks.range_for(one, level) for remarks, one in each):
            text = f"The calibration left a wide range open: {found.words}"
        else:
            text = (
                "The calibration left the fleet wide open: other settings fit the log about as "
                "well, and need far more or far fewer vehicles."
            )
        return [*cautions, f"{text} {found.remedy}"]


def comparable(key: str, value: Any) -> Any:
    """A key's value as a record holds it. Of a file that is only the name, since folders move."""
    if key in SOURCE_KEYS and isinstance(value, str):
        return Path(value).name
    try:
        return plain_value(key, value, Path())
    except InputError:
        return "given in code"

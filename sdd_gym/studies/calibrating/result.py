"""A calibration's result: as JSON, and as a config that keeps where each value came from."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from sdd_gym import __version__
from sdd_gym.demand.replay import LoggedDays
from sdd_gym.errors import InputError
from sdd_gym.files.config import config_text, plain_value, table_text
from sdd_gym.files.sparing import check_spares
from sdd_gym.scenario.reading import Reading
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.calibrating.activity import SESSION_GAP, Activity, summary
from sdd_gym.studies.calibrating.checks import Check, Comparison
from sdd_gym.studies.calibrating.fitting import RANGES
from sdd_gym.studies.calibrating.measuring import Measured
from sdd_gym.studies.calibrating.orders import has_logged_hours
from sdd_gym.studies.calibrating.ranges import FleetRange
from sdd_gym.studies.calibrating.record import (
    CalibrationRecord,
    Checked,
    OpenRange,
    Origin,
    Provenance,
    comparable,
)
from sdd_gym.studies.calibrating.replays import AIM, Settings, scenario_keys
from sdd_gym.studies.inspecting.inspection import inspect
from sdd_gym.support.console import printable
from sdd_gym.support.storage import PathLike, write_bytes

CALIBRATION_FORMAT = 1
OTHER_AIM = 0.1  # away from 1, from which it is worth a note


class Days(NamedTuple):
    """The numbers of the log's days that each step took."""

    measured_on: Sequence[int]
    fitted_on: Sequence[int]
    held_out: Sequence[int]
    sized_on: Sequence[int]


@dataclass(frozen=True, repr=False)
class Calibration:
    """`settings` are the best. They mean nothing unless `fits` is true."""

    instance: Instance  # the log as it was read, under the user's keys
    agent: str
    found: list[Settings]  # `alike`, each with its aim
    measurements: dict[str, Measured]
    assumed: set[str]
    days: Days
    own_check: Check  # on the days that were fitted on
    check: Check  # on the days held out, if there are any
    fleets: FleetRange | None = None

    @property
    def fits(self) -> bool:
        return not self.own_check.misses

    @property
    def holds(self) -> bool:
        """Whether the settings fit the days that were held out too."""
        return self.fits and not self.check.misses

    @property
    def alike(self) -> list[Settings]:
        """All settings that fit about equally, the chosen ones first."""
        return [scenario_keys(one) for one in self.found]

    @property
    def settings(self) -> Settings:
        return self.alike[0]

    @property
    def aim(self) -> float:
        """The share of each order's time within which the log's dispatcher seems to plan."""
        return float(self.found[0][AIM])

    @property
    def measured(self) -> set[str]:
        return set(self.measurements)

    @property
    def fitted_on(self) -> Sequence[int]:
        return self.days.fitted_on

    @property
    def held_out(self) -> Sequence[int]:
        return self.days.held_out

    @property
    def comparisons(self) -> list[Comparison]:
        return self.check.times

    @property
    def on_fitted_days(self) -> list[Comparison]:
        return self.own_check.times

    @property
    def fleet_range(self) -> list[int | None] | None:
        """The lowest and the highest least fleet, under the settings that fit about equally."""
        return None if self.fleets is None else self.fleets.ends

    @property
    def sources(self) -> dict[str, Provenance]:
        """Whether each of the settings was measured, fitted or assumed."""
        sources: dict[str, Provenance] = dict.fromkeys(self.settings, "fitted")
        sources |= dict.fromkeys(self.assumed & sources.keys(), "assumed")
        sources |= dict.fromkeys(self.measured & sources.keys(), "measured")
        return sources

    @property
    def logged(self) -> LoggedDays:
        assert self.instance.logged is not None
        return self.instance.logged

    def origin(self, key: str) -> Origin:
        source, value = self.sources[key], self.settings[key]
        if source == "measured":
            return Origin(value=value, source=source, method=self.measurements[key].method)
        values = {one[key] for one in self.alike}
        has_range = source == "fitted" and len(values) > 1 and key in RANGES
        alike = (min(values), max(values)) if has_range else None
        return Origin(value=value, source=source, alike=alike)

    @property
    def narrowed_by(self) -> list[str]:
        """The columns and facts that the log lacks, and that would narrow `fleet_range`."""
        logged, fitted = self.logged, self.settings.keys() - self.measured
        lacking = {
            "when each order was picked up (columns.picked_up)": logged.picked_up is None,
            "who delivered it (columns.courier)": logged.couriers is None,
            "when its courier reached the store (columns.at_store)": logged.at_store is None,
            "when its goods were ready (columns.ready)": "preparation_time" in fitted,
            "how many vehicles worked (vehicles, or their shifts as fleet)": "vehicles" in fitted,
            "how many orders a vehicle carries (capacity)": "capacity" in fitted,
            "the minutes that a stop at a depot takes (loading_time)": "loading_time" in fitted,
            "the minutes at a customer's door (service_time)": "service_time" in fitted,
        }
        return [fact for fact, is_lacking in lacking.items() if is_lacking] or ["more days"]

    @property
    def open_range(self) -> OpenRange | None:
        if self.fleets is None:
            return None
        (least, most), level = self.fleets.ends, self.fleets.level
        return OpenRange(
            least=least,
            most=most,
            cap=level.cap,
            agent=self.agent,
            deadline=None if self.instance.has_own_deadlines else self.instance.scenario.deadline,
            threshold=level.threshold,
            on_time=level.on_time,
            floor=self.fleets.floor,
            unmet=self.fleets.unmet,
            narrowed_by=tuple(self.narrowed_by),
        )

    def _record(self, origins: dict[str, Origin]) -> CalibrationRecord:
        checked = (
            Checked(
                figure=c.figure, log=round(c.log, 2), model=round(c.model, 2), is_close=c.is_close
            )
            for c in self.check.judged
        )
        return CalibrationRecord(
            fleet_range=self.open_range,
            origins=origins,
            agent=self.agent,
            aim=self.aim,
            held_out=bool(self.held_out),
            checked=tuple(checked),
        )

    def config(self, folder: PathLike = ".") -> str:
        """The text of a config in this folder."""
        if not self.fits:
            raise InputError("no settings fit this log, so there is no config")
        choices = self.instance.choices
        given = choices.keys.given()
        reading = inspect(choices.orders, **given).settings
        if isinstance(choices.orders, str | os.PathLike):
            reading["order_log"] = os.fspath(choices.orders)
        rest = {key: value for key, value in (given | reading).items() if value is not None}
        origins = {key: self.origin(key) for key in self.settings}
        origins |= {
            key: Origin(value=comparable(key, value), source="set")
            for key, value in rest.items()
            if key not in Reading.model_fields
        }
        pattern = self.instance._inputs.pattern
        if pattern and pattern.swings_widely and "volumes" not in given:
            # Busy days set the fleet, so a study must draw those too.
            rest["volumes"] = "logged"
            method = "days that differ far more than by chance"
            origins["volumes"] = Origin(value="logged", source="measured", method=method)
        comments = {key: origin.words for key, origin in origins.items()}
        comments |= {
            key: "assumed: how the log is read"
            for key in rest
            if key in Reading.model_fields or key in reading.keys() - given.keys()
        }
        keys = {key: value for key, value in self.settings.items() if value is not None}
        keys |= {key: plain_value(key, value, Path(folder)) for key, value in rest.items()}
        record = self._record(origins)
        head = "".join(f"# {printable(line)}\n" for line in self._title(record))
        data = table_text("calibration", record.model_dump(mode="json"))
        return head + config_text(keys, comments) + data

    def _title(self, record: CalibrationRecord) -> Iterator[str]:
        yield f"From sdd-gym calibrate, with {self.agent!r} as the dispatcher."
        if record.warning:
            yield record.warning
        if record.fleet_range:
            yield f"fleet_range: {record.fleet_range.words}"
            yield record.fleet_range.remedy
        if self.instance.is_deadline_assumed:
            deadline = self.instance.scenario.deadline
            yield f"The log names no promise, so {deadline:g} minutes are assumed."
        yield "The comments are for you. Studies and the report read [calibration], at the end."

    def save(self, out: PathLike) -> None:
        check_spares(self.instance.choices.files, out)
        write_bytes(out, self.config(Path(out).parent).encode())

    def to_dict(self) -> dict[str, Any]:
        labels = self.logged.labels
        return {
            "format_version": CALIBRATION_FORMAT,
            "version": __version__,
            "orders": self.logged.source,
            "agent": self.agent,
            "fits": self.fits,
            "settings": self.settings if self.fits else None,
            "sources": self.sources,
            "fit_about_equally": self.alike if self.fits else [],
            "fitted_on": [labels[day] for day in self.fitted_on],
            "held_out": [labels[day] for day in self.held_out],
            "comparisons": [one.to_dict() for one in self.comparisons],
            "fleet_range": self.fleet_range,
            "service_level": self.fleets and self.fleets.level.wording,
            "narrowed_by": self.narrowed_by,
            "notes": self.notes,
            "holds": self.holds,
            "mechanism": [one.to_dict() for one in self.check.mechanism],
            "couriers_by_hour": [one._asdict() for one in self.check.by_hour],
            "on_fitted_days": [one.to_dict() for one in self.own_check.judged],
            "aim": self.aim,
        }

    @property
    def notes(self) -> list[str]:
        offers = map(self.instance.offers_about, ("picked_up", "at_store", "courier"))
        return [*self.instance.notes, *(one for role in offers for one in role), *self._own_notes()]

    def _own_notes(self) -> Iterator[str]:
        logged, days = self.logged, self.days
        if (self.instance.scenario.columns or {}).get("size") == "" and "capacity" in self.settings:
            yield "The capacity counts orders. For their sizes to count, set it in their unit."
        if has_logged_hours(self.instance):
            hours = summary(Activity.of_log(logged, range(len(logged.days))))["hours_at_work"]
            yield (
                "Each day is replayed with the hours that its couriers worked: from a first store "
                f"to a last door, where a gap of over {SESSION_GAP:g} minutes counts as time off. "
                f"That is {hours:,.0f} hours a day, and a lower bound on what was paid."
            )
        elif logged.couriers is not None:
            yield (
                "The replay does not take its hours from the log, since the fleet is set or too "
                "many orders name no courier."
            )
        if logged.couriers is not None and logged.picked_up is None:
            yield "Without columns.picked_up, what couriers carry and how fast cannot be measured."
        if len(days.fitted_on) < len(days.measured_on) or len(days.sized_on) < len(logged.days):
            yield (
                f"The log is long, so of its {len(logged.days):,} days an even sample is replayed: "
                f"{len(days.fitted_on)} to fit, {len(days.held_out)} to check, and "
                f"{len(days.sized_on)} for the range."
            )
        for key, value in self.settings.items():
            is_fitted = self.sources[key] == "fitted" and key in RANGES
            if is_fitted and value in RANGES[key][:2] and value > 1:
                yield f"{key}={value:g} is at the end of what calibrate tries, so doubt the result."
        if self.fits and abs(self.aim - 1) > OTHER_AIM:
            yield (
                f"{self.agent} uses up the time that a deadline leaves, while the log's dispatcher "
                f"seems to plan within {self.aim:.0%} of it. The table's replay does so too; a "
                "study or a benchmark plans for the deadline itself."
            )
        if not self.held_out:
            yield "The log is too short to hold days out, so the table is of the fitted ones."
        elif self.fits and (warning := self._record({}).warning):
            yield f"{warning} Do the days differ in kind?"

    def __repr__(self) -> str:
        from sdd_gym.studies.calibrating.text import as_text

        return as_text(self)

"""A calibration's result: as text, as JSON, and as a config with a comment on each key."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from sdd_gym import __version__
from sdd_gym.errors import InputError
from sdd_gym.files.config import config_text, plain_value
from sdd_gym.files.table import counted
from sdd_gym.scenario.reading import Reading
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.calibrating.evidence import Comparison
from sdd_gym.studies.calibrating.fitting import RANGES, Settings
from sdd_gym.studies.calibrating.record import CalibrationRecord, OpenRange, Origin, Provenance
from sdd_gym.studies.inspecting.inspection import inspect
from sdd_gym.studies.sizing.answers import FleetAnswer
from sdd_gym.studies.sizing.search import ServiceLevel
from sdd_gym.support.console import printable, table
from sdd_gym.support.storage import PathLike, write_bytes

CALIBRATION_FORMAT = 1
MOST_MEAN_ERROR, MOST_ERROR = 0.1, 0.2  # of a fit; the second holds for all other figures


def is_close(comparisons: Sequence[Comparison]) -> bool:
    mean, *others = (abs(one.error) for one in comparisons)
    return mean <= MOST_MEAN_ERROR and max(others) <= MOST_ERROR


class FleetRange(NamedTuple):
    answers: list[FleetAnswer]  # under each of the settings that fit, the best first
    level: ServiceLevel
    floor: float | None  # the delay with an ample fleet, if the level had to allow for it

    @property
    def ends(self) -> list[int | None]:
        """A close call counts both ways. None stands for more than the cap."""
        sizes, limit = [], self.level.threshold
        for one in self.answers:
            size = one.vehicles or self.level.cap + 1
            fewer, own = one.fewer_delay_interval, one.delay_interval
            may_fall = one.borderline and size > 1 and not (limit and fewer and fewer[0] >= limit)
            may_rise = one.borderline and not (limit and own and own[1] < limit)
            sizes += [size - may_fall, size + may_rise]
        return [size if size <= self.level.cap else None for size in (min(sizes), max(sizes))]


@dataclass(frozen=True, repr=False)
class Calibration:
    """`settings` are the best. They mean nothing unless `fits` is true."""

    instance: Instance  # the log as it was read, under the user's keys
    agent: str
    alike: list[Settings]  # all that fit about equally, the chosen ones first
    measured: set[str]
    assumed: set[str]
    fitted_on: Sequence[int]  # days
    held_out: Sequence[int]
    on_fitted_days: list[Comparison]
    comparisons: list[Comparison]  # on the days held out, if there are any
    fleets: FleetRange | None = None

    @property
    def fits(self) -> bool:
        return is_close(self.on_fitted_days)

    @property
    def settings(self) -> Settings:
        return self.alike[0]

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

    def _origin(self, key: str) -> Origin:
        source, values = self.sources[key], sorted({one[key] for one in self.alike})
        has_range = source == "fitted" and len(values) > 1 and key in RANGES
        alike = (values[0], values[-1]) if has_range else None
        return Origin(value=self.settings[key], source=source, alike=alike)

    @property
    def narrowed_by(self) -> list[str]:
        """The columns and facts that the log lacks, and that would narrow `fleet_range`."""
        logged, fitted = self.instance.logged, self.settings.keys() - self.measured
        assert logged is not None
        lacking = {
            "when each order was picked up (columns.picked_up)": logged.picked_up is None,
            "when its goods were ready (columns.ready)": "preparation_time" in fitted,
            "how many vehicles worked (vehicles, or their shifts as fleet)": "vehicles" in fitted,
            "the minutes that a stop at a depot takes (loading_time)": "loading_time" in fitted,
            "the minutes at a customer's door (service_time)": "service_time" in fitted,
        }
        return [fact for fact, is_lacking in lacking.items() if is_lacking] or ["more days"]

    def config(self, folder: PathLike = ".") -> str:
        """The text of a config in this folder."""
        if not self.fits:
            raise InputError("no settings fit this log, so there is no config")
        choices = self.instance.choices
        given = choices.keys.given()
        reading = inspect(choices.orders, **given).settings
        if isinstance(choices.orders, str | os.PathLike):
            reading["order_log"] = os.fspath(choices.orders)
        rest = {
            k: plain_value(k, v, Path(folder))
            for k, v in (given | reading).items()
            if v is not None
        }
        origins = {key: self._origin(key) for key in self.settings}
        comments = {key: origin.words(key) for key, origin in origins.items()}
        for key, value in rest.items():
            if key in Reading.model_fields or key not in given:
                comments[key] = "assumed: how the log is read"
                continue
            comments[key] = "assumed: you set it"
            if isinstance(value, int | float):
                origins[key] = Origin(value=value, source="set")
        fleet_range = self._open_range(self.fleets) if self.fleets else None
        record = CalibrationRecord(fleet_range=fleet_range, origins=origins)
        rest["calibration"] = record.model_dump(mode="json")
        comments["calibration"] = "fitted: the above as data, for the report"
        title = [f"From sdd-gym calibrate, with {self.agent!r} as the dispatcher."]
        title += self._on_the_range(self.fleets).splitlines() if self.fleets else []
        head = "".join(f"# {printable(line)}\n" for line in title)
        return head + config_text(self.settings | rest, comments)

    def save(self, out: PathLike) -> None:
        write_bytes(out, self.config(Path(out).parent).encode())

    def to_dict(self) -> dict[str, Any]:
        assert self.instance.logged is not None
        labels = self.instance.logged.labels
        return {
            "format_version": CALIBRATION_FORMAT,
            "version": __version__,
            "orders": self.instance.logged.source,
            "agent": self.agent,
            "fits": self.fits,
            "settings": self.settings if self.fits else None,
            "sources": self.sources,
            "fit_about_equally": self.alike if self.fits else [],
            "fitted_on": [labels[day] for day in self.fitted_on],
            "held_out": [labels[day] for day in self.held_out],
            "comparisons": [one._asdict() | {"error": one.error} for one in self.comparisons],
            "fleet_range": self.fleet_range,
            "service_level": self.fleets and self.fleets.level.wording,
            "narrowed_by": self.narrowed_by,
            "notes": list(self._notes()),
        }

    def _notes(self) -> Iterator[str]:
        yield from self.instance.notes
        yield from self.instance.offers_about("picked_up")
        for key, value in self.settings.items():
            if (
                self.sources[key] == "fitted"
                and key in RANGES
                and value in RANGES[key][:2]
                and value > 1
            ):
                yield f"{key}={value:g} is at the end of what calibrate tries, so doubt the result."
        if "deadline" in self.settings and self.fits:
            why = (
                "With the log's own deadlines nothing fits"
                if self.instance.has_own_deadlines
                else "No deadline is given"
            )
            yield (
                f"{why}, so deadline={self.settings['deadline']} is fitted: the time that the "
                "dispatcher seems to aim for. To ask about your promise, set that in its place."
            )
        if not self.held_out:
            yield "The log is too short to hold days out, so the table is of the fitted ones."
        elif self.fits and not is_close(self.comparisons):
            yield "The settings fit their own days, but NOT the others. Do the days differ in kind?"

    def __repr__(self) -> str:
        rows = [
            [c.figure, f"{c.log:.1f}", f"{c.model:.1f}", f"{c.error:+.1%}"]
            for c in self.comparisons
        ]
        days = f"{counted(len(self.held_out), 'other day')}" if self.held_out else "the same"
        parts = [
            "\n".join(self._notes()),
            f"Minutes from order to door under {self.agent}: fitted on "
            f"{counted(len(self.fitted_on), 'day')}, and shown for {days}.\n"
            + table(["", "log", "model", "error"], rows),
        ]
        if self.fleets is None:
            parts.append(
                f"NOTHING FITS: no settings come within {MOST_MEAN_ERROR:.0%} on the mean and "
                f"{MOST_ERROR:.0%} on the rest, so there is no config. Check the keys that you "
                "set, the deadlines, the depots, and the unit of columns.delivered."
            )
        else:
            rows = [
                [key, str(value).lower(), self._origin(key).words(key)]
                for key, value in self.settings.items()
            ]
            parts += [table(["key", "value", ""], rows, left=3), self._on_the_range(self.fleets)]
        return printable("\n\n".join(parts))

    def _open_range(self, fleets: FleetRange) -> OpenRange:
        least, most = fleets.ends
        return OpenRange(
            least=least,
            most=most,
            cap=fleets.level.cap,
            agent=self.agent,
            service_level=fleets.level.wording,
            floor=fleets.floor,
            narrowed_by=tuple(self.narrowed_by),
        )

    def _on_the_range(self, fleets: FleetRange) -> str:
        return "fleet_range: " + "\n".join(self._open_range(fleets).words())

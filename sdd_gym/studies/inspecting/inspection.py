"""How a file is read, what it leaves open, and the settings that pin the reading down."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sdd_gym.demand.pattern import Pattern
from sdd_gym.demand.replay import logged_days
from sdd_gym.errors import InputError
from sdd_gym.files.columns.finding_times import NoTimesError
from sdd_gym.files.config import ConfigSource, config_text, load_config
from sdd_gym.files.fleets.reading import FleetFile, is_fleet, try_fleet
from sdd_gym.files.formats.opening import Source
from sdd_gym.files.formats.sheets import Sheet
from sdd_gym.files.formats.text import read_bytes
from sdd_gym.files.loading import Account
from sdd_gym.files.order_log import OrderLog, try_order_log
from sdd_gym.files.places.points import Places, try_places
from sdd_gym.files.questions import Attempt, OpenQuestion, as_flags
from sdd_gym.files.sparing import check_spares, files_in
from sdd_gym.scenario.clock import DAY, as_clock, in_minutes
from sdd_gym.scenario.keys import Scenario
from sdd_gym.scenario.reading import ROLES, Reading, added
from sdd_gym.simulation.settings.fleet import Staffing
from sdd_gym.simulation.settings.notes import on_a_stretched_day
from sdd_gym.studies.calibrating.activity import Activity, summary
from sdd_gym.studies.inspecting.text import as_text
from sdd_gym.support.storage import PathLike, write_bytes, write_json

INSPECTION_FORMAT = 1
SUFFIXES = (".png", ".pdf", ".svg", ".json", ".toml")
FIRST_ORDERS = 5


def inspect(source: Any, config: ConfigSource = None, **keys: Any) -> "Inspection":
    """Read an order log, a file of places or a fleet, and show what came of it.

    A file that would be refused is shown as it reads with the likeliest answer to each of its
    open questions. `config` and the keys are those of `evaluate`; the ones on reading apply.

    Examples:
        >>> found = sdd_gym.inspect("docs/guides/sample_orders.csv")
        >>> found.save("inspection")  # the JSON, a config and a picture
    """
    tables = load_config(config)
    found = _inspect(source, Scenario(**tables.scenario).replace(**keys))
    paths = [one for one in (source, *keys.values()) if isinstance(one, str | os.PathLike)]
    return replace(found, inputs=(*tables.inputs, *files_in(paths)))


def files_of(out: PathLike) -> list[Path]:
    """The file that `out` names, or one of each kind in that folder."""
    if Path(out).suffix.lower() in SUFFIXES:
        return [Path(out)]
    return [Path(out, name) for name in ("inspection.json", "config.toml", "inspection.png")]


def _inspect(source: Any, scenario: Scenario) -> "Inspection":
    file = Source(source, "orders")
    if file.is_file:
        read_bytes(source)  # a file that is not there leaves nothing to show
    if is_fleet(file, scenario):
        return _inspect_fleet(Source(source, "fleet"), scenario)
    tried: Attempt[Any] = try_order_log(file, scenario, None)
    if any(isinstance(q, NoTimesError) and not q.has_times for q in tried.questions):
        tried = try_places(file, scenario, None, is_main=True)
    if tried.result is None and file.sheet is None and not tried.questions[-1].answers:
        problem, tried = str(tried.questions[-1]), try_places(file, scenario, None, is_main=True)
        if tried.result is None:  # so they are no bare pairs either
            raise InputError(problem)
    return Inspection(file.name, file.sheet, tried.result, tried.questions, tried.reading)


def _inspect_fleet(file: Source, scenario: Scenario) -> "Inspection":
    tried, staffing = try_fleet(file, scenario, scenario.horizon), None
    if fleet := tried.result:
        starts = [group["shift"][0] for group in fleet.groups if "shift" in group]
        opening = min((start for start in starts if isinstance(start, str)), default=None)
        opened = scenario.replace(opening_time=scenario.opening_time or opening)
        if opening and len(starts) == len(fleet.groups) and "horizon" not in opened.given():
            opened = opened.replace(horizon=DAY)
        staffing = Staffing.of(fleet.groups, opened)
    return Inspection(file.name, file.sheet, fleet, tried.questions, tried.reading, staffing)


@dataclass(frozen=True, repr=False)
class Inspection:
    source: str
    sheet: Sheet | None
    read: OrderLog | Places | FleetFile | None  # None if no answers make the file readable
    questions: list[OpenQuestion]
    reading: Reading  # with the likeliest answers
    staffing: Staffing | None = None  # of a fleet
    inputs: tuple[str, ...] = ()  # the files that it rests on

    @property
    def log(self) -> OrderLog | None:
        return self.read if isinstance(self.read, OrderLog) else None

    @property
    def places(self) -> Places | None:
        read = self.read.places if isinstance(self.read, OrderLog) else self.read
        return read if isinstance(read, Places) else None

    @property
    def fleet(self) -> FleetFile | None:
        return self.read if isinstance(self.read, FleetFile) else None

    @property
    def account(self) -> Account:
        read = self.places or self.fleet
        return read.account if read else Account(self.source)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The keys that read the file this way, with nothing left to guess."""
        columns = {role: use["column"] for role, use in self.account.columns.items()}
        if self.fleet:
            columns = {"fleet": columns}
        elif columns.keys() - ROLES:  # parts of a date or a time are found, or given
            columns = {
                role: columns[role] for role in ROLES if role in columns.keys() - {"day", "time"}
            }
        keys = {*Reading.model_fields, "stock"}
        given = self.reading.model_dump(
            mode="json", include=keys, exclude_unset=True, exclude_none=True
        )
        settings = self.account.settings | given
        return settings | (
            {"columns": added("columns", columns, given.get("columns") or columns)}
            if columns
            else {}
        )

    @property
    def config(self) -> str:
        """The settings as the text of a TOML file."""
        return config_text(self.settings)

    def to_dict(self) -> dict[str, Any]:
        account = self.account
        questions = [
            {
                "question": q.text,
                "answers": [dict(a) for a in q.answers],
                "flags": [*map(as_flags, q.answers)],
            }
            for q in self.questions
        ]
        return {
            "format_version": INSPECTION_FORMAT,
            "file": self.source,
            "kind": "orders" if self.log else "places" if self.places else self.fleet and "fleet",
            "refused": bool(self.questions),
            "questions": questions,
            "columns": self._columns(),
            **(self._orders(self.log) if self.log else {}),
            **(self._extent(self.places) if self.places else {}),
            **({"groups": list(self.fleet.groups)} if self.fleet else {}),
            **(self.staffing._asdict() if self.staffing else {}),
            "left_out": account.left_out,
            "notes": [
                *account.remarks,
                *account.cautions,
                *map(str, account.suggestions),
                *self._on_the_hours(),
            ],
            "offers": [{"text": one.text, "settings": one.settings} for one in account.suggestions],
            "settings": self.settings,
            "config": self.config,
        }

    def save(self, out: PathLike) -> None:
        """Write a picture, the .json or the .toml config; or all three into a folder."""
        files = files_of(out)[: 2 if self.fleet else None]  # a fleet has no picture
        check_spares(self.inputs, *files)
        for file in files:
            if file.suffix.lower() == ".json":
                write_json(file, self.to_dict())
            elif file.suffix.lower() == ".toml":
                write_bytes(file, self.config.encode())
            elif self.places is None:
                why = "has no places" if self.fleet else "cannot be read yet"
                raise InputError(f"cannot draw {file}: {self.source} {why}")
            else:
                from sdd_gym.plotting import overview, style

                title = self.source
                if self.questions:
                    title += " (with the likeliest answers)"
                style.save_figure(overview.draw_overview(title, self.places, self.log), file)

    def __repr__(self) -> str:
        return as_text(self.to_dict())

    @cached_property
    def _scenario(self) -> Scenario:
        """The keys, with the hours that the log gives."""
        assert self.log is not None
        assert isinstance(self.reading, Scenario)
        return self.reading.with_fitted(**Pattern.of(self.log).fit(self.reading))

    def _on_the_hours(self) -> list[str]:
        if not (self.log and isinstance(self.reading, Scenario)):
            return []
        return [*on_a_stretched_day(self.reading, Pattern.of(self.log), self._scenario)]

    def _columns(self) -> list[dict[str, Any]]:
        if self.sheet is None:
            return []
        sheet, account, columns = self.sheet, self.account, []
        filters = {
            sheet.find(name): key
            for key in ("keep", "drop")
            for name in getattr(self.reading, key) or ()
        }
        for column, cells in enumerate(sheet.sample):
            if sheet.has_header and not sheet.header[column] and set(cells) <= {"", "."}:
                continue
            roles = [r for r, use in account.columns.items() if use["column"] == sheet.name(column)]
            unused = [
                kind for kind, titles in account.unused.items() if sheet.title(column) in titles
            ]
            columns.append(
                {
                    "name": sheet.name(column),
                    "role": " and ".join(roles) or filters.get(column),
                    "unit": account.columns[roles[0]]["unit"] if roles else None,
                    "unused_as": next(iter(unused), None),
                    "holds": sheet.kinds[column],
                    "example": next(filter(None, cells), ""),
                }
            )
        return columns

    def _orders(self, log: OrderLog) -> dict[str, Any]:
        def time(minute: float) -> str | float:
            return f"{as_clock(in_minutes(log.opening) + minute)}" if log.opening else minute

        volumes, allowed = np.bincount(log.day), log.allowed[~np.isnan(log.allowed)]
        first = [
            {
                "day": log.labels[log.day[row]],
                "time": time(float(log.minutes[row])),
                "minute": float(log.minutes[row]),
                **dict(zip(log.places.frame.axes, log.places.points[row].tolist(), strict=True)),
                "deadline": None if np.isnan(log.allowed[row]) else float(log.allowed[row]),
            }
            for row in range(min(FIRST_ORDERS, len(log.day)))
        ]
        return {
            "orders": len(log.day),
            "first_orders": first,
            "days": len(log.labels),
            "orders_by_day": dict(zip(log.labels, volumes.tolist(), strict=False)),
            "orders_a_day": _spread(volumes) | {"mean": len(log.day) / len(log.labels)},
            "opening_time": log.opening and f"{log.opening:%H:%M}",
            "first_order": time(float(log.minutes.min(initial=np.inf))) if first else None,
            "last_order": time(float(log.minutes.max(initial=0))),
            "deadlines": {"orders": len(allowed)} | _spread(allowed),
            "closing_time": log.opening and time(self._scenario.horizon),
        } | _couriers(log)

    def _extent(self, places: Places) -> dict[str, Any]:
        width, height = np.ptp(places.km, axis=0).tolist() if len(places.km) else (0, 0)
        ranges = {
            axis: _spread(values)
            for axis, values in zip(places.frame.axes, places.points.T, strict=True)
        }
        return {
            "places": len(places.km),
            "extent": {"width_km": width, "height_km": height, **ranges},
        }


def _couriers(log: OrderLog) -> dict[str, Any]:
    """What the log's real times show of its couriers, if it has any."""
    if not len(log.day):
        return {}
    found = summary(Activity.of_log(logged_days(log), range(len(log.labels))))
    return {"couriers": found} if any(found.values()) else {}


def _spread(values: Any) -> dict[str, float | None]:
    figures = np.quantile(values, [0, 0.5, 1]).tolist() if len(values) else [None] * 3
    return dict(zip(("least", "median", "most"), figures, strict=True))

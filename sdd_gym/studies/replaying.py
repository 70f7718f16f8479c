"""One day under one agent or several: as an animation, a page, or a table of visits."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sdd_gym.arrays import X, Y
from sdd_gym.console import table
from sdd_gym.errors import InputError, unknown, warn, whole_number
from sdd_gym.evaluation.playing import as_agent_named
from sdd_gym.evaluation.results import heading, provenance
from sdd_gym.evaluation.roster import Roster
from sdd_gym.evaluation.tracing import Trace
from sdd_gym.plotting import trips
from sdd_gym.plotting.ways import CREDIT
from sdd_gym.policies.loading import as_agents
from sdd_gym.simulation.instance import Instance, Source
from sdd_gym.simulation.itineraries import Itineraries
from sdd_gym.simulation.simulator import Simulator, measures_of
from sdd_gym.simulation.state import DayLog
from sdd_gym.storage import PathLike, write_bytes, write_csv

SUFFIXES = (".gif", ".png", ".pdf", ".svg", ".csv", ".geojson")
FRAMES = 240


def check_suffix(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: {unknown('file type', suffix, SUFFIXES)}")
    return suffix


def replay(
    agents: Any = "myopic",
    seed: int = 0,
    *,
    config: Source = None,
    orders: PathLike | None = None,
    day: Any = None,
    **scenario: Any,
) -> "Replay":
    """Play one day with each agent; `save` then shows it.

    The day is that of `reset(seed=seed)`. With `orders`, it is the log's day number `seed`, or
    the one whose date is `day`. The other arguments are those of `evaluate`.
    """
    instance = Instance.load(config, orders, **scenario)
    if day is not None:
        if instance.logged is None:
            raise InputError(f"day={day!r} needs an order log; for a drawn day, give a seed")
        if seed:
            warn(f"seed={seed} does not apply: day={day!r} says which day to play.")
        seed = instance.logged.index(day)
    seeds, named = instance.seeds(1, seed), as_agents(agents)
    traces = {
        name: as_agent_named(name, Trace.play, instance, agent, seed)
        for name, agent in named.items()
    }
    return Replay(instance, seeds, traces, Roster.of(named))


@dataclass(frozen=True, repr=False)
class Replay:
    instance: Instance
    seeds: range
    traces: dict[str, Trace]
    roster: Roster

    @property
    def fingerprints(self) -> dict[str, str | None]:
        return self.roster.fingerprints

    @property
    def finished(self) -> dict[str, Simulator]:
        return {name: trace.finished for name, trace in self.traces.items()}

    def day_log(self, agent: str | None = None) -> DayLog:
        """The orders and visits of that agent's day, or the first agent's, for `sdd_gym.audit`."""
        if agent is not None and agent not in self.traces:
            raise InputError(unknown("agent", agent, self.traces))
        return self.traces[agent or next(iter(self.traces))].day_log()

    def save(self, path: PathLike, frames: int = FRAMES, progress: bool = False) -> None:
        """Write a .gif of `frames` frames, a page, a .csv of visits, or a .geojson of trips."""
        suffix = check_suffix(path)
        if suffix == ".csv":
            write_csv(path, self.visit_rows())
            return
        if suffix == ".geojson":
            write_bytes(path, json.dumps(self.trips(), allow_nan=False).encode())
            return
        from sdd_gym.plotting import animation, style, timeline

        traces = {self.roster.label(name): trace for name, trace in self.traces.items()}
        if suffix == ".gif":
            frames = whole_number("frames", frames, 2, 2000)
            animation.animate(self.instance, traces, path, frames, progress)
        else:
            tours = {name: Itineraries.of(day.finished).tours for name, day in traces.items()}
            places = self.instance.day(self.seeds.start)[:, X : Y + 1]
            style.save_figure(timeline.draw_day(self.instance, tours, places), path)

    def trips(self) -> dict[str, Any]:
        """GeoJSON with a timed line for each vehicle, along the streets where there are any."""
        trips.check_has_degrees(self.instance)
        opening = trips.opening_moment(self.instance, self.seeds.start)
        features: list[dict[str, Any]] = []
        for name, day in self.finished.items():
            tours = Itineraries.of(day).tours
            features += trips.trip_features(self.instance, self.roster.label(name), tours, opening)
        credit = {"attribution": CREDIT} if self.instance.scenario.roads else {}
        return {"type": "FeatureCollection", **credit, "features": features}

    def visit_rows(self) -> list[dict[str, Any]]:
        """A row per visit, in minutes after opening and in the user's coordinates."""
        rows = [
            {"agent": name} | row
            for name, trace in self.traces.items()
            for row in trace.visit_rows()
        ]
        return self.roster.annotated(rows)

    def to_dict(self) -> dict[str, Any]:
        agents = {name: day.summary() for name, day in self.finished.items()}
        return provenance(self.instance, self.seeds, self.roster) | {"agents": agents}

    def __repr__(self) -> str:
        formats = {
            "orders": ",",
            "late_orders": ",",
            "total_delay": ",.1f",
            "worst_delay": ",.1f",
            "working_time": ",.0f",
            "overtime": ",.0f",
            "cost": ",.2f",
        }
        formats = {key: spec for key, spec in formats.items() if key in measures_of(self.instance)}
        rows = [
            [name, *(format(summary[key], spec) for key, spec in formats.items())]
            for name, summary in self.to_dict()["agents"].items()
        ]
        logged = self.instance.logged
        which = f"\nThis is {logged.labels[self.seeds.start]}." if logged else ""
        header = ["agent", *(key.replace("_", " ") for key in formats)]
        head = heading([self.instance], self.seeds) + which
        return f"{head}\n\n{table(header, rows)}\n\nTimes are in minutes.{self.roster.legend}"

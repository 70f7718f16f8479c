"""One day under one agent or several: as an animation, a page, or a table of visits."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sdd_gym.errors import InputError, unknown, warn, whole_number
from sdd_gym.evaluation.lineup import HasLineup, Lineup
from sdd_gym.evaluation.playing import as_agent_named, warn_if_overruled
from sdd_gym.evaluation.results import heading, provenance
from sdd_gym.evaluation.tracing import Trace
from sdd_gym.files.sparing import check_spares
from sdd_gym.plotting import geojson
from sdd_gym.plotting.scene import CREDIT
from sdd_gym.policies.adapters.scenarios import scenario_of
from sdd_gym.policies.adapters.stacks import Stack
from sdd_gym.policies.agent import check_obeys
from sdd_gym.policies.loading import as_agents, single_agents
from sdd_gym.simulation.days.measures import MEASURES, measures_of
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import DayLog, Itineraries, Order, TimedStop, read_refused
from sdd_gym.simulation.settings.instance import Instance, Source
from sdd_gym.support.arrays import X, Y
from sdd_gym.support.console import table
from sdd_gym.support.storage import PathLike, write_bytes, write_csv

SUFFIXES = (".gif", ".png", ".pdf", ".svg", ".csv", ".geojson", ".html")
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

    Examples:
        >>> day = sdd_gym.replay(["myopic", "planner"], seed=3, expected_orders=50)
        >>> day.save("day.html")
        >>> day.day_log("planner").decisions
        'replanning'
    """
    if config is None:
        config = scenario_of(single_agents(agents), Stack())
    instance = Instance.load(config, orders, **scenario)
    if day is not None:
        if instance.logged is None:
            raise InputError(f"day={day!r} needs an order log; for a drawn day, give a seed")
        if seed:
            warn(f"seed={seed} does not apply: day={day!r} says which day to play.")
        seed = instance.logged.index(day)
    seeds, named = instance.seeds(1, seed), as_agents(agents)
    for agent in named.values():
        check_obeys(agent, instance)
    traces = {
        name: as_agent_named(name, Trace.play, instance, agent, seed)
        for name, agent in named.items()
    }
    for name, trace in traces.items():
        warn_if_overruled(name, trace.finished.measure()[None])
    for trace in traces.values():
        trace.finished.summary()  # so that a fault in one of the user's measures shows here
    return Replay(instance, seeds, traces, Lineup.of(named))


@dataclass(frozen=True, repr=False)
class Replay(HasLineup):
    """One day under one agent or several. Print it for the measures, or `save` it to watch."""

    instance: Instance
    seeds: range
    traces: dict[str, Trace]
    lineup: Lineup

    @property
    def finished(self) -> dict[str, Simulator]:
        return {name: trace.finished for name, trace in self.traces.items()}

    def day_log(self, agent: str | None = None) -> DayLog:
        """The orders and visits of that agent's day, or the first agent's, for `sdd_gym.audit`."""
        if agent is not None and agent not in self.traces:
            raise InputError(unknown("agent", agent, self.traces))
        return self.traces[agent or next(iter(self.traces))].day_log()

    def save(self, path: PathLike, frames: int = FRAMES, progress: bool = False) -> None:
        """Write a .gif of `frames` frames, a picture, an .html player, a .csv or a .geojson."""
        suffix = check_suffix(path)
        check_spares(self.instance.choices.files, path)
        if suffix == ".csv":
            write_csv(path, self.visit_rows())
            return
        if suffix == ".geojson":
            write_bytes(path, json.dumps(self.trips(), allow_nan=False).encode())
            return
        if suffix == ".html":
            write_bytes(path, self.page().encode())
            return
        from sdd_gym.plotting import animation, style, timeline

        traces = {self.lineup.label(name): trace for name, trace in self.traces.items()}
        if suffix == ".gif":
            frames = whole_number("frames", frames, 2, 2000)
            animation.animate(self.instance, traces, path, frames, progress)
        else:
            places = self.instance.day(self.seeds.start)[:, X : Y + 1]
            figure = timeline.draw_day(self.instance, self.tours(), places, self._refused())
            style.save_figure(figure, path)

    def tours(self) -> dict[str, list[list[TimedStop]]]:
        """Each vehicle's stops with their times, by the agents' labels."""
        return {self.lineup.label(n): Itineraries.of(day).tours for n, day in self.finished.items()}

    def _refused(self) -> dict[str, tuple[Order, ...]]:
        return {self.lineup.label(name): read_refused(day) for name, day in self.finished.items()}

    def page(self) -> str:
        """HTML with a map and timelines to play."""
        from sdd_gym.plotting.pages import day, render

        return render(
            Path(day.__file__).with_suffix(".html"),
            day=day.day_data(self.instance, self.tours(), self._refused()),
            heading=heading([self.instance], self.seeds, notes=()) + self._which,
            notes=self.instance.notes,
            on_places=day.on_places(self.instance),
        )

    @property
    def _which(self) -> str:
        logged = self.instance.logged
        return f"\nThis is {logged.labels[self.seeds.start]}." if logged else ""

    def trips(self) -> dict[str, Any]:
        """GeoJSON with a timed line for each vehicle, along the streets where there are any."""
        geojson.check_has_degrees(self.instance)
        opening = geojson.opening_moment(self.instance, self.seeds.start)
        features: list[dict[str, Any]] = []
        for name, tours in self.tours().items():
            features += geojson.route_features(self.instance, name, tours, opening)
        credit = {"attribution": CREDIT} if self.instance.scenario.roads else {}
        return {"type": "FeatureCollection", **credit, "features": features}

    def visit_rows(self) -> list[dict[str, Any]]:
        """A row per visit, in minutes after opening and in the user's coordinates."""
        rows = [
            {"agent": name} | row
            for name, trace in self.traces.items()
            for row in trace.visit_rows()
        ]
        return self.lineup.annotated(rows)

    def to_dict(self) -> dict[str, Any]:
        agents = {name: day.summary() for name, day in self.finished.items()}
        return provenance(self.instance, self.seeds, self.lineup) | {"agents": agents}

    def __repr__(self) -> str:
        reported = measures_of(self.instance)
        in_sequence = sorted(MEASURES, key=lambda one: one.needs != "refusals")
        formats = {m.name: m.day_spec for m in in_sequence if m.day_spec and m in reported}
        if "served" in formats:
            del formats["orders"]  # which is the same number
        header = ["agent", *(key.replace("_", " ") for key in formats)]
        header += self.instance.hooks.of_finished_days
        formats |= dict.fromkeys(self.instance.hooks.of_finished_days, ",.6g")
        rows = [
            [name, *(format(summary[key], spec) for key, spec in formats.items())]
            for name, summary in self.to_dict()["agents"].items()
        ]
        head = heading([self.instance], self.seeds) + self._which
        return f"{head}\n\n{table(header, rows)}\n\nTimes are in minutes.{self.lineup.legend}"

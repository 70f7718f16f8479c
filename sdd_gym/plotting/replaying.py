"""One day under one agent or several: as an animation, a page, or a table of visits."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sdd_gym.console import progress_bar, table
from sdd_gym.demand.instance import Instance, Source
from sdd_gym.engine.layout import MINUTE, Floats, X, Y
from sdd_gym.envs.simulator import Simulator
from sdd_gym.envs.state import read_visits
from sdd_gym.errors import InputError, unknown, whole_number
from sdd_gym.evaluation.results import heading, provenance
from sdd_gym.plotting.gif import save_gif
from sdd_gym.plotting.scene import Itineraries, Scene, scene_at
from sdd_gym.plotting.style import save_figure
from sdd_gym.plotting.timeline import draw_day
from sdd_gym.plotting.viewer import Viewer
from sdd_gym.policies.loading import as_agents
from sdd_gym.storage import PathLike, write_csv

SUFFIXES = (".gif", ".png", ".pdf", ".svg", ".csv")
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
        seed = instance.logged.index(day)
    seeds, named = instance.seeds(1, seed), as_agents(agents)
    finished = {}
    for name, agent in named.items():
        finished[name] = Simulator([instance])
        agent.reset(seed)
        finished[name].start(instance.day(seed))
        agent.play(finished[name])
    return Replay(
        instance, seeds, finished, {name: agent.fingerprint for name, agent in named.items()}
    )


@dataclass(frozen=True, repr=False)
class Replay:
    instance: Instance
    seeds: range
    finished: dict[str, Simulator]
    fingerprints: dict[str, str | None]

    def save(self, path: PathLike, frames: int = FRAMES, progress: bool = False) -> None:
        """Write a .gif of `frames` frames, a .png, .pdf or .svg page, or a .csv of every visit."""
        suffix = check_suffix(path)
        if suffix == ".csv":
            write_csv(path, self.visit_rows())
        elif suffix == ".gif":
            self._animate(path, whole_number("frames", frames, 2, 2000), progress)
        else:
            tours = {name: Itineraries.of(day).halts for name, day in self.finished.items()}
            save_figure(draw_day(self.instance, tours, self._orders[:, X : Y + 1]), path)

    def visit_rows(self) -> list[dict[str, Any]]:
        """A row per visit, in minutes after opening and in the user's coordinates."""
        rows, frame = [], self.instance.frame
        for name, day in self.finished.items():
            for vehicle, tour in enumerate(Itineraries.of(day).halts):
                places = frame.from_km([halt.place for halt in tour]).round(9).tolist()
                for halt, place in zip(tour, places, strict=True):
                    order = halt.order
                    rows.append(
                        {
                            "agent": name,
                            "vehicle": vehicle,
                            "kind": "customer" if order else "depot",
                        }
                        | {
                            "order": order and order.number,
                            "depot": None if halt.depot is None else f"D{halt.depot + 1}",
                        }
                        | dict(zip(frame.axes, place, strict=True))
                        | {
                            "arrival": halt.arrival,
                            "start": halt.start,
                            "departure": halt.departure,
                        }
                        | {"placed": order and order.placed, "due": order and order.due}
                        | {"delay": order and max(0.0, halt.arrival - order.due)}
                    )
        return rows

    def to_dict(self) -> dict[str, Any]:
        agents = {name: day.summary() for name, day in self.finished.items()}
        return provenance(self.instance, self.seeds, self.fingerprints) | {"agents": agents}

    def __repr__(self) -> str:
        formats = {
            "orders": ",",
            "late_orders": ",",
            "total_delay": ",.1f",
            "worst_delay": ",.1f",
            "working_time": ",.0f",
        }
        rows = [
            [name, *(format(day.summary()[key], spec) for key, spec in formats.items())]
            for name, day in self.finished.items()
        ]
        logged = self.instance.logged
        which = f"\nThis is {logged.labels[self.seeds.start]}." if logged else ""
        header = ["agent", *(key.replace("_", " ") for key in formats)]
        head = heading(self.instance, self.seeds) + which
        return f"{head}\n\n{table(header, rows)}\n\nTimes are in minutes."

    @property
    def _orders(self) -> Floats:
        return self.instance.day(self.seeds.start)

    def _animate(self, path: PathLike, frames: int, progress: bool) -> None:
        end = max(day.day.routes["end"].max() for day in self.finished.values())
        times = np.linspace(0, max(end, 1), frames).tolist()
        viewer = Viewer(self.instance, names=list(self.finished), also=self._orders[:, X : Y + 1])
        films = [self._scenes(day, times) for day in self.finished.values()]
        pictures = []
        with progress_bar("Drawing", frames, progress) as advance:
            for scenes in zip(*films, strict=True):
                pictures.append(viewer.frame(scenes))
                advance(1)
        save_gif(pictures, path)

    def _scenes(self, finished: Simulator, times: list[float]) -> Iterator[Scene]:
        """Play the finished day's choices again, and stop the clock at each of `times`."""
        choices = {visit.order: visit.vehicle for visit in read_visits(finished)}
        orders, simulator = self._orders, Simulator([self.instance])
        simulator.start(orders)
        for time in times:
            latest = None
            while simulator.orders_left and orders[simulator.order, MINUTE] <= time:
                latest = simulator.order
                simulator.step(choices[latest])
            scene = scene_at(Itineraries.of(simulator), time)
            scene.new_order = None if latest is None else (orders[latest, X], orders[latest, Y])
            yield scene

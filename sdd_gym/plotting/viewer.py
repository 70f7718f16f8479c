"""Frames of a day being dispatched, for one agent or several side by side."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MultipleLocator
from numpy.typing import NDArray

from sdd_gym.plotting import city_map
from sdd_gym.plotting.scene import Scene, scene_at, ways_in
from sdd_gym.plotting.style import BLUE, GREEN, GREY, INK, ORANGE, VERMILION, literal, new_figure
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import Itineraries
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Floats
from sdd_gym.support.console import note

DPI = 100
HEADER, FOOTER, MARGIN = 0.5, 0.5, 0.08  # inches

# Each kind has its own shape, so that colour is never the only cue.
LOOKS: dict[str, dict[str, Any]] = {
    "vehicles": {
        "label": "vehicle",
        "marker": "D",
        "markersize": 7,
        "color": GREEN,
        "markeredgecolor": INK,
        "zorder": 6,
    },
    "waiting": {
        "label": "waiting",
        "marker": "o",
        "markersize": 5.5,
        "color": "white",
        "markeredgecolor": INK,
        "zorder": 3,
    },
    "loaded": {
        "label": "loaded",
        "marker": "o",
        "markersize": 5.5,
        "color": BLUE,
        "markeredgecolor": BLUE,
        "zorder": 3,
    },
    "late": {
        "label": "late as planned",
        "marker": "X",
        "markersize": 9,
        "color": VERMILION,
        "markeredgecolor": "white",
        "zorder": 4,
    },
    "refused": {
        "label": "refused",
        "marker": "+",
        "markersize": 6,
        "color": VERMILION,
        "zorder": 3,
    },
    "drones": {
        "label": "drone",
        "marker": "^",
        "markersize": 8,
        "color": GREEN,
        "markeredgecolor": INK,
        "zorder": 6,
    },
    "new_order": {
        "label": "new order",
        "marker": "*",
        "markersize": 15,
        "color": ORANGE,
        "markeredgecolor": INK,
        "zorder": 7,
    },
}


def _looks_in(instance: Instance) -> dict[str, dict[str, Any]]:
    """The marks that this scenario can show."""
    scenario = instance.scenario
    is_random = scenario.travel_spread or scenario.service_spread
    is_shown = {
        "refused": scenario.hard_deadlines,
        "late": is_random or not scenario.hard_deadlines,
        "drones": any(vehicle.air_speed for vehicle in instance.fleet),
    }
    return {kind: look for kind, look in LOOKS.items() if is_shown.get(kind, True)}


def clock(minutes: float, opening: datetime.time | None) -> str:
    """The time of day if the opening time is known, and else the time since opening."""
    total = int(minutes) + (60 * opening.hour + opening.minute if opening else 0)
    return (
        f"{total // 60 % 24:02}:{total % 60:02}" if opening else f"{total // 60}:{total % 60:02} h"
    )


def mark_hours(axes: Any, opening: datetime.time | None, every: float) -> None:
    """Label an x-axis in minutes with the clock, once in so many hours."""
    axes.xaxis.set_major_locator(MultipleLocator(60 * every))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda at, _: clock(at, opening)))


class _Panel:
    def __init__(
        self, axes: Any, instance: Instance, name: str, corners: tuple[Floats, Floats]
    ) -> None:
        city_map.draw_city(axes, instance, corners)
        colour = city_map.route_colour(instance)
        self.routes = axes.add_collection(
            LineCollection([], colors=colour, linewidths=0.9, zorder=2)
        )
        self.ways_home = axes.add_collection(
            LineCollection([], colors=colour, linewidths=0.7, linestyles=":", zorder=2)
        )
        self.marks = {
            kind: axes.plot([], [], linestyle="none", markeredgewidth=0.7, **look)[0]
            for kind, look in _looks_in(instance).items()
        }
        self.flies = np.array([bool(vehicle.air_speed) for vehicle in instance.fleet])
        above = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "baseline"}
        axes.annotate(literal(name), (0, 1), (0, 19), size=12, weight="bold", color=INK, **above)
        self.delay = axes.annotate("", (0, 1), (0, 5), size=9.5, color=INK, **above)
        self.clock = axes.annotate("", (1, 1), (0, 5), ha="right", size=12, color=GREY, **above)
        moving = [self.routes, self.ways_home, *self.marks.values(), self.delay, self.clock]
        self.artists = sorted(
            [*moving, *city_map.draw_depots(axes, instance.depots, instance.depot_names)],
            key=lambda a: a.zorder,
        )
        self.opening = instance.scenario.opening_time

    def show(self, scene: Scene) -> None:
        self.routes.set_segments(scene.routes)
        self.ways_home.set_segments(scene.ways_home)
        fleet = np.reshape(scene.vehicles, (-1, 2))
        places = vars(scene) | {"vehicles": fleet[~self.flies], "drones": fleet[self.flies]}
        for kind, mark in self.marks.items():
            mark.set_data(*np.reshape([] if places[kind] is None else places[kind], (-1, 2)).T)
        self.clock.set_text(clock(scene.time, self.opening))
        tally = f"delay so far {scene.delay:,.0f} min  ·  {scene.orders:,} orders"
        if "refused" in self.marks:
            tally = f"{scene.orders:,} requests taken  ·  {scene.refusals:,} refused"
        self.delay.set_text(tally)


class Viewer:
    """Draws the city once, and then only what moves."""

    def __init__(
        self,
        instance: Instance,
        on_screen: bool = False,
        names: Sequence[str] = ("SDDPSD-v0",),
        also: Floats | None = None,
    ) -> None:
        corners, self.ways = city_map.bounds(instance, also), ways_in(instance)
        columns = min(len(names), 3 if len(names) != 4 else 2)
        rows = -(-len(names) // columns)
        width = 6.24 if columns == 1 else 4.8 if city_map.aspect(corners) < 1 else 4.0
        height = width * city_map.aspect(corners)
        # Video encoders want sides that are multiples of 16 pixels.
        inches = np.array([columns * (width + 2 * MARGIN), rows * (height + HEADER) + FOOTER])
        size = np.ceil(np.round(inches * DPI) / 16) * 16 / DPI + 1e-6
        self._screen = _screen_figure(size) if on_screen else None
        self._figure: Any = self._screen or new_figure(size[0], size[1], DPI, layout=None)

        self._panels = []
        for index, name in enumerate(names):
            row, column = divmod(index, columns)
            left, bottom = (
                (column + 0.5) * size[0] / columns - width / 2,
                size[1] - (row + 1) * (height + HEADER),
            )
            axes = self._figure.add_axes(np.array([left, bottom, width, height]) / np.tile(size, 2))
            self._panels.append(_Panel(axes, instance, name, corners))
        looks = _looks_in(instance).values()
        entries = [city_map.legend_entry(markeredgewidth=0.7, **look) for look in looks]
        entries = [city_map.depot_entry(), *city_map.pickup_entries(instance), *entries]
        self._figure.legend(
            handles=entries, loc="lower center", ncols=6, frameon=False,
            fontsize=9, handletextpad=0.1, columnspacing=1.0,
        )  # fmt: skip
        self._background: Any = None

    def render(self, simulator: Simulator, pause: float = 0.0) -> NDArray[np.uint8] | None:
        """Draw the decision at hand or the end of the day, on the screen if that was asked for."""
        itineraries = Itineraries.of(simulator)
        end = max(simulator.now, *(tour[-1].arrival for tour in itineraries.tours))
        order = itineraries.new_order
        scene = scene_at(itineraries, order.placed if order else end, order, self.ways)
        if self._screen is None:
            return self.frame([scene])
        self._panels[0].show(scene)
        self._screen.canvas.draw_idle()
        self._screen.canvas.start_event_loop(pause)
        return None

    def frame(self, scenes: Sequence[Scene]) -> NDArray[np.uint8]:
        """An RGB picture with a scene in each panel."""
        canvas = self._figure.canvas
        artists = [artist for panel in self._panels for artist in panel.artists]
        if self._background is None:
            for artist in artists:
                artist.set_animated(True)
            canvas.draw()
            self._background = canvas.copy_from_bbox(self._figure.bbox)
        for panel, scene in zip(self._panels, scenes, strict=True):
            panel.show(scene)
        canvas.restore_region(self._background)
        for artist in artists:
            self._figure.draw_artist(artist)
        return np.array(canvas.buffer_rgba())[..., :3].copy()

    def close(self) -> None:
        if self._screen is not None:
            from matplotlib import pyplot

            pyplot.close(self._screen)


def _screen_figure(size: Floats) -> Any:
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=(size[0], size[1]), dpi=DPI)
    if figure.canvas.required_interactive_framework:
        figure.show()
    else:
        note(
            "sdd-gym: render_mode='human' found no screen or window toolkit; "
            "'rgb_array' needs neither."
        )
    return figure

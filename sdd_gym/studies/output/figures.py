"""Which figures a study gets."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from sdd_gym.plotting.charts import Dimension, Mark, measure_figure
from sdd_gym.plotting.maps import depot_maps
from sdd_gym.plotting.staffing import RosteredDay, roster_figure
from sdd_gym.plotting.style import save_figure
from sdd_gym.studies.grids.cells import Axis, Cell
from sdd_gym.studies.output.study_data import StudyData
from sdd_gym.studies.rostering.answer import RosterAnswer
from sdd_gym.studies.sizing.answers import DepotsAnswer

# An axis's label, and its unit in a panel's title: for one, and for more.
_WORDING = {
    "deadline": ("Deadline (min)", "min", "min"),
    "expected_orders": ("Orders a day", "order", "orders"),
    "depots": ("Depots", "depot", "depots"),
    "vehicles": ("Vehicles", "vehicle", "vehicles"),
}


def draw_study(study: StudyData, folder: Path) -> None:
    for name, figure in figures_of(study):
        save_figure(figure, folder / f"{name}.png")


def figures_of(study: StudyData) -> Iterator[tuple[str, Figure]]:
    answer = study.records[0].answer
    dimensions = [Dimension("Agent", None), *(_dimension(axis) for axis in study.axes)]
    if isinstance(answer, DepotsAnswer):
        layouts = [(_answer(study, cell), cell.value("candidates")) for cell in study.records]
        instance = study.records[0].point.instance
        sites = instance.frame.to_km(study.details["candidate_sites"])
        yield "depots", depot_maps(instance, sites, layouts)
        return
    if isinstance(answer, RosterAnswer):
        if days := [_rostered_day(study, cell) for cell in study.records if cell.value("fleet")]:
            yield "roster", roster_figure(days, study.plan.settings.threshold)
        if not study.axes:
            return
    for measure in study.measures:
        is_delay = measure.key == "delay_per_order"
        marks = [
            Mark(
                _phrases(study, cell),
                (None, *(cell.point.tick(axis) for axis in study.axes)),
                cell.value(measure.key),
                cell.answer.delay_interval if is_delay else None,
                cell.published.get(measure.key),
            )
            for cell in study.records
        ]
        level = study.plan.settings.threshold if is_delay else None
        yield measure.figure, measure_figure(marks, dimensions, measure.label, level)


def _rostered_day(study: StudyData, cell: Cell) -> RosteredDay:
    title = f"{', '.join(_phrases(study, cell))}: {cell.value('working_time') / 60:,.0f} paid hours"
    title += "" if cell.value("meets_level") else ", but it misses the service level"
    fleet = cell.point.instance.vary(fleet=cell.value("fleet")).fleet
    hours = map(cell.value, ("orders_by_hour", "delay_by_hour", "all_day_vehicles"))
    return RosteredDay(title, fleet, cell.point.instance.scenario.opening_time, *hours)


def _dimension(axis: Axis) -> Dimension:
    """Deadlines make the best x axis, and then any number."""
    rank = None if not axis.is_numeric else 2 if axis.key == "deadline" else 1
    return Dimension(_WORDING.get(axis.key, (axis.key,))[0], rank)


def _phrases(study: StudyData, cell: Cell) -> tuple[str, ...]:
    phrases = [study.lineup.label(cell.agent)]
    for axis in study.axes:
        tick = cell.point.tick(axis)
        if axis.is_numeric and axis.key in _WORDING:
            phrases.append(f"{tick} {_WORDING[axis.key][1 if tick == 1 else 2]}")
        else:
            phrases.append(f"{axis.title} {tick}")
    return tuple(phrases)


def _answer(study: StudyData, cell: Cell) -> str:
    fleet = cell.value("vehicles")
    return f"{', '.join(_phrases(study, cell))}: {f'{fleet} vehicles' if fleet else 'infeasible'}"

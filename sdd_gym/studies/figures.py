"""Which figures a study gets."""

from pathlib import Path

from sdd_gym.plotting.charts import Dimension, Mark, measure_figure
from sdd_gym.plotting.depot_maps import depot_maps
from sdd_gym.plotting.style import save_figure
from sdd_gym.studies.answers import DelayAnswer, DepotsAnswer
from sdd_gym.studies.cells import Axis, Cell
from sdd_gym.studies.outcome import Outcome

# An axis's label, and its unit in a panel's title: for one, and for more.
_WORDING = {
    "deadline": ("Deadline (min)", "min", "min"),
    "expected_orders": ("Orders a day", "order", "orders"),
    "depots": ("Depots", "depot", "depots"),
    "vehicles": ("Vehicles", "vehicle", "vehicles"),
}


def draw_study(study: Outcome, folder: Path) -> None:
    answer = study.records[0].answer
    dimensions = [Dimension("Agent", None), *(_dimension(axis) for axis in study.axes)]
    if isinstance(answer, DepotsAnswer):
        layouts = [(_answer(study, cell), cell.value("candidates")) for cell in study.records]
        instance = study.records[0].point.instance
        sites = instance.frame.to_km(study.details["candidate_sites"])
        save_figure(depot_maps(instance, sites, layouts), folder / "depots.png")
        return
    is_delay = isinstance(answer, DelayAnswer)
    for measure in study.measures:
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
        figure = measure_figure(marks, dimensions, measure.label, level)
        save_figure(figure, folder / f"{measure.figure}.png")


def _dimension(axis: Axis) -> Dimension:
    """Deadlines make the best x axis, and then any number."""
    rank = None if not axis.is_numeric else 2 if axis.key == "deadline" else 1
    return Dimension(_WORDING.get(axis.key, (axis.key,))[0], rank)


def _phrases(study: Outcome, cell: Cell) -> tuple[str, ...]:
    phrases = [study.roster.label(cell.agent)]
    for axis in study.axes:
        tick = cell.point.tick(axis)
        if axis.is_numeric and axis.key in _WORDING:
            phrases.append(f"{tick} {_WORDING[axis.key][1 if tick == 1 else 2]}")
        else:
            phrases.append(f"{axis.title} {tick}")
    return tuple(phrases)


def _answer(study: Outcome, cell: Cell) -> str:
    fleet = cell.value("vehicles")
    return f"{', '.join(_phrases(study, cell))}: {f'{fleet} vehicles' if fleet else 'infeasible'}"
